"""Cd·S from a table over height, angle of attack and sideslip, and the attitude that was flown."""

import math
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from sim.arrays import Floats
from sim.errors import BadInputError

from ..columns.header import Naming
from ..timed_csv import read_rows, read_timed_csv
from .timescales import utc_stamp
from .trajectory import STEP_S

_ANGLES = ("attack_deg", "sideslip_deg")
_COLUMNS = ("altitude_km", *_ANGLES, "cd_area_m2")
_LONGEST_GAP_S = 600.0
_LARGEST_M2 = 1e5


class DragTable:
    """Linear between entries. Beyond the table's heights, the nearest holds."""

    def __init__(self, table: Path, attitude: Path, columns: str | None = None) -> None:
        self._axes, self._areas_m2 = _read_grid(table)
        self._files = table, attitude
        self._flown = read_timed_csv(
            attitude, _ANGLES, naming=Naming(columns, "--attitude-columns")
        )

    def check(self, gps_s: Floats) -> list[str]:
        """Refuse times that have no attitude, and attitudes that have no entry. Return warnings."""
        table, attitude = self._files
        known_s = self._flown.gps_s
        spans_s = np.diff(known_s, prepend=-np.inf, append=np.inf)[np.searchsorted(known_s, gps_s)]
        after = np.minimum(np.searchsorted(known_s, gps_s - STEP_S), len(known_s) - 1)
        lacking = (spans_s > _LONGEST_GAP_S) & (np.abs(known_s[after] - gps_s) > STEP_S)
        if lacking.any():
            raise BadInputError(
                f"{attitude} has no attitude near {utc_stamp(gps_s[lacking][0])}; it needs a row "
                f"at least every {_LONGEST_GAP_S / 60:g} minutes"
            )
        for name, axis, flown in zip(_ANGLES, self._axes[1:], self._angles(gps_s), strict=True):
            if len(axis) > 1 and (outside := (flown < axis[0]) | (flown > axis[-1])).any():
                raise BadInputError(
                    f"{name} is {flown[outside][0]:g} at {utc_stamp(gps_s[outside][0])}, but "
                    f"{table} covers {axis[0]:g} to {axis[-1]:g}; extend it"
                )
        return list(self._flown.warnings)

    def __call__(self, gps_s: Floats) -> tuple[Floats, Floats]:
        heights_km, *axes = self._axes
        flown = [np.clip(a, x[0], x[-1]) for a, x in zip(self._angles(gps_s), axes, strict=True)]
        look_up = RegularGridInterpolator(tuple(axes), np.moveaxis(self._areas_m2, 0, -1))
        return 1e3 * heights_km, np.asarray(look_up(np.column_stack(flown)), dtype=float)

    def _angles(self, gps_s: Floats) -> list[Floats]:
        """Between two rows, an angle goes the short way round."""
        known_s, found = self._flown.gps_s, []
        for axis, column in zip(self._axes[1:], self._flown.values.T, strict=True):
            angle = np.interp(gps_s, known_s, np.unwrap(column, period=360.0))
            found.append(angle - 360.0 * np.round((angle - 0.5 * (axis[0] + axis[-1])) / 360.0))
        return found


def _read_grid(path: Path) -> tuple[list[Floats], Floats]:
    _, rows = read_rows(path, _COLUMNS)
    if not rows:
        raise BadInputError(f"{path} has no rows under its header")
    for number, row in rows:
        if not (math.isfinite(sum(row)) and 0.0 < row[-1] < _LARGEST_M2):
            raise BadInputError(
                f"{path}, line {number}: give a number like 1.5 under each name, with a "
                "cd_area_m2 above zero"
            )
    table = np.array(sorted(row for _, row in rows))
    axes = [np.unique(column) for column in table.T[:3]]
    shape = [len(axis) for axis in axes]
    if not math.prod(shape) == len(table) == len(np.unique(table[:, :3], axis=0)):
        raise BadInputError(
            f"{path} needs one row for each of its {shape[0]} × {shape[1]} × {shape[2]} "
            "combinations of altitude, attack and sideslip"
        )
    return axes, table[:, 3].reshape(shape)
