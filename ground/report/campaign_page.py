"""The report of a campaign."""

import warnings
from typing import Any

import numpy as np

from sim.scenario import Scenario
from sim.scenario.write import resolved_toml, toml_value

from ..campaign.statistics import PERCENTILES
from ..mission import pointing_limit_deg
from ..run.metrics import DETUMBLED_DEG_S
from ..run.verdicts import meaning, shown
from .figure import BLUE, INK, RED, Figure
from .page import Page, Styled, verdict_cell

# For each envelope: title, unit and the axis's range.
_ENVELOPES = {
    "pointing_deg": ("Total pointing error", "degrees", (0.05, 200.0)),
    "rate_deg_s": ("Fastest body axis", "°/s", (0.01, 200.0)),
    "knowledge_deg": ("Error of the attitude estimate", "degrees", (0.03, 200.0)),
}


def campaign_page(
    scenario: Scenario, summary: dict[str, Any], results: dict[int, dict[str, Any]]
) -> str:
    page = Page(f"{scenario.name}: campaign", summary["passed"])
    page.paragraph(scenario.description)
    page.paragraph(outcome(summary))
    page.paragraph(summary["error"] or "", "warning")
    for warning in summary["warnings"]:
        page.paragraph(warning, "warning")

    page.heading("Requirements", "Measured from truth in each run.")
    page.table(
        ("Key", "Meaning", "Required", "Runs that met it"),
        (
            (
                Styled(met["key"], "code"),
                meaning(met["key"], pointing_limit_deg(scenario)),
                f"{met['comparison']} {shown(met['key'], met['required'])}",
                f"{met['passed_runs']} of {summary['finished_runs']}",
            )
            for met in summary["requirements"]
        ),
    )
    page.heading("Worst runs", "Each command flies that run again, exactly, with its full report.")
    page.table(
        ("Verdict", "Run", "Nearest its limit", "Command"),
        (
            (
                verdict_cell(run["passed"]),
                str(run["run"]),
                run["reason"],
                Styled(run["command"], "code"),
            )
            for run in summary["worst_runs"]
        ),
    )
    flown = {number: result for number, result in results.items() if "summary" in result}
    if flown:
        _plots(page, scenario, summary, flown)
    page.heading("Percentiles", "A run that never reached a figure ranks last.")
    page.table(
        ("Key", *PERCENTILES, "mean"),
        (
            (Styled(name, "code"), *(shown(name, value) for value in spread.values()))
            for name, spread in summary["percentiles"].items()
        ),
    )
    page.heading("Dispersions", "Each run also draws its own inertia and device errors.")
    page.table(
        ("Key", "Drawn as"),
        (
            (Styled(name, "code"), Styled(toml_value(how.model_dump(exclude_none=True)), "code"))
            for name, how in scenario.campaign.dispersions.items()
            if how is not None
        ),
    )
    page.listing(resolved_toml(scenario), "The scenario, with every value in force")
    return page.html()


def outcome(summary: dict[str, Any]) -> str:
    sentence = (
        f"{summary['passed_runs']} of {summary['runs']} runs passed ({summary['needed_runs']} "
        f"needed); {summary['diverged_runs']} diverged, of which {summary['crashed_runs']} crashed."
    )
    if summary["ended"] != "complete":
        sentence += f" It was stopped with {summary['finished_runs']} of them finished."
    return sentence


def _plots(
    page: Page, scenario: Scenario, summary: dict[str, Any], flown: dict[int, dict[str, Any]]
) -> None:
    page.heading("Envelopes", "Across the runs, of each run's peak in each short span of time.")
    worst = next((run["run"] for run in summary["worst_runs"] if run["run"] in flown), None)
    limits_by_name = {"pointing_deg": pointing_limit_deg(scenario), "rate_deg_s": DETUMBLED_DEG_S}
    for name in _ENVELOPES:
        if figure := _envelope(name, limits_by_name.get(name), scenario.duration_h, flown, worst):
            page.figures(figure)
    limits = [met for met in summary["requirements"] if met["key"] in summary["percentiles"]]
    if limits:
        page.heading("Margins", "The share of runs at or under each value.")
        page.figures(*(_distribution(scenario, met, flown) for met in limits))


def _envelope(
    name: str,
    limit: float | None,
    hours: float,
    flown: dict[int, dict[str, Any]],
    worst: int | None,
) -> Figure | None:
    # A dispersed duration gives runs other buckets, so all go onto those of the longest.
    longest = max(flown.values(), key=lambda result: result["bucket_s"])
    middles_s = (np.arange(len(longest["envelopes"][name])) + 0.5) * longest["bucket_s"]

    def peaks(result: dict[str, Any]) -> Any:
        own = np.array([*result["envelopes"][name], None], dtype=float)
        return own[np.minimum(middles_s // result["bucket_s"], len(own) - 1).astype(int)]

    rows = np.array([peaks(result) for result in flown.values()])
    if np.isnan(rows).all():
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # times at which no run has a value
        least, low, median, high, most = np.nanpercentile(rows, list(PERCENTILES.values()), axis=0)
    title, unit, span = _ENVELOPES[name]
    figure, t_h = Figure(title, unit, ("truth",), hours, 320), middles_s / 3600.0
    figure.band("all runs", t_h, least, most, "rgba(86,180,233,.25)")
    figure.band("5 to 95 %", t_h, low, high, "rgba(86,180,233,.55)")
    figure.line("median", t_h, median, BLUE, width=2)
    if worst is not None:
        figure.line(f"run {worst}, the worst", t_h, peaks(flown[worst]), INK, width=1)
    if limit is not None:
        figure.limit(limit, f"{limit:g}")
    figure.logarithmic(*span)
    return figure


def _distribution(
    scenario: Scenario, met: dict[str, Any], flown: dict[int, dict[str, Any]]
) -> Figure:
    name = met["key"]
    values = sorted(
        v for result in flown.values() if (v := result["summary"].get(name)) is not None
    )
    figure = Figure(meaning(name, pointing_limit_deg(scenario)) or name, "% of runs", ("truth",))
    figure.x_axis["title"] = {"text": name}
    shares = 100.0 * np.arange(1, len(values) + 1) / len(flown)
    figure.line("runs", values, shares, BLUE, mode="lines+markers", marker={"size": 4})
    figure.line("required", [met["required"]] * 2, [0, 100], RED, dash="dash")
    return figure
