"""Read two-line element sets."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from sgp4.api import SGP4_ERRORS, Satrec
from sgp4.io import compute_checksum

from ..errors import BadInputError

_LINE_LENGTH = 69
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


def parse_element_sets(text: str, source: str) -> list[ElementSet]:
    """Return every set in the text, which must be of one satellite. Other lines are titles."""
    numbered = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(n, line) for n, line in numbered if line[:2] in ("1 ", "2 ") and len(line) > 30]
    if not lines:
        raise BadInputError(f"{source} holds no element set: two lines that start '1 ' and '2 '")
    for place, (number, line) in enumerate(lines):
        where = f"{source}, line {number}"
        if line[0] != "12"[place % 2] or (line[0] == "1" and place == len(lines) - 1):
            raise BadInputError(f"{where}: lines '1' and '2' of an element set must come in pairs")
        if len(line) != _LINE_LENGTH or not line.isascii():
            raise BadInputError(
                f"{where}: an element line has {_LINE_LENGTH} plain characters, this has "
                f"{len(line)}; copy it again with its spacing"
            )
        if line[-1] != str(compute_checksum(line)):
            raise BadInputError(f"{where}: the checksum is wrong; copy the line again")
    satellites = sorted({line[2:7] for _, line in lines})
    if len(satellites) > 1:
        raise BadInputError(
            f"{source} holds {len(satellites)} satellites ({', '.join(satellites[:3])}); keep one"
        )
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
