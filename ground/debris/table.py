"""The CSV of strikes and exposure, which `simulate` writes and a person can type."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from flight.interface import DUST_LINES
from sim.environment.debris import toward_orbit
from sim.errors import BadInputError
from sim.textfile import RECORDED_BYTES, UNREADABLE, read_text

from ..columns.clock import TIMES, YEARS
from ..columns.header import Naming, NoHeaderError, is_name
from ..columns.quantities import narrow
from ..csvfile import CsvFile
from ..export.csv import rows_text
from .facing import facing
from .logs import SPAN, STRIKE, Log
from .wear import lines_of

_NEEDED = ("kind", "satellite", "face", "time")
_TEXTS = ("kind", "satellite", "face")
_ESCAPED = re.compile(r"^'(?= *[-=+@])")  # as `rows_text` keeps a spreadsheet from running it


def _name(text: str) -> str:
    if UNREADABLE in text:
        raise ValueError("it has a letter that cannot be read; save the file as UTF-8")
    return _ESCAPED.sub("", unicodedata.normalize("NFC", text))


def _face(text: str) -> str:
    """A spreadsheet takes +x for a formula, so x will do."""
    name = _name(text).lower()
    return f"+{name}" if name in ("x", "y", "z") else name


class _Row(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    satellite: Annotated[str, BeforeValidator(_name)]
    face: Annotated[str, BeforeValidator(_face)]
    time: int


class _Exposure(_Row):
    until: int
    area_m2: float = Field(ge=0.0, le=1e4)
    off_flow_deg: float = Field(ge=-360.0, le=360.0)
    altitude_km: float | None = Field(None, ge=100.0, le=1e5)

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.until < self.time:
            raise ValueError("until is before time; swap them")
        return self


class _Strike(_Row):
    size_um: float = Field(ge=50.0, le=1e5)
    first_line: int | None = Field(None, ge=0)
    place_deg: float | None = Field(None, ge=-360.0, le=360.0)

    @model_validator(mode="after")
    def _fits_the_film(self) -> Self:
        first = self.first_line
        if first is not None and first + int(lines_of(np.array(self.size_um))) > DUST_LINES:
            raise ValueError(f"first_line and size_um run past line {DUST_LINES - 1}, the last")
        return self


_KINDS: dict[str, type[_Exposure | _Strike]] = {"exposure": _Exposure, "strike": _Strike}
_COLUMNS = tuple(dict.fromkeys(["kind", *_Exposure.model_fields, *_Strike.model_fields]))


def table_text(rows: Iterable[dict[str, Any]]) -> str:
    return rows_text([_COLUMNS, *([row.get(name, "") for name in _COLUMNS] for row in rows)])


def read_table(path: Path, columns: str | None = None) -> tuple[list[Log], list[str]]:
    """Return a log for each face, and warnings."""
    file = _opened(path, columns)
    faces: dict[tuple[str, str], list[_Exposure | _Strike]] = defaultdict(list)
    for row in _rows(file):
        faces[row.satellite.casefold(), row.face].append(row)
    return [_log(rows, str(path)) for rows in faces.values()], file.warnings


def _log(rows: list[_Exposure | _Strike], source: str) -> Log:
    satellite, face = rows[0].satellite, rows[0].face
    watched = sorted((r for r in rows if isinstance(r, _Exposure)), key=lambda row: row.time)
    spans = np.array([(r.time, r.until, r.area_m2, r.off_flow_deg) for r in watched], SPAN)
    spans["facing"] = facing(toward_orbit(np.radians(spans["facing"]), 0.0))
    spans = spans[(spans["end_gps_s"] > spans["start_gps_s"]) & (spans["area_m2"] > 0.0)]
    if (spans["start_gps_s"][1:] < spans["end_gps_s"][:-1]).any():
        raise BadInputError(
            f"{source}: two exposure rows of {satellite[:40]!r}, face {face[:40]!r}, overlap in "
            "time; shorten one, or give each satellite its own name"
        )
    struck = [
        (r.time, r.size_um, _or_nan(r.first_line), math.radians(_or_nan(r.place_deg)))
        for r in rows
        if isinstance(r, _Strike)
    ]
    altitudes_km = tuple(row.altitude_km for row in watched if row.altitude_km is not None)
    return Log(satellite, face, spans, np.array(struck, STRIKE), altitudes_km)


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def _opened(path: Path, columns: str | None) -> CsvFile:
    optional = [name for name in (*_COLUMNS, "note") if name not in _NEEDED]
    text = read_text(path, RECORDED_BYTES)
    try:
        file = CsvFile(text, str(path), [_NEEDED], Naming(columns), optional)
    except NoHeaderError as error:
        raise BadInputError(
            f"{path} is neither an archive nor a CSV of strikes, whose header is "
            f"{','.join(_COLUMNS)}{error.hint}"
        ) from None
    # An unknown column is refused, since it may be an optional one misspelt.
    for place, heading in enumerate(file.headings):
        if heading and place not in file.places.values() and not is_name(heading, ["note"]):
            raise file.header_fault(
                f"{heading[:40]!r} is not one of the columns {', '.join(_COLUMNS)}, note; name it "
                f"with --columns NAME={place + 1}, or leave it out with --columns=-={place + 1}"
            )
    return file


def _rows(file: CsvFile) -> Iterator[_Exposure | _Strike]:
    """Two strikes can be alike in time and size. With one note, or one first line, they are one."""
    seen: set[tuple[_Strike, str]] = set()
    copies, alike = list[int](), list[int]()
    # A doubtful number is known only at the end, and should not be blamed for its size before.
    for line, cells, values in list(_filled(file)):
        row, note = _checked(cells, values, partial(file.fault, line)), cells.get("note", "")
        if isinstance(row, _Strike):
            strike = row.model_copy(update={"satellite": row.satellite.casefold()})
            if (strike, "") in seen:
                if row.first_line is not None or (note and (strike, note) in seen):
                    copies.append(line)
                    continue
                alike.append(line)
            seen |= {(strike, ""), (strike, note)}
        yield row
    for lines, what in (
        (copies, "and is counted once"),
        (alike, "and is counted again; if it is the same strike, delete the row"),
    ):
        if lines:
            more = f" and {len(lines) - 1} more" * (len(lines) > 1)
            file.warn(f"a strike is repeated on line {lines[0]}{more}, {what}")


def _filled(file: CsvFile) -> Iterator[tuple[int, dict[str, str], dict[str, Any]]]:
    """Yield each row's line, its filled cells by name, and their values."""
    names = [name for name in _COLUMNS if name in file.places]
    readers = {n: file.reader(n, needs_time=False) for n in names if n not in _TEXTS}
    for line, row in file.rows():
        row += [""] * (len(file.headings) - len(row))
        cells = {name: row[place] for name, place in file.places.items() if row[place]}
        values: dict[str, Any] = {}
        for name in filter(cells.__contains__, names):
            if name in _TEXTS:
                values[name] = file.text(name, row, line)
            elif (value := readers[name](row, line)) is not None:
                if name in TIMES and value < 0.0:
                    raise file.fault(line, f"{name} {cells[name][:40]!r}: it must be {YEARS}")
                values[name] = round(value) if name in TIMES else value
        if values:
            yield line, cells, values


def _checked(
    cells: dict[str, str], values: dict[str, Any], fault: Callable[[str], BadInputError]
) -> _Exposure | _Strike:
    kind = narrow(values.pop("kind", "")).lower()
    if kind not in _KINDS:
        raise fault(f"kind is {kind[:40]!r}; write exposure or strike")
    try:
        return _KINDS[kind].model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
    name = str(problem["loc"][0]) if problem["loc"] else ""
    words = {
        "missing": f"each {kind} needs one",
        "extra_forbidden": f"leave it empty in each {kind}",
    }.get(problem["type"], problem["msg"].removeprefix("Value error, ").replace("Input", "it"))
    given = f" {cells[name][:40]!r}" if name in cells else ""
    raise fault(f"{name}{given}: {words}" if name else words)
