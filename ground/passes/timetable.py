"""Turn a forecast into the commands that fill the satellite's timetable."""

import math
from datetime import timedelta

from flight.link.radio import MOST_PASSES
from sim.scenario.write import toml_value

from .find import Forecast


def timetable_toml(forecast: Forecast) -> str:
    """Return a `[[commands]]` table of `pass_add` for each pass, to add to the same scenario.

    Each covers the whole seconds in view. Once the timetable would be full, each waits until an
    earlier pass has left it.
    """
    tables: list[str] = []
    ends_s: list[int] = []
    for one in forecast.passes:
        first_s = math.ceil((one.rise - forecast.start).total_seconds())
        duration_s = max(math.floor((one.set - forecast.start).total_seconds()) + 1 - first_s, 1)
        arguments = {
            "number": len(tables) + 1,
            "gps_s": forecast.start + timedelta(seconds=first_s),
            "duration_s": duration_s,
        }
        wait = f"at_s = {ends_s[-MOST_PASSES]}\n" if len(ends_s) >= MOST_PASSES else ""
        tables.append(f'[[commands]]\n{wait}name = "pass_add"\nargs = {toml_value(arguments)}\n')
        ends_s.append(first_s + duration_s)
    return "".join(f"\n{table}" for table in tables)
