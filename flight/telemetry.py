"""Fill the dictionary's packets from the computer's state, and store them."""

from math import degrees

from .ccsds.packets import COUNT_MODULUS, telemetry_packet
from .dictionary.telemetry import EVENT, HOUSEKEEPING, LAYOUTS, RECORD, STRIKE
from .interface import DUST_LINE_PITCH_UM
from .quaternion import IDENTITY
from .vector import ZERO, scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .computer import Computer
    from .dictionary.events import Event
    from .dictionary.layout import Layout
    from .interface import Inputs

_DEGREES = degrees(1.0)
_NANO = 1e9
_NO_FIX_S = 0xFFFF


class Telemetry:
    """Each method makes one packet, stores it and returns it."""

    def __init__(self, computer: "Computer") -> None:
        self._computer = computer
        self._counts = {layout.apid: 0 for layout in LAYOUTS}

    def housekeeping(self, inputs: "Inputs", switches: int) -> bytes:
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
            "stored_bytes": computer.store.used_bytes,
            "packets_dropped": computer.store.dropped,
        }
        return self._packet(HOUSEKEEPING, values)

    def record(self, inputs: "Inputs") -> bytes:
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
        return self._packet(RECORD, values)

    def event(self, event: "Event", argument: int) -> bytes:
        return self._packet(EVENT, {"event": event.name, "argument": argument})

    def strike(self, film: str, first_line: int, lines: int) -> bytes:
        size_um = lines * DUST_LINE_PITCH_UM
        values = {"film": film, "first_line": first_line, "lines": lines, "size_um": size_um}
        return self._packet(STRIKE, values)

    def _packet(self, layout: "Layout", values: "dict[str, Any]") -> bytes:
        count = self._counts[layout.apid]
        self._counts[layout.apid] = (count + 1) % COUNT_MODULUS
        gps_s = self._computer.navigation.gps_s
        packet = telemetry_packet(layout.apid, count, gps_s, layout.pack(values))
        self._computer.store.push(packet)
        return packet
