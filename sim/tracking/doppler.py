"""The frequency at which the station hears a scenario's satellite, on the orbit that a run flies.

The shift is the rate of the signal's whole path, with light time and the delay of the air. The
transmitter is off its carrier by an amount that changes between passes, and drifts within each.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from scipy.interpolate import CubicSpline

from .. import ephemeris
from ..arrays import Floats
from ..devices.radio import DOWN_GHZ
from ..environment.constants import DAY_S, LIGHT_M_S
from ..errors import BadInputError, within
from ..scenario import Scenario
from ..streams import stream

CARRIER_HZ = 1e9 * DOWN_GHZ
_LONGEST_DAYS = 7
_MOST_PASSES = 50
_MOST_HZ = 1e5
_WANDER = 0.05  # of the offset's σ, from one pass to the next
_ZENITH_DELAY_M = 2.4


@dataclass(frozen=True)
class HeardPass:
    """A row a second. The offset is that at the middle of the pass."""

    t_s: Floats
    frequency_hz: Floats
    offset_hz: float
    drift_hz_s: float


def hear_passes(
    scenario: Scenario,
    passes: int = 3,
    *,
    noise_hz: float = 5.0,
    offset_hz: float = 4500.0,
    drift_hz_s: float = 0.2,
) -> list[HeardPass]:
    """Return the first passes. The errors are 1σ, and are drawn from the scenario's seed."""
    within("--passes", passes, 1, _MOST_PASSES)
    within("--noise-hz", noise_hz, 0, _MOST_HZ)
    within("--offset-hz", offset_hz, 0, _MOST_HZ)
    within("--drift-hz-s", drift_hz_s, 0, _MOST_HZ / 1e3)
    random, heard = stream(scenario.seed, "doppler"), []
    lasting_hz = offset_hz * random.standard_normal()
    for t_s, path_m in _paths(scenario):
        own_hz = lasting_hz + _WANDER * offset_hz * random.standard_normal()
        own_hz_s = drift_hz_s * random.standard_normal()
        sent_hz = CARRIER_HZ + own_hz + own_hz_s * (t_s - t_s.mean())
        rate_m_s = CubicSpline(t_s, path_m)(t_s, 1)
        frequency_hz = random.normal(sent_hz * (1.0 - rate_m_s / LIGHT_M_S), noise_hz)
        heard.append(HeardPass(t_s, frequency_hz, own_hz, own_hz_s))
        if len(heard) == passes:
            return heard
    raise BadInputError(
        f"--passes: the station has only {len(heard)} in {_LONGEST_DAYS} days, or before re-entry"
    )


def doppler_csv(epoch: datetime, heard: list[HeardPass]) -> str:
    """Return the file that `ideasat orbit fit` reads."""
    return "time,frequency_hz\n" + "".join(
        f"{epoch + timedelta(seconds=t_s):%Y-%m-%dT%H:%M:%SZ},{frequency_hz:.3f}\n"
        for one in heard
        for t_s, frequency_hz in zip(one.t_s.tolist(), one.frequency_hz.tolist(), strict=True)
    )


def _paths(scenario: Scenario) -> Iterator[tuple[Floats, Floats]]:
    """Yield each pass's seconds, and the length of the path of the signal that arrives in each."""
    waiting = np.empty((0, 2))  # a pass that was in progress when its block ended
    for block in ephemeris.blocks(scenario):
        if block.t_s[0] > _LONGEST_DAYS * DAY_S:
            return
        light_s = np.linalg.norm(block.station_inertial_m, axis=1, keepdims=True) / LIGHT_M_S
        sight_m = block.station_inertial_m + light_s * block.velocity_inertial_m_s
        # Black and Eisner's mapping function.
        slant = 1.001 / np.sqrt(0.002001 + np.sin(np.radians(block.elevation_deg)) ** 2)
        path_m = np.linalg.norm(sight_m, axis=1) + _ZENITH_DELAY_M * slant
        in_view = block.elevation_deg >= scenario.station.mask_deg
        rows = np.vstack([waiting[:-1], np.column_stack([block.t_s, path_m])[in_view]])
        runs = np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) > 1.0) + 1)
        waiting = runs.pop() if in_view[-1] else rows[:0]
        yield from ((run[:, 0], run[:, 1]) for run in runs if len(run) > 1)
