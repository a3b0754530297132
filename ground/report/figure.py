"""One Plotly figure in the house style, as plain data."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, PURPLE, SKY, RED = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
)
INK, GREY, SHADE = "#1c2430", "#9aa3af", "rgba(110, 120, 140, 0.13)"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE)


class Figure:
    """Give `hours` for a plot against time; such plots zoom together."""

    def __init__(
        self,
        title: str,
        unit: str,
        sources: Iterable[str],
        hours: float | None = None,
        height_px: int = 280,
    ) -> None:
        self.title, self.sources, self.height_px = title, tuple(sources), height_px
        self._is_timed = hours is not None
        self._traces: list[dict[str, Any]] = []
        axis = {"gridcolor": "#eceff3", "zeroline": False, "linecolor": GREY, "mirror": True}
        self.x_axis: dict[str, Any] = axis.copy()
        self.y_axis: dict[str, Any] = axis | {"title": {"text": unit}, "exponentformat": "power"}
        if hours is not None:
            self.x_axis |= {"title": {"text": "hours from the start"}, "range": [0.0, hours]}
        self.layout: dict[str, Any] = {
            "margin": {"l": 70, "r": 12, "t": 30, "b": 42},
            "font": {"family": "system-ui, sans-serif", "color": INK, "size": 12},
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1,
                "yanchor": "bottom",
                "traceorder": "normal",
                "bgcolor": "rgba(0, 0, 0, 0)",
            },
            "showlegend": True,
            "annotations": [],
            "shapes": [],
        }

    def line(self, name: str, x: ArrayLike, y: ArrayLike, colour: str, **style: Any) -> None:
        """Add a line; `style` holds further Plotly trace attributes. NaN leaves a gap."""
        pen = {
            "color": colour,
            "width": style.pop("width", 1.4),
            "dash": style.pop("dash", "solid"),
        }
        trace = {"name": name, "x": _numbers(x, 7), "y": _numbers(y, 4), "mode": "lines"}
        self._traces.append(trace | {"line": pen} | style)

    def band(self, name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> None:
        """Fill between two curves, wherever both are known."""
        rows = np.column_stack([np.asarray(x), np.asarray(low), np.asarray(high)])
        pieces = np.split(rows, np.flatnonzero(np.isnan(rows).any(axis=1)))
        outline = [np.full((1, 2), np.nan)]
        for piece in pieces:
            known = piece[~np.isnan(piece).any(axis=1)]
            if len(known):
                outline += [known[:, [0, 1]], known[::-1, [0, 2]], outline[0]]
        across, up = np.vstack(outline).T
        self.line(
            name, across, up, colour, width=0, fill="toself", fillcolor=colour, hoverinfo="skip"
        )

    def limit(self, value: float, name: str) -> None:
        """Draw a level line across a plot against time."""
        self.line(name, self.x_axis["range"], [value, value], RED, dash="dash", hoverinfo="skip")

    def shade(self, name: str, spans: Iterable[tuple[float, float]]) -> None:
        """Darken the full height between each pair of x values."""
        for number, (start, end) in enumerate(spans):
            box = {"type": "rect", "x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1}
            look = {"fillcolor": SHADE, "line": {"width": 0}, "layer": "below"}
            self.layout["shapes"].append(box | look | {"name": name, "showlegend": number == 0})

    def logarithmic(self, low: float, high: float) -> None:
        self.y_axis |= {"type": "log", "range": [math.log10(low), math.log10(high)], "dtick": 1}
        if low >= 1e-4:
            self.y_axis["exponentformat"] = "none"

    def add(self, trace: dict[str, Any]) -> None:
        self._traces.append(trace)

    def as_json(self) -> dict[str, Any]:
        layout = self.layout | {"xaxis": self.x_axis, "yaxis": self.y_axis}
        return {"data": self._traces, "layout": layout, "is_timed": self._is_timed}


def _numbers(values: ArrayLike, digits: int) -> list[float | None]:
    floats = np.asarray(values, dtype=float).tolist()
    return [float(f"{x:.{digits}g}") if math.isfinite(x) else None for x in floats]
