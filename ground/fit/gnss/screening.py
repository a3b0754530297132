"""Cut each satellite's carrier into tracking arcs without a slip, and find wild codes.

With one frequency there are three signs of a slip. The receiver may flag it. The carriers' changes
from one epoch to the next must agree on one motion and one clock, to within what the ionosphere
changes, which shows slips of a few cycles among five satellites or more. Code minus carrier must
be smooth, which shows slips of some metres on a satellite alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from sim.arrays import Floats, Integers

from ..estimator import Mask
from .points import Points, elevation_sine, ranges, solve_epochs

_LONGEST_STEPS = 2.5  # of the usual one; the carrier is not trusted over a longer gap
_SLIP_M = 0.12  # the least that counts: most of a cycle
_SLIP_MEDIANS = 12.0  # eight σ, since the ionosphere's changes have long tails
_IONOSPHERE_M_S = 0.1  # the most that it is believed to change, overhead
_SHELL = 0.2  # a ray crosses about 1 / (this + the sine of its elevation) of the ionosphere
_WINDOW = 7  # epochs of the running median
_WILD_SIGMAS, _JUMP_SIGMAS = 6.0, 8.0
_LEAST_NOISE_M = 0.3
_MEDIAN_STEP_TO_SIGMA = 1.05  # of white noise, from the median size of its differences


@dataclass(frozen=True)
class Screened:
    """`arc` numbers the tracking arcs, over epochs and satellites; −1 is not to be used."""

    arc: Integers
    slips: int
    outliers: int


def screen(
    gps_s: Floats, code_m: Floats, carrier_m: Floats, lost_lock: Mask, points: Points
) -> Screened:
    """The GPS satellites' clocks must be out of the code and the carrier."""
    range_m, sight = ranges(points.sender_earth_m, points.position_earth_m)
    left_m = carrier_m - range_m - points.clock_m[:, None]
    usable, steps_s = np.isfinite(left_m + code_m), np.diff(gps_s)
    unbroken = usable[1:] & usable[:-1] & (steps_s < _LONGEST_STEPS * np.median(steps_s))[:, None]
    sine = elevation_sine(points.sender_earth_m, points.position_earth_m[:, None])
    weight = np.where(unbroken & ~lost_lock[1:], (sine[1:] + _SHELL) / (1.0 + _SHELL), 0.0)
    steady = _steady(sight[1:], np.diff(left_m, axis=0), weight, steps_s)
    begins = usable & ~np.vstack([np.zeros_like(usable[:1]), steady])

    # From here on, the values run through each satellite's epochs in turn.
    apart_m, starts = (code_m - carrier_m).T[usable.T], begins.T[usable.T]
    changes_m = np.abs(np.diff(apart_m))[~starts[1:]]
    noise_m = _MEDIAN_STEP_TO_SIGMA * float(np.median(changes_m)) if len(changes_m) else 0.0
    noise_m = max(noise_m, _LEAST_NOISE_M)
    pieces_m = np.split(apart_m, np.flatnonzero(starts)[1:])
    smooth_m = np.concatenate([median_filter(one, _WINDOW, mode="mirror") for one in pieces_m])
    good = (np.abs(apart_m - smooth_m) < _WILD_SIGMAS * noise_m) & ~points.wild.T[usable.T]
    jumps = np.abs(np.diff(smooth_m, prepend=smooth_m[:1])) > _JUMP_SIGMAS * noise_m

    arc = np.full(usable.shape, -1)
    arc.T[usable.T] = np.where(good, np.cumsum(starts | jumps) - 1, -1)
    slips = np.sum(unbroken & ~steady) + np.sum(jumps & ~starts)
    return Screened(arc, int(slips), int(np.sum(~good)))


def _steady(sight: Floats, change_m: Floats, weight: Floats, steps_s: Floats) -> Mask:
    """Return which changes of carrier agree, as closely as this file's ionosphere lets them."""
    shift_m, used, _ = solve_epochs(sight, change_m, weight, np.inf)
    left_m = change_m + np.einsum("nsi,ni->ns", sight, shift_m[:, :3]) - shift_m[:, 3:]
    usual_m = np.median(np.abs(weight * left_m)[used]) if used.any() else 0.0
    limit_m = np.clip(_SLIP_MEDIANS * usual_m, _SLIP_M, _SLIP_M + _IONOSPHERE_M_S * steps_s)
    return solve_epochs(sight, change_m, weight, limit_m)[1]
