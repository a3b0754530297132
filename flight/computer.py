"""The flight computer: `Computer(parameters, memory).step(inputs) -> outputs`, once a second.

A cycle is every app's `sense`, then every app's `step`, each in the order of `FIRST_APPS`, the
mission's, and `LAST_APPS`.
"""

import sys

from .ccsds.security import check_key, launch_keys
from .declarations.device import ACTUATOR, DEPLOYMENT, RADIO
from .declarations.dictionary import Dictionary
from .declarations.mission import SHUTDOWN
from .executive import boot
from .executive.commands import Commands
from .executive.core import Core
from .executive.health import Health
from .executive.launch import Launch
from .executive.memory import Memory as MemoryKeeping
from .executive.modes import Modes
from .executive.parameters import ParameterCommands
from .executive.power import Power, switches_for
from .executive.timekeeping import Timekeeping
from .fdir.failures import HOPELESS
from .interface import (
    CHARGER_CUT,
    CYCLE_MS,
    DRIVE_FULL_SCALE,
    SAIL_RELEASE,
    TRANSMITTER_ON,
    Outputs,
)
from .link.downlink import Downlink
from .link.radio import Radio
from .link.telemetry import Telemetry
from .link.uplink import Uplink
from .redundancy.lane import Reloadable
from .storage.log import EventLog
from .storage.memory_map import Storage
from .storage.parameters import Parameters
from .storage.records import Nothing, SavedRecord
from .storage.state import State
from .tmr.memory import VotedMemory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .declarations.mission import Mission
    from .interface import Inputs, Memory

FIRST_APPS = (Launch, Timekeeping, Uplink, Commands, ParameterCommands, Health, Modes, Power)
LAST_APPS = (Radio, Telemetry, Downlink, MemoryKeeping)

_DEFAULT_MISSION = "missions.idea.onboard.mission"
_ONBOARD = "onboard"  # the folder of a mission's on-board code


def dictionary_of(mission: "Mission") -> Dictionary:
    if mission.dictionary is None:
        apps = FIRST_APPS + tuple(mission.apps) + LAST_APPS
        mission.dictionary = Dictionary(mission, apps, State)
    dictionary: Dictionary = mission.dictionary
    return dictionary


