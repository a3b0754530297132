"""Fill the dictionary's packets from the computer's state, and store them."""

from math import degrees

from .ccsds.packets import COUNT_MODULUS, telemetry_packet
from .dictionary import events
from .dictionary import telemetry as layouts
from .dust import is_whole
from .interface import DUST_LINE_PITCH_UM
from .quaternion import IDENTITY
from .recorder import NOT_STORED
from .vector import ZERO, scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .computer import Computer
    from .dictionary.layout import Layout
    from .interface import Inputs
    from .timetable import Entry

_DEGREES = degrees(1.0)
_NANO = 1e9
_NO_FIX_S = 0xFFFF


class Telemetry:
    def __init__(self, computer: "Computer") -> None:
        self._computer = computer
        self._counts = {layout.apid: 0 for layout in layouts.LAYOUTS}
        self._live: list[bytes] = []
        self._written: list[bytes] = []
        self.housekeeping_wanted = False

    def end_cycle(self, inputs: "Inputs", switches: int) -> "tuple[list[bytes], bytes]":
        """Write what is due. Return this cycle's packets to send live, and all that it wrote."""
        computer = self._computer
        uptime_s, radio = computer.navigation.uptime_s, computer.radio
        if inputs.dust is not None and is_whole(inputs.dust):
            for cut in computer.dust.new_strikes(inputs.dust):
                self._strike(*cut)
        if computer.log.pending:
            self._events()
        due = uptime_s % computer.parameters.housekeeping_period_s == 0
        if due or self.housekeeping_wanted or radio.beacon_due:
            self.housekeeping_wanted = False
            self._housekeeping(inputs, switches)
        if uptime_s % computer.parameters.record_period_s == 0:
            self._record(inputs)
        if radio.beacon_due or (radio.on and uptime_s % layouts.LINK_PERIOD_S == 0):
            self._link()
        return self._take()

    def last_words(self) -> bytes:
        """Write the events that are left, for a computer that has shut down."""
        self._events()
        return self._take()[1]

    def command_report(self, source: str, number: int, code: int, stage: str, reason: str) -> None:
        values = {
            "source": source,
            "number": number,
            "code": code,
            "stage": stage,
            "reason": reason,
        }
        self._write(layouts.COMMAND_REPORT, values)

    def parameter(self, number: int, element: int, value: float) -> None:
        self._write(layouts.PARAMETER, {"parameter": number, "element": element, "value": value})

    def listing(self, table: str, entry: "Entry", code: int, length_s: int) -> None:
        values = {"table": table, "number": entry.number, "due_gps_s": entry.gps_s}
        self._write(layouts.LISTING, dict(values, code=code, length_s=length_s))

    def _housekeeping(self, inputs: "Inputs", switches: int) -> None:
        computer = self._computer
        sensors, control, estimator = computer.sensors, computer.control, computer.estimator
        ekf = estimator.ekf
        fix_age_s = computer.navigation.fix_age_s()
        values = {
            "mode": computer.modes.mode,
            "phase": computer.modes.phase(),
            "health": computer.health.level,
            "failed_devices": computer.health.failed_bits(),
            "switches": switches,
            "law": control.law,
            "filter": estimator.state,
            "target": control.target.name,
            "armed": computer.switchboard.armed,
            "uptime_s": computer.navigation.uptime_s,
            "field_body_nt": scale(sensors.field_body_t or ZERO, _NANO),
            "gyro_deg_s": scale(sensors.rate_body_rad_s or ZERO, _DEGREES),
            "field_turn_deg_s": computer.tumble.field_turn_rad_s * _DEGREES,
            "sun_faces": inputs.sun_valid,
            "eclipse": int(computer.navigation.eclipse),
            "coil_current_a": computer.torquers.current_a(),
            "dipole_am2": computer.torquers.dipole_body_am2,
            "pointing_error_deg": control.error_rad() * _DEGREES,
            "gyro_bias_deg_s": scale(ekf.gyro_bias_rad_s, _DEGREES) if ekf else ZERO,
            "magnetometer_bias_nt": scale(ekf.magnetometer_bias_t, _NANO) if ekf else ZERO,
            "residual_dipole_am2": ekf.residual_dipole_am2 if ekf else ZERO,
            "samples_rejected": estimator.rejected & 0xFFFF,
            "filter_restarts": estimator.restarts,
            "fix_age_s": _NO_FIX_S if fix_age_s is None else fix_age_s,
            "backlog": computer.recorder.backlog(),
            "oldest_serial": computer.recorder.ring.oldest_serial(),
            "packets_dropped": computer.recorder.dropped,
        }
        self._write(layouts.HOUSEKEEPING, values)

    def _record(self, inputs: "Inputs") -> None:
        computer = self._computer
        ekf = computer.estimator.ekf
        position_m, velocity_m_s = computer.navigation.state_inertial()
        values = {
            "mode": computer.modes.mode,
            "health": computer.health.level,
            "filter": computer.estimator.state,
            "q_body_to_inertial": ekf.q_body_to_inertial if ekf else IDENTITY,
            "rate_body_deg_s": scale(ekf.rate_body_rad_s, _DEGREES) if ekf else ZERO,
            "attitude_sigma_deg": scale(ekf.attitude_sigma_body_rad(), _DEGREES) if ekf else ZERO,
            "position_inertial_m": position_m,
            "velocity_inertial_m_s": velocity_m_s,
            "magnetometer_counts": inputs.magnetometer,
            "gyro_counts": inputs.gyro,
            "sun_faces": inputs.sun_valid,
            "sun_counts": inputs.sun,
        }
        self._write(layouts.RECORD, values)

    def _strike(self, film: str, first_line: int, lines: int) -> None:
        computer = self._computer
        ekf, store = computer.estimator.ekf, computer.recorder.strikes
        values = {
            "film": film,
            "first_line": first_line,
            "lines": lines,
            "size_um": lines * DUST_LINE_PITCH_UM,
            "filter": computer.estimator.state,
            "q_body_to_inertial": ekf.q_body_to_inertial if ekf else IDENTITY,
            "position_inertial_m": computer.navigation.state_inertial()[0],
        }
        if store.count() == store.slots - 1:
            computer.log.report(events.STRIKE_STORE_FULL)
        self._write(layouts.STRIKE, values)

    def _events(self) -> None:
        for event, argument in self._computer.log.pending:
            self._write(layouts.EVENT, {"event": event.name, "argument": argument})
        self._computer.log.pending.clear()

    def _link(self) -> None:
        computer = self._computer
        uplink, recorder = computer.uplink, computer.recorder
        corrected_bits, stray_bytes = uplink.line_counters()
        values = {
            "auth_counter": uplink.authenticator.counter,
            "pass_source": computer.radio.source,
            "oldest_serial": recorder.ring.oldest_serial(),
            "unsent_serial": computer.radio.unsent_serial(),
            "next_serial": recorder.ring.next_serial,
            "strikes": recorder.strikes.count(),
            "requests": len(recorder.requests),
            "queued": len(computer.executive.queue.entries),
            "frames_accepted": uplink.accepted & 0xFFFF,
            "frames_discarded": uplink.discarded & 0xFFFF,
            "frames_malformed": uplink.malformed & 0xFFFF,
            "frames_forged": uplink.forged & 0xFFFF,
            "frames_replayed": uplink.replayed & 0xFFFF,
            "bits_corrected": corrected_bits & 0xFFFF,
            "stray_bytes": stray_bytes & 0xFFFF,
        }
        self._write(layouts.LINK, values)

    def _write(self, layout: "Layout", values: "dict[str, Any]") -> None:
        count = self._counts[layout.apid]
        self._counts[layout.apid] = (count + 1) % COUNT_MODULUS
        store = self._computer.recorder.store_for(is_strike=layout is layouts.STRIKE)
        serial = NOT_STORED if layout is layouts.LINK else store.next_serial
        gps_s = self._computer.navigation.gps_s
        packet = telemetry_packet(layout.apid, count, gps_s, layout.pack(values), serial)
        if serial != NOT_STORED:
            store.push(packet)
        if layout is not layouts.RECORD:
            self._live.append(packet)
        self._written.append(packet)

    def _take(self) -> "tuple[list[bytes], bytes]":
        taken = self._live, b"".join(self._written)
        if self._written:
            self._live, self._written = [], []
        return taken
