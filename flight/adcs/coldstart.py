"""A first attitude from nothing, by TRIAD over a short watch.

The field gives two angles. The Sun gives the third; in eclipse it comes, far more roughly, from
the way that the field swings as the satellite moves along its orbit.
"""

from math import radians, sqrt

from ..algebra import quaternion
from ..algebra.matrix import apply, multiply, transpose
from ..algebra.vector import ZERO, add, add_scaled, cross, dot, norm, perpendicular, scale, unit
from .covariance import ATTITUDE, Covariance
from .ekf import Ekf

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.matrix import Matrix
    from ..algebra.vector import Vector
    from ..navigation.environment import Environment
    from .dynamics import Body
    from .measurements import Measurements
    from .noise import Noise

WATCH_S = 20
TILT_RAD = radians(5.0)  # 1σ of a direction carried through the watch on uncorrected gyros
ECLIPSE_TURN_RAD = 1.0  # 1σ about the field, with no Sun
_LEAST_SUN_SINE = 0.2  # a Sun nearer the field than this adds too little


class ColdStart:
    """Gathers directions in the frame that the body had when the watch began."""

    def __init__(self) -> None:
        self._q_body_to_start = quaternion.IDENTITY
        self._seconds = 0
        self._rate_total: Vector = ZERO
        self._rate_samples = 0
        self._sun_total: Vector = ZERO
        self._sun_samples = 0
        self._field_total: Vector = ZERO
        self._swing_total: Vector = ZERO
        self._last_field: Vector | None = None
        self.used_sun = False

    def watch(self, field_body_t: "Vector", sensors: "Measurements") -> bool:
        """Take in this second's samples, and return whether there are enough."""
        field = unit(field_body_t)
        rate_rad_s = sensors.rate_body_rad_s
        if rate_rad_s is None and self._last_field is not None:
            rate_rad_s = cross(field, self._last_field)  # all but the spin about the field
        self._last_field = field
        if rate_rad_s is not None:
            self._rate_total = add(self._rate_total, rate_rad_s)
            self._rate_samples += 1
            turn = quaternion.from_rotation(rate_rad_s)
            self._q_body_to_start = quaternion.multiply(self._q_body_to_start, turn)
        body_to_start = quaternion.to_matrix(self._q_body_to_start)
        field = apply(body_to_start, field)
        self._field_total = add(self._field_total, field)
        self._swing_total = add_scaled(
            self._swing_total, field, self._seconds - 0.5 * (WATCH_S - 1)
        )
        if sensors.sun_body is not None:
            self._sun_total = add(self._sun_total, apply(body_to_start, sensors.sun_body))
            self._sun_samples += 1
        self._seconds += 1
        return self._seconds == WATCH_S

    def start_filter(self, noise: "Noise", environment: "Environment", body: "Body") -> Ekf:
        sweep_t_s = environment.field_rate_inertial_t_s
        field = unit(add_scaled(environment.field_inertial_t, sweep_t_s, -0.5 * WATCH_S))
        self.used_sun = self._sun_samples >= WATCH_S // 4 and sun_helps(environment)
        if self.used_sun:
            seen, known = self._sun_total, environment.sun_inertial
            turn_rad = TILT_RAD / norm(cross(field, environment.sun_inertial))
        else:
            seen, known, turn_rad = self._swing_total, sweep_t_s, ECLIPSE_TURN_RAD
        start_to_inertial = multiply(
            transpose(_triad(field, known)), _triad(self._field_total, seen)
        )
        q_body_to_inertial = quaternion.multiply(
            quaternion.from_matrix(start_to_inertial), self._q_body_to_start
        )
        covariance = Covariance()
        covariance.add_variance(ATTITUDE, TILT_RAD * TILT_RAD)
        covariance.add_along(ATTITUDE, scale(field, turn_rad))
        rate_rad_s = scale(self._rate_total, 1.0 / self._rate_samples)
        return Ekf(q_body_to_inertial, rate_rad_s, covariance, noise, environment, body)


def sun_helps(environment: "Environment") -> bool:
    """Return whether the Sun is far enough from the field to fix the turn about it."""
    return (
        norm(cross(unit(environment.field_inertial_t), environment.sun_inertial)) > _LEAST_SUN_SINE
    )


def _triad(first: "Vector", second: "Vector") -> "Matrix":
    """Return three axes as rows: along the first vector, across both, and the third."""
    along = unit(first)
    across = cross(along, second)
    size = dot(across, across)
    across = scale(across, 1.0 / sqrt(size)) if size > 0.0 else perpendicular(along)
    return (along, across, cross(along, across))
