"""Where the satellite is.

The orbit moves in steps of 10 s, and each step starts from a GPS fix if there is a good one, so
an outage changes nothing but the accuracy. Between steps, everything is interpolated.
"""

from math import radians, sin, sqrt

from ..algebra.matrix import apply
from ..algebra.vector import add_scaled, cross, dot, norm, scale, subtract, unit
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
from ..interface import GPS_ON
from . import earth
from .environment import STEP_S, Environment, OrbitPoint
from .field_uplink import field_model
from .orbit import MU_M3_S2, propagate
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
_LOWEST_RADIUS_M = earth.RADIUS_M
_HIGHEST_RADIUS_M = 2.0 * earth.RADIUS_M
_MOST_ECCENTRICITY = 0.3
_FIX_GATE_M = 20e3
_FIX_GATE_M_S = 30.0
_SUSPECT_FIXES = 3  # from a surprise on; if the next follows from them, it is believed
_MOST_STEPS_A_CYCLE = 6


_STATE = [
    Argument(a + "_m", "i", "m", "Inertial position", (-13000000, 13000000)) for a in "xyz"
] + [Argument(f"v{a}_mm_s", "i", "mm/s", "Inertial velocity", (-10000000, 10000000)) for a in "xyz"]


class Navigation(App):
    """Keeps the orbit and the time, from GPS fixes or from the ground, and foresees passes."""

    number, name = 0, "navigation"
    essential = True

    station_latitude_deg = Parameter(34, 33.583, "deg", (-90, 90), "Ground station, north")
    station_longitude_deg = Parameter(35, 130.4, "deg", (-180, 360), "Ground station, east")
    station_mask_deg = Parameter(36, 5.0, "deg", (0, 85), "Lowest usable elevation")
    FOUND = Event(5, "orbit_found", INFO, "A GPS fix gave the orbit")
    UPLOADED = Event(15, "orbit_uploaded", INFO, "An uploaded orbit came into use")

    def __init__(self) -> None:
        self.fix_refused = False  # the latest that was looked at
        self.span: tuple[OrbitPoint, OrbitPoint] | None = None  # the step that holds this second
        self.on_trial = False  # the orbit rests on one fix, which the next must bear out
        self._stepped = False  # `span` changed in this cycle
        self._gps_minus_utc_s = _GPS_MINUS_UTC_S
        self._j2000_s = self._fix_uptime_s = self._model_j2000_s = self._surprises = 0
        self._surprise: OrbitPoint | None = None
        self._uploaded: OrbitPoint | None = None  # on its way to the present
        self.field_model: FieldModel | None = None
        self._environment: Environment | None = None
        self.status.over_station = None
        self.on_parameters()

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
        if status.uptime_s - self._fix_uptime_s >= TRUSTED_ORBIT_S:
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
        x, y, z, vx, vy, vz = state
        position_m, velocity_m_s = (float(x), float(y), float(z)), (1e-3 * vx, 1e-3 * vy, 1e-3 * vz)
        if not _is_low_orbit(position_m, velocity_m_s):
            raise RefusedError("implausible")
        j2000_s = utc_since_j2000_s(gps_s, self._gps_minus_utc_s)
        self._uploaded = OrbitPoint(j2000_s, position_m, velocity_m_s)

    @Command(43, "Drop the orbit; pointing stops until there is another")
    def forget_orbit(self) -> None:
        self.span = self.status.over_station = None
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
        point = _point_from(fix)
        self.fix_refused = True
        if point is None:
            return
        # A noisy receiver agrees now and then by chance, so after a surprise that is not enough.
        first = self.span is None and self._surprise is None
        if self.span is not None and self._surprise is None and _agree(point, self.span[0]):
            point.field_inertial_t = self.span[0].field_inertial_t
        elif not (first or self._is_convincing(point)):
            if self.on_trial:
                self.forget_orbit()  # either of the two may be the wrong one
            return
        if self.span is None:
            self.report(self.FOUND)
        self.fix_refused = False
        self.core.set_clock(fix.gps_s)
        self._gps_minus_utc_s = fix.gps_minus_utc_s
        self._adopt(point, point.j2000_s)
        self.on_trial = first

    def _is_convincing(self, point: OrbitPoint) -> bool:
        """Count fixes that follow from each other, as a stuck or noisy receiver's do not."""
        follows = self._surprise is not None and _agree(point, self._surprise.after_step())
        self._surprise, self._surprises = point, self._surprises + 1 if follows else 1
        return self._surprises > _SUSPECT_FIXES

    def _catch_up(self, point: OrbitPoint) -> None:
        """Carry an uploaded state a few steps on, and adopt it once it reaches the present."""
        now_s = utc_since_j2000_s(self.status.gps_s, self._gps_minus_utc_s)
        for _ in range(_MOST_STEPS_A_CYCLE):
            if now_s < point.j2000_s + STEP_S or not point.is_in_space():
                break
            point = point.after_step()
        self._uploaded = point if point.is_in_space() else None
        if point.is_in_space() and 0 <= now_s - point.j2000_s < STEP_S:
            self._uploaded = None
            self.report(self.UPLOADED)
            self._adopt(point, now_s)

    def _adopt(self, point: OrbitPoint, now_s: int) -> None:
        self._j2000_s = now_s
        self._fix_uptime_s = self.status.uptime_s
        self._surprise, self._surprises, self.on_trial = None, 0, False
        self.span = (point, point.after_step())
        self._stepped = True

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
    )

    def sense(self) -> None:
        if self.core.was_powered & GPS_ON and not self.status.tumbling:
            symptom = "implausible" if self.navigation.fix_refused else None
            self.observe("gps", "dead" if self.core.inputs.gps is None else symptom)


