"""Choose the control law for the mode and for what is known, and ask it for a dipole.

A pointing mode steps down as it loses what a law needs: the chosen law, then cross-product
without an attitude, then B-dot without an orbit.
"""

from math import asin, degrees, radians

from ..algebra.matrix import apply_transposed
from ..algebra.vector import ZERO, norm, scale, subtract
from ..api import (
    COMMANDED,
    DETUMBLE,
    HEALTHY,
    INFO,
    POWER_CYCLE,
    RECOVERABLE,
    App,
    Argument,
    Command,
    Event,
    Monitor,
    Parameter,
)
from ..declarations.monitor import DROP, INVERT
from ..declarations.numbers import TARGETS
from ..navigation.apps import Navigation
from .bdot import DAMPING_PER_S, bdot_am2, sign_bdot_am2
from .coil_test import TORQUERS, CoilTest
from .design import Design
from .estimator import Estimator
from .feedback import ErrorRate, cross_product_torque_nm, field_error_rad, pd_torque_nm
from .lqr import Lqr
from .sensors import Sensors
from .targets import Goal, PointingError
from .torquers import NO_SWITCH, Torquers, dipole_for, shrink_to

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..algebra.vector import Vector
    from ..interface import Counts
    from ..navigation.environment import Environment
    from .dynamics import Body
    from .ekf import Ekf
    from .measurements import Measurements
    from .tumble import TumbleDetector

DETUMBLE_LAWS = ("bdot", "bdot-sign")
POINTING_LAWS = ("lqr", "pd", "cross-product")
SETTLED_S = 600  # a filter that has been usable this long is not lost

# The pointing laws are linear about the target, so a plain damper takes over above the second
# of these rates and hands back under the first.
CAPTURE_RAD_S = radians(0.35)
ESCAPE_RAD_S = radians(0.7)
# With no attitude the main job is to keep the body slow for the filter, so damp harder.
_BLIND_DAMPING = 2.0
_DEGREES = degrees(1.0)
_SENSORS = ("magnetometer", "gyro", "sun")


