"""A lifetime as people read it: a summary, its words and tables, and a page with the plot."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from sim.environment.constants import DAY_S, YEAR_S
from sim.orbit.earth import REENTRY_HEIGHT_M

from ..report.figure import BLUE, GREY, ORANGE, RED, Figure
from ..report.page import Page, verdict_cell
from .averaging import Descent
from .lifetime import Case, Disposal
from .lifetime_case import IDEA_AREAS_M2
from .mean_air import MSIS

Summary = dict[str, Any]
Cell = TypeVar("Cell")

_MOON_MATTERS_KM = 10000.0  # of apogee
_SUNLIGHT_MATTERS_M2_KG = 1.0  # it then moves a low orbit's perigee by some 10 km
_IDEA_BARE_YEARS, _IDEA_SAIL_YEARS = 243.0, 25.0  # as its report has them


def summarise(found: Disposal) -> Summary:
    case, air = found.case, found.case.air
    perigee_km, apogee_km = (round(height_m / 1e3, 3) + 0.0 for height_m in case.orbit.heights_m)
    summary = {
        "scenario": case.name,
        "epoch": f"{air.epoch:%Y-%m-%dT%H:%M:%SZ}",
        "perigee_km": perigee_km,
        "apogee_km": apogee_km,
        "inclination_deg": math.degrees(case.orbit.inclination_rad),
        "mass_kg": case.mass_kg,
        "drag_coefficient": case.drag_coefficient,
        "bare_area_m2": case.area_m2,
        "with_sail_area_m2": case.mean_area_m2(case.sail_m2),
        "sail_width_m": case.sail_width_m,
        "sail_length_m": case.sail_length_m,
        "atmosphere": air.model,
        "solar_cycle": air.f107_sfu is None,
        "f107_sfu": air.f107_sfu if air.model == MSIS else None,
        "ap": air.ap if air.model == MSIS else None,
        "simple": not case.orbit.oblate,
        "mission_years": case.mission_years,
        "horizon_years": case.horizon_years,
        "down_in_mission_years": found.mission.t_s[-1] / YEAR_S if found.mission.is_down else None,
        "bare_years": found.bare_years,
        "with_sail_years": found.with_sail_years,
        "rules": [vars(rule) for rule in found.rules],
    }
    notes = [_idea_note(case)] if _is_idea(summary) else []
    return summary | {"notes": notes, "warnings": _doubts(found)}


def sentences(summary: Summary) -> list[str]:
    """Return what was assumed, and then the answer."""
    s = summary
    air = f"the {s['atmosphere']} table"
    if s["atmosphere"] == MSIS:
        flux = "through the solar cycle" if s["solar_cycle"] else f"at F10.7 = {s['f107_sfu']:g}"
        air = f"NRLMSISE-00 {flux}, Ap = {s['ap']:g}"
    sail = ", with no sail"
    if _has_sail(s):
        sail = (
            f" bare and {s['with_sail_area_m2']:.3g} m² with a sail of {s['sail_width_m']:g} × "
            f"{s['sail_length_m']:g} m"
        )
    given = [
        f"Orbit: {s['perigee_km']:.0f} × {s['apogee_km']:.0f} km at {s['inclination_deg']:.1f}°, "
        f"from {s['epoch'][:10]}.",
        f"Satellite: {s['mass_kg']:g} kg, Cd {s['drag_coefficient']:g}, mean area "
        f"{s['bare_area_m2']:.3g} m²{sail}.",
        f"Air: {air}{'; still, on a spherical Earth' if s['simple'] else ''}.",
    ]
    if (down_years := s["down_in_mission_years"]) == 0.0:
        height_km = REENTRY_HEIGHT_M / 1e3
        return [*given, f"It is already down: the perigee is not above {height_km:.0f} km."]
    if down_years is not None:
        return [*given, f"It comes down after {_span(down_years)}, before its mission ends."]
    bare, with_sail = (
        f"still up after {s['horizon_years']:g} years" if s[key] is None else _span(s[key])
        for key in ("bare_years", "with_sail_years")
    )
    start = f"a {s['mission_years']:g}-year mission" if s["mission_years"] else "that date"
    lives = f". Bare: {bare}. With the sail: {with_sail}" if _has_sail(s) else f": {bare}"
    return [*given, f"Lifetime after {start}{lives}."]


def rule_table(
    summary: Summary, verdict: Callable[[bool], Cell]
) -> tuple[tuple[str, ...], list[tuple[str | Cell, ...]]]:
    verdicts = {"Bare": "met_bare"} | (
        {"With the sail": "met_with_sail"} if _has_sail(summary) else {}
    )
    rows: list[tuple[str | Cell, ...]] = [
        (
            f"{r['years']:g} years",
            *(verdict(r[key]) for key in verdicts.values()),
            _sail(r, summary),
        )
        for r in summary["rules"]
    ]
    return ("Rule", *verdicts, "Sail that meets it"), rows


def page(found: Disposal, summary: Summary) -> Page:
    report = Page(f"Lifetime of {found.case.name}")
    for text in [*sentences(summary), *summary["warnings"]]:
        report.paragraph(text)
    report.heading("Disposal rules", "Counted from the end of the mission, when any sail opens.")
    report.table(*rule_table(summary, verdict_cell))
    for text in summary["notes"]:
        report.paragraph(text)
    if summary["down_in_mission_years"] != 0.0:
        report.figures(_figure(found))
    return report


def _figure(found: Disposal) -> Figure:
    figure = Figure("Apogee, and perigee (dotted), over the equatorial radius", "km", (), None, 420)
    figure.x_axis |= {"title": {"text": "years from the epoch"}, "rangemode": "tozero"}
    curves: list[tuple[str, Descent, str]] = [
        ("mission", found.mission, GREY),
        ("bare", found.bare, BLUE),
        *([("with the sail", found.with_sail, ORANGE)] if found.case.sail_m2 else []),
    ]
    for name, descent, colour in curves:
        if len(years := descent.t_s / YEAR_S) > 1:
            figure.line(name, years, descent.apogee_m / 1e3, colour, legendgroup=name)
            style = {"dash": "dot", "legendgroup": name, "showlegend": False}
            figure.line(f"{name}, perigee", years, descent.perigee_m / 1e3, colour, **style)
    heights_km = [REENTRY_HEIGHT_M / 1e3, found.mission.apogee_m[0] / 1e3]
    if heights_km[1] > 20.0 * heights_km[0]:  # or the perigee would lie along the axis
        figure.y_axis |= {"type": "log", "exponentformat": "none"}
    for rule, dash in zip(found.rules, ("dash", "dashdot"), strict=True):
        due_years = found.case.mission_years + rule.years
        if due_years < 2.0 * found.bare.t_s[-1] / YEAR_S:
            figure.line(f"{rule.years:g}-year rule", [due_years] * 2, heights_km, RED, dash=dash)
    return figure


def _has_sail(summary: Summary) -> bool:
    return bool(summary["sail_width_m"] * summary["sail_length_m"])


def _span(years: float) -> str:
    days = years * YEAR_S / DAY_S
    if years >= 1.0:
        return f"{years:.1f} years"
    return f"{days:.1f} days" if days >= 2.0 else f"{24.0 * days:.2g} hours"


def _sail(rule: Summary, summary: Summary) -> str:
    if not (area_m2 := rule["sail_needed_m2"]):
        return "no sail would" if area_m2 is None else "none needed"
    if (length_m := rule["sail_needed_length_m"]) is None:
        return f"{_up(area_m2)} m²"
    return f"{_up(area_m2)} m², or {summary['sail_width_m']:g} × {_up(length_m)} m"


def _up(size: float) -> str:
    """Round up to three figures, so that a sail of the printed size still meets the rule."""
    step = 10.0 ** (math.floor(math.log10(size)) - 2)
    return f"{math.ceil(size / step) * step:g}"


def _doubts(found: Disposal) -> list[str]:
    case = found.case
    sail_m2 = max(case.sail_m2, *(rule.sail_needed_m2 or 0.0 for rule in found.rules))
    doubts = {
        "the Sun and the Moon are left out; with an apogee so high they move the perigee by tens "
        "of kilometres, which can change the lifetime many times over": (
            case.orbit.heights_m[1] > 1e3 * _MOON_MATTERS_KM
        ),
        f"the push of sunlight is left out, and matters with a sail of {sail_m2:.3g} m² on "
        f"{case.mass_kg:g} kg": (
            sail_m2 > 0.0 and case.mean_area_m2(sail_m2) > _SUNLIGHT_MATTERS_M2_KG * case.mass_kg
        ),
        "it lasts under a day, too few revolutions to average over; use `ideasat orbit decay`": any(
            descent.is_down and 0.0 < descent.t_s[-1] < DAY_S
            for descent in (found.bare, found.with_sail)
        ),
    }
    return [doubt for doubt, holds in doubts.items() if holds]


def _is_idea(summary: Summary) -> bool:
    keys = ("perigee_km", "apogee_km", "mass_kg", "sail_width_m", "sail_length_m")
    is_its_box = IDEA_AREAS_M2[0] < summary["bare_area_m2"] < IDEA_AREAS_M2[1]
    return is_its_box and [summary[key] for key in keys] == [798.0, 798.0, 21.5, 0.35, 4.0]


def _idea_note(case: Case) -> str:
    gain = case.mean_area_m2(case.sail_m2) / case.area_m2
    return (
        f"IDEA's report gives {_IDEA_BARE_YEARS:g} years bare and at most {_IDEA_SAIL_YEARS:g} "
        f"with this sail. Both cannot hold in one steady atmosphere: the sail multiplies the mean "
        f"area by {gain:.2f}, so {_IDEA_BARE_YEARS:g} years would become "
        f"{_IDEA_BARE_YEARS / gain:.0f}."
    )
