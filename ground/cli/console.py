"""`ideasat console`."""

import sys
import threading
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from sim.errors import BadInputError

from ..console.access import token_file
from ..ports import CONSOLE_PORT, LOOPBACK
from . import terminal
from .terminal import BoardOption, JsonOption, SetOption


def command(
    folder: Annotated[
        Path | None,
        typer.Argument(
            metavar="[DIR]",
            help="Alone: a run or a session to show, read-only. With --sim or --link: where to "
            "keep the session, and to go on from; by default, under runs/.",
        ),
    ] = None,
    sim: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="Fly this satellite in the simulator.")
    ] = None,
    boards: BoardOption = None,
    link: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="Work a radio: a serial port, tcp://HOST:PORT, or udp://HOST:PORT?listen=PORT.",
        ),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="With --link: its coding, station and first orbit."),
    ] = None,
    settings: SetOption = None,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --link: the uplink's main key.")
    ] = None,
    spare_key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --link: its spare, used if the main one fails."),
    ] = None,
    in_passes: Annotated[
        bool, typer.Option("--in-passes", help="With --link: radiate only in predicted passes.")
    ] = False,
    speed: Annotated[float, typer.Option(metavar="N", help="Simulated seconds a second.")] = 1.0,
    skip_gaps: Annotated[
        bool, typer.Option("--skip-gaps", help="Skip from each pass to the next.")
    ] = False,
    from_start: Annotated[
        bool, typer.Option("--from-start", help="Do not skip to the first pass.")
    ] = False,
    read_only: Annotated[
        bool, typer.Option("--read-only", help="Only show DIR; it is so anyway with no satellite.")
    ] = False,
    port: Annotated[int, typer.Option(metavar="N", help="0 takes any free one.")] = CONSOLE_PORT,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = LOOPBACK,
    more_hosts: Annotated[
        list[str] | None,
        typer.Option("--allow-host", metavar="NAME", help="A name by which others reach it."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Watch and command the satellite in a browser. It runs until Ctrl-C.

    Example: ideasat console --sim mission
    """
    sim = sim or ("mission" if boards and not link else None)
    paced = speed != 1.0 or skip_gaps or from_start
    with terminal.plain_errors(as_json, "Run the command again."), ExitStack() as stack:
        _refuse(not (sim or link or folder), "give --sim SCENARIO, --link URL, or a folder to show")
        _refuse(
            not (sim or link) and folder and not folder.exists(),
            f"there is no folder {folder} to show; to fly a scenario, give --sim {folder}",
        )
        _refuse(link and (sim or boards), "--link takes the place of --sim and --board")
        _refuse(read_only and (sim or link), "--read-only shows a folder, with no --sim or --link")
        _refuse(paced and not sim, "--speed, --skip-gaps and --from-start go with --sim")
        _refuse(
            (scenario or key or spare_key or in_passes) and not link,
            "--scenario, --key, --spare-key and --in-passes go with --link",
        )
        _refuse(settings and not (sim or link), "--set goes with --sim or --link")

        from sim.scenario import load_scenario

        from ..console import serve, start

        # A request gives up the interpreter at each query, and waits so long to have it back.
        sys.setswitchinterval(0.001)
        listener = stack.enter_context(serve.listen(host, port))
        opening: AbstractContextManager[Any]
        if sim:
            from sim.advice import field_advice

            loaded = load_scenario(sim, settings or ())
            terminal.warn(list(field_advice(loaded)))
            opening = start.on_simulation(
                loaded,
                folder,
                boards=boards or (),
                speed=speed,
                skip_gaps=skip_gaps,
                from_start=from_start,
                progress=lambda total: terminal.progress_bar("Flying back to the present", total),
            )
        elif link:
            loaded = load_scenario(scenario or "mission", settings or ())
            opening = start.on_link(
                link, loaded, folder, key_file=key, spare_key_file=spare_key, in_passes=in_passes
            )
        else:
            opening = start.on_archive(folder or "")
        console = stack.enter_context(opening)
        served = stack.enter_context(serve.serving(console, listener, more_hosts or ()))
        if not serve.is_private(listener):
            terminal.warn(
                [f"Anyone who reaches {host} can read all the data, and nothing is encrypted."]
            )
        kept = str(token_file(listener.getsockname()[1])) if served.token else None
        with suppress(KeyboardInterrupt):  # once it serves, that is its usual end
            _tell(served.start_url, kept, console.archive_file, as_json)
            while True:
                threading.Event().wait(1.0)
    if console.desk is not None:
        place = console.archive_file.parent
        typer.echo(f"Stopped. The session is in {place}; the same command resumes it.", err=True)


def _tell(url: str, token_at: str | None, archive: Path, as_json: bool) -> None:
    if as_json:
        terminal.print_json({"url": url, "token_file": token_at, "archive": str(archive)})
    else:
        typer.echo(f"Archive: {archive}\nConsole: {url}")


def _refuse(wrong: object, message: str) -> None:
    if wrong:
        raise BadInputError(message)
