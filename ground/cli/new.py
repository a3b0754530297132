"""`ideasat new`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from . import terminal


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The scenario file to create.")],
    extends: Annotated[
        str, typer.Option(metavar="NAME", help="The built-in scenario to start from.")
    ] = "mission",
    as_json: terminal.JsonOption = False,
) -> None:
    """Write a commented scenario to edit.

    Example: ideasat new my-satellite.toml
    """
    with terminal.plain_errors(as_json):
        from ..run.new import new_scenario

        path = new_scenario(file, extends)
    if as_json:
        terminal.print_json({"file": str(path), "extends": extends})
    else:
        typer.echo(f"Wrote {path}. Edit it, then: ideasat run {shlex.quote(str(path))}")
