"""The on-board model of the rigid body, shared by the filter and the pointing laws."""

from ..algebra import matrix
from ..algebra.matrix import apply, multiply, skew
from ..algebra.vector import cross, dot, scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.matrix import Matrix
    from ..algebra.vector import Vector


class Shape:
    """What the design says of the outside: face areas, and how large its torques may be."""

    def __init__(self, areas_m2: "Vector", drag_nm: float, sunlight_nm: float) -> None:
        self.drag_nm = drag_nm
        self.sunlight_nm = sunlight_nm
        self._shares = scale(areas_m2, 2.0 / (areas_m2[0] + areas_m2[1] + areas_m2[2]))

    def push(self, source_body: "Vector", strength: float = 1.0) -> "Vector":
        """Return the force of light or air from this side, as a multiple of its overall mean."""
        x, y, z = source_body
        return scale(source_body, -strength * dot(self._shares, (abs(x), abs(y), abs(z))))


class Body:
    def __init__(self, inertia_kg_m2: "Matrix", inertia_error: float, shape: Shape) -> None:
        self.inertia_kg_m2 = inertia_kg_m2
        self.inverse_inertia = matrix.inverse(inertia_kg_m2)
        self.moments_kg_m2 = matrix.diagonal(inertia_kg_m2)
        self.mean_inertia_kg_m2 = dot(self.moments_kg_m2, (1.0, 1.0, 1.0)) / 3.0
        self.inertia_error = inertia_error  # 1σ, as a share
        self.shape = shape

    def in_frame(self, body_to_frame: "Matrix") -> "Body":
        """Return this body with its inertia in other axes."""
        turned = multiply(body_to_frame, self.inertia_kg_m2)
        return Body(
            multiply(turned, matrix.transpose(body_to_frame)), self.inertia_error, self.shape
        )

    def gyroscopic_torque(self, a: "Vector") -> "Vector":
        """Return a × Ja. With nadir for a, it is the shape of the gravity-gradient torque."""
        return cross(a, apply(self.inertia_kg_m2, a))

    def gyroscopic_jacobian(self, a: "Vector") -> "Matrix":
        """Return the derivative of `gyroscopic_torque` with respect to a."""
        inertia = self.inertia_kg_m2
        return matrix.add_scaled(multiply(skew(a), inertia), skew(apply(inertia, a)), -1.0)
