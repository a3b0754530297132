"""Find a CSV's header, and in it the columns that are wanted, as spelt or as `--columns` says."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from sim.errors import BadInputError

from .clock import DATE, TIMES, WEEK, WEEKS_IN_TEN_BITS, time_doubt
from .quantities import narrow, spelling, squeezed

SEPARATORS = ",;\t|"
# What a spreadsheet shows for a formula that failed, in any language, or in too narrow a column.
SPREADSHEET_ERROR = re.compile(
    r"#N/?[ABDV]|#[¡¿]?[^\W\d_][\w/ ]{0,15}[!?]|#{3,}|Err:\d{3}", re.IGNORECASE
)
NUMERIC = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d")  # how a number or a date begins
_NAMED, _EXACT, _SPELT = -2, -1, 0  # the doubt about a column; a spelling adds its own
_LONGEST_HEADING = 80

Lines = Sequence[tuple[int, str]]


class NoHeaderError(BadInputError):
    """No line names the columns that are needed."""

    hint = ""  # what the nearest line lacks, and the cure


class Naming:
    """`--columns`: names in the file's order, or each as NAME=HEADING or NAME=NUMBER."""

    def __init__(self, text: str | None = None, flag: str = "--columns") -> None:
        self.flag = flag
        self.week: int | None = None
        self.sources: list[tuple[str, str | int]] = []  # each name, with its heading or place
        self.assigned: list[str] = []  # the names that came with =
        entries = cells_of(text, ",") if text else []
        for place, entry in enumerate(entries):
            name, equals, source = (part.strip() for part in narrow(entry).partition("="))
            number = int(source) if source.isdecimal() and len(source) < 6 else None
            if equals and not (name and source and number != 0):
                raise BadInputError(
                    f"{flag}: write {entry[:40]!r} as NAME=HEADING, or as NAME=NUMBER from 1"
                )
            if number and number >= WEEKS_IN_TEN_BITS and time_doubt(WEEK, name) is not None:
                self.week = number
                continue
            name = "" if name == "-" else name
            place -= self.week is not None
            self.sources.append((name, number - 1 if number else source or place))
            self.assigned += [name] * bool(equals and name)
        if len({_key(source) for _, source in self.sources}) < len(self.sources):
            raise BadInputError(f"{flag}: it gives one column two names")

    def places(self, cells: Sequence[str]) -> dict[int, str] | None:
        """Return the name for each place, or None if these cells lack one of the sources."""
        found, keys = {}, [_key(cell) for cell in cells]
        for name, source in self.sources:
            if isinstance(source, int) and source < len(cells):
                found[source] = name
            elif keys.count(_key(source)) == 1:
                found[keys.index(_key(source))] = name
            else:
                return None
        return found

    def advice(self, example: str) -> str:
        return f", or say so with {self.flag} {example}" if self.flag else ""


@dataclass(frozen=True)
class Header:
    line: int  # the rows are below it
    separator: str
    cells: list[str]  # as the file has them; empty ones if it has no header
    named: dict[int, str]  # by `--columns`
    choice: Sequence[str]

    @property
    def headings(self) -> list[str]:
        return [self.named.get(place, cell) for place, cell in enumerate(self.cells)]

    def candidates(self, name: str) -> tuple[int, list[int]]:
        """Return the least doubt about a column, and the places that have it; perhaps none."""
        doubts = {}
        for place, heading in enumerate(self.headings):
            if (doubt := _doubt(name, heading)) is not None:
                doubts[place] = (
                    _NAMED if place in self.named and not _is_date(name, heading) else doubt
                )
        least = min(doubts.values(), default=0)
        return least, [place for place, doubt in doubts.items() if doubt == least]

    def lacks(self) -> list[str]:
        return [name for name in self.choice if not self.candidates(name)[1]]

    def doubt(self) -> float:
        doubts = [self.candidates(name)[0] for name in self.choice if name not in TIMES]
        return sum(doubts) / max(len(doubts), 1)


def find_header(
    top: Lines, source: str, choices: Sequence[Sequence[str]], naming: Naming
) -> Header:
    """Return the header among a file's first lines, with the set of columns that it best fits."""
    nearest: Header | None = None
    for headers in _readings(top, choices, naming):
        if whole := [header for header in headers if not header.lacks()]:
            return min(whole, key=Header.doubt)
        nearest = min([*filter(None, [nearest]), *headers], key=_share_lacking)
    wanted = " or ".join(f"'{','.join(names)}'" for names in choices)
    hint = _hint(top, nearest, naming)
    error = NoHeaderError(f"{source} needs a header line with the columns {wanted}{hint}")
    error.hint = hint
    raise error


