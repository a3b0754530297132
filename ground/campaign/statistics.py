"""Sum up a campaign's runs."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sim.scenario import Scenario
from sim.scenario.requirements import AT_LEAST, Requirements

from ..mission import is_number
from ..run.verdicts import Verdict, judge, shown

PERCENTILES = {"min": 0, "p5": 5, "p50": 50, "p95": 95, "max": 100}
WORST_RUNS = 5
_FIGURES = [*(name for name in Requirements.model_fields if name != "modes"), "filter_restarts"]


def sum_up(
    scenario: Scenario, runs: int, results: dict[int, dict[str, Any]], command: Callable[[int], str]
) -> dict[str, Any]:
    """Return the campaign's verdict and figures. `command` says how to repeat a run."""
    rows = [_row(scenario, n, result, command(n)) for n, result in sorted(results.items())]
    summaries = [result["summary"] for _, result in sorted(results.items()) if "summary" in result]
    passed, diverged = (sum(row[name] for row in rows) for name in ("passed", "diverged"))
    needed = math.ceil(round(scenario.campaign.pass_fraction * runs, 9))
    ranked = sorted(rows, key=lambda row: (not row["diverged"], row["passed"], -row["strain"]))
    return {
        "ended": "complete" if len(rows) == runs else "interrupted",
        "passed": len(rows) == runs and passed >= needed and not diverged,
        "runs": runs,
        "finished_runs": len(rows),
        "passed_runs": passed,
        "needed_runs": needed,
        "diverged_runs": diverged,
        "crashed_runs": len(rows) - len(summaries),
        "requirements": _requirements(summaries),
        "percentiles": {
            name: _spread(name, [summary.get(name) for summary in summaries])
            for name in _numeric_figures(summaries)
        },
        "worst_runs": [_without_strain(row) for row in ranked[:WORST_RUNS]],
        "results": [_without_strain(row) for row in rows],
    }


def _numeric_figures(summaries: list[dict[str, Any]]) -> Iterator[str]:
    own = (name for summary in summaries for name in summary.get("mission_figures", ()))
    for name in dict.fromkeys([*_FIGURES, *own]):
        values = [summary[name] for summary in summaries if summary.get(name) is not None]
        if values and all(map(is_number, values)):
            yield name


def _row(scenario: Scenario, number: int, result: dict[str, Any], command: str) -> dict[str, Any]:
    row: dict[str, Any] = {"run": number, "command": command}
    if "crashed" in result:
        reason = "crashed: " + result["crashed"].strip().splitlines()[-1]
        return row | {"passed": False, "diverged": True, "reason": reason, "strain": math.inf}
    summary = result["summary"]
    broken = [v for v in judge(scenario.campaign.every_run, summary) if not v["passed"]]
    closest = max(broken or summary["requirements"], key=_strain, default=None)
    reason = (
        "" if closest is None else f"{closest['key']}: {shown(closest['key'], closest['measured'])}"
    )
    if broken and closest:
        reason += (
            f" (every run: {closest['comparison']} {shown(closest['key'], closest['required'])})"
        )
    return row | {
        "passed": summary["passed"] and not broken,
        "diverged": bool(broken) or summary["ended"] != "complete",
        "reason": reason if summary["ended"] == "complete" else summary["ended"],
        "outputs_sha256": summary["outputs_sha256"],
        "strain": 0.0 if closest is None else _strain(closest),
    }


def _strain(verdict: Verdict) -> float:
    """Return how much of its allowance a figure used: over 1 has failed."""
    measured, required = verdict["measured"], verdict["required"]
    if verdict["key"] == "modes" or not measured or not required:
        return 0.0 if verdict["passed"] else math.inf
    return float(required / measured if verdict["comparison"] == "≥" else measured / required)


def _without_strain(row: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in row.items() if name != "strain"}


def _requirements(summaries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Count the runs that met each requirement; all runs state the same ones, in one order."""
    return [
        {name: verdicts[0][name] for name in ("key", "comparison", "required")}
        | {"passed_runs": sum(verdict["passed"] for verdict in verdicts)}
        for verdicts in zip(*(summary["requirements"] for summary in summaries), strict=True)
    ]


def _spread(name: str, values: list[float | None]) -> dict[str, Any]:
    """A run that never reached the figure ranks as the worst, and shows as None."""
    never = -math.inf if name in AT_LEAST else math.inf
    ranked = np.array([never if value is None else value for value in values], dtype=float)
    found = np.percentile(ranked, list(PERCENTILES.values()), method="inverted_cdf").tolist()
    spread = dict(zip([*PERCENTILES, "mean"], [*found, float(ranked.mean())], strict=True))
    return {label: value if math.isfinite(value) else None for label, value in spread.items()}
