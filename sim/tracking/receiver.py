"""A single-frequency GPS receiver on top of a satellite that flies level, and its errors."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from ..arrays import Floats
from ..environment.constants import DAY_S, LIGHT_M_S
from ..streams import stream
from .constellation import Constellation
from .signals import trace
from .truth import Truth

WAVELENGTH_M = LIGHT_M_S / 1575.42e6

_ANTENNA_UP_M, _ANTENNA_AHEAD_M = 0.5, 0.3  # from the centre of mass
_CHANNELS = 12
_MASK_SINE = math.sin(math.radians(5.0))

# Errors that wander are (standard deviation, correlation time in seconds).
_FIX_NOISE_M, _FIX_WANDER_M = 1.0, (1.0, 600.0)
_CODE_NOISE_M, _CODE_MULTIPATH_M = 0.4, (0.3, 60.0)  # overhead; twice that at the horizon
_CARRIER_NOISE_M, _CARRIER_MULTIPATH_M = 0.002, (0.005, 60.0)
_GPS_ORBIT_M, _GPS_CLOCK_M = (0.03, 10_000.0), (0.08, 900.0)  # along the line of sight
_CODE_BIAS_M = 1.5  # each satellite's group delay and antenna offset

_CLOCK_START_S, _CLOCK_DRIFT = 5e-4, (2e-8, 3000.0)
_CLOCK_JITTER_S = 1e-9  # in the first second; it grows as a random walk

_METRES_PER_TECU = 40.3e16 / 1575.42e6**2
_NIGHT_TECU, _DAY_TECU, _PATCHES = 5.0, 35.0, (0.15, 300.0)  # above the satellite
_PEAK_HOUR = 14.0

_SLIP_EVERY_S, _LARGEST_SLIP_CYCLES, _SLIPS_FLAGGED = 3600.0, 1000.0, 0.5  # on each channel
_OUTLIER_SHARE, _OUTLIER_M = 0.003, (10.0, 300.0)


@dataclass(frozen=True)
class Observations:
    """Arrays run over epochs, then satellites, with NaN where one is not tracked.

    `gps_s` is what the receiver's clock read, `clock_s` ahead of the truth. Of the slips, it knows
    only those in `lost_lock`.
    """

    names: tuple[str, ...]
    gps_s: Floats
    code_m: Floats
    carrier_cycles: Floats
    lost_lock: NDArray[np.bool_]
    clock_s: Floats
    slip_cycles: Floats


def fixes_earth_m(truth: Truth, seed: int) -> Floats:
    """Return the positions that a receiver's own solution would give."""
    random, shape = stream(seed, "fixes"), truth.position_earth_m.shape
    wander_m = _wander(random, truth.gps_s, 3, *_FIX_WANDER_M)
    noise_m = random.normal(0.0, _FIX_NOISE_M, shape) + _outliers_m(random, shape)
    return antenna_earth_m(truth) + wander_m + noise_m


def antenna_earth_m(truth: Truth) -> Floats:
    up, ahead = _unit(truth.position_earth_m), _unit(truth.velocity_earth_m_s)
    return truth.position_earth_m + _ANTENNA_UP_M * up + _ANTENNA_AHEAD_M * ahead


