"""`ideasat plan dive`."""

import math
from dataclasses import asdict
from typing import Annotated

import typer

from . import decay, study, terminal
from .orbit_options import SolarOption, number
from .terminal import JsonOption, OutOption


def command(
    sequence: Annotated[
        str, typer.Argument(metavar="SEQUENCE", help="A or B, of the 1977 report, or a TOML file.")
    ] = "B",
    model: decay.ModelOption = "modern",
    thrust_n: Annotated[float | None, number("Without it, burns are impulses.")] = None,
    isp_s: Annotated[float, number("Specific impulse.")] = 275.0,
    propellant_kg: Annotated[float, number("Part of the mass.")] = 70.0,
    follow_velocity: Annotated[
        bool, typer.Option("--follow-velocity", help="Turn with the orbit during a burn.")
    ] = False,
    pitch_error_deg: Annotated[float, number("Of every burn, in the orbit's plane.")] = 0.0,
    yaw_error_deg: Annotated[float, number("Of every burn, out of the plane.")] = 0.0,
    constant_mass: Annotated[
        bool, typer.Option("--constant-mass", help="Start every coast at the first mass.")
    ] = False,
    low_km: Annotated[float, number("Count the time spent under this height.")] = 150.0,
    inclination_deg: decay.InclinationOption = None,
    latitude_deg: decay.LatitudeOption = None,
    mass_kg: decay.MassOption = None,
    diameter_m: decay.DiameterOption = None,
    area_m2: decay.AreaOption = None,
    cd: decay.CdOption = None,
    exosphere_k: decay.ExosphereOption = None,
    solar: SolarOption = None,
    ap: decay.ApOption = None,
    j2: decay.J2Option = True,
    ellipsoid: decay.EllipsoidOption = True,
    horizon_h: decay.HorizonOption = 2400.0,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fly a dive-and-ascend sequence, and its alternatives.

    Example: ideasat plan dive A --model das1977 --thrust-n 490
    """
    with terminal.writing_folder(out, as_json):
        from ..dynamics.decay import decay_case
        from ..dynamics.dive import Engine, dive, load_sequence
        from ..dynamics.dive_page import dive_page, listings, verdict
        from ..dynamics.dive_trades import continuous_thrust, deepest_km, restore_trade

        steps = load_sequence(sequence)
        case = decay_case(
            model,
            horizon_h=horizon_h,
            j2=j2,
            ellipsoid=ellipsoid,
            inclination_deg=inclination_deg,
            latitude_deg=latitude_deg,
            exosphere_k=exosphere_k,
            solar=solar,
            ap=ap,
            mass_kg=mass_kg,
            diameter_m=diameter_m,
            area_m2=area_m2,
            cd=cd,
        )
        errors_deg = pitch_error_deg, yaw_error_deg
        engine = Engine(isp_s, propellant_kg, thrust_n, follow_velocity, *errors_deg, constant_mass)
        with terminal.progress_bar("Towards the horizon", math.ceil(horizon_h)) as progress:
            flown = dive(steps, case, engine, low_km=low_km, progress=progress)
        with terminal.progress_bar("The trade", math.ceil(horizon_h)) as progress:
            cycles = restore_trade(case, *deepest_km(steps), low_km=low_km, progress=progress)
        hovers = continuous_thrust(case, engine)
        summary = flown.summary() | {
            "restore_trade": [asdict(cycle) for cycle in cycles],
            "continuous_thrust": [asdict(hover) for hover in hovers],
        }
        summary = study.save(f"dive-{steps.name}", summary, dive_page(flown, cycles, hovers), out)

    def show(_: study.Summary) -> None:
        for listing in listings(flown, cycles, hovers):
            typer.echo(listing.title)
            terminal.print_table(listing.head, listing.rows)
        typer.echo(verdict(flown))

    study.tell(summary, as_json, show)
