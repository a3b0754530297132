"""Let η vary within an arc, where one constant η leaves residuals well above the noise.

A constant η is fixed by how the track curves, so it weighs time t in an arc of length T roughly
by t²(T − t)², and misses the arc's mean when the air changes. Here η is a series of cosines, each
drawn towards zero. Where the noise hides the changes, that would only add error, so η stays
constant.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .density import measure
from .estimator import Guess, Measurements, Solution, absorb, estimate
from .forces import FitError
from .quality import require_fit, rows_by_batch_means

_SHORTEST_HALF_WAVE_S = 600.0
_MOST_TERMS, _EPOCHS_A_TERM = 24, 5
_LEAST_GAIN = 1.5  # in the residuals' RMS
# A constant η errs by about this share of η's RMS variation, so a varying one must do better.
_CONSTANT_ERROR = 0.25
# 1σ of a term, as shares of η. Storms are a random walk, whose terms fall with their order, and
# waves are as large at every order.
_STORM_SIGMA, _WAVE_SIGMA = 0.1, 0.02


def with_varying_eta(data: Measurements, solution: Solution) -> Solution:
    """Return the arc fitted again, or the same solution if the data show no change of the air."""
    if measure(solution).problem():
        return solution
    trajectory = solution.trajectory
    span_s = float(np.ptp(trajectory.gps_s))
    epochs = len(np.unique(solution.gps_s))
    count = min(int(span_s / _SHORTEST_HALF_WAVE_S), epochs // _EPOCHS_A_TERM, _MOST_TERMS)
    start = trajectory.with_eta_terms(count)

    rows, kept = data.linearise(start), solution.kept
    is_free = np.append(np.diag(solution.covariance) > 0.0, np.ones(count, dtype=bool))
    design = start.chain(solution.gps_s, rows.by_state)[:, is_free]
    columns = (absorb(np.column_stack([design, rows.residual]), rows, kept)[1].T / rows.sigma).T
    spare = kept.sum() - design.shape[1] - len(solution.nuisance)
    if not count or spare < count:
        return solution
    basis = np.linalg.qr(columns[kept, :-1])[0]
    left = columns[kept, -1] - basis @ (basis.T @ columns[kept, -1])
    if _LEAST_GAIN * math.sqrt(left @ left / spare) > solution.scatter:
        return solution

    noise = max(math.sqrt(left @ left / spare * rows_by_batch_means(solution, left)), 1.0)
    shares = np.hypot(_STORM_SIGMA / np.arange(1, count + 1), _WAVE_SIGMA)
    priors = replace(solution.guess.priors, eta_terms_sigma=shares * solution.orbit.eta / noise)
    guess = Guess(replace(solution.guess.orbit, eta_terms=start.orbit.eta_terms), priors)
    with suppress(FitError):
        varied = estimate(trajectory.model, data, guess, start)
        require_fit(varied, data.unit)
        eta = measure(varied)
        is_air = varied.trajectory.eta.min() > 0.0 and not eta.problem()  # and not thrust
        if is_air and eta.uncertainty < _CONSTANT_ERROR * (eta.variation or 0.0):
            return varied
    return solution
