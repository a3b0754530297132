"""Three-by-three matrices as tuples of rows."""

from . import vector
from .vector import cross, dot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .vector import Vector

    Matrix = tuple[Vector, Vector, Vector]

IDENTITY = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def apply(m: "Matrix", v: "Vector") -> "Vector":
    """Return m·v."""
    (a, b, c), (d, e, f), (g, h, i) = m
    x, y, z = v
    return (a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z)


def apply_transposed(m: "Matrix", v: "Vector") -> "Vector":
    """Return mᵀ·v, which undoes a rotation."""
    (a, b, c), (d, e, f), (g, h, i) = m
    x, y, z = v
    return (a * x + d * y + g * z, b * x + e * y + h * z, c * x + f * y + i * z)


def transpose(m: "Matrix") -> "Matrix":
    (a, b, c), (d, e, f), (g, h, i) = m
    return ((a, d, g), (b, e, h), (c, f, i))


def multiply(a: "Matrix", b: "Matrix") -> "Matrix":
    return (apply_transposed(b, a[0]), apply_transposed(b, a[1]), apply_transposed(b, a[2]))


def scale(m: "Matrix", factor: float) -> "Matrix":
    return (vector.scale(m[0], factor), vector.scale(m[1], factor), vector.scale(m[2], factor))


def add_scaled(a: "Matrix", b: "Matrix", factor: float) -> "Matrix":
    """Return a + factor·b."""
    return (
        vector.add_scaled(a[0], b[0], factor),
        vector.add_scaled(a[1], b[1], factor),
        vector.add_scaled(a[2], b[2], factor),
    )


def skew(v: "Vector") -> "Matrix":
    """Return [v×], the matrix that takes w to v × w."""
    x, y, z = v
    return ((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0))


def diagonal(m: "Matrix") -> "Vector":
    return (m[0][0], m[1][1], m[2][2])


def inverse(m: "Matrix") -> "Matrix":
    a, b, c = m
    cofactors = (cross(b, c), cross(c, a), cross(a, b))
    return scale(transpose(cofactors), 1.0 / dot(a, cofactors[0]))
