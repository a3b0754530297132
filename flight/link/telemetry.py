"""Write the events and the periodic packets."""

from ..algebra.quaternion import IDENTITY
from ..algebra.vector import ZERO
from ..declarations.command import Argument, Command
from ..declarations.numbers import ARMED
from ..declarations.parameter import Parameter
from ..executive.app import CoreApp
from ..executive.power import TRANSMITTERS
from ..interface import TEMPERATURE_PLACES
from ..storage.log import EVENT
from .packets import COMPUTER, COMPUTER_PERIOD_S, FILTER_OFF, HOUSEKEEPING, NO_FIX_S, RECORD
from .radio import Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..declarations.packet import Packet
    from ..interface import Inputs

SPARING_PERIOD_S = 300  # of routine packets, while the store is filling


def _blank(packet: "Packet", **others: "Any") -> "dict[str, Any]":
    values: dict[str, Any] = {field.name: ZERO if field.parts else 0 for field in packet.fields}
    values.update(others)
    return values


_NO_HOUSEKEEPING = _blank(HOUSEKEEPING, law="off", filter=FILTER_OFF, fix_age_s=NO_FIX_S)
_NO_RECORD = _blank(RECORD, filter=FILTER_OFF, q_body_to_inertial=IDENTITY)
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


class Telemetry(CoreApp):
    """Writes the events, housekeeping, the mission record and the computer's state."""

    number, name = 10, "telemetry"
    uses = (Radio,)
    radio: Radio

    housekeeping_period_s = Parameter(38, 4, "s", (1, 600), "Between housekeeping packets")
    record_period_s = Parameter(39, 10, "s", (2, 600), "Between mission records")
    PACKETS = (HOUSEKEEPING, RECORD, EVENT, COMPUTER)

    def __init__(self) -> None:
        self._wanted = False

    def step(self) -> None:
        if self.core.events.pending:
            self.core.write_events()
        status, period_s, wanted = self.status, self.housekeeping_period_s, self._wanted
        uptime_s, elapsed_s, self._wanted = status.uptime_s, status.elapsed_s or 1, False
        is_due = uptime_s % period_s < elapsed_s and self._has_room(period_s)
        if is_due or wanted or self.radio.beacon_due:
            self._write(HOUSEKEEPING, self._housekeeping())
        if uptime_s % self.record_period_s < elapsed_s:
            self._write(RECORD, self._record())
        is_due = uptime_s % COMPUTER_PERIOD_S < elapsed_s and self._has_room(COMPUTER_PERIOD_S)
        if is_due or wanted:
            values = {name: getattr(self.saved, name) for name in _FROM_STATE}
            values["transmitter"] = TRANSMITTERS[self.saved.second_transmitter]
            self._write(COMPUTER, values)

    @Command(3, "Make a housekeeping packet now")
    def send_housekeeping(self) -> None:
        self._wanted = True

    @Command(4, "Set its period", Argument("period_s", "H", "s", "Between packets", (1, 600)))
    def set_housekeeping(self, period_s: int) -> None:
        self.set_parameters({"housekeeping_period_s": period_s}, save=True)

    def _has_room(self, period_s: int) -> bool:
        """Routine packets are most of what is stored, so they give way when the store fills."""
        return (
            self.status.uptime_s % SPARING_PERIOD_S < period_s
            or self.radio.on
            or not self.core.recorder.is_filling()
        )

    def _write(self, packet: "Packet", values: "dict[str, Any]") -> None:
        self.core.scheduler.tell("fill_packet", packet.name, values)
        self.core.write(packet, values)

    def _housekeeping(self) -> "dict[str, Any]":
        core, state, status = self.core, self.saved, self.status
        inputs, modes = core.inputs, core.dictionary.modes
        oldest_serial, backlog, dropped = core.recorder.standing()
        battery_mv, battery_ma, _ = inputs.power or (0, 0, 0)
        temperatures = inputs.temperatures or (0,) * len(TEMPERATURE_PLACES)
        return dict(
            _NO_HOUSEKEEPING,
            mode=modes[status.mode].number,
            # Safe has no phase of its own: it keeps that of the mode that it interrupts.
            phase="end" if state.retired else modes[state.interrupted].phase,
            health=status.health,
            failed_devices=core.monitors.failed_bits(),
            switches=core.outputs.switches,
            armed=core.dictionary.names[ARMED].index(state.armed),
            uptime_s=status.uptime_s,
            sun_faces=inputs.sun_valid,
            eclipse=int(status.eclipse),
            backlog=backlog,
            oldest_serial=oldest_serial,
            packets_dropped=dropped,
            battery_v=1e-3 * battery_mv,
            battery_a=1e-3 * battery_ma,
            array_w=_array_w(inputs),
            face_c=[0.1 * tenths for tenths in temperatures[:-1]],
            interior_c=0.1 * temperatures[-1],
        )

    def _record(self) -> "dict[str, Any]":
        inputs = self.core.inputs
        return dict(
            _NO_RECORD,
            mode=self.core.dictionary.modes[self.status.mode].number,
            health=self.status.health,
            magnetometer_counts=inputs.magnetometer,
            gyro_counts=inputs.gyro,
            sun_faces=inputs.sun_valid,
            sun_counts=inputs.sun,
            array_w=_array_w(inputs),
        )


def _array_w(inputs: "Inputs") -> float:
    return 0.0 if inputs.power is None else 1e-6 * inputs.power[0] * max(inputs.power[2], 0)
