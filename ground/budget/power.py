"""Power in each mode, and the array and battery that the main mode needs.

Generation is at the bus, from aged cells at 70 °C, on the date that is worst for each figure.
"""

import math
from typing import Any

import numpy as np

from flight.declarations.mission import SHUTDOWN
from flight.interface import DRIVE_FULL_SCALE, SAIL_BOARD_ON, TRANSMITTER_ON
from sim.environment.constants import YEAR_S
from sim.models.devices import nominal_power_w
from sim.power.balance import TUMBLING, Generation, orbit_balance
from sim.power.prescribed import HOLDING, Case
from sim.power.sizing import Design, cell_areas_m2, design
from sim.scenario import Scenario

from ..api import Check, Section
from ..mission import declared, detumbling_modes, has_attitude_control, main_mode, pointing_modes
from .checks import at_least, at_most
from .defaults import hardware, has_sail, sail_modes
from .seasons import STEP_DAYS, Seasons

_HARNESS_DROP_V = 1.0
_TUMBLE_DEG_S = 10.0
CELL_KEYS = ("power.cell_areas_m2", "power.cell_efficiency")
LOAD_KEYS = tuple(
    f"power.{name}"
    for name in Design.__dataclass_fields__
    if name.endswith("_w") and name != "sail_board_w"
)
_ARRAY_KEYS = (*CELL_KEYS, *LOAD_KEYS, "budget.end_of_life_share")


def mode_cases(scenario: Scenario) -> dict[str, Case]:
    """Return how each mode is flown. Shutdown is meant to empty the battery, so it has none."""
    pointing, detumbling = pointing_modes(scenario), detumbling_modes(scenario)
    drive = HOLDING * has_attitude_control(scenario)
    left_out = [SHUTDOWN, *(() if has_sail(scenario) else sail_modes(scenario))]
    cases = {}
    for mode in sorted(declared(scenario, "modes"), key=pointing.__contains__):
        if mode in left_out and mode != main_mode(scenario):
            continue
        switches, devices = _powered(scenario, mode)
        switches &= ~SAIL_BOARD_ON  # it is switched off once the sail is open
        attitude = scenario.target_in(mode) if mode in pointing else TUMBLING
        if mode in detumbling:
            cases[mode] = Case(attitude, switches, DRIVE_FULL_SCALE, _TUMBLE_DEG_S, devices)
        else:
            cases[mode] = Case(attitude, switches, drive, devices=devices)
    return cases


def _powered(scenario: Scenario, mode: str) -> tuple[int, tuple[str, ...]]:
    """Return the switches of all that a mode may power, and the devices that have no switch bit.

    A GPS receiver that it only sometimes powers is on just for a fix, and is left out.
    """
    entry, switches, names = declared(scenario, "modes")[mode], 0, []
    powered = {*entry["powered"], *(name for name in entry["sometimes_powered"] if name != "gps")}
    for name, device in declared(scenario, "devices").items():
        if device["switch"] is None and (name in powered or device["always_on"]):
            names.append(name)
        elif name in powered and not device["always_on"]:
            switches |= device["switch"]
    return switches, tuple(names)


def mode_load_w(
    scenario: Scenario,
    mode: str,
    coil_share: float,
    sending_share: float,
    switches: int | None = None,
) -> float:
    """Return a mode's mean load, by default with all on that it may power."""
    all_on, devices = _powered(scenario, mode)
    coil_share *= has_attitude_control(scenario)
    bus_w = load_w(
        design(scenario), all_on if switches is None else switches, coil_share, sending_share
    )
    return bus_w + sum(w for name, w in nominal_power_w(scenario).items() if name in devices)


def load_w(known: Design, switches: int, coil_share: float, sending_share: float) -> float:
    """Return the mean load, given the torquers' and the transmitter's shares of full power."""
    sending_w = known.load_w(switches | TRANSMITTER_ON) - known.load_w(switches)
    return known.load_w(switches) + 3.0 * known.torquer_w * coil_share + sending_w * sending_share


def sunlit_need_w(mean_w: float, sunlit_share: float, charge_efficiency: float) -> float:
    """Return what the array must give while lit: the load, and what the eclipse took."""
    return mean_w * (1.0 + (1.0 - sunlit_share) / (sunlit_share * charge_efficiency))


def capacity_ah(taken_j: float, depth: float, pack_v: float, efficiency: float) -> float:
    return taken_j / 3600.0 / (depth * pack_v * efficiency)


def facing_area_m2(scenario: Scenario, bus_w: float) -> float | None:
    """Return the aged cells that give this, square to the Sun; None if cells give nothing."""
    # A tumbling plate shows the Sun a quarter of its area.
    plate = scenario.power.model_copy(update={"cell_areas_m2": [4.0, 0.0, 0.0, 0.0, 0.0, 0.0]})
    new_w_m2 = orbit_balance(scenario.model_copy(update={"power": plate}), TUMBLING).sunlit_mean_w
    return bus_w / (new_w_m2 * scenario.budget.end_of_life_share) if new_w_m2 else None


