"""Time scales. Inside the fit, time is seconds of GPS time since 1980-01-06, as a float.

That count has no leap seconds, and resolves 0.24 µs: 2 mm of a low orbit.
"""

from datetime import UTC, date, datetime, timedelta

import erfa
import numpy as np

from sim.arrays import Floats
from sim.environment.constants import DAY_S, GPS_EPOCH, TAI_MINUS_GPS_S, TT_MINUS_GPS_S
from sim.environment.frames import gps_minus_utc_s
from sim.tracking.gps_time import GPS_EPOCH_MJD

# What to add to a reading to get GPS time; the names are those of SP3 and RINEX.
_STEADY_S = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": 14, "TAI": -19, "TT": -TT_MINUS_GPS_S}
# GLONASS's own clock is 3 h ahead, but GLO in a file has the hours of UTC (RINEX 3.04).
SCALES = (*_STEADY_S, "TDB", "UTC", "GLO")


def gps_s_of(
    year: int, month: int, day: int, hour: int, minute: int, second: float, scale: str = "GPS"
) -> float:
    """Return the GPS time of a clock's reading. Raises ValueError if there is no such reading."""
    if scale == "TDB":
        tt_gps_s = gps_s_of(year, month, day, hour, minute, second, "TT")
        mjd = GPS_EPOCH_MJD + tt_gps_s / DAY_S
        return tt_gps_s - float(erfa.dtdb(erfa.DJM0, mjd, 0.0, 0.0, 0.0, 0.0))
    start = datetime(year, month, day, hour, minute, tzinfo=UTC)
    if scale in _STEADY_S:
        offset_s, minute_s = _STEADY_S[scale], 60
    else:
        offset_s = gps_minus_utc_s(start)
        minute_s = 60 + gps_minus_utc_s(start + timedelta(minutes=1)) - int(offset_s)
    if not 0.0 <= second < minute_s:
        raise ValueError(f"that minute has no second {second:g}")
    return (start - GPS_EPOCH).total_seconds() + offset_s + second


def leap_s(gps_s: Floats | float) -> Floats:
    """Return GPS − UTC. A leap second itself still has the old value."""
    table = erfa.leap_seconds.get()
    table = table[table["year"] >= GPS_EPOCH.year - 1]
    offsets_s = table["tai_utc"] - TAI_MINUS_GPS_S
    _, mjd = erfa.cal2jd(table["year"], table["month"], 1)
    starts_gps_s = (mjd - GPS_EPOCH_MJD) * DAY_S + offsets_s
    return np.asarray(offsets_s[np.maximum(np.searchsorted(starts_gps_s, gps_s, "right") - 1, 0)])


def utc_mjd(gps_s: Floats | float) -> Floats:
    return np.asarray(GPS_EPOCH_MJD + (gps_s - leap_s(gps_s)) / DAY_S)


def gps_s_of_mjd(mjd: float) -> float:
    """Take a modified Julian date in UTC."""
    utc_s = (mjd - GPS_EPOCH_MJD) * DAY_S
    return utc_s + gps_minus_utc_s(GPS_EPOCH + timedelta(seconds=utc_s))


def day_of(mjd: float) -> date:
    return (GPS_EPOCH + timedelta(days=float(mjd) - GPS_EPOCH_MJD)).date()


def utc_stamp(gps_s: float) -> str:
    """Return UTC to the nearest second, in ISO 8601."""
    whole_s = round(gps_s)
    is_leap = int(leap_s(whole_s + 1) - leap_s(whole_s))
    moment = GPS_EPOCH + timedelta(seconds=whole_s - is_leap - float(leap_s(whole_s)))
    return f"{moment:%Y-%m-%dT%H:%M}:{moment.second + is_leap:02d}Z"