def orbit_is_stale(status: "Status") -> bool:
    """No fix has borne out the orbit for a day: a condition on which to power the receiver."""
    navigation = status.app(Navigation)
    age_s = navigation.fix_age_s()
    return navigation.on_trial or age_s is None or age_s > STALE_ORBIT_S


def _point_from(fix: "GpsFix") -> "OrbitPoint | None":
    """Return the fix in inertial axes, or None if no satellite in low orbit could be there."""
    x, y, z = fix.position_earth_m
    position_m = (float(x), float(y), float(z))
    spin_m_s = cross((0.0, 0.0, earth.RATE_RAD_S), position_m)
    velocity_m_s = add_scaled(spin_m_s, fix.velocity_earth_mm_s, 1e-3)
    if not _is_low_orbit(position_m, velocity_m_s):
        return None
    j2000_s = utc_since_j2000_s(fix.gps_s, fix.gps_minus_utc_s)
    rotation = earth.earth_to_inertial(j2000_s)
    return OrbitPoint(j2000_s, apply(rotation, position_m), apply(rotation, velocity_m_s))


def _is_low_orbit(position_m: "Vector", velocity_m_s: "Vector") -> bool:
    radius_m = norm(position_m)
    if not _LOWEST_RADIUS_M < radius_m < _HIGHEST_RADIUS_M:
        return False
    circular_m_s = sqrt(MU_M3_S2 / radius_m)
    position, velocity = scale(position_m, 1.0 / radius_m), scale(velocity_m_s, 1.0 / circular_m_s)
    momentum = cross(position, velocity)
    eccentricity = norm(subtract(cross(velocity, momentum), position))
    perigee_m = radius_m * dot(momentum, momentum) / (1.0 + eccentricity)
    return eccentricity < _MOST_ECCENTRICITY and perigee_m > _LOWEST_RADIUS_M


def _agree(a: OrbitPoint, b: OrbitPoint) -> bool:
    return (
        a.j2000_s == b.j2000_s
        and norm(subtract(a.position_inertial_m, b.position_inertial_m)) < _FIX_GATE_M
        and norm(subtract(a.velocity_inertial_m_s, b.velocity_inertial_m_s)) < _FIX_GATE_M_S
    )
