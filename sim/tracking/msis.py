"""NRLMSISE-00 at one place at a time, driven by the 3-hourly history of ap.

The daily Ap would spread a storm that begins in the evening over the whole of its day.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pymsis

from ..arrays import Floats
from ..environment.constants import DAY_S
from .library import load_brahe

HISTORY_DAYS = 3  # the model looks back 57 hours
_A_DAY = 8  # values of ap
_MJD_ZERO = np.datetime64("1858-11-17", "s")
_BURST_SFU = 400.0  # a higher F10.7 was measured during a solar radio burst, which heats no air


class Day(NamedTuple):
    """The indices of one day in UTC. The flux is as observed, not adjusted to 1 AU."""

    f107_sfu: float
    f107_81_days_sfu: float  # centred on the day
    daily_ap: float
    ap: tuple[float, ...] = ()  # for each 3 hours; none if the air is steady


Days = Callable[[int], Day]  # by modified Julian date


@cache
def bundled_table() -> Any:
    return load_brahe().FileSpaceWeatherProvider.from_default_file()


@cache
def bundled_day(mjd: int) -> Day:
    table = bundled_table()
    flux_sfu = table.get_f107_observed(mjd), table.get_f107_obs_avg81(mjd)
    return Day(*flux_sfu, table.get_ap_daily(mjd), tuple(table.get_ap_all(mjd)))


class Thermosphere:
    def __init__(self, days: Days) -> None:
        self._brahe, self._days = load_brahe(), days
        self._inputs: dict[int, dict[str, Any]] = {}

    def density_kg_m3(self, utc_mjd: float, position_earth_m: Floats) -> float:
        brahe, second = self._brahe, round(utc_mjd * DAY_S)
        longitude_deg, latitude_deg, height_m = brahe.position_ecef_to_geodetic(
            position_earth_m, brahe.AngleFormat.DEGREES
        )
        if (interval := math.floor(_A_DAY * second / DAY_S)) not in self._inputs:
            self._inputs[interval] = self._inputs_in(interval)
        place = longitude_deg, latitude_deg, height_m / 1e3
        found = pymsis.calculate(_MJD_ZERO + second, *place, version=0, **self._inputs[interval])
        return float(found[0, pymsis.Variable.MASS_DENSITY])

    def ap(self, utc_mjd: float) -> float:
        day = self._days(math.floor(utc_mjd))
        return day.ap[int(utc_mjd % 1.0 * _A_DAY)] if day.ap else day.daily_ap

    def _inputs_in(self, interval: int) -> dict[str, Any]:
        """Return every index, or pymsis would download them. Intervals count 3 hours from MJD 0."""
        today, eve = (self._days(interval // _A_DAY - back) for back in (0, 1))
        flux_sfu = eve.f107_sfu if eve.f107_sfu < _BURST_SFU else eve.f107_81_days_sfu
        inputs = {"f107s": flux_sfu, "f107as": today.f107_81_days_sfu}
        if not today.ap:
            return inputs | {"aps": [[today.daily_ap] * 7]}
        ap = [self.ap((interval - back) / _A_DAY) for back in range(20)]
        history = [today.daily_ap, *ap[:4], np.mean(ap[4:12]), np.mean(ap[12:])]
        return inputs | {"aps": [history], "geomagnetic_activity": -1}