def modes(scenario: Scenario, year: Seasons, sending_share: float) -> Section:
    table, checks = {}, []
    for mode, case in mode_cases(scenario).items():
        coil_share = (case.drive / DRIVE_FULL_SCALE) ** 2 * scenario.torquers.pulse_s
        mean_w = mode_load_w(scenario, mode, coil_share, sending_share, case.switches)
        all_on_w = mode_load_w(scenario, mode, 1.0, 1.0)
        generation = year.generation[case.attitude]
        _, given_w, needed_w = _worst(scenario, generation, mean_w)
        _, all_on_given_w, all_on_needed_w = _worst(scenario, generation, all_on_w)
        table[mode] = {
            "attitude": case.attitude,
            "mean_load_w": mean_w,
            "sunlit_need_w": needed_w,
            "sunlit_array_w": given_w,
            "all_on_load_w": all_on_w,
            "all_on_margin_w": all_on_given_w - all_on_needed_w,
        }
        checks.append(at_least(f"Array in {mode}", given_w, needed_w, "W", *_ARRAY_KEYS))
    note = (
        "The verdicts take the loads as they are flown. All on is the transmitter, any "
        "torquers and all that the mode may power, at full power throughout."
    )
    figures: dict[str, Any] = {"modes": table}
    devices = declared(scenario, "devices")
    if own_w := {
        n: w for n, w in nominal_power_w(scenario).items() if devices[n]["switch"] is None
    }:
        figures["devices_w"] = own_w
    idle = [
        f"{name} counts as 0 W; set power_w in its model's __init__."
        for name, power_w in own_w.items()
        if not power_w
    ]
    return Section("Power by mode", figures, checks, [note, *idle])


def sizing(scenario: Scenario, year: Seasons, longest_pass_s: float) -> Section:
    """Size for the main mode, with any torquers at full drive and the longest pass every orbit."""
    known, keys, main = design(scenario), scenario.budget, main_mode(scenario)
    orbit_s = math.tau / scenario.orbit.rate_rad_s
    generation = year.generation[mode_cases(scenario)[main].attitude]
    mean_w = mode_load_w(scenario, main, 1.0, longest_pass_s / orbit_s)
    worst, given_w, needed_w = _worst(scenario, generation, mean_w)

    eclipse_s = orbit_s * (1.0 - min(date.sunlit_share for date in generation))
    pack_v = known.capacity_wh / known.capacity_ah
    battery = keys.depth_of_discharge, pack_v, scenario.power.charge_efficiency
    eclipse_ah = capacity_ah(mode_load_w(scenario, main, 1.0, 0.0) * eclipse_s, *battery)
    pass_ah = capacity_ah(known.transmitter_w * longest_pass_s, *battery)
    figures = {
        "orbit_min": orbit_s / 60.0,
        "longest_eclipse_min": eclipse_s / 60.0,
        "sizing_load_w": mean_w,
        "worst_day": STEP_DAYS * worst,
        "cells_fitted_m2": float(cell_areas_m2(scenario).sum()),
        "cells_needed_facing_the_sun_m2": facing_area_m2(year.dates[worst], needed_w),
        "battery_for_eclipse_ah": eclipse_ah,
        "battery_for_a_pass_ah": pass_ah,
        "cycles": round(keys.mission_years * YEAR_S / orbit_s),
    }
    sized_for = "torquers at full" if has_attitude_control(scenario) else "longest pass every orbit"
    checks = [
        at_least(f"Array, {sized_for}", given_w, needed_w, "W", *_ARRAY_KEYS),
        at_most(
            "Battery needed",
            eclipse_ah + pass_ah,
            known.capacity_ah,
            "Ah",
            *("power.capacity_ah", "power.series_cells", "budget.depth_of_discharge", *LOAD_KEYS),
        ),
        _series(scenario, pack_v / known.cells),
    ]
    return Section("Array and battery", figures, checks)


def _series(scenario: Scenario, cell_v: float) -> Check:
    bus_v = hardware(scenario, "bus_v")
    needed = bus_v and math.ceil((bus_v + _HARNESS_DROP_V) / cell_v)
    keys = "power.series_cells", "power.cell_curve_v"
    cells = scenario.power.series_cells
    return at_least("Cells in series", cells, needed, "", *keys, needs="budget.bus_v")


def _worst(scenario: Scenario, dates: list[Generation], mean_w: float) -> tuple[int, float, float]:
    """Return the date with the least to spare, and what is given and needed in its sunlight."""
    given_w = [date.sunlit_mean_w * scenario.budget.end_of_life_share for date in dates]
    efficiency = scenario.power.charge_efficiency
    needed_w = [sunlit_need_w(mean_w, date.sunlit_share, efficiency) for date in dates]
    worst = int(np.argmin(np.subtract(given_w, needed_w)))
    return worst, given_w[worst], needed_w[worst]
