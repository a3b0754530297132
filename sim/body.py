"""The rigid body, under its coils, residual dipole, gravity gradient, drag and sunlight.

A mission's devices may add a torque and store momentum.

The outside is a set of flat plates that do not shade each other. The state is a Hamilton
quaternion from body to inertial axes, scalar first, then the inertial rate in body axes.
"""

import math

import numpy as np

from .arrays import Floats, Triple, compiled
from .environment.constants import EARTH_MU_M3_S2
from .ephemeris import Ephemeris
from .scenario.hardware import is_possible_inertia
from .scenario.schema import Scenario
from .streams import stream

# Runge-Kutta's error goes as the fourth power of the turn in a step. At this turn, a spin of
# 52°/s drifts by about 0.001° in an orbit.
STEP_TURN_RAD = 0.06

# Columns of the environment, a row a second.
_FIELD, _ZENITH, _GRADIENT, _FLOW, _SUN, _SUNLIGHT = 0, 3, 6, 7, 10, 13
# Rows of the body's properties; each plate is then its area vector and its centre.
_INERTIA, _INVERSE, _RESIDUAL, _SURFACE, _PLATES = 0, 3, 6, 7, 12
# Between those, the devices in this second: their torque, their momentum at its start and the
# change in that, and the rate in rad/s by which they may shorten the step.
_TORQUE, _STORED, _STORING, _EXTRA_RATE = range(8, _PLATES)
_FASTEST_RAD_S = 1000.0  # of that rate; more is a mistake of units, and would take hours to fly
# Rows of what the sensors see, in body axes.
SEEN_FIELD, SEEN_SUN, SEEN_RATE = 0, 1, 2

# The integrator works on tuples, which stay in registers and need no reference counts.
_State = tuple[float, Triple, Triple]  # the quaternion's scalar, its vector, and the rate
_Around = tuple[Triple, Triple, Triple, Triple, Triple]  # field, zenith, flow, Sun, and two sizes


