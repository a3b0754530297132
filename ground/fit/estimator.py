"""Batch least squares for an orbit, from any kind of measurement.

A kind is a class that follows `Measurements`. It holds scalar measurements, one to a row:

- `gps_s` is each row's time, in rising order, and `between` cuts out an arc.
- `first_guess` gives an `Orbit` to start from, whose epoch is at or before the first row.
- `linearise` compares the rows with a `Trajectory`, which it reads with `at(gps_s)`. It returns
  `Rows`: observed minus computed, each row's σ, and the derivative of the computed value by the
  inertial position and velocity at the row's time. The estimator chains those to the orbit's
  parameters.

A kind's own unknowns (a clock for each epoch, a bias for each tracking arc, a frequency offset for
each pass) must enter linearly. Leave them out of the residual, and give their derivatives as the
sparse matrix `Rows.nuisance`. They are projected out by a sparse factorisation, so thousands cost
little; their values come back in `Solution.nuisance`. They need not be independent of each
other, as clocks and biases are not. `Rows.nuisance_sigma` draws them towards zero.

`Priors` says what is known beforehand of the orbit's own parameters, and which are held.

Rows further out than REJECTION_SIGMAS, in σ or in their series' robust scatter if that is
larger, are rejected, worst first, and may come back. The covariance is scaled by the scatter,
except that data better than their σ do not shrink the part of it that comes from the priors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from sim.arrays import Floats, Integers

from ..scatter import robust_sigma
from .forces import FitError, ForceModel
from .trajectory import EMPIRICAL, ETA, SUNLIGHT, Orbit, Trajectory

Mask = NDArray[np.bool_]

REJECTION_SIGMAS = 5.0
_MOST_ITERATIONS = 15
_MOST_SCREENINGS = 12
_SETTLED_SIGMAS = 0.005  # the RMS change of the residuals at which the iteration ends
_REJECTED_WEIGHT = 1e-9  # not zero, so that a clock with all its rows rejected keeps a value
_RIDGE = 1e-11  # picks one solution where the nuisance parameters have many
_ANY_ETA = 1e6  # a finite σ keeps an orbit above the air solvable
_SINGULAR = 1e-11


@dataclass(frozen=True)
class Rows:
    residual: Floats
    sigma: Floats | float
    by_state: Floats  # six columns
    series: Integers | None = None  # each row's place in Measurements.series_names
    nuisance: "sparse.csr_array[np.float64] | None" = None
    nuisance_sigma: Floats | None = None  # one for each column; inf for none


@dataclass(frozen=True)
class Priors:
    """A σ of zero holds a parameter at the first guess, and one of inf leaves it free."""

    state_covariance: Floats | None = None
    eta_sigma: float = np.inf
    sunlight_sigma: float = 0.0
    empirical_sigma_m_s2: float = 0.0
    eta_terms_sigma: Floats | float = 0.0


@dataclass(frozen=True)
class Guess:
    """With `is_rough`, the arc is fitted a growing piece at a time."""

    orbit: Orbit
    priors: Priors = field(default_factory=Priors)
    is_rough: bool = False


class Measurements(Protocol):
    @property
    def gps_s(self) -> Floats: ...

    @property
    def unit(self) -> str:
        """The residuals' unit as it ends a key: "m" or "hz"."""

    @property
    def series_names(self) -> Sequence[str]:
        """Groups of rows that are screened and plotted apart; at least one."""

    def between(self, start_gps_s: float, end_gps_s: float) -> Self:
        """Return the rows from the one time to the other, both included."""

    def first_guess(self, model: ForceModel) -> Guess: ...

    def linearise(self, trajectory: Trajectory) -> Rows: ...


@dataclass(frozen=True)
class Solution:
    trajectory: Trajectory
    guess: Guess
    covariance: Floats  # of Orbit.vector(); zero for what was held
    gps_s: Floats
    residual: Floats  # with the nuisance parameters taken out
    series: Integers
    kept: Mask
    nuisance: Floats
    scatter: float  # the RMS of the kept residuals in σ, allowing for the unknowns

    @property
    def orbit(self) -> Orbit:
        return self.trajectory.orbit

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residual[self.kept] ** 2)))


@dataclass(frozen=True)
class _Step:
    change: Floats
    covariance: Floats
    from_priors: Floats  # the part of it that the priors' own errors make
    nuisance: Floats
    residual: Floats
    moved_sigmas: float


