"""The attitude to hold, against the orbit frame, and the error from it."""

from ..algebra import quaternion
from ..algebra.matrix import apply, transpose
from ..algebra.vector import add_scaled

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..api import Target
    from ..navigation.environment import Environment
    from .dynamics import Body
    from .ekf import Ekf


class Goal:
    """A `Target`, in the forms that the laws use."""

    def __init__(self, target: "Target") -> None:
        self.name, self.number = target.name, target.number
        self.angle_weights = target.weights
        self.orbit_to_body = target.axes
        self.body_to_orbit = transpose(self.orbit_to_body)
        self.q_orbit_to_body = quaternion.from_matrix(self.orbit_to_body)


class PointingError:
    """How far the estimated attitude and rate are from a target, in orbit axes."""

    def __init__(self, ekf: "Ekf", environment: "Environment", body: "Body", target: Goal) -> None:
        q_inertial_to_orbit = quaternion.conjugate(environment.q_orbit_to_inertial)
        q_body_to_orbit = quaternion.multiply(q_inertial_to_orbit, ekf.q_body_to_inertial)
        self.body_to_orbit = quaternion.to_matrix(q_body_to_orbit)
        self.angle_rad = quaternion.small_angle(
            quaternion.multiply(q_body_to_orbit, target.q_orbit_to_body)
        )
        # The orbit frame turns about its own −y, which is the matrix's middle row in body axes.
        rate_body_rad_s = add_scaled(
            ekf.rate_body_rad_s, self.body_to_orbit[1], environment.orbit_rate_rad_s
        )
        self.rate_rad_s = apply(self.body_to_orbit, rate_body_rad_s)
        self.momentum_body_nms = apply(body.inertia_kg_m2, rate_body_rad_s)
