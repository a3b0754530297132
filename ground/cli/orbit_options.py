"""The flags that mean the same in the commands about orbits."""

from typing import Annotated, Any

import typer


def flag(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def number(meaning: str) -> Any:
    return flag("N", meaning)


SatelliteOption = Annotated[
    str | None, flag("NAME|NUMBER", "Which satellite, where the element sets are of several.")
]
AltitudeOption = Annotated[float | None, number("A circle's height, in place of the next two.")]
SolarOption = Annotated[
    str | None,
    flag(
        "LEVEL",
        "For NRLMSISE-00: low (70), mean (130), high (190), cycle, or an F10.7 in sfu; by "
        "default the scenario's, or 150.",
    ),
]
AtmosphereOption = Annotated[str, flag("NAME", "nrlmsise00, or a table: us1976, exponential.")]
SimpleOption = Annotated[
    bool, typer.Option("--simple", help="Still air on a spherical Earth, as in textbooks.")
]
