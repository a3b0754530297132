"""Power and heat together, a second at a time, and the sensors that read them.

The attitude at the start of a second stands for all of it. No face shades another, and light
from the Earth warms the cells but makes no current. docs/power.md describes the model.
"""

import numpy as np

from flight.interface import (
    CHARGER_CUT,
    DRIVE_FULL_SCALE,
    GPS_ON,
    GYRO_OFF,
    MAGNETOMETER_OFF,
    TRANSMITTER_ON,
)

from ..arrays import Floats, Triple, compiled
from ..environment.constants import EARTH_RADIUS_M, LIGHT_M_S
from ..ephemeris import Ephemeris
from ..scenario.schema import Scenario
from ..streams import stream
from .battery import CHARGE, IS_UP, WORKING_CELLS, new_pack, step_pack
from .sizing import CELLS_RATED_C, cell_areas_m2, design
from .thermal import (
    ABSORBING_M2,
    EMITTING_M2,
    HEAT_W,
    INTERIOR,
    KELVIN,
    ZERO_C_K,
    earth_view,
    new_nodes,
    step_nodes,
)

# Of `history`. Charge and temperatures are those at the row's start; the rest last its second.
COLUMNS = (
    *("charge", "bus_v", "array_w", "load_w", "shunt_w"),
    *("px_c", "nx_c", "py_c", "ny_c", "pz_c", "nz_c", "interior_c"),
)
_FIRST_TEMPERATURE = COLUMNS.index("px_c")

# Whether the bus is up; battery mV, charging mA and array mA; tenths of °C as in COLUMNS.
Reading = tuple[bool, tuple[int, int, int], tuple[int, ...]]
NOISE_COUNTS = (10.0, 10.0, 10.0, *[2.0] * 7)
_INT16, _UINT16 = 32767.0, 65535.0
_LEAST_V = 1e-3  # of a bus whose cells are all shorted

# Columns of the surroundings, a row a second. The three fluxes are in W/m².
_SUN, _NADIR, _SINE_LIMB, _SUNLIGHT, _ALBEDO, _INFRARED, _NOISE = 0, 3, 6, 7, 8, 9, 10
# The wiring: six areas of a perfect cell that match each face's array, six of their outputs in
# this second, the load of the mission's devices on each of the seven nodes, then single values.
_ARRAY_M2, _FACE_W, _DEVICES_W = 0, 6, 12
_ALWAYS_W, _MAGNETOMETER_W, _GYRO_W, _GPS_W, _TRANSMITTER_W = range(19, 24)
_TORQUER_W, _SHORT_W, _LOSS_PER_K, _IS_CUT, _HOLDS_TEMPERATURES, _WIRES = range(24, 30)


