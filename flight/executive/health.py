"""Watch the computer, the battery and the ground; set the health level; and try the remedies.

The ground may diagnose the level too. Its word wins, but expires, so that a stale "all well"
cannot hide a fault for ever.
"""

from ..declarations.command import Argument, Command, RefusedError
from ..declarations.event import INFO, WARNING, Event
from ..declarations.monitor import (
    COILS_OFF,
    FATAL,
    HEALTHY,
    POWER_CYCLE,
    RECOVERABLE,
    SHED,
    SHED_MORE,
    SWAP,
    UNFORCE,
    Monitor,
)
from ..declarations.numbers import SUBJECTS
from ..declarations.parameter import Parameter
from ..fdir.battery import Battery
from ..fdir.failures import APP_FAILED, FAILING
from ..fdir.monitors import CLEARED, TRIPPED
from ..interface import IN_STEP
from .app import CoreApp
from .power import TRANSMITTERS, Power

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..interface import Inputs, Vote

SLOW_PERIOD_S = 4  # between samples of the battery, the temperature and the ground
FIRST_RETRY_S = 600  # doubling each time
LAST_RETRY_S = 6 * 3600

_TEMPERATURE_MARGIN_C = 5.0  # to come back inside a limit
_LANES = ("lane 1", "lane 2", "lane 3")
_LANE_FAULTS = tuple(f"{lane} {how}" for lane in _LANES for how in ("disagreed", "hung", "raised"))
_OWN_WORK = {"cycle", "software", "voter"}  # while none is watched, good samples need no count
_SHED_ALL = SHED | SHED_MORE


