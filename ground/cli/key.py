"""`ideasat key`."""

from pathlib import Path
from typing import Annotated

import typer

from sim.errors import BadInputError

from . import terminal


def command(
    which: Annotated[str, typer.Argument(metavar="main|spare", help="The key to replace.")],
    generation: Annotated[
        int, typer.Argument(metavar="GENERATION", help="From 1; higher than its present one.")
    ],
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The main key that it was launched with.")
    ] = None,
    spare_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The spare that it was launched with.")
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="Take this simulation's keys instead.")
    ] = None,
    settings: terminal.SetOption = None,
    as_json: terminal.JsonOption = False,
) -> None:
    """Work out a new uplink key, save it, and print the command that changes to it in orbit.

    Example: ideasat key main 1 --scenario mission
    """
    with terminal.plain_errors(as_json, "Run the command again."):
        from flight.ccsds.security import KEYS, LAST_GENERATION
        from hil.keys import read_key, save_key

        from ..link.keys import derived_key, key_check

        if which not in KEYS:
            raise BadInputError(f"{which!r} is no key; it must be main or spare")
        if not 1 <= generation <= LAST_GENERATION:
            raise BadInputError(f"the generation must be from 1 to {LAST_GENERATION}")
        if scenario and not (key or spare_key):
            from sim.design import simulation_key
            from sim.scenario import load_scenario

            loaded = load_scenario(scenario, settings or ())
            main, spare = simulation_key(loaded), simulation_key(loaded, spare=True)
        elif key and spare_key and not (scenario or settings):
            main, spare = read_key(key), read_key(spare_key)
        else:
            raise BadInputError(
                "give both --key and --spare-key; or else --scenario, with any --set"
            )
        if main == spare:
            raise BadInputError("--key and --spare-key are the same key; give the two launch keys")
        secret = derived_key(main, spare, KEYS.index(which), generation)
        file = None if scenario else str(save_key(secret))  # a simulation's console follows unaided
    arguments = {"key": which, "generation": generation, "check": key_check(secret)}
    if as_json:
        terminal.print_json({"key_file": file, "command": "change_key", "args": arguments})
        return
    if file:
        typer.echo(f"New {which} key: {file}")
    pairs = " ".join(f"{name}={value}" for name, value in arguments.items())
    typer.echo(f"To change to it: ideasat send change_key {pairs} --confirm")