def estimate(
    model: ForceModel,
    measurements: Measurements,
    guess: Guess,
    start: Orbit | Trajectory | None = None,
) -> Solution:
    """Iterate from `start`, or else the guess, which the priors centre on. Raises FitError.

    A trajectory as the start must reach the last measurement.
    """
    gps_s = measurements.gps_s
    if isinstance(start, Trajectory):
        trajectory = start
    else:
        trajectory = Trajectory(model, start or guess.orbit, float(gps_s.max()))
    free, prior = _prior_rows(guess)
    kept = np.ones(len(gps_s), dtype=bool)
    for _ in range(_MOST_ITERATIONS):
        orbit, rows = trajectory.orbit, measurements.linearise(trajectory)
        if not (np.isfinite(rows.residual).all() and np.isfinite(rows.by_state).all()):
            raise FitError("the measurements cannot be computed from the orbit that it tried")
        series = np.zeros(len(gps_s), dtype=np.int64) if rows.series is None else rows.series
        design = trajectory.chain(gps_s, rows.by_state)[:, free]
        pull = np.column_stack([prior, prior @ (guess.orbit.vector() - orbit.vector())[free]])
        step = _solve(design, rows, kept, pull)
        for _ in range(_MOST_SCREENINGS):
            screened = _screen(step.residual / rows.sigma, series, kept)
            if (screened == kept).all():
                break
            kept = screened
            step = _solve(design, rows, kept, pull)
        spare = max(kept.sum() - len(step.change) - len(step.nuisance), 1)
        scatter = float(np.sqrt(np.sum((step.residual / rows.sigma)[kept] ** 2) / spare))
        if step.moved_sigmas < _SETTLED_SIGMAS * max(scatter, 1.0):
            covariance = np.zeros((len(free), len(free)))
            restored = max(1.0 - scatter**2, 0.0) * step.from_priors
            covariance[np.ix_(free, free)] = scatter**2 * step.covariance + restored
            residual = step.residual + _projected(design @ step.change, rows, kept)
            found = covariance, gps_s, residual, series, kept, step.nuisance, scatter
            return Solution(trajectory, guess, *found)
        vector = orbit.vector()
        vector[free] += step.change
        trajectory = trajectory.adjusted(orbit.with_vector(vector))
    raise FitError(f"it was still moving after {_MOST_ITERATIONS} iterations")


def _prior_rows(guess: Guess) -> tuple[Mask, Floats]:
    """Return which parameters are free, and the square root of the information on those."""
    priors = guess.priors
    sigma = np.full(len(guess.orbit.vector()), np.inf)
    sigma[ETA], sigma[SUNLIGHT] = min(priors.eta_sigma, _ANY_ETA), priors.sunlight_sigma
    sigma[EMPIRICAL:] = priors.empirical_sigma_m_s2
    sigma[EMPIRICAL + guess.orbit.empirical_m_s2.size :] = priors.eta_terms_sigma
    free = sigma > 0.0
    root = np.diag(1.0 / sigma[free])
    if priors.state_covariance is not None:
        root[:ETA, :ETA] = np.linalg.inv(np.linalg.cholesky(priors.state_covariance))
    return free, root


def _weights(rows: Rows, kept: Mask) -> Floats:
    return np.asarray(np.where(kept, 1.0, _REJECTED_WEIGHT) / rows.sigma)


def absorb(columns: Floats, rows: Rows, kept: Mask) -> tuple[Floats, Floats, Floats]:
    """Fit the nuisance parameters to each column: return them, the rest, and their priors' rows."""
    if rows.nuisance is None or not rows.nuisance.shape[1]:
        nothing = np.zeros((0, columns.shape[1]))
        return nothing, columns, nothing
    weights = _weights(rows, kept)[:, None]
    weighted = sparse.csr_array(rows.nuisance.multiply(weights))
    sigma = rows.nuisance_sigma
    root = np.zeros(weighted.shape[1]) if sigma is None else 1.0 / sigma
    normal = weighted.T @ weighted
    ridge = np.where(normal.diagonal() > 0.0, _RIDGE * normal.diagonal(), 1.0)
    factors = splu(
        sparse.csc_array(normal + sparse.diags_array(root**2 + ridge)),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
    )
    values = factors.solve(weighted.T @ (weights * columns))
    values += factors.solve(ridge[:, None] * values)  # undoes the ridge's pull on large values
    return values, columns - rows.nuisance @ values, -(root[:, None] * values)[root > 0.0]


def _projected(column: Floats, rows: Rows, kept: Mask) -> Floats:
    return absorb(column[:, None], rows, kept)[1][:, 0]


def _solve(design: Floats, rows: Rows, kept: Mask, pull: Floats) -> _Step:
    values, rest, nuisance_pull = absorb(np.column_stack([design, rows.residual]), rows, kept)
    weights = _weights(rows, kept)
    count = design.shape[1]
    stacked = np.vstack([weights[:, None] * rest, nuisance_pull, pull])
    triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
    root, target = triangle[:count, :count], triangle[:count, count]
    if (np.abs(np.diag(root)) <= _SINGULAR * np.linalg.norm(root, axis=0)).any():
        raise FitError("the measurements are too few to fix the orbit")
    inverse = linalg.solve_triangular(root, np.eye(count))
    change = inverse @ target
    mix = np.append(-change, 1.0)
    moved_sigmas = float(np.linalg.norm(target) / np.sqrt(kept.sum()))
    covariance = inverse @ inverse.T
    gain = (stacked[len(rest) :, :count] @ inverse) @ inverse.T
    return _Step(change, covariance, gain.T @ gain, values @ mix, rest @ mix, moved_sigmas)


def _screen(sigmas: Floats, series: Integers, kept: Mask) -> Mask:
    size = np.abs(sigmas)
    for one in np.unique(series):
        size[series == one] /= max(robust_sigma(size[series == one]), 1.0)
    # A wild row drags its neighbours out with it, so they are judged after it has gone.
    return np.asarray((size < REJECTION_SIGMAS) | (kept & (size < 0.4 * size[kept].max())))
