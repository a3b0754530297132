"""The strength that the field should have had at each sample, by the field model."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import erfa
import numpy as np
from numpy.typing import NDArray
from sgp4.api import SGP4_ERRORS

from sim.arrays import Floats
from sim.environment import frames
from sim.environment.constants import DAY_S
from sim.environment.field import field_earth_t
from sim.errors import BadInputError
from sim.orbit.start import TLE_LIFE
from sim.orbit.tle import read_element_sets

from ..times import utc_of, utc_text

FRESH_TLE = timedelta(days=3)  # a low orbit may be tens of km off by then, and 10 km is 50 nT
_PIECE_S = DAY_S / 2  # the Earth's pole and the field's date are held still for so long
_PIECE_SAMPLES = 10000  # ppigrf takes some kB for each


def tle_positions(
    tle: Path, gps_s: Floats, satellite: str | int | None = None
) -> tuple[Floats, timedelta]:
    """Return inertial positions, each by the set nearest its time, and the farthest that is."""
    sets = sorted(read_element_sets(tle, satellite), key=lambda found: found.epoch)
    epochs_s = np.array([frames.gps_seconds(found.epoch) for found in sets])
    position_m, farthest_s = np.empty((len(gps_s), 3)), 0.0
    for rows in _pieces(gps_s):
        nearest = np.searchsorted(0.5 * (epochs_s[:-1] + epochs_s[1:]), gps_s[rows])
        farthest_s = max(farthest_s, float(np.abs(gps_s[rows] - epochs_s[nearest]).max()))
        if farthest_s > TLE_LIFE.total_seconds():
            raise BadInputError(
                f"--tle: the nearest element set in {tle} is {farthest_s / DAY_S:.0f} days from "
                f"the samples around {utc_text(gps_s[rows[0]])}; give one of that date"
            )
        start = utc_of(gps_s[rows[0]])
        for place in np.unique(nearest):
            served = rows[nearest == place]
            days = frames.utc_days(start, gps_s[served] - gps_s[rows[0]])
            codes, teme_km, _ = sets[place].record().sgp4_array(np.full(len(days), erfa.DJ00), days)
            if codes.any():
                raise BadInputError(f"--tle: {tle}: {SGP4_ERRORS[codes.max()]}; give a nearer set")
            position_m[served] = 1e3 * teme_km @ frames.teme_to_inertial(start).T
    return position_m, timedelta(seconds=farthest_s)


def strength_nt(gps_s: Floats, position_inertial_m: Floats, model: str | None = None) -> Floats:
    found_nt = np.empty(len(gps_s))
    for rows in _pieces(gps_s):
        start = utc_of(gps_s[rows[0]])
        to_earth = frames.inertial_to_earth(start, gps_s[rows] - gps_s[rows[0]])
        position_earth_m = frames.turn(to_earth, position_inertial_m[rows])
        field_t = field_earth_t(position_earth_m, start, model)
        found_nt[rows] = 1e9 * np.linalg.norm(field_t, axis=1)
    return found_nt


def _pieces(gps_s: Floats) -> Iterator[NDArray[np.intp]]:
    first = 0
    while first < len(gps_s):
        end = min(int(np.searchsorted(gps_s, gps_s[first] + _PIECE_S)), first + _PIECE_SAMPLES)
        yield np.arange(first, end)
        first = end