def observe(truth: Truth, gps: Constellation, seed: int) -> Observations:
    random, gps_s, count = stream(seed, "receiver"), truth.gps_s, len(gps.names)
    shape, step_s = (len(gps_s), count), gps_s[1] - gps_s[0]

    def wander(size: tuple[float, float]) -> Floats:
        return _wander(random, gps_s, count, *size)

    ticks_s = step_s * _wander(random, gps_s, 1, *_CLOCK_DRIFT)[:, 0]
    ticks_s += random.normal(0.0, _CLOCK_JITTER_S * math.sqrt(step_s), len(gps_s))
    clock_s = random.uniform(-_CLOCK_START_S, _CLOCK_START_S) + np.cumsum(ticks_s)
    # The receiver measures when its own clock reads the epoch.
    antenna_m = antenna_earth_m(truth) - truth.velocity_earth_m_s * clock_s[:, None]
    paths = [trace(gps, satellite, gps_s - clock_s, antenna_m) for satellite in range(count)]
    range_m = np.column_stack([found for found, _ in paths]) + LIGHT_M_S * clock_s[:, None]
    sine = np.column_stack([np.sum(sight * _unit(antenna_m), axis=1) for _, sight in paths])
    tracked = _tracked(np.where(np.isfinite(range_m), sine, -1.0))
    range_m = np.where(tracked, range_m + wander(_GPS_ORBIT_M) + wander(_GPS_CLOCK_M), np.nan)

    slant = 2.037 / (sine + np.sqrt(sine**2 + 0.076))  # Lear's mapping for low orbits
    delay_m = _METRES_PER_TECU * _vertical_tecu(truth)[:, None] * slant
    delay_m *= 1.0 + _smooth(wander(_PATCHES), step_s)
    low = 2.0 - sine
    code_m = range_m + delay_m + random.normal(0.0, _CODE_BIAS_M, count)
    code_m += low * (random.normal(0.0, _CODE_NOISE_M, shape) + wander(_CODE_MULTIPATH_M))
    code_m += _outliers_m(random, shape)
    carrier_m = range_m - delay_m
    carrier_m += low * (random.normal(0.0, _CARRIER_NOISE_M, shape) + wander(_CARRIER_MULTIPATH_M))

    rising = tracked & ~np.vstack([np.zeros(count, bool), tracked[:-1]])
    slipping = tracked & ~rising & (random.random(shape) < step_s / _SLIP_EVERY_S)
    slips = slipping * np.round(_either_way(random, shape, 1.0, _LARGEST_SLIP_CYCLES))
    whole_cycles = np.cumsum(slips + rising * random.integers(-100_000, 100_000, shape), axis=0)
    lost_lock = rising | (slipping & (random.random(shape) < _SLIPS_FLAGGED))
    carrier_cycles = carrier_m / WAVELENGTH_M + whole_cycles
    return Observations(gps.names, gps_s, code_m, carrier_cycles, lost_lock, clock_s, slips)


def _tracked(elevation_sine: Floats) -> NDArray[np.bool_]:
    rank = np.argsort(np.argsort(-elevation_sine, axis=1), axis=1)
    return (elevation_sine > _MASK_SINE) & (rank < _CHANNELS)


def _vertical_tecu(truth: Truth) -> Floats:
    """Return an electron content that peaks over the equator in the afternoon."""
    up = _unit(truth.position_earth_m)
    peak_rad = math.tau * (_PEAK_HOUR / 24.0 - truth.gps_s % DAY_S / DAY_S)
    nearness = 0.5 * (1.0 + up[:, 0] * np.cos(peak_rad) + up[:, 1] * np.sin(peak_rad))
    return np.asarray(_NIGHT_TECU + (_DAY_TECU - _NIGHT_TECU) * nearness**2)


def _wander(
    random: np.random.Generator, t_s: Floats, columns: int, sigma: float, memory_s: float
) -> Floats:
    """Return first-order Gauss-Markov processes at evenly spaced times."""
    kept = math.exp(-(t_s[1] - t_s[0]) / memory_s)
    kicks = random.normal(0.0, sigma, (len(t_s), columns))
    kicks[1:] *= math.sqrt(1.0 - kept**2)
    return np.asarray(lfilter([1.0], [1.0, -kept], kicks, axis=0))


def _smooth(values: Floats, step_s: float, memory_s: float = 60.0) -> Floats:
    """Take out what is too small, at some 500 km, to survive the sum along a ray."""
    kept = math.exp(-step_s / memory_s)
    return np.asarray(lfilter([1.0 - kept], [1.0, -kept], values, axis=0))


def _outliers_m(random: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    return (random.random(shape) < _OUTLIER_SHARE) * _either_way(random, shape, *_OUTLIER_M)


def _either_way(
    random: np.random.Generator, shape: tuple[int, ...], least: float, most: float
) -> Floats:
    """Return sizes spread evenly over their logarithm, of either sign."""
    size = np.exp(random.uniform(math.log(least), math.log(most), shape))
    return np.asarray(random.choice([-1.0, 1.0], shape) * size)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
