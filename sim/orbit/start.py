"""Turn a scenario's orbit into an inertial position and velocity.

Elements are mean ones, against the equator of date. SGP4 adds the periodic terms, for elements
as for a TLE, so "798 km, circular" stays near 798 km once the Earth's bulge acts on it.
"""

import math
from datetime import datetime, timedelta

import erfa
import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from ..arrays import Floats
from ..environment import frames
from ..environment.constants import EARTH_MU_M3_S2, EARTH_RADIUS_M, EARTH_ZONALS
from ..errors import BadInputError
from ..scenario.orbit import Orbit
from .tle import parse_element_sets

# Farther from its epoch, a TLE's drag term means little and could bring the satellite down.
TLE_LIFE = timedelta(days=30)
_SGP4_EPOCH_JD = 2433281.5


def start_state(orbit: Orbit, epoch: datetime) -> Floats:
    """Return position in metres and velocity in metres a second, as six numbers."""
    record = _from_tle(orbit, orbit.tle, epoch) if orbit.tle else _from_elements(orbit, epoch)
    code, position_km, velocity_km_s = record.sgp4(erfa.DJ00, float(frames.utc_days(epoch, 0.0)))
    if code:
        raise BadInputError(f"orbit: it has no position at the epoch: {SGP4_ERRORS[code]}")
    rotation = frames.teme_to_inertial(epoch)
    return np.concatenate([1e3 * rotation @ position_km, 1e3 * rotation @ velocity_km_s])


def _from_tle(orbit: Orbit, text: str, epoch: datetime) -> Satrec:
    (elements,) = parse_element_sets(text, "orbit.tle")
    given = elements.record()
    return _record(
        given.jdsatepoch - _SGP4_EPOCH_JD + given.jdsatepochF,
        given.bstar if abs(epoch - elements.epoch) <= TLE_LIFE else 0.0,
        (given.ecco, given.argpo, given.inclo, given.mo + math.radians(orbit.phase_deg)),
        given.no_kozai,
        given.nodeo,
    )


def _from_elements(orbit: Orbit, epoch: datetime) -> Satrec:
    days = float(frames.utc_days(epoch, 0.0))
    inclination_rad = math.radians(orbit.mean_inclination_deg)
    if orbit.raan_deg is None:
        # The mean Sun is over Greenwich at 12:00, which is also when a Julian day begins.
        mean_sun_rad = erfa.gmst82(erfa.DJ00, days) - math.tau * days
        node_rad = mean_sun_rad + math.tau * orbit.descending_node_h / 24.0
    else:
        node_rad = math.radians(orbit.raan_deg)
    # The mean motion that gives this mean radius under J2, in SGP4's convention.
    radius_m = EARTH_RADIUS_M + 1e3 * orbit.mean_altitude_km
    bulge = 0.75 * EARTH_ZONALS[0] * (EARTH_RADIUS_M / radius_m) ** 2
    axis_m = radius_m * (1.0 + bulge * (3.0 * math.cos(inclination_rad) ** 2 - 1.0) / 3.0)
    perigee_rad = math.radians(orbit.argument_of_perigee_deg)
    return _record(
        erfa.DJ00 - _SGP4_EPOCH_JD + days,
        0.0,
        (orbit.eccentricity, perigee_rad, inclination_rad, math.radians(orbit.phase_deg)),
        60.0 * math.sqrt(EARTH_MU_M3_S2 / axis_m**3),
        node_rad % math.tau,
    )


def _record(
    epoch_days: float,
    drag: float,
    shape: tuple[float, float, float, float],
    motion_rad_min: float,
    node_rad: float,
) -> Satrec:
    """`shape` is eccentricity, argument of perigee, inclination and mean anomaly."""
    record = Satrec()
    record.sgp4init(WGS72, "i", 0, epoch_days, drag, 0.0, 0.0, *shape, motion_rad_min, node_rad)
    return record
