"""`ideasat campaign`."""

from typing import Annotated, Any

import typer

from . import terminal
from .terminal import JsonOption, OutOption, ScenarioArgument, SetOption

_RESUME = "Run the same command again; it keeps any runs that had finished."


def command(
    scenario: ScenarioArgument,
    runs: Annotated[int, typer.Option(metavar="N", help="How many runs.")] = 100,
    settings: SetOption = None,
    out: OutOption = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to use; by default, one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster instead.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Fly many dispersed runs, and report the spread and the worst.

    The same command resumes an interrupted campaign, and a larger --runs extends it.
    Exit status: 0 if enough runs pass and none diverges, 1 if not, 2 for bad input.

    Example: ideasat campaign one-face --runs 100
    """
    with terminal.plain_errors(as_json, _RESUME):
        from sim.scenario import load_scenario

        loaded = load_scenario(scenario, settings or ())

        from ..campaign.runner import campaign

        with terminal.progress_bar(f"Flying {runs} runs of {loaded.name}", runs) as progress:
            result = campaign(
                loaded,
                runs,
                out,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
                warn=terminal.warn,
            )
    terminal.finish(result.summary, result.folder, as_json, _print, _RESUME)


def _print(summary: dict[str, Any]) -> None:
    from ..report.campaign_page import outcome
    from ..run.verdicts import shown

    rows = []
    for met in summary["requirements"]:
        name = met["key"]
        spread = summary["percentiles"].get(name)
        values = [shown(name, spread[label]) if spread else "" for label in ("p50", "p95", "max")]
        required = f"{met['comparison']} {shown(name, met['required'])}"
        rows.append((name, required, str(met["passed_runs"]), *values))
    terminal.print_table(("Figure", "Required", "Runs", "Median", "95 %", "Max"), rows)
    for run in summary["worst_runs"]:
        word = terminal.verdict_word(run["passed"])
        typer.echo(f"  {word}  run {run['run']}, {run['reason']}\n        {run['command']}")
    verdict = "passed" if summary["passed"] else "FAILED"
    if summary["ended"] != "complete":
        verdict = f"ended early ({summary['ended']})"
    typer.echo(f"\n{summary['scenario']} {verdict}: {outcome(summary)}")
