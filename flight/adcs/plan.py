"""Changes of target and of sampling: now, or at set times."""

import struct

from ..api import App, Argument, Command
from ..declarations.numbers import TARGETS
from ..executive.schedules import NUMBER, add_entry, list_entry, open_schedule, time_argument
from ..executive.timekeeping import Timekeeping
from .control import Control

MOST_PLANNED = 32

_MOST_DUE_A_CYCLE = 4
_SET_OBSERVATION = 20
_ENTRY = ">BBH"  # that command's code and arguments
_TARGET = Argument("target", "B", "", "Attitude to hold where it is commanded", labels=TARGETS)
_PERIOD = Argument("period_s", "H", "s", "Between mission records", (2, 600))


class ObservationPlan(App):
    """Changes the target and the sampling, by command or by a time-tagged plan."""

    number, name = 18, "plan"
    essential = True
    uses = (Control, Timekeeping)
    timekeeping: Timekeeping

    def __init__(self) -> None:
        self.schedule = open_schedule(self.core, "plan", MOST_PLANNED)

    def sense(self) -> None:
        for _ in range(_MOST_DUE_A_CYCLE if self.schedule.packed else 0):
            if due := self.schedule.pop_due(self.timekeeping.schedule_s()):
                _, target, period_s = struct.unpack(_ENTRY, due.what)
                self.set_observation(self.core.dictionary.names[TARGETS][target], period_s)

    @Command(_SET_OBSERVATION, "Set the target and the sampling now", _TARGET, _PERIOD)
    def set_observation(self, target: str, period_s: int) -> None:
        self.set_parameters({"target": target, "record_period_s": period_s}, save=True)

    @Command(
        21,
        "Plan a change of target and sampling",
        NUMBER,
        time_argument("When it begins"),
        _TARGET,
        _PERIOD,
    )
    def plan_add(self, number: int, gps_s: int, target: str, period_s: int) -> None:
        target_number = self.core.dictionary.targets[target].number
        data = struct.pack(_ENTRY, _SET_OBSERVATION, target_number, period_s)
        add_entry(self.core, self.schedule, number, gps_s, data)

    @Command(22, "Report each planned observation")
    def plan_list(self) -> None:
        for entry in self.schedule.entries():
            list_entry(self.core, "plan", entry, *struct.unpack(_ENTRY, entry.what)[1:])

    @Command(23, "Empty the observation plan")
    def plan_clear(self) -> None:
        self.schedule.clear()