class Body:
    def __init__(self, scenario: Scenario, state: Floats) -> None:
        craft = scenario.spacecraft
        self._switches = scenario.environment
        self._drag_coefficient = craft.drag_coefficient
        self.state = state.copy()
        self.speed_rad_s = float(np.linalg.norm(state[4:]))
        self.seen = np.zeros((3, 3))
        self._properties = np.zeros((_PLATES, 3))
        self._stored_nms = np.zeros(3)
        self._take_shape(scenario)

    def change_shape(self, scenario: Scenario) -> None:
        """Become another scenario's body in an instant, keeping the angular momentum."""
        momentum_nms = self.inertia_kg_m2 @ self.state[4:]
        self._take_shape(scenario)
        self.state[4:] = np.linalg.solve(self.inertia_kg_m2, momentum_nms)

    def set_devices(self, torque_nm: Floats, stored_nms: Floats, at_start: bool = False) -> bool:
        """Set the devices' torque in each coming second, and their momentum at the next one's end.

        The momentum changes evenly through that second. Return whether the devices do anything
        in it; if so, call this again for the next.
        """
        before_nms = stored_nms if at_start else self._stored_nms
        storing_nm = stored_nms - before_nms
        sizes = math.hypot(*torque_nm) + math.hypot(*before_nms) + 2.0 * math.hypot(*storing_nm)
        rate_rad_s = sizes / self._least_moment_kg_m2
        if rate_rad_s > _FASTEST_RAD_S:
            raise ValueError(
                f"its torque or momentum would turn the body at {rate_rad_s:.3g} rad/s"
            )
        rows = torque_nm - storing_nm, before_nms, storing_nm, (rate_rad_s, 0.0, 0.0)
        self._properties[_TORQUE:_PLATES], self._stored_nms = rows, stored_nms
        return rate_rad_s > 0.0

    def kick(self, rate_body_rad_s: Floats) -> None:
        self.state[4:] += rate_body_rad_s
        self.seen[SEEN_RATE] = self.state[4:]
        self.speed_rad_s = float(np.linalg.norm(self.state[4:]))

    def _take_shape(self, scenario: Scenario) -> None:
        craft = scenario.spacecraft
        self.inertia_kg_m2 = true_inertia_kg_m2(scenario)
        self._least_moment_kg_m2 = float(np.linalg.eigvalsh(self.inertia_kg_m2)[0])
        self._properties = np.vstack(
            [
                self.inertia_kg_m2,
                np.linalg.inv(self.inertia_kg_m2),
                craft.residual_dipole_am2,
                (craft.specular_reflection, craft.diffuse_reflection, 0.0),
                self._properties[_TORQUE:_PLATES],
                plates(scenario).reshape(-1, 3),
            ]
        )

    def enter(self, block: Ephemeris) -> None:
        """Begin a block at its first row. `history` then fills with the state at each row."""
        switches = self._switches
        radius_m = np.linalg.norm(block.position_inertial_m, axis=1)
        airspeed_m_s = np.linalg.norm(block.airspeed_inertial_m_s, axis=1)
        drag = 0.5 * self._drag_coefficient * block.density_kg_m3 * airspeed_m_s * switches.drag
        self._environment = np.column_stack(
            [
                block.field_inertial_t,
                block.position_inertial_m / radius_m[:, None],
                3.0 * EARTH_MU_M3_S2 / radius_m**3 * switches.gravity_gradient,
                block.airspeed_inertial_m_s * drag[:, None],
                block.sun_inertial,
                block.sunlight_pa * switches.sunlight,
            ]
        )
        self.history = np.empty((len(block), 7))
        self.history[0] = self.state
        self.state = self.history[0]
        _look(self.history, 0, self._environment, self.seen)

    def advance(self, row: int, dipole_am2: Triple, pulse_s: float) -> None:
        """Move from this row to the next, with the coils on for the first `pulse_s`."""
        x, y, z = dipole_am2  # numba takes numbers faster than a tuple
        self.speed_rad_s = _advance(
            self.history, row, self._environment, self._properties, x, y, z, pulse_s, self.seen
        )
        self.state = self.history[row + 1]

    def to_body(self, inertial: Floats) -> Triple:
        return in_body(self.state, inertial)

    def disturbances_nm(self, rows: slice) -> Floats:
        """Return the sizes of the gradient, drag, sunlight and residual dipole torques."""
        return _disturbances(self.history[rows], self._environment[rows], self._properties)


def in_body(state: Floats, inertial: Floats) -> Triple:
    return _in_body(state, inertial)


def true_inertia_kg_m2(scenario: Scenario) -> Floats:
    """Return the design inertia with an error on each element, still that of some real body."""
    craft = scenario.spacecraft
    design = np.array(scenario.design_inertia_kg_m2)
    sigma = np.where(np.eye(3), craft.inertia_error, craft.inertia_product_error)
    random = stream(scenario.seed, "inertia")
    while True:
        draw = np.triu(random.standard_normal((3, 3)))
        inertia: Floats = design * (1.0 + sigma * (draw + np.triu(draw, 1).T))
        if is_possible_inertia(inertia.tolist()):
            return inertia


def plates(scenario: Scenario) -> Floats:
    """Return each plate's outward area vector and its centre from the centre of mass."""
    craft, sail = scenario.spacecraft, scenario.sail
    size_m, centre_m = np.array(craft.size_m), np.array(craft.box_centre_m)
    normals = np.vstack([np.eye(3), -np.eye(3)])
    found = [(n * size_m.prod() / size_m, centre_m + 0.5 * n * size_m) for n in normals]
    if not sail.open:
        return np.array(found)
    # The sail trails from the −Y face and lies in the X-Y plane, edge on to the flow in deorbit.
    reach_m = np.array([0.0, -0.5 * sail.length_m, 0.0])
    sail_centre_m = centre_m - 0.5 * normals[1] * size_m + reach_m
    found += [(n * sail.width_m * sail.length_m, sail_centre_m) for n in normals[2::3]]
    result = np.array(found)
    result[:, 1] -= reach_m * sail.mass_kg / craft.mass_kg
    return result


@compiled
def _cross(a: Triple, b: Triple) -> Triple:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@compiled
def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def _plus(a: Triple, factor: float, b: Triple) -> Triple:
    return (a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2])


