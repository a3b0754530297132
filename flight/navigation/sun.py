"""The Sun's direction, from its mean orbit, to about 0.01°; and the Earth's shadow, a cylinder."""

from math import cos, radians, sin

from ..algebra.vector import dot
from .earth import RADIUS_M
from .time import DAY_S, TURN, cyclic_angle_rad, years_since_j2000

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.vector import Vector

# Mean anomaly: 357.52911° at J2000 and 0.98560028° a day.
_ANOMALY_AT_J2000 = 35752911 * TURN // (360 * 10**5)
_ANOMALY_PER_S = 98560028 * TURN // (360 * 10**8 * DAY_S)
_PERIGEE_RAD = radians(282.93735 - 0.00569)  # less the aberration
_PERIGEE_RAD_YEAR = radians(0.003226)  # against the fixed equinox
_CENTRE_RAD = (radians(1.9146), radians(0.02))  # the equation of the centre
_OBLIQUITY_RAD = radians(23.43929)


def sun_inertial(j2000_s: int) -> "Vector":
    """Return the unit vector from the Earth to the Sun."""
    anomaly_rad = cyclic_angle_rad(_ANOMALY_AT_J2000, _ANOMALY_PER_S, j2000_s)
    longitude_rad = (
        anomaly_rad
        + _PERIGEE_RAD
        + _PERIGEE_RAD_YEAR * years_since_j2000(j2000_s)
        + _CENTRE_RAD[0] * sin(anomaly_rad)
        + _CENTRE_RAD[1] * sin(2.0 * anomaly_rad)
    )
    across = sin(longitude_rad)
    return (cos(longitude_rad), across * cos(_OBLIQUITY_RAD), across * sin(_OBLIQUITY_RAD))


def in_eclipse(position_inertial_m: "Vector", sun_unit: "Vector") -> bool:
    sunward_m = dot(position_inertial_m, sun_unit)
    off_axis_m2 = dot(position_inertial_m, position_inertial_m) - sunward_m * sunward_m
    return sunward_m < 0.0 and off_axis_m2 < RADIUS_M * RADIUS_M
