"""GPS time as a calendar. It has no leap seconds, so it runs some seconds ahead of UTC."""

from datetime import datetime, timedelta

GPS_EPOCH_MJD = 44244
_GPS_EPOCH = datetime(1980, 1, 6)


def gps_calendar(gps_s: float) -> datetime:
    return _GPS_EPOCH + timedelta(seconds=float(gps_s))
