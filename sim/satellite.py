"""Everything on the far side of the flight computer's wires: the body, its orbit, its devices."""

import math
from typing import Protocol

from flight.interface import (
    CHARGER_CUT,
    CYCLE_MS,
    GPS_ON,
    GYRO_OFF,
    MAGNETOMETER_OFF,
    RTC_DEVICE,
    SAIL_RELEASE,
    SUN_SENSORS_OFF,
    TICK_MODULUS,
    TRANSMITTER_ON,
    Inputs,
    Outputs,
)

from . import ephemeris
from .arrays import Triple
from .attitude import start_attitude
from .body import Body
from .devices.gps import Gps
from .devices.gyro import Gyro
from .devices.magnetometer import Magnetometer
from .devices.radio import Channel, Signal, antenna_gain_dbi, budget
from .devices.rtc import RealTimeClock
from .devices.sun_sensors import SunSensors
from .devices.torquers import Torquers
from .environment.constants import DAY_S
from .faults.hardware import HardwareFaults
from .models.devices import SWITCHES, MissionDevices
from .power.system import PowerSystem
from .scenario.faults import Fault
from .scenario.schema import Scenario

_SENSOR_SWITCHES = {"magnetometer": MAGNETOMETER_OFF, "gyro": GYRO_OFF, "sun": SUN_SENSORS_OFF}
_SENSORS_OFF = sum(_SENSOR_SWITCHES.values())
_MOMENTARY = TRANSMITTER_ON | SAIL_RELEASE  # these drop unless each cycle asks for them


class GroundStation(Protocol):
    def exchange(self, t_s: int, signal: Signal) -> list[bytes]:
        """Take in a second in which the satellite is in view; return the CLTUs to send in it."""


