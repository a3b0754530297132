"""The flight's idea of its own rigid body, shared by the filter and the pointing laws."""

from .. import matrix
from ..matrix import apply, multiply, skew
from ..vector import cross

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..matrix import Matrix
    from ..vector import Vector


class Body:
    """An inertia, and the size of the torque from drag and sunlight that no model here has."""

    def __init__(self, inertia_kg_m2: "Matrix", surface_torque_nm: float) -> None:
        self.inertia_kg_m2 = inertia_kg_m2
        self.inverse_inertia = matrix.inverse(inertia_kg_m2)
        self.mean_inertia_kg_m2 = matrix.mean_diagonal(inertia_kg_m2)
        self.surface_torque_nm = surface_torque_nm

    def in_frame(self, body_to_frame: "Matrix") -> "Body":
        turned = multiply(body_to_frame, self.inertia_kg_m2)
        return Body(multiply(turned, matrix.transpose(body_to_frame)), self.surface_torque_nm)

    def couple(self, a: "Vector") -> "Vector":
        """Return a × Ja: the shape of both the gyroscopic and the gravity-gradient torque."""
        return cross(a, apply(self.inertia_kg_m2, a))

    def couple_slope(self, a: "Vector") -> "Matrix":
        """Return the derivative of `couple` with respect to a."""
        inertia = self.inertia_kg_m2
        return matrix.add_scaled(multiply(skew(a), inertia), skew(apply(inertia, a)), -1.0)
