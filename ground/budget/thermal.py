"""Settled temperatures: the simulator's seven nodes, round one orbit again and again.

The nominal case is the main mode at the epoch, under the scenario's own Earth. The cold and hot
cases fly both that and detumbling, each on the date when its cells catch the least or the most.
"""

import math
from collections import deque
from dataclasses import replace
from itertools import repeat

import numpy as np

from sim import ephemeris
from sim.arrays import Floats
from sim.power.prescribed import Case, histories, relit
from sim.power.system import COLUMNS
from sim.scenario import Scenario

from ..api import Section
from ..mission import detumbling_modes, main_mode
from .checks import at_least, at_most
from .power import CELL_KEYS, LOAD_KEYS, mode_cases
from .seasons import Seasons

_NODES = COLUMNS[COLUMNS.index("px_c") :]  # the six faces, then the interior
_MOST_ORBITS = 60
_SETTLED_C = 0.1  # still to come
_UNSETTLED_ORBITS = 15  # kept of a case that never repeats because the battery keeps running out
_HEAT_KEYS = ("absorptances", "emissivities", "conductances_w_k", "heat_capacity_j_k")
_KEYS = (*(f"thermal.{name}" for name in _HEAT_KEYS), *CELL_KEYS, *LOAD_KEYS)


def section(scenario: Scenario, year: Seasons) -> Section:
    keys, cases = scenario.budget, mode_cases(scenario)
    main = main_mode(scenario)
    extremes = [cases[mode] for mode in dict.fromkeys([main, *detumbling_modes(scenario)[:1]])]
    runs = {"nominal": [_settle(scenario, cases[main], _orbit(scenario))]}
    for side, (name, pick) in enumerate((("cold", np.argmin), ("hot", np.argmax))):
        earth = {
            "albedo": keys.albedos[side],
            "earth_infrared_w_m2": keys.earth_infrared_w_m2[side],
        }
        under = scenario.model_copy(update={"thermal": scenario.thermal.model_copy(update=earth)})
        runs[name] = []
        for case in extremes:
            date = year.dates[pick([day.orbit_mean_w for day in year.generation[case.attitude]])]
            orbit = relit(date, _orbit(date), keys.sunlight_w_m2[side])
            runs[name].append(_settle(under, case, orbit))

    table, notes = {}, []
    for name, found in runs.items():
        nodes_c = np.hstack([temperatures for temperatures, _ in found])
        table[name] = {
            "interior_lowest_c": float(nodes_c[-1].min()),
            "interior_highest_c": float(nodes_c[-1].max()),
            "faces_lowest_c": float(nodes_c[:-1].min()),
            "faces_highest_c": float(nodes_c[:-1].max()),
        }
        if not all(is_known for _, is_known in found):
            notes.append(f"The {name} case was still drifting after {_MOST_ORBITS} orbits.")
    checks = []
    for part, key in (("interior", "interior_limits_c"), ("faces", "face_limits_c")):
        (low_c, high_c), behind = getattr(keys, key), (f"budget.{key}", *_KEYS)
        lowest_c = min(case[f"{part}_lowest_c"] for case in table.values())
        highest_c = max(case[f"{part}_highest_c"] for case in table.values())
        checks += [
            at_least(f"Coldest {part}", lowest_c, low_c + keys.thermal_margin_c, "°C", *behind),
            at_most(f"Hottest {part}", highest_c, high_c - keys.thermal_margin_c, "°C", *behind),
        ]
    if notes:  # what has not been reached yet may be beyond a limit
        needs = "a smaller thermal.heat_capacity_j_k"
        checks = [replace(c, value=None, needs=needs) if c.passed else c for c in checks]
    return Section("Temperatures", {"cases": table}, checks, notes)


def _orbit(scenario: Scenario) -> ephemeris.Ephemeris:
    """Return one revolution with no drag, so that even the lowest orbit closes."""
    vacuum = scenario.environment.model_copy(update={"drag": False})
    block = next(ephemeris.blocks(scenario.model_copy(update={"environment": vacuum})))
    return block[: round(math.tau / scenario.orbit.rate_rad_s) + 1]


def _settle(scenario: Scenario, case: Case, orbit: ephemeris.Ephemeris) -> tuple[Floats, bool]:
    """Return a row of temperatures for each node, and whether they are all that it will have."""
    free = {
        "power": scenario.power.model_copy(update={"bench_supply": False, "initial_charge": 1.0}),
        "thermal": scenario.thermal.model_copy(update={"hold_temperatures": False}),
        # One orbit stands for all, so a pass that falls in it would come every time.
        "station": scenario.station.model_copy(update={"mask_deg": 90.0}),
    }
    latest: deque[Floats] = deque(maxlen=_UNSETTLED_ORBITS)
    last_step_c, is_near, ran_out = 0.0, False, False
    for run in histories(scenario.model_copy(update=free), case, repeat(orbit, _MOST_ORBITS)):
        latest.append(np.array([run[name] for name in _NODES]))
        ran_out |= bool(run["load_w"].min() == 0.0 and run["charge"].min() < 1.0)
        if len(latest) < 2:
            continue
        step_c = float(np.abs(latest[-1] - latest[-2]).max())
        # The steps shrink by a steady ratio r, so those to come add up to step × r / (1 − r).
        is_near = step_c < _SETTLED_C and step_c**2 <= _SETTLED_C * (last_step_c - step_c)
        is_draining = run["charge"][0] - run["charge"][-1] > 1e-3
        if is_near and not is_draining:
            return latest[-1], True
        last_step_c = step_c
    return np.hstack(latest), is_near or ran_out
