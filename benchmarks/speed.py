"""Simulated seconds per second of CPU time, beside Basilisk with a Python B-dot at a 0.1 s step.

The three take turns, several times, so that a change in the machine's pace hits all alike.
"""

import statistics
import tempfile
import time

import numpy as np

from ground.run.runner import run
from sim.attitude import start_attitude
from sim.body import true_inertia_kg_m2
from sim.orbit.start import start_state
from sim.scenario import load_scenario

from .basilisk import Peer

ROUNDS = 3
SCENARIOS = ("detumble", "one-face")


def basilisk_speed() -> float:
    scenario = load_scenario("detumble")
    orbit = start_state(scenario.orbit, scenario.epoch)
    start = np.concatenate([orbit, start_attitude(scenario, orbit[:3], orbit[3:])])
    peer = Peer(true_inertia_kg_m2(scenario), start, 0.1)
    peer.detumble(scenario.torquers.output_fraction * scenario.torquers.max_dipole_am2)
    end, cpu_s = peer.fly(scenario.duration_s)
    if np.linalg.norm(end[10:]) > 0.1 * np.linalg.norm(start[10:]):
        raise RuntimeError("Basilisk did not detumble, so its time means nothing")
    return scenario.duration_s / cpu_s


def our_speeds(name: str) -> tuple[float, float]:
    """Return the speed of the loop, and of the whole run with its files and report."""
    with tempfile.TemporaryDirectory() as folder:
        began_s = time.process_time()
        summary = run(load_scenario(name), folder).summary
        whole_s = time.process_time() - began_s
    if not summary["passed"]:
        raise RuntimeError(f"{name} failed, so its time means nothing")
    return summary["simulated_s"] / summary["loop_cpu_s"], summary["simulated_s"] / whole_s


def main() -> None:
    rounds = [(basilisk_speed(), [our_speeds(name) for name in SCENARIOS]) for _ in range(ROUNDS)]
    print(f"Medians of {ROUNDS} rounds:\n")
    print("| Run | Simulated s per CPU s | Times Basilisk | With files and report |")
    print("|---|---|---|---|")
    print(f"| Basilisk | {statistics.median(peer for peer, _ in rounds):,.0f} | 1 | |")
    for k, name in enumerate(SCENARIOS):
        speed = statistics.median(ours[k][0] for _, ours in rounds)
        loop, whole = (
            statistics.median(ours[k][i] / peer for peer, ours in rounds) for i in (0, 1)
        )
        print(f"| `{name}` | {speed:,.0f} | {loop:.1f} | {whole:.1f} |")


if __name__ == "__main__":
    main()
