"""`ideasat calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from ..folders import write_new
from . import study, terminal
from .orbit_options import SatelliteOption
from .terminal import ColumnsOption, JsonOption, OutOption


def magnetometer(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A CSV of time, mag_x, mag_y, mag_z; or an archive or its folder."
        ),
    ],
    tle: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="TLE or OMM; an archive can do without them."),
    ] = None,
    satellite: SatelliteOption = None,
    unit: Annotated[
        str | None,
        typer.Option(metavar="nT|uT|mG", help="Of readings whose header has none; by default nT."),
    ] = None,
    columns: ColumnsOption = None,
    field_model: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="IAGA's coefficients; by default IGRF-14, or a run's own."
        ),
    ] = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find a magnetometer's bias, scale and skew, and write the commands that correct them.

    Example: ideasat calibrate magnetometer tumble.csv --tle sat.tle --unit uT
    """
    with terminal.writing_folder(out, as_json):
        from ..calibration import calibrate_magnetometer, commands_toml, send_lines
        from ..calibration.commands import commands
        from ..calibration.report import report

        found = calibrate_magnetometer(
            file, tle, unit, satellite=satellite, columns=columns, field_model=field_model
        )
        summary = found.summary | {"commands": commands(found)}
        summary = study.save("magnetometer", summary, report(found, file.name), out)
        folder = Path(summary["report"]).parent
        write_new(folder / "commands.toml", commands_toml(found))
        write_new(folder / "commands.sh", f"set -e\n{send_lines(found)}")
    study.tell(summary, as_json, _print)


def _print(summary: study.Summary) -> None:
    from ..calibration.report import HEAD, outcome, term_rows

    folder = Path(summary["report"]).parent
    terminal.print_table(HEAD, term_rows(summary))
    typer.echo(outcome(summary))
    typer.echo(f"Commands: {folder / 'commands.sh'}, or for a scenario {folder / 'commands.toml'}")
