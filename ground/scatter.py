"""The size of the noise in a fit's residuals, by a measure that outliers hardly move."""

import numpy as np

from sim.arrays import Floats

_SIGMAS_PER_MEDIAN = 1.4826  # of the absolute value of a normal error


def robust_sigma(errors: Floats) -> float:
    """Return the σ of errors that are normal about zero, from their median size."""
    return _SIGMAS_PER_MEDIAN * float(np.median(np.abs(errors)))
