"""The attitudes to hold, against the orbit frame: x along the track, z to nadir."""

from math import sqrt

from .. import quaternion
from ..matrix import apply, transpose
from ..vector import add_scaled

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..matrix import Matrix
    from ..navigation import Surroundings
    from .dynamics import Body
    from .ekf import Ekf

_HALF = sqrt(0.5)

# Where the body's +X, +Y and +Z should lie.
BODY_AXES_IN_ORBIT: "dict[str, Matrix]" = {
    "one-face": ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)),
    "two-face": ((_HALF, -_HALF, 0.0), (_HALF, _HALF, 0.0), (0.0, 0.0, 1.0)),
    "deorbit": ((1.0, 0.0, 0.0), (0.0, 0.0, -1.0), (0.0, 1.0, 0.0)),
}

# What an error in roll, pitch and yaw costs. Roll leaves the dust sensors in the flow, and yaw
# leaves the sail at nadir, so each of those may give way to the two that matter.
ANGLE_WEIGHTS = {
    "one-face": (0.3, 1.0, 1.0),
    "two-face": (0.5, 1.0, 1.0),
    "deorbit": (1.0, 1.0, 0.1),
}


class Target:
    def __init__(self, name: str) -> None:
        self.name = name
        self.angle_weights = ANGLE_WEIGHTS[name]
        self.orbit_to_body = BODY_AXES_IN_ORBIT[name]
        self.body_to_orbit = transpose(self.orbit_to_body)
        self.q_orbit_to_body = quaternion.from_matrix(self.orbit_to_body)


class PointingError:
    """How far the estimated attitude and rate are from a target, in orbit axes."""

    def __init__(self, ekf: "Ekf", here: "Surroundings", body: "Body", target: Target) -> None:
        q_inertial_to_orbit = quaternion.conjugate(here.q_orbit_to_inertial)
        q_body_to_orbit = quaternion.multiply(q_inertial_to_orbit, ekf.q_body_to_inertial)
        self.body_to_orbit = quaternion.to_matrix(q_body_to_orbit)
        self.angle_rad = quaternion.small_angle(
            quaternion.multiply(q_body_to_orbit, target.q_orbit_to_body)
        )
        # The orbit frame turns about its own −y, which is the matrix's middle row in body axes.
        rate_body_rad_s = add_scaled(
            ekf.rate_body_rad_s, self.body_to_orbit[1], here.orbit_rate_rad_s
        )
        self.rate_rad_s = apply(self.body_to_orbit, rate_body_rad_s)
        self.momentum_body_nms = apply(body.inertia_kg_m2, rate_body_rad_s)
