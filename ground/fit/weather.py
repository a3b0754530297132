"""The solar and geomagnetic indices that drive NRLMSISE-00: bundled, from a file, or steady."""

import math
from bisect import bisect_right
from collections.abc import Collection
from pathlib import Path

import numpy as np

from sim.errors import BadInputError, within
from sim.tracking.msis import HISTORY_DAYS, Day, Days, Thermosphere, bundled_day, bundled_table

from ..dynamics.solar_activity import steady_sfu
from .timescales import day_of, utc_mjd
from .weather_file import read_space_weather

_CURE = "give --space-weather a newer SW-All.csv from CelesTrak, or steady --solar and --ap"


class Weather:
    def __init__(
        self, file: Path | None = None, solar: str | float | None = None, ap: float | None = None
    ) -> None:
        self.is_steady = solar is not None or ap is not None
        self._observed: Collection[int] = ()
        days: Days
        if self.is_steady:
            if file is not None or solar is None or ap is None:
                raise BadInputError("give --solar and --ap together, and without --space-weather")
            if (f107_sfu := steady_sfu(solar, 0.0)) is None:
                raise BadInputError("--solar: a cycle is a forecast; give a fit a steady flux")
            ap = within("--ap", ap, 0.0, 400.0)
            self.source = f"steady F10.7 = {f107_sfu:g} and Ap = {ap:g}"
            days = _nearest_before({0: Day(f107_sfu, f107_sfu, ap)})
        elif file is None:
            self.source, days, table = "the bundled space weather", bundled_day, bundled_table()
            self._observed = range(int(table.mjd_min()), int(table.mjd_last_observed()) + 1)
        else:
            listed, self._observed = read_space_weather(Path(file))
            self.source, days = str(file), _nearest_before(listed)
        self.thermosphere = Thermosphere(days)

    def ap_range(self, start_gps_s: float, end_gps_s: float) -> float:
        """Return by how much the 3-hourly ap changes between two times."""
        hours = np.arange(start_gps_s + 1800.0, end_gps_s, 3600.0)
        ap = [self.thermosphere.ap(mjd) for mjd in utc_mjd(hours).tolist()]
        return float(np.ptp(ap)) if ap else 0.0

    def check(self, start_gps_s: float, end_gps_s: float) -> None:
        """Refuse dates without observed indices: η against a forecast would measure its error."""
        if self.is_steady:
            return
        first, last = min(self._observed) + HISTORY_DAYS, max(self._observed)
        start, end = float(utc_mjd(start_gps_s)), float(utc_mjd(end_gps_s))
        span = f"the data run from {day_of(start)} to {day_of(end)}, but {self.source} has"
        if start < first or end > last + 1:
            covered = f"only for {day_of(first)} to {day_of(last)}" * (first <= last)
            cure = _CURE if start >= first else _CURE.replace("newer", "longer")
            raise BadInputError(
                f"{span} observations, with the {HISTORY_DAYS} days of history that the model "
                f"needs, {covered or 'for no day'}; {cure}"
            )
        for mjd in range(math.floor(start) - HISTORY_DAYS, math.ceil(end)):
            if mjd not in self._observed:
                raise BadInputError(
                    f"{span} no observed indices for {day_of(mjd)}, which the model needs; "
                    "fetch the file again"
                )


def _nearest_before(days: dict[int, Day]) -> Days:
    """A prediction beyond the last day holds that day's indices."""
    listed = sorted(days)
    return lambda mjd: days[listed[max(bisect_right(listed, mjd) - 1, 0)]]
