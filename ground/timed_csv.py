"""Read a CSV of numbers, most often against UTC."""

import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sim.arrays import Floats
from sim.errors import BadInputError
from sim.textfile import RECORDED_BYTES, read_text

from .csvfile import CsvFile
from .times import logged_gps_s, utc_of


@dataclass(frozen=True)
class TimedTable:
    """Rows in order of time, each once."""

    names: tuple[str, ...]
    gps_s: Floats
    values: Floats  # a column for each name
    skipped: int  # rows that lack a value


def read_timed_csv(path: Path, *choices: Sequence[str]) -> TimedTable:
    """Read `time` and the first of these sets of columns that the file has. Others are ignored."""
    file = _opened(path, [("time", *names) for names in choices])
    names, numbers = tuple(file.choice[1:]), array("d")
    for _, row in number_rows(file):
        numbers.extend(row)
    found = np.frombuffer(numbers).reshape(-1, len(file.choice))
    table = whole = found[np.isfinite(found).all(axis=1)]
    if not len(whole):
        raise BadInputError(f"{path} has no row with {', '.join(names)} under its header")
    if (np.diff(table[:, 0]) <= 0.0).any():
        table = np.unique(table, axis=0)
        _check_seconds(table[:, 0], path)
    return TimedTable(names, table[:, 0], table[:, 1:], len(found) - len(whole))


def read_rows(
    path: Path, *choices: Sequence[str]
) -> tuple[Sequence[str], list[tuple[int, list[float]]]]:
    """Return the set of columns found, and its `number_rows`."""
    file = _opened(path, choices)
    return file.choice, list(number_rows(file))


def number_rows(file: CsvFile) -> Iterator[tuple[int, list[float]]]:
    """Yield each row after its line. A missing value is NaN, and a `time` is in GPS seconds.

    A row that is short of cells may have lost any part of itself, so all its values are missing.
    """

    def gps_s(text: str, line: int) -> float:
        try:
            return logged_gps_s(text, needs_time=True)
        except ValueError as error:
            cure = f"write the time {text[:40]!r} like 2027-01-31T12:00:00Z"
            raise file.fault(line, f"{cure}; {error}") from None

    columns = [
        (gps_s if name == "time" else file.number, file.headings.index(name))
        for name in file.choice
    ]
    for number, (line, cells) in enumerate(file.rows()):
        values: Sequence[float | None] = [None] * len(columns)
        if len(cells) == len(file.headings):
            values = [read(cells[place], line) for read, place in columns]
        elif number == 0:
            raise file.fault(
                line,
                f"it has {len(cells)} values, but the header has {len(file.headings)} names; put "
                "quotes round a name that holds the separator, and save the file as UTF-8",
            )
        yield line, [math.nan if value is None else value for value in values]


def _opened(path: Path, choices: Sequence[Sequence[str]]) -> CsvFile:
    return CsvFile(read_text(path, RECORDED_BYTES), str(path), choices)


def _check_seconds(gps_s: Floats, path: Path) -> None:
    """A spreadsheet saves times as it shows them, which by default is to the minute."""
    times = np.unique(gps_s)
    if len(times) < len(gps_s) and not any(utc_of(time).second for time in times):
        raise BadInputError(
            f"{path}: its times have no seconds, so rows share them; in a spreadsheet, give that "
            "column the format yyyy-mm-dd hh:mm:ss before saving"
        )
