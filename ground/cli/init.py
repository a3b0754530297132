"""`ideasat init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from . import terminal


def command(
    out: Annotated[Path, typer.Argument(metavar="DIR", help="The project's folder: new or empty.")],
    as_json: terminal.JsonOption = False,
) -> None:
    """Start a mission of your own: a 3U CubeSat with a camera, a scenario and tests.

    Example: ideasat init my_sat
    """
    with terminal.plain_errors(as_json, "Run the command again to get one."):
        from ..project import SCENARIO, init_project, mission_name

        files, name = init_project(out), mission_name(out)
    if as_json:
        paths = {"folder": str(out), "scenario": str(out / SCENARIO)}
        terminal.print_json({"mission": name, **paths, "files": list(map(str, files))})
        return
    shown = shlex.quote(f"./{out}" if str(out).startswith("-") else str(out))
    typer.echo(f"Wrote the mission {name}; its README.md says what is where. Fly it and test it:\n")
    typer.echo(f"  cd {shown}\n  ideasat run {SCENARIO.as_posix()}\n  pytest")