class Satellite:
    """Call `sense`, `radiate`, `talk` if in view, and `act`; `next_block` when out of rows."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario  # with the body as it now is
        self._sail_open = scenario.sail.open
        self._blocks = ephemeris.blocks(scenario, lambda: self.scenario)
        block = next(self._blocks)
        start = block.position_inertial_m[0], block.velocity_inertial_m_s[0]
        self.body = Body(scenario, start_attitude(scenario, *start))
        self.magnetometer = Magnetometer(scenario)
        self.gyro = Gyro(scenario)
        self._sun_sensors = SunSensors(scenario)
        self._gps = Gps(scenario)
        self._rtc = RealTimeClock(scenario) if scenario.rtc.fitted else None
        self._torquers = Torquers(scenario)
        self.power = PowerSystem(scenario)
        self.bus_is_up, self._power, self._temperatures = self.power.first_reading()
        self.devices = MissionDevices(scenario, self)
        self._faults = self._new_faults() if scenario.faults else None
        self.mask_deg = scenario.station.mask_deg
        self._was_down = False
        self._carrier = True
        link = scenario.link
        second_bytes = link.downlink_bit_s * (1 + link.convolutional) // 8
        self._most_sent_bytes = max(second_bytes // link.coded_bytes, 1) * link.coded_bytes
        self._channel = Channel(scenario.link, scenario.seed)
        self._uplink = b""
        self._first_tick = DAY_S * scenario.computer.uptime_days
        self._switches = GPS_ON
        self._commands: dict[int, bytes] = {}  # to the mission's devices that are powered
        self._device_switches = 0
        self._rest_s = 1.0
        self.dipole_am2: Triple = (0.0, 0.0, 0.0)  # of the coils, during the latest pulse
        self.t_s = 0
        self._enter(block)
        self.devices.try_out()

    @property
    def rows_left(self) -> int:
        return len(self.block) - 1 - self.row

    def add_fault(self, fault: Fault) -> None:
        self._faults = self._faults or self._new_faults()
        self._faults.add(fault)

    def change_shape(self, scenario: Scenario) -> None:
        self.scenario, self._sail_open = scenario, scenario.sail.open
        self.body.change_shape(scenario)

    def next_block(self) -> bool:
        """Move into the next block of the orbit; return False if the satellite has re-entered."""
        block = next(self._blocks, None)
        if block is not None:
            self._enter(block)
        return block is not None

    def sense(self) -> Inputs | None:
        """Return the computer's inputs, or None if it does not run a cycle in this second."""
        t_s, row, seen, faults = self.t_s, self.row, self.body.seen, self._faults
        switches, bus_is_up = self._switches, self.bus_is_up
        if faults:
            faults.begin_second(t_s, switches)
        rate_rad_s = self.body.speed_rad_s
        fix = self._gps.read(t_s, row, bool(switches & GPS_ON), rate_rad_s)
        if not bus_is_up or (faults and t_s < faults.down_until_s):
            # The charger's relay latches, and all else is off.
            self._switches = switches & CHARGER_CUT | (0 if bus_is_up else _SENSORS_OFF)
            self._was_down, self._uplink, self._commands = True, b"", {}
            return None
        if faults and faults.is_late(t_s):
            return None
        if self._was_down:
            self._first_tick = -t_s
        field, field_valid = self.magnetometer.read(row, seen, self.dipole_am2, self._rest_s)
        rate, rate_valid = self.gyro.read(row, seen)
        sun, sun_valid = self._sun_sensors.read(row, seen)
        inputs = Inputs(
            (self._first_tick + t_s) % TICK_MODULUS,
            field,
            field_valid,
            rate,
            rate_valid,
            sun,
            sun_valid,
            fix,
            None,
            self._sail_open,
            self._uplink,
            self._power,
            self._temperatures,
            self._carrier,
            self._was_down,
        )
        self._uplink, self._was_down = b"", False
        if self.devices.any_to_read:
            self.devices.read(inputs)
        if self._rtc and (reading := self._rtc.read(t_s)):
            inputs.devices[RTC_DEVICE] = reading
        if faults:
            faults.corrupt_inputs(inputs)
        if switches & _SENSORS_OFF:
            _switch_off(inputs, switches)
        return inputs

    def idle(self) -> Outputs:
        """Return what the hardware does in a second with no cycle: the coils' pulse is over."""
        held = self._switches & ~_MOMENTARY
        switches = held if self.bus_is_up else held & CHARGER_CUT
        return Outputs((0, 0, 0), 0, switches, b"", b"", dict.fromkeys(self._commands, b""))

    def radiate(self, outputs: Outputs) -> bytes:
        """Return what leaves the antenna: whole frames, and no more than a second holds."""
        if not outputs.switches & TRANSMITTER_ON:
            return b""
        self._carrier = not self._faults or self._faults.transmitter_works(outputs.switches)
        length = min(len(outputs.downlink), self._most_sent_bytes) if self._carrier else 0
        return outputs.downlink[: length - length % self.scenario.link.coded_bytes]

    def talk(self, sent: bytes, station: GroundStation) -> None:
        """Carry this second's downlink to a station in view, and its answer back for the next."""
        to_station_m = self.block.station_inertial_m[self.row]
        sight_body = self.body.to_body(to_station_m)
        margins = budget(self.scenario.link, math.hypot(*sight_body), antenna_gain_dbi(sight_body))
        cltus = station.exchange(self.t_s, self._channel.down(sent, margins.down_db))
        self._uplink += self._channel.up(cltus, margins.up_db)

    def receive(self, cltus: bytes) -> None:
        """Put bytes straight into the receiver, as a test bench's cable does."""
        self._uplink += cltus

    def act(self, outputs: Outputs) -> None:
        """Obey the outputs for one second."""
        drive = self._faults.corrupt_drive(outputs.drive) if self._faults else outputs.drive
        pulse_s, switches = outputs.pulse_ms / CYCLE_MS, outputs.switches
        self.dipole_am2 = self._torquers.dipole_am2(drive if pulse_s else (0, 0, 0))
        self._rest_s = 1.0 - pulse_s
        if not self._was_down:
            self._switches, self._commands = switches, outputs.devices
        if self._rtc:
            self._rtc.act(self.t_s, outputs.devices.get(RTC_DEVICE, b""))
        device_switches = switches & SWITCHES
        if (
            outputs.devices
            or device_switches != self._device_switches
            or self.t_s >= self.devices.due_s
        ):
            self._device_switches = device_switches
            self.devices.act(switches, outputs.devices)
        self.bus_is_up, self._power, self._temperatures = self.power.advance(
            self.row, self.body.state, switches, drive, pulse_s
        )
        self.body.advance(self.row, self.dipole_am2, pulse_s)
        self.row += 1
        self.t_s += 1

    def _new_faults(self) -> HardwareFaults:
        return HardwareFaults(self.scenario, self.body, self.power, self.devices, self._rtc)

    def _enter(self, block: ephemeris.Ephemeris) -> None:
        self.block, self.row = block, 0
        self.body.enter(block)
        self.power.enter(block)
        self.magnetometer.prepare(len(block))
        self.gyro.prepare(len(block))
        self._sun_sensors.prepare(block)
        self._gps.prepare(block)


def _switch_off(inputs: Inputs, switches: int) -> None:
    for name, switch in _SENSOR_SWITCHES.items():
        if switches & switch:
            setattr(inputs, name, (0,) * len(getattr(inputs, name)))
            setattr(inputs, name + "_valid", 0)
