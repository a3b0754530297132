"""Fly one cell of the matrix, or the week with no fault, and say how it falls short."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ground.archive import Archive
from ground.run.incidents import Incident, Incidents
from ground.run.observer import Observer
from ground.run.runner import measure
from ground.run.vitals import Vitals
from sim.arrays import Floats
from sim.loop import fly
from sim.power.system import COLUMNS
from sim.scenario import load_scenario

from .cases import ORBIT_S, POINTING, SAFE, SILENT, WAITING, Case

POINTING_DEG, SAIL_DEG = 6.0, 60.0  # IDEA's requirements
HELD_S = 1200  # pointing must hold for so long at the end
SLOW_DEG_S = 0.5
CHARGED = 0.7


@dataclass(frozen=True)
class Flown:
    """What a flight showed. The arrays are the truth of each second."""

    events: list[tuple[int, str, str]]
    incidents: list[Incident]
    vitals: dict[str, Any]
    modes: NDArray[np.str_]
    error_deg: Floats  # of the sail in deorbit, and otherwise the total
    rate_deg_s: Floats
    charge: Floats
    part_failures: int
    no_op: str  # its status on the ground


def fly_settings(settings: tuple[str, ...]) -> Flown:
    scenario = load_scenario("one-face", settings)
    observer, incidents, vitals = Observer(scenario), Incidents(scenario), Vitals()
    seen = [observer.observe(stretch) for stretch in fly(scenario, None, observer.station)]
    for each in seen:
        incidents.add(each)
        vitals.add(each)
    record = observer.station.steps[-1].record
    return Flown(
        events=[(t_s, e.name, e.detail) for each in seen for t_s, e in each.events],
        incidents=incidents.figures()["faults"],
        vitals=vitals.figures(),
        modes=np.concatenate([each.modes for each in seen]),
        error_deg=np.concatenate(
            [e.errors.sail_deg if scenario.sail.open else e.errors.total_deg for e in seen]
        ),
        rate_deg_s=np.degrees(
            np.concatenate([np.linalg.norm(each.truth.states[:, 4:], axis=1) for each in seen])
        ),
        charge=np.concatenate([each.truth.power[:, COLUMNS.index("charge")] for each in seen]),
        part_failures=max(int(e.bench["computer"]["part_failures"].max(initial=0)) for e in seen),
        no_op=record.status if record else "never sent",
    )


def outcome_of(case: Case, mode: str) -> str:
    return {"safe": SAFE, "shutdown": SILENT}.get(mode, case.outcome)


def detection(case: Case, flown: Flown) -> tuple[int, str] | None:
    """Return how long the trouble took to be told of, and as what."""
    if case.faults:
        incident = flown.incidents[case.judged]
        after_s = incident["detected_after_s"]
        return None if after_s is None else (after_s, incident["detected_as"])
    return next(((t, alarm) for t, name, alarm in flown.events if name == "monitor_tripped"), None)


def shortfalls(case: Case, mode: str, flown: Flown) -> list[str]:
    """Return each way in which a flight fell short of its case."""
    outcome, found = outcome_of(case, mode), detection(case, flown)
    struck_s = int(flown.incidents[case.judged]["at_s"]) if case.faults else 30
    tripped, standing = _monitors(flown)
    blamed = {case.alarm} if case.blamed is None else set(case.blamed)
    innocent = tripped - {case.alarm, *case.passing} - blamed
    checks = {
        f"it struck in {flown.modes[struck_s - 1]}": flown.modes[struck_s - 1] == mode,
        f"detected {found}": not case.alarm
        or (found is not None and found[0] <= case.within_s and found[1] == case.alarm),
        f"blamed {sorted(innocent)} on the way": not innocent,
        f"left {sorted(standing)} tripped": standing == blamed,
        f"{flown.part_failures} parts failed": not flown.part_failures,
        f"{flown.vitals['brownouts']} brown-outs": flown.vitals["brownouts"] == case.brownouts,
    }
    endings = {POINTING: "observe", WAITING: "checkout", SAFE: "safe", SILENT: "shutdown"}
    last_mode = mode if mode == "deorbit" and outcome != SAFE else endings[outcome]
    checks[f"it ended in {flown.modes[-1]}"] = flown.modes[-1] == last_mode
    if outcome == SILENT:
        checks["it stirred"] = flown.vitals["active_after_shutdown_s"] == 0
        checks[f"its no_op is {flown.no_op}"] = flown.no_op == "sent"
        return [words for words, holds in checks.items() if not holds]

    checks[f"its no_op is {flown.no_op}"] = flown.no_op == "done"
    before, after = flown.charge[-ORBIT_S], flown.charge[-1]
    checks[f"the charge fell from {before:.3f} to {after:.3f}"] = after >= min(before, CHARGED)
    if outcome == POINTING:
        error_deg = flown.error_deg[-HELD_S:].max()
        limit_deg = SAIL_DEG if mode == "deorbit" else POINTING_DEG
        checks[f"it points {error_deg:.1f}° off"] = error_deg < limit_deg
    else:
        # With no control, a tumbler's rate swings by a few per cent as it precesses.
        rate_deg_s = flown.rate_deg_s[-HELD_S:].max()
        limit_deg_s = max(1.1 * flown.rate_deg_s[struck_s], SLOW_DEG_S)
        checks[f"it spun up to {rate_deg_s:.2f}°/s"] = rate_deg_s < limit_deg_s
    return [words for words, holds in checks.items() if not holds]


def _monitors(flown: Flown) -> tuple[set[str], set[str]]:
    """Return the monitors that ever tripped, and those that are still tripped at the end."""
    tripped, standing = set(), {}
    for _, name, alarm in flown.events:
        if name == "monitor_tripped":
            tripped.add(alarm)
            standing[alarm.split()[0]] = alarm
        elif name == "monitor_cleared":
            del standing[alarm.split()[0]]
    return tripped, set(standing.values())


def fly_week() -> dict[str, Any]:
    """Return the summary of seven days from separation, with no fault."""
    scenario = load_scenario("mission", ["duration_h=168", "requirements.alarms=0"])
    with Archive.create(None) as archive:
        return measure(scenario, Observer(scenario), archive, lambda _: None)
