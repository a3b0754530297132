"""The attitude sensors: read them, judge them, and withdraw the readings of one that has failed."""

from math import degrees

from ..algebra.vector import ZERO, scale
from ..api import DETUMBLE, POWER_CYCLE, RECOVERABLE, App, Argument, Command, Device, Monitor, Saved
from ..declarations.monitor import DROP, HEALTHY, SHED_MORE
from ..interface import GYRO_OFF, MAGNETOMETER_OFF, SUN_SENSORS_OFF
from ..navigation.apps import Navigation
from .design import Design
from .measurements import Measurements
from .plausibility import Plausibility
from .torquers import Torquers
from .tumble import TumbleDetector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..algebra.vector import Vector
    from ..navigation.environment import Environment

_DEGREES = degrees(1.0)
_NANO = 1e9
_GAPLESS_VIEW_DEG = 45.0
_SUBJECTS = {"magnetometer", "gyro", "sun"}  # while none is watched, good samples need no count
_RENEW = DROP | POWER_CYCLE


class Sensors(App):
    """Reads the magnetometer, the gyros and the Sun sensors, and detects a tumble."""

    number, name = 1, "sensors"
    essential = True
    uses = (Design, Navigation, Torquers)
    design: Design
    navigation: Navigation
    torquers: Torquers

    DEVICES = (
        Device(None, "magnetometer", always_on=True, shed=0, switch=MAGNETOMETER_OFF),
        Device(None, "gyro", always_on=True, shed=SHED_MORE, switch=GYRO_OFF),
        Device(None, "sun", always_on=True, shed=0, switch=SUN_SENSORS_OFF),
    )
    # It points without gyros or Sun sensors, so their loss leaves the level alone. An offset hides
    # while it lies along the field, so implausible is slow to clear.
    MONITORS = (
        Monitor(0, "magnetometer", "dead", 30, 30, RECOVERABLE, _RENEW, subject_number=3),
        Monitor(1, "magnetometer", "stuck", 30, 30, RECOVERABLE, _RENEW),
        Monitor(2, "magnetometer", "noisy", 10, 120, RECOVERABLE, _RENEW),
        Monitor(3, "magnetometer", "implausible", 30, 120, RECOVERABLE, _RENEW),
        Monitor(4, "gyro", "dead", 30, 30, HEALTHY, _RENEW, subject_number=4),
        Monitor(5, "gyro", "stuck", 30, 30, HEALTHY, _RENEW),
        Monitor(6, "gyro", "noisy", 10, 120, HEALTHY, _RENEW),
        Monitor(7, "gyro", "implausible", 5, 1200, HEALTHY, _RENEW),
        Monitor(8, "sun", "dead", 120, 10, HEALTHY, POWER_CYCLE, subject_number=5),
        Monitor(9, "sun", "stuck", 30, 120, HEALTHY, POWER_CYCLE),  # the face is left out at once
        Monitor(10, "sun", "noisy", 10, 3600, HEALTHY, _RENEW),
        Monitor(11, "sun", "implausible", 30, 3600, HEALTHY, _RENEW),
    )
    ignored = Saved(10, 0, salvaged=True)  # by the ground; the bits are those of the switches

    def __init__(self) -> None:
        self.measured = Measurements(self.design)
        self.tumble = TumbleDetector(self.design)
        self._plausibility = Plausibility(self.design)
        self._dropped_t: Vector | None = None  # the field, while the magnetometer is not used

    def on_parameters(self) -> None:
        for part in (self.measured, self.tumble, self._plausibility):
            part.configure(self.design)

    def on_mode(self, was_requested: bool) -> None:
        if was_requested and self.core.dictionary.modes[self.status.mode].target == DETUMBLE:
            self.tumble.restart_dwell()  # or it would leave again at once
            self.status.detumbled = False

    def sense(self) -> None:
        status, measured, tumble = self.status, self.measured, self.tumble
        # The Sun sensors serve only the estimator, and the models cost time.
        is_wanted = self.core.dictionary.runs("estimator", status.mode)
        environment = self.navigation.environment() if is_wanted else None
        skipped = status.elapsed_s != 1
        measured.read(self.core.inputs, self.torquers.quiet, environment is not None)
        if skipped:
            self._plausibility.forget()
        # A model that may be wrong is no witness against a sensor.
        self._plausibility.judge(measured, None if self.navigation.in_doubt else environment)
        idle, monitors = self.ignored | ~self.core.was_powered, self.core.monitors
        symptom = measured.field_symptom or measured.gyro_symptom or measured.sun_symptom
        if symptom or not _SUBJECTS.isdisjoint(monitors.watched):
            self._observe(idle, environment)
        if idle & GYRO_OFF:
            measured.rate_body_rad_s = None
        if idle & SUN_SENSORS_OFF:
            measured.sun_body = None
        tumble.update(measured, skipped)
        status.detumbled, status.tumbling = tumble.detumbled, tumble.tumbling

    def evidence(self) -> "tuple[Vector | None, Vector | None, tuple[float, float]]":
        """Return the last field and Sun, with their tolerances, for navigation to judge fixes by.

        A field that was dropped for its strength counts, since the orbit may have been at fault.
        """
        measured, is_blamed = self.measured, self.fault("magnetometer") == "implausible"
        field_t = self._dropped_t if is_blamed else measured.field_body_t
        return field_t, measured.sun_body, self._plausibility.tolerances

    def fill_packet(self, name: str, values: "dict[str, Any]") -> None:
        if name == "housekeeping":
            values["field_body_nt"] = scale(self.measured.field_body_t or ZERO, _NANO)
            values["gyro_deg_s"] = scale(self.measured.rate_body_rad_s or ZERO, _DEGREES)
            values["field_turn_deg_s"] = self.tumble.field_turn_rad_s * _DEGREES

    @Command(
        81,
        "Believe a sensor, or ignore it",
        Argument("sensor", "B", "", "Which", labels=("gyro", "sun")),
        Argument("state", "B", "", "Whether to use it", labels=("off", "on")),
    )
    def use_sensor(self, sensor: str, state: str) -> None:
        bit = GYRO_OFF if sensor == "gyro" else SUN_SENSORS_OFF
        self.ignored = self.ignored & ~bit if state == "on" else self.ignored | bit

    def _observe(self, idle: int, environment: "Environment | None") -> None:
        measured = self.measured
        if not idle & MAGNETOMETER_OFF and (measured.field_symptom or self.torquers.quiet):
            self.observe("magnetometer", measured.field_symptom)
        if not idle & GYRO_OFF:
            self.observe("gyro", measured.gyro_symptom)
        expects_sun = not idle & SUN_SENSORS_OFF and environment is not None and environment.sunlit
        if expects_sun and (measured.sun_symptom != "dead" or self._darkness_tells()):
            self.observe("sun", measured.sun_symptom)
        responses = self.core.monitors.responses_to
        if responses.get("magnetometer", 0) & DROP:
            self._dropped_t = measured.field_body_t
            measured.field_body_t = measured.raw_field_body_t = None
        if responses.get("gyro", 0) & DROP:
            measured.rate_body_rad_s = None
        if responses.get("sun", 0) & DROP:
            measured.sun_body = None

    def _darkness_tells(self) -> bool:
        """It does not if the Sun sensors' views leave gaps, nor while the orbit is in doubt.

        Nor once they have failed otherwise: each edge of the shadow brings a little, which would
        keep that fault from ever clearing.
        """
        sees_all = self.design.sun_half_view_deg > _GAPLESS_VIEW_DEG
        return sees_all and self.fault("sun") in (None, "dead") and not self.navigation.in_doubt
