"""Solve each epoch by itself for position and clock, from the code alone.

The ionosphere is left in, so these are good to some metres: enough to start an orbit, and to
know the time of each epoch to a millimetre of flight.
"""

from dataclasses import dataclass

import numpy as np

from sim.arrays import Floats
from sim.environment.constants import EARTH_RATE_RAD_S, LIGHT_M_S

from ..estimator import Mask

UNKNOWNS = 4
_WILD_CODE_M = 40.0  # more than the ionosphere leaves in a residual
# From the Earth's centre, the geometry must settle before a residual means anything.
_LIMITS_M = (np.inf,) * 4 + (_WILD_CODE_M,) * 4
_WORST_DILUTION = 30.0
_FARTHEST_M = 1e8
_RIDGE = 1e-9  # so that an epoch with too few satellites does not stop the others


@dataclass(frozen=True)
class Points:
    """Arrays run over epochs, then satellites. Unsolved epochs are NaN.

    `sender_earth_m` is in the Earth's axes at the time of reception.
    """

    position_earth_m: Floats
    clock_m: Floats
    sender_earth_m: Floats
    wild: Mask


def solve_points(sender_earth_m: Floats, code_m: Floats) -> Points:
    """The senders are in the axes of their own times, and their clocks are out of the code."""
    heard = np.isfinite(code_m) & np.isfinite(sender_earth_m).all(axis=2)
    turned_m, used = sender_earth_m, heard
    state_m = np.zeros((len(code_m), UNKNOWNS))
    for limit_m in _LIMITS_M:
        range_m, sight = ranges(turned_m, state_m[:, :3])
        step_m, used, dilution = solve_epochs(
            sight, code_m - range_m - state_m[:, 3:], heard.astype(float), limit_m
        )
        state_m += step_m
        state_m[np.abs(state_m[:, :3]).max(axis=1) > _FARTHEST_M] = 0.0
        turned_m = _turned(sender_earth_m, ranges(turned_m, state_m[:, :3])[0] / LIGHT_M_S)
    unsettled = np.linalg.norm(step_m, axis=1) > _WILD_CODE_M
    state_m[(used.sum(axis=1) < UNKNOWNS) | (dilution > _WORST_DILUTION) | unsettled] = np.nan
    return Points(state_m[:, :3], state_m[:, 3], turned_m, heard & ~used)


def ranges(sender_m: Floats, receiver_m: Floats) -> tuple[Floats, Floats]:
    """Return the distance and the unit vector from each epoch's receiver to each sender."""
    apart_m = sender_m - receiver_m[:, None]
    range_m = np.linalg.norm(apart_m, axis=2)
    return range_m, apart_m / range_m[..., None]


def elevation_sine(sender_m: Floats, receiver_m: Floats) -> Floats:
    apart_m = sender_m - receiver_m
    lengths_m2 = np.linalg.norm(apart_m, axis=-1) * np.linalg.norm(receiver_m, axis=-1)
    return np.asarray(np.sum(apart_m * receiver_m, axis=-1) / lengths_m2)


def solve_epochs(
    sight: Floats, residual_m: Floats, weight: Floats, limit_m: float | Floats
) -> tuple[Floats, Mask, Floats]:
    """Fit a shift and a clock to each epoch, dropping the worst residual while it is over a limit.

    Return those four, the satellites kept and the dilution of precision. A weight of zero leaves a
    satellite out. Among five, a fault shows but cannot be placed, so none is kept.
    """
    kept, limits_m = weight > 0.0, np.broadcast_to(limit_m, len(weight))
    step_m, dilution = np.zeros((len(kept), UNKNOWNS)), np.zeros(len(kept))
    slopes = np.concatenate([-sight, np.ones((*kept.shape, 1))], axis=2)
    slopes, residual_m = weight[..., None] * slopes, weight * residual_m
    epochs = np.arange(len(kept))
    while len(epochs):
        design = np.where(kept[epochs, :, None], slopes[epochs], 0.0)
        target_m = np.where(kept[epochs], residual_m[epochs], 0.0)
        inverse = np.linalg.inv(design.mT @ design + _RIDGE * np.eye(UNKNOWNS))
        gain = design @ inverse
        step_m[epochs] = np.einsum("nsk,ns->nk", gain, target_m)
        dilution[epochs] = np.sqrt(np.abs(np.trace(inverse, axis1=1, axis2=2)))
        left_m = target_m - np.einsum("nsk,nk->ns", design, step_m[epochs])
        # A satellite that the solution leans on hides most of its own error.
        shown = np.maximum(1.0 - np.sum(gain * design, axis=2), 1e-3)
        size_m = np.abs(left_m) / np.sqrt(shown)
        count = kept[epochs].sum(axis=1)
        faulty = (size_m.max(axis=1) > limits_m[epochs]) & (count > UNKNOWNS)
        kept[epochs[faulty], size_m[faulty].argmax(axis=1)] = False
        kept[epochs[faulty & (count == UNKNOWNS + 1)]] = False
        epochs = epochs[faulty]
    return step_m, kept, dilution


def _turned(sender_earth_m: Floats, flight_s: Floats) -> Floats:
    """The Earth turns east under a signal in flight, so in its axes the sender moves west."""
    cosine, sine = np.cos(EARTH_RATE_RAD_S * flight_s), np.sin(EARTH_RATE_RAD_S * flight_s)
    x, y, z = np.moveaxis(sender_earth_m, 2, 0)
    return np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=2)
