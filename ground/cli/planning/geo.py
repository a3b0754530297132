"""`ideasat plan geo`."""

from typing import TYPE_CHECKING, Annotated

from .. import terminal
from ..orbit_options import flag
from ..terminal import JsonOption, OutOption
from .output import IspOption, MassOption, Table, ThrustOption, burn_table, report

if TYPE_CHECKING:
    from ...planning.geo import GeoPlan


def command(
    longitude_deg: Annotated[float, flag("DEG", "The slot, east of Greenwich.")] = 140.0,
    date: Annotated[str | None, flag("DAY", "The first on station; by default, today.")] = None,
    years: Annotated[float, flag("N", "How long it stays.")] = 15.0,
    box_deg: Annotated[float, flag("DEG", "How far it may stray to either side.")] = 0.1,
    gto_perigee_km: Annotated[float, flag("KM", "Of the transfer orbit.")] = 250.0,
    gto_apogee_km: Annotated[float | None, flag("KM", "By default, the ring's altitude.")] = None,
    gto_inclination_deg: Annotated[float, flag("DEG", "Of the transfer orbit.")] = 28.5,
    mass_kg: MassOption = 3000.0,
    thrust_n: ThrustOption = 500.0,
    isp_s: IspOption = 320.0,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Budget a geostationary mission, from GTO to the graveyard.

    Example: ideasat plan geo --longitude-deg 140 --date 2027-01-01 --years 15
    """
    with terminal.writing_folder(out, as_json):
        from ...planning import Engine, plan_geo
        from ...planning.figures import geo_figures

        plan = plan_geo(
            longitude_deg,
            date,
            years=years,
            box_deg=box_deg,
            gto_perigee_km=gto_perigee_km,
            gto_apogee_km=gto_apogee_km,
            gto_inclination_deg=gto_inclination_deg,
            engine=Engine(mass_kg, thrust_n, isp_s),
        )
        report("geo", plan, _tables(plan), geo_figures(plan), out, as_json)


def _tables(plan: "GeoPlan") -> list[Table]:
    every = "never" if (days := plan.east_west_interval_days) is None else f"every {days:.0f} days"
    keeping = [
        ("Drift in longitude", f"{plan.drift_deg_day2:.4e} °/day²"),
        ("East-west", f"{plan.east_west_m_s_year:.3f} m/s a year, {plan.east_west_burns}, {every}"),
        ("Drift in inclination", f"{plan.inclination_drift_deg_year:.4f}° a year"),
        ("North-south", f"{plan.north_south_m_s_year:.2f} m/s a year"),
        ("Stable longitudes", ", ".join(f"{at:.1f}°E" for at in plan.stable_longitudes_deg)),
        ("Unstable longitudes", ", ".join(f"{at:.1f}°E" for at in plan.unstable_longitudes_deg)),
    ]
    budget = {
        "From GTO": plan.transfer.delta_v_m_s,
        "East-west": plan.life_east_west_m_s,
        "North-south": plan.life_north_south_m_s,
        "Graveyard, 300 km up": plan.graveyard_m_s,
        f"Total, using {plan.propellant_kg:.5g} kg": plan.delta_v_m_s,
    }
    burns = burn_table(plan.transfer)
    return [
        Table((f"At {plan.longitude_deg:g}°E on {plan.date:%Y-%m-%d}", ""), keeping),
        burns._replace(head=("GTO", *burns.head[1:])),
        Table((f"{plan.years:g} years", "m/s"), [(k, f"{m_s:.1f}") for k, m_s in budget.items()]),
    ]
