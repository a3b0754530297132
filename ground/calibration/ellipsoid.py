"""Fit nine terms so that corrected readings have a known strength, whatever the attitude.

The field is (1 + gain)(reading − bias). The gain is symmetric, since a strength cannot show a
turn. The terms are the bias on X, Y and Z, then the gain's xx, yy, zz, xy, xz and yz. Here all
is in units of the field's mean strength, so that an error in any term counts alike.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from sim.arrays import Floats

from ..scatter import robust_sigma

Mask = NDArray[np.bool_]

TERMS = 9
_ROWS, _COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
_CAUCHY_SIGMAS = 2.385  # 95 % as efficient as least squares, if the errors are normal
_OUTLIER_SIGMAS = 5.0
_LEAST_NOISE = 1e-6
_ROUNDS = 4  # of estimating the noise and fitting again
_START_DRAWS, _START_SAMPLES = 200, 2000
# What is believed of each term beforehand, 1σ. It only keeps unseen terms from running away.
_PRIOR = np.array([3.0] * 3 + [0.3] * 6)
# The errors of the field model, and of temperature, last for minutes and do not average away.
_MOST_INDEPENDENT = 400
_STRETCHES = 8
# A term is shown if it is known to within the first, and either to within so many times one
# sample's error or as standing so many σ from zero. Noise alone, which looks like motion, would
# give about 1/√400.
_WIDEST_SIGMA, _NOISE_MULTIPLE, _SIGNIFICANT_SIGMAS = 0.025, 2.0, 5.0


@dataclass(frozen=True)
class Ellipsoid:
    terms: Floats
    sigmas: Floats
    shown: Mask  # by the motion, for each term
    kept: Mask  # for each sample; the rest are outliers


def matrix_of(terms: Floats) -> Floats:
    gain = np.zeros((3, 3))
    gain[_ROWS, _COLUMNS] = gain[_COLUMNS, _ROWS] = terms[3:]
    return np.eye(3) + gain


def gain_terms(matrix: Floats) -> Floats:
    return np.asarray((matrix - np.eye(3))[_ROWS, _COLUMNS])


def corrected(terms: Floats, readings: Floats) -> Floats:
    return (readings - terms[:3]) @ matrix_of(terms)


def fit_ellipsoid(readings: Floats, strengths: Floats) -> Ellipsoid:
    start, free = _sphere(readings, strengths), np.ones(TERMS, dtype=bool)
    terms, kept, noise = _fit(start, free, readings, strengths)
    # Where the motion does not pin the gain, a flattened ellipsoid can hug the noise and seem sure
    # of itself. So the motion is judged with no gain, and such terms are held at none.
    round_terms = np.concatenate([terms[:3], start[3:]])
    free[3:] = _sigmas(round_terms, readings[kept], noise)[3:] < _WIDEST_SIGMA
    if not free.all():
        terms, kept, noise = _fit(start, free, readings, strengths)
    formal = _sigmas(terms, readings[kept], noise)
    sigmas = np.maximum(formal, _jackknife(terms, readings[kept], strengths[kept], noise))
    worth_it = (sigmas < _NOISE_MULTIPLE * noise) | (np.abs(terms) > _SIGNIFICANT_SIGMAS * sigmas)
    return Ellipsoid(terms, sigmas, free & worth_it & (formal < _WIDEST_SIGMA), kept)


def _fit(
    terms: Floats, free: Mask, readings: Floats, strengths: Floats
) -> tuple[Floats, Mask, float]:
    """Return the terms, which samples are no outliers, and the RMS miss of those."""
    for _ in range(_ROUNDS):
        noise = _noise(_misses(terms, readings, strengths))
        terms = _refine(terms, free, readings, strengths, noise)
    misses = _misses(terms, readings, strengths)
    kept = np.abs(misses) < _OUTLIER_SIGMAS * _noise(misses)
    return terms, kept, max(float(np.sqrt(np.mean(misses[kept] ** 2))), _LEAST_NOISE)


def _misses(terms: Floats, readings: Floats, strengths: Floats) -> Floats:
    """Return how far each reading lies from its ellipsoid.

    The error in strength would not do, since shrinking the gain would shrink the noise too.
    """
    fields = corrected(terms, readings)
    lengths = np.linalg.norm(fields, axis=1)
    slopes = (np.linalg.norm(fields @ matrix_of(terms), axis=1) + 1e-12) / (lengths + 1e-12)
    return np.asarray((lengths - strengths) / slopes)


def _noise(misses: Floats) -> float:
    return max(robust_sigma(misses), _LEAST_NOISE)


def _sphere(readings: Floats, strengths: Floats) -> Floats:
    """Return the bias that most readings agree with, of those that sets of four give exactly."""
    random = np.random.default_rng(0)
    some = random.permutation(len(readings))[:_START_SAMPLES]
    readings, strengths = readings[some], strengths[some]
    # |reading − bias|² = strength² is linear in the bias and its square.
    factors = np.column_stack([2.0 * readings, -np.ones(len(some))])
    targets = np.sum(readings**2, axis=1) - strengths**2
    starts = np.zeros((_START_DRAWS, TERMS))
    for start in starts[1:]:
        four = random.choice(len(some), 4, replace=False)
        start[:3] = np.linalg.lstsq(factors[four], targets[four])[0][:3]
    return np.asarray(min(starts, key=lambda start: _noise(_misses(start, readings, strengths))))


def _refine(terms: Floats, free: Mask, readings: Floats, strengths: Floats, noise: float) -> Floats:
    # The prior weighs against the independent samples, however many there are in all.
    weight = np.sqrt(max(len(readings) / _MOST_INDEPENDENT, 1.0))

    places = np.eye(TERMS)[free]

    def residuals(values: Floats) -> Floats:
        trial = values @ places
        sigmas = _misses(trial, readings, strengths) / noise
        softened = _CAUCHY_SIGMAS * np.sqrt(np.log1p((sigmas / _CAUCHY_SIGMAS) ** 2))
        return np.concatenate([np.sign(sigmas) * softened, weight * trial / _PRIOR])

    return np.asarray(least_squares(residuals, terms[free], max_nfev=50).x @ places)


def _slopes(terms: Floats, readings: Floats) -> Floats:
    """Return the derivative of each corrected strength by each term."""
    centred, fields = readings - terms[:3], corrected(terms, readings)
    along = fields / np.linalg.norm(fields, axis=1, keepdims=True)
    by_gain = along[:, _ROWS] * centred[:, _COLUMNS]
    by_gain[:, 3:] += along[:, _COLUMNS[3:]] * centred[:, _ROWS[3:]]
    return np.hstack([-along @ matrix_of(terms), by_gain])


def _sigmas(terms: Floats, readings: Floats, noise: float) -> Floats:
    """Return each term's formal error, with all the others free."""
    slopes = _slopes(terms, readings) / noise
    information = slopes.T @ slopes * min(_MOST_INDEPENDENT / len(readings), 1.0)
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(information + np.diag(_PRIOR**-2.0)))))


def _jackknife(terms: Floats, readings: Floats, strengths: Floats, noise: float) -> Floats:
    """Return each term's error, from how it moves as each stretch of time is left out in turn.

    Unlike the formal error, this sees a slow error that the body's slow turning passed off as one
    of the terms.
    """
    slopes, misses = _slopes(terms, readings) / noise, _misses(terms, readings, strengths) / noise
    moves = []
    for stretch in np.array_split(np.arange(len(misses)), _STRETCHES):
        rest = np.delete(slopes, stretch, axis=0)
        information = rest.T @ rest + np.diag(_PRIOR**-2.0)
        moves.append(np.linalg.solve(information, rest.T @ np.delete(misses, stretch)))
    return np.asarray(np.sqrt((_STRETCHES - 1) * np.var(moves, axis=0)))
