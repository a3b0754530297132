"""The flight computer: `Computer(parameters, memory).step(inputs) -> outputs`, once a second."""

from .adcs.control import Control
from .adcs.dynamics import Body, Shape
from .adcs.estimator import Estimator
from .adcs.torquers import Torquers
from .adcs.tumble import TumbleWatch
from .checkout import TorquerTest
from .dictionary import events
from .dictionary.names import CHECKOUT, DEORBIT, DETUMBLE, OBSERVE, SAFE, SHUTDOWN
from .dictionary.parameters import Parameters
from .dictionary.telemetry import HOUSEKEEPING_PERIOD_S, RECORD_PERIOD_S
from .dust import DustMonitor
from .health import TORQUERS, Health
from .interface import (
    CHARGER_CUT,
    DUST_FILM_BYTES,
    DUST_FILMS,
    DUST_READ,
    DUST_SENSORS_ON,
    GPS_ON,
    SAIL_BOARD_ON,
    TRANSMITTER_ON,
    Outputs,
)
from .modes import ModeMachine
from .navigation import Navigation
from .radio import Radio
from .sensors import Sensors
from .store import PacketStore
from .telemetry import Telemetry

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .interface import Inputs, Memory

SWITCHES = {
    DETUMBLE: GPS_ON,
    CHECKOUT: GPS_ON | DUST_SENSORS_ON,
    OBSERVE: GPS_ON | DUST_SENSORS_ON,
    DEORBIT: SAIL_BOARD_ON,
    SHUTDOWN: CHARGER_CUT,
    SAFE: GPS_ON | DUST_SENSORS_ON,
}

_STALE_ORBIT_S = 86400  # deorbit borrows the GPS for one fix when its orbit is older, or missing
_CHECKOUT_S = 130  # long enough for each monitor but the GPS's to reach a verdict
_RETEST_PERIOD_S = 600  # safe tries a failed torquer again this often


