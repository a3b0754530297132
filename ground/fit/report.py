"""A fit's report: η against time and altitude, the double-arc check and the residuals."""

from pathlib import Path
from typing import Any

import numpy as np

from ..report.figure import BLUE, COLOURS, GREY, RED, Figure
from ..report.page import Page
from .doppler.words import pass_tables
from .orbit import OrbitFit
from .words import ARC_HEAD, UNITS, arc_row, command_line, headline

_MOST_POINTS = 4000  # of each series


def fit_page(fit: OrbitFit) -> Page:
    summary = fit.summary
    page = Page(f"Orbit fit: {Path(summary['file']).name}")
    for line in headline(summary):
        page.paragraph(line)
    for warning in summary["warnings"]:
        page.paragraph(f"Warning: {warning}.", "note")
    start_s = fit.arcs[0].start_gps_s
    hours = (fit.arcs[-1].end_gps_s - start_s) / 3600.0
    measured = [
        row | {"middle_h": (0.5 * (arc.start_gps_s + arc.end_gps_s) - start_s) / 3600.0}
        for arc, row in zip(fit.arcs, summary["arcs"], strict=True)
        if arc.eta
    ]
    if measured:
        page.heading(
            "Density",
            f"η is the air's density over that of NRLMSISE-00 with {summary['space_weather']}.",
        )
        by_height = _eta(Figure("η against altitude", "η", ()), measured, "altitude_km")
        by_height.x_axis["title"] = {"text": "altitude, km"}
        page.figures(
            _eta(Figure("η against time", "η", (), hours), measured, "middle_h"), by_height
        )
    if checked := [row for row in measured if row["a_dot_check_percent"] is not None]:
        page.heading(
            "Double-arc check",
            "Each arc is fitted again inside one twice as long. A value far from zero is an error "
            "in that arc's η, or a real change of the air.",
        )
        check = Figure("Decay rate against that of an arc twice as long", "%", (), hours)
        x, y = ([row[key] for row in checked] for key in ("middle_h", "a_dot_check_percent"))
        check.line("100 (ȧ₁/ȧ₂ − 1)", x, y, BLUE, mode="markers")
        check.y_axis |= {"rangemode": "tozero", "zeroline": True, "zerolinecolor": GREY}
        page.figures(check)
    if tables := pass_tables(summary):
        page.heading(
            "Passes", "Those heard, and the next day's against the first orbit's forecast."
        )
    for head, rows in tables:
        page.table(head, rows)
    page.heading("Residuals", "A rejected measurement that is off the scale is drawn at its edge.")
    page.figures(_residuals(fit, hours))
    page.heading("Arcs")
    page.table(ARC_HEAD, map(arc_row, summary["arcs"]))
    if summary["command"]:
        page.listing(command_line(summary["command"]), "The command that uploads this orbit")
    return page


def _eta(figure: Figure, rows: list[dict[str, Any]], key: str) -> Figure:
    x, eta, error = ([row[name] for row in rows] for name in (key, "eta", "eta_uncertainty"))
    bars = {"error_y": {"array": error, "thickness": 1}}
    if key == "middle_h":
        halves_h = [0.5 * row["duration_h"] for row in rows]
        bars["error_x"] = {"array": halves_h, "thickness": 1, "width": 0}
    figure.line("each arc, with its uncertainty", x, eta, BLUE, mode="markers", **bars)
    return figure


def _residuals(fit: OrbitFit, hours: float) -> Figure:
    data = fit.source.measurements
    gps_s, residual, series, kept = (
        np.concatenate([getattr(arc.solution, name) for arc in fit.arcs if arc.solution])
        for name in ("gps_s", "residual", "series", "kept")
    )
    t_h = (gps_s - fit.arcs[0].start_gps_s) / 3600.0
    figure = Figure("Measured minus fitted", UNITS[data.unit], (), hours, 360)
    edge = 1.2 * np.abs(residual[kept]).max()  # or one wild point would flatten all the others
    groups = [
        (name, kept & (series == n), COLOURS[n % len(COLOURS)], {"size": 3})
        for n, name in enumerate(data.series_names)
    ]
    for name, chosen, colour, look in [
        *groups,
        ("rejected", ~kept, RED, {"symbol": "x-thin-open"}),
    ]:
        rows = np.flatnonzero(chosen)[:: chosen.sum() // _MOST_POINTS + 1]
        if len(rows):
            shown = residual[rows].clip(-edge, edge)
            figure.line(name, t_h[rows], shown, colour, mode="markers", marker=look)
    return figure