class PowerSystem:
    def __init__(self, scenario: Scenario) -> None:
        power, cells_m2 = scenario.power, cell_areas_m2(scenario)
        self._design = known = design(scenario)
        self._thermal = scenario.thermal
        self._random = stream(scenario.seed, "power")
        self._array_m2 = cells_m2 * power.cell_efficiency * power.path_efficiency
        self._pack = new_pack(scenario, known)
        self._nodes = new_nodes(scenario, cells_m2)
        self._wiring = wiring = np.zeros(_WIRES)
        wiring[_ALWAYS_W] = known.processor_w + known.receivers_w + known.harness_w
        wiring[_MAGNETOMETER_W], wiring[_GYRO_W] = known.magnetometer_w, known.gyro_w
        wiring[_GPS_W], wiring[_TRANSMITTER_W] = known.gps_w, known.transmitter_w
        wiring[_TORQUER_W], wiring[_LOSS_PER_K] = known.torquer_w, power.cell_loss_per_k
        wiring[_HOLDS_TEMPERATURES] = scenario.thermal.hold_temperatures
        self.set_faults(0, 0, 0.0)

    @property
    def interior_c(self) -> float:
        return float(self._nodes[INTERIOR, KELVIN] - ZERO_C_K)

    def set_device_loads(self, loads_w: Floats) -> None:
        """Replace the load of the mission's devices: on each of the six faces, then inside."""
        self._wiring[_DEVICES_W : _DEVICES_W + INTERIOR + 1] = loads_w

    def set_faults(self, shorted_cells: int, dead_faces: int, short_w: float) -> None:
        """Replace the faults in force. `dead_faces` has a bit for each of +x, -x, ... -z."""
        self._pack[WORKING_CELLS] = max(self._design.cells - shorted_cells, 0)
        for face, area_m2 in enumerate(self._array_m2):
            self._wiring[_ARRAY_M2 + face] = 0.0 if dead_faces >> face & 1 else area_m2
        self._wiring[_SHORT_W] = short_w

    def first_reading(self) -> Reading:
        """Return what the sensors read before any current has flowed, without noise."""
        rest_v = self._pack[WORKING_CELLS] * self._design.cell_v(self._pack[CHARGE])
        tenths = tuple(round(10.0 * (kelvin - ZERO_C_K)) for kelvin in self._nodes[:, KELVIN])
        return bool(self._pack[IS_UP]), (round(1e3 * rest_v), 0, 0), tenths

    def enter(self, block: Ephemeris) -> None:
        """Begin a block at its first row. `advance` then fills its own row of `history`."""
        radius_m = np.linalg.norm(block.position_inertial_m, axis=1)
        nadir = block.position_inertial_m / -radius_m[:, None]
        sunlight_w_m2 = LIGHT_M_S * block.sunlight_pa
        # The ground in view is taken to be lit as the point below is.
        sun_height = np.maximum(-np.einsum("ij,ij->i", nadir, block.sun_inertial), 0.0)
        self._surroundings = np.column_stack(
            [
                block.sun_inertial,
                nadir,
                np.minimum(EARTH_RADIUS_M / radius_m, 1.0),
                sunlight_w_m2,
                self._thermal.albedo * sunlight_w_m2 * sun_height,
                np.full(len(block), self._thermal.earth_infrared_w_m2),
                self._random.standard_normal((len(block), len(NOISE_COUNTS))) * NOISE_COUNTS,
            ]
        )
        self.history = np.zeros((len(block), len(COLUMNS)))

    def advance(
        self, row: int, state: Floats, loads: int, drive: tuple[int, int, int], pulse_s: float
    ) -> Reading:
        """Run one second from this row, under the flight's switches; read for the next cycle."""
        x, y, z = drive
        return _advance(
            row,
            state,
            loads,
            (x * x + y * y + z * z) * pulse_s / DRIVE_FULL_SCALE**2,
            self._surroundings,
            self._wiring,
            self._pack,
            self._nodes,
            self.history,
        )


@compiled
def _advance(
    row: int,
    state: Floats,
    loads: int,
    coils: float,
    surroundings: Floats,
    wiring: Floats,
    pack: Floats,
    nodes: Floats,
    history: Floats,
) -> Reading:
    """`coils` is the torquers' load, in torquers at full drive."""
    around, record = surroundings[row], history[row]
    record[0] = pack[CHARGE]
    for node in range(INTERIOR + 1):
        record[_FIRST_TEMPERATURE + node] = nodes[node, KELVIN] - ZERO_C_K

    # The charger's relay latches, so a satellite that has cut it and run down stays down.
    devices_inside_w = outside_w = 0.0
    if pack[IS_UP]:
        wiring[_IS_CUT] = loads & CHARGER_CUT
        devices_inside_w = wiring[_DEVICES_W + INTERIOR]
        for face in range(INTERIOR):
            outside_w += wiring[_DEVICES_W + face]
    else:
        loads, coils = 0, 0.0
    array_w = _take_light(state, around, wiring, nodes)
    inside_w = _inside_load_w(wiring, loads, coils) + devices_inside_w
    bus_v, current_a, shunt_w, battery_heat_w = step_pack(pack, array_w, inside_w + outside_w)
    if not pack[IS_UP]:
        inside_w = outside_w = 0.0
    record[1], record[2], record[3], record[4] = bus_v, array_w, inside_w + outside_w, shunt_w

    if not wiring[_HOLDS_TEMPERATURES]:
        # What the shunt turns away never leaves the cells.
        drawn = 1.0 - shunt_w / array_w if array_w > 0.0 else 0.0
        for face in range(INTERIOR):
            nodes[face, HEAT_W] -= drawn * wiring[_FACE_W + face]
            if outside_w:
                nodes[face, HEAT_W] += wiring[_DEVICES_W + face]
        nodes[INTERIOR, HEAT_W] = inside_w + battery_heat_w
        step_nodes(nodes)

    electrical = (
        _count(1e3 * bus_v + around[_NOISE], 0.0, _UINT16),
        _count(1e3 * current_a + around[_NOISE + 1], -_INT16, _INT16),
        _count(1e3 * array_w / max(bus_v, _LEAST_V) + around[_NOISE + 2], -_INT16, _INT16),
    )
    tenths = (
        _tenths(nodes, around, 0),
        _tenths(nodes, around, 1),
        _tenths(nodes, around, 2),
        _tenths(nodes, around, 3),
        _tenths(nodes, around, 4),
        _tenths(nodes, around, 5),
        _tenths(nodes, around, INTERIOR),
    )
    return pack[IS_UP] != 0.0, electrical, tenths


