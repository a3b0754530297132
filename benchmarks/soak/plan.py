"""Draw a soak's scenario from a seed, and say beforehand in which hours it need not point.

Every fault ends by itself or by a power cycle, since nobody is on the ground to mend one. They
come as Poisson processes, so some overlap. Only the link is left a day between two failures: the
store bridges about 40 h without it, and one failure of a day can cost nearly that.
"""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from flight.interface import TICK_MODULUS
from sim.environment.constants import DAY_S
from sim.scenario import Scenario, load_scenario
from sim.scenario.faults import Fault, can_latch
from sim.scenario.mission import fault_table
from sim.scenario.write import resolved_toml
from sim.streams import stream

HOUR_S = 3600
ACQUIRE_S = 4 * HOUR_S  # what a campaign allows, from any attitude
DETUMBLE_S = 4 * HOUR_S  # and for a tumble
FIRST_REBOOT_S = 2 * DAY_S  # a reboot zeroes the tick and the packets' counts: let them wrap first
COMMANDS_A_DAY = 600  # their 14-bit count wraps on the 28th day, at the latest

_SETTINGS = (
    "name=soak",
    "epoch=2027-12-20T06:00:00Z",  # across a new year
    f"computer.uptime_days={TICK_MODULUS // DAY_S}",  # the tick wraps 14 h in
    "link.frame_loss=0.1",
    "environment.debris_flux_m2_year=40000",
    "requirements.modes=false",
    "requirements.pointing_max_deg=false",
)


@dataclass(frozen=True)
class Hazard:
    """`kinds` are drawn evenly, and the length evenly in its logarithm."""

    target: str
    kinds: tuple[str, ...]
    a_month: float
    lasts_s: tuple[float, float] | None
    recovery_s: int | None  # None where it is no excuse for pointing badly
    size: float | None = None


_SENSOR = ("dead", "stuck", "noisy", "implausible")
_BRIEF, _LONG, _DAYLONG = (60, HOUR_S), (600, 12 * HOUR_S), (HOUR_S, DAY_S)
_ANY_COMPUTER = (
    Hazard("computer", ("reboot",), 10, None, ACQUIRE_S),
    Hazard("computer", ("overrun",), 2, _BRIEF, ACQUIRE_S),
    Hazard("magnetometer", _SENSOR, 6, _BRIEF, ACQUIRE_S),
    Hazard("gyro", _SENSOR, 6, _BRIEF, ACQUIRE_S),
    Hazard("sun", _SENSOR, 6, _BRIEF, ACQUIRE_S),
    Hazard("torquer", ("dead", "reversed"), 4, _BRIEF, ACQUIRE_S),
    Hazard("body", ("kick",), 2, None, DETUMBLE_S + ACQUIRE_S),
    Hazard("bus", ("short",), 2, _BRIEF, ACQUIRE_S, 200.0),  # the longer ones brown it out
    Hazard("array", ("dead",), 2, _BRIEF, None),
    Hazard("gps", _SENSOR, 8, _LONG, None),
    Hazard("dust", ("dead",), 4, _BRIEF, None),
    Hazard("receiver", ("dead",), 4, _DAYLONG, None),
    Hazard("transmitter", ("dead",), 8, _DAYLONG, None),
    Hazard("memory", ("flip",), 300, None, None),
)
HAZARDS = {
    1: (*_ANY_COMPUTER, Hazard("lane", ("hang", "crash"), 4, None, ACQUIRE_S)),
    3: (
        *_ANY_COMPUTER,
        Hazard("lane", ("flip", "flip", "hang", "crash"), 300, None, None),
        Hazard("lane", ("dead",), 4, _BRIEF, None),
    ),
}


def soak_scenario(seed: int, days: float, lanes: int = 1, crowding: float = 1.0) -> Scenario:
    """Return `mission`, with faults `crowding` times as often as `HAZARDS` has them."""
    random, end_s = stream(seed, "soak"), days * DAY_S
    faults = []
    for hazard in HAZARDS[lanes]:
        restarts = hazard.target in ("computer", "bus") or (hazard.target, lanes) == ("lane", 1)
        first_s = FIRST_REBOOT_S / crowding if restarts else 0.0
        for _ in range(random.poisson(crowding * hazard.a_month * days / 30.0)):
            faults.append(_fault(hazard, random.uniform(min(first_s, end_s), end_s), random))
    times_s = np.arange(0.0, end_s, DAY_S / COMMANDS_A_DAY).tolist()
    settings = (f"seed={seed}", f"duration_h={24.0 * days}", f"computer.lanes={lanes}")
    values = tomllib.loads(resolved_toml(load_scenario("mission", _SETTINGS + settings)))
    values["faults"] = list(_spaced(sorted(faults, key=lambda fault: fault["at_s"])))
    values["commands"] = [{"at_s": at_s, "name": "no_op"} for at_s in times_s]
    return Scenario.model_validate(values)


def excused_s(scenario: Scenario) -> list[tuple[float, float]]:
    """Return the spans of the launch's tumble, and of each fault with its recovery."""
    spans_s = [(0.0, float(DETUMBLE_S + ACQUIRE_S))]
    for fault in scenario.faults:
        if (recovery_s := _hazard_of(fault, scenario).recovery_s) is not None:
            spans_s.append((fault.at_s, fault.at_s + (fault.duration_s or 0.0) + recovery_s))
    return spans_s


def _spaced(faults: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Put off each failure of the link until a day after the last has ended."""
    free_s = 0
    for fault in faults:
        if fault["target"].startswith(("receiver", "transmitter")):
            fault["at_s"] = max(fault["at_s"], free_s)
            free_s = fault["at_s"] + fault["duration_s"] + DAY_S
        yield fault


def _hazard_of(fault: Fault, scenario: Scenario) -> Hazard:
    hazards = HAZARDS[scenario.computer.lanes]
    return next(h for h in hazards if h.target == fault.device and fault.kind in h.kinds)


def _fault(hazard: Hazard, at_s: float, random: np.random.Generator) -> dict[str, Any]:
    target, parts = hazard.target, fault_table(Scenario())[hazard.target][0]
    # All three lanes or all three coils at once would be no fault, but the end.
    if parts and (target in ("lane", "memory", "torquer", "array") or random.random() < 0.5):
        target += "." + str(random.choice(parts))
    fault = {"at_s": round(at_s), "target": target, "kind": str(random.choice(hazard.kinds))}
    if hazard.lasts_s:
        fault["duration_s"] = round(float(np.exp(random.uniform(*np.log(hazard.lasts_s)))))
    if hazard.size:
        fault["size"] = hazard.size
    if can_latch(hazard.target) and random.random() < 0.25:
        fault["latched"] = True
    return fault
