"""GPS time as a calendar. It has no leap seconds, so it runs some seconds ahead of UTC."""

from datetime import datetime, timedelta

from ..environment.constants import GPS_EPOCH

GPS_EPOCH_MJD = 44244


def gps_calendar(gps_s: float) -> datetime:
    return GPS_EPOCH.replace(tzinfo=None) + timedelta(seconds=float(gps_s))
