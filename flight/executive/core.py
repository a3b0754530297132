"""What the executive keeps from one boot to the next, and shares among its own apps."""

from ..declarations.event import INFO, Event
from ..declarations.mission import SAFE, SHUTDOWN
from ..declarations.numbers import MODES
from ..fdir.failures import Failures
from ..fdir.monitors import Monitors
from ..interface import SENSORS_OFF, Inputs, Outputs
from ..storage.log import EVENT, PacketLog
from ..storage.recorder import Recorder
from .scheduler import Scheduler
from .status import Status

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..ccsds.security import Keys
    from ..declarations.dictionary import Dictionary
    from ..declarations.mission import Condition
    from ..declarations.packet import Packet
    from ..storage.log import EventLog
    from ..storage.memory_map import Storage
    from ..storage.parameters import Parameters
    from ..storage.state import State
    from ..tmr.memory import VotedMemory
    from ..tmr.values import Tmr

MODE_ENTERED = Event(0, "mode_entered", INFO, "A mode began", labels=MODES)


class Core:
    """`errors` is where the latest exception that was outlived is left, for a developer."""

    # Set for the length of a cycle.
    inputs: Inputs
    outputs: Outputs

    def __init__(
        self,
        dictionary: "Dictionary",
        memory: "VotedMemory",
        storage: "Storage",
        state: "State",
        parameters: "Parameters",
        events: "EventLog",
        keys: "Keys",
        errors: "list[Exception]",
    ) -> None:
        self.dictionary, self.memory, self.storage, self.keys = dictionary, memory, storage, keys
        self.state, self.parameters, self.events = state, parameters, events
        self.recorder = recorder = Recorder(storage.packets, state)
        self.packets = PacketLog(dictionary, recorder)
        # The clock takes up the time of the last packet, until a source of time corrects it.
        self.status = Status(dictionary, state, parameters, recorder.latest_gps_s())
        self.monitors = Monitors(dictionary, state, events)
        self.failures = Failures(state, events, errors)
        self.scheduler = Scheduler(dictionary, self.status, self.failures)
        self.scrubbed: list[Tmr] = [state, parameters, self.status, recorder.ring, recorder.kept]
        self.cycles = 0  # since boot, this one included
        self.reboot_s = 0  # counts down; at 1 it is due
        self.powered = self.was_powered = SENSORS_OFF  # a bit for each device that is on
        self.uplinked: list[tuple[str, bytes]] = []  # this cycle's commands, each with its source
        self.heard = False  # a genuine frame came in this cycle
        self.between_cycles()

    def between_cycles(self) -> None:
        """Let go of the cycle's inputs and outputs, which are no part of a lane's state."""
        self.inputs = self.outputs = None  # type: ignore[assignment]

    def write(self, kind: "Packet", values: "dict[str, Any]", stored: bool = True) -> None:
        try:
            self.packets.write(kind, values, self.status.gps_s, stored)
        except OSError:
            self.failures.note("memory")

    def write_events(self) -> None:
        pending, self.events.pending = self.events.pending, []
        for number, argument in pending:
            self.write(EVENT, {"event": number, "argument": argument})

    def save_state(self) -> None:
        """Save it now, if it has changed. What asked for that goes on with a failing memory."""
        if self.state.unsaved:
            try:
                self.storage.save_state(self.state)
            except OSError:
                self.failures.note("memory")

    def set_parameters(self, values: "dict[str, Any]", save: bool) -> None:
        self.parameters.change(values)
        if save:
            self.parameters.save(values)
        self.scheduler.tell("on_parameters")

    def holds(self, condition: "Condition") -> bool:
        """One that raises does not hold, so that it cannot block the others, or call for safe."""
        try:
            return bool(condition(self.status))
        except Exception as error:
            self.failures.note("modes", error, essential=False)
            return False

    def request_mode(self, name: str) -> bool:
        """Enter a mode if it is allowed. Safe always is, and then lasts until the ground ends it.

        With no condition of its own, a mode is allowed from any other but safe. Then the last
        phase, which cannot be undone, is never entered; and nor is the main one after it.
        """
        state, modes = self.state, self.dictionary.modes
        if name not in modes:
            raise ValueError(f"there is no mode {name}, only {', '.join(sorted(modes))}")
        mode = modes[name]
        if state.mode == SHUTDOWN or name == SHUTDOWN:
            return False
        if name != SAFE:
            if mode.allowed:
                is_allowed = self.holds(mode.allowed)
            else:
                is_allowed = mode.phase == "initial" or (mode.phase == "main" and not state.retired)
            if state.mode in (SAFE, name) or not is_allowed:
                return False
        if state.mode != name:
            self.enter_mode(name, was_requested=True)
        state.held_safe = name == SAFE
        return True

    def enter_mode(self, name: str, was_requested: bool = False) -> None:
        state = self.state
        self.status.mode = state.mode = name
        if name != SAFE:
            state.interrupted, state.held_safe = name, False
        if self.dictionary.modes[name].phase == "end":
            state.retired = True
        self.events.report(MODE_ENTERED, name)
        self.scheduler.tell("on_mode", was_requested)
