"""Where the satellite is.

The orbit moves in steps of 10 s, and each step starts from a GPS fix if there is a good one, so
an outage changes nothing but the accuracy. Between steps, everything is interpolated.
"""

import struct
from math import radians, sin

from ..algebra.matrix import apply, apply_transposed
from ..algebra.vector import dot, norm, subtract, unit
from ..api import (
    INFO,
    POWER_CYCLE,
    App,
    Argument,
    Command,
    Device,
    Event,
    Monitor,
    Parameter,
    RefusedError,
)
from ..declarations.monitor import SHED_MORE
from ..executive.schedules import time_argument
from ..executive.status import AGREE_S, CONFIRMED, LOWER_BOUND
from ..executive.timekeeping import Timekeeping
from ..interface import GPS_ON
from . import earth
from .date_check import DateCheck
from .environment import STEP_S, Environment, OrbitPoint
from .field_uplink import field_model
from .orbit import propagate
from .position_check import PositionCheck, agree, is_in_reach, is_low_orbit, point_from
from .sun import in_eclipse, sun_inertial
from .time import DAY_S, utc_since_j2000_s

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..algebra.vector import Vector
    from ..api import Status
    from ..interface import GpsFix
    from .igrf import FieldModel

STALE_ORBIT_S = DAY_S
TRUSTED_ORBIT_S = 2 * DAY_S  # without a fix, it drifts a few seconds along the track a day

_OLDEST_UPLOAD_S, _FURTHEST_UPLOAD_S = 6 * 3600, DAY_S
_MASK_MARGIN_DEG = 0.2  # covers about 10 km of error in the on-board orbit
_GPS_MINUS_UTC_S = 18  # true since 2017; each fix brings the present value
_FIELD_MODEL_LIFE_S = 30 * DAY_S  # the field drifts about 10 nT in this time
_MOST_LEAP_S = 60
_SAVE_PERIOD_S = 1800  # after a reboot, it takes a second to make up each minute of this
_SAVED = ">qqB6i"  # its time and that of its last fix, GPS − UTC, and the state as uploaded
_MOST_STEPS_A_CYCLE = 6
# With no source of time, the saved orbit scores 1 for each step in which it fits the field's
# strength, and −3 for each other. It is used from `_USABLE_SCORE`, and given up at 0.
_USABLE_SCORE, _MOST_SCORE, _MISFIT_SCORE = 12, 30, -3


_STATE = [
    Argument(a + "_m", "i", "m", "Inertial position", (-13000000, 13000000)) for a in "xyz"
] + [Argument(f"v{a}_mm_s", "i", "mm/s", "Inertial velocity", (-10000000, 10000000)) for a in "xyz"]


