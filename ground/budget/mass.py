"""Mass and size against the launcher's limits."""

from sim.power.sizing import cell_areas_m2, design
from sim.scenario import Scenario

from ..api import Section
from ..dynamics.sail import is_idea
from .checks import at_most
from .defaults import has_sail
from .structure import plates_kg

_SOLAR_CELLS_KG_M2 = 0.84
_BATTERY_CELL_KG_AH = 0.027 / 2.0
# Table 38 of the IDEA report, less the parts that follow from other keys.
_IDEA_ITEMS_KG = {
    "insulation": 0.12,
    "separation mechanism": 1.1,
    "processor board": 0.6,
    "magnetometers": 3 * 0.1,
    "gyros": 3 * 0.1,
    "Sun sensors": 6 * 0.015,
    "GPS receiver and antennas": 0.24 + 2 * 0.02,
    "torquers": 3 * 1.0,
    "patch antennas": 4 * 0.345,
    "transmitters": 2 * 0.35,
    "receivers": 2 * 0.35,
    "harness": 0.86 + 1.06,
    "dust sensors": 2 * 0.5,
}


def section(scenario: Scenario) -> Section:
    keys, craft = scenario.budget, scenario.spacecraft
    items_kg = keys.mass_items_kg or (_idea_items_kg(scenario) if is_idea(scenario) else {})
    listed_kg = sum(items_kg.values()) if items_kg else None
    with_margin_kg = listed_kg and listed_kg * (1.0 + keys.mass_margin)
    notes = []
    if listed_kg is not None and abs(craft.mass_kg - listed_kg) > 0.1 * craft.mass_kg:
        notes.append(
            f"The parts sum to {listed_kg:.4g} kg, but spacecraft.mass_kg, which the simulator "
            f"and the other budgets use, is {craft.mass_kg:g} kg."
        )
    limit = keys.most_mass_kg, "kg", "budget.most_mass_kg"
    return Section(
        "Mass",
        {"items_kg": items_kg, "listed_kg": listed_kg, "with_margin_kg": with_margin_kg},
        [
            at_most("Parts, with margin", with_margin_kg, *limit, needs="budget.mass_items_kg"),
            at_most("Mass as simulated", craft.mass_kg, *limit, "spacecraft.mass_kg"),
            at_most(
                "Longest edge",
                max(craft.size_m),
                keys.most_edge_m,
                "m",
                "budget.most_edge_m",
                "spacecraft.size_m",
            ),
        ],
        notes,
    )


def _idea_items_kg(scenario: Scenario) -> dict[str, float]:
    battery = design(scenario)
    return {
        "solar cells": _SOLAR_CELLS_KG_M2 * float(cell_areas_m2(scenario).sum()),
        "battery": _BATTERY_CELL_KG_AH * battery.cells * battery.capacity_ah,
        "sail": scenario.sail.mass_kg * has_sail(scenario),
        "structure": plates_kg(scenario) or 0.0,
        **_IDEA_ITEMS_KG,
    }
