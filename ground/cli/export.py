"""`ideasat export`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ..ports import HTTP_PORT, LOOPBACK, TC_PORT, TM_PORT
from . import terminal
from .bridge import TcPortOption, TmPortOption
from .terminal import JsonOption, SetOption

app = typer.Typer(
    help="Write files for other people's tools.\n\nExample: ideasat export xtce --out ideasat.xml",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command("xtce")
def xtce_command(
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A new file to write; by default, standard output."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Write the telemetry and the commands as XTCE 1.2.

    Example: ideasat export xtce --out ideasat.xml
    """
    with terminal.plain_errors(as_json):
        from ..export.xtce import export_xtce, xtce

        result = {"xtce": xtce()} if out is None else {"file": str(export_xtce(out))}
    if as_json:
        terminal.print_json(result)
    elif out is None:
        typer.echo(result["xtce"], nl=False)
    else:
        typer.echo(f"Wrote {result['file']}.")


@app.command("yamcs")
def yamcs_command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder to fill.")],
    scenario: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]",
            help="Whose link to match; by default, that of mission without authentication.",
        ),
    ] = None,
    settings: SetOption = None,
    tm_port: TmPortOption = TM_PORT,
    tc_port: TcPortOption = TC_PORT,
    http_port: Annotated[
        int, typer.Option(metavar="N", help="Port of Yamcs' web pages.")
    ] = HTTP_PORT,
    as_json: JsonOption = False,
) -> None:
    """Write a Yamcs server's configuration, and a script that starts it.

    `ideasat bridge` then flies the satellite for it.

    Example: ideasat export yamcs --out yamcs
    """
    with terminal.plain_errors(as_json):
        from sim.scenario import load_scenario

        assumed = [] if scenario else ["link.authenticate=false"]
        loaded = load_scenario(scenario or "mission", [*assumed, *(settings or ())])

        from ..export.yamcs import START_SCRIPT, export_yamcs

        files = export_yamcs(loaded, out, tm_port=tm_port, tc_port=tc_port, http_port=http_port)
    terminal.warn([f"Yamcs will take frames on UDP port {tm_port} of every address of its machine"])
    url = f"http://{LOOPBACK}:{http_port}"
    if as_json:
        terminal.print_json({"folder": str(out), "files": list(map(str, files)), "url": url})
    else:
        script = shlex.quote(str(out / START_SCRIPT))
        typer.echo(f"Wrote {out}. Start Yamcs with `sh {script}`, then open {url}")
