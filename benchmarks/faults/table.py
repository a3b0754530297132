"""Print what was flown."""

import time
from collections.abc import Mapping
from string import ascii_lowercase

from flight.api import RECOVERABLE
from ground.run.verdicts import shown
from sim.campaign.pool import core_count, map_on_pool
from sim.mission import load_mission

from .cases import CASES, SILENT, STARTS, Case, cells, settings_of
from .judge import Flown, detection, fly_settings, fly_week, outcome_of, shortfalls


def _cell_text(case: Case, mode: str, flown: Flown) -> str:
    if problems := shortfalls(case, mode, flown):
        return "**FAILS**: " + "; ".join(problems)
    found, outcome = detection(case, flown), outcome_of(case, mode)
    if outcome == SILENT:
        return outcome
    return f"{'unseen' if found is None else f'{found[0]} s'}, {outcome}"


def _row(case: Case, flights: Mapping[tuple[str, ...], Flown], notes: list[str]) -> list[str]:
    """The alarm and the response are those in observe."""
    texts, told, responses = [], "", ""
    for mode in STARTS:
        variant = case.in_mode(mode)
        if isinstance(variant, str):
            notes += [] if variant in notes else [variant]
            texts.append(f"({ascii_lowercase[notes.index(variant)]})")
            continue
        flown = flights[settings_of(variant, mode)]
        texts.append(_cell_text(variant, mode, flown))
        if mode == "observe" and (found := detection(variant, flown)):
            told, responses = found[1], _responses(found[1])
    return [case.name, told, responses, *texts]


def _responses(alarm: str) -> str:
    rows = {f"{m['subject']} {m['symptom']}": m for m in load_mission().dictionary["monitors"]}
    if alarm not in rows:
        return {"rebooted": "resume", "corrected": "rewrite"}.get(alarm, "reload")
    level, words = rows[alarm]["level"], list(rows[alarm]["responses"])
    words += ["safe"] * (level <= RECOVERABLE) + ["detumble"] * (alarm == "rate high")
    return ", ".join(words) or "none"


def _timed_flight(settings: tuple[str, ...]) -> tuple[Flown, float]:
    clock_s = time.process_time()
    return fly_settings(settings), time.process_time() - clock_s


def print_matrix() -> bool:
    """Print the table, and return whether every cell holds."""
    jobs = dict(enumerate(dict.fromkeys(settings_of(case, mode) for case, mode in cells())))
    results = dict(map_on_pool(_timed_flight, jobs, core_count()))
    flights = {jobs[number]: flown for number, (flown, _) in results.items()}
    notes: list[str] = []
    heads = ["Fault", "Detected as", "Response", *STARTS]
    for row in [heads, ["---"] * len(heads), *(_row(case, flights, notes) for case in CASES)]:
        print(f"| {' | '.join(row)} |")
    print("\nNot flown, since:\n")
    for letter, note in zip(ascii_lowercase, notes, strict=False):
        print(f"- ({letter}) {note}")
    held = [not shortfalls(case, mode, flights[settings_of(case, mode)]) for case, mode in cells()]
    cpu_s = sum(cpu_s for _, cpu_s in results.values())
    print(f"\n{sum(held)} of {len(held)} cells hold: {len(jobs)} flights, {cpu_s:.0f} s of CPU.")
    return all(held)


def print_week() -> bool:
    summary = fly_week()
    for name in ("alarms", "pointing_max_deg", "lowest_charge", "packets_lost", "loop_cpu_s"):
        print(f"{name}: {shown(name, summary[name])}")
    return bool(summary["passed"])
