"""Find the passes in the simulator's own ephemeris, so that they are the ones a run will have.

A pass is the time above the station's mask, with no refraction. Link margins take the body's +Z
to point at nadir.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from scipy.interpolate import CubicSpline

from sim import ephemeris
from sim.arrays import Floats
from sim.devices.radio import antenna_gain_dbi
from sim.environment import frames
from sim.environment.constants import DAY_S
from sim.errors import BadInputError
from sim.scenario import Scenario
from sim.scenario.schema import Station

from .look import azimuth_deg
from .margins import Margins, margins

MOST_DAYS = 366

_FINE_STEP_S = 0.02  # straight overhead, the elevation moves up to 0.06° in this


@dataclass(frozen=True)
class Pass:
    """`cut` means that the forecast begins or ends inside it, and so holds only a part."""

    rise: datetime
    peak: datetime
    set: datetime
    peak_elevation_deg: float
    rise_azimuth_deg: float
    set_azimuth_deg: float
    least_downlink_margin_db: float
    best_downlink_margin_db: float
    least_uplink_margin_db: float
    cut: bool

    @property
    def duration_s(self) -> float:
        return (self.set - self.rise).total_seconds()


@dataclass(frozen=True)
class Forecast:
    start: datetime
    end: datetime
    reentered: bool  # and so `end` is earlier than was asked
    passes: list[Pass]


def span_s(days: float) -> int:
    """Return a forecast's length in whole seconds, or raise BadInputError."""
    if not 0.0 < days <= MOST_DAYS:
        raise BadInputError(f"--days: {days:g} must be over 0 and at most {MOST_DAYS}")
    return max(round(days * DAY_S), 1)


def find_passes(
    scenario: Scenario, days: float = 7.0, *, progress: Callable[[int], None] | None = None
) -> Forecast:
    """Return the passes of so many days from the epoch. `progress` is told the seconds so far."""
    end_s, reached_s = span_s(days), 0
    passes: list[Pass] = []
    # Rows of time and Earth-fixed position: those of a pass in progress, from just before it.
    track: Floats = np.empty((0, 4))
    for block in ephemeris.blocks(scenario):
        rows = np.column_stack([block.t_s, block.position_earth_m])[block.t_s <= end_s]
        track = np.concatenate([track, rows[1:]]) if len(track) else rows
        ended, track = _ended_passes(scenario, track)
        passes += ended
        reached_s = int(track[-1, 0])
        if progress:
            progress(reached_s)
        if reached_s == end_s:
            break
    if len(track) > 1:
        passes.append(_measure(scenario, track))
    end = scenario.epoch + timedelta(seconds=reached_s)
    return Forecast(scenario.epoch, end, reached_s < end_s, passes)


def passes_along(scenario: Scenario, track: Floats) -> list[Pass]:
    """Return the passes that end within some rows of time and Earth-fixed position."""
    return _ended_passes(scenario, track)[0]


def _ended_passes(scenario: Scenario, track: Floats) -> tuple[list[Pass], Floats]:
    """Also return the rows to keep: those of a pass still in progress, or else the last."""
    in_view = _elevation_deg(scenario.station, track[:, 1:]) >= scenario.station.mask_deg
    passes, first = [], 0
    for row in np.flatnonzero(in_view[:-1] != in_view[1:]):
        if in_view[row]:
            passes.append(_measure(scenario, track[first : row + 2]))
        else:
            first = int(row)
    return passes, track[first:] if in_view[-1] else track[-1:]


def _measure(scenario: Scenario, track: Floats) -> Pass:
    """Measure one pass from its rows, which go a second beyond each end that is not cut."""
    station = scenario.station
    position_at = CubicSpline(track[:, 0], track[:, 1:])
    t_s = np.linspace(track[0, 0], track[-1, 0], round((len(track) - 1) / _FINE_STEP_S) + 1)
    elevation_deg = _elevation_deg(station, position_at(t_s))
    seen = np.flatnonzero(elevation_deg >= station.mask_deg)
    peak = int(elevation_deg.argmax())
    rise_s, peak_s, set_s = t_s[[seen[0], peak, seen[-1]]].tolist()
    sampled_m = position_at(np.linspace(rise_s, set_s, len(track)))
    down_db, up_db = zip(*_margins(scenario, sampled_m), strict=True)
    return Pass(
        rise=scenario.epoch + timedelta(seconds=rise_s),
        peak=scenario.epoch + timedelta(seconds=peak_s),
        set=scenario.epoch + timedelta(seconds=set_s),
        peak_elevation_deg=float(elevation_deg[peak]),
        rise_azimuth_deg=float(azimuth_deg(station, sampled_m[0])),
        set_azimuth_deg=float(azimuth_deg(station, sampled_m[-1])),
        least_downlink_margin_db=min(down_db),
        best_downlink_margin_db=max(down_db),
        least_uplink_margin_db=min(up_db),
        cut=bool(max(elevation_deg[0], elevation_deg[-1]) >= station.mask_deg),
    )


def _margins(scenario: Scenario, position_earth_m: Floats) -> list[Margins]:
    station = scenario.station
    sight_m = frames.site_earth_m(station.latitude_deg, station.longitude_deg) - position_earth_m
    nadir = -position_earth_m / np.linalg.norm(position_earth_m, axis=1, keepdims=True)
    along_m = np.sum(sight_m * nadir, axis=1)
    across_m = np.linalg.norm(np.cross(sight_m, nadir), axis=1)  # the pattern is round
    return [
        margins(scenario.link, math.hypot(across, along), antenna_gain_dbi((across, 0.0, along)))
        for across, along in zip(across_m.tolist(), along_m.tolist(), strict=True)
    ]


def _elevation_deg(station: Station, position_earth_m: Floats) -> Floats:
    return frames.elevation_deg(position_earth_m, station.latitude_deg, station.longitude_deg)
