"""The holds after separation: no actuator, deployment or transmission until its time is up.

The time is counted in cycles and saved as it passes. A reset loses the last few seconds, and so
can only lengthen a hold; a clock that jumps does nothing to it.
"""

from ..declarations.command import Command, RefusedError
from ..declarations.device import ACTUATOR, DEPLOYMENT, RADIO
from ..declarations.event import INFO, Event
from ..declarations.parameter import Parameter
from ..declarations.saved import PERIODIC, Saved
from .app import CoreApp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LONGEST_HOLD_S = 7 * 86400
SAVE_PERIOD_S = 10  # and each second at first, so that the holds end even in a quick reboot loop

_HOLDS = ((ACTUATOR, "actuators"), (DEPLOYMENT, "deployments"), (RADIO, "radio"))


def _hold(number: int, help: str) -> "Parameter[int]":
    return Parameter(number, 0, "s", (0, LONGEST_HOLD_S), help, fixed=True)


class Launch(CoreApp):
    """Holds the actuators, the deployments and the radio for a time after separation."""

    number, name = 20, "launch"

    actuator_wait_s = _hold(59, "From separation until actuators may run")
    deploy_wait_s = _hold(60, "From separation until anything may deploy")
    radio_silence_s = _hold(61, "From separation until it may transmit")
    served_s = Saved(36, 0, PERIODIC, salvaged=True)
    is_prepared = Saved(49, False, salvaged=True)  # the next boot is taken for separation
    HELD = Event(45, "launch_held", INFO, "It has booted with so much of its holds left", "s")
    ENDED = Event(
        26, "hold_ended", INFO, "A launch hold is over", labels=tuple(name for _, name in _HOLDS)
    )

    def __init__(self) -> None:
        if self.is_prepared:
            self.served_s, self.is_prepared = 0, False
        self.saved.holds = self._unserved()
        if self.saved.holds:
            self.report(self.HELD, max(self._waits_s()) - self.served_s)

    def sense(self) -> None:
        state, cycles = self.saved, self.core.cycles
        if not (holds := state.holds) or cycles == 1:
            return
        self.served_s += 1
        state.holds = unserved = self._unserved()
        for hold, name in _HOLDS:
            if holds & ~unserved & hold:
                self.report(self.ENDED, name)
        if unserved != holds or cycles < SAVE_PERIOD_S or cycles % SAVE_PERIOD_S == 0:
            state.unsaved = True

    @Command(94, "Serve the launch holds afresh from the next boot; needs arm", arm=(3, "launch"))
    def prepare_launch(self) -> None:
        radio: Any = self.status.app("radio")
        if radio.has_ceased:  # it would be launched silent for good
            raise RefusedError("wrong_mode")
        self.is_prepared = True

    def _waits_s(self) -> "tuple[int, int, int]":
        return self.actuator_wait_s, self.deploy_wait_s, self.radio_silence_s

    def _unserved(self) -> int:
        waits_s = self._waits_s()
        return sum(hold for (hold, _), wait_s in zip(_HOLDS, waits_s) if self.served_s < wait_s)
