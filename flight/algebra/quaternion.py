"""Hamilton quaternions, scalar first. `q_a_to_b` turns vectors in frame a into frame b."""

from math import cos, sin, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .matrix import Matrix
    from .vector import Vector

    Quaternion = tuple[float, float, float, float]

IDENTITY = (1.0, 0.0, 0.0, 0.0)


def multiply(p: "Quaternion", q: "Quaternion") -> "Quaternion":
    pw, px, py, pz = p
    qw, qx, qy, qz = q
    return (
        pw * qw - px * qx - py * qy - pz * qz,
        pw * qx + px * qw + py * qz - pz * qy,
        pw * qy - px * qz + py * qw + pz * qx,
        pw * qz + px * qy - py * qx + pz * qw,
    )


def conjugate(q: "Quaternion") -> "Quaternion":
    return (q[0], -q[1], -q[2], -q[3])


def normalise(q: "Quaternion") -> "Quaternion":
    w, x, y, z = q
    factor = 1.0 / sqrt(w * w + x * x + y * y + z * z)
    return (w * factor, x * factor, y * factor, z * factor)


def from_rotation(rotation_rad: "Vector") -> "Quaternion":
    """Return the turn about a vector by its length."""
    x, y, z = rotation_rad
    angle_rad = sqrt(x * x + y * y + z * z)
    factor = sin(0.5 * angle_rad) / angle_rad if angle_rad > 0.0 else 0.5
    return (cos(0.5 * angle_rad), x * factor, y * factor, z * factor)


def small_angle(q: "Quaternion") -> "Vector":
    """Return 2·sign(w)·vec: near the rotation vector when small, and always the short way round."""
    w, x, y, z = q
    factor = 2.0 if w >= 0.0 else -2.0
    return (x * factor, y * factor, z * factor)


def to_matrix(q: "Quaternion") -> "Matrix":
    w, x, y, z = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - w * z), 2.0 * (x * z + w * y)),
        (2.0 * (x * y + w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - w * x)),
        (2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


def from_matrix(m: "Matrix") -> "Quaternion":
    (a, b, c), (d, e, f), (g, h, i) = m
    # Each row is the quaternion times one of its own components; the largest is best conditioned.
    rows = (
        (1.0 + a + e + i, h - f, c - g, d - b),
        (h - f, 1.0 + a - e - i, b + d, c + g),
        (c - g, b + d, 1.0 - a + e - i, f + h),
        (d - b, c + g, f + h, 1.0 - a - e + i),
    )
    return normalise(rows[max(range(4), key=lambda k: rows[k][k])])
