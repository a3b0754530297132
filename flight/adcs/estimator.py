"""Start the attitude filter, say when it can be trusted, and start again when it is lost."""

from math import degrees, radians

from ..algebra.quaternion import IDENTITY
from ..algebra.vector import ZERO, scale
from ..api import INFO, WARNING, App, Command, Event
from ..link import packets
from ..link.packets import CONVERGING, FILTER_OFF, STARTING, TRACKING
from ..navigation.apps import Navigation
from .coldstart import ColdStart, sun_helps
from .covariance import ATTITUDE
from .design import Design
from .noise import Noise
from .sensors import Sensors
from .torquers import Torquers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..navigation.environment import Environment
    from .dynamics import Body
    from .ekf import Ekf, Innovations
    from .measurements import Measurements

# The root of the attitude variance's trace: under the first the filter is tracking, and under the
# second it is good enough to point by.
TRACKING_RAD = radians(5.0)
USABLE_RAD = radians(15.0)
SURPRISE_LIMIT = 16.0  # 4σ
# A start in eclipse can settle half a turn away, with the biases bent to suit. Such a filter is
# sure of itself but fits the field badly for minutes on end.
MISFIT_LIMIT = 6.0
# A bad window adds this to the score and a good one takes one off. At the limit, it is lost.
SCORE_A_BAD_WINDOW = 2
SCORE_LIMIT = 12
GOOD_WINDOWS_TO_TRACK = 3

_DEGREES = degrees(1.0)
_NANO = 1e9


class Estimator(App):
    """Estimates the attitude, the rate, the biases and the disturbances."""

    number, name = 6, "estimator"
    essential = True
    uses = (Design, Navigation, Sensors, Torquers)
    design: Design
    navigation: Navigation
    sensors: Sensors
    torquers: Torquers

    STARTED = Event(
        7,
        "filter_started",
        INFO,
        "The attitude filter started cold",
        labels=("field", "field and Sun"),
    )
    CONVERGED = Event(8, "filter_tracking", INFO, "The attitude filter has converged")
    LOST = Event(9, "filter_lost", WARNING, "The sensors contradict the attitude filter")
    RETRIED = Event(17, "filter_retried", INFO, "A cold start went wrong, and begins again")
    POSE_FIELDS = (packets.FILTER, packets.ATTITUDE, packets.POSITION)  # for a mission's packets

    def __init__(self) -> None:
        self._noise = Noise(self.design)
        self.rejected = self.losses = self._usable_s = 0
        self._can_run = self._is_deployed = False
        self.stop()

    def on_parameters(self) -> None:
        self._noise.configure(self.design)

    def on_mode(self, was_requested: bool) -> None:
        if not self.core.dictionary.runs(self.name, self.status.mode):
            self._can_run = False
            self.stop()

    def pose(self) -> "dict[str, Any]":
        """Return the values of `POSE_FIELDS`."""
        return {
            "filter": self.state,
            "q_body_to_inertial": self.ekf.q_body_to_inertial if self.ekf else IDENTITY,
            "position_inertial_m": (self.navigation.state_inertial() or (ZERO,))[0],
        }

    def fill_packet(self, name: str, values: "dict[str, Any]") -> None:
        ekf, values["filter"] = self.ekf, self.state
        if name == "housekeeping":
            values["samples_rejected"] = self.rejected & 0xFFFF
            values["filter_restarts"] = self.losses
            if ekf:
                values["gyro_bias_deg_s"] = scale(ekf.gyro_bias_rad_s, _DEGREES)
                values["magnetometer_bias_nt"] = scale(ekf.magnetometer_bias_t, _NANO)
                values["residual_dipole_am2"] = ekf.residual_dipole_am2
        elif name == "record" and ekf:
            values["q_body_to_inertial"] = ekf.q_body_to_inertial
            values["rate_body_deg_s"] = scale(ekf.rate_body_rad_s, _DEGREES)
            values["attitude_sigma_deg"] = scale(ekf.attitude_sigma_body_rad(), _DEGREES)

    @Command(26, "Start the attitude filter cold")
    def restart_filter(self) -> None:
        self.stop()

    def stop(self) -> None:
        self.state = FILTER_OFF
        self.ekf: Ekf | None = None
        self._start: ColdStart | None = None
        self.usable = False  # rough at worst, but better to point by than the field alone
        self._awaits_sun = self._has_tracked = False
        self._misfit_score = self._good_windows = 0

    def step(self) -> None:
        """With no orbit the filter is off."""
        design, sensors = self.design, self.sensors.measured
        is_deployed = design.deployed is not None
        # Deploying changes the rate in an instant.
        if self.status.elapsed_s != 1 or (is_deployed and not self._is_deployed):
            self.stop()
        self._is_deployed = is_deployed
        environment = self.navigation.environment()
        self._can_run = environment is not None
        self._usable_s = self._usable_s + 1 if self.usable else 0
        if environment is None:
            if self.state != FILTER_OFF:
                self.stop()
        elif self.ekf is None:
            self._start_cold(sensors, environment, design.body)
        elif self._awaits_sun and sensors.sun_body is not None and sun_helps(environment):
            self.stop()  # TRIAD now beats whatever the field alone has yielded
        else:
            self._filter(self.ekf, sensors, environment)

    def is_unsettled(self, settled_s: int) -> bool:
        """Return whether it has an orbit, and yet has not been usable for this long."""
        return self._can_run and self._usable_s < settled_s

    def _filter(self, ekf: "Ekf", sensors: "Measurements", environment: "Environment") -> None:
        try:
            innovations = ekf.step(
                sensors, environment, self.design.body, self.torquers.dipole_body_am2
            )
        except (ArithmeticError, ValueError):  # nonsense from the sensors ran a state to infinity
            self._give_up()
            return
        if innovations is not None:
            self._judge(ekf, innovations)

    def _give_up(self) -> None:
        self.report(self.LOST if self._has_tracked else self.RETRIED)
        self.losses += 1
        self.stop()

    def _start_cold(
        self, sensors: "Measurements", environment: "Environment", body: "Body"
    ) -> None:
        self.state = STARTING
        if sensors.field_body_t is None:
            self._start = None
            return
        self._start = start = self._start or ColdStart()
        if start.watch(sensors.field_body_t, sensors):
            self.ekf = start.start_filter(self._noise, environment, body)
            self.state = CONVERGING
            self._awaits_sun = not start.used_sun
            self.report(self.STARTED, int(start.used_sun))

    def _judge(self, ekf: "Ekf", innovations: "Innovations") -> None:
        self.rejected += innovations.rejected
        variance_rad2 = ekf.covariance.trace(ATTITUDE)
        self.usable = variance_rad2 < USABLE_RAD * USABLE_RAD
        misled = self._awaits_sun and self.usable and innovations.misfit > MISFIT_LIMIT
        if misled or innovations.contradicted or not innovations.surprise < SURPRISE_LIMIT:
            self._misfit_score += SCORE_A_BAD_WINDOW
            self._good_windows = 0
        elif not innovations.blind:
            self._misfit_score = max(self._misfit_score - 1, 0)
            self._good_windows += 1
        if self._misfit_score >= SCORE_LIMIT or not ekf.covariance.is_sound():
            self._give_up()
        elif self.state == TRACKING:
            if not self.usable:
                self.state = CONVERGING
                self._awaits_sun = True
        elif (
            variance_rad2 < TRACKING_RAD * TRACKING_RAD
            and self._good_windows >= GOOD_WINDOWS_TO_TRACK
        ):
            self.state, self._has_tracked = TRACKING, True
            self._awaits_sun = False
            self.report(self.CONVERGED)
