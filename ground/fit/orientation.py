"""The turn between the inertial frame (GCRF) and the Earth-fixed one (ITRF), to IAU 2006/2000A.

The measured pole and UT1 are brahe's, or those of an IERS file; ERFA makes the matrices, many at
a time. The tides' daily wobble of the pole, a few centimetres, is left out.
"""

from pathlib import Path

import erfa
import numpy as np
from scipy.interpolate import CubicSpline

from sim.arrays import Floats
from sim.environment.constants import DAY_S, EARTH_RATE_RAD_S, TT_MINUS_GPS_S
from sim.environment.frames import turn, turn_back
from sim.errors import BadInputError
from sim.textfile import CATALOGUE_BYTES, plain_copy
from sim.tracking.gps_time import GPS_EPOCH_MJD
from sim.tracking.library import load_brahe

from .library import read_with_brahe
from .timescales import day_of, leap_s, utc_mjd

_GPS_EPOCH_JD = erfa.DJM0 + GPS_EPOCH_MJD
_SLOW_STEP_S = 3 * 3600.0  # nutation's quickest large term takes two weeks


class Orientation:
    """With `measured` false, UT1 is UTC and the pole does not wander, as in the simulator."""

    def __init__(self, file: Path | None = None, measured: bool = True) -> None:
        provider = load_brahe().FileEOPProvider
        self._measured = measured
        self._source = "the bundled Earth orientation" if file is None else str(file)
        if file is None:
            self._table = provider.from_default_standard(True, "Hold")
        else:
            with plain_copy(file, CATALOGUE_BYTES) as copy:
                self._table = read_with_brahe(
                    lambda: provider.from_file(str(copy), True, "Hold"),
                    f"--eop: {file} is not an IERS file like finals2000A.all or EOP 20 C04",
                )

    def check(self, start_gps_s: float, end_gps_s: float) -> list[str]:
        """Refuse dates that the table lacks, and return a warning for those that it predicts."""
        if not self._measured:
            return []
        first, last = self._table.mjd_min(), self._table.mjd_max()
        if utc_mjd(start_gps_s) < first or utc_mjd(end_gps_s) > last:
            raise BadInputError(
                f"the data of {day_of(float(utc_mjd(start_gps_s)))} are not all within "
                f"{self._source}, {day_of(first)} to {day_of(last)}; give --eop a newer "
                "finals2000A.all from the IERS"
            )
        if utc_mjd(end_gps_s) > (measured := self._table.mjd_last_lod()):
            return [
                f"{self._source} is a prediction after {day_of(measured)}, which can turn the "
                "orbit by metres; --eop takes a newer file"
            ]
        return []

    def inertial_to_earth(self, gps_s: Floats) -> Floats:
        """Return a matrix for each time."""
        slow_s = slow_times(gps_s)
        x, y, s = CubicSpline(slow_s, erfa.xys06a(*tt_date(slow_s)), axis=1)(gps_s)
        ut1_minus_gps_s, pole_x, pole_y, dx, dy = self._parameters(gps_s)
        days, seconds = np.divmod(gps_s, DAY_S)
        angle = erfa.era00(_GPS_EPOCH_JD + days, (seconds + ut1_minus_gps_s) / DAY_S)
        wander = erfa.pom00(pole_x, pole_y, erfa.sp00(*tt_date(gps_s)))
        return np.asarray(erfa.c2tcio(erfa.c2ixys(x + dx, y + dy, s), angle, wander))

    def to_inertial(self, gps_s: Floats, position_earth_m: Floats) -> Floats:
        """Return the inertial states, position and velocity, of places fixed to the Earth."""
        matrices = self.inertial_to_earth(gps_s)
        position_m = turn_back(matrices, np.broadcast_to(position_earth_m, (len(gps_s), 3)))
        return np.hstack([position_m, np.cross(EARTH_RATE_RAD_S * matrices[:, 2], position_m)])

    def to_earth(self, gps_s: Floats, position_inertial_m: Floats) -> Floats:
        return turn(self.inertial_to_earth(gps_s), position_inertial_m)

    def _parameters(self, gps_s: Floats) -> list[Floats]:
        if not self._measured:
            return [-leap_s(gps_s), *np.zeros((4, len(gps_s)))]
        mjd = utc_mjd(gps_s)
        days = np.arange(np.floor(mjd.min()), np.floor(mjd.max()) + 2.0)
        inside = np.clip(days, self._table.mjd_min(), self._table.mjd_max())
        daily = np.array([self._table.get_eop(day) for day in inside])
        pole_x, pole_y, ut1_minus_utc_s, dx, dy, _ = daily.T
        # UT1 − UTC jumps at a leap second, so it is UT1 − GPS that is interpolated.
        ut1_minus_gps_s = ut1_minus_utc_s - leap_s((inside + 0.5 - GPS_EPOCH_MJD) * DAY_S)
        return [np.interp(mjd, days, one) for one in (ut1_minus_gps_s, pole_x, pole_y, dx, dy)]


def slow_times(gps_s: Floats) -> Floats:
    """Return times a few hours apart, through which a spline covers all of `gps_s`."""
    first, last = gps_s.min() // _SLOW_STEP_S, gps_s.max() // _SLOW_STEP_S
    return np.asarray(_SLOW_STEP_S * np.arange(first - 2, last + 4))


def tt_date(gps_s: Floats) -> tuple[float, Floats]:
    """Return the two parts of a Julian date in TT, for ERFA."""
    return _GPS_EPOCH_JD, (gps_s + TT_MINUS_GPS_S) / DAY_S
