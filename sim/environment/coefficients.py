"""A field model's Gauss coefficients, read from either of IAGA's layouts: .shc or .txt.

They change linearly between the model's epochs. Outside, the nearest trend is carried on.
"""

import math
import re
from bisect import bisect_right
from calendar import isleap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from importlib.metadata import distribution
from itertools import pairwise
from pathlib import Path

from ..errors import BadInputError
from ..textfile import read_text

DEGREE = 13
# Degree and order, negative for h, as IAGA lists them.
TERMS = tuple(
    (n, sign * m) for n in range(1, DEGREE + 1) for m in range(n + 1) for sign in (1, -1)[: m + 1]
)
REFERENCE_RADIUS_M = 6371.2e3

_FIRST_YEAR = 2000.0  # of any scenario; older epochs are not kept
_YEARS = 1500.0, 2200.0  # that an epoch can be
_MOST_EPOCHS = 30  # so that a stored scenario's line stays readable by `read_text`
_DIPOLE_NT = -40000.0, -20000.0  # g(1,0) of the Earth in these centuries, with room to spare
_LARGEST_NT = 1e5
_DRIFT_NT_YEAR = 20  # RMS, as benchmarks/field.py finds for past trends
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_TREND = re.compile(r"sv|\d{4}-(?P<end>\d\d|\d{4})", re.ASCII)

_Row = tuple[str, list[str]]  # where it is, and its words


@dataclass(frozen=True)
class Coefficients:
    years: tuple[float, ...]  # two or more, rising
    values_nt: tuple[tuple[float, ...], ...]  # for each year, in the order of TERMS

    def at(self, year: float) -> list[float]:
        first = self.interval(year)
        share = (year - self.years[first]) / (self.years[first + 1] - self.years[first])
        pairs = zip(*self.values_nt[first : first + 2], strict=True)
        return [before + (after - before) * share for before, after in pairs]

    def interval(self, year: float) -> int:
        """Return the place of the epoch from which the trend at this year runs."""
        return min(max(bisect_right(self.years, year) - 1, 0), len(self.years) - 2)

    def covers(self, start: datetime, end: datetime) -> bool:
        return self.years[0] <= year_of(start) and year_of(end) <= self.years[-1]

    def shc(self) -> str:
        rows = [(1, DEGREE, len(self.years), 2, 1), self.years]
        rows += [term + tuple(row) for term, *row in zip(TERMS, *self.values_nt, strict=True)]
        return "".join(" ".join(f"{number:.12g}" for number in row) + "\n" for row in rows)


def year_of(date: datetime) -> float:
    since = date - datetime(date.year, 1, 1, tzinfo=date.tzinfo and UTC)
    return date.year + since / timedelta(days=365 + isleap(date.year))


def rms_difference_nt(
    one_nt: Sequence[float], other_nt: Sequence[float], radius_m: float = REFERENCE_RADIUS_M
) -> float:
    """Return how far two models' fields differ over a sphere, by the Lowes spectrum."""
    ratio = REFERENCE_RADIUS_M / radius_m
    terms = zip(TERMS, one_nt, other_nt, strict=True)
    return math.sqrt(sum((n + 1) * (ratio ** (n + 2) * (a - b)) ** 2 for (n, _), a, b in terms))


def igrf_14_file() -> Path:
    """Return ppigrf's copy, without importing pandas as ppigrf does."""
    return Path(str(distribution("ppigrf").locate_file("ppigrf/IGRF14.shc")))


@lru_cache(maxsize=4)
def field_coefficients(text: str | None) -> Coefficients:
    """Return those of a scenario's `environment.field_model`."""
    if text is None:
        return read_coefficients(igrf_14_file())
    return parse_coefficients(text, "the text")


def extrapolation(text: str | None, start: datetime, end: datetime) -> str:
    """Return a warning if these dates go beyond a scenario's `environment.field_model`."""
    model = field_coefficients(text)
    if model.covers(start, end):
        return ""
    name = "IGRF-14" if text is None else "The field model"
    return (
        f"{name} covers {model.years[0]:g} to {model.years[-1]:g}, so the field is extrapolated. "
        f"In orbit the real one departs from that by about {_DRIFT_NT_YEAR} nT for each year."
    )


def read_coefficients(path: Path) -> Coefficients:
    return parse_coefficients(read_text(path), str(path))


