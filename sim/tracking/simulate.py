"""Fly a case and track it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC

import numpy as np

from ..arrays import Floats
from ..environment.frames import gps_seconds
from ..errors import BadInputError
from . import formats
from .case import QUIET_DAY, STORM_DAY, Case
from .constellation import Constellation, nominal
from .gps_time import gps_calendar
from .receiver import Observations, fixes_earth_m, observe
from .signals import SPLINE_DEGREE
from .truth import Truth, fly

_SATELLITE = "L01"
_TABLE_MARGIN_S = 3600  # interpolation is poor in a table's first hour


@dataclass(frozen=True)
class Tracking:
    truth: Truth
    fixes_earth_m: Floats
    observations: Observations
    gps: Constellation

    def files(self) -> dict[str, str]:
        """Return the text of each file by its name."""
        gps, gps_s = self.gps, self.truth.gps_s
        no_clock_s = np.full((len(gps_s), 1), np.nan)
        fixes_m = self.fixes_earth_m[:, None]
        return {
            "positions.sp3": formats.sp3_text((_SATELLITE,), gps_s, fixes_m, no_clock_s),
            "receiver.rnx": formats.rinex_text(self.observations),
            "gps.sp3": formats.sp3_text(gps.names, gps.gps_s, gps.position_earth_m, gps.clock_s),
            "truth.csv": formats.truth_text(self.truth),
        }


def simulate(
    case: Case,
    gps: Constellation | None = None,
    progress: Callable[[int], None] = lambda flown_s: None,
) -> Tracking:
    """With `gps` in place of the nominal constellation, the default start is an hour into it."""
    start_gps_s = _start_gps_s(case, gps)
    end_gps_s = start_gps_s + 3600.0 * case.hours
    if gps is None:
        gps = nominal(start_gps_s, end_gps_s, case.seed)
    elif len(gps.gps_s) <= SPLINE_DEGREE:
        raise BadInputError(f"--gps-orbits needs at least {SPLINE_DEGREE + 1} epochs")
    elif start_gps_s < gps.gps_s[0] or end_gps_s > gps.gps_s[-1]:
        first, last = (gps_calendar(s).isoformat() for s in gps.gps_s[[0, -1]])
        raise BadInputError(
            f"--gps-orbits covers only {first} to {last}, GPS time; change --start or --hours"
        )
    truth = fly(case, start_gps_s, progress)
    return Tracking(truth, fixes_earth_m(truth, case.seed), observe(truth, gps, case.seed), gps)


def _start_gps_s(case: Case, gps: Constellation | None) -> int:
    if case.start is None and gps is not None:
        return int(gps.gps_s[0]) + _TABLE_MARGIN_S
    start = case.start or (STORM_DAY if case.storm else QUIET_DAY)
    try:
        return gps_seconds(start.replace(tzinfo=start.tzinfo or UTC).astimezone(UTC))
    except OverflowError:
        raise BadInputError("--start is outside the calendar") from None
