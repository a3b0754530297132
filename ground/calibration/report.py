"""A calibration's table of terms, and its plots before and after."""

from typing import Any

import numpy as np

from ..report.figure import BLUE, INK, ORANGE, RED, Figure
from ..report.page import Page
from .commands import commands_toml, send_lines
from .magnetometer import AXES, PAIRS, Calibration
from .samples import drawn

HEAD = ("Term", "Value", "1σ")
_MOST_POINTS = 4000
_DOTS: dict[str, Any] = {"mode": "markers", "marker": {"size": 3}}


def term_rows(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    rows = []
    for name, unit, labels, layout in (
        ("bias", "_nt", AXES, "{:,.0f} nT"),
        ("scale", "", AXES, "{:.4f}"),
        ("skew", "_deg", PAIRS, "{:.2f}°"),
    ):
        values, sigmas = summary[name + unit], summary[f"{name}_sigma{unit}"]
        for label, value, sigma in zip(labels, values, sigmas, strict=True):
            told = ["unobservable", "-"] if value is None else map(layout.format, (value, sigma))
            rows.append((f"{name.capitalize()} {label}", *told))
    return rows


def outcome(summary: dict[str, Any]) -> str:
    return (
        f"The strength misses IGRF's by {summary['raw_rms_nt']:,.0f} nT RMS before and "
        f"{summary['rms_nt']:,.0f} nT after, over {summary['samples']:,} samples. "
        f"Outliers left out: {summary['outliers']:,}. Skipped before the fit: "
        f"{summary['skipped']:,}."
    )


def report(calibration: Calibration, source: str) -> Page:
    summary = calibration.summary
    page = Page(f"Magnetometer calibration: {source}")
    page.paragraph(f"{summary['start']} to {summary['end']}. {outcome(summary)}")
    for warning in summary["warnings"]:
        page.paragraph(warning, "warning")
    page.heading(
        "The sensor's errors",
        "Bias is what an axis reads of no field, and scale what it reads of a unit field. Skew is "
        "how far two axes lean together.",
    )
    page.table(HEAD, term_rows(summary))
    page.heading("Before and after")
    for row in _figures(calibration):
        page.figures(*row)
    page.heading("Commands", "They replace any earlier calibration, and outlive a reboot.")
    page.listing(send_lines(calibration), "For a running console")
    page.listing(commands_toml(calibration).lstrip(), "For a scenario")
    return page


def _figures(calibration: Calibration) -> list[list[Figure]]:
    shown = drawn(len(calibration.gps_s), _MOST_POINTS)
    kept, wild = shown[calibration.kept[shown]], shown[~calibration.kept[shown]]
    hours = (calibration.gps_s - calibration.gps_s[0]) / 3600.0
    field_nt, model_nt = calibration.apply(calibration.reading_nt), calibration.model_nt
    before_nt = np.linalg.norm(calibration.reading_nt, axis=1)
    after_nt = np.linalg.norm(field_nt, axis=1)

    def timed(title: str, unit: str) -> Figure:
        return Figure(title, unit, ["telemetry"], float(hours[-1]))

    before, after = timed("Strength before", "µT"), timed("Strength after", "µT")
    for figure, found_nt, colour in ((before, before_nt, ORANGE), (after, after_nt, BLUE)):
        figure.line("measured", hours[kept], found_nt[kept] / 1e3, colour, **_DOTS)
        figure.line("IGRF", hours[kept], model_nt[kept] / 1e3, INK)
    miss_nt, misses = after_nt - model_nt, timed("Strength less IGRF's, after", "µT")
    misses.line("kept", hours[kept], miss_nt[kept] / 1e3, BLUE, **_DOTS)
    edge_nt = 2.0 * np.abs(miss_nt[calibration.kept]).max()
    at_edge_nt = miss_nt[wild].clip(-edge_nt, edge_nt)
    misses.line("outliers, held at the edge", hours[wild], at_edge_nt / 1e3, RED, **_DOTS)

    x, y, z = field_nt[kept].T
    cover = Figure("Where the field lay in the body", "degrees towards +Z", ["telemetry"])
    around_deg, up_deg = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    cover.line("the more even, the better", around_deg, up_deg, BLUE, **_DOTS)
    cover.x_axis |= {"title": {"text": "degrees from +X towards +Y"}, "range": [-180, 180]}
    cover.y_axis["range"] = [-90, 90]
    return [[before, after], [misses, cover]]
