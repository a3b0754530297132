"""Time-varying LQR that looks ahead along the orbit.

Coils cannot turn the body about the field, but the field's direction is known long in advance.
So the law plans: it leans into the torque that is coming before the axis goes out of reach.
A plan sweeps backwards from its horizon, a step in most cycles, while the previous plan flies.

Everything is in orbit axes, linearised about the target, on an orbit taken as circular. The
state is the angle and the rate times `STEP_S`; the input is the dipole over `unit_am2`. In those
units the numbers stay near one for any satellite.
"""

from array import array
from math import cos, radians, sin

from ..algebra import matrix
from ..algebra.matrix import apply, apply_transposed, multiply, skew
from ..algebra.quaternion import to_matrix
from ..algebra.vector import add, add_scaled, cross, dot, norm, scale
from ..navigation.air import air_flow
from ..navigation.earth import RATE_RAD_S
from ..navigation.igrf import FieldModel
from ..navigation.sun import in_eclipse
from .riccati import Riccati, discretise, inner, transposed
from .targets import PointingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.matrix import Matrix
    from ..algebra.vector import Vector
    from ..navigation.environment import Environment
    from .dynamics import Body
    from .ekf import Ekf
    from .riccati import Rows
    from .targets import Goal

STEP_S = 60
HORIZON_STEPS = 75
REPLAN_S = 600
FIELD_DEGREE = 4  # within about 2 % of the field, at an eighth of the cost

RATE_WEIGHT = 1.0
TERMINAL_WEIGHT = 20.0
# The dipole that costs as much as one radian of error, for each kg m² of inertia.
UNIT_AM2_PER_KG_M2 = 2.0
# An error is fed back as no more than this, times the body's least moment over its greatest. The
# linear model fails early for a slender body, so that must slew slowly.
ROUND_BODY_ANGLE_RAD = 2.0
LEAST_ANGLE_RAD = 0.5

FAR_RAD = 0.4  # beyond this a plan is weighted for capture
# Roll gives way to the ram axis only while the total error has room under the mission's 6°.
ROOMY_RAD, CRAMPED_RAD = radians(5.0), radians(6.5)
FORGETTING_RAD_S = radians(0.6) / 3600  # of the recent peak error

_KEPT_STEPS = (REPLAN_S + 2 * HORIZON_STEPS) // STEP_S + 1  # until the next plan is ready
_NADIR = (0.0, 0.0, 1.0)


class Gains:
    """What is kept of a plan. Each step is the three rows of its gain, then its offset."""

    def __init__(
        self, start_s: int, turn_per_momentum: "Matrix", largest_angle_rad: float, unit_am2: float
    ) -> None:
        self.start_s = start_s
        self._turn_per_momentum = turn_per_momentum
        self._largest_angle_rad = largest_angle_rad
        self._unit_am2 = unit_am2
        self.steps: list[array[float]] = []

    def dipole_orbit_am2(self, error: "PointingError", j2000_s: int) -> "Vector | None":
        step = (j2000_s - self.start_s) // STEP_S
        if not 0 <= step < len(self.steps):
            return None
        angle_rad = error.angle_rad
        if (size_rad := norm(angle_rad)) > self._largest_angle_rad:
            angle_rad = scale(angle_rad, self._largest_angle_rad / size_rad)
        # Far from the target the inertia lies differently, but torque still changes momentum as
        # planned. So the rate fed back is that which this momentum would give on target.
        turn_rad = apply(
            self._turn_per_momentum, apply(error.body_to_orbit, error.momentum_body_nms)
        )
        numbers = list(self.steps[step])
        gain = (numbers[:6], numbers[6:12], numbers[12:18])
        x, y, z = inner([angle_rad + turn_rad], gain)[0]
        return scale((x + numbers[18], y + numbers[19], z + numbers[20]), -self._unit_am2)


