"""`ideasat send`."""

from contextlib import suppress
from typing import Annotated, Any

import typer

from sim.errors import BadInputError

from . import terminal
from .terminal import JsonOption

_IN_CONTACT_WAIT_S = 30.0
_BLIND_WAIT_S = 4.0  # for it to go up, and for an answer to begin


def command(
    name: Annotated[str, typer.Argument(metavar="COMMAND", help="Its name in the dictionary.")],
    pairs: Annotated[list[str] | None, typer.Argument(metavar="[ARG=VALUE]...")] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Run it on board then: a UTC time, or as +600."),
    ] = None,
    confirm: Annotated[bool, typer.Option("--confirm", help="Needed for a hazardous one.")] = False,
    expedited: Annotated[
        bool, typer.Option("--expedited", help="Send it once and blind, ahead of the rest.")
    ] = False,
    wait: Annotated[
        float | None,
        typer.Option(metavar="S", help="Wait so long for its end; by default 30 s, if in contact."),
    ] = None,
    port: Annotated[int | None, typer.Option(metavar="N", help="Of a console here.")] = None,
    url: Annotated[str | None, typer.Option("--url", metavar="URL", help="Of any console.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Send a command through a running console.

    Exit status: 0 if it is done or waits, 1 if it failed or outlasted --wait, 2 for bad input.

    Example: ideasat send set_observation target=two-face period_s=10
    """
    with terminal.plain_errors(as_json, "It may already be queued; look before sending it again."):
        from ..client import ENDED, Client, CommandError, ConsoleError
        from ..ports import LOOPBACK, check_ports

        arguments = _arguments(pairs or [])
        if wait is not None and not wait >= 0.0:
            raise BadInputError(f"--wait: {wait:g} must be 0 or more")
        if url and port is not None:
            raise BadInputError("give --port or --url, not both")
        if port is not None:
            check_ports(port=port)
            url = f"http://{LOOPBACK}:{port}"
        client = Client(url)
        order = {"name": name, "args": arguments, "at": at, "confirm": confirm}
        try:
            found = client.request("POST", "commands", order | {"expedited": expedited})
        except ConsoleError as error:
            cure = ". To send it, add --confirm" if error.status == 409 else ""
            raise BadInputError(f"{error}{cure}") from None
        number = found["number"]
        try:
            in_contact = client.request("GET", "status")["link"]["in_contact"]
            usual_s = _IN_CONTACT_WAIT_S if in_contact else _BLIND_WAIT_S * expedited
            with suppress(TimeoutError, CommandError):
                client.wait_for(number, usual_s if wait is None else wait)
            found = client.request("GET", f"commands/{number}")
        except ConsoleError as error:
            raise BadInputError(
                f"command {number} was queued, so do not send it again; but then {error}"
            ) from None
    (terminal.print_json if as_json else _print)(found)
    outlasted = bool(wait) and found["status"] not in ENDED
    raise typer.Exit(
        terminal.FAILED if outlasted or found["status"] in ("failed", "cancelled") else 0
    )


def _arguments(pairs: list[str]) -> dict[str, str]:
    """Values stay text, which the console reads by each argument's type."""
    found = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or key in found:
            raise BadInputError(f"write each argument once, as ARG=VALUE, not {pair!r}")
        found[key] = value
    return found


def _print(found: dict[str, Any]) -> None:
    more = {"queued": ", for the next pass", "failed": f": {found['reason']}"}
    if found["expedited"]:
        more["sent"] = " blind; repeat it until the satellite answers"
    typer.echo(
        f"{found['number']}: {found['name']} {found['status']}{more.get(found['status'], '')}"
    )
