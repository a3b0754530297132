"""Set the sensors against each other and against the models, to find one that reads wrong."""

from math import cos, radians, sin

from ..algebra.vector import add, add_scaled, cross, dot, norm, scale, subtract

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.vector import Vector
    from ..navigation.environment import Environment
    from .design import Design
    from .measurements import Measurements

# Errors in the field's strength, as shares: over the first it is wrong, and over the second it
# is no witness against the Sun sensors.
_WRONG_FIELD, _SUSPECT_FIELD = 0.25, 0.05
_WRONG_SUN = 0.15  # in the cosine of the angle from the field
_WRONG_RATE_RAD_S = radians(1.0)
_SIGMAS = 6.0
_GYRO_MISSES = 3
_GYRO_PERIOD = 4  # cycles


class Plausibility:
    def __init__(self, parameters: "Design") -> None:
        self.configure(parameters)
        self._last: tuple[Vector, Vector] | None = None  # the field and the rate
        self._cycle = self._gyro_misses = 0

    def configure(self, parameters: "Design") -> None:
        self._noise_t = 1e-9 * (
            _SIGMAS * parameters.magnetometer_noise_nt + parameters.magnetometer_count_nt
        )
        self._error_t = self._noise_t + 1e-9 * _SIGMAS * (
            parameters.magnetometer_bias_nt + parameters.field_model_error_nt
        )
        self._sun_error = _WRONG_SUN + _SIGMAS * radians(
            parameters.sun_noise_deg + parameters.misalignment_deg
        )
        # Half as wide, for judging the orbit and the date: of the field's strength, and of the
        # cosine of its angle from the Sun.
        self.tolerances = (0.5 * self._error_t, 0.5 * (self._sun_error - _WRONG_SUN))
        self._rate_error_rad_s = _WRONG_RATE_RAD_S + _SIGMAS * radians(
            parameters.gyro_bias_deg_s + parameters.gyro_noise_deg_s
        )

    def judge(self, sensors: "Measurements", environment: "Environment | None") -> None:
        """Give the symptom "implausible" to each sensor that has no other, and earns it."""
        field_t, rate_rad_s = sensors.field_body_t, sensors.rate_body_rad_s
        self._cycle = (self._cycle + 1) % _GYRO_PERIOD
        if self._cycle < 2:
            now = None if field_t is None or rate_rad_s is None else (field_t, rate_rad_s)
            if self._cycle and now and self._last:
                misses = self._gyro_misses
                if sensors.field_is_witness():
                    self._gyro_misses = misses + 1 if self._differ(self._last, now) else 0
                elif misses < _GYRO_MISSES:
                    self._gyro_misses = 0
            self._last = now
        if self._gyro_misses >= _GYRO_MISSES:
            sensors.gyro_symptom = sensors.gyro_symptom or "implausible"
        if environment is not None and field_t is not None:
            self._judge_directions(sensors, field_t, environment)

    def forget(self) -> None:
        """The next samples do not follow on from the last."""
        self._last = None

    def _differ(self, before: "tuple[Vector, Vector]", now: "tuple[Vector, Vector]") -> bool:
        """Return whether the field failed to turn as the gyros say it must have."""
        field_t, rate_rad_s = add(before[0], now[0]), add(before[1], now[1])  # twice the means
        change_t = subtract(now[0], before[0])
        # Rodrigues' formula, which holds for a steady turn of any size.
        half_rad = 0.25 * norm(rate_rad_s)
        share = 0.25 * sin(half_rad) / half_rad if half_rad else 0.25
        miss_t = norm(add_scaled(scale(change_t, cos(half_rad)), cross(rate_rad_s, field_t), share))
        # A fast turn is not steady, and carries the magnetometer's bias round.
        slack_rad_s = self._rate_error_rad_s + 0.2 * half_rad
        slack_t = 0.5 * (slack_rad_s * norm(field_t) + norm(change_t)) + 2.0 * self._noise_t
        return miss_t > slack_t + 2.0 * half_rad * self._error_t

    def _judge_directions(
        self, sensors: "Measurements", field_t: "Vector", environment: "Environment"
    ) -> None:
        measured_t, model_t = norm(field_t), norm(environment.field_inertial_t)
        error = (abs(measured_t - model_t) - self._error_t) / model_t
        if error > _WRONG_FIELD:
            sensors.field_symptom = sensors.field_symptom or "implausible"
        elif error < _SUSPECT_FIELD and sensors.sun_body is not None:
            seen = dot(sensors.sun_body, field_t) / measured_t
            known = dot(environment.sun_inertial, environment.field_inertial_t) / model_t
            if abs(seen - known) > self._sun_error + self._error_t / model_t:
                sensors.sun_symptom = sensors.sun_symptom or "implausible"
