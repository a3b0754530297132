"""The covariance of the attitude filter's twenty-four errors, and the algebra on it.

The errors come in blocks of three. Only attitude and rate move; the rest are constants that
wander. Each update subtracts outer products u·uᵀ, so P stays exactly symmetric, and no
intermediate is smaller than a variance, so SI units fit single precision.
"""

from array import array
from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..algebra.matrix import Matrix
    from ..algebra.vector import Vector

    Row = Sequence[float]
    Terms = Sequence[tuple[int, Matrix]]
    Sensitivity = Sequence[tuple[int, Vector]]
    Measurement = tuple[Sensitivity, float]

# Where each block starts.
ATTITUDE = 0
RATE = 3
DIPOLE = 6
TORQUE = 9
SUN_OFFSET = 12
DRAG_OFFSET = 15
GYRO_BIAS = 18
MAGNETOMETER_BIAS = 21
SIZE = 24

_MOVING = 6
_NOTHING = (0.0,) * SIZE


class Covariance:
    """`rows` is P but for the updates that are still owed, which `settle` takes off it.

    Rows are arrays of 32-bit floats, which take an eighth of the heap of lists.
    """

    def __init__(self) -> None:
        self.rows = [array("f", _NOTHING) for _ in range(SIZE)]
        self._owed: list[Row] = []  # the u of each
        self.correction: Row = _NOTHING  # the estimate of the errors, since it was last taken

    def add_variance(self, block: int, variance: float) -> None:
        for i in range(block, block + 3):
            self.rows[i][i] += variance

    def add_along(self, block: int, direction: "Vector") -> None:
        """Add an error whose 1σ is this vector."""
        for i, a in enumerate(direction):
            for j, b in enumerate(direction):
                self.rows[block + i][block + j] += a * b

    def block(self, block: int) -> "Matrix":
        i, j, k = block, block + 1, block + 2
        a, b, c = [(self._at(n, i), self._at(n, j), self._at(n, k)) for n in (i, j, k)]
        return (a, b, c)

    def trace(self, block: int) -> float:
        i, j, k = block, block + 1, block + 2
        return self._at(i, i) + self._at(j, j) + self._at(k, k)

    def is_sound(self) -> bool:
        """Return whether every variance was still a positive number, before the last updates."""
        return all(row[i] > 0.0 for i, row in enumerate(self.rows))

    def settle(self) -> None:
        """Take up to three updates off P. That is most of their cost, so it may wait a cycle."""
        if self._owed:
            us, vs, ws = (self._owed + [_NOTHING, _NOTHING])[:3]
            del self._owed[:3]
            rows, columns = self.rows, list(zip(us, vs, ws))
            for i, (a, b, c) in enumerate(columns):
                row = [p - (a * u + b * v + c * w) for p, (u, v, w) in zip(rows[i], columns)]
                rows[i] = array("f", row)

    def _at(self, i: int, j: int) -> float:
        value = self.rows[i][j]
        for u in self._owed:
            value -= u[i] * u[j]
        return value

    def propagate(self, rate_change: "Terms", turn_by_rate: "Matrix") -> None:
        """Replace P by Φ·P·Φᵀ.

        Over the step, the rate error grows by each (block, matrix) of `rate_change` applied to
        that block, and the attitude error by `turn_by_rate` applied to the mean rate error.
        """
        while self._owed:
            self.settle()
        rows = self.rows
        moved = _advance(rows, rate_change, turn_by_rate)
        corner = _advance(list(zip(*moved)), rate_change, turn_by_rate)
        for i, row in enumerate(moved):
            mean = [0.5 * (corner[i][j] + corner[j][i]) for j in range(_MOVING)]
            rows[i] = array("f", mean + list(row[_MOVING:]))
            for j in range(_MOVING, SIZE):
                rows[j][i] = row[j]

    def update(self, measurements: "Sequence[Measurement]", noise: float) -> float:
        """Take in measurements, one after another, each of variance `noise`.

        Each is its row of H, given block by block, and its residual. Return the largest surprise:
        an innovation squared, over its expected variance.
        """
        surprise = 0.0
        for terms, residual in measurements:
            ph: Row = _NOTHING
            for block, weights in terms:
                ph = _add_rows(ph, weights, self.rows, block)
            for spread in self._owed:
                seen = _project(terms, spread)
                ph = [x - seen * u for x, u in zip(ph, spread)]
            weight = 1.0 / sqrt(noise + max(_project(terms, ph), 0.0))
            spread = array("f", [weight * x for x in ph])  # P·Hᵀ/√S
            self._owed.append(spread)
            sigmas = weight * (residual - _project(terms, self.correction))
            self.correction = [x + sigmas * u for x, u in zip(self.correction, spread)]
            surprise = max(surprise, sigmas * sigmas)
        return surprise

    def take_correction(self) -> "list[Vector]":
        """Return the estimated errors block by block, and start again from none."""
        x, self.correction = self.correction, _NOTHING
        return [(x[i], x[i + 1], x[i + 2]) for i in range(0, SIZE, 3)]


def _project(terms: "Sensitivity", column: "Row") -> float:
    """Return H·column."""
    total = 0.0
    for block, (a, b, c) in terms:
        total += a * column[block] + b * column[block + 1] + c * column[block + 2]
    return total


def _add_rows(total: "Row", weights: "Vector", rows: "Sequence[Row]", block: int) -> "Row":
    """Return total plus the weighted rows of one block."""
    a, b, c = weights
    return [
        t + a * x + b * y + c * z
        for t, x, y, z in zip(total, rows[block], rows[block + 1], rows[block + 2])
    ]


def _advance(rows: "Sequence[Row]", rate_change: "Terms", turn_by_rate: "Matrix") -> "list[Row]":
    """Return the first six rows of Φ·rows."""
    rates = list(rows[RATE : RATE + 3])
    for block, change in rate_change:
        rates = [_add_rows(total, weights, rows, block) for total, weights in zip(rates, change)]
    means = [[0.5 * (x + y) for x, y in zip(new, old)] for new, old in zip(rates, rows[RATE:])]
    return [_add_rows(row, turn, means, 0) for row, turn in zip(rows, turn_by_rate)] + rates
