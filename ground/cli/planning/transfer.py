"""`ideasat plan transfer`."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from .. import terminal
from ..orbit_options import flag
from ..terminal import JsonOption, OutOption
from .output import (
    IspOption,
    MassOption,
    Table,
    Three,
    ThrustOption,
    burn_table,
    report,
    tell,
    vector_table,
)

if TYPE_CHECKING:
    from ...planning.correction import CorrectionPlan
    from ...planning.swing_by import SwingByPlan
    from ...planning.voyage import VoyagePlan

_XYZ = "X Y Z"
_Nine = tuple[float, float, float, float, float, float, float, float, float]

app = terminal.group(
    "Go between orbits, positions or planets, and correct the course.",
    "ideasat plan transfer planets --to mars",
)


@app.command()
def hohmann(
    from_km: Annotated[float, flag("KM", "The first orbit's altitude.")] = 300.0,
    to_km: Annotated[float, flag("KM", "The last orbit's altitude.")] = 35786.0,
    plane_change_deg: Annotated[float, flag("DEG", "The angle between their planes.")] = 0.0,
    mass_kg: MassOption = 100.0,
    thrust_n: ThrustOption = 500.0,
    isp_s: IspOption = 320.0,
    as_json: JsonOption = False,
) -> None:
    """Go between two circular orbits about the Earth.

    Example: ideasat plan transfer hohmann --from-km 300 --to-km 35786 --plane-change-deg 28.5
    """
    with terminal.plain_errors(as_json):
        from ...planning import Engine, plan_hohmann

        engine = Engine(mass_kg, thrust_n, isp_s)
        plan = plan_hohmann(from_km, to_km, plane_change_deg=plane_change_deg, engine=engine)
    tell(plan, [burn_table(plan)], as_json)


@app.command()
def lambert(
    from_km: Annotated[Three, flag(_XYZ, "The start, in inertial axes.")],
    to_km: Annotated[Three, flag(_XYZ, "The end.")],
    minutes: Annotated[float, flag("N", "The time between them.")],
    from_m_s: Annotated[Three | None, flag(_XYZ, "Before the first burn; else circular.")] = None,
    to_m_s: Annotated[Three | None, flag(_XYZ, "After the second burn; else circular.")] = None,
    revolutions: Annotated[int, flag("N", "Whole turns on the way.")] = 0,
    retrograde: Annotated[bool, typer.Option("--retrograde", help="Go clockwise about Z.")] = False,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Join two positions about the Earth in a given time.

    Example: ideasat plan transfer lambert --from-km 7000 0 0 --to-km 0 9000 900 --minutes 30
    """
    with terminal.writing_folder(out, as_json):
        from ...planning import plan_lambert
        from ...planning.figures import lambert_figures

        plan = plan_lambert(
            from_km,
            to_km,
            minutes,
            from_m_s=from_m_s,
            to_m_s=to_m_s,
            revolutions=revolutions,
            retrograde=retrograde,
        )
        vectors = {
            "First burn": plan.first_burn_m_s,
            "Leaving": plan.leaving_m_s,
            "Arriving": plan.arriving_m_s,
            "Second burn": plan.second_burn_m_s,
        }
        facts = [
            ("Angle", f"{plan.transfer_angle_deg:.1f}°"),
            ("Lowest altitude", f"{plan.lowest_altitude_km:.0f} km"),
            ("ΔV", f"{plan.delta_v_m_s:.2f} m/s"),
        ]
        tables = [vector_table("m/s", "XYZ", vectors), Table(("Arc", ""), facts)]
        report("lambert", plan, tables, lambert_figures(plan), out, as_json)


