"""The Earth as an orbit feels it: its gravity, the surface that heights start from, its turning.

Change one with `dataclasses.replace`: `zonals=()` is a point mass, `surface=SPHERE` a sphere and
`air_rate_rad_s=0` still air.
"""

import math
from dataclasses import dataclass

from ..arrays import Triple
from ..environment.constants import EARTH_MU_M3_S2, EARTH_RADIUS_M, EARTH_RATE_RAD_S, EARTH_ZONALS

REENTRY_HEIGHT_M = 100e3
SPHERE = (1.0,)
_FLATTENING = 1.0 / 298.257223563
_SECOND_ORDER = 3.0 / 16.0 * _FLATTENING**2  # the next order is under a metre
_WGS84 = (1.0 - 0.5 * _FLATTENING - _SECOND_ORDER, 0.5 * _FLATTENING, _SECOND_ORDER)


@dataclass(frozen=True)
class Earth:
    """By default WGS 84 with J2 to J4, turning about Z."""

    mu_m3_s2: float = EARTH_MU_M3_S2
    radius_m: float = EARTH_RADIUS_M
    zonals: tuple[float, ...] = EARTH_ZONALS  # from J2 up
    surface: tuple[float, ...] = _WGS84  # in radii: the terms in cos 0, cos 2φ, cos 4φ, ...
    air_rate_rad_s: float = EARTH_RATE_RAD_S
    pole: Triple = (0.0, 0.0, 1.0)  # a unit vector in the inertial axes

    def surface_radius_m(self, geocentric_latitude_rad: float) -> float:
        return self.radius_m * sum(
            term * math.cos(2 * k * geocentric_latitude_rad) for k, term in enumerate(self.surface)
        )


EARTH = Earth()
POINT_MASS = Earth(zonals=(), surface=SPHERE)
