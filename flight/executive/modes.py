"""The mode machine. Each cycle, the first transition whose condition holds is taken.

The executive's come first: to shutdown once that has been ordered, to safe on a fault, and back
on recovery. Then come the mode's own, unless safe is being held.
"""

from ..declarations.command import Argument, Command, RefusedError
from ..declarations.mission import SAFE, SHUTDOWN
from ..declarations.monitor import FATAL, HEALTHY, MISSION_LOST, RECOVERABLE
from ..declarations.numbers import START_MODES
from ..declarations.parameter import Parameter
from .app import CoreApp
from .core import MODE_ENTERED

NOTICE_S = 10  # a shutdown or a reboot waits this long, so that its report can come down


class Modes(CoreApp):
    """Changes the mode, by its transitions and by command."""

    number, name = 4, "modes"

    start_mode = Parameter(3, "", "", START_MODES, "Mode at the first cycle", fixed=True)
    auto_advance = Parameter(4, 1, "", (0, 1), "Leave detumble and checkout unaided")
    ALSO = MODE_ENTERED

    def step(self) -> None:
        core, state, status = self.core, self.saved, self.status
        mode = status.mode
        if shutdown_s := state.shutdown_s:
            if shutdown_s == 1:
                core.enter_mode(SHUTDOWN)
                return
            state.shutdown_s = shutdown_s - 1
        if mode != SAFE:
            if status.health <= RECOVERABLE:
                core.enter_mode(SAFE)
                return
        elif state.held_safe:
            return
        elif status.health >= (MISSION_LOST if state.retired else HEALTHY):
            core.enter_mode(state.interrupted)
            return
        for target, condition in core.dictionary.modes[mode].transitions:
            if core.holds(condition):
                core.enter_mode(target)
                return

    @Command(
        9,
        "Enter a mode, where that is allowed",
        Argument("mode", "B", "", "Which", labels=START_MODES),
    )
    def enter_mode(self, mode: str) -> None:
        if not self.request_mode(mode):
            raise RefusedError("wrong_mode")

    @Command(13, "Go safe, and stay until leave_safe")
    def enter_safe(self) -> None:
        self.request_mode(SAFE)

    @Command(14, "Let safe end, once health allows")
    def leave_safe(self) -> None:
        if self.status.mode != SAFE:
            raise RefusedError("wrong_mode")
        self.saved.held_safe = False

    @Command(
        15,
        "Allow or forbid leaving detumble and checkout unaided",
        Argument("state", "B", "", "Whether it may", labels=("off", "on")),
    )
    def set_auto_advance(self, state: str) -> None:
        self.set_parameters({"auto_advance": int(state == "on")}, save=True)

    @Command(
        93,
        "Fall silent for good, after 10 s; needs arm, and the last phase or safe at health 1",
        arm=(2, SHUTDOWN),
    )
    def shut_down(self) -> None:
        core, status = self.core, self.status
        is_beyond_help = status.mode == SAFE and status.health == FATAL
        if not (is_beyond_help or core.dictionary.modes[status.mode].phase == "end"):
            raise RefusedError("wrong_mode")
        core.storage.mark_order()
        core.storage.latch_shutdown()
        # Shutdown stops this count. Should a failing app keep it from coming, the boot brings it.
        core.reboot_s = 2 * NOTICE_S
        self.saved.shutdown_s = self.saved.shutdown_s or NOTICE_S + 1
