"""Margins at launch. The stress and the modes are inputs, from a finite-element model."""

import math

from sim.orbit.rocket import STANDARD_GRAVITY_M_S2
from sim.scenario import Scenario
from sim.scenario.budget import Budget

from ..api import Section
from .checks import at_least, at_most
from .defaults import hardware

_FREE_LENGTH = {"pinned": 1.0, "fixed": 0.5}


def plates_kg(scenario: Scenario) -> float | None:
    if (plates_mm := hardware(scenario, "plates_mm")) is None:
        return None
    return 1e-9 * scenario.budget.density_kg_m3 * float(sum(map(math.prod, plates_mm)))


def buckling_mpa(keys: Budget, length_mm: float, depth_mm: float) -> float:
    """Return Euler's stress for a solid rectangle that bends across this depth."""
    slenderness = _FREE_LENGTH[keys.beam_ends] * length_mm / (depth_mm / math.sqrt(12.0))
    return 1e3 * keys.modulus_gpa * (math.pi / slenderness) ** 2


def section(scenario: Scenario) -> Section:
    keys, stress_mpa = scenario.budget, _peak_stress_mpa(scenario)
    weak_mpa = strong_mpa = None
    if beam_mm := hardware(scenario, "beam_mm"):
        weak_mpa, strong_mpa = (buckling_mpa(keys, beam_mm[0], mm) for mm in sorted(beam_mm[1:]))
    newtons_a_g = scenario.spacecraft.mass_kg * STANDARD_GRAVITY_M_S2 * keys.safety_factor
    figures = {
        "plates_kg": plates_kg(scenario),
        "axial_load_n": newtons_a_g * keys.launch_g[0],
        "lateral_load_n": newtons_a_g * keys.launch_g[1],
        "yield_margin_of_safety": stress_mpa and keys.yield_mpa / stress_mpa - 1.0,
        "weak_axis_buckling_mpa": weak_mpa,
        "strong_axis_buckling_mpa": strong_mpa,
    }
    stress_key, modes_hz = "budget.peak_stress_mpa", hardware(scenario, "first_modes_hz")
    inputs = {stress_key: stress_mpa, "budget.beam_mm": beam_mm}
    checks = [
        at_most(
            "Stress against yield",
            *(stress_mpa, keys.yield_mpa, "MPa", "budget.yield_mpa"),
            needs=stress_key,
        ),
        at_most(
            "Stress against buckling",
            *(stress_mpa, weak_mpa, "MPa", "budget.modulus_gpa", "budget.beam_ends"),
            needs=" and ".join(key for key, value in inputs.items() if value is None),
        ),
        *(
            at_least(
                f"First {way} mode",
                *(modes_hz and modes_hz[axis], keys.least_modes_hz[axis], "Hz"),
                "budget.least_modes_hz",
                needs="budget.first_modes_hz",
            )
            for axis, way in enumerate(("axial", "lateral"))
        ),
    ]
    return Section("Structure", figures, checks)


def _peak_stress_mpa(scenario: Scenario) -> float | None:
    """IDEA's is scaled by whichever load has grown the most from those it was found under."""
    keys, ideas = scenario.budget, Budget()
    stress_mpa: float | None = hardware(scenario, "peak_stress_mpa")
    if stress_mpa is None or keys.peak_stress_mpa is not None:
        return stress_mpa
    growth = max(g / usual_g for g, usual_g in zip(keys.launch_g, ideas.launch_g, strict=True))
    return stress_mpa * growth * keys.safety_factor / ideas.safety_factor
