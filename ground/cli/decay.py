"""`ideasat orbit decay`, and the options that `plan dive` shares with it."""

import math
from typing import Annotated

import typer

from sim.errors import BadInputError

from . import study, terminal
from .orbit_options import AltitudeOption, SolarOption, number
from .terminal import JsonOption, OutOption, SetOption

ModelOption = Annotated[
    str, typer.Option(metavar="NAME", help="modern (NRLMSISE-00, J2 to J4), or das1977.")
]
InclinationOption = Annotated[float | None, number("By default 70.")]
LatitudeOption = Annotated[float | None, number("Of the first perigee; by default 35.")]
MassOption = Annotated[float | None, number("By default 250.")]
DiameterOption = Annotated[float | None, number("Of a sphere; by default 1.4.")]
AreaOption = Annotated[float | None, number("The area in the flow, in place of a diameter.")]
CdOption = Annotated[
    str | None, number("Drag coefficient, or knudsen; by default 2.2, and knudsen for das1977.")
]
ExosphereOption = Annotated[float | None, number("For das1977: 650 to 2100; by default 1200.")]
ApOption = Annotated[float | None, number("For modern: geomagnetic index; by default 15.")]
J2Option = Annotated[bool, typer.Option(help="Zonal gravity, or a point mass.")]
EllipsoidOption = Annotated[bool, typer.Option(help="Heights over the ellipsoid, or a sphere.")]
HorizonOption = Annotated[float, number("Fly for no longer than this.")]
_MOST_ROWS = 20


def command(
    model: ModelOption = "modern",
    altitude_km: AltitudeOption = None,
    perigee_km: Annotated[float | None, number("Height over the surface; by default 110.")] = None,
    apogee_km: Annotated[float | None, number("By default 1000.")] = None,
    inclination_deg: InclinationOption = None,
    latitude_deg: LatitudeOption = None,
    southbound: Annotated[bool, typer.Option("--southbound", help="Start heading south.")] = False,
    mass_kg: MassOption = None,
    diameter_m: DiameterOption = None,
    area_m2: AreaOption = None,
    cd: CdOption = None,
    exosphere_k: ExosphereOption = None,
    solar: SolarOption = None,
    ap: ApOption = None,
    j2: J2Option = True,
    ellipsoid: EllipsoidOption = True,
    stop_km: Annotated[float, number("The height at which life ends.")] = 20.0,
    horizon_h: HorizonOption = 720.0,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Take the orbit, satellite and date from a scenario."),
    ] = None,
    settings: SetOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fly a very low orbit until it comes down.

    Example: ideasat orbit decay --perigee-km 120 --apogee-km 800
    """
    with terminal.writing_folder(out, as_json):
        from sim.scenario import load_scenario

        from ..dynamics.decay import decay, decay_case
        from ..dynamics.decay_page import PASS_HEAD, decay_page, pass_rows, verdict

        if settings and scenario is None:
            raise BadInputError("--set changes a scenario; name one with --scenario")
        case = decay_case(
            model,
            scenario=None if scenario is None else load_scenario(scenario, settings or ()),
            altitude_km=altitude_km,
            perigee_km=perigee_km,
            apogee_km=apogee_km,
            inclination_deg=inclination_deg,
            latitude_deg=latitude_deg,
            southbound=southbound,
            mass_kg=mass_kg,
            diameter_m=diameter_m,
            area_m2=area_m2,
            cd=cd,
            exosphere_k=exosphere_k,
            solar=solar,
            ap=ap,
            j2=j2,
            ellipsoid=ellipsoid,
            stop_km=stop_km,
            horizon_h=horizon_h,
        )
        with terminal.progress_bar("Towards the horizon", math.ceil(horizon_h)) as progress:
            found = decay(case, progress=progress)
        summary = study.save("decay", found.summary(), decay_page(found), out)

    def show(_: study.Summary) -> None:
        typer.echo(f"{case.description}.")
        if found.passes:
            terminal.print_table(PASS_HEAD, pass_rows(found, _MOST_ROWS))
        typer.echo(verdict(found))

    study.tell(summary, as_json, show)
