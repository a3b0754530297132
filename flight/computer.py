"""The flight computer: `Computer(parameters, memory).step(inputs) -> outputs`, once a second."""

from .adcs.control import Control
from .adcs.dynamics import Body, Shape
from .adcs.estimator import Estimator
from .adcs.torquers import Torquers
from .adcs.tumble import TumbleWatch
from .ccsds.security import Authenticator
from .checkout import Checkout
from .commands.executive import Executive
from .dictionary import events
from .dictionary.names import CHECKOUT, DEORBIT, OBSERVE, SHUTDOWN
from .dust import DustMonitor, is_whole
from .health import Health
from .interface import DUST_READ, DUST_SENSORS_ON, GPS_ON, TRANSMITTER_ON, Outputs
from .modes import ModeMachine
from .navigation import Navigation
from .radio import Radio
from .recorder import Recorder
from .saved import Region, SavedRecord
from .sensors import Sensors
from .settings import Settings
from .switchboard import BY_MODE, Switchboard
from .telemetry import Telemetry
from .uplink import Uplink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .interface import Inputs, Memory

# The memory holds the uplink's counter, the saved parameters, room for more, then the packets.
_COUNTER = (0, 64)
_SETTINGS = (1024, 2048)
_PACKETS_START = 16384
SMALLEST_MEMORY_BYTES = 32768


class Computer:
    """One flight computer. `parameters` holds launch values by the names in the dictionary.

    `key` is the 32 bytes that authenticate commands; without one, none is accepted.
    """

    def __init__(
        self, parameters: "dict[str, Any]", memory: "Memory", key: "bytes | None" = None
    ) -> None:
        if memory.size < SMALLEST_MEMORY_BYTES:
            raise ValueError(f"the memory must hold at least {SMALLEST_MEMORY_BYTES} bytes")
        self.settings = Settings(parameters, SavedRecord(Region(memory, *_SETTINGS)))
        self.parameters = values = self.settings.parameters
        self.log = log = events.EventLog()
        self.sensors = Sensors(values)
        self.navigation = Navigation(values.boot_gps_s, log)
        self.tumble = TumbleWatch(values)
        self.estimator = Estimator(values, log)
        self.control = Control(values, log)
        self.torquers = Torquers(values)
        self.health = Health(log)
        self.modes = ModeMachine(values.start_mode, log)
        self.checkout = Checkout(values, self.health, log)
        self.switchboard = Switchboard()
        self.recorder = Recorder(Region(memory, _PACKETS_START, memory.size - _PACKETS_START))
        self.dust = DustMonitor(intact=self.recorder.strikes.count() == 0)
        self.radio = Radio(values, self.recorder, log)
        authenticator = Authenticator(key, SavedRecord(Region(memory, *_COUNTER)))
        self.uplink = Uplink(values, authenticator, rebooted=self.recorder.ring.count() > 0)
        self.executive = Executive(self)
        self.telemetry = Telemetry(self)
        self._switches = 0
        self._body: Body | None = None
        self._sail_open: bool | None = None

    def change(self, values: "dict[str, Any]") -> None:
        """Put new parameter values to work at once; or raise ValueError, having changed none."""
        self.parameters.change(values)
        for part in (self.sensors, self.tumble, self.estimator, self.torquers, self.radio):
            part.configure(self.parameters)
        if any(name.endswith(("_kg_m2", "areas_m2", "_nm", "inertia_error")) for name in values):
            self._body = None

    def step(self, inputs: "Inputs") -> Outputs:
        navigation = self.navigation
        navigation.update(inputs.tick, inputs.gps)
        if self.modes.mode != SHUTDOWN:
            self.sensors.read(inputs, self.torquers.quiet)
            self.tumble.update(self.sensors, navigation.skipped)
            self.executive.run(self.uplink.receive(inputs.uplink))
            self._watch_devices(inputs)
            self._choose_mode()
        mode = self.modes.mode
        if mode == SHUTDOWN:
            return Outputs((0, 0, 0), 0, BY_MODE[mode], b"", self.telemetry.last_words())

        self._steer(mode, self._body_with(inputs.sail_open))
        self.radio.update(navigation, self.uplink.heard)
        switches = self.switchboard.update(mode, navigation.fix_age_s())
        if (
            switches & DUST_SENSORS_ON
            and (navigation.uptime_s + 1) % self.parameters.record_period_s == 0
        ):
            switches |= DUST_READ
        transmitting = self.radio.on or self.radio.beacon_due
        self._switches = switches = switches | (TRANSMITTER_ON if transmitting else 0)

        live, written = self.telemetry.end_cycle(inputs, switches)
        downlink = self.radio.transmit(live, self.uplink.farm.clcw()) if transmitting else b""
        return Outputs(self.torquers.drive, self.torquers.pulse_ms, switches, downlink, written)

    def _body_with(self, sail_open: bool) -> Body:
        if self._body is None or sail_open != self._sail_open:
            if sail_open and self._sail_open is False:
                self.log.report(events.SAIL_OPENED)
                self.estimator.stop()  # opening it changes the rate in an instant
            inertia, areas_m2, drag_nm, sunlight_nm = (
                getattr(self.parameters, "sail_" + name if sail_open else name)
                for name in ("inertia_kg_m2", "face_areas_m2", "drag_nm", "sunlight_nm")
            )
            self._body = Body(
                inertia, self.parameters.inertia_error, Shape(areas_m2, drag_nm, sunlight_nm)
            )
            self._sail_open = sail_open
        return self._body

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
            observe("dust", is_whole(inputs.dust))
        self.health.update(self.navigation.uptime_s)

    def _choose_mode(self) -> None:
        facts = self.modes.facts
        facts.health = self.health.level
        facts.diagnosed = self.health.diagnosed
        facts.calm = self.tumble.calm
        facts.tumbling = self.tumble.tumbling
        facts.auto_advance = bool(self.parameters.auto_advance)
        facts.shutdown_fired = self.switchboard.shutdown_due
        facts.checked_out = self.checkout.update(self.modes.mode, self.navigation.span is not None)
        self.modes.step()

    def _steer(self, mode: str, body: Body) -> None:
        navigation, sensors, torquers = self.navigation, self.sensors, self.torquers
        here = navigation.surroundings() if mode in (OBSERVE, DEORBIT, CHECKOUT) else None
        if navigation.skipped:
            self.estimator.stop()
        self.estimator.update(sensors, here, body, torquers.dipole_body_am2)
        if self.switchboard.torquers_off:
            self.checkout.interrupt()
            self.control.give_way("off")
            torquers.rest()
        elif (drive := self.checkout.test_drive(sensors.raw_field_body_t)) is not None:
            self.control.give_way("coil-test")
            torquers.hold(drive)
        else:
            dipole_am2 = self.control.dipole_am2(
                mode, sensors, self.tumble, self.estimator, here, body
            )
            torquers.command(dipole_am2, self.health.usable_torquers)