class Health(CoreApp):
    """Sets the health level from every app's monitors, and tries their remedies."""

    number, name = 3, "health"
    restarts = True
    uses = (Power,)
    switches: Power

    diagnosis_life_s = Parameter(33, 86400, "s", (60, 604800), "A ground diagnosis holds this long")
    battery_cells = Parameter(50, 11, "", (1, 50), "Cells in series")
    battery_ohm = Parameter(51, 0.0825, "Ω", (0, 10000), "The whole battery's resistance")
    cell_limits_v = Parameter(
        52, (1.196, 1.235, 1.27), "V", (0, 10), "A cell at rest that is flat, low, recharged"
    )
    cold_c = Parameter(53, -10.0, "°C", (-150, 150), "The interior is too cold under this")
    hot_c = Parameter(54, 45.0, "°C", (-150, 150), "And too hot over this")
    silence_s = Parameter(55, 86400, "s", (600, 2592000), "The ground is silent after so long")

    MONITORS = (
        Monitor(23, "battery", "low", 15, 15, HEALTHY, SHED, subject_number=10),
        Monitor(24, "bus", "low", 15, 15, RECOVERABLE, _SHED_ALL | UNFORCE, subject_number=11),
        # The voltage limits follow the cells that are left.
        Monitor(25, "cell", "lost", 3, 3, subject_number=12),
        Monitor(26, "temperature", "hot", 15, 15, RECOVERABLE, _SHED_ALL, subject_number=13),
        Monitor(27, "temperature", "cold", 15, 15, RECOVERABLE),  # there is no heater
        Monitor(29, "ground", "silent", 1, 1, HEALTHY, SWAP | UNFORCE, subject_number=15),
        Monitor(30, "cycle", "overrun", 5, 120, RECOVERABLE, subject_number=16),
        Monitor(31, "software", "failing", 1, 600, RECOVERABLE, subject_number=17),
        Monitor(32, "voter", "no majority", 1, 120, RECOVERABLE, COILS_OFF, subject_number=18),
    )
    CHANGED = Event(1, "health_changed", WARNING, "The health level changed", "level")
    CYCLED = Event(18, "power_cycled", INFO, "A device went off for a moment", labels=SUBJECTS)
    LANE_FAILED = Event(
        20, "lane_failed", WARNING, "The voter has left a lane out", labels=_LANE_FAULTS
    )
    LANE_RELOADED = Event(21, "lane_reloaded", INFO, "It is back in step", labels=_LANES)
    ALSO = (TRIPPED, CLEARED, APP_FAILED)

    def __init__(self) -> None:
        self._remedies: dict[str, tuple[int, int]] = {}  # the uptime of each's next, and its wait
        self.battery = Battery(self.saved)
        self.lanes = [IN_STEP] * len(_LANES)
        self.core.monitors.refresh()
        if not self.core.cycles:
            self.status.diagnosed = diagnosed = self.saved.diagnosis_s > 0
            self.status.health = self.saved.diagnosis if diagnosed else self.core.monitors.level

    def step(self) -> None:
        core, state, status = self.core, self.saved, self.status
        monitors, inputs = core.monitors, core.inputs
        late, failing = status.elapsed_s > 1, core.failures.essential.count >= FAILING
        if late or failing or not _OWN_WORK.isdisjoint(monitors.watched):
            monitors.observe("cycle", "overrun" if late else None)
            monitors.observe("software", "failing" if failing else None)
            if inputs.vote is None:
                monitors.observe("voter", None)
        if inputs.vote is not None:
            self._watch_lanes(inputs.vote)
        if core.heard:
            state.silent_s = 0
        if status.every(SLOW_PERIOD_S):
            self._watch_slow_things(inputs)
        if monitors.failed or self._remedies:
            self._remedy()
        level, left_s = monitors.level, state.diagnosis_s
        status.diagnosed = left_s > 0
        if left_s:
            level, state.diagnosis_s = state.diagnosis, max(left_s - status.elapsed_s, 0)
        if level != status.health:
            status.health = level
            self.report(self.CHANGED, level)

    def fill_packet(self, name: str, values: "dict[str, Any]") -> None:
        if name == "computer":
            values["lanes_out"] = sum(1 << n for n, state in enumerate(self.lanes) if state)
            values["cell_v"] = self.battery.cell_v

    @Command(
        16,
        "Overrule the health level for a time; at 3 a mission may end for good",
        Argument(
            "level", "B", "", "4 well, 3 mission lost, 2 recoverable, 1 fatal", (FATAL, HEALTHY)
        ),
        hazardous=True,
    )
    def diagnose(self, level: int) -> None:
        self._diagnose(level, self.diagnosis_life_s)

    @Command(17, "Return to the on-board health level")
    def clear_diagnosis(self) -> None:
        self._diagnose(self.status.health, 0)

    @Command(
        18,
        "Clear a monitor, until it trips again",
        Argument("device", "B", "", "Its subject", labels=SUBJECTS),
    )
    def clear_fault(self, subject: str) -> None:
        if self.fault(subject) is None:
            raise RefusedError("not_found")
        self.core.monitors.clear(subject)

    def _diagnose(self, level: int, life_s: int) -> None:
        self.saved.diagnosis, self.saved.diagnosis_s = level, life_s
        self.saved.unsaved = True

    def _watch_slow_things(self, inputs: "Inputs") -> None:
        state, monitors = self.saved, self.core.monitors
        observe, failed = monitors.observe, monitors.failed
        state.silent_s = silent_s = state.silent_s + SLOW_PERIOD_S
        observe("ground", "silent" if silent_s > self.silence_s else None)
        if inputs.power is not None:
            battery = self.battery
            battery.update(inputs.power[0], inputs.power[1], self.battery_cells, self.battery_ohm)
            observe("cell", "lost" if state.lost_cells else None)
            flat_v, low_v, recharged_v = self.cell_limits_v
            is_low = battery.cell_v < (low_v if "bus" in failed else flat_v)
            observe("bus", "low" if is_low else None)
            is_low = battery.cell_v < (recharged_v if "battery" in failed else low_v)
            observe("battery", "low" if is_low else None)
        if inputs.temperatures is not None:
            inside_c, latched = 0.1 * inputs.temperatures[-1], failed.get("temperature")
            hot = inside_c > self.hot_c - _TEMPERATURE_MARGIN_C * (latched == "hot")
            cold = inside_c < self.cold_c + _TEMPERATURE_MARGIN_C * (latched == "cold")
            observe("temperature", "hot" if hot else "cold" if cold else None)

    def _watch_lanes(self, vote: "Vote") -> None:
        for lane, (before, now) in enumerate(zip(self.lanes, vote.states)):
            if now == before:
                continue
            if now == IN_STEP:
                self.report(self.LANE_RELOADED, lane)
                self.saved.lane_reloads += 1
            else:
                self.report(self.LANE_FAILED, 3 * lane + now - 1)
        self.lanes = list(vote.states)
        self.observe("voter", None if self.lanes.count(IN_STEP) > 1 else "no majority")

    def _remedy(self) -> None:
        monitors, uptime_s = self.core.monitors, self.status.uptime_s
        self._remedies = {
            subject: self._remedies.get(subject, (0, FIRST_RETRY_S)) for subject in monitors.failed
        }
        for subject in sorted(monitors.failed):
            due_s, wait_s = self._remedies[subject]
            if uptime_s < due_s or monitors.is_recovering(subject):
                continue
            self._remedies[subject] = (uptime_s + wait_s, min(2 * wait_s, LAST_RETRY_S))
            responses = monitors.responses_to[subject]
            if responses & POWER_CYCLE:
                for each in monitors.tripped():
                    is_cycled = each.subject == subject and each.responses & POWER_CYCLE
                    for device in each.devices if is_cycled else ():
                        self.switches.power_cycle(device)
                self.report(self.CYCLED, subject)
            if responses & SWAP:
                self.switches.use_transmitter(TRANSMITTERS[not self.saved.second_transmitter])
            if responses & UNFORCE:
                self.saved.forced_on = 0  # what was forced off may be a short, and stays off
