"""Everything on the far side of the flight computer's wires: the body, its orbit, its devices."""

import math
from typing import Protocol

from flight.interface import (
    CYCLE_MS,
    DUST_READ,
    DUST_SENSORS_ON,
    GPS_ON,
    SAIL_BOARD_ON,
    SAIL_RELEASE,
    TICK_MODULUS,
    TRANSMITTER_ON,
    Inputs,
    Outputs,
)

from . import ephemeris
from .arrays import Triple
from .attitude import start_attitude
from .body import SEEN_RATE, Body, in_body
from .devices.dust import DustFilms, Strike
from .devices.gps import Gps
from .devices.gyro import Gyro
from .devices.magnetometer import Magnetometer
from .devices.radio import Channel, Signal, antenna_gain_dbi, budget
from .devices.sun_sensors import SunSensors
from .devices.torquers import Torquers
from .environment.constants import DAY_S
from .faults import Faults
from .scenario.schema import Scenario

_DUST_WANTED = DUST_SENSORS_ON | DUST_READ
_SAIL_FIRED = SAIL_BOARD_ON | SAIL_RELEASE


class GroundStation(Protocol):
    def exchange(self, t_s: int, signal: Signal) -> list[bytes]:
        """Take in a second in which the satellite is in view; return the CLTUs to send in it."""


class Satellite:
    """Call `sense`, `talk` if in view, and `act` in turn; `next_block` when no rows are left."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._sail_open = scenario.sail.open
        self._blocks = ephemeris.blocks(scenario, lambda: self._sail_open)
        block = next(self._blocks)
        start = block.position_inertial_m[0], block.velocity_inertial_m_s[0]
        self.body = Body(scenario, start_attitude(scenario, *start))
        self.magnetometer = Magnetometer(scenario)
        self.gyro = Gyro(scenario)
        self._sun_sensors = SunSensors(scenario)
        self._gps = Gps(scenario)
        self._torquers = Torquers(scenario)
        self._films = DustFilms(scenario)
        self._faults = Faults(scenario.faults) if scenario.faults else None
        self._channel = Channel(scenario.link, scenario.seed)
        self._uplink = b""
        self._first_tick = DAY_S * scenario.computer.uptime_days
        self._switches = GPS_ON
        self._rest_s = 1.0
        self.dipole_am2: Triple = (0.0, 0.0, 0.0)  # of the coils, during the latest pulse
        self.strikes: list[Strike] = []  # since the list was last cleared
        self.t_s = 0
        self._enter(block)

    @property
    def rows_left(self) -> int:
        return len(self.block) - 1 - self.row

    def next_block(self) -> bool:
        """Move into the next block of the orbit; return False if the satellite has re-entered."""
        block = next(self._blocks, None)
        if block is not None:
            self._enter(block)
        return block is not None

    def sense(self) -> Inputs:
        t_s, row, seen = self.t_s, self.row, self.body.seen
        if t_s >= self._films.next_arrival_s:
            self.strikes += self._films.arrivals(t_s, self.body.state, self.block[row : row + 1])
        rate_rad_s = math.hypot(*seen[SEEN_RATE].tolist())
        inputs = Inputs(
            (self._first_tick + t_s) % TICK_MODULUS,
            *self.magnetometer.read(row, seen, self.dipole_am2, self._rest_s),
            *self.gyro.read(row, seen),
            *self._sun_sensors.read(row, seen),
            self._gps.read(t_s, row, bool(self._switches & GPS_ON), rate_rad_s),
            self._films.reading if self._switches & _DUST_WANTED == _DUST_WANTED else None,
            self._sail_open,
            self._uplink,
        )
        self._uplink = b""
        if self._faults:
            self._faults.corrupt_inputs(t_s, inputs)
        return inputs

    def talk(self, outputs: Outputs, station: GroundStation) -> None:
        """Carry this second's downlink to a station in view, and its answer back for the next."""
        to_station_m = self.block.station_inertial_m[self.row]
        sight_body = in_body(self.body.state, to_station_m)
        margins = budget(self._scenario.link, math.hypot(*sight_body), antenna_gain_dbi(sight_body))
        sent = outputs.downlink if outputs.switches & TRANSMITTER_ON else b""
        cltus = station.exchange(self.t_s, self._channel.down(sent, margins.down_db))
        self._uplink = self._channel.up(cltus, margins.up_db)

    def act(self, outputs: Outputs) -> None:
        """Obey the outputs for one second."""
        drive = (
            self._faults.corrupt_drive(self.t_s, outputs.drive) if self._faults else outputs.drive
        )
        pulse_s = outputs.pulse_ms / CYCLE_MS
        self.dipole_am2 = self._torquers.dipole_am2(drive if pulse_s else (0, 0, 0))
        self._rest_s = 1.0 - pulse_s
        self._switches = outputs.switches
        if outputs.switches & _SAIL_FIRED == _SAIL_FIRED and not self._sail_open:
            self._sail_open = True
            self.body.change_shape(self._scenario.with_sail(True))
        self.body.advance(self.row, self.dipole_am2, pulse_s)
        self.row += 1
        self.t_s += 1

    def _enter(self, block: ephemeris.Ephemeris) -> None:
        self.block, self.row = block, 0
        self.body.enter(block)
        self.magnetometer.prepare(len(block))
        self.gyro.prepare(len(block))
        self._sun_sensors.prepare(block)
        self._gps.prepare(block)
