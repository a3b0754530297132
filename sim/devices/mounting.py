"""What every three-axis sensor has: a slightly wrong mounting, and a converter with limits."""

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Floats, compiled


def misalignment(random: np.random.Generator, sigma_deg: float) -> Floats:
    """Return the matrix from body axes into those of a sensor as it was really mounted."""
    return Rotation.from_rotvec(sigma_deg * random.standard_normal(3), degrees=True).as_matrix()


@compiled
def to_count(value: float, full_scale: int) -> int:
    return round(min(max(value, -full_scale), full_scale))
