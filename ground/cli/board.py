"""`ideasat board deploy` and `ideasat board check`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sim.errors import BadInputError

from . import terminal
from .terminal import JsonOption, SetOption

app = typer.Typer(
    help="Put the flight code on a MicroPython board, and check it.\n\n"
    "Example: ideasat board deploy /dev/ttyACM0",
    no_args_is_help=True,
    rich_markup_mode=None,
)

PortArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="PORT",
        help="A serial port, a pyserial URL, or emulated. With none, the likely ones are listed.",
    ),
]


@app.command()
def deploy(
    port: PortArgument = None,
    scenario: Annotated[
        str, typer.Option(metavar="SCENARIO", help="The satellite whose parameters to install.")
    ] = "mission",
    settings: SetOption = None,
    uart: Annotated[
        str | None,
        typer.Option(metavar="ID,TX,RX", help="Serve on this UART and pins, as well as on USB."),
    ] = None,
    drivers: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fly by itself, on these drivers.")
    ] = None,
    erase: Annotated[
        bool, typer.Option("--erase", help="Blank its own store: mode, shutdown, packets and all.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Compile, copy and verify the flight code, with a satellite's parameters and fresh keys.

    Until the last step the board still boots its old version.

    Example: ideasat board deploy /dev/ttyACM0 --scenario my-satellite.toml
    """
    with terminal.plain_errors(as_json):
        given, pins = _given(port, as_json), _pins(uart)
        from hil.deploy import deploy
        from hil.emulated.ports import port_or_emulator
        from sim.scenario import load_scenario

        loaded = load_scenario(scenario, settings or ())
        with port_or_emulator(given) as name, terminal.progress_bar("Copying", 100) as progress:
            found = deploy(
                name,
                loaded,
                uart=pins,
                drivers=drivers,
                erase=erase,
                progress=lambda share: progress(int(100 * share)),
            )
    _finish(found, as_json)


@app.command()
def check(port: PortArgument = None, as_json: JsonOption = False) -> None:
    """Report a board's runtime, floats, heap and round trip, and whether its code is this code.

    Exit status: 0 if it is ready, 1 if it has a problem, 2 if it cannot be reached.

    Example: ideasat board check /dev/ttyACM0
    """
    with terminal.plain_errors(as_json):
        given = _given(port, as_json)
        from hil.check import check
        from hil.emulated.ports import port_or_emulator

        with port_or_emulator(given, deployed=True) as name:
            found = check(name)
    _finish(found, as_json)


def _given(port: str | None, as_json: bool) -> str:
    """With no port, list the likely ones and stop."""
    if port is not None:
        return port
    from hil.port import likely_ports

    ports = likely_ports()
    if as_json:
        terminal.print_json({"ports": [vars(found) for found in ports]})
    elif ports:
        terminal.print_table(("Port", "Device"), ((p.port, p.description) for p in ports))
        typer.echo("Give one of these as PORT.")
    else:
        typer.echo(
            "No USB serial port is plugged in. To try without a board, give PORT as emulated."
        )
    raise typer.Exit(0)


def _pins(uart: str | None) -> tuple[int, int, int] | None:
    if uart is None:
        return None
    try:
        number, tx, rx = (int(word) for word in uart.split(","))
    except ValueError:
        raise BadInputError(f"--uart: write {uart!r} as three numbers, such as 0,0,1") from None
    return number, tx, rx


def _finish(found: dict[str, Any], as_json: bool) -> None:
    (terminal.print_json if as_json else _print)(found)
    raise typer.Exit(0 if found["passed"] else terminal.FAILED)


def _print(found: dict[str, Any]) -> None:
    rows = [
        ("Runtime", f"{found['runtime']} on {found['machine']}"),
        ("Floats", f"{found['float_bits']} bits"),
        ("Free heap", f"{found['heap_free']:,} of {found['heap_bytes']:,} bytes"),
        ("Round trip", f"{found['round_trip_ms']:.2f} ms"),
        ("Code", "matches this ideasat" if found["matches"] else "DIFFERS from this ideasat"),
        ("Satellite", str(found.get("satellite"))),
        ("Inputs", "its own drivers" if found.get("drivers") else "the serial line"),
        ("Uplink key", found["key_file"] or "not on this machine"),
        ("Spare key", found["spare_key_file"] or "not on this machine"),
    ]
    if found.get("renamed_main_to"):
        rows.append(("Its old main.py", f"is now {found['renamed_main_to']}"))
    terminal.print_table((found["port"], ""), rows)
    for problem in found["problems"]:
        typer.echo(problem)
