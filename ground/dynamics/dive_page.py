"""A dive in words, tables and plots."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..report.figure import BLUE, GREEN, ORANGE, Figure
from ..report.page import Page
from .dive import Dive
from .dive_sequence import published_ledger
from .dive_trades import Cycle, Hover, deepest_km

_ENDINGS = {
    "complete": "The sequence is complete",
    "came down": "The satellite comes down",
    "escaped": "A burn sends the satellite out of Earth orbit",
    "out of propellant": "The propellant (--propellant-kg) runs out",
    "horizon": "The flight reaches the horizon (--horizon-h)",
}


class Listing(NamedTuple):
    title: str
    head: tuple[str, ...]
    rows: list[tuple[str, ...]]


def verdict(flown: Dive) -> str:
    sequence, budget = flown.sequence, ""
    if flown.within_budget is not None:
        side = "within" if flown.within_budget else "over"
        budget = f", {side} the budget of {sequence.budget_m_s:g}"
    return (
        f"{_ENDINGS[flown.ended]} after {flown.duration_h:.1f} h, {flown.revolutions:.1f} "
        f"revolutions and {flown.steps_done} of {sequence.repeat * len(sequence.step)} steps.\n"
        f"It takes {flown.delta_v_m_s:.2f} m/s{budget}, and {flown.propellant_kg:.2f} kg.\n"
        f"It spends {flown.low_min:.1f} min under {flown.low_km:g} km, and its lowest is "
        f"{flown.lowest_km:.1f} km."
    )


def listings(flown: Dive, cycles: Sequence[Cycle], hovers: Sequence[Hover]) -> list[Listing]:
    """Return the tables that have any rows."""
    published, repeat = published_ledger(flown.sequence), flown.sequence.repeat
    total_m_s = flown.two_body_delta_v_m_s or 0.0
    perigee_km, apogee_km = deepest_km(flown.sequence)
    found = [
        Listing(
            "Burns as flown",
            ("Hours", "Revolution", "From, km", "To, km", "m/s", "kg", "Seconds"),
            [
                (
                    *(f"{x:.1f}" for x in (b.t_h, b.revolution)),
                    *map(_orbit, (b.from_km, b.to_km)),
                    *(f"{x:.2f}" for x in (b.delta_v_m_s, b.propellant_kg)),
                    f"{b.duration_s:.0f}",
                )
                for b in flown.burns
            ],
        ),
        Listing(
            f"The 1977 report's ledger, between two-body orbits: {total_m_s:.2f} m/s"
            + (f" for {repeat} dives" if repeat > 1 else ""),
            ("Revolution", "From, km", "To, km", "Published, m/s", "Computed, m/s"),
            [
                (
                    f"{b.revolution:g}",
                    *map(_orbit, (b.from_km, b.to_km)),
                    *(f"{x:.2f}" for x in (b.published_m_s, b.two_body_m_s)),
                )
                for b in published
            ],
        ),
        Listing(
            f"When to restore {perigee_km:g} × {apogee_km:g} km",
            ("At apogee, km", "Revolutions", "Hours", "m/s", "Min low", "m/s a minute low"),
            [
                (
                    f"{c.restore_km:g}",
                    *(f"{x:.1f}" for x in (c.revolutions, c.duration_h, c.delta_v_m_s, c.low_min)),
                    _number(c.m_s_per_low_min),
                )
                for c in cycles
            ],
        ),
        Listing(
            "A circular orbit held by thrust, on the same propellant",
            ("Height, km", "Thrust, N", "Hours"),
            [(f"{h.height_km:g}", _number(h.thrust_n), _number(h.endurance_h)) for h in hovers],
        ),
    ]
    return [listing for listing in found if listing.rows]


def dive_page(flown: Dive, cycles: Sequence[Cycle], hovers: Sequence[Hover]) -> Page:
    page = Page(f"Dive: {flown.sequence.name}")
    page.paragraph(verdict(flown))
    hours = max(flown.duration_h, 1e-3)
    # A high start's first perigee would flatten the rest of the plot.
    from_h = flown.burns[0].t_h if flown.burns and flown.burns[0].revolution < 1.0 else 0.0
    for title, points, colour in (
        ("Apogee", flown.apogees, BLUE),
        ("Perigee", flown.perigees, ORANGE),
    ):
        figure = Figure(title, "km", (), hours, 240)
        t_h, height_km = np.reshape([one for one in points if one[0] > from_h], (-1, 2)).T
        figure.line(
            "at each pass", t_h, height_km, colour, mode="lines+markers", marker={"size": 4}
        )
        page.figures(figure)
    spent = Figure("ΔV", "m/s", (), hours, 240)
    totals_m_s = np.cumsum([0.0, *(burn.delta_v_m_s for burn in flown.burns)])
    edges_h = np.repeat([0.0, *(burn.t_h for burn in flown.burns), hours], 2)[1:-1]
    spent.line("spent", edges_h, np.repeat(totals_m_s, 2), GREEN)
    if flown.sequence.budget_m_s is not None:
        spent.limit(flown.sequence.budget_m_s, "budget")
    page.figures(spent)

    rates = [(c.restore_km, c.m_s_per_low_min) for c in cycles if c.m_s_per_low_min]
    trade = _against("The cost of a minute low", "m/s", "apogee at which to restore, km", rates)
    lasts = [(h.height_km, h.endurance_h) for h in hovers if h.endurance_h]
    hover = _against("Endurance under continuous thrust", "hours", "height, km", lasts)
    hover.y_axis |= {"type": "log", "dtick": 1, "exponentformat": "none"}
    page.figures(*(figure for figure, points in ((trade, rates), (hover, lasts)) if points))
    for listing in listings(flown, cycles, hovers):
        page.heading(listing.title)
        page.table(listing.head, listing.rows)
    return page


def _against(title: str, unit: str, across: str, points: list[tuple[float, float]]) -> Figure:
    figure = Figure(title, unit, ())
    x, y = np.reshape(points, (-1, 2)).T
    figure.line(title, x, y, BLUE, mode="lines+markers", showlegend=False)
    figure.x_axis["title"] = {"text": across}
    return figure


def _orbit(heights_km: tuple[float, float | None]) -> str:
    perigee_km, apogee_km = heights_km
    return "escape" if apogee_km is None else f"{perigee_km:.1f} × {apogee_km:.0f}"


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g}"