class Plan:
    """Works out `gains`; `sweep` must be called until `ready`."""

    def __init__(
        self,
        ekf: "Ekf",
        environment: "Environment",
        body: "Body",
        target: "Goal",
        model: FieldModel,
        peak_rad: float,
    ) -> None:
        self.ready = False
        self._model = model
        self._orbit_rate_rad_s = environment.orbit_rate_rad_s
        self._radius_m = norm(environment.point.position_inertial_m)
        orbit_to_inertial = to_matrix(environment.q_orbit_to_inertial)
        self._orbit_to_earth = multiply(
            matrix.transpose(environment.point.earth_to_inertial), orbit_to_inertial
        )
        self._sun_orbit = apply_transposed(orbit_to_inertial, environment.sun_inertial)
        self._sun_offset_nm = ekf.sun_offset_nm
        self._drag_offset_nm = ekf.drag_offset_nm
        self._shape = body.shape
        self._target = target
        self._unit_am2 = UNIT_AM2_PER_KG_M2 * body.mean_inertia_kg_m2

        roundness = min(body.moments_kg_m2) / max(body.moments_kg_m2)
        largest_angle_rad = max(ROUND_BODY_ANGLE_RAD * roundness, LEAST_ANGLE_RAD)

        turned = body.in_frame(target.body_to_orbit)
        spin_rad_s = (0.0, -environment.orbit_rate_rad_s, 0.0)
        transition, integral = discretise(_jacobian(turned, spin_rad_s, environment.gradient_s2))
        turn_per_momentum = matrix.scale(turned.inverse_inertia, STEP_S)
        self.gains = Gains(
            environment.j2000_s, turn_per_momentum, largest_angle_rad, self._unit_am2
        )
        # What a torque held for one step does to each of the six states.
        per_torque = matrix.scale(turned.inverse_inertia, STEP_S * STEP_S)
        self._response = [apply(per_torque, (row[3], row[4], row[5])) for row in integral]
        steady_nm = add_scaled(
            scale(turned.gyroscopic_torque(_NADIR), environment.gradient_s2),
            turned.gyroscopic_torque(spin_rad_s),
            -1.0,
        )
        self._steady_nm = add(steady_nm, apply(target.body_to_orbit, ekf.slow_torque_nm))
        weights = _angle_weights(
            turned, target, PointingError(ekf, environment, body, target), peak_rad
        )
        self._riccati = Riccati(transition, weights + (RATE_WEIGHT,) * 3, TERMINAL_WEIGHT)
        self._step = HORIZON_STEPS

    def sweep(self) -> None:
        self._step -= 1
        ahead_s = (self._step + 0.5) * STEP_S
        c, s = cos(self._orbit_rate_rad_s * ahead_s), sin(self._orbit_rate_rad_s * ahead_s)
        travelled = ((c, 0.0, -s), (0.0, 1.0, 0.0), (s, 0.0, c))  # from the orbit frame then to now
        c, s = cos(RATE_RAD_S * ahead_s), sin(RATE_RAD_S * ahead_s)
        earth_turned = ((c, s, 0.0), (-s, c, 0.0), (0.0, 0.0, 1.0))
        orbit_to_earth = multiply(earth_turned, multiply(self._orbit_to_earth, travelled))
        x, y, z = scale(self._field_orbit_t(orbit_to_earth), self._unit_am2)
        # A dipole m makes the torque m × B, so each row of the input matrix is B × response.
        rows = [(y * w - z * v, z * u - x * w, x * v - y * u) for u, v, w in self._response]
        torque_nm = self._torque_orbit_nm(
            apply_transposed(travelled, self._sun_orbit), orbit_to_earth[2]
        )
        push = [dot(row, torque_nm) for row in self._response]
        gain, offset = self._riccati.step_back(transposed(rows), push)
        if self._step < _KEPT_STEPS:
            self.gains.steps.insert(0, array("f", [x for row in gain for x in row] + list(offset)))
        self.ready = self._step == 0

    def _torque_orbit_nm(self, sun: "Vector", pole: "Vector") -> "Vector":
        """Return the torque that the body would feel on target, given directions in orbit axes."""
        position_m, to_body = (0.0, 0.0, -self._radius_m), self._target.orbit_to_body
        velocity_m_s = (self._orbit_rate_rad_s * self._radius_m, 0.0, 0.0)
        air, density = air_flow(position_m, velocity_m_s, pole, sun)
        torque_nm = cross(self._drag_offset_nm, self._shape.push(apply(to_body, air), density))
        if not in_eclipse(position_m, sun):
            sunlight_nm = cross(self._sun_offset_nm, self._shape.push(apply(to_body, sun)))
            torque_nm = add(torque_nm, sunlight_nm)
        return add(self._steady_nm, apply_transposed(to_body, torque_nm))

    def _field_orbit_t(self, orbit_to_earth: "Matrix") -> "Vector":
        position_earth_m = apply(orbit_to_earth, (0.0, 0.0, -self._radius_m))
        return apply_transposed(orbit_to_earth, self._model.field_earth_t(position_earth_m))


