"""Three-vectors as tuples."""

from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    Vector = tuple[float, float, float]

ZERO = (0.0, 0.0, 0.0)


def add(a: "Vector", b: "Vector") -> "Vector":
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def subtract(a: "Vector", b: "Vector") -> "Vector":
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def scale(a: "Vector", factor: float) -> "Vector":
    return (a[0] * factor, a[1] * factor, a[2] * factor)


def add_scaled(a: "Vector", b: "Vector", factor: float) -> "Vector":
    """Return a + factor·b."""
    return (a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2])


def blend(a: "Vector", b: "Vector", share: float) -> "Vector":
    """Return a, moved this share of the way to b."""
    x, y, z = a
    return (x + share * (b[0] - x), y + share * (b[1] - y), z + share * (b[2] - z))


def dot(a: "Vector", b: "Vector") -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: "Vector", b: "Vector") -> "Vector":
    ax, ay, az = a
    bx, by, bz = b
    return (ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx)


def norm(a: "Vector") -> float:
    x, y, z = a
    return sqrt(x * x + y * y + z * z)


def largest(a: "Vector") -> float:
    """Return the size of the largest component."""
    x, y, z = a
    return max(x, y, z, -x, -y, -z)


def unit(a: "Vector") -> "Vector":
    """Return the direction of a vector that is not zero."""
    return scale(a, 1.0 / norm(a))


def perpendicular(a: "Vector") -> "Vector":
    """Return some unit vector at a right angle to a vector that is not zero."""
    x, y, z = a
    return unit((-y, x, 0.0) if abs(x) > abs(z) else (0.0, -z, y))
