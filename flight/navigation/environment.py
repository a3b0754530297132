"""A point on the orbit, and the environment there: frames, field, Sun and air."""

from ..algebra import quaternion
from ..algebra.matrix import apply_transposed, transpose
from ..algebra.vector import add, cross, norm, scale, subtract, unit
from . import earth
from .air import air_flow
from .orbit import MU_M3_S2, propagate
from .sun import in_eclipse, sun_inertial

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.quaternion import Quaternion
    from ..algebra.vector import Vector

STEP_S = 10  # from one point to the next


class OrbitPoint:
    def __init__(self, j2000_s: int, position_m: "Vector", velocity_m_s: "Vector") -> None:
        self.j2000_s = j2000_s
        self.position_inertial_m = position_m
        self.velocity_inertial_m_s = velocity_m_s
        self.earth_to_inertial = earth.earth_to_inertial(j2000_s)
        self.position_earth_m = apply_transposed(self.earth_to_inertial, position_m)
        self.field_inertial_t: Vector | None = None  # costly, so only worked out on demand

    def is_in_space(self) -> bool:
        return norm(self.position_inertial_m) > earth.RADIUS_M

    def after_step(self, step_s: int = STEP_S) -> "OrbitPoint":
        pole = earth.pole_inertial(self.j2000_s)
        state = propagate(self.position_inertial_m, self.velocity_inertial_m_s, pole, step_s)
        return OrbitPoint(self.j2000_s + step_s, *state)


class Environment:
    """What attitude work needs to know this second.

    The orbit frame (LVLH) has z to nadir, y against the orbit normal and x along the track.
    """

    def __init__(self, point: OrbitPoint, field_t: "Vector", next_field_t: "Vector") -> None:
        position_m = point.position_inertial_m
        momentum_m2_s = cross(position_m, point.velocity_inertial_m_s)
        radius_m = norm(position_m)
        nadir = scale(position_m, -1.0 / radius_m)
        side = scale(unit(momentum_m2_s), -1.0)
        ahead = cross(side, nadir)
        self.point = point
        self.orbit_rate_rad_s = norm(momentum_m2_s) / (radius_m * radius_m)
        self.spin_inertial_rad_s = scale(side, -self.orbit_rate_rad_s)  # of the orbit frame
        self.gradient_s2 = 3.0 * MU_M3_S2 / radius_m**3
        self.sun_inertial = sun_inertial(point.j2000_s)
        self.sunlit = not in_eclipse(position_m, self.sun_inertial)
        self.air_inertial, self.air_density = air_flow(
            position_m,
            point.velocity_inertial_m_s,
            earth.pole_inertial(point.j2000_s),
            self.sun_inertial,
        )
        self.field_rate_inertial_t_s = scale(subtract(next_field_t, field_t), 1.0 / STEP_S)
        self.field_inertial_t = field_t
        self.nadir_inertial = nadir
        self.q_orbit_to_inertial: Quaternion = quaternion.from_matrix(
            transpose((ahead, side, nadir))
        )
        self._nadir_rate_s = scale(ahead, -self.orbit_rate_rad_s)
        self._q_one_second = quaternion.from_rotation((0.0, -self.orbit_rate_rad_s, 0.0))
        self.j2000_s = point.j2000_s

    def advance(self) -> None:
        """Move one second on."""
        self.j2000_s += 1
        self.field_inertial_t = add(self.field_inertial_t, self.field_rate_inertial_t_s)
        self.nadir_inertial = add(self.nadir_inertial, self._nadir_rate_s)
        self.q_orbit_to_inertial = quaternion.multiply(self.q_orbit_to_inertial, self._q_one_second)
