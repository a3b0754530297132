"""Fit one arc in stages, each of which starts near its answer and frees more than the last."""

import math
from dataclasses import replace

import numpy as np

from .estimator import Guess, Measurements, Solution, estimate
from .forces import FitError, ForceModel
from .manoeuvres import Manoeuvre, find_manoeuvre
from .options import Options
from .quality import noise, require_fit
from .timescales import utc_stamp
from .trajectory import EMPIRICAL_STEP_S, Orbit

FEWEST_EPOCHS = 8
FIRST_PIECE_S = 3000.0
_GROWTH = 4.0
_MOST_SETBACKS = 4
_WEAK_ETA_SIGMA = 0.5  # how far the model's density is trusted where the data cannot tell
_WEAK_SUNLIGHT_SIGMA = 1.0


class ManoeuvreError(Exception):
    def __init__(self, manoeuvre: Manoeuvre) -> None:
        super().__init__(f"a manoeuvre at {utc_stamp(manoeuvre.gps_s)}")
        self.manoeuvre = manoeuvre


def solve(model: ForceModel, data: Measurements, options: Options, watch: bool) -> Solution:
    """Fit the state and η, then whatever else the user asked for.

    Raises FitError, or ManoeuvreError if it is to `watch` for one.
    """
    guess = data.first_guess(model)
    solution = grown(model, data, guess, watch)
    if not (options.sunlight or options.empirical_m_s2):
        return solution
    scale = 1.0 / _noise_sigmas(solution)
    priors = replace(
        guess.priors,
        sunlight_sigma=scale * _WEAK_SUNLIGHT_SIGMA * options.sunlight,
        empirical_sigma_m_s2=scale * (options.empirical_m_s2 or 0.0),
    )
    knots = math.ceil((data.gps_s[-1] - guess.orbit.epoch_gps_s) / EMPIRICAL_STEP_S) + 1
    pushes_m_s2 = np.zeros((knots if options.empirical_m_s2 else 0, 2))
    guess = Guess(replace(guess.orbit, empirical_m_s2=pushes_m_s2), priors)
    start = replace(solution.orbit, empirical_m_s2=pushes_m_s2)
    solution = estimate(model, data, guess, start)
    require_fit(solution, data.unit)
    return solution


def with_eta_near_one(data: Measurements, solution: Solution) -> Solution:
    """Fit again where the data cannot tell η, since a wild one would spoil any prediction."""
    orbit, priors = solution.guess.orbit, solution.guess.priors
    if priors.eta_sigma <= _WEAK_ETA_SIGMA:
        return solution
    sigma = _WEAK_ETA_SIGMA / _noise_sigmas(solution)
    guess = Guess(replace(orbit, eta=1.0), replace(priors, eta_sigma=sigma))
    return estimate(solution.trajectory.model, data, guess, solution.trajectory)


def grown(model: ForceModel, data: Measurements, guess: Guess, watch: bool = False) -> Solution:
    """Fit ever longer pieces, so that each starts near its answer; `watch` for manoeuvres."""
    times_s = np.unique(data.gps_s)
    count = len(times_s)
    if guess.is_rough:
        count = max(int(np.searchsorted(times_s, times_s[0] + FIRST_PIECE_S)), FEWEST_EPOCHS)
    # A short piece could give any η at all.
    weak = replace(guess.priors, eta_sigma=min(guess.priors.eta_sigma, _WEAK_ETA_SIGMA))
    loose = Guess(guess.orbit, weak)
    orbit: Orbit | None = None
    fitted, setbacks = 0, 0
    while True:
        is_whole = count >= len(times_s)
        piece = data if is_whole else data.between(times_s[0], times_s[count - 1])
        try:
            solution = estimate(model, piece, guess if is_whole else loose, orbit)
            if watch and (manoeuvre := find_manoeuvre(piece, solution)):
                raise ManoeuvreError(_retimed(manoeuvre, model, piece, loose, orbit))
            require_fit(solution, data.unit)
        except FitError:
            setbacks, count = setbacks + 1, (fitted + min(count, len(times_s))) // 2
            if not fitted or setbacks > _MOST_SETBACKS:
                raise
            continue
        if is_whole:
            return solution
        orbit, fitted = solution.orbit, count
        reach_s = times_s[0] + _GROWTH * (times_s[count - 1] - times_s[0])
        count = max(int(np.searchsorted(times_s, reach_s)), count + FEWEST_EPOCHS)


def _retimed(
    manoeuvre: Manoeuvre, model: ForceModel, data: Measurements, guess: Guess, before: Orbit | None
) -> Manoeuvre:
    """A large burn bends a long fit too far to be timed by it, so look again at less of it."""
    near = data.between(data.gps_s[0], manoeuvre.gps_s + FIRST_PIECE_S / 2)
    try:
        return find_manoeuvre(near, estimate(model, near, guess, before)) or manoeuvre
    except FitError:
        return manoeuvre


def _noise_sigmas(solution: Solution) -> float:
    """Return the noise in σ, by which a prior is narrowed to weigh as much against it as meant."""
    return max(solution.scatter * noise(solution) / max(solution.rms, 1e-12), 1.0)
