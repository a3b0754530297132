"""The IDEA report's two pointing laws: PD on the estimate, and PD on the field alone.

Both ask for a torque and make what part of it they can. Neither knows that the axis out of
reach will change, which is why they point so much worse than the LQR.
"""

from ..matrix import apply
from ..vector import ZERO, add_scaled, cross, scale, subtract, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..matrix import Matrix
    from ..vector import Vector

# Response periods in orbits, and damping ratios. Stiffer gains fight for the axes in reach at
# the cost of the third, and point worse.
PD_PERIOD_ORBITS = 1.0
PD_DAMPING = 1.0
CROSS_PRODUCT_PERIOD_ORBITS = 1.0
CROSS_PRODUCT_DAMPING = 1.0

_SMOOTHING = 0.1  # a sample's share in the cross-product error's rate


def pd_torque_orbit_nm(
    angle_rad: "Vector", rate_rad_s: "Vector", inertia_orbit: "Matrix", orbit_rate_rad_s: float
) -> "Vector":
    """Give each axis the same response, after the stiffness that the orbit itself lends it."""
    natural_rad_s = orbit_rate_rad_s / PD_PERIOD_ORBITS
    roll, pitch, yaw = inertia_orbit[0][0], inertia_orbit[1][1], inertia_orbit[2][2]
    lent = (4.0 * (pitch - yaw), 3.0 * (roll - yaw), pitch - roll)
    x, y, z = [
        -max(inertia * natural_rad_s**2 - free * orbit_rate_rad_s**2, 0.0) * angle
        - 2.0 * PD_DAMPING * natural_rad_s * inertia * rate
        for inertia, free, angle, rate in zip((roll, pitch, yaw), lent, angle_rad, rate_rad_s)
    ]
    return (x, y, z)


class CrossProduct:
    """Turn the measured field onto the one expected at the target: no attitude, no gyro."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._last_error_rad: Vector | None = None
        self._rate_rad_s: Vector = ZERO

    def torque_body_nm(
        self, field_t: "Vector", expected_t: "Vector", inertia: "Matrix", orbit_rate_rad_s: float
    ) -> "Vector":
        error_rad = cross(unit(field_t), unit(expected_t))
        if self._last_error_rad is not None:
            change = subtract(subtract(error_rad, self._last_error_rad), self._rate_rad_s)
            self._rate_rad_s = add_scaled(self._rate_rad_s, change, _SMOOTHING)
        self._last_error_rad = error_rad
        natural_rad_s = orbit_rate_rad_s / CROSS_PRODUCT_PERIOD_ORBITS
        spring = scale(error_rad, -natural_rad_s * natural_rad_s)
        damper = -2.0 * CROSS_PRODUCT_DAMPING * natural_rad_s
        return apply(inertia, add_scaled(spring, self._rate_rad_s, damper))