class Computer:
    """One flight computer. `parameters` holds values by the names in the dictionary."""

    def __init__(self, parameters: "dict[str, Any]", memory: "Memory") -> None:
        self.parameters = settings = Parameters(parameters)
        self._log = log = events.EventLog()
        self.sensors = Sensors(settings)
        self.navigation = Navigation(settings.boot_gps_s, log)
        self.tumble = TumbleWatch(settings)
        self.estimator = Estimator(settings, log)
        self.control = Control(settings)
        self.torquers = Torquers(settings)
        self.health = Health(settings.diagnosis_life_s, log)
        self.modes = ModeMachine(settings.start_mode, log)
        self.store = PacketStore(memory)
        self._stowed = Body(
            settings.inertia_kg_m2,
            Shape(settings.face_areas_m2, settings.drag_nm, settings.sunlight_nm),
        )
        self._sail_open = Body(
            settings.sail_inertia_kg_m2,
            Shape(settings.sail_face_areas_m2, settings.sail_drag_nm, settings.sail_sunlight_nm),
        )
        self._dust = DustMonitor()
        self._radio = Radio(settings, self.store, log)
        self._telemetry = Telemetry(self)
        self._housekeeping = b""
        self._switches = 0
        self._torquer_test: TorquerTest | None = None  # once begun it runs to its end, in any mode
        self.modes.facts.auto_advance = bool(settings.auto_advance)
        self._begin_mode()

    def step(self, inputs: "Inputs") -> Outputs:
        navigation, sensors = self.navigation, self.sensors
        body = self._sail_open if inputs.sail_open else self._stowed

        navigation.update(inputs.tick, inputs.gps)
        if navigation.stepped:
            self._radio.follow(navigation)
        sensors.read(inputs, self.torquers.quiet)
        self.tumble.update(sensors, navigation.skipped)
        self._watch_devices(inputs)
        self._choose_mode()

        mode = self.modes.mode
        if mode == SHUTDOWN:
            self.torquers.rest()
            self._log.pending.clear()
            return Outputs(self.torquers.drive, 0, SWITCHES[mode], b"", b"")
        here = navigation.surroundings() if mode in (OBSERVE, DEORBIT, CHECKOUT) else None
        if navigation.skipped:
            self.estimator.stop()
        self.estimator.update(sensors, here, body, self.torquers.dipole_body_am2)
        if not self._test_torquers():
            dipole_am2 = self.control.dipole_am2(
                mode, sensors, self.tumble, self.estimator, here, body
            )
            self.torquers.command(dipole_am2)

        self._switches = self._choose_switches(mode)
        return self._report(inputs)

    def _watch_devices(self, inputs: "Inputs") -> None:
        observe, sensors = self.health.observe, self.sensors
        field_t = sensors.field_body_t if self.torquers.quiet else sensors.raw_field_body_t
        observe("magnetometer", field_t is not None)
        observe("gyro", sensors.rate_body_rad_s is not None)
        if self.navigation.span is not None and not self.navigation.eclipse:
            observe("sun", sensors.sun_body is not None)
        if self._switches & GPS_ON and not self.tumble.tumbling:
            observe("gps", inputs.gps is not None)
        if self._switches & DUST_READ:
            observe("dust", _is_whole(inputs.dust))
        self.health.update(self.navigation.uptime_s)

    def _choose_mode(self) -> None:
        self._cycles_in_mode += 1
        facts = self.modes.facts
        facts.health = self.health.level
        facts.diagnosed = self.health.diagnosed
        facts.calm = self.tumble.calm
        facts.tumbling = self.tumble.tumbling
        if self.modes.mode == CHECKOUT and not facts.checked_out:
            facts.checked_out = (
                self._torquer_test is None
                and self.navigation.span is not None
                and self._cycles_in_mode >= _CHECKOUT_S
            )
            if facts.checked_out:
                self._log.report(events.CHECKOUT_FINISHED)
        if self.modes.step():
            self._begin_mode()

    def _begin_mode(self) -> None:
        self._cycles_in_mode = 0
        self.modes.facts.checked_out = False
        if self.modes.mode == CHECKOUT:
            self._torquer_test = self._new_torquer_test()

    def _new_torquer_test(self) -> TorquerTest:
        return TorquerTest(self.parameters.torquer_field_nt, self.health)

    def _test_torquers(self) -> bool:
        """Run the torquer test if one is due, and return whether it has the coils this cycle."""
        if self.modes.mode == SAFE and self._torquer_test is None:
            due = (self._cycles_in_mode + 1) % _RETEST_PERIOD_S == 0
            if due and any(torquer in self.health.failed for torquer in TORQUERS):
                self._torquer_test = self._new_torquer_test()
        test = self._torquer_test
        if test is None:
            return False
        drive = None if test.finished else test.step(self.sensors.raw_field_body_t)
        if drive is None:
            self._torquer_test = None
            self.torquers.usable = [torquer not in self.health.failed for torquer in TORQUERS]
            return False
        self.torquers.hold(drive)
        self.control.law = "coil-test"
        return True

    def _choose_switches(self, mode: str) -> int:
        switches = SWITCHES[mode]
        if mode == DEORBIT:
            age_s = self.navigation.fix_age_s()
            if age_s is None or age_s > _STALE_ORBIT_S:
                switches |= GPS_ON
        if switches & DUST_SENSORS_ON and (self.navigation.uptime_s + 1) % RECORD_PERIOD_S == 0:
            switches |= DUST_READ
        return switches

    def _report(self, inputs: "Inputs") -> Outputs:
        telemetry, uptime_s = self._telemetry, self.navigation.uptime_s
        switches = self._switches | (TRANSMITTER_ON if self._radio.in_pass else 0)
        live = []
        if self._log.pending:
            live = [telemetry.event(event, argument) for event, argument in self._log.pending]
            self._log.pending.clear()
        if uptime_s % HOUSEKEEPING_PERIOD_S == 0:
            self._housekeeping = telemetry.housekeeping(inputs, switches)
            live.append(self._housekeeping)
        downlink = self._radio.transmit(uptime_s, live, self._housekeeping)

        packets = live
        if uptime_s % RECORD_PERIOD_S == 0:
            packets.append(telemetry.record(inputs))
        if inputs.dust is not None and _is_whole(inputs.dust):
            packets.extend(telemetry.strike(*cut) for cut in self._dust.new_strikes(inputs.dust))
        if downlink:
            switches |= TRANSMITTER_ON
        torquers = self.torquers
        return Outputs(torquers.drive, torquers.pulse_ms, switches, downlink, b"".join(packets))


def _is_whole(films: "bytes | None") -> bool:
    return films is not None and len(films) == len(DUST_FILMS) * DUST_FILM_BYTES
