"""The report of one run."""

from typing import Any

from sim.scenario import Scenario
from sim.scenario.write import resolved_toml

from ..link.station import CommandRecord
from ..mission import has_attitude_control, pointing_limit_deg
from ..run.history import BENCH, TRUTH, History
from ..run.incidents import Incident
from ..run.segment import SegmentRun
from ..run.verdicts import meaning, other_figures, shown, shown_measured
from .page import Page, Styled, verdict_cell
from .run_figures import RunFigures

_MOST_MODES = 12
_MOST_OWN_FIELDS = 24
_MOST_DRAWN_FAULTS = 30


def run_page(
    scenario: Scenario, summary: dict[str, Any], history: History, segment: SegmentRun
) -> str:
    page = Page(scenario.name, summary["passed"])
    page.paragraph(scenario.description)
    page.paragraph(_setting(scenario, summary), "note")
    if summary["ended"] != "complete":
        hours = summary["simulated_s"] / 3600.0
        page.paragraph(f"The run ended early, at {hours:.2f} h: {summary['ended']}.", "warning")
    page.paragraph(summary["error"] or "", "warning")
    for warning in summary["warnings"]:
        page.paragraph(warning, "warning")
    _verdicts(page, summary, pointing_limit_deg(scenario))
    if history.track:
        figures = RunFigures(scenario, history)
        _timeline(page, figures, history, summary)
        _mission(page, figures, history, segment)
        _attitude(page, figures, has_attitude_control(scenario))
        _power_and_passes(page, figures, summary)

    if history.commands:
        page.heading("Commands", "As the ground knows them, without its own requests for playback.")
        page.table(
            ("Sent, hours", "Command", "Status", "Reason"), map(_command, history.commands.values())
        )
    page.heading("Events", "From the test port.")
    page.table(
        ("Hours", "Event", "Detail", "Severity"),
        (
            (f"{t_s / 3600:.3f}", Styled(e.name, "code"), e.detail, e.severity)
            for t_s, e in history.events
        ),
    )
    if history.events_left_out:
        page.paragraph(f"{history.events_left_out} later events are in test_port.bin.", "note")
    page.listing(resolved_toml(scenario), "The scenario, with every value in force")
    return page.html()


def _command(command: CommandRecord) -> tuple[str | Styled, ...]:
    sent = "" if command.sent_s is None else f"{command.sent_s / 3600:.3f}"
    return sent, Styled(command.name, "code"), command.status, command.reason


def _setting(scenario: Scenario, summary: dict[str, Any]) -> str:
    orbit, control = scenario.orbit, ""
    if has_attitude_control(scenario):
        control = (
            f", {scenario.torquers.max_dipole_am2:g} A m² · "
            f"{scenario.target_in(scenario.initial.mode)} by {scenario.control.pointing_law}"
        )
    return (
        f"{scenario.duration_h:g} h from {scenario.epoch:%Y-%m-%d %H:%M} UTC · "
        f"{orbit.mean_altitude_km:.0f} km at {orbit.mean_inclination_deg:.1f}° · "
        f"{scenario.spacecraft.mass_kg:g} kg{control} · "
        f"seed {scenario.seed} · simulated by ideasat {summary['ideasat_version']}"
    )


def _verdicts(page: Page, summary: dict[str, Any], limit_deg: float | None) -> None:
    page.heading("Requirements", "Measured from truth, at every second.")
    rows = [
        (
            verdict_cell(verdict["passed"]),
            Styled(verdict["key"], "code"),
            verdict["meaning"],
            shown_measured(verdict),
            f"{verdict['comparison']} {shown(verdict['key'], verdict['required'])}",
        )
        for verdict in summary["requirements"]
    ]
    if rows:
        page.table(("Verdict", "Key", "Meaning", "Measured", "Required"), rows)
    else:
        page.paragraph("The scenario states no requirement.")
    page.table(
        ("Key", "Meaning", "Measured"),
        (
            (Styled(n, "code"), meaning(n, limit_deg), shown(n, summary[n]))
            for n in other_figures(summary)
        ),
        folded_under="Other figures",
    )


