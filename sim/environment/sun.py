"""The Sun's apparent place, by ERFA, and the shadow of a spherical Earth with its penumbra."""

from datetime import datetime

import erfa
import numpy as np

from ..arrays import Floats
from .constants import AU_M, EARTH_RADIUS_M, SUN_RADIUS_M
from .frames import tt_days


def sun_inertial_m(epoch: datetime, t_s: Floats) -> Floats:
    """Return the Sun's position from the Earth's centre, aberration included."""
    heliocentric, barycentric = erfa.epv00(erfa.DJ00, tt_days(epoch, t_s))
    distance_au, direction = erfa.pn(-heliocentric["p"])
    velocity_c = barycentric["v"] / erfa.DC
    lorentz = np.sqrt(1.0 - np.sum(velocity_c**2, axis=1))
    apparent = erfa.ab(direction, velocity_c, distance_au, lorentz)
    return np.asarray(apparent * distance_au[:, None] * AU_M)


def sunlit_fraction(position_m: Floats, sun_m: Floats) -> Floats:
    """Return the share of the Sun's disc that clears the Earth's limb, taken as straight."""
    distance_m, to_sun = erfa.pn(sun_m - position_m)
    radius_m, zenith = erfa.pn(position_m)
    from_nadir_rad = np.arccos(np.clip(-np.sum(to_sun * zenith, axis=1), -1.0, 1.0))
    limb_rad = np.arcsin(np.minimum(EARTH_RADIUS_M / radius_m, 1.0))
    height = np.clip((from_nadir_rad - limb_rad) * distance_m / SUN_RADIUS_M, -1.0, 1.0)
    return np.asarray(0.5 + (np.arcsin(height) + height * np.sqrt(1.0 - height**2)) / np.pi)