@app.command()
def planets(
    origin: Annotated[str, typer.Option("--from", metavar="PLANET", help="To leave.")] = "earth",
    destination: Annotated[str, typer.Option("--to", metavar="PLANET", help="To reach.")] = "mars",
    depart: Annotated[str | None, flag("DATE", "By default, the next cheapest.")] = None,
    arrive: Annotated[str | None, flag("DATE", "By default, the cheapest.")] = None,
    parking_km: Annotated[float, flag("KM", "Altitude of the circular orbit it leaves.")] = 200.0,
    capture_km: Annotated[float, flag("KM", "Periapsis altitude of the orbit it enters.")] = 300.0,
    capture_hours: Annotated[float, flag("H", "That orbit's period; 0 for a circle.")] = 48.0,
    miss_km: Annotated[Three | None, flag(_XYZ, "A predicted miss to correct, ecliptic.")] = None,
    correct_day: Annotated[float, flag("N", "Days from departure to that correction.")] = 10.0,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Go between planets, with the departure and capture burns.

    Example: ideasat plan transfer planets --to mars --depart 2020-07-30 --arrive 2021-02-18
    """
    with terminal.writing_folder(out, as_json):
        from ...planning import plan_voyage
        from ...planning.figures import voyage_figures

        plan = plan_voyage(
            origin,
            destination,
            depart,
            arrive,
            parking_km=parking_km,
            capture_km=capture_km,
            capture_hours=capture_hours,
            miss_km=miss_km,
            correct_day=correct_day,
        )
        tables = [
            _voyage_table(plan),
            *(_correction_tables(plan.correction) if plan.correction else ()),
        ]
        report(
            f"{plan.origin}-{plan.destination}", plan, tables, voyage_figures(plan), out, as_json
        )


@app.command()
def swing_by(
    via: Annotated[str, flag("PLANET", "To pass.")] = "venus",
    origin: Annotated[
        str | None, typer.Option("--from", metavar="PLANET", help="To leave; by default, earth.")
    ] = None,
    depart: Annotated[str | None, flag("DATE", "By default, the next cheapest.")] = None,
    arrive: Annotated[str | None, flag("DATE", "Of the pass; by default, the cheapest.")] = None,
    excess_m_s: Annotated[
        Three | None, flag(_XYZ, "The incoming excess velocity, ecliptic, in place of --from.")
    ] = None,
    periapsis_km: Annotated[float | None, flag("KM", "Least altitude; by default 300.")] = None,
    b_plane_deg: Annotated[
        float | None, flag("DEG", "Where to aim; by default, to gain most speed.")
    ] = None,
    slow: Annotated[bool, typer.Option("--slow", help="Aim to lose most speed.")] = False,
    destination: Annotated[
        str | None, typer.Option("--to", metavar="PLANET", help="Find the pass that leads there.")
    ] = None,
    reach: Annotated[str | None, flag("DATE", "When; by default, for the least burn.")] = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Pass a planet for a gravity assist: the turn, the periapsis and the orbit afterwards.

    Example: ideasat plan transfer swing-by --via venus --depart 1973-11-03 --arrive 1974-02-05
    --to mercury
    """
    with terminal.writing_folder(out, as_json):
        from ...planning import plan_swing_by
        from ...planning.figures import swing_by_figures

        plan = plan_swing_by(
            via,
            origin,
            depart,
            arrive,
            excess_m_s=excess_m_s,
            periapsis_km=periapsis_km,
            b_plane_deg=b_plane_deg,
            slow=slow,
            destination=destination,
            reach=reach,
        )
        tables = [_pass_table(plan), _orbits_table(plan)]
        report(f"swing-by-{plan.via}", plan, tables, swing_by_figures(plan), out, as_json)


@app.command()
def correct(
    sensitivity_s: Annotated[_Nine, flag("NINE", "∂(arrival position)/∂(burn), row by row.")],
    miss_km: Annotated[Three, flag(_XYZ, "The predicted miss, probe minus planet.")],
    arrival_m_s: Annotated[Three, flag(_XYZ, "The velocity at arrival, probe minus planet.")],
    as_json: JsonOption = False,
) -> None:
    """Cancel a miss, with the time of arrival fixed or free.

    Example: ideasat plan transfer correct --sensitivity-s 2e7 5e6 0 0 1e7 2e6 1e6 0 1.5e7
    --miss-km 10000 -20000 5000 --arrival-m-s 3000 1000 -500
    """
    with terminal.plain_errors(as_json):
        from ...planning import plan_correction

        rows_s = sensitivity_s[:3], sensitivity_s[3:6], sensitivity_s[6:]
        plan = plan_correction(rows_s, miss_km, arrival_m_s)
    tell(plan, _correction_tables(plan), as_json)


def _voyage_table(plan: "VoyagePlan") -> Table:
    rows = [
        ("Depart, UTC", f"{plan.depart:%Y-%m-%d %H:%M}"),
        ("Arrive, UTC", f"{plan.arrive:%Y-%m-%d %H:%M}"),
        ("Flight", f"{plan.flight_days:.1f} days, {plan.transfer_angle_deg:.1f}° round the Sun"),
        ("C3", f"{plan.c3_km2_s2:.3f} km²/s²"),
        ("Excess speed, leaving", f"{math.hypot(*plan.departure_excess_m_s):.1f} m/s"),
        ("Its declination", f"{plan.departure_declination_deg:.1f}°"),
        ("Excess speed, arriving", f"{math.hypot(*plan.arrival_excess_m_s):.1f} m/s"),
        ("Departure burn", f"{plan.departure_burn_m_s:.1f} m/s"),
        ("Capture burn", f"{plan.capture_burn_m_s:.1f} m/s"),
        ("Apoapsis after it", f"{plan.capture_apoapsis_km:.0f} km"),
        ("ΔV", f"{plan.delta_v_m_s:.1f} m/s"),
    ]
    return Table((f"{plan.origin.capitalize()} to {plan.destination.capitalize()}", ""), rows)


def _pass_table(plan: "SwingByPlan") -> Table:
    rows = [
        ("Pass, UTC", f"{plan.arrive:%Y-%m-%d %H:%M}"),
        ("Excess speed", f"{math.hypot(*plan.incoming_excess_m_s):.1f} m/s"),
        ("Turn angle", f"{plan.turn_deg:.2f}°"),
        ("Periapsis altitude", f"{plan.periapsis_km:.0f} km"),
        ("Periapsis speed", f"{math.hypot(*plan.periapsis_velocity_m_s):.1f} m/s"),
        ("Aim in the B-plane", f"{plan.impact_parameter_km:.0f} km at {plan.b_plane_deg:z.1f}°"),
    ]
    if leg := plan.departure:
        c3 = f"C3 {math.hypot(*leg.excess_m_s) ** 2 / 1e6:.3f} km²/s²"
        rows.insert(0, (f"Leave {leg.planet.capitalize()}", f"{leg.date:%Y-%m-%d %H:%M}, {c3}"))
    if leg := plan.onward:
        speed = f"excess speed {math.hypot(*leg.excess_m_s):.1f} m/s"
        rows.append(("Burn at periapsis", f"{plan.periapsis_burn_m_s:z.1f} m/s"))
        rows.append((f"Reach {leg.planet.capitalize()}", f"{leg.date:%Y-%m-%d %H:%M}, {speed}"))
    return Table((f"Swing-by of {plan.via.capitalize()}", ""), rows)


def _orbits_table(plan: "SwingByPlan") -> Table:
    names = (
        "Speed, m/s",
        "Perihelion, au",
        "Aphelion, au",
        "Eccentricity",
        "Inclination",
        "Period, days",
    )
    before, after = (
        (
            f"{math.hypot(*orbit.velocity_m_s):.1f}",
            f"{orbit.perihelion_au:.4f}",
            "escapes" if orbit.aphelion_au is None else f"{orbit.aphelion_au:.4f}",
            f"{orbit.eccentricity:.4f}",
            f"{orbit.inclination_deg:.2f}°",
            "-" if orbit.period_days is None else f"{orbit.period_days:.1f}",
        )
        for orbit in (plan.before, plan.after)
    )
    return Table(("About the Sun", "Before", "After"), list(zip(names, before, after, strict=True)))


def _correction_tables(plan: "CorrectionPlan") -> list[Table]:
    slip = f"{abs(plan.arrival_delay_s):.1f} s {'early' if plan.arrival_delay_s < 0.0 else 'late'}"
    burns = {"Arrive on time": plan.fixed_burn_m_s, f"Arrive {slip}": plan.variable_burn_m_s}
    return [vector_table("Correction, m/s", "XYZ", burns)]