@compiled
def _take_light(state: Floats, around: Floats, wiring: Floats, nodes: Floats) -> float:
    """Set what each face absorbs and what its cells could give the bus; return their sum."""
    sun, nadir = _in_body(state, around, _SUN), _in_body(state, around, _NADIR)
    sine_limb, array_w = around[_SINE_LIMB], 0.0
    for axis in range(3):
        view = earth_view(nadir[axis], sine_limb)
        # The two sides of a plate differ by the whole sphere's projection on it.
        back_view = view - nadir[axis] * sine_limb**2
        for side, (cosine, seen) in enumerate(((sun[axis], view), (-sun[axis], back_view))):
            face = 2 * axis + side
            direct_w_m2 = around[_SUNLIGHT] * max(cosine, 0.0)
            light_w = nodes[face, ABSORBING_M2] * (direct_w_m2 + seen * around[_ALBEDO])
            nodes[face, HEAT_W] = light_w + nodes[face, EMITTING_M2] * seen * around[_INFRARED]
            over_k = max(nodes[face, KELVIN] - ZERO_C_K - CELLS_RATED_C, 0.0)
            kept = 0.0 if wiring[_IS_CUT] else max(1.0 - wiring[_LOSS_PER_K] * over_k, 0.0)
            wiring[_FACE_W + face] = wiring[_ARRAY_M2 + face] * direct_w_m2 * kept
            array_w += wiring[_FACE_W + face]
    return array_w


@compiled
def _inside_load_w(wiring: Floats, loads: int, coils: float) -> float:
    return float(
        wiring[_ALWAYS_W]
        + wiring[_SHORT_W]
        + wiring[_TORQUER_W] * coils
        + wiring[_MAGNETOMETER_W] * (loads & MAGNETOMETER_OFF == 0)
        + wiring[_GYRO_W] * (loads & GYRO_OFF == 0)
        + wiring[_GPS_W] * (loads & GPS_ON != 0)
        + wiring[_TRANSMITTER_W] * (loads & TRANSMITTER_ON != 0)
    )


@compiled
def _in_body(state: Floats, around: Floats, column: int) -> Triple:
    w, i, j, k = state[0], state[1], state[2], state[3]
    x, y, z = around[column], around[column + 1], around[column + 2]
    a, b, c = 2.0 * (y * k - z * j), 2.0 * (z * i - x * k), 2.0 * (x * j - y * i)
    return x + w * a + b * k - c * j, y + w * b + c * i - a * k, z + w * c + a * j - b * i


@compiled
def _tenths(nodes: Floats, around: Floats, node: int) -> int:
    exact = 10.0 * (nodes[node, KELVIN] - ZERO_C_K)
    return _count(exact + around[_NOISE + 3 + node], -_INT16, _INT16)


@compiled
def _count(value: float, low: float, high: float) -> int:
    return round(min(max(value, low), high))