@compiled
def _row(table: Floats, row: int) -> Triple:
    return (table[row, 0], table[row, 1], table[row, 2])


@compiled
def _times(table: Floats, first: int, v: Triple) -> Triple:
    """Apply the matrix that starts at this row."""
    a, b, c = _row(table, first), _row(table, first + 1), _row(table, first + 2)
    return (_dot(a, v), _dot(b, v), _dot(c, v))


@compiled
def _state(states: Floats, row: int) -> _State:
    axis = (states[row, 1], states[row, 2], states[row, 3])
    return states[row, 0], axis, (states[row, 4], states[row, 5], states[row, 6])


@compiled
def _moved(state: _State, factor: float, by: _State) -> _State:
    return state[0] + factor * by[0], _plus(state[1], factor, by[1]), _plus(state[2], factor, by[2])


@compiled
def _turned(state: _State, inertial: Triple) -> Triple:
    scalar, axis, _ = state
    half = _cross(inertial, axis)
    return _plus(_plus(inertial, 2.0 * scalar, half), 2.0, _cross(half, axis))


@compiled
def _in_body(state: Floats, inertial: Floats) -> Triple:
    axis = (state[1], state[2], state[3])
    return _turned((state[0], axis, axis), (inertial[0], inertial[1], inertial[2]))


@compiled
def _around(environment: Floats, row: int) -> _Around:
    def vector(first: int) -> Triple:
        return environment[row, first], environment[row, first + 1], environment[row, first + 2]

    sizes = environment[row, _GRADIENT], environment[row, _SUNLIGHT], 0.0
    return vector(_FIELD), vector(_ZENITH), vector(_FLOW), vector(_SUN), sizes


@compiled
def _between(a: _Around, b: _Around, share: float) -> _Around:
    def mixed(u: Triple, v: Triple) -> Triple:
        rest = 1.0 - share
        return _plus((rest * u[0], rest * u[1], rest * u[2]), share, v)

    return (
        mixed(a[0], b[0]),
        mixed(a[1], b[1]),
        mixed(a[2], b[2]),
        mixed(a[3], b[3]),
        mixed(a[4], b[4]),
    )


@compiled
def _torques(
    state: _State, around: _Around, properties: Floats
) -> tuple[Triple, Triple, Triple, Triple]:
    """Return the torques of the gradient, drag and sunlight, and the field, in body axes."""
    field, zenith, flow, sun, (gradient_per_s2, sunlight_pa, _) = around
    zero = (0.0, 0.0, 0.0)
    zenith = _turned(state, zenith)
    gradient = _plus(zero, gradient_per_s2, _cross(zenith, _times(properties, _INERTIA, zenith)))

    flow = _turned(state, flow)  # Cd times dynamic pressure, along the motion
    flow_pa = math.sqrt(_dot(flow, flow))
    sun = _turned(state, sun)
    specular, diffuse = properties[_SURFACE, 0], properties[_SURFACE, 1]
    drag = sunlight = zero
    for plate in range(_PLATES, len(properties), 2):
        area, centre = _row(properties, plate), _row(properties, plate + 1)
        caught = _dot(area, flow)
        if caught > 0.0:
            drag = _plus(drag, -caught / flow_pa, _cross(centre, flow))
        lit_m2 = _dot(area, sun)
        if lit_m2 > 0.0:
            area_m2 = math.sqrt(_dot(area, area))
            recoil = 2.0 * (specular * lit_m2 / area_m2 + diffuse / 3.0) / area_m2
            push = _plus(_plus(zero, 1.0 - specular, sun), recoil, area)
            sunlight = _plus(sunlight, -sunlight_pa * lit_m2, _cross(centre, push))
    return gradient, drag, sunlight, _turned(state, field)


