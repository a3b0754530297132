"""`ideasat orbit fit`."""

from pathlib import Path
from typing import Annotated

import typer

from ..fit.doppler.words import pass_tables
from ..fit.words import ARC_HEAD, arc_row, command_line, headline
from . import study, terminal
from .orbit_options import flag
from .terminal import ColumnsOption, JsonOption, OutOption, SetOption


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Positions, as SP3, OEM or a CSV of time (UTC), x_m, y_m, z_m; or an archive or a "
            "run's folder; or GPS code and carrier, as RINEX; or Doppler, from strf or as a CSV of "
            "time and frequency_hz or shift_hz.",
        ),
    ],
    mass_kg: Annotated[float, flag("M", "The satellite's mass.")],
    area_m2: Annotated[float, flag("A", "Its area in the flow, and in sunlight.")],
    cd: Annotated[float, flag("N", "Its drag coefficient.")] = 2.2,
    arc_h: Annotated[
        float | None,
        flag("H", "Longest arc. By default the time to sink 100 m: about 3 to 24 h."),
    ] = None,
    manoeuvre: Annotated[
        list[str] | None, flag("TIME", "Let no arc cross this time; may be repeated.")
    ] = None,
    sunlight: Annotated[
        bool, typer.Option("--sunlight", help="Fit a scale for the push of sunlight too.")
    ] = False,
    empirical_m_s2: Annotated[
        float | None, flag("SIGMA", "Fit accelerations of about this size across the flow too.")
    ] = None,
    drag_table: Annotated[
        Path | None, flag("FILE", "CSV of altitude_km, attack_deg, sideslip_deg, cd_area_m2.")
    ] = None,
    attitude: Annotated[
        Path | None, flag("FILE", "CSV of time, attack_deg, sideslip_deg, for the table.")
    ] = None,
    attitude_columns: Annotated[str | None, flag("NAMES", "As --columns, for --attitude.")] = None,
    degree: Annotated[int, flag("N", "Degree and order of gravity.")] = 120,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Use only the forces of `ideasat run`.")
    ] = False,
    space_weather: Annotated[Path | None, flag("FILE", "CelesTrak's SW-All.csv or .txt.")] = None,
    solar: Annotated[
        str | None,
        flag("LEVEL", "A steady flux instead: low (70), mean (130), high (190) or an F10.7."),
    ] = None,
    ap: Annotated[float | None, flag("N", "A steady geomagnetic index, with --solar.")] = None,
    eop: Annotated[Path | None, flag("FILE", "Earth orientation, from the IERS.")] = None,
    command_at: Annotated[
        str | None, flag("TIME", "When the orbit command holds; +600 counts from the end.")
    ] = None,
    satellite: Annotated[
        str | None, flag("NAME|NUMBER", "Which one, in an SP3 (such as L47), an OEM or --tle.")
    ] = None,
    columns: ColumnsOption = None,
    frame: Annotated[
        str | None, flag("NAME", "CSV: itrf (Earth-fixed; the default) or gcrf (inertial).")
    ] = None,
    gps_orbits: Annotated[
        list[Path] | None, flag("FILE", "RINEX: GPS orbits and clocks, as SP3; may be repeated.")
    ] = None,
    scenario: Annotated[
        str | None, flag("NAME", "Doppler: holds the station and the first orbit.")
    ] = None,
    settings: SetOption = None,
    tle: Annotated[
        Path | None, flag("FILE", "Doppler: the first orbit instead, as TLE or OMM.")
    ] = None,
    carrier_mhz: Annotated[
        float | None, flag("MHZ", "Doppler: by default 2250, or the middle of strf's rows.")
    ] = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fit an orbit, and the air's density over the model's (η), to tracking data.

    Example: ideasat orbit fit swarm_a.sp3 --mass-kg 473 --area-m2 1.0
    """
    # Every other parameter is the field of Options that has its name.
    chosen = {k: v for k, v in locals().items() if k not in ("file", "out", "as_json")}
    chosen["manoeuvre"] = manoeuvre or ()
    with terminal.writing_folder(out, as_json):
        from ..fit.orbit import Options, fit_orbit
        from ..fit.report import fit_page

        with terminal.progress_bar("Fitting", 100) as progress:
            fit = fit_orbit(file, Options(**chosen), progress)
        summary = study.save("fit", fit.summary, fit_page(fit), out)
    study.tell(summary, as_json, _show)


def _show(summary: study.Summary) -> None:
    terminal.print_table(ARC_HEAD, map(arc_row, summary["arcs"]))
    for head, rows in pass_tables(summary):
        terminal.print_table(head, rows)
    for line in headline(summary):
        typer.echo(line)
    if summary["command"]:
        typer.echo(f"To upload the orbit:\n  {command_line(summary['command'])}")
