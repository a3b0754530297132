"""Checkpoints, scrubbing, and the count down to a reboot."""

from ..declarations.command import Command
from ..declarations.parameter import Parameter
from ..declarations.saved import NEVER, Saved
from ..storage.memory_map import CHECKPOINT_PERIOD_S, Storage
from ..tmr.memory import SCRUB_PERIOD_S
from .app import CoreApp
from .boot import DICTIONARY_CHANGED, IMAGE_FAULT, IMAGE_REPAIRED, REBOOT_LOOP, REBOOTED, STABLE_S
from .modes import NOTICE_S

SILENT_PERIODS = 3  # reboot after this many times `silence_s`, in case our receiver has hung

_REFRESH_PERIOD_S = 60  # an upset in what follows from the latched faults lasts no longer


class Memory(CoreApp):
    """Saves the state when that is due, corrects upsets, and reboots."""

    number, name = 11, "memory"

    triple_memory = Parameter(
        49, 1, "", (0, 1), "Keep three copies of the memory, and vote them", fixed=True
    )
    unheard_s = Saved(32, 0, NEVER)  # since the ground was heard, or since the boot
    ALSO = (REBOOTED, REBOOT_LOOP, DICTIONARY_CHANGED, IMAGE_REPAIRED, IMAGE_FAULT)

    def step(self) -> None:
        core, state = self.core, self.saved
        cycles = core.cycles
        try:
            if core.heard:
                self.unheard_s = 0
            if refresh := cycles % _REFRESH_PERIOD_S == 0:
                if cycles % STABLE_S == 0 and not core.failures.essential.count:
                    state.quick_boots = 0
                self.unheard_s += _REFRESH_PERIOD_S
                if self.unheard_s > SILENT_PERIODS * self.parameters.silence_s:
                    core.reboot_s = 2
            if core.reboot_s > 1:
                core.reboot_s -= 1
            if refresh:
                core.monitors.refresh()
                if state.is_unread and not state.shutdown_s:  # it may hold a shutdown or a silence
                    storage = Storage(core.memory)
                    storage.is_shut_down()
                    storage.record("state").load()
                    core.reboot_s = 1  # since neither of those raised
            if state.unsaved or core.reboot_s == 1 or cycles % CHECKPOINT_PERIOD_S == 0:
                core.storage.save_state(state)
        finally:
            self.scrub()

    def scrub(self) -> None:
        """Vote a little of the memory, and one of the things that are kept three times in RAM."""
        core = self.core
        core.memory.corrected += core.scrubbed[core.cycles % len(core.scrubbed)].scrub()
        if core.cycles % SCRUB_PERIOD_S == 0:
            core.memory.scrub()

    @Command(19, "Boot again from the saved state, after 10 s", hazardous=True)
    def reboot(self) -> None:
        self.core.reboot_s = NOTICE_S + 1