@compiled
def _derivative(
    state: _State, around: _Around, properties: Floats, dipole: Triple, t_s: float
) -> _State:
    gradient, drag, sunlight, field = _torques(state, around, properties)
    scalar, axis, rate = state
    torque = _plus(_plus(_plus(_cross(dipole, field), 1.0, gradient), 1.0, drag), 1.0, sunlight)
    momentum = _times(properties, _INERTIA, rate)
    if properties[_EXTRA_RATE, 0]:
        torque = _plus(torque, 1.0, _row(properties, _TORQUE))
        stored = _plus(_row(properties, _STORED), t_s, _row(properties, _STORING))
        momentum = _plus(momentum, 1.0, stored)
    torque = _plus(torque, -1.0, _cross(rate, momentum))
    x, y, z = _plus(_cross(axis, rate), scalar, rate)
    return (
        -0.5 * _dot(axis, rate),
        (0.5 * x, 0.5 * y, 0.5 * z),
        _times(properties, _INVERSE, torque),
    )


@compiled
def _look(history: Floats, row: int, environment: Floats, seen: Floats) -> None:
    state, around = _state(history, row), _around(environment, row)
    field, sun = _turned(state, around[0]), _turned(state, around[3])
    for i in range(3):
        seen[SEEN_FIELD, i], seen[SEEN_SUN, i], seen[SEEN_RATE, i] = field[i], sun[i], state[2][i]


@compiled
def _runge_kutta(
    state: _State, step_s: float, a: _State, b: _State, c: _State, d: _State
) -> _State:
    """Take one step, given the derivatives of its four stages."""
    change = _moved(_moved(a, 2.0, _moved(b, 1.0, c)), 1.0, d)

    def part(v: Triple) -> Triple:
        return step_s * v[0] / 6.0, step_s * v[1] / 6.0, step_s * v[2] / 6.0

    return _moved(state, 1.0, (step_s * change[0] / 6.0, part(change[1]), part(change[2])))


@compiled
def _advance(
    history: Floats,
    row: int,
    environment: Floats,
    properties: Floats,
    coil_x: float,
    coil_y: float,
    coil_z: float,
    pulse_s: float,
    seen: Floats,
) -> float:
    """Return the size of the new rate."""
    state, first, last = (
        _state(history, row),
        _around(environment, row),
        _around(environment, row + 1),
    )
    rate_rad_s = math.sqrt(_dot(state[2], state[2])) + properties[_EXTRA_RATE, 0]
    for begin_s, end_s, on in ((0.0, pulse_s, 1.0), (pulse_s, 1.0, 0.0)):
        dipole = _plus(_row(properties, _RESIDUAL), on, (coil_x, coil_y, coil_z))
        steps = int((end_s - begin_s) * rate_rad_s / STEP_TURN_RAD) + 1
        step_s = (end_s - begin_s) / steps
        for step in range(steps):
            start_s, stop_s = begin_s + step * step_s, begin_s + (step + 1.0) * step_s
            middle_s = begin_s + (step + 0.5) * step_s
            middle = _between(first, last, middle_s)
            a = _derivative(state, _between(first, last, start_s), properties, dipole, start_s)
            b = _derivative(_moved(state, 0.5 * step_s, a), middle, properties, dipole, middle_s)
            c = _derivative(_moved(state, 0.5 * step_s, b), middle, properties, dipole, middle_s)
            end = _between(first, last, stop_s)
            d = _derivative(_moved(state, step_s, c), end, properties, dipole, stop_s)
            state = _runge_kutta(state, step_s, a, b, c, d)
    scalar, axis, rate = state
    length = math.sqrt(scalar**2 + axis[0] ** 2 + axis[1] ** 2 + axis[2] ** 2)
    history[row + 1, 0] = scalar / length
    for i in range(3):
        history[row + 1, 1 + i], history[row + 1, 4 + i] = axis[i] / length, rate[i]
    _look(history, row + 1, environment, seen)
    return math.sqrt(_dot(rate, rate))


@compiled
def _disturbances(states: Floats, environment: Floats, properties: Floats) -> Floats:
    sizes = np.empty((len(states), 4))
    for row in range(len(states)):
        state, around = _state(states, row), _around(environment, row)
        gradient, drag, sunlight, field = _torques(state, around, properties)
        residual = _cross(_row(properties, _RESIDUAL), field)
        for i, torque in enumerate((gradient, drag, sunlight, residual)):
            sizes[row, i] = math.sqrt(_dot(torque, torque))
    return sizes
