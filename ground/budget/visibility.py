"""How often and how long the station sees the satellite."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from flight.link.radio import BEACON_PERIOD_S
from sim.environment.constants import DAY_S
from sim.scenario import Scenario

from ..api import Section
from ..passes import Forecast, find_passes, totals
from .checks import at_most

DAYS = 7
STATION_KEYS = ("station.latitude_deg", "station.longitude_deg", "station.mask_deg")


@dataclass(frozen=True)
class Contact:
    forecast: Forecast
    longest_pass_s: float
    longest_wait_s: float  # the forecast's two ends count; with no pass, all its days
    least_day_s: float
    sending_share: float  # of the time that the transmitter is on


def contact(scenario: Scenario, progress: Callable[[int], None]) -> Contact:
    forecast = find_passes(scenario, DAYS, progress=progress)
    passes, minutes = forecast.passes, totals(forecast)
    sets, rises = [one.set for one in passes], [one.rise for one in passes]
    waits = zip([forecast.start, *sets], [*rises, forecast.end], strict=True)
    wait_s = max((end - start).total_seconds() for start, end in waits)
    mean_day_s = 60.0 * (minutes["mean_day_min"] or 0.0)
    least_day_min = minutes["shortest_day_min"]
    return Contact(
        forecast,
        longest_pass_s=max((one.duration_s for one in passes), default=0.0),
        longest_wait_s=wait_s if passes else DAYS * DAY_S,
        least_day_s=mean_day_s if least_day_min is None else 60.0 * least_day_min,
        sending_share=mean_day_s / DAY_S if passes else 1.0 / BEACON_PERIOD_S,
    )


def section(scenario: Scenario, seen: Contact) -> Section:
    forecast, notes = seen.forecast, []
    if not forecast.passes:
        notes.append(
            "The station never sees the satellite, so no data comes down and the link's margins "
            "are those of a pass that does not happen. Move [station], or lower its mask."
        )
    if forecast.reentered:
        notes.append(f"The satellite re-enters at {forecast.end:%Y-%m-%d %H:%M} UTC.")
    figures = totals(forecast)
    wait_h, most_h = seen.longest_wait_s / 3600.0, scenario.budget.longest_wait_h
    return Section(
        "Station visibility",
        {"days": (forecast.end - forecast.start) / timedelta(days=1)}
        | {"passes": figures.pop("count"), **figures},
        [at_most("Wait for a pass", wait_h, most_h, "h", *STATION_KEYS, "budget.longest_wait_h")],
        notes,
    )