def is_name(heading: str, names: Sequence[str]) -> bool:
    return any(_doubt(name, heading) is not None for name in names)


def cells_of(text: str, separator: str) -> list[str]:
    if separator == " ":
        text = " ".join(text.split())
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def is_comment(start: str) -> bool:
    return start.startswith("#") and not SPREADSHEET_ERROR.fullmatch(start)


def plain_headings(cells: Sequence[str]) -> list[str]:
    headings = [_plain(cell) for cell in cells]
    while headings and not headings[-1]:
        headings.pop()
    return headings


def _readings(
    top: Lines, choices: Sequence[Sequence[str]], naming: Naming
) -> Iterator[list[Header]]:
    """Yield the ways to take a line as the header, the likeliest line first."""
    if naming.sources and all(isinstance(source, int) for _, source in naming.sources):
        yield from _above_first_row(top, choices, naming)
    # numpy writes a header as a comment, which counts if there is no other.
    lines = sorted(top, key=lambda numbered: is_comment(numbered[1].lstrip(' "')))
    # A title may look like a header that is spelt freely, so the exact names come first.
    for separators, is_exact in (SEPARATORS, True), (SEPARATORS, False), (" ", False):
        for line, text in lines:
            for separator in filter(text.__contains__, separators):
                if separator == " " and max(map(text.count, ",;|")) > 1:
                    continue  # its spaces are within its headings
                cells = cells_of(text.lstrip("#% "), separator)
                plain = plain_headings(cells)
                if is_exact and not any(set(names) <= set(plain) for names in choices):
                    continue
                is_row = all(NUMERIC.match(cell) for cell in cells if cell)
                if not is_row and (named := naming.places(cells)) is not None:
                    cells = cells[: max(len(plain), *(place + 1 for place in named), 0)]
                    yield [Header(line, separator, cells, named, names) for names in choices]


def _above_first_row(
    top: Lines, choices: Sequence[Sequence[str]], naming: Naming
) -> Iterator[list[Header]]:
    """Columns that are all given by place need no header. A row has a number or a date in them."""
    for line, text in top:
        for separator in filter(text.__contains__, ";\t|, "):
            cells = cells_of(text, separator)
            if is_comment(cells[0]) or (named := naming.places(cells)) is None:
                continue
            filled = [cells[place] for place, name in named.items() if name and cells[place]]
            has_words = any(is_name(name, ["kind"]) for name in named.values())
            if filled and (any if has_words else all)(map(NUMERIC.match, filled)):
                yield [Header(line - 1, separator, [""] * len(cells), named, c) for c in choices]
                return


def _share_lacking(header: Header) -> float:
    return len(header.lacks()) / len(header.choice)


def _hint(top: Lines, nearest: Header | None, naming: Naming) -> str:
    if nearest and _share_lacking(nearest) < 1.0:
        lacking, headings = nearest.lacks(), ", ".join(filter(None, nearest.headings))
        where = f"line {nearest.line}" if any(nearest.cells) else naming.flag
        cure = f"; name it with {naming.flag} {lacking[0]}=HEADING" if naming.flag else ""
        return f"; {where} has {headings[:200]!r}, but no {' or '.join(lacking)}{cure}"
    if naming.sources:
        sources = (repr(s) if isinstance(s, str) else str(s + 1) for _, s in naming.sources)
        return f"; no line has the columns {', '.join(sources)[:200]} of {naming.flag}, once each"
    if naming.flag and any(text.strip() for _, text in top):
        return f"; or give the names in the file's order, with {naming.flag} NAME,NAME,..."
    return ""


@lru_cache(maxsize=4096)
def _doubt(name: str, heading: str) -> int | None:
    if _plain(heading) == name:
        return _EXACT
    if len(heading) > _LONGEST_HEADING or NUMERIC.match(heading):
        return None
    if name in (*TIMES, DATE, WEEK):
        return time_doubt(name, heading)
    found = spelling(name, heading)
    return None if found is None else _SPELT + found[0]


def _is_date(name: str, heading: str) -> bool:
    """A column of dates stands for the time only where there is no other, even if it was named."""
    return name in TIMES and time_doubt(DATE, heading) is not None


def _plain(cell: str) -> str:
    return narrow(cell).lower().replace(" ", "_").replace("-", "_")


def _key(source: str | int) -> str | int:
    return source if isinstance(source, int) else squeezed(source)