class Computer(Reloadable):
    """One flight computer. `parameters` holds launch values by the names in the dictionary.

    `key` and `spare_key` are 32 bytes each that authenticate commands; with neither, none is
    accepted. A board takes a simulation's only `on_bench`, where its inputs come from a simulator.
    `mission` is by default IDEA. Making a computer is a boot: it resumes what the memory holds.
    """

    def __init__(
        self,
        parameters: "dict[str, Any]",
        memory: "Memory",
        key: "bytes | None" = None,
        on_bench: bool = False,
        mission: "Mission | None" = None,
        spare_key: "bytes | None" = None,
    ) -> None:
        for each in (key, spare_key):
            if each is not None:
                check_key(each, on_bench)
        if mission is None:
            __import__(_DEFAULT_MISSION)
            mission = sys.modules[_DEFAULT_MISSION].MISSION
        self._dictionary = dictionary = dictionary_of(mission)
        self._launch, self._keys = dict(parameters), launch_keys(key, spare_key)
        # A bad parameter is no fault of the memory's, so it must raise before the boot.
        checked = Parameters(dictionary, parameters, SavedRecord(Nothing(64)))
        self._launch["start_mode"] = checked.start_mode
        voted = VotedMemory(memory, 3 if checked.triple_memory else 1)
        super().__init__(voted, _package_of(mission), self._launch, self._keys, dictionary)
        self.boot()

    def boot(self) -> None:
        """Forget all but what the memory holds.

        If what it holds makes the boot raise, start from the factory's state. If that raises too,
        or the memory itself does, go on without it until the next boot.
        """
        storage, dictionary = Storage(self.memory), self._dictionary
        try:
            self._start(storage, storage.load_state(dictionary), strict=True)
            return
        except Exception as error:
            is_bare, cause = isinstance(error, OSError), error
        if not is_bare:
            try:
                self._start(storage, boot.salvage(dictionary, storage))
            except Exception:
                is_bare = True
        if is_bare:
            self._start(Storage(self.memory, is_bare), boot.salvage(dictionary, storage))
        self.core.failures.note("memory", None if is_bare else cause)

    def _start(self, storage: Storage, state: State, strict: bool = False) -> None:
        dictionary, events = self._dictionary, EventLog(self._dictionary)
        boot.resume(dictionary, storage, state, self._launch["start_mode"], events)
        parameters = Parameters(dictionary, self._launch, storage.record("parameters"))
        self.core = core = Core(
            dictionary, self.memory, storage, state, parameters, events, self._keys, self.errors
        )
        if events.pending and events.pending[0][0] == boot.DICTIONARY_CHANGED.number:
            core.write_events()  # ahead of any packet that follows the new dictionary
            state.dictionary_id = dictionary.mission.dictionary_id
            storage.save_state(state)
        given = {"core": core, "status": core.status, "parameters": parameters, "saved": state}
        core.scheduler.start(given, strict)

    def step(self, inputs: "Inputs") -> Outputs:
        if inputs.reset or self.core.reboot_s == 1:
            self.boot()
        core = self.core
        status, failures, packets = core.status, core.failures, core.packets
        core.inputs, core.was_powered = inputs, core.powered
        core.outputs = outputs = Outputs((0, 0, 0), 0, switches_for(core.powered), b"", b"")
        core.cycles += 1
        try:
            status.advance(inputs.tick)
        except Exception as error:
            failures.note("commands", error)
        if status.mode == SHUTDOWN:
            self._idle()
        else:
            core.scheduler.run()
        if failures.essential.count or failures.other.count:
            self._escalate()
        if core.state.mode == SHUTDOWN:
            outputs = Outputs((0, 0, 0), 0, CHARGER_CUT, b"", b"")
        else:
            self._finish(outputs)
        outputs.test_port, packets.written, packets.live = packets.written, b"", []
        core.between_cycles()
        outputs.corrected, self.memory.corrected = self.memory.corrected, 0
        # Lanes must count alike, so under a voter each counts the sum that it is told.
        if corrected := (outputs.corrected if inputs.vote is None else inputs.vote.corrected):
            core.state.corrections += corrected
        return outputs

    def snapshot_pieces(self) -> "list[bytes]":
        """Restart an app whose state has no snapshot, or it would take every lane down."""
        try:
            return self._pieces(self, [])
        except Exception:
            core = self.core
        for app in [each for each in core.status.apps if not each.essential]:
            others = [each for each in core.status.apps if each is not app]
            try:
                self._pieces(app, [core, core.status, core.state, core.parameters] + others)
            except Exception as error:
                core.scheduler.fail(app, error)
        return self._pieces(self, [])

    def _idle(self) -> None:
        """A cycle of shutdown runs no app."""
        try:
            self.core.write_events()
            self.core.status.app(MemoryKeeping).scrub()
        except Exception as error:
            self.core.failures.note("memory", error)

    def _escalate(self) -> None:
        """Call for a reboot if the failures go on. This is no app, so it cannot fail with one."""
        core, state, failures = self.core, self.core.state, self.core.failures
        failures.essential.age()
        failures.other.age()
        # Once a loop has been broken, more reboots would only keep the ground from its work.
        is_useful = state.quick_boots < boot.LOOP_BOOTS and state.mode != SHUTDOWN
        if failures.essential.count >= HOPELESS and is_useful:
            core.reboot_s = 1 if core.reboot_s in (1, 2) else 2  # a cycle is left to save in

    def _finish(self, outputs: Outputs) -> None:
        # Only an upset gets past the limits that control keeps to.
        x, y, z = outputs.drive
        most = DRIVE_FULL_SCALE
        if not (-most <= x <= most and -most <= y <= most and -most <= z <= most):
            outputs.drive = (0, 0, 0)
        if not 0 <= outputs.pulse_ms <= CYCLE_MS:
            outputs.pulse_ms = 0
        if holds := self.core.state.holds:
            self._enforce(holds, outputs)
        for number, bit, app in self._dictionary.numbered:
            command = self.core.status.apps[self._dictionary.places[app]].device_commands.pop(
                number, b""
            )
            if self.core.powered & bit:
                outputs.devices[number] = command

    def _enforce(self, holds: int, outputs: Outputs) -> None:
        """Each app keeps to the launch holds. This is for one that does not."""
        held = self._dictionary.held(holds)
        self.core.powered &= ~held
        outputs.switches &= ~held
        if holds & ACTUATOR:
            outputs.drive, outputs.pulse_ms = (0, 0, 0), 0
        if holds & DEPLOYMENT:
            outputs.switches &= ~SAIL_RELEASE
        if holds & RADIO:
            outputs.switches &= ~TRANSMITTER_ON
            outputs.downlink = b""


def _package_of(mission: "Mission") -> str:
    for app in mission.apps:
        parts = app.__module__.split(".")
        if _ONBOARD in parts:
            return ".".join(parts[: parts.index(_ONBOARD) + 1])
    return _ONBOARD
