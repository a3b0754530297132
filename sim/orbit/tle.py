"""Read two-line element sets."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sgp4.api import SGP4_ERRORS, Satrec
from sgp4.io import compute_checksum

from ..errors import BadInputError
from ..textfile import CATALOGUE_BYTES, read_text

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


@dataclass(frozen=True)
class ElementSet:
    line1: str
    line2: str

    @property
    def text(self) -> str:
        return f"{self.line1}\n{self.line2}"

    @property
    def epoch(self) -> datetime:
        record = self.record()
        days = record.jdsatepoch - _UNIX_EPOCH_JD + record.jdsatepochF
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(days=days)

    def record(self) -> Satrec:
        return Satrec.twoline2rv(self.line1, self.line2)


def read_element_sets(path: Path) -> list[ElementSet]:
    return parse_element_sets(read_text(path, CATALOGUE_BYTES), str(path))


def parse_element_sets(text: str, source: str) -> list[ElementSet]:
    """Return every set in the text, which must be of one satellite. Other lines are titles."""
    numbered = enumerate(map(str.strip, text.upper().split("\n")), 1)
    lines = [(n, line) for n, line in numbered if _ELEMENT_LINE.match(line)]
    if not lines:
        raise BadInputError(f"{source} holds no element set: two lines that start '1 ' and '2 '")
    satellites = sorted({line[2:7] for _, line in lines if line[0] == "1"})
    if len(satellites) > 1:
        raise BadInputError(
            f"{source} holds {len(satellites)} satellites ({', '.join(satellites[:3])}); keep one"
        )
    for place, (number, line) in enumerate(lines):
        is_paired = line[0] == "12"[place % 2] and (line[0] == "2" or place < len(lines) - 1)
        if not is_paired:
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
        elif line[2:7] != satellites[0]:
            fault = "it is of another satellite than its line '1'; copy both again"
        else:
            continue
        raise BadInputError(f"{source}, line {number}: {fault}")
    sets = [ElementSet(a, b) for (_, a), (_, b) in zip(lines[::2], lines[1::2], strict=True)]
    for found, (number, _) in zip(sets, lines[::2], strict=True):
        if code := found.record().error:
            raise BadInputError(f"{source}, line {number}: {SGP4_ERRORS[code]}")
    return sets


def nearest(sets: list[ElementSet], epoch: datetime | None) -> ElementSet:
    """Return the set nearest a date, or the latest."""
    if epoch is None:
        return max(sets, key=lambda found: found.epoch)
    return min(sets, key=lambda found: abs(found.epoch - epoch))
