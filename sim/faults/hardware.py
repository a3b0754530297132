"""The faults of the satellite's hardware, the computer's power and watchdog included."""

import numpy as np

from flight.interface import (
    GPS_ON,
    GYRO_OFF,
    MAGNETOMETER_OFF,
    SECOND_TRANSMITTER,
    SUN_SENSORS_OFF,
    Inputs,
)

from ..body import Body
from ..devices.rtc import RealTimeClock
from ..models.devices import MissionDevices
from ..power.system import PowerSystem
from ..scenario.faults import Fault
from ..scenario.schema import Scenario
from ..streams import stream
from .schedule import Schedule, occurrences
from .sensors import SensorFaults

BOOT_S = 2  # from a reset to the first cycle
WATCHDOG_S = 8  # from a hang to the reset

# For each device: its switch, and that switch's value while it is off.
_OFF = {
    "magnetometer": (MAGNETOMETER_OFF, MAGNETOMETER_OFF),
    "gyro": (GYRO_OFF, GYRO_OFF),
    "sun": (SUN_SENSORS_OFF, SUN_SENSORS_OFF),
    "gps": (GPS_ON, 0),
}


class HardwareFaults:
    def __init__(
        self,
        scenario: Scenario,
        body: Body,
        power: PowerSystem,
        devices: MissionDevices,
        rtc: RealTimeClock | None,
    ) -> None:
        self._schedule = Schedule(occurrences(scenario.faults))
        self._sensors = SensorFaults(scenario)
        self._kicks = stream(scenario.seed, "kicks")
        self._has_voter = scenario.computer.lanes > 1
        self._body, self._power, self._devices, self._rtc = body, power, devices, rtc
        self.down_until_s = 0.0  # the computer then starts from a reset

    def add(self, fault: Fault) -> None:
        self._schedule.add(occurrences([fault]))

    def begin_second(self, t_s: int, switches: int) -> None:
        schedule = self._schedule
        for occurrence in schedule.active:
            if occurrence.fault.latched and self._is_off(occurrence.fault.device, switches):
                schedule.end(occurrence)
        if t_s < schedule.next_change_s:
            return
        begun = schedule.advance(t_s)
        for occurrence in begun:
            fault, down_s = occurrence.fault, 0.0
            if fault.device == "body":
                direction = self._kicks.standard_normal(3)
                self._body.kick(np.radians(fault.amount) * direction / np.linalg.norm(direction))
            elif (fault.device, fault.kind) == ("computer", "reboot"):
                down_s = t_s + BOOT_S
            elif fault.device == "lane" and fault.kind != "flip" and not self._has_voter:
                down_s = max(t_s + WATCHDOG_S * (fault.kind == "hang"), occurrence.ends_s) + BOOT_S
            self.down_until_s = max(self.down_until_s, down_s)
        self._devices.set_faults([each.fault for each in schedule.active])
        if self._rtc:
            struck = [each.fault for each in begun if each.fault.device == "rtc"]
            self._rtc.set_faults(t_s, struck, schedule.of("rtc"))
        dead_faces = {face for fault in schedule.of("array") for face in fault.parts()}
        self._power.set_faults(
            len(schedule.of("battery")),
            sum(1 << face for face in dead_faces),
            sum(fault.amount for fault in schedule.of("bus")),
        )

    def _is_off(self, device: str, switches: int) -> bool:
        if device not in _OFF:
            return not self._devices.is_powered(device)
        switch, off = _OFF[device]
        return switches & switch == off

    def is_late(self, t_s: int) -> bool:
        """Return whether the computer is still busy with the last second's cycle."""
        return any(
            (each.fault.target, each.fault.kind) == ("computer", "overrun")
            and (t_s - each.begins_s) % 2
            for each in self._schedule.active
        )

    def corrupt_inputs(self, inputs: Inputs) -> None:
        for occurrence in self._schedule.active:
            self._sensors.corrupt(occurrence, inputs)
        if self._schedule.of("receiver"):
            inputs.uplink = b""

    def corrupt_drive(self, drive: tuple[int, int, int]) -> tuple[int, int, int]:
        levels = list(drive)
        for fault in self._schedule.of("torquer"):
            for axis in fault.parts():
                levels[axis] = -drive[axis] if fault.kind == "reversed" and levels[axis] else 0
        return (levels[0], levels[1], levels[2])

    def transmitter_works(self, switches: int) -> bool:
        chosen = int(bool(switches & SECOND_TRANSMITTER))
        return not any(chosen in fault.parts() for fault in self._schedule.of("transmitter"))
