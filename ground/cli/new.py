"""`ideasat new`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from . import terminal


def command(
    out: Annotated[Path, typer.Argument(metavar="FILE", help="The scenario file to create.")],
    extends: Annotated[
        str, typer.Option(metavar="NAME", help="The built-in scenario, or file, to start from.")
    ] = "mission",
    as_json: terminal.JsonOption = False,
) -> None:
    """Write a commented scenario to edit.

    Example: ideasat new my-satellite.toml
    """
    with terminal.writing_file(out, as_json, "choose another name"):
        from ..run.new import new_scenario

        path = new_scenario(out, extends)
    if as_json:
        terminal.print_json({"file": str(path), "extends": extends})
    else:
        typer.echo(f"Wrote {path}. Edit it, then: ideasat run {shlex.quote(str(path))}")
