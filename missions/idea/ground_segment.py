"""What IDEA adds to runs, reports and budgets: its strikes, its sail, and its 6°."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from flight.interface import DUST_FILMS, DUST_LINE_PITCH_UM, DUST_LINES
from ground.api import Check, GroundSegment, Interval, Plot, Section

SAIL_LIMIT_DEG = 60.0
DEADLINE_S = 86400  # for a strike to reach the ground

_SAIL_AXIS_BODY = (0.0, -1.0, 0.0)
_FILM_AREA_M2 = (DUST_LINES * DUST_LINE_PITCH_UM * 1e-6) ** 2
_YEAR_S = 365.25 * 86400


class StrikeAudit:
    """The strikes that debris made, against those that reached the ground."""

    def __init__(self) -> None:
        self._true: list[Any] = []  # as the films' model records them
        self._received: dict[tuple[int, int], tuple[str, int, int]] = {}  # by time and serial
        self._t_s = 0

    def observe(self, interval: Interval) -> None:
        self._t_s = int(interval.t_s[-1])
        self._true += interval.records["dust"]
        heard = interval.received["strike"]
        names = ("gps_s", "serial", "film", "first_line", "lines")
        for gps_s, serial, *cut in zip(*(heard[name].tolist() for name in names), strict=True):
            self._received[gps_s, serial] = tuple(cut)

    def figures(self) -> dict[str, int]:
        return {
            "impacts_true": len(self._true),
            "impacts_received": len(self._received),
            "strikes_overdue": sum(map(self._is_overdue, self._true)),
        }

    def _is_overdue(self, strike: Any) -> bool:
        """A strike over a day old must be in the archive exactly once, if it cut a whole line."""
        if self._t_s - strike.t_s <= DEADLINE_S or not strike.fresh_lines:
            return False
        line = strike.fresh_lines[0]
        found = sum(
            film == strike.film and first <= line < first + lines
            for film, first, lines in self._received.values()
        )
        return found != 1


class SailTimes:
    """When the sail opened, and how long after deorbit began it stayed within its limit."""

    def __init__(self) -> None:
        self._opened_s: int | None = None
        self._deorbit_s: float | None = None
        self._within_since_s: float | None = None

    def observe(self, interval: Interval) -> None:
        self._opened_s = next(iter(interval.records["sail_board"]), self._opened_s)
        if self._deorbit_s is None:
            self._deorbit_s = next(iter(interval.t_s[interval.mode == "deorbit"].tolist()), None)
        if self._deorbit_s is None:
            return
        # Every second counts, even one back in detumble or safe; but none after shutdown.
        counted = (interval.t_s >= self._deorbit_s) & (interval.mode != "shutdown")
        t_s, is_within = interval.t_s[counted], sail_error_deg(interval)[counted] < SAIL_LIMIT_DEG
        if not is_within.all():
            t_s, self._within_since_s = t_s[t_s > t_s[~is_within][-1]], None
        if self._within_since_s is None and len(t_s):
            self._within_since_s = float(t_s[0])

    def figures(self) -> dict[str, float | None]:
        opened_s, since_s = self._opened_s, self._within_since_s
        acquire_s = None if since_s is None else since_s - (self._deorbit_s or 0.0)
        return {
            "sail_opened_h": None if opened_s is None else opened_s / 3600.0,
            "sail_acquire_h": None if acquire_s is None else acquire_s / 3600.0,
        }


def sail_error_deg(interval: Interval) -> NDArray[np.float64]:
    """Return the angle between the sail's axis and nadir, at each second."""
    attitude = Rotation.from_quat(interval.q_body_to_inertial, scalar_first=True)
    position_m = interval.position_inertial_m
    down_m = -np.sum(attitude.apply(_SAIL_AXIS_BODY) * position_m, axis=1)
    cosine = np.clip(down_m / np.linalg.norm(position_m, axis=1), -1.0, 1.0)
    return np.asarray(np.degrees(np.arccos(cosine)))


class Idea(GroundSegment):
    pointing_limit_deg = 6

    def __init__(self) -> None:
        self._strikes, self._sail = StrikeAudit(), SailTimes()

    def observe(self, interval: Interval) -> None:
        self._strikes.observe(interval)
        self._sail.observe(interval)

    def figures(self) -> dict[str, Any]:
        return {**self._strikes.figures(), **self._sail.figures()}

    def plots(self, interval: Interval) -> list[Plot]:
        if not (rows := interval.mode == "deorbit").any():
            return []
        error_deg = sail_error_deg(interval)[rows]
        return [Plot("Sail from nadir", "degrees", interval.t_s[rows], error_deg, SAIL_LIMIT_DEG)]

    def packet_rates_hz(self) -> dict[str, float]:
        return {"strike": self._strikes_a_year() / _YEAR_S}

    def budget(self, sections: dict[str, Section]) -> None:
        data = sections["data"]
        check = Check(
            "Strikes to keep",
            self._strikes_a_year() * self.scenario.budget.mission_years,
            data.figures["room_for_kept_packets"],
            "",
            is_ceiling=True,
            keys=("environment.debris_flux_m2_year", "budget.mission_years"),
        )
        data.checks.insert(-1, check)  # with the other checks of storage

    def _strikes_a_year(self) -> float:
        """Count as if both films faced the flow, which no attitude quite gives."""
        return len(DUST_FILMS) * _FILM_AREA_M2 * self.scenario.environment.debris_flux_m2_year


GROUND_SEGMENT = Idea
