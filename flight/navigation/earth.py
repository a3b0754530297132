"""The Earth's shape (WGS 84) and orientation.

Orientation is the IAU 2000 rotation angle about a pole that precesses. Nutation and polar
motion are left out, which costs up to 0.003°, and 0.004° by 2050.
"""

from math import cos, sin, sqrt

from .time import DAY_S, TURN, cyclic_angle_rad, years_since_j2000

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.matrix import Matrix
    from ..algebra.vector import Vector

RADIUS_M = 6378137.0
RATE_RAD_S = 7.292115e-5

_ECCENTRICITY_SQUARED = 6.69438e-3
_ANGLE_AT_J2000 = 7790572732640 * TURN // 10**13
_ANGLE_PER_S = 100273781191135448 * TURN // (10**17 * DAY_S)
_POLE_DRIFT_RAD_YEAR = 9.716596e-5  # 20.04″ a year, towards inertial +x


def earth_to_inertial(j2000_s: int) -> "Matrix":
    angle_rad = cyclic_angle_rad(_ANGLE_AT_J2000, _ANGLE_PER_S, j2000_s)
    c, s = cos(angle_rad), sin(angle_rad)
    tilt, _, upright = pole_inertial(j2000_s)
    return ((upright * c, -upright * s, tilt), (s, c, 0.0), (-tilt * c, tilt * s, upright))


def pole_inertial(j2000_s: int) -> "Vector":
    tilt_rad = _POLE_DRIFT_RAD_YEAR * years_since_j2000(j2000_s)
    return (sin(tilt_rad), 0.0, cos(tilt_rad))


def geodetic_site(latitude_rad: float, longitude_rad: float) -> "tuple[Vector, Vector]":
    """Return the Earth-fixed position, in metres, and the zenith of a place at sea level."""
    x = cos(latitude_rad) * cos(longitude_rad)
    y = cos(latitude_rad) * sin(longitude_rad)
    z = sin(latitude_rad)
    curvature_m = RADIUS_M / sqrt(1.0 - _ECCENTRICITY_SQUARED * z * z)
    position_m = (curvature_m * x, curvature_m * y, curvature_m * (1.0 - _ECCENTRICITY_SQUARED) * z)
    return position_m, (x, y, z)
