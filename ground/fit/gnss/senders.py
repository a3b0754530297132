"""Where each GPS satellite was when it sent a signal, and how far its clock was off."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sim.arrays import Floats
from sim.environment.constants import LIGHT_M_S
from sim.errors import BadInputError

from ..sp3 import read_sp3
from ..timescales import utc_stamp

_POINTS = 10  # of Lagrange's polynomial: millimetres between the IGS's quarter hours
_LONGEST_STEP_S = 1800.0
_OVERHANG_S = 1.0  # a signal heard at the table's first time left before it
_NUDGE_S = 0.5


@dataclass(frozen=True)
class GpsOrbits:
    """Arrays run over times, then satellites, with NaN where a value is unknown or unfit."""

    names: tuple[str, ...]
    gps_s: Floats
    position_earth_m: Floats
    clock_s: Floats

    def check_cover(self, gps_s: Floats) -> None:
        """Refuse times outside the table, or in a hole of it."""
        after = np.searchsorted(self.gps_s, gps_s - _OVERHANG_S)
        before = np.searchsorted(self.gps_s, gps_s + _OVERHANG_S, "right") - 1
        padded_s = np.append(self.gps_s, np.inf)
        bare = (before < 0) | (padded_s[after] - self.gps_s[before] > _LONGEST_STEP_S)
        if bare.any():
            raise BadInputError(
                f"the GPS orbits do not cover the observations from {utc_stamp(gps_s[bare][0])} "
                f"to {utc_stamp(gps_s[bare][-1])}; give --gps-orbits once for each day's SP3 file"
            )

    def sender(self, name: str, gps_s: Floats, code_m: Floats) -> tuple[Floats, Floats]:
        """Return the position at sending, in the Earth's axes of then, and the clock's error in m.

        The receiver's clock is in both its reading `gps_s` and the code, so it cancels.
        """
        if name not in self.names:
            return np.full((len(gps_s), 3), np.nan), np.full(len(gps_s), np.nan)
        column, table_s = self.names.index(name), self.gps_s - self.gps_s[0]
        read_s = gps_s - self.gps_s[0] - code_m / LIGHT_M_S
        clock_s = np.interp(read_s, table_s, self.clock_s[:, column])
        table_m = self.position_earth_m[:, column]
        position_m = _lagrange(table_s, table_m, read_s - clock_s)
        later_m = _lagrange(table_s, table_m, read_s - clock_s + _NUDGE_S)
        # Relativity's term is −2 r·v / c², and 2 r·v is the rate of r² in any axes.
        rate_m2_s = np.sum(later_m**2 - position_m**2, axis=1) / _NUDGE_S
        return position_m, LIGHT_M_S * clock_s - rate_m2_s / LIGHT_M_S


def read_gps_orbits(paths: Sequence[Path]) -> GpsOrbits:
    """Join the GPS satellites of SP3 files. Where files overlap, the later one counts."""
    if not paths:
        raise BadInputError("RINEX needs the GPS orbits and clocks: give --gps-orbits FILE.sp3")
    files = [read_sp3(path) for path in paths]
    names = sorted({name for file in files for name in file.tracks if name[0] == "G"})
    gps_s = np.unique(np.concatenate([file.gps_s for file in files]))
    table = np.full((len(gps_s), len(names), 4), np.nan)
    for path, file in zip(paths, files, strict=True):
        tracks = {name: track for name, track in file.tracks.items() if name in names}
        if not any(np.isfinite(track.clock_s).any() for track in tracks.values()):
            raise BadInputError(f"--gps-orbits: {path} has no GPS satellite with a clock")
        if not file.is_whole:
            raise BadInputError(f"--gps-orbits: {path} is cut short, with no EOF; fetch it again")
        for name, track in tracks.items():
            values = np.column_stack([track.position_earth_m, track.clock_s])
            values[track.manoeuvred] = np.nan
            table[np.searchsorted(gps_s, file.gps_s), names.index(name)] = values
    if len(gps_s) < _POINTS:
        raise BadInputError(f"--gps-orbits has {len(gps_s)} epochs, and needs at least {_POINTS}")
    return GpsOrbits(tuple(names), gps_s, table[..., :3], table[..., 3])


def _lagrange(table_s: Floats, table_m: Floats, t_s: Floats) -> Floats:
    """The result is NaN if a value or a time is missing from the points around it."""
    windows_s = np.lib.stride_tricks.sliding_window_view(table_s, _POINTS)
    apart_s = windows_s[:, :, None] - windows_s[:, None, :] + np.eye(_POINTS)
    scales = 1.0 / apart_s.prod(axis=2)
    scales[np.diff(windows_s).max(axis=1) > _LONGEST_STEP_S] = np.nan
    first = np.clip(np.searchsorted(table_s, t_s) - _POINTS // 2, 0, len(windows_s) - 1)
    away_s = t_s[:, None] - windows_s[first]
    away_s[away_s == 0.0] = 1e-12
    weights = scales[first] * away_s.prod(axis=1, keepdims=True) / away_s
    points_m = table_m[first[:, None] + np.arange(_POINTS)]
    return np.asarray(np.einsum("np,npi->ni", weights, points_m))
