"""The flow of air past the satellite: its direction, and how it thickens in the afternoon.

Only the shape is modelled, after Harris and Priester. Its size changes tenfold with the Sun's
activity, and is the attitude filter's to learn.
"""

from ..algebra.vector import add_scaled, cross, dot, unit
from .earth import RATE_RAD_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.vector import Vector

_BULGE_LAG = 0.577  # the tangent of 30°: the air is thickest two hours after noon
_NIGHT, _BULGE = 0.45, 1.65  # five to one from day to night, and one on average


def air_flow(
    position_m: "Vector", velocity_m_s: "Vector", pole: "Vector", sun: "Vector"
) -> "tuple[Vector, float]":
    """Return the direction that the air comes from, and its density over the mean; any axes."""
    airspeed_m_s = add_scaled(velocity_m_s, cross(pole, position_m), -RATE_RAD_S)
    apex = unit(add_scaled(sun, cross(pole, sun), _BULGE_LAG))
    daylight = 0.5 + 0.5 * dot(apex, unit(position_m))
    return unit(airspeed_m_s), _NIGHT + _BULGE * daylight * daylight
