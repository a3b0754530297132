"""`ideasat replay`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from flight.interface import DRIVE_FULL_SCALE

from . import terminal
from .terminal import BoardOption, JsonOption, SetOption


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    boards: BoardOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Feed a run's recorded inputs to a computer, and compare its outputs with the run's.

    Exit status: 0 if they are identical, 1 if not, 2 for bad input or a lost board.

    Example: ideasat replay runs/one-face-1 --board emulated
    """
    with terminal.plain_errors(as_json):
        from ..replay import load_run, replay

        scenario, summary = load_run(folder)
        flown_s = summary.get("simulated_s")
        total_s = flown_s if type(flown_s) is int and flown_s > 0 else scenario.duration_s
        with terminal.progress_bar(f"Replaying {scenario.name}", total_s) as progress:
            found = replay(folder, boards=boards or (), settings=settings or (), progress=progress)
    terminal.warn(found["warnings"])
    (terminal.print_json if as_json else _print)(found)
    raise typer.Exit(0 if found["identical"] else terminal.FAILED)


def _print(found: dict[str, Any]) -> None:
    if found["identical"]:
        typer.echo(f"Identical in all {found['cycles']:,} cycles.")
        return
    first = found["first_difference"]
    typer.echo(
        f"{found['cycles_differing']:,} of {found['cycles']:,} cycles differ. The first is at "
        f"{first['t_s']:,} s:"
    )
    rows = ((n, str(v["recorded"]), str(v["replayed"])) for n, v in first["outputs"].items())
    terminal.print_table(("Output", "Recorded", "Replayed"), rows)
    if steps := found["max_drive_difference"]:
        at_s = found["max_drive_difference_t_s"]
        typer.echo(f"The drives differ most at {at_s:,} s, by {steps} of {DRIVE_FULL_SCALE} steps.")
    else:
        typer.echo("The drives never differ.")
