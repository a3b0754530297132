"""`ideasat run`."""

from typing import Annotated, Any

import typer

from . import terminal
from .terminal import BoardOption, JsonOption, OutOption, ScenarioArgument, SetOption

# Shown even when they are not required, where they apply.
_HEADLINES = ("modes", "detumble_h", "acquire_h", "pointing_max_deg", "knowledge_rms_deg")


def command(
    scenario: ScenarioArgument,
    settings: SetOption = None,
    out: OutOption = None,
    boards: BoardOption = None,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Take one second of the wall clock for each.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Fly a scenario, judge it and write a report.

    Exit status: 0 if every requirement holds, 1 if one fails, 2 for bad input or a lost board.

    Example: ideasat run one-face --set orbit.altitude_km=650
    """
    with terminal.writing_folder(out, as_json):
        from sim.scenario import load_scenario

        loaded = load_scenario(scenario, settings or ())

        from ..run.runner import run

        with terminal.progress_bar(f"Flying {loaded.name}", loaded.duration_s) as progress:
            result = run(
                loaded,
                out,
                boards=boards or (),
                realtime=realtime,
                progress=progress,
                warn=terminal.warn,
            )
    again = "For the whole, run the scenario again in a new folder."
    terminal.finish(result.summary, result.folder, as_json, _print, again)


def _print(summary: dict[str, Any]) -> None:
    from ..run.verdicts import other_figures, shown, shown_measured

    rows = [
        (
            terminal.verdict_word(verdict["passed"]),
            verdict["key"],
            shown_measured(verdict),
            f"{verdict['comparison']} {shown(verdict['key'], verdict['required'])}",
        )
        for verdict in summary["requirements"]
    ]
    rows += [("", n, shown(n, summary[n]), "") for n in other_figures(summary) if n in _HEADLINES]
    terminal.print_table(("", "Figure", "Measured", "Required"), rows)
    outcome = "passed" if summary["passed"] else "FAILED"
    if not summary["requirements"]:
        outcome = "states no requirement"
    if summary["ended"] != "complete":
        outcome = f"ended early ({summary['ended']})"
    typer.echo(
        f"{summary['scenario']} {outcome}: {summary['simulated_s'] / 3600:.3g} h simulated in "
        f"{summary['loop_cpu_s']:.1f} s of CPU time."
    )
    if summary["board_cycle_ms_mean"] is not None:
        typer.echo(
            f"On the board a cycle took {summary['board_cycle_ms_mean']:.2f} ms, and "
            f"{summary['board_cycle_ms_max']:.2f} ms at worst; {summary['board_heap_free_min']:,} "
            f"of {summary['board_heap_bytes']:,} bytes of heap stayed free."
        )
    if summary["missed_deadlines"] is not None:
        typer.echo(f"Deadlines missed: {summary['missed_deadlines']:,}.")
