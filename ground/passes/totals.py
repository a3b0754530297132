"""Sum up a forecast, as Table 5 of the IDEA report does."""

from datetime import datetime, timedelta
from itertools import pairwise
from statistics import fmean

from .find import Forecast, Pass

_DAY = timedelta(days=1)
_MINUTE = timedelta(minutes=1)


def totals(forecast: Forecast) -> dict[str, float | None]:
    """Return the count, and minutes; None where there is nothing to measure.

    Lengths leave out a pass that is cut. The shortest and longest days are among whole UTC days,
    if there are two, while the mean day is the whole forecast's time in view over its length.
    """
    passes, start, end = forecast.passes, forecast.start, forecast.end
    lengths = [(one.set - one.rise) / _MINUTE for one in passes if not one.cut]
    gaps = [(later.rise - earlier.set) / _MINUTE for earlier, later in pairwise(passes)]
    midnight = start.replace(hour=0, minute=0, second=0)
    midnight += _DAY * (midnight < start)
    midnights = [midnight + day * _DAY for day in range((end - midnight) // _DAY)]
    days = [_minutes_in_view(passes, begins, begins + _DAY) for begins in midnights]
    return {
        "count": len(passes),
        **_spread("pass", lengths),
        **_spread("day", days if len(days) > 1 else []),
        "mean_day_min": _minutes_in_view(passes, start, end) / ((end - start) / _DAY),
        **_spread("gap", gaps),
    }


def _minutes_in_view(passes: list[Pass], start: datetime, end: datetime) -> float:
    overlaps = ((min(one.set, end) - max(one.rise, start)) / _MINUTE for one in passes)
    return sum((max(overlap, 0.0) for overlap in overlaps), 0.0)


def _spread(name: str, minutes: list[float]) -> dict[str, float | None]:
    return {
        f"shortest_{name}_min": min(minutes, default=None),
        f"mean_{name}_min": fmean(minutes) if minutes else None,
        f"longest_{name}_min": max(minutes, default=None),
    }
