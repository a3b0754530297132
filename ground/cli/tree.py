"""All the commands. Each imports its work late, so that `--help` is instant."""

import typer

from . import (
    board,
    bridge,
    budget,
    campaign,
    console,
    decode,
    export,
    groups,
    init,
    key,
    new,
    passes,
    replay,
    run,
    send,
)

app = typer.Typer(
    help="Flight software for small satellites, with a simulator to prove it in.\n\n"
    "Example: ideasat run mission",
    epilog="ideasat --version prints the version.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("init")(init.command)
app.command("run")(run.command)
app.command("new")(new.command)
app.command("campaign")(campaign.command)
app.command("replay")(replay.command)
app.add_typer(board.app, name="board")
app.command("console")(console.command)
app.command("send")(send.command)
app.command("key")(key.command)
app.command("decode")(decode.command)
app.command("passes")(passes.command)
app.add_typer(groups.orbit, name="orbit")
app.add_typer(groups.plan, name="plan")
app.add_typer(groups.calibrate, name="calibrate")
app.add_typer(groups.debris, name="debris")
app.command("budget")(budget.command)
app.command("bridge")(bridge.command)
app.add_typer(export.app, name="export")
