"""Split a CSV as a logger, a spreadsheet or a person wrote it, and read its values."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from sim.errors import BadInputError
from sim.textfile import MOST_TITLE_LINES

from .columns.clock import (
    DATE,
    TIMES,
    WEEK,
    TimeReader,
    calendar_places,
    calendar_text,
    clock_of,
    is_time_of_day,
)
from .columns.header import (
    NUMERIC,
    SPREADSHEET_ERROR,
    Header,
    Naming,
    cells_of,
    find_header,
    is_comment,
    is_name,
    plain_headings,
)
from .columns.quantities import brackets, narrow, quantity, spelling, squeezed

_MISSING = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-"}
_OTHER_MARK = {".": ",", ",": "."}
_DOUBTFUL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # as 1,234: a fraction, or thousands?
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_ANY_BRACKET = re.compile(r"[][(){}（）]")
_YEAR = re.compile(r"(19|20)\d\d")

Reader = Callable[[list[str], int], float | None]  # takes a row's cells and its line


def header_of(text: str, source: str, choices: Sequence[Sequence[str]], naming: Naming) -> Header:
    """The start of a file is enough."""
    return find_header(list(islice(_numbered(text), MOST_TITLE_LINES + 1)), source, choices, naming)


class CsvFile:
    """The rows under the first header that has one of these sets of columns.

    A name ends in the unit that its values are returned in. Times are returned in GPS seconds.
    """

    def __init__(
        self,
        text: str,
        source: str,
        choices: Sequence[Sequence[str]],
        naming: Naming | None = None,
        optional: Sequence[str] = (),
    ) -> None:
        self._text, self._source, self._naming = text, source, naming or Naming(flag="")
        self._header = header = header_of(text, source, choices, self._naming)
        self.header_line, self.choice, self.headings = header.line, header.choice, header.headings
        self.warnings: list[str] = []
        self.places: dict[str, int] = {}
        names = [*self.choice, *optional]
        names += [DATE, WEEK] * any(name in TIMES for name in names)
        for name in names:
            self._place(name)
        for name in self._naming.assigned:
            if not is_name(name, names):
                known = ", ".join([*self.choice, *optional])
                raise BadInputError(f"{self._naming.flag}: {name[:40]!r} is not one of {known}")
        self._units_row = self._find_units_row()
        self._titles = self._read_titles()
        self._sure_marks: set[str] = set()  # the decimal marks that some number has shown
        self._doubts: dict[str, tuple[int, str]] = {}  # for each mark, its first doubtful number

    def fault(self, line: int, what: str) -> BadInputError:
        return BadInputError(f"{self._source}, line {line}: {what}")

    def header_fault(self, what: str) -> BadInputError:
        has_header = any(self._header.cells)
        return (
            self.fault(self.header_line, what)
            if has_header
            else BadInputError(f"{self._source}: {what}")
        )

    def warn(self, what: str) -> None:
        if (warning := f"{self._source}: {what}") not in self.warnings:
            self.warnings.append(warning)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's line and cells, at most one a heading. Read its numbers as it comes."""
        width, separator = len(self.headings), self._header.separator
        repeats = [plain_headings(c) for c in (self._header.cells, self._units_row, *self._titles)]
        firsts = {squeezed(cells[0]) for cells in repeats if cells}
        for line, text, cells in self._lines_below():
            if is_comment(cells[0]) or not (any(cells[1:]) or cells[0].strip("#")):
                self._check_comment(line, text, cells)
                continue
            is_word = not cells[0][:1].isdigit()
            if is_word and squeezed(cells[0]) in firsts and plain_headings(cells) in repeats:
                continue  # of a second file that was joined on
            if text.count('"') % 2 and re.search(f'(^|[{separator}]) *"([^"]|"")*$', text):
                raise self.fault(line, "a quoted value does not end; keep each on one line")
            if any(cells[width:]):
                raise self.fault(
                    line,
                    "it has more values than the header has names; with decimal commas, put "
                    "semicolons between the values",
                )
            yield line, cells[:width]
        self._check_doubts()

    def unit(self, name: str) -> str:
        """Return the unit that the file or `--columns` states for a column; empty if neither."""
        wanted, heading = quantity(name), self._described(name, lambda h: not _unit_in(name, h))
        unit, units = _unit_in(name, heading), ", ".join(wanted.units)
        if units and unit not in wanted.units and (unit or wanted.needs_unit):
            stated = name if _unit_in(name, name) else f"{name}_{next(iter(wanted.units))}"
            example = f"{stated}={self.places[name] + 1}"
            what = f"has the unit {unit[:40]!r}" if unit else "has no unit"
            cure = f"write one of {units} in its heading{self._naming.advice(example)}"
            raise self.header_fault(f"the column {heading[:60]!r} {what}; {cure}")
        return unit

    def reader(self, name: str, needs_time: bool = True) -> Reader:
        """Return the function that gives a column's value in a whole row; None if it has none."""
        if name in TIMES:
            return self._time_reader(name, needs_time)
        place, factor = self.places[name], quantity(name).units.get(self.unit(name), 1.0)

        def read(cells: list[str], line: int) -> float | None:
            value = self.number(cells[place], line)
            return None if value is None else factor * value

        return read

    def text(self, name: str, cells: list[str], line: int) -> str:
        if SPREADSHEET_ERROR.fullmatch(text := cells[self.places[name]]):
            raise self.fault(
                line,
                f"{name} is {text!r}, a spreadsheet's error; type the value again there, after an "
                "apostrophe if it begins with + or -",
            )
        return text

    def number(self, text: str, line: int) -> float | None:
        """Return a cell's value, or None if it is marked as missing."""
        plain = text if text.isascii() else narrow(text).replace("\N{MINUS SIGN}", "-")
        mark = "," if "," in plain else "." if "." in plain else ""
        if mark and plain[-4:-3] == mark and _DOUBTFUL.fullmatch(plain):
            self._doubts.setdefault(mark, (line, text))
            return float(plain.replace(",", "."))
        try:
            value = float(plain.replace(",", "."))
        except ValueError:
            if plain.lower() in _MISSING:
                return None
            if not (grouped := _GROUPED.fullmatch(plain)):
                raise self._not_plain(line, text) from None
            value = float(plain.replace(grouped[1], "").replace(",", "."))
            mark = _OTHER_MARK.get(grouped[1], mark)
        self._sure_marks.add(mark)
        return value

    def _place(self, name: str) -> None:
        _, places = self._header.candidates(name)
        places = [place for place in places if place not in self.places.values()]
        if len(places) > 1 and name not in (DATE, WEEK):
            both = " and ".join(repr(self.headings[place][:40]) for place in places[:2])
            cure = self._naming.advice(f"{name}={places[0] + 1}")
            raise self.header_fault(f"keep one column {name}, of {both}{cure}")
        if len(places) == 1:
            self.places[name] = places[0]

    def _lines_below(self) -> Iterator[tuple[int, str, list[str]]]:
        for line, text in islice(_numbered(self._text), self.header_line, None):
            if any(cells := cells_of(text, self._header.separator)):
                yield line, text, cells

    def _find_units_row(self) -> list[str]:
        """It is the first row, if that has no number or date in the columns that are read."""
        rows = (row for row in self._lines_below() if not row[2][0].startswith("#"))
        _, text, cells = next(rows, (0, "", []))
        if text.count('"') % 2:
            return []
        read = [cells[place] for place in self.places.values() if place < len(cells)]
        is_missing = any(cell.lower() in _MISSING - {"", "-"} for cell in read)
        is_value = any(NUMERIC.match(narrow(cell)) or _YEAR.search(cell) for cell in read)
        return [] if is_missing or is_value else cells

    def _read_titles(self) -> list[list[str]]:
        """Warn of rows above the header. Return the titles that a joined file would repeat."""
        above = islice(_numbered(self._text), self.header_line)
        split = [(line, cells_of(text, self._header.separator)) for line, text in above]
        rows = [line for line, cells in split if self._is_like_a_row(cells)]
        if rows:
            where = "the header" if any(self._header.cells) else "the first whole row"
            self.warn(
                f"{len(rows)} line{'s' * (len(rows) > 1)} of values above {where}, from line "
                f"{rows[0]}, {'were' if len(rows) > 1 else 'was'} skipped"
            )
        return [cells for line, cells in split if any(cells) and line not in rows]

    def _is_like_a_row(self, cells: list[str]) -> bool:
        numeric = [place for place, cell in enumerate(cells) if NUMERIC.match(cell)]
        if len(numeric) < 2 or is_comment(cells[0]):
            return False
        has_time = len(cells) == len(self.headings) and self.places.get("time") in numeric
        return has_time or len(numeric) == len(cells) or len(numeric) >= len(self.headings) - 1

    def _described(self, name: str, is_bare: Callable[[str], bool]) -> str:
        """Return a column's heading with its row of units. A unit in `--columns` overrides both."""
        place = self.places[name]
        heading, notes = self.headings[place], self._units_row[place : place + 1]
        if place in self._header.named:
            notes = [*brackets(self._header.cells[place])[1], *notes] if is_bare(heading) else []
        return heading + "".join(f" ({_ANY_BRACKET.sub('', n)})" for n in notes if squeezed(n))

    def _time_reader(self, name: str, needs_time: bool) -> Reader:
        heading = self._described(name, lambda h: (clock := clock_of(h)) is None or clock.is_bare)
        place, date_place, week_place = self.places[name], *map(self.places.get, (DATE, WEEK))
        clock, first_week = clock_of(heading), self._naming.week
        assert clock is not None

        def advice(words: str) -> str:
            prefix = f"{name}_" * (name != "time")
            return self._naming.advice(f"{prefix}{words}={place + 1}")

        if clock.unknown:
            raise self.header_fault(
                f"the column {heading[:60]!r} has {clock.unknown[:40]!r}, which is no time scale; "
                f"write UTC, an offset like UTC+9, GPS, TAI or TT there{advice('SCALE')}",
            )
        has_week = week_place is not None or first_week is not None
        if "tow" in clock.words and not has_week:
            raise self.header_fault(
                f"{heading[:60]!r} counts from the start of a week, but which? Add a column "
                f"{WEEK}{self._naming.advice(f'{WEEK}=2063')}",
            )
        times = TimeReader(clock, has_week, self.warn)
        calendar = [] if has_week else calendar_places(self.headings, place)

        def read(cells: list[str], line: int) -> float | None:
            parts = [cells[each] for each in calendar or [place]]
            if any(part.lower() in _MISSING for part in parts):
                return None
            text = calendar_text(parts) if calendar else parts[0]
            if not times.is_count(text):
                date = "" if date_place is None else cells[date_place]
                if date_place is not None and date.lower() in _MISSING and is_time_of_day(text):
                    return None
                try:
                    return times.of_date(text, date, needs_time)
                except ValueError as error:
                    what = "the time" if name == "time" else name
                    cure = f"write {what} {text[:40]!r} like 2027-01-31T12:00:00Z"
                    raise self.fault(line, f"{cure}; {error}") from None
            if not times.count:
                raise self.fault(
                    line,
                    f"write the time {text[:40]!r} like 2027-01-31T12:00:00Z; for a count, head "
                    f"the column unix, mjd, jd, gps_seconds or gps_tow{advice('unix')}",
                )
            if (value := self.number(text, line)) is None:
                return None
            if first_week is not None or week_place is None:
                return times.of_count(value, first_week, is_first_week=True)
            week = self.number(cells[week_place], line)
            return None if week is None else times.of_count(value, week, is_first_week=False)

        return read

    def _check_comment(self, line: int, text: str, cells: list[str]) -> None:
        headings = cells_of(text.lstrip("# "), self._header.separator)
        other = Header(line, "", headings, {}, self.choice)
        is_same = plain_headings(headings) == plain_headings(self._header.cells)
        if any(self._header.cells) and not is_same and not other.lacks():
            raise self.fault(line, "this header has other columns than the first; split the file")
        if cells[0][1:].isdecimal() and len(cells) == len(self.headings):
            raise self.fault(line, "for a row, take out the #; for a comment, put a space after it")

    def _check_doubts(self) -> None:
        """A doubtful mark was read as decimal: the other numbers, or else custom, must agree."""
        usual = "," if self._header.separator == ";" else "."
        marks = self._sure_marks - {""} or {usual}
        for mark, (line, text) in self._doubts.items():
            if marks != {mark}:
                raise self._not_plain(line, text, f", since its {mark!r} could mark thousands")

    def _not_plain(self, line: int, text: str, why: str = "") -> BadInputError:
        return self.fault(line, f"write {text[:40]!r} as a plain number, like -1234.5{why}")


def _unit_in(name: str, heading: str) -> str:
    return (spelling(name, heading) or (0, ""))[1]


def _numbered(text: str) -> Iterator[tuple[int, str]]:
    """One line at a time, since a list of millions would take several times the file's size."""
    return enumerate((found[0] for found in re.finditer("^.*", text, re.MULTILINE)), 1)