class Control(App):
    """Damps the rates or points, as the mode asks, and tests the torquers."""

    number, name = 7, "control"
    essential = True
    uses = (Design, Navigation, Sensors, Estimator, Torquers)
    design: Design
    navigation: Navigation
    sensors: Sensors
    estimator: Estimator
    torquers: Torquers

    target = Parameter(27, "", "", TARGETS, "Attitude to hold where it is commanded")
    detumble_law = Parameter(28, "bdot", "", DETUMBLE_LAWS, "Law that damps the rates")
    pointing_law = Parameter(29, "lqr", "", POINTING_LAWS, "Law that points")
    MONITORS = (
        Monitor(15, TORQUERS[0], "open", 3, 3, RECOVERABLE, DROP, group="coils", subject_number=0),
        Monitor(16, TORQUERS[1], "open", 3, 3, RECOVERABLE, DROP, group="coils", subject_number=1),
        Monitor(17, TORQUERS[2], "open", 3, 3, RECOVERABLE, DROP, group="coils", subject_number=2),
        Monitor(18, TORQUERS[0], "reversed", 3, 3, HEALTHY, INVERT),
        Monitor(19, TORQUERS[1], "reversed", 3, 3, HEALTHY, INVERT),
        Monitor(20, TORQUERS[2], "reversed", 3, 3, HEALTHY, INVERT),
        # Cross-product flies meanwhile.
        Monitor(
            21,
            "filter",
            "lost",
            7200,
            600,
            RECOVERABLE,
            POWER_CYCLE,
            devices=_SENSORS,
            subject_number=8,
        ),
        Monitor(22, "rate", "high", 1, 120, subject_number=9),  # the mode's transitions answer it
    )
    TURNED = Event(13, "target_changed", INFO, "Pointing turns to a new target", labels=TARGETS)

    def __init__(self) -> None:
        self.torquers.rest()
        self.coil_test = CoilTest(self.design, self.core.monitors)
        first = self._target_in(self.parameters.start_mode) or self.target
        self.goal = Goal(self.core.dictionary.targets[first])
        self._lqr = Lqr()
        self._field_error_rate = ErrorRate()
        self._captured = False
        self._error: PointingError | None = None
        self.law = "off"
        self._has_driven = self.core.cycles > 0 and not self.is_held(Torquers.COILS)  # since boot
        if self.saved.boots > 1 and not self.core.cycles:
            self.coil_test.test_all()

    def sense(self) -> None:
        status, monitors = self.status, self.core.monitors
        lost = self.estimator.is_unsettled(SETTLED_S) and self._target_in(status.mode)
        # In detumble a tumble is no news, but one that began elsewhere lasts until it is over.
        fast = status.tumbling and (
            "rate" in monitors.failed
            or self.core.dictionary.modes[self.saved.interrupted].target != DETUMBLE
        )
        if lost or "filter" in monitors.watched:
            monitors.observe("filter", "lost" if lost else None)
        if fast or "rate" in monitors.watched:
            monitors.observe("rate", "high" if fast else None)

    def step(self) -> None:
        core, torquers, coil_test = self.core, self.torquers, self.coil_test
        self._error = None
        if not core.powered & NO_SWITCH:
            coil_test.interrupt()
            torquers.rest()
            self.law = "off"
            return
        if self.status.elapsed_s > 1:
            coil_test.interrupt()
        sensors, tumble, body = self.sensors.measured, self.sensors.tumble, self.design.body
        wanted = core.dictionary.modes[self.status.mode].target
        if wanted is None or wanted == DETUMBLE:
            dipole_am2 = self._detumble(sensors, tumble, body)
        else:
            name = self.target if wanted == COMMANDED else wanted
            dipole_am2 = self._hold(name, sensors, tumble, body)
        polarity = self._polarity() if core.monitors.failed else (1, 1, 1)
        torquers.command(dipole_am2, polarity)
        if not self._has_driven:
            self._has_driven = True
            if wanted == DETUMBLE:
                coil_test.test_all()  # a coil that is wired backwards would spin the satellite up
        if (drive := coil_test.drive(wanted == DETUMBLE, sensors, tumble, polarity)) is not None:
            torquers.hold(drive)
            self.law = "coil-test" if self.law == "off" else self.law
        outputs = core.outputs
        outputs.drive = torquers.wired(self._polarity()) if core.monitors.failed else torquers.drive
        outputs.pulse_ms = torquers.pulse_ms

    def fill_packet(self, name: str, values: "dict[str, Any]") -> None:
        if name == "housekeeping":
            values["law"], values["target"] = self.law, self.goal.number
            if self._error is not None:
                error_rad = 2.0 * asin(min(0.5 * norm(self._error.angle_rad), 1.0))
                values["pointing_error_deg"] = error_rad * _DEGREES

    @Command(24, "Choose the law", Argument("law", "B", "", "Which", labels=POINTING_LAWS))
    def set_pointing_law(self, law: str) -> None:
        self.set_parameters({"pointing_law": law}, save=True)

    @Command(25, "Choose the law", Argument("law", "B", "", "Which", labels=DETUMBLE_LAWS))
    def set_detumble_law(self, law: str) -> None:
        self.set_parameters({"detumble_law": law}, save=True)

    def _target_in(self, mode: str) -> "str | None":
        wanted = self.core.dictionary.modes[mode].target
        return self.target if wanted == COMMANDED else None if wanted == DETUMBLE else wanted

    def _polarity(self) -> "Counts":
        """Return 0 for each coil that is not to be used, and −1 for each that is reversed."""
        responses = [self.core.monitors.responses_to.get(coil, 0) for coil in TORQUERS]
        x, y, z = [0 if bits & DROP else -1 if bits & INVERT else 1 for bits in responses]
        return (x, y, z)

    def _hold(
        self, name: str, sensors: "Measurements", tumble: "TumbleDetector", body: "Body"
    ) -> "Vector":
        """Return the dipole to make, in body axes, and set `law` to the law that chose it."""
        if name != self.goal.name:
            self.goal = Goal(self.core.dictionary.targets[name])
            self.report(self.TURNED, name)
        estimator, environment = self.estimator, self.navigation.environment()
        if environment is None:
            return self._detumble(sensors, tumble, body)
        target, ekf, limit_am2 = self.goal, estimator.ekf, self.torquers.limit_am2
        if ekf is not None and self.pointing_law == "lqr":
            self._lqr.plan(ekf, environment, body, target)
        if ekf is not None and estimator.usable:
            self._error = PointingError(ekf, environment, body, target)
            dipole_am2 = self._point(self._error, sensors, ekf, environment, body, target)
            return shrink_to(subtract(dipole_am2, ekf.residual_dipole_am2), limit_am2)
        if (
            self.law == "cross-product"
            and sensors.field_body_t is None
            and sensors.raw_field_body_t
        ):
            return ZERO  # a torquer's test hides the field for a moment
        if sensors.field_body_t is None or not self._is_slow(tumble.field_turn_rad_s):
            return self._detumble(sensors, tumble, body)
        if self.law != "cross-product":
            self._field_error_rate = ErrorRate()
        self.law = "cross-product"
        angle_rad = field_error_rad(sensors.field_body_t, environment, target)
        rate_rad_s = scale(self._field_error_rate.update(angle_rad), _BLIND_DAMPING)
        torque_nm = cross_product_torque_nm(
            angle_rad, rate_rad_s, body, environment.orbit_rate_rad_s
        )
        return shrink_to(dipole_for(torque_nm, sensors.field_body_t), limit_am2)

    def _is_slow(self, rate_rad_s: float) -> bool:
        self._captured = rate_rad_s < (ESCAPE_RAD_S if self._captured else CAPTURE_RAD_S)
        return self._captured

    def _detumble(
        self, sensors: "Measurements", tumble: "TumbleDetector", body: "Body"
    ) -> "Vector":
        self.law = self.detumble_law
        self._captured = False
        if self.law == "bdot-sign" and tumble.change_t is not None:
            return sign_bdot_am2(tumble.change_t, self.torquers.limit_am2)
        if tumble.coming_change_t is not None and sensors.field_body_t is not None:
            return bdot_am2(tumble.coming_change_t, sensors.field_body_t, body.mean_inertia_kg_m2)
        self.law = "off"
        return ZERO

    def _point(
        self,
        error: PointingError,
        sensors: "Measurements",
        ekf: "Ekf",
        environment: "Environment",
        body: "Body",
        target: Goal,
    ) -> "Vector":
        self.law = self.pointing_law if self._is_slow(norm(error.rate_rad_s)) else "rate-damper"
        if self.law == "lqr":
            dipole_am2 = self._lqr.dipole_orbit_am2(error, environment.j2000_s)
            if dipole_am2 is not None:
                return apply_transposed(error.body_to_orbit, dipole_am2)
            self.law = "rate-damper"  # until the first plan is ready
        if self.law == "pd":
            torque_nm = pd_torque_nm(error, body, target, environment.orbit_rate_rad_s)
        elif self.law == "cross-product":
            angle_rad = field_error_rad(
                sensors.field_body_t or ekf.field_body_t, environment, target
            )
            rate_rad_s = apply_transposed(error.body_to_orbit, error.rate_rad_s)
            torque_nm = cross_product_torque_nm(
                angle_rad, rate_rad_s, body, environment.orbit_rate_rad_s
            )
        else:
            torque_nm = scale(error.momentum_body_nms, -DAMPING_PER_S)
        return dipole_for(torque_nm, ekf.field_body_t)
