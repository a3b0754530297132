"""The torquers against the disturbances, by the estimates and limits of a run's own warnings."""

import math
from typing import Any

import numpy as np

from sim import advice
from sim.attitude import targets
from sim.design import SurfaceTorques, surface_torques
from sim.scenario import Scenario

from ..api import Section
from ..mission import main_mode, pointing_modes
from .checks import at_least, at_most
from .defaults import hardware, has_sail, sail_modes

_BODY_KEYS = ("spacecraft.inertia_kg_m2", "spacecraft.centre_of_pressure_m")
_COIL_KEYS = ("torquers.max_dipole_am2", "spacecraft.residual_dipole_am2")
_SAIL_KEYS = ("sail.inertia_kg_m2", "sail.mass_kg", "sail.width_m", "sail.length_m")
_ROD_KEYS = (
    *("budget.rod_turns", "budget.rod_permeability"),
    *("torquers.max_current_a", "torquers.max_dipole_am2"),
)


def section(scenario: Scenario) -> Section:
    torquers, inclination_deg = scenario.torquers, scenario.orbit.mean_inclination_deg
    main, with_sail = main_mode(scenario), sail_modes(scenario)
    modes = [m for m in pointing_modes(scenario) if has_sail(scenario) or m not in with_sail]
    flown = {mode: advice.authority(*_in_mode(scenario, mode)) for mode in (main, *modes)}
    table, checks = {}, []
    for mode, found in flown.items():
        torques_unm = {name: 1e6 * nm for name, nm in found.disturbances_nm.items()}
        table[mode] = {
            f"{name.removeprefix('the ').replace(' ', '_')}_unm": unm
            for name, unm in torques_unm.items()
        }
        sail_keys = _SAIL_KEYS * (mode in with_sail)
        checks.append(
            at_least(
                f"Torque in {mode}",
                1e6 * found.coil_nm,
                advice.LEAST_TORQUE_MARGIN * sum(torques_unm.values()),
                "µN m",
                *(*_COIL_KEYS, *_BODY_KEYS, *sail_keys),
            )
        )
    rod, target = _rod(scenario), targets(scenario)[scenario.target_in(main)]
    inertia = np.array(scenario.spacecraft.inertia_kg_m2)
    stubborn = advice.stubborn_torque(*_in_mode(scenario, main))
    checks += [
        at_most("Torque left on target", stubborn, advice.MOST_STUBBORN_TORQUE, "", *_BODY_KEYS),
        at_least(
            "Tilt to the equator",
            min(inclination_deg, 180.0 - inclination_deg),
            advice.LEAST_INCLINATION_DEG,
            "°",
        ),
        at_least(
            "Dipole of the rod",
            rod["core_am2"] + rod["winding_am2"] if rod else None,
            torquers.max_dipole_am2,
            "A m²",
            *_ROD_KEYS,
            needs="budget.rod_mm",
        ),
    ]
    figures = {
        "disturbances": table,
        "detumbling_about_h": flown[main].detumble_h,
        "principal_moments_kg_m2": np.linalg.eigvalsh(inertia).tolist(),
        "inertia_in_the_orbit_frame_kg_m2": (target @ inertia @ target.T).tolist(),
        **rod,
    }
    return Section("Torquers", figures, checks)


def _in_mode(scenario: Scenario, mode: str) -> tuple[Scenario, SurfaceTorques]:
    start = scenario.initial.model_copy(update={"mode": mode})
    flown = scenario.with_sail(mode in sail_modes(scenario)).model_copy(update={"initial": start})
    return flown, surface_torques(flown, flown.environment.f107_sfu, flown.environment.ap)


def _rod(scenario: Scenario) -> dict[str, Any]:
    """Take the core as a long ellipsoid that does not saturate."""
    if (rod_mm := hardware(scenario, "rod_mm")) is None:
        return {}
    keys, (length_mm, diameter_mm) = scenario.budget, rod_mm
    ratio = length_mm / diameter_mm
    excess = ratio**2 - 1.0
    demagnetising = (ratio * math.acosh(ratio) / math.sqrt(excess) - 1.0) / excess
    area_m2 = 0.25e-6 * math.pi * diameter_mm**2
    winding_am2 = keys.rod_turns * area_m2 * scenario.torquers.max_current_a
    return {
        "demagnetising_factor": demagnetising,
        "core_am2": winding_am2 / (1.0 / keys.rod_permeability + demagnetising),
        "winding_am2": winding_am2,
    }
