"""`ideasat debris`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sim.errors import BadInputError

from . import study, terminal
from .orbit_options import number
from .terminal import ColumnsOption, JsonOption, OutOption, ScenarioArgument, SetOption

if TYPE_CHECKING:
    from ..debris import Face, Survey

Inputs = Annotated[
    list[Path],
    typer.Argument(metavar="INPUT...", help="Archives, run folders, or CSVs of strikes."),
]
_Three = tuple[float, float, float] | None
_LONG_READ_BYTES = 50e6


def flux(
    inputs: Inputs,
    altitude_km: Annotated[
        float | None, number("Where to take the models; by default, the inputs' own height.")
    ] = None,
    columns: ColumnsOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Measure the flux by face and size, and test MASTER 2005 against ORDEM 2000.

    Example: ideasat debris flux runs/two-days-1
    """
    with terminal.writing_folder(out, as_json):
        from ..debris import measure_flux
        from ..debris.report import flux_report

        survey = _read(inputs, columns)
        summary = measure_flux(survey, altitude_km)
        summary = study.save("flux", summary, flux_report(survey, summary), out)
    study.tell(summary, as_json, _print_flux)


def risk(
    inputs: Inputs,
    box_m: Annotated[_Three, typer.Option(metavar="X Y Z", help="The sides of a box.")] = None,
    face: Annotated[
        list[str] | None,
        typer.Option(
            metavar="M2,X,Y,Z", help="One side of a plate: area and normal; may be repeated."
        ),
    ] = None,
    attitude_deg: Annotated[
        _Three,
        typer.Option(metavar="YAW PITCH ROLL", help="From +X along the track and +Z to nadir."),
    ] = None,
    tumbling: Annotated[bool, typer.Option("--tumbling", help="Take every attitude.")] = False,
    years: Annotated[float, number("The time that the probability is for.")] = 1.0,
    columns: ColumnsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find how often a neighbour in the same orbit is struck.

    Example: ideasat debris risk strikes.csv --box-m 0.3 0.1 0.1 --attitude-deg 30 0 0
    """
    with terminal.plain_errors(as_json):
        if tumbling and attitude_deg:
            raise BadInputError("give --attitude-deg or --tumbling, not both")
        from ..debris import box, neighbour_risk

        faces = [*(box(box_m) if box_m else ()), *map(_face, face or ())]
        attitude = None if tumbling else attitude_deg or (0.0, 0.0, 0.0)
        summary = neighbour_risk(_read(inputs, columns), faces, attitude, years)
    study.tell(summary, as_json, _print_risk)


def breakup(
    inputs: Inputs,
    false_alarms_per_year: Annotated[float, number("Alerts that chance may raise.")] = 0.1,
    background_m2_year: Annotated[
        float | None, number("The usual flux; by default, it is learnt from the strikes.")
    ] = None,
    columns: ColumnsOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Look for a jump in the rate of strikes: when, how large, and where on the orbit.

    Example: ideasat debris breakup strikes.csv --false-alarms-per-year 0.05
    """
    with terminal.writing_folder(out, as_json):
        from ..debris import find_breakups
        from ..debris.report import breakup_report

        survey = _read(inputs, columns)
        summary = find_breakups(survey, false_alarms_per_year, background_m2_year)
        summary = study.save("breakup", summary, breakup_report(survey, summary), out)
    study.tell(summary, as_json, _print_breakup)


def simulate(
    scenario: ScenarioArgument = "one-face",
    years: Annotated[float, number("How long to watch.")] = 2.0,
    satellites: Annotated[int, number("From 1 to 5, spaced along one orbit.")] = 1,
    breakup_day: Annotated[
        float | None, number("Add a cloud then; short for --set environment.breakup_day=N.")
    ] = None,
    seed: Annotated[int | None, number("Short for --set seed=N.")] = None,
    settings: SetOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new CSV; by default, under runs/.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Write years of strikes as a CSV, from the model that the closed loop uses.

    Example: ideasat debris simulate --satellites 5 --breakup-day 400 --out strikes.csv
    """
    with terminal.writing_file(out, as_json):
        from sim.scenario import load_scenario

        from ..debris import simulate_strikes

        short = {"environment.breakup_day": breakup_day, "seed": seed}
        keys = [f"{key}={value}" for key, value in short.items() if value is not None]
        loaded = load_scenario(scenario, [*(settings or ()), *keys])
        summary = simulate_strikes(loaded, out, years=years, satellites=satellites)
    study.tell(summary, as_json, _print_simulated)


def _read(inputs: list[Path], columns: str | None) -> "Survey":
    from ..archive import archive_file
    from ..debris import read_survey

    files = [file for file in map(archive_file, inputs) if file.is_file()]
    if sum(file.stat().st_size for file in files) < _LONG_READ_BYTES:
        return read_survey(inputs, columns=columns)
    with terminal.progress_bar("Reading", len(inputs)) as progress:
        return read_survey(inputs, progress, columns=columns)


def _face(text: str) -> "Face":
    from ..debris import Face

    try:
        area_m2, x, y, z = map(float, text.split(","))
    except ValueError:
        raise BadInputError(
            f"--face: write {text[:40]!r} as an area and a normal, like 0.25,1,0,0"
        ) from None
    return Face(f"toward {x:g},{y:g},{z:g}", area_m2, (x, y, z))


def _print_flux(summary: study.Summary) -> None:
    from ..debris import words

    typer.echo(f"{words.data(summary)}\n{words.flux(summary)}")
    terminal.print_table(*words.flux_table(summary))
    if test := summary["model_test"]:
        terminal.print_table(*words.model_table(test))
        typer.echo(words.model_verdict(test))


def _print_risk(summary: study.Summary) -> None:
    from ..debris import words

    typer.echo(f"{words.data(summary)}\n{words.flux(summary)}")
    typer.echo(f"The neighbour is struck like {summary['leading_area_m2']:.3g} m² of leading face.")
    terminal.print_table(*words.risk_table(summary))


def _print_breakup(summary: study.Summary) -> None:
    from ..debris import words

    typer.echo(f"{words.data(summary)}\n{words.alerts(summary)}")
    if summary["alerts"]:
        terminal.print_table(*words.alert_table(summary))


def _print_simulated(summary: study.Summary) -> None:
    typer.echo(
        f"Strikes: {summary['strikes']:,} in {summary['years']:g} y, at "
        f"{summary['flux_m2_year']:g} per m² a year."
    )
    if cloud := summary["breakup"]:
        typer.echo(
            f"Break-up: {cloud['utc']}, {cloud['factor']:g} times the flux, "
            f"{cloud['place_deg']:g}° from the ascending node."
        )
    typer.echo(f"Written: {summary['file']}")
