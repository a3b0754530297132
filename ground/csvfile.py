"""Split a CSV as a logger, a spreadsheet or a person wrote it, and read its numbers."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice

from sim.errors import BadInputError
from sim.textfile import MOST_TITLE_LINES

_SEPARATORS = ",;\t|"
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_FORMULA_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]", re.IGNORECASE)
_OTHER_MARK = {".": ",", ",": "."}
_DOUBTFUL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # as 1,234: a fraction, or thousands?
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


class NoHeaderError(BadInputError):
    """No line names the columns that are needed."""


class CsvFile:
    """The rows under the first header that has one of these sets of columns."""

    def __init__(self, text: str, source: str, choices: Sequence[Sequence[str]]) -> None:
        self._text, self._source = text, source
        self.header_line, self._separator, self.headings, self.choice = self._header(choices)
        for name in self.choice:
            self.check_once(name)
        self._sure_marks: set[str] = set()  # the decimal marks that some number has shown
        self._doubts: dict[str, tuple[int, str]] = {}  # for each mark, its first doubtful number

    def fault(self, line: int, what: str) -> BadInputError:
        return BadInputError(f"{self._source}, line {line}: {what}")

    def check_once(self, name: str) -> None:
        if self.headings.count(name) > 1:
            raise self.fault(self.header_line, f"keep one column {name}")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's line and cells, at most one a heading. Read its numbers as it comes."""
        width, first = len(self.headings), self.headings[0]
        for line, text in islice(_numbered(self._text), self.header_line, None):
            cells = _cells(text, self._separator)
            if not any(cells):
                continue
            if _is_comment(cells[0]):
                self._check_comment(line, text, cells)
                continue
            if _heading(cells[0]) == first and _headings(cells) == self.headings:
                continue  # of a second file that was joined on
            if text.count('"') % 2 and re.search(f'(^|[{self._separator}]) *"([^"]|"")*$', text):
                raise self.fault(line, "a quoted value does not end; keep each on one line")
            if any(cells[width:]):
                raise self.fault(
                    line,
                    "it has more values than the header has names; with decimal commas, put "
                    "semicolons between the values",
                )
            yield line, cells[:width]
        self._check_doubts()

    def number(self, text: str, line: int) -> float | None:
        """Return a cell's value, or None if it is marked as missing."""
        plain = text if text.isascii() else _narrow(text).replace("\N{MINUS SIGN}", "-")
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

    def _check_comment(self, line: int, text: str, cells: list[str]) -> None:
        headings = _headings(_cells(text.lstrip("# "), self._separator))
        if headings != self.headings and set(self.choice) <= set(headings):
            raise self.fault(line, "this header has other columns than the first; split the file")
        if cells[0][1:].isdecimal() and len(cells) == len(self.headings):
            raise self.fault(line, "for a row, take out the #; for a comment, put a space after it")

    def _check_doubts(self) -> None:
        """A doubtful mark was read as decimal: the other numbers, or else custom, must agree."""
        usual = "," if self._separator == ";" else "."
        marks = self._sure_marks - {""} or {usual}
        for mark, (line, text) in self._doubts.items():
            if marks != {mark}:
                raise self._not_plain(line, text, f", since its {mark!r} could mark thousands")

    def _not_plain(self, line: int, text: str, why: str = "") -> BadInputError:
        return self.fault(line, f"write {text[:40]!r} as a plain number, like -1234.5{why}")

    def _header(
        self, choices: Sequence[Sequence[str]]
    ) -> tuple[int, str, list[str], Sequence[str]]:
        top = list(islice(_numbered(self._text), MOST_TITLE_LINES + 1))
        # numpy writes a header as a comment, which counts if there is no other.
        for line, text in sorted(top, key=lambda numbered: _is_comment(numbered[1].lstrip(' "'))):
            for separator in filter(text.__contains__, _SEPARATORS):
                headings = _headings(_cells(text.lstrip("# "), separator))
                for choice in choices:
                    if set(choice) <= set(headings):
                        return line, separator, headings, choice
        headers = " or ".join(f"'{','.join(names)}'" for names in choices)
        raise NoHeaderError(f"{self._source} needs a header line with the columns {headers}")


def _numbered(text: str) -> Iterator[tuple[int, str]]:
    """One line at a time, since a list of millions would take several times the file's size."""
    return enumerate((found[0] for found in re.finditer("^.*", text, re.MULTILINE)), 1)


def _is_comment(start: str) -> bool:
    return start.startswith("#") and not _FORMULA_ERROR.fullmatch(start)


def _cells(text: str, separator: str) -> list[str]:
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _narrow(text: str) -> str:
    """A Japanese keyboard types letters and digits of full width."""
    return unicodedata.normalize("NFKC", text)


def _heading(cell: str) -> str:
    return _narrow(cell).lower().replace(" ", "_").replace("-", "_")


def _headings(cells: list[str]) -> list[str]:
    headings = [_heading(cell) for cell in cells]
    while headings and not headings[-1]:
        headings.pop()
    return headings
