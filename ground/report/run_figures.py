"""The plots of one run."""

import json
from collections.abc import Sequence
from html import escape
from importlib import resources
from typing import Any

import numpy as np

from flight.interface import TEMPERATURE_PLACES
from sim.scenario import Scenario

from ..api import Plot
from ..mission import declared, detumbling_modes, pointing_limit_deg
from ..run.history import BENCH, DISTURBANCES, MOST_PARTS, RADIO, TRUTH, History
from ..run.incidents import Incident
from ..run.metrics import DETUMBLED_DEG_S
from ..run.series import Series
from .figure import BLUE, COLOURS, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, Figure

AXES = ("X", "Y", "Z")
_MOST_SHADED_ECLIPSES = 30  # more would only grey the plot
_LEAST_LABELLED_SHARE = 0.07  # of the run, for a span's name to fit inside it
_LANES = ("station", "sunlight", "filter", "law", "health", "mode")
_DOTTED: dict[str, Any] = {"mode": "lines+markers", "marker": {"size": 4}}  # shows lone samples
_PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, INK)
_PHASE_COLOURS = {"initial": SKY, "main": GREEN, "end": PURPLE}
_STATE_COLOURS = {
    **dict.fromkeys(("bdot", "bdot-sign", "converging"), ORANGE),
    **dict.fromkeys(("lqr", "pd", "tracking"), GREEN),
    **dict.fromkeys(("coil-test", "rate-damper", "starting"), SKY),
    "cross-product": PURPLE,
    **dict.fromkeys(("safe", "level 1", "level 2"), RED),
    "level 3": ORANGE,
    "level 4": "#cfeadf",
    "shutdown": INK,
    "pass": BLUE,
    "sun": "#f6e8a6",
    "off": "#e3e6eb",
    "out of view": "#f5f6f8",
}


