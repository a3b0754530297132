"""The IDEA report's two pointing laws: PD on the estimate, and PD on the field alone.

Both ask for a torque and make what part of it they can. Neither knows that the axis out of
reach will change, which is why they point so much worse than the LQR.
"""

from ..algebra.matrix import apply, apply_transposed
from ..algebra.quaternion import to_matrix
from ..algebra.vector import ZERO, add_scaled, cross, scale, subtract, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.vector import Vector
    from ..navigation.environment import Environment
    from .dynamics import Body
    from .targets import Goal, PointingError

# The response that both laws aim for. Stiffer gains fight for the two axes in reach at the cost
# of the third, and softer ones give way to the disturbances.
PERIOD_ORBITS = 1.0
DAMPING_RATIO = 1.0

_SMOOTHING = 0.1  # a sample's share in the rate of the field's error


def pd_torque_nm(
    error: "PointingError", body: "Body", target: "Goal", orbit_rate_rad_s: float
) -> "Vector":
    """Give each axis the same response, after the stiffness that the orbit itself lends it."""
    natural_rad_s = orbit_rate_rad_s / PERIOD_ORBITS
    roll, pitch, yaw = moments = body.in_frame(target.body_to_orbit).moments_kg_m2
    lent = (4.0 * (pitch - yaw), 3.0 * (roll - yaw), pitch - roll)
    x, y, z = [
        -max(moment * natural_rad_s**2 - free * orbit_rate_rad_s**2, 0.0) * angle
        - 2.0 * DAMPING_RATIO * natural_rad_s * moment * rate
        for moment, free, angle, rate in zip(moments, lent, error.angle_rad, error.rate_rad_s)
    ]
    return apply_transposed(error.body_to_orbit, (x, y, z))


def field_error_rad(field_body_t: "Vector", environment: "Environment", target: "Goal") -> "Vector":
    """Return the part of the pointing error that the magnetometer shows with no filter."""
    field_orbit_t = apply_transposed(
        to_matrix(environment.q_orbit_to_inertial), environment.field_inertial_t
    )
    return cross(unit(field_body_t), unit(apply(target.orbit_to_body, field_orbit_t)))


def cross_product_torque_nm(
    angle_rad: "Vector", rate_rad_s: "Vector", body: "Body", orbit_rate_rad_s: float
) -> "Vector":
    natural_rad_s = orbit_rate_rad_s / PERIOD_ORBITS
    spring = scale(angle_rad, -natural_rad_s * natural_rad_s)
    damper = -2.0 * DAMPING_RATIO * natural_rad_s
    return apply(body.inertia_kg_m2, add_scaled(spring, rate_rad_s, damper))


class ErrorRate:
    """The smoothed change of `field_error_rad`, for when there is no filter to give a rate.

    The gyros cannot stand in: their bias is larger than the orbit's rate.
    """

    def __init__(self) -> None:
        self._last_rad: Vector | None = None
        self._rate_rad_s: Vector = ZERO

    def update(self, angle_rad: "Vector") -> "Vector":
        if self._last_rad is not None:
            change = subtract(subtract(angle_rad, self._last_rad), self._rate_rad_s)
            self._rate_rad_s = add_scaled(self._rate_rad_s, change, _SMOOTHING)
        self._last_rad = angle_rad
        return self._rate_rad_s
