"""Tell a fit's noise from what its model failed to follow."""

import numpy as np

from sim.arrays import Floats

from .estimator import Solution
from .forces import FitError

_MOST_REJECTED = 0.3
_POOR_NOISES = 5.0
_POOR_M = 10.0
_USELESS_M = 3000.0
_BATCH_S = 1200.0


def noise(solution: Solution) -> float:
    """Return the part of the residuals' RMS that changes from one row to the next."""
    kept, series = solution.kept, solution.series
    steps = [np.diff(solution.residual[kept & (series == one)]) for one in np.unique(series)]
    joined = np.concatenate(steps)
    return float(np.sqrt(0.5 * np.mean(joined**2))) if len(joined) else solution.rms


def correlated_rows(solution: Solution) -> float:
    """Return how many rows are worth one independent one, were the residuals Gauss-Markov."""
    change = (noise(solution) / solution.rms) ** 2 if solution.rms else 1.0
    return float(np.clip(2.0 / max(change, 1e-12) - 1.0, 1.0, max(solution.kept.sum() / 10, 1.0)))


def rows_by_batch_means(solution: Solution, kept_residual: Floats) -> float:
    """Return the same from sums over 20 minutes, which also see slow noise under quick noise."""
    gps_s, series = solution.gps_s[solution.kept], solution.series[solution.kept]
    batches = ((gps_s - gps_s[0]) // _BATCH_S).astype(int) * (series.max() + 1) + series
    sums = np.bincount(batches, kept_residual)
    return max(float(sums @ sums) / max(float(kept_residual @ kept_residual), 1e-30), 1.0)


def is_poor(solution: Solution, unit: str) -> bool:
    return unit == "m" and solution.rms > max(_POOR_M, _POOR_NOISES * noise(solution))


def require_fit(solution: Solution, unit: str) -> None:
    if (rejected := 1.0 - solution.kept.mean()) > _MOST_REJECTED:
        raise FitError(f"it rejected {100 * rejected:.0f} % of the measurements")
    if unit == "m" and solution.rms > _USELESS_M:
        raise FitError(f"the nearest orbit misses the data by {solution.rms / 1e3:.0f} km")
