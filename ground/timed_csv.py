"""Read a CSV of numbers, most often against time, and account for every row that is left out."""

import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sim.arrays import Floats
from sim.environment.constants import GPS_EPOCH, YEAR_S
from sim.errors import BadInputError
from sim.textfile import RECORDED_BYTES, read_text

from .columns.clock import WEEK, YEARS
from .columns.header import Naming
from .columns.quantities import is_inertial, quantity
from .csvfile import CsvFile
from .times import utc_of, utc_text

# A clock that was not set counts from 1970, 1980 or 2000.
_UNSET_BEFORE_GPS_S = (datetime(2001, 1, 1, tzinfo=UTC) - GPS_EPOCH).total_seconds()
_STRAY_SHARE = 0.05  # so few rows, a year from all the others, have wrong times
_FEWEST_ROUNDED = 8  # fewer values could all be round by chance
_COARSE_S = 10.0  # times so far apart, with most rows sharing one, have been rounded


@dataclass(frozen=True)
class TimedTable:
    """Rows in order of time, each once."""

    names: tuple[str, ...]
    gps_s: Floats
    values: Floats  # a column for each name
    skipped: int  # rows that lack a value, have a wrong time or repeat another
    units: tuple[str, ...]  # those that the values were converted from; empty if none was stated
    warnings: tuple[str, ...]  # the caller must pass these on
    is_inertial: bool = False  # by the headings of the values


def read_timed_csv(path: Path, *choices: Sequence[str], naming: Naming | None = None) -> TimedTable:
    """Read `time` and the set of columns that the file best fits. Others are ignored."""
    file = _opened(path, [("time", *names) for names in choices], naming)
    names, numbers = tuple(file.choice[1:]), array("d")
    for line, row in number_rows(file):
        numbers.extend(row)
        numbers.append(line)
    found = np.frombuffer(numbers).reshape(-1, len(file.choice) + 1)
    table, lines = found[:, :-1], found[:, -1]
    rows = np.arange(len(table))
    causes: list[str] = []

    def keep(is_good: NDArray[np.bool_], cause: str) -> None:
        nonlocal rows
        if len(bad := rows[~is_good]):
            first = f"{'from ' * (len(bad) > 1)}line {lines[bad.min()]:.0f}"
            causes.append(f"{len(bad):,} {cause} ({first})")
            rows = rows[is_good]

    keep(np.asarray(np.isfinite(table).all(axis=1)), "with a missing value")
    if not len(rows):
        raise BadInputError(f"{path} has no row with {', '.join(names)} under its header")
    if (table[rows, 0] < 0.0).all():
        cure = (naming or Naming(flag="")).advice(f"mjd=NUMBER, unix_ms=NUMBER or {WEEK}=2063")
        raise file.fault(
            int(lines[rows[-1]]),
            f"neither this time nor any other is {YEARS}; in the header, name the count and its "
            f"unit, with a full GPS week for seconds of the week{cure}",
        )
    if (np.diff(table[rows, 0]) <= 0.0).any():
        rows = rows[np.lexsort(table[rows].T[::-1])]
    keep(_is_set(table[rows, 0]), "timed by a clock that was not set, or a year from the rest")
    _check_digits(table[rows, 1:], file)
    keep(np.append(True, (table[rows[1:]] != table[rows[:-1]]).any(axis=1)), "repeating another")
    _check_seconds(table[rows, 0], file)
    if skipped := len(table) - len(rows):
        were = "was" if skipped == 1 else "were"
        file.warn(f"{skipped:,} of {len(table):,} rows {were} skipped: {'; '.join(causes)}")
    units = tuple(map(file.unit, names))
    inertial = all(is_inertial(file.headings[file.places[name]]) for name in names)
    return TimedTable(
        names, table[rows, 0], table[rows, 1:], skipped, units, tuple(file.warnings), inertial
    )


def read_rows(
    path: Path, *choices: Sequence[str]
) -> tuple[Sequence[str], list[tuple[int, list[float]]]]:
    """Return the set of columns found, and its `number_rows`, of which none may be left out."""
    file = _opened(path, choices, None)
    if file.warnings:
        raise BadInputError(f"{file.warnings[0]}; put the header first")
    return file.choice, list(number_rows(file))


def number_rows(file: CsvFile) -> Iterator[tuple[int, list[float]]]:
    """Yield each row after its line. A missing value is NaN.

    A row that is short of cells may have lost any part of itself, so all its values are missing.
    """
    readers = [file.reader(name) for name in file.choice]
    for number, (line, cells) in enumerate(file.rows()):
        values: Sequence[float | None] = [None] * len(readers)
        if len(cells) == len(file.headings):
            values = [read(cells, line) for read in readers]
        elif number == 0:
            raise file.fault(
                line,
                f"it has {len(cells)} values, but the header has {len(file.headings)} names; put "
                "quotes round a name that holds the separator, and save the file as UTF-8",
            )
        yield line, [math.nan if value is None else value for value in values]


def _opened(path: Path, choices: Sequence[Sequence[str]], naming: Naming | None) -> CsvFile:
    return CsvFile(read_text(path, RECORDED_BYTES), str(path), choices, naming)


def _is_set(gps_s: Floats) -> NDArray[np.bool_]:
    """Judge rising times by their groups, between which there is over a year."""
    is_set = gps_s >= 0.0
    groups = np.cumsum(np.diff(gps_s, prepend=gps_s[0]) > YEAR_S)
    sizes = np.bincount(groups, is_set)
    is_set &= sizes[groups] >= _STRAY_SHARE * sizes.max()
    latest = groups[is_set][-1]
    return np.asarray(is_set & ((gps_s >= _UNSET_BEFORE_GPS_S) | (groups == latest)))


def _check_digits(values: Floats, file: CsvFile) -> None:
    """A spreadsheet saves numbers as it shows them, which for long ones is like 2.25E+09."""
    name = file.choice[1]
    step, large = quantity(name).rounded, values[values.any(axis=1)]
    if step and len(large) >= _FEWEST_ROUNDED and not np.round(large % step, 3).any():
        shown = np.format_float_scientific(large[0, 0], precision=8, trim="-").upper()
        raise file.header_fault(
            f"every {name} is rounded, like {shown}, as a spreadsheet saves what it shows; go "
            "back to the original file, or give that column a number format with all its digits"
        )


def _check_seconds(gps_s: Floats, file: CsvFile) -> None:
    """It does so with times too, by default to the minute."""
    times, counts = np.unique(gps_s, return_counts=True)
    if len(times) == len(gps_s):
        return
    if not any(utc_of(time).second for time in times):
        raise file.header_fault(
            "its times have no seconds, so rows share them; in a spreadsheet, give that column "
            "the format yyyy-mm-dd hh:mm:ss, or all its digits, before saving"
        )
    is_crowded = len(gps_s) >= max(2 * len(times), _FEWEST_ROUNDED)
    if is_crowded and (np.diff(times) >= _COARSE_S).all():
        raise file.header_fault(
            "its times are rounded, so most rows share them; in a spreadsheet, give that column a "
            "number format with all its digits before saving"
        )
    shared = counts > 1
    file.warn(
        f"{counts[shared].sum():,} rows share their times but not their values, the first at "
        f"{utc_text(times[shared][0])}"
    )
