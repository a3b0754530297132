"""Read element sets, as TLE or OMM, and pick one satellite's from a list."""

import difflib
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from sgp4.alpha5 import from_alpha5
from sgp4.api import SGP4_ERRORS, Satrec
from sgp4.io import compute_checksum

from ..errors import BadInputError
from ..textfile import CATALOGUE_BYTES, read_text
from . import omm

_LINE_LENGTH = 69
_ELEMENT_LINE = re.compile(r"[12]\s(\s*[A-Z]?\d.{27}|.{67}$)")  # and not a title like "1 May"
# The checksum counts only digits and minus signs, so it misses a comma for a point, or O for 0.
_LAYOUTS = {
    "1": re.compile(r".{17} [ \d]{5}\.[ \d]{8} [-+ 0]\.[-+ \d]{34}"),
    "2": re.compile(
        r".{7}( [ \d]{3}\.[ \d]{4}){2} [ \d]{7}( [ \d]{3}\.[ \d]{4}){2} [ \d]{2}\.[ \d]{14}"
    ),
}
_UNIX_EPOCH_JD = 2440587.5
_CATALOGUE_NUMBER = re.compile(r"[0-9]{1,9}|[A-HJ-NP-Z][0-9]{4}")  # the second is Alpha-5
_DESIGNATOR = re.compile(r"\d{4}-\d{3}[A-Z]{1,3}")
_MOST_LISTED = 5


@dataclass(frozen=True)
class ElementSet:
    text: str  # a TLE's two lines, or an OMM's keywords as KVN; it reads back as the same set
    designator: str  # as 1998-067A; empty if it has none
    record: Callable[[], Satrec] = field(compare=False, repr=False)

    @property
    def epoch(self) -> datetime:
        record = self.record()
        days = record.jdsatepoch - _UNIX_EPOCH_JD + record.jdsatepochF
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(days=days)


@dataclass(frozen=True)
class _Entry:
    """A set that is not yet checked, since a fault in another satellite's is no reason to stop."""

    where: str
    number: str
    name: str
    designator: str
    checked: Callable[[], tuple[str, Callable[[], Satrec]]]

    @property
    def label(self) -> str:
        return f"{self.number} {self.name[:40]}".strip() or self.designator or "one with no name"


def read_element_sets(path: Path, satellite: str | int | None = None) -> list[ElementSet]:
    text = read_text(path, CATALOGUE_BYTES, takes_markup=True)
    return parse_element_sets(text, str(path), satellite)


def parse_element_sets(
    text: str, source: str, satellite: str | int | None = None
) -> list[ElementSet]:
    """Return every set of the satellite with this name or number, or of the only one."""
    entries = list(_omm_entries(text, source) if omm.is_omm(text) else _tle_entries(text, source))
    if not entries:
        raise BadInputError(
            f"{source} holds no element set: two lines that start '1 ' and '2 ', or an OMM as "
            "JSON, XML, CSV or KVN"
        )
    sets = []
    for entry in _picked(entries, source, satellite):
        plain, record = entry.checked()
        if code := record().error:
            raise BadInputError(f"{entry.where}: {SGP4_ERRORS[code]}")
        sets.append(ElementSet(plain, entry.designator, record))
    return sets


def is_inline(text: str) -> bool:
    """Tell element sets themselves from the name of their file."""
    return "\n" in text.strip() or omm.is_omm(text)


def nearest(sets: list[ElementSet], epoch: datetime | None) -> ElementSet:
    """Return the set nearest a date, or the latest."""
    if epoch is None:
        return max(sets, key=lambda found: found.epoch)
    return min(sets, key=lambda found: abs(found.epoch - epoch))


