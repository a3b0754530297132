"""Power switching: by the mode and by load shedding, unless the ground has forced a device."""

from ..declarations.command import Argument, Command
from ..declarations.dictionary import NOTHING
from ..declarations.event import INFO, Event
from ..declarations.mission import SHUTDOWN
from ..declarations.numbers import DEVICES
from ..interface import CHARGER_CUT, SENSORS_OFF
from .app import CoreApp

POWER_CYCLE_S = 5
TRANSMITTERS = ("a", "b")

_WIRED = (1 << 14) - 1  # the bits that `Outputs.switches` has


def switches_for(powered: int) -> int:
    """Return `Outputs.switches` for a mask of devices. The sensors' bits are set to turn off."""
    return (powered ^ SENSORS_OFF) & _WIRED


class Power(CoreApp):
    """Switches the devices, and lets an arming run out."""

    number, name = 5, "switches"

    SWAPPED = Event(
        19, "transmitter_swapped", INFO, "This transmitter is now in use", labels=TRANSMITTERS
    )

    def __init__(self) -> None:
        self._cycling = self._cycling_s = 0

    def step(self) -> None:
        core, state, mode = self.core, self.saved, self.status.mode
        powered, conditional = core.dictionary.power[mode]
        for bit, condition in conditional:
            if core.holds(condition):
                powered |= bit
        if responses := core.monitors.responses:
            for device in core.dictionary.devices.values():
                if device.shed & responses:
                    powered &= ~device.bit()
            powered &= ~core.monitors.held_off
        powered = (powered | state.forced_on) & ~state.forced_off
        if holds := state.holds:
            powered &= ~core.dictionary.held(holds)
        if self._cycling_s > 0:
            self._cycling_s -= 1
            powered &= ~self._cycling
        else:
            self._cycling = 0
        core.powered = powered
        core.outputs.switches = switches_for(powered) | (CHARGER_CUT if mode == SHUTDOWN else 0)
        if armed_s := state.armed_s:
            state.armed, state.armed_s = state.armed if armed_s > 1 else NOTHING, armed_s - 1

    def power_cycle(self, device: str) -> None:
        self._cycling |= self.core.dictionary.devices[device].bit()
        self._cycling_s = POWER_CYCLE_S

    @Command(
        80,
        "Force a device on or off, or hand it back to the mode",
        Argument("device", "B", "", "Which", labels=DEVICES),
        Argument("state", "B", "", "How", labels=("auto", "on", "off")),
    )
    def switch_device(self, device: str, how: str) -> None:
        state, bit = self.saved, self.core.dictionary.devices[device].bit()
        state.forced_on = state.forced_on & ~bit | (bit if how == "on" else 0)
        state.forced_off = state.forced_off & ~bit | (bit if how == "off" else 0)

    @Command(
        56,
        "Choose the transmitter; if the other is mute, send it expedited",
        Argument("transmitter", "B", "", "Which", labels=TRANSMITTERS),
    )
    def use_transmitter(self, transmitter: str) -> None:
        if transmitter != TRANSMITTERS[self.saved.second_transmitter]:
            self.saved.second_transmitter = transmitter == TRANSMITTERS[1]
            self.report(self.SWAPPED, transmitter)