class Navigation(App):
    """Keeps the orbit, from GPS fixes, the ground or the memory, and foresees passes."""

    number, name = 0, "navigation"
    essential = True
    uses = (Timekeeping,)
    timekeeping: Timekeeping

    station_latitude_deg = Parameter(34, 33.583, "deg", (-90, 90), "Ground station, north")
    station_longitude_deg = Parameter(35, 130.4, "deg", (-180, 360), "Ground station, east")
    station_mask_deg = Parameter(36, 5.0, "deg", (0, 85), "Lowest usable elevation")
    FOUND = Event(5, "orbit_found", INFO, "A GPS fix gave the orbit")
    UPLOADED = Event(15, "orbit_uploaded", INFO, "An uploaded orbit came into use")
    RESTORED = Event(31, "orbit_restored", INFO, "The orbit from before a reboot came into use")

    def __init__(self) -> None:
        self.symptom: str | None = None  # of the latest fix that was looked at
        self.in_doubt = False  # the orbit or the date, so that the models may be wrong
        self.is_loaded = False  # the orbit came from the ground or the memory, not from fixes
        self.span: tuple[OrbitPoint, OrbitPoint] | None = None  # the step that holds this second
        self.on_trial = False  # the orbit rests on one fix, which the next must bear out
        self._is_provisional = False  # it is the saved one, on a clock that may be behind
        self._score: int | None = 0  # of the saved one; None once it must wait for the time
        self._stepped = False  # `span` changed in this cycle
        self._gps_minus_utc_s = _GPS_MINUS_UTC_S
        self._j2000_s = self._clock_j2000_s()
        self._fix_uptime_s = self._model_j2000_s = self._save_uptime_s = 0
        self._position, self._date = PositionCheck(), DateCheck()
        self._saved_fix_j2000_s: int | None = None  # while `_uploaded` is the saved orbit
        self._uploaded: OrbitPoint | None = None  # on its way to the present
        self.field_model: FieldModel | None = None
        self._environment: Environment | None = None
        self.status.over_station = None
        self.on_parameters()
        if not self.core.cycles:  # a restart must not bring back what may have caused it
            self._load()

    def on_parameters(self) -> None:
        self._station_earth_m, self._zenith_earth = earth.geodetic_site(
            radians(self.station_latitude_deg), radians(self.station_longitude_deg)
        )
        self._sin_mask = sin(radians(self.station_mask_deg + _MASK_MARGIN_DEG))

    def sense(self) -> None:
        status, fix = self.status, self.core.inputs.gps
        self._j2000_s += status.elapsed_s
        self._stepped = self.span is not None and self._j2000_s >= self.span[1].j2000_s
        if self._stepped:
            self._step()
            if self._is_provisional and not (self.span and self._is_borne_out(self.span[0], 1)):
                self._drop()
                self._reload()
        # Fixes are taken on the tens of the uptime, so that a mission record falls on a step.
        if fix is not None and (
            status.every(STEP_S) if self.span is None else self._j2000_s == self.span[0].j2000_s
        ):
            self._take(fix)
        if self._uploaded is not None:
            self._catch_up(self._uploaded)
        if self._stepped:
            self._environment, span = None, self.span
            status.eclipse = span is not None and in_eclipse(
                span[0].position_inertial_m, sun_inertial(self._j2000_s)
            )
            status.over_station = span and self._in_view(span[0]) and self._in_view(span[1])
            if span and status.uptime_s >= self._save_uptime_s:
                self._save(span[0])
        if self._is_provisional or status.uptime_s - self._fix_uptime_s >= TRUSTED_ORBIT_S:
            status.over_station = None

    def fill_packet(self, name: str, values: "dict[str, Any]") -> None:
        if self.span is None:
            return
        if name == "housekeeping":
            values["fix_age_s"] = self.fix_age_s()
        elif name == "record" and (state := self.state_inertial()):
            values["position_inertial_m"], values["velocity_inertial_m_s"] = state

    @Command(
        42,
        "Replace the orbit, until a fix does; GCRS",
        time_argument("When this state holds: from 6 h ago to 24 h ahead"),
        *_STATE,
    )
    def upload_orbit(self, gps_s: int, *state: int) -> None:
        if not -_OLDEST_UPLOAD_S <= gps_s - self.status.gps_s <= _FURTHEST_UPLOAD_S:
            raise RefusedError("out_of_range")
        position_m, velocity_m_s = _in_metres(state)
        if not is_low_orbit(position_m, velocity_m_s):
            raise RefusedError("implausible")
        j2000_s = utc_since_j2000_s(gps_s, self._gps_minus_utc_s)
        self._uploaded = OrbitPoint(j2000_s, position_m, velocity_m_s)
        self._saved_fix_j2000_s = None

    @Command(43, "Drop the orbit; pointing stops until there is another")
    def forget_orbit(self) -> None:
        self._position, self.in_doubt = PositionCheck(), False
        self._drop()
        self._write(b"")
        self._uploaded = self._environment = self.field_model = None

    def fix_age_s(self) -> "int | None":
        return None if self.span is None else self.status.uptime_s - self._fix_uptime_s

    def state_inertial(self) -> "tuple[Vector, Vector] | None":
        """Return this second's position and velocity, if there is an orbit."""
        if self.span is None:
            return None
        point = self.span[0]
        state = point.position_inertial_m, point.velocity_inertial_m_s
        if self._j2000_s == point.j2000_s:
            return state
        pole = earth.pole_inertial(point.j2000_s)
        return propagate(state[0], state[1], pole, self._j2000_s - point.j2000_s)

    def environment(self) -> "Environment | None":
        if self.span is None:
            return None
        now = self._environment
        if now is None:
            start, end = self.span
            now = self._environment = Environment(start, self._field_t(start), self._field_t(end))
        if now.j2000_s < self._j2000_s:
            for _ in range(min(self._j2000_s - now.j2000_s, STEP_S)):  # bounded even after an upset
                now.advance()
        return now

    def awaits_fixes(self) -> bool:
        """Return whether more fixes are needed, to bear out the last or to show it wrong."""
        is_unjudged = self.symptom is not None and self.fault("gps") is None
        return self.on_trial or self.in_doubt or is_unjudged or self._date.wants_fixes

    def fits_field(self, point: OrbitPoint) -> "bool | None":
        """Return whether the field has the strength that it has there; None if nothing tells."""
        field_t, _, (tolerance_t, _) = self._evidence()
        if field_t is None:
            return None
        return bool(abs(norm(field_t) - norm(self._field_t(point))) < tolerance_t)

    def sun_misfits(self, point: OrbitPoint, suns_earth: "list[Vector]") -> "list[float]":
        """Return how ill each Sun fits its measured angle from the field, in tolerances."""
        field_t, sun_body, (tolerance_t, tolerance) = self._evidence()
        if field_t is None or sun_body is None:
            return []
        seen, tolerance = dot(sun_body, unit(field_t)), tolerance + tolerance_t / norm(field_t)
        field_earth = unit(apply_transposed(point.earth_to_inertial, self._field_t(point)))
        return [abs(dot(sun, field_earth) - seen) / tolerance for sun in suns_earth]

    def _evidence(self) -> "Any":
        has_sensors = "sensors" in self.core.dictionary.places
        return self.status.app("sensors").evidence() if has_sensors else (None, None, (0.0, 0.0))

    def _clock_j2000_s(self) -> int:
        return utc_since_j2000_s(self.status.gps_s, self._gps_minus_utc_s)

    def _in_view(self, point: OrbitPoint) -> bool:
        sight = unit(subtract(point.position_earth_m, self._station_earth_m))
        return bool(dot(sight, self._zenith_earth) > self._sin_mask)

    def _step(self) -> None:
        for _ in range(_MOST_STEPS_A_CYCLE):
            if self.span is None or self._j2000_s < self.span[1].j2000_s:
                return
            point = self.span[1]
            self.span = (point, point.after_step()) if point.is_in_space() else None
        self.span = None  # too long a gap to catch up in one cycle: wait for a fix

    def _take(self, fix: "GpsFix") -> None:
        """A fix holds now, whatever time it bears, so its position is judged apart from that."""
        point, self.symptom = point_from(fix, self._j2000_s), "implausible"
        is_first = self.span is None and self._position.surprise is None
        if point is not None and self._is_believed(point, is_first):
            self._use(fix, point, is_first)
        self.in_doubt = self._position.in_doubt or self._date.in_doubt or self._is_provisional

    def _is_believed(self, point: OrbitPoint, is_first: bool) -> bool:
        span, check = self.span, self._position
        # A noisy receiver agrees now and then by chance, so after a surprise that is not enough.
        if span is not None and check.surprise is None and agree(point, span[0]):
            point.field_inertial_t = span[0].field_inertial_t
        elif not (is_first or check.is_convincing(point, self)):
            if self.on_trial:
                self._drop()  # either of the two may be the wrong one
                check.surprise = point
            return False
        elif span is not None and not is_in_reach(point, span[0], 0):
            self._drop()  # so that the filter starts afresh
            return False
        sees_sun = self.core.inputs.sun_valid != 0 and self.fault("sun") != "stuck"
        if check.is_refuted(point, self, sees_sun):
            self._drop()
            return False
        return True

    def _use(self, fix: "GpsFix", point: OrbitPoint, is_first: bool) -> None:
        date = self._date
        gps_s = date.judge(self, point, fix.gps_s)
        self.symptom = "wrong date" if date.is_wrong else None
        if gps_s is None:
            return
        if 0 <= fix.gps_minus_utc_s <= _MOST_LEAP_S:
            self._gps_minus_utc_s = fix.gps_minus_utc_s
        j2000_s = utc_since_j2000_s(gps_s, self._gps_minus_utc_s)
        if self.span is None:
            self.report(self.FOUND)
        elif abs(j2000_s - point.j2000_s) > AGREE_S:
            self._j2000_s = j2000_s
            self._drop()  # the inertial axes have turned under the filter
            return
        if j2000_s != point.j2000_s:
            point = point_from(fix, j2000_s) or point
        self._adopt(point, j2000_s, 0)
        self.on_trial, self.is_loaded = is_first, False
        date.ask_the_sun(self, point, gps_s)

    def _catch_up(self, point: OrbitPoint) -> None:
        """Carry a loaded state a few steps on, and adopt it once it reaches the present."""
        status, now_s, fix_s = self.status, self._clock_j2000_s(), self._saved_fix_j2000_s
        is_provisional = fix_s is not None and self.timekeeping.quality != CONFIRMED
        if fix_s is not None:
            # A real-time clock takes one step to show that it runs.
            if self.core.cycles <= STEP_S or (
                is_provisional and (self.span or self._score is None)
            ):
                return
            if not -STEP_S < now_s - point.j2000_s < TRUSTED_ORBIT_S:
                self._reload()  # it may have been carried past a time that has since been set back
                return
        for _ in range(_MOST_STEPS_A_CYCLE):
            if now_s < point.j2000_s + STEP_S or not point.is_in_space():
                break
            point = point.after_step()
        self._uploaded = point if point.is_in_space() else None
        if not (point.is_in_space() and 0 <= now_s - point.j2000_s < STEP_S):
            return
        if is_provisional and not (
            now_s == point.j2000_s and self._is_borne_out(point, _USABLE_SCORE)
        ):
            return
        self._uploaded, age_s = None, 0 if fix_s is None else now_s - fix_s
        if fix_s is not None:
            if self.span and not self.on_trial and is_in_reach(point, self.span[0], age_s):
                return  # fixes have come meanwhile; if they differ, the field is to decide
            point = point.after_step(now_s - status.uptime_s % STEP_S - point.j2000_s)
        self.report(self.UPLOADED if fix_s is None else self.RESTORED)
        self._adopt(point, now_s, age_s)
        self._position = PositionCheck()
        self.is_loaded, self._save_uptime_s = True, 0
        self.in_doubt = self._is_provisional = is_provisional

    def _is_borne_out(self, point: OrbitPoint, least_score: int) -> bool:
        """Score the saved orbit by this step's field, while the clock is only a lower bound."""
        fits = self.fits_field(point)
        change = 0 if fits is None else 1 if fits else _MISFIT_SCORE
        self._score = score = min(max((self._score or 0) + change, 0), _MOST_SCORE)
        return score >= least_score and self.timekeeping.quality == LOWER_BOUND

    def _reload(self) -> None:
        """Go back to the orbit as it was saved, to wait for a confirmed time; but only once."""
        self._uploaded = None
        if self._score is not None:
            self._score = None
            self._load()

    def _adopt(self, point: OrbitPoint, now_s: int, age_s: int) -> None:
        self._j2000_s = now_s
        self._fix_uptime_s = self.status.uptime_s - age_s
        self._position.surprise, self.on_trial, self._is_provisional = None, False, False
        self.span = (point, point.after_step())
        self._stepped = True

    def _drop(self) -> None:
        self.span = self.status.over_station = self._environment = None
        self.on_trial, self._is_provisional, self._save_uptime_s = False, False, 0
        self._position.reopen()

    def _save(self, point: OrbitPoint) -> None:
        is_dated = self.is_loaded or self.timekeeping.quality == CONFIRMED
        if is_dated and not (self.on_trial or self.in_doubt):
            self._save_uptime_s = self.status.uptime_s + _SAVE_PERIOD_S
            state = [round(each) for each in point.position_inertial_m]
            state += [round(1e3 * each) for each in point.velocity_inertial_m_s]
            fix_s = self._j2000_s - (self.fix_age_s() or 0)
            self._write(struct.pack(_SAVED, point.j2000_s, fix_s, self._gps_minus_utc_s, *state))

    def _write(self, data: bytes) -> None:
        try:
            self.core.storage.record("orbit").save(data)
        except OSError:
            self.core.failures.note("memory")

    def _load(self) -> None:
        if data := self.core.storage.record("orbit").load():
            saved = struct.unpack(_SAVED, data)
            j2000_s, self._saved_fix_j2000_s, self._gps_minus_utc_s = saved[:3]
            self._uploaded = OrbitPoint(j2000_s, *_in_metres(saved[3:]))

    def _field_t(self, point: OrbitPoint) -> "Vector":
        if point.field_inertial_t is None:
            if (
                self.field_model is None
                or abs(point.j2000_s - self._model_j2000_s) > _FIELD_MODEL_LIFE_S
            ):
                self.field_model, self._model_j2000_s = (
                    field_model(self, point.j2000_s),
                    point.j2000_s,
                )
            field_earth_t = self.field_model.field_earth_t(point.position_earth_m)
            point.field_inertial_t = apply(point.earth_to_inertial, field_earth_t)
        return point.field_inertial_t