def _picked(entries: list[_Entry], source: str, satellite: str | int | None) -> list[_Entry]:
    groups: dict[str, list[_Entry]] = defaultdict(list)
    for entry in entries:
        groups[entry.number or entry.designator or entry.name].append(entry)
    found, by = list(groups.values()), "name or number"
    if satellite is not None:
        wanted = _plain(str(satellite))
        # A catalogue writes a second name in brackets, as in ISS (ZARYA).
        tests: tuple[Callable[[_Entry], bool], ...] = (
            lambda entry: _number(wanted) == entry.number,
            lambda entry: wanted in (entry.name, entry.designator),
            lambda entry: wanted in map(str.strip, re.split(r"[()\[\]]", entry.name)),
        )
        matches = ([group for group in found if any(map(test, group))] for test in tests)
        if not (wanted and (matched := next(filter(None, matches), None))):
            names = {entry.name: group for group in found for entry in group}
            close = difflib.get_close_matches(wanted, names, _MOST_LISTED, 0.5)
            what = f"the nearest are {_listed([names[n] for n in close])}" if close else ""
            raise BadInputError(
                f"{source} holds no satellite {wanted[:40]!r}; {what or f'it has {_listed(found)}'}"
            )
        found, by = matched, "number"
    if len(found) > 1:
        named = "" if satellite is None else " of that name"
        raise BadInputError(
            f"{source} holds {len(found):,} satellites{named} ({_listed(found)}); pick one by "
            f"{by}, with --satellite after --tle, or with the key orbit.satellite"
        )
    return found[0]


def _listed(groups: list[list[_Entry]]) -> str:
    labels = [max((entry.label for entry in group), key=len) for group in groups[:_MOST_LISTED]]
    return ", ".join(labels + ["..."] * (len(groups) > _MOST_LISTED))


def _plain(name: str) -> str:
    return " ".join(name.upper().split())


def _number(text: str) -> str:
    """Return a catalogue number in plain digits, or else the text as it is."""
    return str(from_alpha5(text)) if _CATALOGUE_NUMBER.fullmatch(text) else text


def _omm_entries(text: str, source: str) -> Iterator[_Entry]:
    def checked(fields: omm.Fields, where: str) -> tuple[str, Callable[[], Satrec]]:
        plain = omm.checked(fields, where)
        return omm.kvn_text(plain), partial(omm.record, plain)

    for where, fields in omm.messages(text, source):
        number, name, designator = (
            _plain(fields.get(key, "")) for key in ("NORAD_CAT_ID", "OBJECT_NAME", "OBJECT_ID")
        )
        designator *= bool(_DESIGNATOR.fullmatch(designator))
        yield _Entry(where, _number(number), name, designator, partial(checked, fields, where))


def _tle_entries(text: str, source: str) -> Iterator[_Entry]:
    """Lines that are not of elements are titles, and the one above a set is its name."""
    sets: list[tuple[str, list[tuple[int, str]]]] = []
    name = ""
    for number, line in enumerate(map(str.strip, text.upper().split("\n")), 1):
        if not _ELEMENT_LINE.match(line):
            name = line or name
            continue
        if line[0] == "1" or not sets or [had[0] for _, had in sets[-1][1]] != ["1"]:
            sets.append((_plain(name).removeprefix("0 "), []))
        sets[-1][1].append((number, line))
        name = ""
    for name, lines in sets:
        number, line = lines[0]
        year, launch = line[9:11], line[11:17].strip()
        designator = f"{19 if year >= '57' else 20}{year}-{launch}"
        designator *= bool(_DESIGNATOR.fullmatch(designator))
        where, checked = f"{source}, line {number}", partial(_checked_lines, lines, source)
        yield _Entry(where, _number(line[2:7].strip()), name, designator, checked)


def _checked_lines(lines: list[tuple[int, str]], source: str) -> tuple[str, Callable[[], Satrec]]:
    for number, line in lines:
        if len(lines) != 2:
            fault = "lines '1' and '2' of an element set must come in pairs"
        elif len(line) != _LINE_LENGTH or not line.isascii():
            fault = (
                f"an element line has {_LINE_LENGTH} plain characters, this has {len(line)}; copy "
                "it again with its spacing"
            )
        elif line[-1] != str(compute_checksum(line)):
            fault = "the checksum is wrong; copy the line again"
        elif not _LAYOUTS[line[0]].fullmatch(line):
            fault = "a number has a stray letter or comma, or is out of place; copy the line again"
        elif line[2:7] != lines[0][1][2:7]:
            fault = "it is of another satellite than its line '1'; copy both again"
        else:
            continue
        raise BadInputError(f"{source}, line {number}: {fault}")
    (_, first), (_, second) = lines
    return f"{first}\n{second}", partial(Satrec.twoline2rv, first, second)
