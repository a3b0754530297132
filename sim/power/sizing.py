"""Give every key of [power] and [thermal] a value, scaling IDEA's to the satellite's size.

Cells cover the share of each face that they do on IDEA. Loads and battery go as the volume to
the power 2/3, as the sunlight caught does, so the balance and the temperatures stay near IDEA's.
Whatever is per face is in the order +x, -x, +y, -y, +z, -z.
"""

import math
from dataclasses import dataclass

import numpy as np

from flight.interface import (
    DUST_SENSORS_ON,
    GPS_ON,
    GYRO_OFF,
    MAGNETOMETER_OFF,
    SAIL_BOARD_ON,
    TRANSMITTER_ON,
)

from ..arrays import Floats
from ..attitude import orbit_to_inertial
from ..environment.constants import AU_M, LIGHT_M_S, SUNLIGHT_AT_1_AU_PA
from ..environment.sun import sun_inertial_m
from ..orbit.start import start_state
from ..scenario.power import IDEA_LOADS_W
from ..scenario.schema import Scenario

SUNLIGHT_AT_1_AU_W_M2 = SUNLIGHT_AT_1_AU_PA * LIGHT_M_S
CELLS_RATED_C = 25.0

# From the IDEA report: the box, 56 cells of 4 × 7 cm a face, four strings of 2 Ah, and Table 39.
_IDEA_SIZE_M = (0.5, 0.5, 0.45)
_IDEA_CELLS_M2 = 56 * 0.04 * 0.07
_IDEA_CAPACITY_AH = 8.0

_CELL_OHM_AH = 0.06  # 30 mΩ for a cell of 2 Ah
_BROWNOUT_SHARE = 0.9  # of the empty voltage: just under 10/11, so IDEA rides out a shorted cell
# With the Sun further than this out of the orbit's plane on the +Y side, that face gets the cells
# of -Y. In IDEA's noon orbit it stays within 8°.
_SUN_ASIDE_DEG = 15.0


@dataclass(frozen=True)
class Design:
    """What the designers know of the battery and the loads."""

    cells: int  # in series
    pack_ohm: float
    capacity_ah: float
    cell_curve_v: tuple[tuple[float, ...], ...]  # (charge, volts) pairs
    brownout_v: float
    processor_w: float
    receivers_w: float
    harness_w: float
    magnetometer_w: float
    gyro_w: float
    gps_w: float
    dust_w: float
    transmitter_w: float
    sail_board_w: float
    torquer_w: float  # each, at full drive

    @property
    def capacity_wh(self) -> float:
        charges, volts = np.transpose(self.cell_curve_v)
        return self.cells * self.capacity_ah * float(np.trapezoid(volts, charges))

    def cell_v(self, charge: float) -> float:
        """Return the voltage of one cell at rest."""
        charges, volts = np.transpose(self.cell_curve_v)
        return float(np.interp(charge, charges, volts))

    def load_w(self, switches: int) -> float:
        """Return the load under these `Outputs.switches`, without the torquers."""
        return (
            self.processor_w
            + self.receivers_w
            + self.harness_w
            + self.magnetometer_w * (not switches & MAGNETOMETER_OFF)
            + self.gyro_w * (not switches & GYRO_OFF)
            + self.gps_w * bool(switches & GPS_ON)
            + self.dust_w * bool(switches & DUST_SENSORS_ON)
            + self.transmitter_w * bool(switches & TRANSMITTER_ON)
            + self.sail_board_w * bool(switches & SAIL_BOARD_ON)
        )


def design(scenario: Scenario) -> Design:
    power = scenario.power
    scale = math.cbrt(math.prod(scenario.spacecraft.size_m) / math.prod(_IDEA_SIZE_M)) ** 2
    capacity_ah = _given(power.capacity_ah, scale * _IDEA_CAPACITY_AH)
    empty_v = power.series_cells * power.cell_curve_v[0][1]
    return Design(
        cells=power.series_cells,
        pack_ohm=_given(power.resistance_ohm, power.series_cells * _CELL_OHM_AH / capacity_ah),
        capacity_ah=capacity_ah,
        cell_curve_v=tuple(map(tuple, power.cell_curve_v)),
        brownout_v=_given(power.brownout_v, _BROWNOUT_SHARE * empty_v),
        **{name: _given(getattr(power, name), scale * w) for name, w in IDEA_LOADS_W.items()},
    )


def face_areas_m2(size_m: tuple[float, ...] | list[float]) -> Floats:
    return np.repeat(math.prod(size_m) / np.array(size_m), 2)


def cell_areas_m2(scenario: Scenario) -> Floats:
    if scenario.power.cell_areas_m2 is not None:
        return np.array(scenario.power.cell_areas_m2)
    sun_orbit, _ = sun_at_epoch(scenario)
    aside = sun_orbit[1] > math.sin(math.radians(_SUN_ASIDE_DEG))
    has_cells = np.array([False, True, aside, not aside, False, True])
    share = _IDEA_CELLS_M2 / face_areas_m2(_IDEA_SIZE_M)
    return np.asarray(has_cells * share * face_areas_m2(scenario.spacecraft.size_m))


def sun_at_epoch(scenario: Scenario) -> tuple[Floats, float]:
    """Return the Sun's direction in the orbit frame at the start, and its light in W/m²."""
    state = start_state(scenario.orbit, scenario.epoch)
    sun_m = sun_inertial_m(scenario.epoch, np.zeros(1))[0]
    distance_m = float(np.linalg.norm(sun_m))
    light_w_m2 = SUNLIGHT_AT_1_AU_W_M2 * (AU_M / distance_m) ** 2
    return sun_m / distance_m @ orbit_to_inertial(state[:3], state[3:]), light_w_m2


def _given(value: float | None, default: float) -> float:
    return default if value is None else value
