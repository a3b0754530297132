"""Tell IDEA from another satellite, so that none is judged on IDEA's numbers unawares."""

from collections.abc import Iterable
from typing import Any

from sim.scenario import Scenario
from sim.scenario.budget import IDEA_ONLY

from ..dynamics.sail import is_idea, states_sail
from ..mission import declared

SAIL_BOARD = "sail_board"

_IDEA = Scenario()
_DEBRIS_KEYS = ("budget.lethal_flux_m2_year", "environment.debris_flux_m2_year")
_DEVICE_KEYS = {"gps": "power.gps_w", "dust": "power.dust_w", "torquers": "power.torquer_w"}
_SAME_SHELL_KM, _SAME_INCLINATION_DEG = 25.0, 2.0  # so near IDEA's orbit, its debris is the same


def hardware(scenario: Scenario, name: str) -> Any:
    """Return a key of [budget]; if it has no value, IDEA's on IDEA and None on any other."""
    given = getattr(scenario.budget, name)
    return IDEA_ONLY[name] if given is None and is_idea(scenario) else given


def sail_modes(scenario: Scenario) -> list[str]:
    """Return the modes that can open a sail. A mission with none has no sail."""
    modes = declared(scenario, "modes")
    return [
        n for n, mode in modes.items() if SAIL_BOARD in mode["powered"] + mode["sometimes_powered"]
    ]


def has_sail(scenario: Scenario) -> bool:
    """Another satellite has one only if its scenario sizes it or opens it."""
    sail = scenario.sail
    is_fitted = bool(sail_modes(scenario)) and (is_idea(scenario) or states_sail(scenario))
    return is_fitted and sail.width_m * sail.length_m > 0.0


def borrowed(scenario: Scenario, keys: Iterable[str]) -> list[str]:
    """Return those of these dotted keys for which the scenario has only IDEA's default."""
    orbit, ideas = scenario.orbit, _IDEA.orbit
    is_its_orbit = (
        abs(orbit.mean_altitude_km - ideas.mean_altitude_km) < _SAME_SHELL_KM
        and abs(orbit.mean_inclination_deg - ideas.mean_inclination_deg) < _SAME_INCLINATION_DEG
    )
    absent = {
        key for device, key in _DEVICE_KEYS.items() if device not in declared(scenario, "devices")
    }
    found = []
    for key in keys:
        table, name = key.split(".")
        applies = is_its_orbit if key in _DEBRIS_KEYS else is_idea(scenario)
        if (
            not applies
            and key not in absent
            and name not in getattr(scenario, table).model_fields_set
        ):
            found.append(key)
    return found
