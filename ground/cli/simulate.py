"""`ideasat orbit simulate`."""

from pathlib import Path
from shlex import quote
from typing import Annotated

import typer

from sim.dates import date_after
from sim.tracking.case import Case

from . import study, terminal
from .orbit_options import number
from .terminal import JsonOption, OutOption


def command(
    altitude_km: Annotated[float, number("Over the equator, at the start.")] = Case.altitude_km,
    inclination_deg: Annotated[float, number("Of the circular orbit.")] = Case.inclination_deg,
    hours: Annotated[float, number("How long to fly.")] = Case.hours,
    step_s: Annotated[int, number("Between measurements.")] = Case.step_s,
    mass_kg: Annotated[float, number("The satellite's mass.")] = Case.mass_kg,
    area_m2: Annotated[float, number("Its area across the flow.")] = Case.area_m2,
    cd: Annotated[float, number("Its drag coefficient.")] = Case.cd,
    eta: Annotated[float, number("True density over NRLMSISE-00's.")] = Case.eta,
    storm: Annotated[
        bool, typer.Option("--storm", help="Raise η by 40 %, at --storm-peak-h.")
    ] = False,
    storm_peak_h: Annotated[float, number("After the start.")] = Case.storm_peak_h,
    start: Annotated[
        str | None, typer.Option(metavar="UTC", help="Such as 2019-04-20T00:00:00Z.")
    ] = None,
    gps_orbits: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="SP3 in place of nominal GPS orbits; may be repeated."),
    ] = None,
    seed: Annotated[int, number("Draws the node and every error.")] = Case.seed,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the GPS files of a very low satellite in air of known density, to try `orbit fit` on.

    Example: ideasat orbit simulate --altitude-km 200 --storm --out low
    """
    with terminal.writing_folder(out, as_json):
        flight = altitude_km, inclination_deg, hours, step_s, mass_kg, area_m2, cd
        began = None if start is None else date_after("--start", start)
        case = Case(*flight, eta, storm, seed, began, storm_peak_h)

        from ..fit.gnss.practice import write_practice_files

        with terminal.progress_bar("Flying", round(3600 * hours)) as progress:
            summary = write_practice_files(case, out, gps_orbits or (), progress)
    study.tell(summary, as_json, _print)


def _print(summary: study.Summary) -> None:
    positions, receiver, gps, truth = map(quote, summary["files"].values())
    craft = " ".join(
        f"--{key.replace('_', '-')} {summary[key]:g}" for key in ("mass_kg", "area_m2", "cd")
    )
    typer.echo(
        f"Flew from {summary['start']} to {summary['end']} at a mean height of "
        f"{summary['altitude_km']:.0f} km.\n"
        f"The true η, weighted by drag, is {summary['eta']:.4f}; {truth} has it against time.\n"
        "To measure it, in arcs of a little over two revolutions:\n"
        f"  ideasat orbit fit {positions} {craft} --arc-h 3.2\n"
        f"  ideasat orbit fit {receiver} --gps-orbits {gps} {craft} --arc-h 3.2"
    )
