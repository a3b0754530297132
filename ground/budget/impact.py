"""The largest debris that the two walls stop, and the chance of meeting any larger."""

import math

from sim.scenario import Scenario
from sim.scenario.budget import IDEA_WALL_SPACING_MM
from sim.scenario.hardware import Spacecraft

from ..api import Section
from .checks import at_least, at_most

_DEBRIS_G_CM3 = 2.68  # aluminium
_WALL_KEYS = tuple(
    f"budget.{name}"
    for name in (
        "wall_mm",
        "wall_spacing_mm",
        "wall_yield_mpa",
        "density_kg_m3",
        "lethal_debris_mm",
    )
)


def wall_spacing_mm(scenario: Scenario) -> float:
    scale = min(scenario.spacecraft.size_m) / min(Spacecraft().size_m)
    return scenario.budget.wall_spacing_mm or IDEA_WALL_SPACING_MM * scale


def ballistic_limit_mm(scenario: Scenario) -> float:
    """The IDEA report's equation for a double wall, over 7 km/s; it is in cm, g/cm³ and km/s."""
    keys = scenario.budget
    strength = 0.129 * math.sqrt(483.0 / keys.wall_yield_mpa)
    blow = math.sqrt(_DEBRIS_G_CM3) * math.pow(keys.density_kg_m3 / 1e3, 0.167) * keys.impact_km_s
    spacing_cm = 0.1 * wall_spacing_mm(scenario)
    return 10.0 * math.pow(0.1 * keys.wall_mm * math.sqrt(spacing_cm) / (strength * blow), 2 / 3)


def section(scenario: Scenario) -> Section:
    keys = scenario.budget
    area_m2 = scenario.with_sail(False).mean_area_m2  # a hole in the sail does no harm
    probability = -math.expm1(-keys.lethal_flux_m2_year * area_m2 * keys.mission_years)
    limit_mm = ballistic_limit_mm(scenario)
    checks = [
        at_least("Ballistic limit", limit_mm, keys.lethal_debris_mm, "mm", *_WALL_KEYS),
        at_most(
            "Collision probability",
            100.0 * probability,
            100.0 * keys.most_collision_probability,
            "%",
            *("budget.lethal_flux_m2_year", "budget.mission_years", "spacecraft.size_m"),
        ),
    ]
    notes = []
    if "lethal_flux_m2_year" not in keys.model_fields_set:
        notes.append(
            "The flux is the IDEA report's for 798 km. It counts only debris at 14 to 16 km/s, so "
            "it understates the risk there."
        )
    figures = {"wall_spacing_mm": wall_spacing_mm(scenario), "mean_area_m2": area_m2}
    return Section("Impact", figures, checks, notes)
