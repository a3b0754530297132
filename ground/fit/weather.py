"""The solar and geomagnetic indices that drive NRLMSISE-00: bundled, from a file, or steady."""

from pathlib import Path

from sim.errors import BadInputError, within
from sim.textfile import CATALOGUE_BYTES, plain_copy
from sim.tracking.library import load_brahe

from ..dynamics.solar_activity import steady_sfu
from .library import read_with_brahe
from .timescales import day_of, utc_mjd

_HISTORY_DAYS = 3  # brahe looks back 57 hours
_CURE = "give --space-weather a newer SW-All.txt from CelesTrak, or steady --solar and --ap"


class Weather:
    def __init__(
        self, file: Path | None = None, solar: str | float | None = None, ap: float | None = None
    ) -> None:
        brahe = load_brahe()
        self.is_steady = solar is not None or ap is not None
        if self.is_steady:
            if file is not None or solar is None or ap is None:
                raise BadInputError("give --solar and --ap together, and without --space-weather")
            if (f107_sfu := steady_sfu(solar, 0.0)) is None:
                raise BadInputError("--solar: a cycle is a forecast; give a fit a steady flux")
            ap = within("--ap", ap, 0.0, 400.0)
            self.source = f"steady F10.7 = {f107_sfu:g} and Ap = {ap:g}"
            steady = brahe.StaticSpaceWeatherProvider
            self._table = steady.from_values(0.0, ap, f107_sfu, f107_sfu, 0)
        elif file is None:
            self.source = "the bundled space weather"
            self._table = brahe.FileSpaceWeatherProvider.from_default_file()
        else:
            self.source = str(file)
            with plain_copy(file, CATALOGUE_BYTES) as copy:
                self._table = read_with_brahe(
                    lambda: brahe.FileSpaceWeatherProvider.from_file(str(copy), "Hold"),
                    f"--space-weather: {file} is not in the format of CelesTrak's SW-All.txt",
                )

    def check(self, start_gps_s: float, end_gps_s: float) -> None:
        """Refuse dates without observed indices: η against a forecast would measure its error."""
        if self.is_steady:
            return
        first, last = self._table.mjd_min() + _HISTORY_DAYS, self._table.mjd_last_observed()
        start, end = float(utc_mjd(start_gps_s)), float(utc_mjd(end_gps_s))
        if start < first or end > last + 1:
            raise BadInputError(
                f"the data run from {day_of(start)} to {day_of(end)}, but {self.source} has "
                f"observations only for {day_of(first)} to {day_of(last)}; {_CURE}"
            )

    def install(self) -> None:
        """Make these the indices that brahe's density uses; it has one set for the process."""
        brahe = load_brahe()
        brahe.set_global_space_weather_provider(self._table)
        if not brahe.get_global_eop_initialization():  # it wants UT1, though UTC would do
            brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())
