"""`ideasat budget`."""

import typer

from . import study, terminal
from .terminal import JsonOption, OutOption, ScenarioArgument, SetOption


def command(
    scenario: ScenarioArgument = "mission",
    settings: SetOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check the design: mass, power, data, links, torquers, heat, structure and lifetime.

    Exit status is 1 if a check fails.

    Example: ideasat budget mission --set link.dish_m=1.8
    """
    with terminal.writing_folder(out, as_json):
        from sim.scenario import load_scenario

        loaded = load_scenario(scenario, settings or ())

        from ..budget import report
        from ..budget.study import STAGES, budget

        with terminal.progress_bar("Working out the budgets", STAGES) as progress:
            summary = budget(loaded, progress=progress).summary()
        summary = study.save("budget", summary, report.page(summary), out)
    study.tell(summary, as_json, _print)
    raise typer.Exit(0 if summary["passed"] else terminal.FAILED)


def _print(summary: study.Summary) -> None:
    from ..budget import report

    for section in summary["sections"].values():
        typer.echo(f"== {section['title']} ==")
        for table in report.figure_tables(section):
            terminal.print_table(*table)
        for note in report.notes(section):
            typer.echo(f"{note}\n")
    typer.echo("== Verdicts ==")
    terminal.print_table(*report.verdict_table(summary))
    typer.echo("\n".join(report.conclusion(summary)))