class Gps(App):
    """Watches the GPS receiver."""

    number, name = 15, "gps"
    essential = True
    uses = (Navigation,)
    navigation: Navigation

    RECEIVER = Device(0, "gps", shed=SHED_MORE, switch=GPS_ON)
    # It points without fresh fixes, so their loss leaves the level alone.
    MONITORS = (
        Monitor(12, "gps", "dead", 7200, 1, responses=POWER_CYCLE, subject_number=6),
        Monitor(13, "gps", "implausible", 120, 30, responses=POWER_CYCLE),  # such are never used
        Monitor(33, "gps", "wrong date", 120, 30, responses=POWER_CYCLE),  # its positions are used
    )

    def __init__(self) -> None:
        self._had_fix = False

    def sense(self) -> None:
        if self.core.was_powered & GPS_ON and not self.status.tumbling:
            has_fix = self.core.inputs.gps is not None
            if has_fix != self._had_fix:
                self._had_fix = has_fix
                if has_fix and not self.fault("gps"):
                    self.observe("gps", None)  # or the outage would count against this fix
            self.observe("gps", self.navigation.symptom if has_fix else "dead")


def orbit_is_stale(status: "Status") -> bool:
    """No fix has borne out the orbit for a day: a condition on which to power the receiver."""
    navigation = status.app(Navigation)
    age_s = navigation.fix_age_s()
    return navigation.awaits_fixes() or age_s is None or age_s > STALE_ORBIT_S


def _in_metres(state: "tuple[int, ...]") -> "tuple[Vector, Vector]":
    x, y, z, vx, vy, vz = state
    return (float(x), float(y), float(z)), (1e-3 * vx, 1e-3 * vy, 1e-3 * vz)