def _angle_weights(body: "Body", target: "Goal", error: PointingError, peak_rad: float) -> "Vector":
    """Return what roll, pitch and yaw cost, for a body given in orbit axes."""
    if norm(error.angle_rad) > FAR_RAD:
        # Gravity can trap the heavy axes half a turn away, so they come first.
        return scale(body.moments_kg_m2, 1.0 / max(body.moments_kg_m2))
    roll, pitch, yaw = target.angle_weights
    cramped = max(peak_rad - ROOMY_RAD, 0.0) / (CRAMPED_RAD - ROOMY_RAD)
    return (roll + (1.0 - roll) * cramped, pitch, yaw)


def _jacobian(body: "Body", spin_rad_s: "Vector", gradient_s2: float) -> "Rows":
    """Return F, with ẋ = F·x in units of a step: gravity gradient and the orbit's own spin."""
    gyroscopic = body.gyroscopic_jacobian(spin_rad_s)
    stiffness = matrix.add_scaled(
        matrix.scale(multiply(body.gyroscopic_jacobian(_NADIR), skew(_NADIR)), gradient_s2),
        multiply(gyroscopic, skew(spin_rad_s)),
        -1.0,
    )
    damping = matrix.add_scaled(multiply(body.inverse_inertia, gyroscopic), skew(spin_rad_s), 1.0)
    by_angle = matrix.scale(multiply(body.inverse_inertia, stiffness), STEP_S * STEP_S)
    by_rate = matrix.scale(damping, -STEP_S)
    kinematics = [(0.0, 0.0, 0.0) + row for row in matrix.IDENTITY]
    return kinematics + [a + b for a, b in zip(by_angle, by_rate)]


class Lqr:
    """Flies one plan while it makes the next."""

    def __init__(self) -> None:
        self._model: FieldModel | None = None
        self._planned_for: tuple[Ekf, Body, Goal] | None = None
        self._flying: Gains | None = None
        self._next: Plan | None = None
        self._peak_rad = 0.0

    def plan(self, ekf: "Ekf", environment: "Environment", body: "Body", target: "Goal") -> None:
        """Do this cycle's share of the planning."""
        if self._planned_for != (ekf, body, target) or self._model is None:
            self._planned_for = (ekf, body, target)
            self._flying = self._next = None
            self._model = FieldModel(environment.j2000_s, FIELD_DEGREE)
        if ekf.was_busy or environment.j2000_s == environment.point.j2000_s:
            return  # the filter or the field model has had this cycle's time
        if self._next is not None:
            try:
                self._next.sweep()
            except ZeroDivisionError:  # wild parameters or estimates; the next plan may fare better
                self._next = None
                return
            if self._next.ready:
                self._flying, self._next = self._next.gains, None
        elif self._flying is None or not 0 <= environment.j2000_s - self._flying.start_s < REPLAN_S:
            self._next = Plan(ekf, environment, body, target, self._model, self._peak_rad)

    def dipole_orbit_am2(self, error: "PointingError", j2000_s: int) -> "Vector | None":
        """Return the dipole, or None while no plan covers this second."""
        self._peak_rad = min(
            max(self._peak_rad - FORGETTING_RAD_S, norm(error.angle_rad)), CRAMPED_RAD
        )
        return None if self._flying is None else self._flying.dipole_orbit_am2(error, j2000_s)
