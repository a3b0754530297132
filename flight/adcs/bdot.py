"""Detumbling: drive the coils against the change of the field in the body. No gyro is needed."""

from ..algebra.vector import dot, scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.vector import Vector

# The share of the spin across the field that is removed each second. The field turns at about
# 0.002 rad/s; a gain far above that pins the spin axis to the field, where coils cannot reach it.
DAMPING_PER_S = 0.004


def bdot_am2(coming_change_t: "Vector", field_t: "Vector", inertia_kg_m2: float) -> "Vector":
    """Oppose the change expected during the coming pulse, in proportion to it."""
    return scale(coming_change_t, -DAMPING_PER_S * inertia_kg_m2 / dot(field_t, field_t))


def sign_bdot_am2(change_t: "Vector", limit_am2: float) -> "Vector":
    """The IDEA report's law: full drive against the last change, axis by axis."""
    x, y, z = [-limit_am2 if part > 0.0 else limit_am2 if part < 0.0 else 0.0 for part in change_t]
    return (x, y, z)
