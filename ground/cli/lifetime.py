"""`ideasat orbit lifetime`."""

from typing import Annotated

import typer

from . import study, terminal
from .orbit_options import AltitudeOption, AtmosphereOption, SimpleOption, SolarOption, number
from .terminal import JsonOption, OutOption, ScenarioArgument, SetOption


def command(
    scenario: ScenarioArgument = "mission",
    settings: SetOption = None,
    altitude_km: AltitudeOption = None,
    perigee_km: Annotated[float | None, number("Mean height of the perigee.")] = None,
    apogee_km: Annotated[float | None, number("Mean height of the apogee.")] = None,
    inclination_deg: Annotated[
        float | None, number("By default the scenario's, or else sun-synchronous.")
    ] = None,
    mass_kg: Annotated[float | None, number("Mass, with the sail.")] = None,
    area_m2: Annotated[float | None, number("Mean area in the flow, without the sail.")] = None,
    cd: Annotated[float | None, number("Drag coefficient.")] = None,
    sail_width_m: Annotated[float | None, number("Width of the sail.")] = None,
    sail_length_m: Annotated[
        float | None, number("Its length; only IDEA has one by default.")
    ] = None,
    atmosphere: AtmosphereOption = "nrlmsise00",
    solar: SolarOption = None,
    simple: SimpleOption = False,
    mission_years: Annotated[float, number("Years flown before the sail opens.")] = 0.0,
    horizon_years: Annotated[float, number("Give up this long after the mission.")] = 500.0,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find how long an orbit lasts, and the sail that meets the 25-year and 5-year rules.

    What no flag gives comes from the scenario.

    Example: ideasat orbit lifetime --altitude-km 600 --mass-kg 4 --area-m2 0.04 --solar cycle
    """
    with terminal.writing_folder(out, as_json):
        from sim.scenario import load_scenario

        loaded = load_scenario(scenario, settings or ())

        from ..dynamics import lifetime, lifetime_report

        case = lifetime.lifetime_case(
            loaded,
            altitude_km=altitude_km,
            perigee_km=perigee_km,
            apogee_km=apogee_km,
            inclination_deg=inclination_deg,
            mass_kg=mass_kg,
            area_m2=area_m2,
            cd=cd,
            sail_width_m=sail_width_m,
            sail_length_m=sail_length_m,
            solar=solar,
            atmosphere=atmosphere,
            simple=simple,
            mission_years=mission_years,
            horizon_years=horizon_years,
        )
        with terminal.progress_bar("Following it down", lifetime.STAGES) as progress:
            found = lifetime.disposal(case, progress=progress)
        summary = lifetime_report.summarise(found)
        summary = study.save("lifetime", summary, lifetime_report.page(found, summary), out)
    study.tell(summary, as_json, _print)


def _print(summary: study.Summary) -> None:
    from ..dynamics.lifetime_report import rule_table, sentences

    typer.echo("\n".join(sentences(summary)))
    terminal.print_table(*rule_table(summary, terminal.verdict_word))
    for note in summary["notes"]:
        typer.echo(note)
