"""The plots of the planning reports."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from sim.arrays import Floats
from sim.environment.constants import AU_M, EARTH_RADIUS_M
from sim.environment.frames import tt_days
from sim.orbit.elements import from_state, to_state

from ..report.figure import BLUE, GREEN, GREY, INK, ORANGE, RED, SKY, Figure
from . import geo
from .lambert import LambertPlan
from .planets import SUN_MU_M3_S2, planet_named
from .rendezvous import RendezvousPlan
from .swing_by import SwingByPlan
from .voyage import VoyagePlan

_MAP_PX = 480
_FARTHEST_SHOWN = 4.0  # times the planet's distance; an orbit after a swing-by may have no end
_DEAREST_SHOWN = 1.6  # times the cheapest; the ridge at 180° would drown the rest


def geo_figures(plan: geo.GeoPlan) -> list[Figure]:
    east_west = _figure("East-west keeping", "east longitude, degrees", "m/s a year")
    longitudes_deg = np.arange(361.0)
    cost = geo.EAST_WEST_M_S_PER_DEG_DAY2 * np.abs(geo.drift_deg_day2(longitudes_deg))
    east_west.line("Cost", longitudes_deg, cost, BLUE)
    _mark(east_west, "Stable", [(at, 0.0) for at in plan.stable_longitudes_deg], GREEN)
    _mark(east_west, "Unstable", [(at, 0.0) for at in plan.unstable_longitudes_deg], ORANGE)
    _mark(east_west, "This slot", [(plan.longitude_deg, plan.east_west_m_s_year)], RED)

    north_south = _figure("North-south keeping", f"years from {plan.date:%Y-%m-%d}", "m/s a year")
    years = np.linspace(0.0, max(plan.years, 20.0), 200)
    north_south.line("Cost", years, geo.north_south_m_s_year(plan.date, years), BLUE)
    north_south.shade("Mission", [(0.0, plan.years)])
    return [east_west, north_south]


def rendezvous_figures(plan: RendezvousPlan) -> list[Figure]:
    views = [("From the side", 1, "up, m"), ("From below", 2, "across the track, m")]
    figures = []
    for title, axis, unit in views if plan.path_m[:, 2].any() else views[:1]:
        figure = _figure(title, "along the track, m", unit, to_scale=True)
        _mark(figure, "Target", [(0.0, 0.0)], INK)
        _path(figure, plan.path_m[:, [0, axis]])
        figures.append(figure)
    return figures


def lambert_figures(plan: LambertPlan) -> list[Figure]:
    figure = _figure("The arc, in its own plane", "km", "km", to_scale=True)
    rim_km = EARTH_RADIUS_M / 1e3 * np.exp(1j * np.radians(np.arange(361.0)))
    figure.line("Earth", rim_km.real, rim_km.imag, SKY, fill="toself")
    _path(figure, plan.path_m / 1e3)
    return [figure]


def voyage_figures(plan: VoyagePlan) -> list[Figure]:
    plane = _ecliptic([plan.origin, plan.destination], plan.depart)
    _path(plane, plan.path_m[:, :2] / AU_M)

    window = _figure("Both burns, m/s, on other dates", "departure", "days of flight")
    window.height_px, costs_m_s = _MAP_PX, plan.window.delta_v_m_s
    dearest_m_s = max(_DEAREST_SHOWN * np.nanmin(costs_m_s), plan.delta_v_m_s)
    dates = [plan.depart + timedelta(days=days) for days in plan.window.offsets_days]
    window.add(
        {
            "type": "contour",
            "name": "ΔV",
            "x": [f"{date:%Y-%m-%d %H:%M}" for date in dates],
            "y": plan.window.flights_days.round(2).tolist(),
            "z": np.fmin(costs_m_s, dearest_m_s).round().tolist(),
            "colorscale": "Blues",
        }
    )
    _mark(window, "This plan", [(f"{plan.depart:%Y-%m-%d %H:%M}", plan.flight_days)], RED)
    return [plane, window]


def swing_by_figures(plan: SwingByPlan) -> list[Figure]:
    legs = [leg.planet for leg in (plan.departure, plan.onward) if leg]
    plane = _ecliptic(list(dict.fromkeys([plan.via, *legs])), plan.arrive)
    for name, orbit, colour in ("Before", plan.before, SKY), ("After", plan.after, BLUE):
        conic = from_state(np.append(plan.position_m, orbit.velocity_m_s), SUN_MU_M3_S2)
        anomalies_rad = np.linspace(-np.pi, np.pi, 721)
        latus_m = conic.axis_m * (1.0 - conic.eccentricity**2)
        farthest_m = _FARTHEST_SHOWN * np.linalg.norm(plan.position_m)
        shown = 1.0 + conic.eccentricity * np.cos(anomalies_rad) > latus_m / farthest_m
        points = [replace(conic, true_anomaly_rad=at) for at in anomalies_rad[shown]]
        x_au, y_au = (
            np.array([to_state(at, SUN_MU_M3_S2)[:2] for at in points]).reshape(-1, 2).T / AU_M
        )
        plane.line(name, x_au, y_au, colour, width=2)
    _mark(plane, "Swing-by", [(plan.position_m[0] / AU_M, plan.position_m[1] / AU_M)], RED)
    return [plane]


def _ecliptic(planets: Sequence[str], date: datetime) -> Figure:
    plane = _figure("From north of the ecliptic", "au", "au", to_scale=True)
    for name, dash in zip(planets, ("dot", "dash", "dashdot"), strict=False):
        planet = planet_named("", name)
        days = tt_days(date, 0.0) + np.linspace(0.0, planet.year_days, 200)
        x_au, y_au = planet.states(days)[:, :2].T / AU_M
        plane.line(name.capitalize(), x_au, y_au, GREY, dash=dash)
    _mark(plane, "Sun", [(0.0, 0.0)], ORANGE)
    return plane


def _figure(title: str, across: str, up: str, to_scale: bool = False) -> Figure:
    figure = Figure(title, up, ())
    figure.x_axis["title"] = {"text": across}
    if to_scale:
        figure.height_px = _MAP_PX
        figure.y_axis |= {"scaleanchor": "x", "exponentformat": "none"}
        figure.x_axis["exponentformat"] = "none"
    return figure


def _path(figure: Figure, points: Floats) -> None:
    x, y = points.T
    figure.line("Path", x, y, BLUE, width=2)
    _mark(figure, "First burn", [(x[0], y[0])], GREEN)
    _mark(figure, "Second burn", [(x[-1], y[-1])], RED)


def _mark(
    figure: Figure, name: str, points: Sequence[tuple[float | str, float]], colour: str
) -> None:
    x, y = map(list, zip(*points, strict=True))
    marker = {"color": colour, "size": 9}
    figure.add({"name": name, "x": x, "y": y, "mode": "markers", "marker": marker})