class RunFigures:
    def __init__(self, scenario: Scenario, history: History) -> None:
        self._scenario, self._history = scenario, history
        self._hours = scenario.duration_s / 3600.0
        modes = declared(scenario, "modes")
        self._colours = {
            **{name: _PHASE_COLOURS.get(mode["phase"], GREY) for name, mode in modes.items()},
            **dict.fromkeys(detumbling_modes(scenario), ORANGE),
            **_STATE_COLOURS,
        }

    def has(self, source: str, name: str) -> bool:
        return (source, name, 0) in self._history.series

    def timeline(self) -> Figure:
        figure = Figure("Modes and conditions", "", ("telemetry", "truth"), self._hours, 260)
        figure.layout |= {"barmode": "overlay", "showlegend": False, "bargap": 0.15}
        figure.y_axis |= {"showgrid": False, "fixedrange": True}
        for lane in _LANES:
            spans = self._history.spans[lane].spans
            widths_h = [(end_s - start_s) / 3600.0 for start_s, end_s, _ in spans]
            states = [state for _, _, state in spans]
            labelled = [width > _LEAST_LABELLED_SHARE * self._hours for width in widths_h]
            figure.add(
                {
                    "type": "bar",
                    "orientation": "h",
                    "y": [lane] * len(spans),
                    "base": [start_s / 3600.0 for start_s, _, _ in spans],
                    "x": widths_h,
                    "text": [s if fits else "" for s, fits in zip(states, labelled, strict=True)],
                    "textposition": "inside",
                    "insidetextanchor": "middle",
                    "customdata": states,
                    "hovertemplate": "%{customdata} from %{base:.3f} h<extra></extra>",
                    "marker": {"color": [self._colours.get(state, GREY) for state in states]},
                }
            )
        return figure

    def pointing(self) -> tuple[Figure, Figure]:
        truth = self._timed("Pointing error", "degrees", "truth")
        self._truth(truth, "ram error", ["ram axis"], [ORANGE])
        self._truth(truth, "total error", ["total"], [BLUE])
        decoded = self._timed("Pointing error as estimated on board", "degrees", "telemetry")
        self._telemetry(decoded, "total error", ["total"])
        for figure in (truth, decoded):
            if limit_deg := pointing_limit_deg(self._scenario):
                figure.limit(limit_deg, f"{limit_deg:g}°")
            figure.logarithmic(0.05, 200.0)
        return truth, decoded

    def rates(self) -> tuple[Figure, Figure]:
        truth = self._timed("Body rates", "°/s", "truth")
        self._truth(truth, "rate", AXES)
        decoded = self._timed("Gyro readings, bias and all", "°/s", "telemetry")
        self._telemetry(decoded, "rate", AXES)
        _share_range(self._peak(TRUTH, "rate"), truth, decoded)
        return truth, decoded

    def speeds(self) -> tuple[Figure, Figure]:
        truth = self._timed("Size of the rate", "°/s", "truth")
        self._truth(truth, "speed", ["inertial"])
        if self.has(TRUTH, "rate error"):
            self._truth(truth, "rate error", ["against the target"], [GREEN])
        decoded = self._timed("Turn of the field in the body", "°/s", "telemetry")
        self._telemetry(decoded, "field turn", ["magnetometer"])
        for figure in (truth, decoded):
            figure.limit(DETUMBLED_DEG_S, f"{DETUMBLED_DEG_S:g}°/s")
            figure.logarithmic(5e-4, 2.0 * max(self._peak(TRUTH, "speed"), 1.0))
        return truth, decoded

    def knowledge(self, axis: int) -> Figure:
        figure = self._timed(f"About body {AXES[axis]}", "degrees", "telemetry", "truth")
        figure.height_px = 210
        sigma = self._history.series[BENCH, "sigma", axis]
        bound_deg = 3.0 * sigma.highest()
        middles_h = (np.arange(len(bound_deg)) + 0.5) * sigma.bucket_s / 3600.0
        figure.band("the filter's own 3σ", middles_h, -bound_deg, bound_deg, "rgba(86,180,233,.4)")
        t_s, error_deg = self._history.series[TRUTH, "estimate error", axis].points()
        figure.line("estimate less truth", t_s / 3600.0, error_deg, INK, width=1)
        _share_range(1.3 * float(np.nanpercentile(bound_deg, 90)), figure)
        return figure

    def dipoles(self) -> tuple[Figure, Figure]:
        truth = self._timed("Dipole that the coils made", "A m²", "truth")
        self._truth(truth, "dipole", AXES)
        decoded = self._timed("Dipole commanded", "A m²", "telemetry")
        self._telemetry(decoded, "dipole", AXES)
        _share_range(max(self._peak(TRUTH, "dipole"), self._peak(BENCH, "dipole")), truth, decoded)
        return truth, decoded

    def disturbances(self) -> Figure:
        figure = self._timed("Disturbance torques", "N m", "truth")
        self._truth(figure, "disturbance", DISTURBANCES)
        peak_nm = max(self._peak(TRUTH, "disturbance"), 1e-12)
        figure.logarithmic(1e-4 * peak_nm, 2.0 * peak_nm)
        return figure

    def residual_dipole(self) -> Figure:
        figure = self._timed(
            "Residual dipole: estimate, and truth dashed", "A m²", "telemetry", "truth"
        )
        self._telemetry(figure, "residual dipole", AXES)
        true_am2 = self._scenario.spacecraft.residual_dipole_am2
        for value, colour in zip(true_am2, COLOURS, strict=False):
            figure.line(
                "true", [0, self._hours], [value] * 2, colour, dash="dash", showlegend=False
            )
        _share_range(1.6 * max(map(abs, true_am2)), figure)
        return figure

    def battery(self) -> tuple[Figure, Figure]:
        truth = self._timed("Battery charge", "%", "truth")
        self._truth(truth, "charge", ["charge"])
        truth.y_axis["range"] = [0, 105]
        decoded = self._timed("Battery voltage", "V", "telemetry")
        self._telemetry(decoded, "volts", ["battery"])
        return truth, decoded

    def flows(self) -> tuple[Figure, Figure]:
        truth = self._timed("Power", "W", "truth")
        self._truth(truth, "power", ["array", "loads", "shunt"], [BLUE, ORANGE, GREY])
        decoded = self._timed("Power from the array", "W", "telemetry")
        self._telemetry(decoded, "array", ["array"])
        return truth, decoded

    def temperatures(self) -> tuple[Figure, Figure]:
        truth = self._timed("Temperatures", "°C", "truth")
        colours = [BLUE, SKY, ORANGE, RED, GREEN, PURPLE, INK]
        self._truth(truth, "temperature", TEMPERATURE_PLACES, colours)
        decoded = self._timed("Temperature inside", "°C", "telemetry")
        self._telemetry(decoded, "interior", ["interior"])
        return truth, decoded

    def own_field(self, name: str) -> Figure:
        """Draw a field of one of the mission's own packets."""
        field = self._history.own_fields[name]
        figure = self._timed(f"{name}: {field['help']}", escape(field["unit"]), "telemetry")
        labels = [escape(part) for part in field["parts"][:MOST_PARTS] or [field["name"]]]
        self._telemetry(figure, name, labels, **_DOTTED)
        return figure

    def own_plot(self, plot: Plot, series: Series) -> Figure:
        """Draw a plot of the mission's ground segment."""
        figure = self._timed(plot.title, escape(plot.unit))
        t_s, values = series.points()
        figure.line(escape(plot.title), t_s / 3600.0, values, BLUE, **_DOTTED)
        if plot.limit is not None:
            figure.limit(plot.limit, escape(f"{plot.limit:g} {plot.unit}"))
        return figure

    def faults(self, incidents: Sequence[Incident]) -> Figure:
        """Draw a row for each fault: when it began, was detected, and was over."""
        height_px = 110 + 28 * len(incidents)
        figure = Figure("Each fault", "", ("truth", "telemetry"), self._hours, height_px)
        # Numbers, since names would push this time axis out of line with the timeline's.
        rows = [f"fault {number}" for number in range(1, len(incidents) + 1)]
        figure.y_axis |= {"type": "category", "range": [len(rows) - 0.5, -0.5], "fixedrange": True}
        for name, after_s, symbol, size, colour in (
            ("began", [0] * len(rows), "circle-open", 17, RED),
            ("detected", [each["detected_after_s"] for each in incidents], "diamond", 11, ORANGE),
            ("recovered", [each["recovered_after_s"] for each in incidents], "circle", 7, GREEN),
        ):
            pairs = zip(incidents, after_s, strict=True)
            hours = [None if s is None else (each["at_s"] + s) / 3600.0 for each, s in pairs]
            marker = {"symbol": symbol, "size": size, "color": colour}
            trace = {"type": "scatter", "mode": "markers", "name": name, "marker": marker}
            figure.add({**trace, "x": hours, "y": rows})
        return figure

    def stored(self) -> Figure:
        figure = self._timed("Packets not yet played back", "packets", "telemetry")
        figure.height_px = 340
        figure.y_axis["exponentformat"] = "none"
        self._telemetry(figure, "stored", ["stored"])
        return figure

    def ground_track(self) -> Figure:
        figure = Figure(
            "Ground track, for the first day at most", "latitude", ("truth",), None, 340
        )
        figure.x_axis |= {"range": [-180, 180], "dtick": 60, "title": {"text": "longitude"}}
        figure.y_axis |= {"range": [-90, 90], "dtick": 30}
        coasts = json.loads((resources.files(__package__) / "coastline.json").read_bytes())["lines"]
        coast = np.vstack([[*line, [np.nan, np.nan]] for line in coasts])
        figure.line(
            "coast", coast[:, 0], coast[:, 1], GREY, width=0.8, showlegend=False, hoverinfo="skip"
        )
        track = np.vstack(self._history.track)
        wraps = np.flatnonzero(np.abs(np.diff(track[:, 1])) > 180.0) + 1
        _, longitude, latitude, in_view = np.insert(track, wraps, np.nan, axis=0).T
        figure.line("track", longitude, latitude, SKY, width=1)
        figure.line("in view", longitude, np.where(in_view == 1.0, latitude, np.nan), BLUE, width=3)
        station = self._scenario.station
        east_deg = (station.longitude_deg + 180.0) % 360.0 - 180.0
        for name, x, y, symbol, colour in (
            ("start", longitude[0], latitude[0], "circle", GREEN),
            ("station", east_deg, station.latitude_deg, "triangle-up", RED),
        ):
            marker = {"symbol": symbol, "size": 11, "color": colour}
            figure.line(name, [x], [y], colour, mode="markers", marker=marker)
        return figure

    def _timed(self, title: str, unit: str, *sources: str) -> Figure:
        figure = Figure(title, unit, sources, self._hours)
        spans = self._history.spans["sunlight"].spans
        eclipses = [(a / 3600.0, b / 3600.0) for a, b, state in spans if state == "eclipse"]
        if len(eclipses) <= _MOST_SHADED_ECLIPSES:
            figure.shade("eclipse", eclipses)
        return figure

    def _truth(
        self, figure: Figure, name: str, labels: Sequence[str], colours: Sequence[str] = COLOURS
    ) -> None:
        for column, label in enumerate(labels):
            t_s, values = self._history.series[TRUTH, name, column].points()
            figure.line(label, t_s / 3600.0, values, colours[column])

    def _telemetry(self, figure: Figure, name: str, labels: Sequence[str], **look: Any) -> None:
        """Draw what came down by radio in full colour, and the rest, from the test port, pale."""
        if not self.has(BENCH, name):
            return
        for column, label in enumerate(labels):
            t_s, values = self._history.series[BENCH, name, column].points()
            style = {"legendgroup": label, **look}
            if radio := self._history.series.get((RADIO, name, column)):
                heard_s, heard = radio.points()
                figure.line(label, heard_s / 3600.0, heard, _PALETTE[column], **style)
                values = np.where(heard_s == t_s, np.nan, values)
            pale = {"opacity": 0.35, "showlegend": radio is None}
            figure.line(
                f"{label} (on board)", t_s / 3600.0, values, _PALETTE[column], **style, **pale
            )

    def _peak(self, source: str, name: str) -> float:
        found = [s for key, s in self._history.series.items() if key[:2] == (source, name)]
        return max((float(np.nanmax(np.abs(series.points()[1]))) for series in found), default=0.0)


def _share_range(peak: float, *figures: Figure) -> None:
    for figure in figures if peak else ():
        figure.y_axis["range"] = [-1.08 * peak, 1.08 * peak]
