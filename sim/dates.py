"""Read a date as people and spreadsheets spell it, and refuse one that can be read two ways."""

import re
import unicodedata
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import NamedTuple

from .errors import BadInputError

_LONGEST = 80
_MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE", "JULY", "AUGUST", "SEPTEMBER"),
    *("OCTOBER", "NOVEMBER", "DECEMBER"),
)
_USUAL = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(\.\d+)?(Z|[+-]\d\d:\d\d)?", re.ASCII)
_YEAR, _MONTH, _DAY = r"(?P<year>\d{4})", r"(?P<month>\d\d?)", r"(?P<day>\d\d?)"
_NAME, _NTH = r"(?P<name>[A-Z]{3,9})\.?", rf"{_DAY}(?:ST|ND|RD|TH|\.)?"
_DATES = (
    rf"{_YEAR}[-/.年] ?{_MONTH}[-/.月] ?{_DAY}[日.]?",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_YEAR}-(?P<day_of_year>\d{{3}})",
    rf"{_DAY}\. ?{_MONTH}\. ?{_YEAR}",  # every country that writes dots puts the day first
    rf"(?P<one>\d\d?)[-/](?P<other>\d\d?)[-/]{_YEAR}",
    rf"{_NTH}[-/ ]?{_NAME},?[-/ ]?{_YEAR}",
    rf"{_NAME} {_NTH},? {_YEAR}",
    rf"{_YEAR}[-/ ]{_NAME}[-/ ]{_DAY}",
)
_WEEKDAY = r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?"
_TIME = (
    r"(?:(?:T|_|,? )(?P<hour>\d\d?(?=:| ?[AP])|\d\d)"
    r"(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r"(?: ?(?P<half>[AP])\.?M\.?)?"
    r" ?(?:UTC|GMT)?(?:(?P<sign>[+-])(?P<zone_h>\d\d?)(?::?(?P<zone_min>[0-5]\d))?)?)?"
    r" ?(?P<zone>[A-Z]{1,5})?"
)
_SPELLINGS = [_WEEKDAY + spelling + _TIME for spelling in _DATES]


class Reading(NamedTuple):
    """What a clock showed. A `datetime` has no second 60, so that is second 59 and a leap."""

    utc: datetime
    has_time: bool = True
    leap_s: int = 0


def parse_date(text: str) -> datetime:
    """Return a date's midnight, or its time, in UTC; or raise ValueError with the cause."""
    reading = parse_reading(text)
    if reading.leap_s:
        raise ValueError("a leap second will not do here")
    return reading.utc


def date_after(flag: str, text: str, example: str = "2027-01-31T12:00:00Z") -> datetime:
    """As `parse_date`, for what was typed after a flag."""
    try:
        return parse_date(text)
    except ValueError as error:
        raise BadInputError(f"{flag}: write {text[:40]!r} like {example}; {error}") from None


def parse_reading(text: str) -> Reading:
    try:
        if _USUAL.fullmatch(text):  # a log has millions of these
            return Reading(in_utc(datetime.fromisoformat(text)))
        plain = " ".join(unicodedata.normalize("NFKC", text).upper().split())
        for spelling in _SPELLINGS if len(plain) <= _LONGEST else ():
            if found := re.fullmatch(spelling, plain.replace("\N{MINUS SIGN}", "-")):
                return _reading({name: part for name, part in found.groupdict().items() if part})
    except OverflowError:
        raise ValueError("the year is out of range") from None
    raise ValueError("it is not a date with a year of four digits")


def in_utc(moment: datetime) -> datetime:
    """A time with no zone is in UTC."""
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _reading(parts: dict[str, str]) -> Reading:
    if parts.get("zone", "Z") not in ("Z", "UT", "UTC", "GMT"):
        raise ValueError(f"the zone {parts['zone']} needs an offset in its place, such as +09:00")
    hour, minute, second, zone_h, zone_min = (
        int(parts.get(name, 0)) for name in ("hour", "minute", "second", "zone_h", "zone_min")
    )
    if "sign" in parts and not ("minute" in parts or "half" in parts):
        raise ValueError("what follows its hour could be minutes or a zone")
    if "half" in parts:
        if hour > 12:
            raise ValueError("an hour over 12 takes no AM or PM")
        hour = hour % 12 + 12 * (parts["half"] == "P")
    if zone_h > 23:
        raise ValueError("its offset from UTC is a day or more")
    ahead = timedelta(hours=zone_h, minutes=zone_min) * (-1 if parts.get("sign") == "-" else 1)
    leap_s, microsecond = int(second == 60), int(parts.get("fraction", "").ljust(6, "0")[:6])
    clock = time(hour, minute, second - leap_s, microsecond, timezone(ahead))
    return Reading(in_utc(datetime.combine(_date(parts), clock)), "hour" in parts, leap_s)


def _date(parts: dict[str, str]) -> date:
    year = int(parts["year"])
    if "day_of_year" in parts:
        found = date(year, 1, 1) + timedelta(days=int(parts["day_of_year"]) - 1)
        if found.year != year:
            raise ValueError(f"{year} has no day {parts['day_of_year']}")
        return found
    if "one" in parts:
        month, day = sorted((int(parts["one"]), int(parts["other"])))
        if month != day <= 12:
            raise ValueError("either its day or its month could be first")
        return date(year, month, day)
    if "name" in parts:
        months = [n for n, name in enumerate(_MONTHS, 1) if name.startswith(parts["name"])]
        if not months:
            raise ValueError(f"{parts['name'].title()} is not a month in English")
        return date(year, months[0], int(parts["day"]))
    return date(year, int(parts["month"]), int(parts["day"]))
