"""The discrete Riccati recursion for six states, three inputs and a known push.

The plant is x' = A·x + B·u + c and each step costs xᵀQx + uᵀu. Going back one step from the
cost-to-go xᵀPx + 2pᵀx gives the best input u = −K·x − k.
"""

from ..algebra.matrix import apply, inverse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..algebra.vector import Vector

    Rows = Sequence[Sequence[float]]

_SERIES_TERMS = 5


def inner(rows: "Rows", others: "Rows") -> "list[list[float]]":
    """Return rows·othersᵀ for rows of six."""
    return [
        [a * u + b * v + c * w + d * x + e * y + f * z for u, v, w, x, y, z in others]
        for a, b, c, d, e, f in rows
    ]


def transposed(rows: "Rows") -> "Rows":
    return list(zip(*rows))


def discretise(jacobian: "Rows") -> "tuple[Rows, Rows]":
    """Return exp(F) and its integral over one step, for a 6 × 6 F in units of that step."""
    term: Rows = [[float(i == j) for j in range(6)] for i in range(6)]
    transition = integral = term
    columns = transposed(jacobian)
    for n in range(1, _SERIES_TERMS):
        term = [[x / n for x in row] for row in inner(term, columns)]
        transition = [[x + y for x, y in zip(a, b)] for a, b in zip(transition, term)]
        integral = [[x + y / (n + 1) for x, y in zip(a, b)] for a, b in zip(integral, term)]
    return transition, integral


class Riccati:
    def __init__(self, transition: "Rows", weights: "Sequence[float]", terminal: float) -> None:
        self._a_columns = transposed(transition)
        self._weights = weights
        self._p: Rows = [[terminal * weights[i] * (i == j) for j in range(6)] for i in range(6)]
        self._linear: Sequence[float] = [0.0] * 6

    def step_back(self, b_columns: "Rows", push: "Sequence[float]") -> "tuple[Rows, Vector]":
        """Move the cost-to-go one step earlier, and return that step's K and k."""
        a_columns, p = self._a_columns, self._p
        pb_columns = inner(b_columns, p)
        (a, b, c), (_, d, e), (_, _, f) = inner(pb_columns, b_columns)
        s_inverse = inverse(((a + 1.0, b, c), (b, d + 1.0, e), (c, e, f + 1.0)))
        coupling = [(x, y, z) for x, y, z in inner(a_columns, pb_columns)]  # AᵀPB
        gain_columns = [apply(s_inverse, row) for row in coupling]

        gradient = [[x + y for x, y in zip(inner([push], p)[0], self._linear)]]  # Pc + p
        x, y, z = inner(gradient, b_columns)[0]
        offset = apply(s_inverse, (x, y, z))
        x, y, z = offset
        self._linear = [
            kept - (u * x + v * y + w * z)
            for kept, (u, v, w) in zip(inner(gradient, a_columns)[0], coupling)
        ]

        # Only the lower triangle is worked out, so rounding cannot make P lopsided.
        pa_columns = inner(a_columns, p)
        lower = [
            [
                kept - (u * x + v * y + w * z)
                for kept, (x, y, z) in zip(
                    inner([pa_columns[i]], a_columns[: i + 1])[0], gain_columns
                )
            ]
            for i, (u, v, w) in enumerate(coupling)
        ]
        for i, weight in enumerate(self._weights):
            lower[i][i] += weight
        self._p = [row + [below[i] for below in lower[i + 1 :]] for i, row in enumerate(lower)]
        return transposed(gain_columns), offset