def _timeline(page: Page, figures: RunFigures, history: History, summary: dict[str, Any]) -> None:
    page.heading(
        "Timeline",
        "Truth is the simulator's own state. Telemetry is decoded from the packets: in "
        "full colour where they came down by radio, and pale where they were still on board at "
        "the end and come from the bench test port. Drag to zoom every plot; double-click to undo.",
    )
    page.figures(figures.timeline())
    modes = history.spans["mode"].spans
    entered = ", ".join(
        f"{mode} at {start_s / 3600:.2f} h" for start_s, _, mode in modes[:_MOST_MODES]
    )
    page.paragraph(f"Modes: {entered}{', …' if len(modes) > _MOST_MODES else '.'}")
    if summary["faults"]:
        _faults(page, figures, summary)


def _mission(page: Page, figures: RunFigures, history: History, segment: SegmentRun) -> None:
    fields = [name for name in history.own_fields if figures.has(BENCH, name)]
    drawn = [figures.own_plot(*each) for each in segment.plots.values()]
    drawn += map(figures.own_field, fields[:_MOST_OWN_FIELDS])
    if drawn:
        left_out = f"Only the first {_MOST_OWN_FIELDS} fields of its packets are drawn."
        page.heading("Mission", left_out * (len(fields) > _MOST_OWN_FIELDS))
    for first in range(0, len(drawn), 2):
        page.figures(*drawn[first : first + 2])


def _attitude(page: Page, figures: RunFigures, is_controlled: bool) -> None:
    if not is_controlled:
        page.heading("Rates and torques", "This mission has no attitude control.")
        page.figures(figures.rates()[0], figures.disturbances())
        return
    if figures.has(TRUTH, "total error"):
        page.heading("Pointing")
        page.figures(*figures.pointing())
    page.heading("Rates")
    page.figures(*figures.rates())
    page.figures(*figures.speeds())
    if figures.has(TRUTH, "estimate error"):
        page.heading(
            "Attitude knowledge",
            "The estimate in each mission record against the truth of the same second. An honest "
            "filter stays inside its band. The cold start runs off the scale.",
        )
        for axis in range(3):
            page.figures(figures.knowledge(axis))
    page.heading("Torques")
    page.figures(*figures.dipoles())
    estimated = figures.has(TRUTH, "estimate error")
    page.figures(figures.disturbances(), *([figures.residual_dipole()] if estimated else []))


def _power_and_passes(page: Page, figures: RunFigures, summary: dict[str, Any]) -> None:
    page.heading(
        "Power and heat",
        f"On average the array gave {summary['array_mean_w']:.1f} W, and the loads took "
        f"{summary['load_mean_w']:.1f} W.",
    )
    for pair in (figures.battery(), figures.flows(), figures.temperatures()):
        page.figures(*pair)
    page.heading("Passes", "Coastlines are from Natural Earth.")
    page.figures(figures.ground_track(), figures.stored())


def _faults(page: Page, figures: RunFigures, summary: dict[str, Any]) -> None:
    corrected = summary["corrections"]
    page.heading(
        "Faults",
        "Times run from the fault's beginning; for one that repeats they are the longest. "
        "Recovered means that the monitor cleared or the lane was back; under a lasting fault the "
        "response stays in force instead."
        + (f" Votes corrected {corrected:,} copies in memory." if corrected else ""),
    )
    page.figures(figures.faults(summary["faults"][:_MOST_DRAWN_FAULTS]))
    page.table(
        ("No.", "Hours", "Fault", "Detected as", "Detected after", "Response", "Recovered after"),
        ((str(n), *_incident(each)) for n, each in enumerate(summary["faults"], 1)),
    )


def _incident(incident: Incident) -> tuple[str | Styled, ...]:
    count = incident["count"]

    def after(seconds: int | None, times: int) -> str:
        # The count of corrections cannot tell one flip from another.
        if seconds is None or (incident["target"].startswith("memory") and count > 1):
            return "–"
        share = f" ({times:,} of {count:,})" if count > 1 else ""
        return f"{seconds:,} s{share}"

    return (
        f"{incident['at_s'] / 3600:.3f}",
        Styled(f"{incident['target']} {incident['kind']}" + f" × {count:,}" * (count > 1), "code"),
        incident["detected_as"] or "not reported",
        after(incident["detected_after_s"], incident["detected"]),
        ", ".join(incident["responses"]),
        after(incident["recovered_after_s"], incident["recovered"]),
    )
