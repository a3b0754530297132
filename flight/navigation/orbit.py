"""Carry the orbit forward under gravity to J2, with no drag."""

from math import sqrt

from ..algebra.vector import add, add_scaled, dot, scale
from .earth import RADIUS_M

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.vector import Vector

MU_M3_S2 = 3.986004418e14
_J2 = 1.0826267e-3


def gravity_m_s2(position_m: "Vector", pole: "Vector") -> "Vector":
    radius_m2 = dot(position_m, position_m)
    radius_m = sqrt(radius_m2)
    sin_latitude = dot(position_m, pole) / radius_m
    central = -MU_M3_S2 / radius_m2
    bulge = 1.5 * _J2 * RADIUS_M * RADIUS_M / radius_m2
    radial = central * (1.0 + bulge * (1.0 - 5.0 * sin_latitude * sin_latitude))
    polar = central * bulge * 2.0 * sin_latitude
    return add_scaled(scale(position_m, radial / radius_m), pole, polar)


def propagate(
    position_m: "Vector", velocity_m_s: "Vector", pole: "Vector", step_s: float
) -> "tuple[Vector, Vector]":
    """Take one fourth-order Runge-Kutta-Nyström step, in inertial axes."""
    start = gravity_m_s2(position_m, pole)
    halfway_m = add_scaled(position_m, velocity_m_s, 0.5 * step_s)
    middle = gravity_m_s2(add_scaled(halfway_m, start, step_s * step_s / 8.0), pole)
    coasted_m = add_scaled(position_m, velocity_m_s, step_s)
    end = gravity_m_s2(add_scaled(coasted_m, middle, step_s * step_s / 2.0), pole)
    return (
        add_scaled(coasted_m, add_scaled(start, middle, 2.0), step_s * step_s / 6.0),
        add_scaled(velocity_m_s, add_scaled(add(start, end), middle, 4.0), step_s / 6.0),
    )