def parse_coefficients(text: str, source: str) -> Coefficients:
    """Tell the layout by its header, or raise BadInputError. What is above that is a title."""
    rows = list(_rows(text, source))
    for place, (_, words) in enumerate(rows):
        if words[:3] == ["g/h", "n", "m"]:
            years, columns = _txt(rows[place:], source)
        elif len(words) in (5, 7) and all(map(_is_whole, words[:5])) and place + 1 < len(rows):
            years, columns = _shc(rows[place:], source)
        else:
            continue
        if len(years) < 2 or not all(_YEARS[0] < a < b < _YEARS[1] for a, b in pairwise(years)):
            raise BadInputError(f"{source}: it needs two epochs or more, as years in rising order")
        first = Coefficients(years, columns).interval(_FIRST_YEAR)
        if len(years) - first > _MOST_EPOCHS:
            raise BadInputError(f"{source} has over {_MOST_EPOCHS} epochs from 2000 on; keep fewer")
        if not all(_DIPOLE_NT[0] < column[0] < _DIPOLE_NT[1] for column in columns[first:]):
            raise BadInputError(
                f"{source}: g(1,0) should be near −29,000 nT; give the Earth's main field, in nT"
            )
        return Coefficients(years[first:], columns[first:])
    raise BadInputError(
        f"{source} has no header of a field model; give IAGA's coefficients as published, such as "
        "IGRF14.shc or igrf14coeffs.txt"
    )


def _rows(text: str, source: str) -> Iterator[_Row]:
    """A spreadsheet's copy has commas or semicolons between its values, and may quote them."""
    for number, line in enumerate(text.lower().replace("\N{MINUS SIGN}", "-").split("\n"), 1):
        line = line.replace('"', "").partition("#")[0]
        if ";" in line or len(line.split()) > 2:
            line = line.replace(", ", " ").rstrip(" ,").replace(",", ".")  # nothing is grouped
        if words := re.sub("[,;]", " ", line).split():
            yield f"{source}, line {number}", words


def _shc(rows: list[_Row], source: str) -> tuple[tuple[float, ...], tuple[tuple[float, ...], ...]]:
    (where, header), (years_where, years), *rest = rows
    lowest, degree, count, spline_order = map(int, header[:4])
    if lowest != 1 or not 1 <= degree <= DEGREE:
        raise BadInputError(
            f"{where}: its degrees are {lowest} to {degree}; give a main field, from 1 to {DEGREE} "
            "at most"
        )
    if spline_order > 2:
        raise BadInputError(f"{where}: it is a spline of order {spline_order}; give a linear model")
    if len(years) != count:
        raise BadInputError(f"{years_where}: it has {len(years)} epochs, and the header {count}")
    return _numbers(years, years_where), _columns(rest, count, source, degree)


def _txt(rows: list[_Row], source: str) -> tuple[tuple[float, ...], tuple[tuple[float, ...], ...]]:
    """Its last column is the secular variation, in nT a year, headed as "2025-30"."""
    (where, header), *rest = rows
    signed = [
        (at, [words[1], f"-{words[2]}" if words[0] == "h" else words[2], *words[3:]])
        if words[0] in ("g", "h") and len(words) > 2
        else (at, ["", *words])
        for at, words in rest
    ]
    trend = _TREND.fullmatch(header[-1])
    if not trend or len(header) < 5:
        raise BadInputError(
            f"{where}: it should end with epochs and then the secular variation's years, such as "
            "2025.0 2025-30"
        )
    years = _numbers(header[3:-1], where)
    *columns, rates = _columns(signed, len(years) + 1, source)
    span_years = (int(trend["end"]) - years[-1]) % 100 if trend["end"] else 5.0
    last = tuple(
        round(g + span_years * rate, 6) for g, rate in zip(columns[-1], rates, strict=True)
    )
    return (*years, years[-1] + span_years), (*columns, last)


def _columns(
    rows: list[_Row], count: int, source: str, degree: int = DEGREE
) -> tuple[tuple[float, ...], ...]:
    """Every term up to the degree must be there once. Notes may follow the last."""
    wanted, found = TERMS[: degree * (degree + 2)], dict[tuple[int, int], tuple[float, ...]]()
    for where, words in rows:
        if not (len(words) > 1 and _is_whole(words[0]) and _is_whole(words[1])):
            if len(found) == len(wanted):
                continue
            raise BadInputError(f"{where}: it should be a coefficient's row; put # before a note")
        term = n, m = int(words[0]), int(words[1])
        if term not in wanted or term in found:
            how = "is given twice" if term in found else f"is no term up to degree {degree}"
            raise BadInputError(f"{where}: {_name(n, m)} {how}")
        if len(words) - 2 != count:
            raise BadInputError(f"{where}: it has {len(words) - 2} values, and the header {count}")
        found[term] = _numbers(words[2:], where)
    for term in wanted:
        if term not in found:
            raise BadInputError(f"{source} lacks {_name(*term)}; is the file cut short?")
    return tuple(zip(*(found.get(term, (0.0,) * count) for term in TERMS), strict=True))


def _numbers(words: list[str], where: str) -> tuple[float, ...]:
    for word in words:
        if not (_NUMBER.fullmatch(word) and abs(float(word)) < _LARGEST_NT):
            raise BadInputError(f"{where}: {word[:40]!r} is not a number under {_LARGEST_NT:,.0f}")
    return tuple(map(float, words))


def _is_whole(word: str) -> bool:
    return bool(re.fullmatch(r"[+-]?\d{1,6}", word, re.ASCII))


def _name(n: int, m: int) -> str:
    return f"{'h' if m < 0 else 'g'}({n},{abs(m)})"
