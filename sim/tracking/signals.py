"""The exact range that a GPS satellite's L1 signal reports, before any noise or medium."""

import numpy as np
from scipy.interpolate import make_interp_spline

from ..arrays import Floats
from ..environment.constants import EARTH_RATE_RAD_S, LIGHT_M_S
from .constellation import Constellation

SPLINE_DEGREE = 9


def trace(
    gps: Constellation, satellite: int, gps_s: Floats, antenna_earth_m: Floats
) -> tuple[Floats, Floats]:
    """Return the pseudorange for a perfect receiver clock, and the unit vector to the satellite.

    The path is straight in the inertial frame that matches the Earth's at the table's first time.
    The range is NaN beside a time for which the table has no position or no clock.
    """
    table_s, t_s = gps.gps_s - gps.gps_s[0], gps_s - gps.gps_s[0]
    table_m = gps.position_earth_m[:, satellite]
    known = np.isfinite(table_m).all(axis=1)
    if known.sum() <= SPLINE_DEGREE:
        return np.full(len(t_s), np.nan), np.zeros((len(t_s), 3))
    orbit = make_interp_spline(table_s[known], _spun(table_m, table_s)[known], SPLINE_DEGREE)
    antenna_m, flight_s = _spun(antenna_earth_m, t_s), np.zeros(len(t_s))
    for _ in range(4):
        sender_m = orbit(t_s - flight_s)
        flight_s = np.linalg.norm(sender_m - antenna_m, axis=1) / LIGHT_M_S
    sent_s = t_s - flight_s
    clock_s = np.interp(sent_s, table_s, np.where(known, gps.clock_s[:, satellite], np.nan))
    clock_s -= 2.0 * np.sum(sender_m * orbit(sent_s, 1), axis=1) / LIGHT_M_S**2  # IS-GPS-200
    sight = _spun(sender_m - antenna_m, -t_s) / (LIGHT_M_S * flight_s[:, None])
    return LIGHT_M_S * (flight_s - clock_s), sight


def _spun(vectors: Floats, t_s: Floats) -> Floats:
    equator = (vectors[:, 0] + 1j * vectors[:, 1]) * np.exp(1j * EARTH_RATE_RAD_S * t_s)
    return np.column_stack([equator.real, equator.imag, vectors[:, 2]])
