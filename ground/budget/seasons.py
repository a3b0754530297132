"""The same satellite on later dates, as the Sun moves on and J2 turns the orbit's plane.

The orbit keeps its height, and the cells stay on the faces that the epoch gave them.
"""

import math
from dataclasses import dataclass
from datetime import timedelta

import erfa

from sim.environment.constants import DAY_S, YEAR_S
from sim.environment.frames import utc_days
from sim.orbit.start import start_state
from sim.power.balance import Generation, orbit_balance
from sim.power.sizing import cell_areas_m2
from sim.scenario import Scenario
from sim.scenario.orbit import Orbit

from ..dynamics.mean_orbit import MeanOrbit

STEP_DAYS = 5  # a low orbit's plane turns against the Sun by up to 9° a day


@dataclass(frozen=True)
class Seasons:
    dates: list[Scenario]  # the first is at the epoch
    generation: dict[str, list[Generation]]  # for each attitude, on each date


def seasons(scenario: Scenario, attitudes: list[str]) -> Seasons:
    """Cover the first year, or the mission if that is shorter."""
    orbit, epoch = scenario.orbit, scenario.epoch
    mean = MeanOrbit.from_state(start_state(orbit, epoch), epoch)
    node_rad_s, _ = mean.turning_rad_s
    # A mean orbit counts its node from the origin of CIRS, and a scenario from the equinox.
    days = utc_days(epoch, 0.0)
    node_rad = mean.node_rad + erfa.gmst82(erfa.DJ00, days) - erfa.era00(erfa.DJ00, days)
    power = scenario.power.model_copy(update={"cell_areas_m2": cell_areas_m2(scenario).tolist()})
    dates = [scenario]
    last_day = int(YEAR_S / DAY_S * min(scenario.budget.mission_years, 1.0))
    for day in range(STEP_DAYS, last_day + 1, STEP_DAYS):
        later = Orbit.model_construct(
            altitude_km=orbit.mean_altitude_km,
            inclination_deg=orbit.mean_inclination_deg,
            raan_deg=math.degrees(node_rad + node_rad_s * day * DAY_S) % 360.0,
        )
        changes = {"epoch": epoch + timedelta(days=day), "orbit": later, "power": power}
        dates.append(scenario.model_copy(update=changes))
    return Seasons(dates, {name: [orbit_balance(d, name) for d in dates] for name in attitudes})
