"""A column of times: what its heading says of its count and time scale, and its GPS seconds."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from sim.dates import parse_reading
from sim.environment.constants import DAY_S, GPS_EPOCH, TAI_MINUS_GPS_S, TT_MINUS_GPS_S
from sim.tracking.gps_time import GPS_EPOCH_MJD

from ..times import gps_s_of_utc
from .quantities import brackets, narrow, squeezed

TIMES, DATE, WEEK = ("time", "until"), "date", "gps_week"
WEEK_S, WEEKS_IN_TEN_BITS = 7 * DAY_S, 1024
_END_GPS_S = (datetime(2100, 1, 1, tzinfo=UTC) - GPS_EPOCH).total_seconds()
YEARS = "from 1980 to 2099"

# A heading is any of these words, in any order.
_WORDS = {
    "mjd": "mjd|modifiedjulian",
    "jd": "jd|julian",
    "unix": "unix|posix",
    "excel": "excel",
    "tow": "tow|sow|ofweek",
    "week": "week(?:number|num|no)?|wn",
    "stamp": "stamp|epoch",
    "time": "time|start|時刻|日時",
    "until": "until|end|stop",
    "date": "date|日付",
    "utc": "utcg?|gmt|zulu",
    "gps": "gps",
    "tai": "tai",
    "tt": "tt",
    "s": "sec(?:ond)?s?",
    "ms": "ms(?:ec)?|millis(?:econds)?",
    "us": "us(?:ec)?|micros(?:econds)?",
    "ns": "ns(?:ec)?|nanos(?:econds)?",
    "days": "days?",
    "owner": "sat(?:ellite)?|spacecraft|onboard|obc",
    "layout": "iso(?:8601)?|(?:yyyy|mmm?|dd|t?hh|ss|f)+z?",
}
_HEADING = re.compile("(?:" + "|".join(f"(?P<{k}>{v})" for k, v in _WORDS.items()) + ")+")
_SHORT = {"s": "sec", "d": "days", "t": "time", "ts": "stamp", "gpst": "gpstime", "itow": "towms"}
_LONGEST_HEADING = 60
_OFFSET = re.compile(r"(?<=utc|gmt) ?([+-])(\d\d?)(?::?([0-5]\d))?")
_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "days": DAY_S}
# What each count reads when GPS time begins, and its usual unit in seconds.
_COUNTS = {
    "mjd": (GPS_EPOCH_MJD * DAY_S, DAY_S),
    "jd": ((GPS_EPOCH_MJD + 2400000.5) * DAY_S, DAY_S),
    "excel": ((GPS_EPOCH - datetime(1899, 12, 30, tzinfo=UTC)).total_seconds(), DAY_S),
    "unix": (GPS_EPOCH.timestamp(), 1.0),
    "tow": (0.0, 1.0),
}
_AHEAD_OF_GPS_S = {"gps": 0.0, "tai": TAI_MINUS_GPS_S, "tt": TT_MINUS_GPS_S}
_COUNT = re.compile(
    r"[-+]?[\d ,'’]*([.,][\d,]*)?(e[-+]?\d+)?|\d{1,3}(\.\d{3})+(,\d+)?", re.IGNORECASE
)
_CALENDAR = ("year|yr|yyyy", "month|mon?", "day|dd", "hours?|hr|hh", "min(ute)?s?", "sec(ond)?s?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_ZONE = re.compile(r"(Z|UTC?|GMT|:[\d.,]+ ?(UTC|GMT)?[+-][\d:]+)$", re.IGNORECASE)
_NO_DATE = re.compile(r"0+[-/.]0+[-/.]0+|\d{4}-00-00")  # as a receiver writes before its first fix
_MOST_UNIX_S = (
    1e11  # any time since 1980 is over this in a smaller unit, so its size shows its unit
)
_ROLLOVER_S = 600.0  # a zero this near the week's end is the next week's start, not a lost fix


@dataclass(frozen=True)
class Clock:
    """What a heading says."""

    words: frozenset[str]
    ahead_of_utc_s: int = 0
    unknown: str = ""  # what it has in brackets, if that was not understood

    @property
    def is_bare(self) -> bool:
        return self.words <= {"time", "until", "date", "owner"} and not self.unknown

    def one_of(self, words: Iterable[str]) -> str:
        return next((word for word in words if word in self.words), "")


def clock_of(heading: str) -> Clock | None:
    plain, ahead_s = narrow(heading).casefold().replace("\N{MINUS SIGN}", "-"), 0
    if offset := _OFFSET.search(plain):
        ahead_s = int(offset[1] + "60") * (60 * int(offset[2]) + int(offset[3] or 0))
        plain = _OFFSET.sub("", plain)
    outside, inside = brackets(plain)
    if not (words := _words(outside)):
        return None
    words = words.union(*map(_words, inside))
    if {"week", "s"} <= words:
        words = words - {"week"} | {"tow"}
    unknown = [text for text in inside if not _words(text)]
    for rivals in (_COUNTS, ("utc", *_AHEAD_OF_GPS_S), _UNITS_S):
        if len(both := words.intersection(rivals)) > 1:
            unknown.append(" and ".join(sorted(both)))
    return Clock(frozenset(words), ahead_s, ", ".join(unknown))


def time_doubt(name: str, heading: str) -> int | None:
    """If the heading is of this column of times, dates or weeks, return how doubtful that is."""
    if (clock := clock_of(heading)) is None:
        return None
    words, count = clock.words - {"owner"}, clock.one_of(_COUNTS)
    is_date = words - {"utc", "layout"} == {"date"}
    if name == WEEK or "week" in words:
        return 0 if name == WEEK and "week" in words else None
    if name == DATE:
        return 0 if is_date else None
    if (name == "until") != ("until" in words) or words <= {"gps", "layout", "days", "ms", "us"}:
        return None
    # From the most doubtful to the least; of several columns for one instant, the least is read.
    signs = (
        bool(clock.unknown) or squeezed(heading) == "t",
        "owner" in clock.words,
        not count and "gps" not in words and bool(clock.one_of(_UNITS_S)),
        is_date,
        "gps" in words,
        *(count == each for each in _COUNTS),
        "stamp" in words,
        "utc" not in words,
        True,
    )
    return len(signs) - signs.index(True)


def calendar_places(headings: list[str], place: int) -> list[int]:
    """If this column is the seconds of a time in six columns, return them, year first."""
    names = [squeezed(brackets(heading)[0]) for heading in headings]
    found = [[n for n, name in enumerate(names) if re.fullmatch(part, name)] for part in _CALENDAR]
    is_whole = all(len(places) == 1 for places in found) and found[-1] == [place]
    return [places[0] for places in found] if is_whole else []


def calendar_text(parts: list[str]) -> str:
    """Join the cells of `calendar_places`. A column of floats writes a whole number as 7.0."""
    *whole, second = (re.sub(r"[.,]0*$", "", part) for part in parts)
    second, mark, fraction = second.replace(",", ".").partition(".")
    return "{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>2}".format(*whole, second) + mark + fraction


def is_time_of_day(text: str) -> bool:
    return bool(_TIME_OF_DAY.match(text))


def _words(text: str) -> set[str]:
    plain = squeezed("".join(_SHORT.get(part, part) for part in re.split(r"[\W_]+", text)))
    found = _HEADING.fullmatch(plain) if len(plain) <= _LONGEST_HEADING else None
    return {word for word, text in found.groupdict().items() if text} if found else set()


class TimeReader:
    """Turns cells into GPS seconds, or raises ValueError with the cause.

    A time that is not within `YEARS`, as of a clock that was not set, comes out negative.
    """

    def __init__(self, clock: Clock, has_week: bool, warn: Callable[[str], None]) -> None:
        self._clock, self._warn = clock, warn
        self._scale = clock.one_of(_AHEAD_OF_GPS_S)
        self._unit_s = _UNITS_S.get(clock.one_of(_UNITS_S))
        self.count = clock.one_of(_COUNTS)
        self._is_only_count = bool(self.count)
        self._is_guess = not (self.count or self._scale or has_week) and "stamp" in clock.words
        if not self.count and (has_week or self._scale == "gps"):
            self.count = "tow"
        elif self._is_guess:
            self.count = "unix"
        self._last_of_week_s, self._rollovers = 0.0, 0

    def is_count(self, text: str) -> bool:
        return self._is_only_count or (":" not in text and bool(_COUNT.fullmatch(text)))

    def of_date(self, text: str, date: str, needs_time: bool) -> float:
        if date and is_time_of_day(text):
            text = f"{date} {text}"
        if _NO_DATE.match(text):
            return -1.0
        reading = parse_reading(text)
        if needs_time and not reading.has_time:
            raise ValueError("it has no time of day")
        since_s = (reading.utc - GPS_EPOCH).total_seconds()
        if (self._scale or self._clock.ahead_of_utc_s) and _ZONE.search(text):
            if self._scale:
                raise ValueError(f"it has a zone, but its heading says {self._scale.upper()} time")
            return gps_s_of_utc(since_s) + reading.leap_s
        return self._gps_s(since_s, self._scale) + reading.leap_s

    def of_count(self, value: float, week: float | None, is_first_week: bool) -> float:
        """`is_first_week` says that the week was given once, for the whole file."""
        origin_s, unit_s = _COUNTS[self.count]
        if self._is_guess:
            self._is_guess = False
            self._warn("its times are numbers, and were read as Unix time")
        if self.count == "unix":
            unit_s = next((u for u in _UNITS_S.values() if value * u < _MOST_UNIX_S), unit_s)
        since_s = value * (self._unit_s or unit_s) - origin_s
        if self.count != "tow":
            return self._gps_s(since_s, self._scale)
        if since_s <= WEEK_S:
            if week is None or week < WEEKS_IN_TEN_BITS or since_s < 0.0:
                return -1.0
            since_s += WEEK_S * (week + (self._weeks_on(since_s) if is_first_week else 0))
        return self._gps_s(since_s, "" if "utc" in self._clock.words else self._scale or "gps")

    def _weeks_on(self, of_week_s: float) -> int:
        last_s = self._last_of_week_s
        if of_week_s or last_s > WEEK_S - _ROLLOVER_S:
            self._last_of_week_s = of_week_s
            if of_week_s < last_s - WEEK_S / 2:
                self._rollovers += 1
                self._warn("the seconds of the week start again, which was read as the next week")
        return self._rollovers

    def _gps_s(self, since_s: float, scale: str) -> float:
        if not 0.0 <= since_s < _END_GPS_S:
            return -1.0
        if scale:
            return since_s - _AHEAD_OF_GPS_S[scale]
        return gps_s_of_utc(since_s - self._clock.ahead_of_utc_s)
