"""Fly a month of random faults as `ideasat run` would, and judge it. Each seed is another month."""

import argparse
import resource
import sys
import time
from pathlib import Path

from ground.cli.terminal import print_table, progress_bar, verdict_word
from ground.run.runner import RunResult, run
from sim.faults.upsets import lanes_of
from sim.loop import onboard_computer
from sim.scenario import Scenario

from .judge import Check, checks
from .plan import soak_scenario

_FRAMES_SO_FAR = 65_000  # as after some months in orbit, so that the 16-bit count wraps


def soak(scenario: Scenario, out: Path | None = None) -> tuple[RunResult, list[Check]]:
    computer, resident_mb = onboard_computer(scenario), []
    for lane in lanes_of(computer):
        lane.core.status.app("uplink").frames_accepted = _FRAMES_SO_FAR
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    with progress_bar("Soaking", scenario.duration_s) as tell:

        def progress(t_s: int) -> None:
            resident_mb.append(
                resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6
            )
            tell(t_s)

        result = run(scenario, out, computer=computer, progress=progress)
    return result, checks(scenario, result.folder, result.summary, resident_mb)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--days", type=float, default=30.0)
    parser.add_argument("--lanes", type=int, choices=(1, 3), default=1, help="3 adds flipped bits")
    parser.add_argument("--crowding", type=float, default=1.0, help="so many times the faults")
    result, found = soak(soak_scenario(**vars(parser.parse_args())))
    rows = [("" if c.passed is None else verdict_word(c.passed), c.name, c.measured) for c in found]
    print_table(("", "Figure", "Measured"), rows)
    print(f"{time.process_time() / 60:.1f} min of CPU. Report: {result.folder / 'report.html'}")
    return int(any(check.passed is False for check in found))


if __name__ == "__main__":
    sys.exit(main())
