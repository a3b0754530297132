"""The campaigns behind docs/validation.md, 100 runs each. Name some to fly only those.

They are kept under runs/, so a second call resumes them.
"""

import sys
from pathlib import Path
from typing import Any

from ground.campaign.runner import campaign
from ground.run.verdicts import shown
from sim.scenario import load_scenario

RUNS = 100
_FILES = Path(__file__).with_name("scenarios")
_GYROS_DEAD = "faults=[{at_s=0, kind='dead', target='gyro'}]"
_POINTING = ("acquire_h", "pointing_max_deg", "ram_rms_deg", "knowledge_rms_deg")

# For each: the scenario, what is changed, and the figures to show.
CAMPAIGNS: dict[str, tuple[str | Path, list[str], tuple[str, ...]]] = {
    "one-face": ("one-face", [], _POINTING),
    "single-precision": ("one-face", ["computer.precision=single"], _POINTING),
    "day-700": (_FILES / "day-700.toml", [], _POINTING),
    "detumble": ("detumble", [], ("detumble_settled_h",)),
    "gyros-dead": ("detumble", [_GYROS_DEAD], ("detumble_settled_h",)),
    "detumble-90": (_FILES / "detumble-90.toml", [], ("detumble_settled_h",)),
}


def line(name: str, summary: dict[str, Any], figures: tuple[str, ...]) -> str:
    spreads = summary["percentiles"]
    parts = [f"{name}: {summary['passed_runs']} of {summary['runs']} passed"]
    parts[0] += f", {summary['diverged_runs']} diverged"
    for figure in figures:
        values = " / ".join(shown(figure, spreads[figure][p]) for p in ("p50", "p95", "max"))
        parts.append(f"{figure} (median / 95 % / max): {values}")
    for figure, worst in (("inside_3_sigma", "min"), ("sigma_over_rms", "max")):
        if figure in spreads:
            values = " / ".join(shown(figure, spreads[figure][p]) for p in ("mean", worst))
            parts.append(f"{figure} (mean / {worst}): {values}")
    return "\n    ".join(parts)


def is_honest(summary: dict[str, Any]) -> bool:
    """The filter's error is inside its 3σ 97 % of the time, and no run's σ is thrice its error."""
    spreads = summary["percentiles"]
    if "inside_3_sigma" not in spreads:
        return True
    return bool(spreads["inside_3_sigma"]["mean"] >= 0.97 and spreads["sigma_over_rms"]["max"] <= 3)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(CAMPAIGNS):
        sys.exit(f"{', '.join(unknown)}: choose from {', '.join(CAMPAIGNS)}")
    missed = 0
    for name in names or CAMPAIGNS:
        scenario, settings, figures = CAMPAIGNS[name]
        result = campaign(load_scenario(scenario, [*settings, f"name={name}"]), RUNS)
        print(line(name, result.summary, figures), f"\n    {result.folder}", flush=True)
        if result.summary["ended"] != "complete":
            return 130
        missed += not (result.summary["passed"] and is_honest(result.summary))
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
