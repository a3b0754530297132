"""Time as whole seconds, and angles that grow with it, reduced before they become floats."""

from math import pi

TURN = 10**18  # one revolution, in the integer unit of `cyclic_angle_rad`
DAY_S = 86400
JULIAN_YEAR_S = 31557600

_J2000_GPS_S = 630763200  # from 1980-01-06 00:00 to 2000-01-01 12:00, leap seconds apart
_FLOAT_STEPS = 10**7  # what single precision can tell apart


def utc_since_j2000_s(gps_s: int, gps_minus_utc_s: int) -> int:
    """Return the time that every model here takes.

    It stands in for UT1, at a cost of up to 0.004° of Earth rotation, and for TT, at a cost of
    0.001° in the Sun's place.
    """
    return gps_s - gps_minus_utc_s - _J2000_GPS_S


def cyclic_angle_rad(at_j2000: int, per_second: int, j2000_s: int) -> float:
    """Return a steadily growing angle, given in units of 1/TURN, within one revolution."""
    fraction = (at_j2000 + per_second * j2000_s) % TURN
    return fraction // (TURN // _FLOAT_STEPS) * (2.0 * pi / _FLOAT_STEPS)


def years_since_j2000(j2000_s: int) -> float:
    return j2000_s // DAY_S * (DAY_S / JULIAN_YEAR_S)
