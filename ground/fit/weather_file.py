"""Read CelesTrak's space weather, as CSV (SW-All.csv) or in fixed columns (SW-All.txt)."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from sim.dates import parse_date
from sim.errors import BadInputError
from sim.textfile import CATALOGUE_BYTES, read_text
from sim.tracking.msis import Day

from ..columns.header import NoHeaderError
from ..csvfile import CsvFile
from .timescales import day_of

_NAMES = ("f10.7_obs", "f10.7_obs_center81", "ap_avg", *(f"ap{n}" for n in range(1, 9)))
_COLUMNS = ((112, 118), (118, 124), *((at, at + 4) for at in (78, *range(46, 78, 4))))  # likewise
_KIND = "f10.7_data_type"
_IS_OBSERVED = {"OBS": True, "INT": True, "PRD": False, "PRM": False}  # INT fills a gap in the flux
_FLUX_SFU, _MOST_AP = (40.0, 2000.0), 400.0

_Row = tuple[int, date, Sequence[float | None], bool]  # line, day, values, whether it is observed


def read_space_weather(path: Path) -> tuple[dict[int, Day], set[int]]:
    """Return the days by their MJD, and which are observed.

    A row that lacks a value, as the monthly forecasts do, gives no day. `Weather.check` refuses
    a fit that needs it.
    """
    days: dict[int, Day] = {}
    observed = set()
    text = read_text(path, CATALOGUE_BYTES)
    read = _fixed_rows if "BEGIN OBSERVED" in text.upper() else _csv_rows
    for line, when, cells, is_observed in read(text, path):
        values = [value for value in cells if value is not None and value >= 0.0]
        if len(values) < len(_NAMES):
            continue
        mjd, day = (when - day_of(0)).days, Day(values[0], values[1], values[2], tuple(values[3:]))
        if max(values[2:]) > _MOST_AP or not all(_FLUX_SFU[0] < f < _FLUX_SFU[1] for f in day[:2]):
            raise _fault(path, line, "its F10.7 or ap is beyond any that has been measured")
        if mjd in observed and is_observed and days[mjd] != day:
            raise _fault(path, line, f"{when} comes a second time, with other indices; keep one")
        if mjd not in observed:  # in files that were joined, an observation overrules a forecast
            days[mjd] = day
        if is_observed:
            observed.add(mjd)
    if not observed:
        raise BadInputError(f"--space-weather: {path} has no day with observed indices")
    return days, observed


def _csv_rows(text: str, path: Path) -> Iterator[_Row]:
    try:
        file = CsvFile(text, f"--space-weather: {path}", [("date", _KIND, *_NAMES)])
    except NoHeaderError:
        raise BadInputError(
            f"--space-weather: {path} is neither CelesTrak's SW-All.txt nor its SW-All.csv, whose "
            f"header has {', '.join(('date', _KIND, *_NAMES)).upper()}"
        ) from None
    for line, cells in file.rows():
        row = {name: "".join(cells[at : at + 1]) for name, at in file.places.items()}
        try:
            when = parse_date(row["date"]).date()
        except ValueError as error:
            raise file.fault(line, f"write {row['date'][:40]!r} like 2027-01-31; {error}") from None
        if (kind := row[_KIND].upper()) and kind not in _IS_OBSERVED:
            raise file.fault(line, f"{_KIND.upper()} must be one of {', '.join(_IS_OBSERVED)}")
        values = [file.number(row[name], line) for name in _NAMES]
        yield line, when, values, _IS_OBSERVED.get(kind, False)


def _fixed_rows(text: str, path: Path) -> Iterator[_Row]:
    section = ""
    for line, row in enumerate(map(str.strip, text.upper().split("\n")), 1):
        if row.startswith(("BEGIN ", "END ")):
            section = row.split()[1] if row.startswith("BEGIN") else ""
        elif section and row and not row.startswith("#"):
            cells = [row[start:end].strip() if len(row) >= end else "" for start, end in _COLUMNS]
            try:
                when = date(int(row[:4]), int(row[4:7]), int(row[7:10]))
                values = [float(cell) if cell else None for cell in cells]
            except ValueError:
                raise _fault(path, line, "it is not in the columns of SW-All.txt") from None
            yield line, when, values, section == "OBSERVED"


def _fault(path: Path, line: int, what: str) -> BadInputError:
    return BadInputError(f"--space-weather: {path}, line {line}: {what}")
