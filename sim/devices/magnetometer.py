"""A three-axis magnetometer that also sees the torquers, and their field as it dies away."""

import math

import numpy as np

from flight.interface import ALL_AXES

from ..arrays import Floats, Triple, compiled
from ..body import SEEN_FIELD
from ..scenario.schema import Scenario
from ..streams import stream
from .mounting import misalignment, to_count

_CROSS_COUPLING = 0.2  # 1σ of a coil's field on the other two axes, as a share of that on its own


def response(scale: list[float], skew_deg: list[float]) -> Floats:
    """Return the matrix whose rows are the sensing axes, with these lengths and this skew.

    Of all such matrices it is the symmetric one, which leaves any common turn to the mounting.
    """
    xy, xz, yz = np.sin(np.radians(skew_deg))
    products = np.outer(scale, scale) * [[1.0, xy, xz], [xy, 1.0, yz], [xz, yz, 1.0]]
    squares, directions = np.linalg.eigh(products)
    return np.asarray(directions * np.sqrt(squares) @ directions.T)


class Magnetometer:
    def __init__(self, scenario: Scenario) -> None:
        self._design = design = scenario.magnetometer
        torquers = scenario.torquers
        self._random = random = stream(scenario.seed, "magnetometer")
        axes = response(design.scale, design.skew_deg)
        mounting = axes @ misalignment(random, design.misalignment_deg)
        self.bias_nt = design.bias_nt * random.standard_normal(3) + design.offset_nt
        coupling = np.where(np.eye(3), 1.0, _CROSS_COUPLING * random.standard_normal((3, 3)))
        coupling_nt_am2 = coupling * torquers.field_at_magnetometer_nt / torquers.max_dipole_am2
        self._counts_per = np.hstack([1e9 * mounting, coupling_nt_am2]) / design.count_nt
        self._decay_s = 1e-3 * torquers.decay_ms
        self._full_scale = int(design.range_nt / design.count_nt)

    def prepare(self, rows: int) -> None:
        noise_nt = self._design.noise_nt * self._random.standard_normal((rows, 3))
        self._errors = (self.bias_nt + noise_nt) / self._design.count_nt

    def read(
        self, row: int, seen: Floats, dipole_am2: Triple, rest_s: float
    ) -> tuple[tuple[int, int, int], int]:
        """Return counts and validity, `rest_s` after the coils stopped making this dipole."""
        left = math.exp(-rest_s / self._decay_s)
        x, y, z = dipole_am2  # numba takes numbers faster than a tuple
        counts = _read(seen, self._counts_per, x, y, z, left, self._errors, row, self._full_scale)
        return counts, ALL_AXES


@compiled
def _read(
    seen: Floats,
    counts_per: Floats,
    x_am2: float,
    y_am2: float,
    z_am2: float,
    left: float,
    errors: Floats,
    row: int,
    full_scale: int,
) -> tuple[int, int, int]:
    dipole_am2 = (x_am2, y_am2, z_am2)

    def count(i: int) -> int:
        value = errors[row, i]
        for j in range(3):
            value += counts_per[i, j] * seen[SEEN_FIELD, j]
            value += counts_per[i, 3 + j] * dipole_am2[j] * left
        return to_count(value, full_scale)

    return count(0), count(1), count(2)
