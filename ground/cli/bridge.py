"""`ideasat bridge`."""

from datetime import timedelta
from typing import Annotated

import typer

from ..ports import TC_PORT, TM_PORT
from . import terminal
from .terminal import JsonOption, ScenarioArgument, SetOption

TmPortOption = Annotated[int, typer.Option(metavar="N", help="UDP port where Yamcs takes frames.")]
TcPortOption = Annotated[
    int, typer.Option(metavar="N", help="UDP port where the bridge takes CLTUs.")
]


def command(
    scenario: ScenarioArgument,
    settings: SetOption = None,
    speed: Annotated[
        float, typer.Option(metavar="N", help="Simulated seconds a second, during a pass.")
    ] = 1.0,
    tm_port: TmPortOption = TM_PORT,
    tc_port: TcPortOption = TC_PORT,
    as_json: JsonOption = False,
) -> None:
    """Fly a scenario for Yamcs, over UDP on this machine.

    Passes keep time with the clock, and the hours between them are flown at full speed. It ends
    with the scenario, or at Ctrl-C. `ideasat export yamcs` writes the other end.

    Example: ideasat bridge one-face --set link.authenticate=false
    """
    with terminal.plain_errors(as_json):
        from sim.scenario import load_scenario

        loaded = load_scenario(scenario, settings or ())

        from ..bridge import bridge

        def announce(t_s: int) -> None:
            rise = loaded.epoch + timedelta(seconds=t_s)
            typer.echo(f"In view from {rise:%Y-%m-%d %H:%M:%S} UTC", err=True)

        if loaded.commands:
            terminal.warn([f"the [[commands]] of {loaded.name} are not sent; only Yamcs commands"])
        summary = bridge(loaded, speed, tm_port=tm_port, tc_port=tc_port, on_pass=announce)
    if summary["ended"] == "complete" and not summary["passes"]:
        terminal.warn(["the satellite never came into view; `ideasat passes` says when it does"])
    if as_json:
        terminal.print_json(summary)
    else:
        typer.echo(
            "{scenario} ({ended}): passes {passes}, frames down {frames_down}, CLTUs up "
            "{cltus_up}, CLTUs dropped {cltus_dropped}.".format(**summary)
        )
    if summary["ended"] == "interrupted":
        raise typer.Exit(terminal.INTERRUPTED)
