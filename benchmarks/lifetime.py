"""Orbit averaging against direct propagation and against IDEA's figures, and its speed."""

import math
import sys
import time
from dataclasses import replace

from ground.dynamics.lifetime import Case, disposal, lifetime_case, lifetime_years
from ground.dynamics.mean_orbit import MeanOrbit
from sim.arrays import Floats
from sim.environment.atmosphere import Msis
from sim.environment.constants import DAY_S, YEAR_S
from sim.environment.frames import inertial_to_equator
from sim.orbit.craft import Craft
from sim.orbit.earth import REENTRY_HEIGHT_M, Earth
from sim.orbit.elements import Elements, to_state
from sim.orbit.propagator import Model, fly
from sim.orbit.start import start_state
from sim.scenario import load_scenario

TOLERANCE = 0.05
# The scenario's [orbit], and its mass in kg.
ORBITS = {
    "equatorial": ("altitude_km=300 inclination_deg=0", 21.5),
    "inclined": ("altitude_km=300 inclination_deg=51.6", 21.5),
    "polar": ("altitude_km=300 inclination_deg=90", 21.5),
    "sun-synchronous, noon": ("altitude_km=450 descending_node_h=12", 1.5),
    "sun-synchronous, dawn": ("altitude_km=450 descending_node_h=6", 1.5),
    "elliptic, inclined": ("altitude_km=500 eccentricity=0.04 inclination_deg=28.5", 10.0),
    "elliptic, polar": (
        "altitude_km=500 eccentricity=0.04 inclination_deg=90 argument_of_perigee_deg=90",
        10.0,
    ),
    "elliptic, perigee held south": (
        "altitude_km=1000 eccentricity=0.11 inclination_deg=63.4 argument_of_perigee_deg=270",
        10.0,
    ),
    "elliptic, sun-synchronous": ("altitude_km=400 eccentricity=0.015", 10.0),
}
LONG_ORBITS = {
    "sun-synchronous, for years": ("altitude_km=500 descending_node_h=10.5", 21.5),
    "elliptic, for years": ("altitude_km=600 eccentricity=0.03 inclination_deg=51.6", 21.5),
}
SOLARS = ("low", "100", "mean", "150", "high", "200", "cycle")
AIRS = [("exponential", None), ("us1976", None), *(("nrlmsise00", solar) for solar in SOLARS)]


def simulated(orbit: str, mass_kg: float) -> tuple[Case, Floats]:
    """Return the case, and the state from which the simulator would start it."""
    settings = [f"orbit.{setting}" for setting in orbit.split()]
    scenario = load_scenario("mission", [*settings, f"spacecraft.mass_kg={mass_kg}"])
    return lifetime_case(scenario), start_state(scenario.orbit, scenario.epoch)


def transfer_orbit() -> tuple[Case, Floats]:
    """No scenario goes so high, so this starts from a state."""
    case = lifetime_case(load_scenario("mission"), mass_kg=2.0)
    state = to_state(Elements(24350e3, 0.732, math.radians(27.0), 1.0, 3.0, math.pi))
    return replace(case, orbit=MeanOrbit.from_state(state, case.air.epoch)), state


def direct_days(case: Case, state: Floats) -> float:
    x, y, z = inertial_to_equator(case.air.epoch, 0.0)[2]
    air = Msis(case.air.epoch, case.air.f107_sfu or math.nan, case.air.ap)
    model = Model(Earth(pole=(x, y, z)), air, 20.0, REENTRY_HEIGHT_M)
    craft = Craft(case.mass_kg, case.area_m2, case.drag_coefficient)
    return float(fly(state, 10.0 * YEAR_S, model, craft, most_rows=100).t_s[-1]) / DAY_S


def averaged_days(case: Case) -> float:
    return (lifetime_years(case) or math.inf) * YEAR_S / DAY_S


def _idea_cells(atmosphere: str, solar: str | None, simple: bool) -> str:
    mission, started_s = load_scenario("mission"), time.process_time()
    found = disposal(
        lifetime_case(mission, area_m2=0.375, atmosphere=atmosphere, solar=solar, simple=simple)
    )
    figures = found.bare_years, found.with_sail_years, found.rules[0].sail_needed_length_m
    cells = ", ".join("over 500" if x is None else f"{x:.1f}" for x in figures)
    return f"{cells} | {time.process_time() - started_s:.1f}"


def main() -> None:
    print("| Orbit | km | Direct, days | Averaged | Difference |\n|---|---|---|---|---|")
    errors = []
    starts = {name: simulated(*given) for name, given in (ORBITS | LONG_ORBITS).items()}
    for name, (case, state) in (starts | {"transfer orbit": transfer_orbit()}).items():
        direct, averaged = direct_days(case, state), averaged_days(case)
        errors.append(averaged / direct - 1.0)
        heights = " × ".join(f"{height_m / 1e3:.0f}" for height_m in case.orbit.heights_m)
        print(f"| {name} | {heights} | {direct:.1f} | {averaged:.1f} | {100 * errors[-1]:+.1f} % |")
    print("\nIDEA's cube: years bare, years with the sail, and metres of sail for 25 years.\n")
    print("| Air | Full | CPU s | Simple | CPU s |\n|---|---|---|---|---|")
    for atmosphere, solar in AIRS:
        full, simple = (_idea_cells(atmosphere, solar, simple) for simple in (False, True))
        print(f"| {atmosphere} {solar or ''} | {full} | {simple} |")
    if max(map(abs, errors)) > TOLERANCE:
        sys.exit("averaging is over 5 % from direct propagation")


if __name__ == "__main__":
    main()
