"""When the ground station sees the satellite, and how well."""

from .find import Forecast, Pass, find_passes
from .timetable import timetable_toml
from .totals import totals

__all__ = ["Forecast", "Pass", "find_passes", "timetable_toml", "totals"]
