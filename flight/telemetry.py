"""Fill the dictionary's packets from the computer's state, and store them."""

from math import degrees

from .ccsds.packets import COUNT_MODULUS, telemetry_packet
from .dictionary import events
from .dictionary import telemetry as layouts
from .dictionary.names import TRANSMITTERS
from .dust import is_whole
from .interface import DUST_LINE_PITCH_UM, TEMPERATURE_PLACES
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

SPARING_PERIOD_S = 300  # of routine packets, while the store is filling

_DEGREES = degrees(1.0)
_NANO = 1e9
_NO_FIX_S = 0xFFFF
_FROM_STATE = (
    "boots",
    "corrections",
    "lane_reloads",
    "part_failures",
    "silent_s",
    "diagnosis_s",
    "held_safe",
    "lost_cells",
)


class Telemetry:
    def __init__(self, computer: "Computer") -> None:
        self._computer = computer
        self._counts = {layout.apid: 0 for layout in layouts.LAYOUTS}
        self._live: list[bytes] = []
        self._written = b""
        self.housekeeping_wanted = False

    def end_cycle(self, inputs: "Inputs", switches: int) -> None:
        """Write what is due."""
        computer = self._computer
        every, parameters = computer.navigation.every, computer.parameters
        if computer.log.pending:
            self.events()
        wanted, self.housekeeping_wanted = self.housekeeping_wanted, False
        if wanted or computer.radio.beacon_due or self._is_due(parameters.housekeeping_period_s):
            self._housekeeping(inputs, switches)
        if every(parameters.record_period_s):
            self._record(inputs)
        if wanted or self._is_due(layouts.COMPUTER_PERIOD_S):
            self._computer_state()

    def take_live(self) -> "list[bytes]":
        """Return the packets to send live, of those written since the last call."""
        live, self._live = self._live, []
        return live

    def take_written(self) -> bytes:
        written, self._written = self._written, b""
        return written

    def strikes(self, films: bytes) -> None:
        dust = self._computer.dust
        if is_whole(films) and (cuts := dust.new_strikes(films)):
            for cut in cuts:
                self._strike(*cut)
            dust.save()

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

    def _is_due(self, period_s: int) -> bool:
        """Routine packets are most of what is stored, so they give way when the store fills."""
        computer = self._computer
        return computer.navigation.every(period_s) and (
            computer.navigation.uptime_s % SPARING_PERIOD_S < period_s
            or computer.radio.on
            or not computer.recorder.is_filling()
        )

    def _housekeeping(self, inputs: "Inputs", switches: int) -> None:
        computer = self._computer
        sensors, control, estimator = computer.sensors, computer.control, computer.estimator
        ekf = estimator.ekf
        fix_age_s = computer.navigation.fix_age_s()
        oldest_serial, backlog, dropped = computer.recorder.standing()
        battery_mv, battery_ma, _ = inputs.power or (0, 0, 0)
        temperatures = inputs.temperatures or (0,) * len(TEMPERATURE_PLACES)
        values = {
            "mode": computer.now.mode,
            "phase": computer.modes.phase(),
            "health": computer.health.level,
            "failed_devices": computer.health.failed_bits(),
            "switches": switches,
            "law": control.law,
            "filter": estimator.state,
            "target": control.target.name,
            "armed": computer.state.armed,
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
            "backlog": backlog,
            "oldest_serial": oldest_serial,
            "packets_dropped": dropped,
            "battery_v": 1e-3 * battery_mv,
            "battery_a": 1e-3 * battery_ma,
            "array_w": _array_w(inputs),
            "face_c": [0.1 * tenths for tenths in temperatures[:-1]],
            "interior_c": 0.1 * temperatures[-1],
        }
        self._write(layouts.HOUSEKEEPING, values)

    def _record(self, inputs: "Inputs") -> None:
        computer = self._computer
        ekf = computer.estimator.ekf
        position_m, velocity_m_s = computer.navigation.state_inertial()
        values = {
            "mode": computer.now.mode,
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
            "array_w": _array_w(inputs),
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

    def events(self) -> None:
        log = self._computer.log
        pending, log.pending = log.pending, []
        for name, argument in pending:
            self._write(layouts.EVENT, {"event": name, "argument": argument})

    def _computer_state(self) -> None:
        computer = self._computer
        values = {name: getattr(computer.state, name) for name in _FROM_STATE}
        values["lanes_out"] = sum(1 << n for n, state in enumerate(computer.watch.lanes) if state)
        values["transmitter"] = TRANSMITTERS[computer.state.second_transmitter]
        values["cell_v"] = computer.watch.battery.cell_v
        self._write(layouts.COMPUTER, values)

    def link(self) -> None:
        """Write the link's packet, if it is due, in a cycle that transmits."""
        computer = self._computer
        if computer.radio.on and not computer.navigation.every(layouts.LINK_PERIOD_S):
            return
        uplink, recorder, state = computer.uplink, computer.recorder, computer.state
        corrected_bits, stray_bytes = uplink.line_counters()
        values = {
            "auth_counter": uplink.authenticator.counter,
            "pass_source": computer.radio.source,
            "oldest_serial": recorder.ring.oldest_serial(),
            "unsent_serial": computer.radio.unsent_serial(),
            "next_serial": recorder.ring.next_serial,
            "strikes": recorder.strikes.count(),
            "requests": len(recorder.requests),
            "queued": len(computer.executive.queue.entries()),
            "frames_accepted": state.frames_accepted & 0xFFFF,
            "frames_discarded": state.frames_discarded & 0xFFFF,
            "frames_malformed": state.frames_malformed & 0xFFFF,
            "frames_forged": state.frames_forged & 0xFFFF,
            "frames_replayed": state.frames_replayed & 0xFFFF,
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
        self._live.append(packet)
        if serial != NOT_STORED:
            try:
                store.push(packet)
            except OSError:  # it still goes out live, so the ground can learn of this
                self._computer.parts.note("memory")
        self._written += packet


def _array_w(inputs: "Inputs") -> float:
    return 0.0 if inputs.power is None else 1e-6 * inputs.power[0] * max(inputs.power[2], 0)
