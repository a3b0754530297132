"""GPS seconds as people read and write them."""

from datetime import datetime, timedelta
from functools import lru_cache

from sim.dates import Reading, parse_reading
from sim.environment.constants import DAY_S, GPS_EPOCH
from sim.environment.frames import gps_minus_utc_s
from sim.errors import BadInputError

_LAST_GPS_S = 2**32 - 1


def utc_of(gps_s: float) -> datetime:
    """A leap second reads as the second after it."""
    utc_s = gps_s - _leap_s(int(gps_s // DAY_S))  # near enough to tell the day in UTC
    return GPS_EPOCH + timedelta(seconds=gps_s - _leap_s(int(utc_s // DAY_S)))


def utc_text(gps_s: float) -> str:
    return f"{utc_of(round(gps_s)):%Y-%m-%dT%H:%M:%SZ}"


def read_time(given: str | int, now_gps_s: int, name: str) -> int:
    """Take GPS seconds, a date and time (UTC unless it says), or seconds from now as +60 or -60."""
    text = str(given).strip()
    try:
        if len(text) == len("20270131") and text.isdecimal():
            raise ValueError("eight digits could be a date or seconds")
        if text[text.startswith(("+", "-")) :].isdecimal():
            gps_s = int(text) + (now_gps_s if text[0] in "+-" else 0)
        else:
            gps_s = round(_gps_s(parse_reading(text)))
    except ValueError as error:
        raise BadInputError(
            f"{name}: write {text[:40]!r} like 2027-01-01T12:00:00Z, as GPS seconds, or as seconds "
            f"from now like +600; {error}"
        ) from None
    if not 0 <= gps_s <= _LAST_GPS_S:
        raise BadInputError(f"{name}: {text[:40]} is outside the satellite's clock, 1980 to 2116")
    return gps_s


def gps_s_of_utc(since_s: float) -> float:
    """Take UTC as seconds from the start of GPS time, with 86,400 of them to every day."""
    return since_s + _leap_s(int(since_s // DAY_S))


def _gps_s(reading: Reading) -> float:
    return gps_s_of_utc((reading.utc - GPS_EPOCH).total_seconds()) + reading.leap_s


@lru_cache(maxsize=1024)
def _leap_s(day: int) -> int:
    return gps_minus_utc_s(GPS_EPOCH + timedelta(days=day))
