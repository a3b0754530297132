"""Decide when to transmit.

A pass is judged from the orbit while that is fresh, else from the uplinked timetable. With
neither, or when the ground has not been heard since boot or for a day, a beacon goes out every
30 s. A genuine uplink frame starts a pass, so a wrong orbit cannot lock the ground out. The launch
hold and `cease_transmission` overrule all of these.
"""

from ..declarations.command import Argument, Command, RefusedError
from ..declarations.device import RADIO
from ..declarations.event import INFO, WARNING, Event
from ..declarations.monitor import SWAP, Monitor
from ..declarations.saved import NEVER, PERIODIC, Saved
from ..executive.app import CoreApp
from ..executive.modes import NOTICE_S
from ..executive.schedules import NUMBER, add_entry, list_entry, open_schedule, time_argument
from ..executive.timekeeping import Timekeeping
from ..interface import SECOND_TRANSMITTER, TRANSMITTER_ON

BEACON_PERIOD_S = 30
ANSWER_S = 20
CONTACT_LIFE_S = 86400
MOST_PASSES = 32

_SETTING_S = 20  # frames heard as the station sets get no answer, which it could not hear out


class Radio(CoreApp):
    """Switches the transmitter on for passes and beacons."""

    number, name = 8, "radio"
    restarts = True
    uses = (Timekeeping,)
    timekeeping: Timekeeping

    ordered_on = Saved(12, False)  # the transmitter, by the ground
    order_s = Saved(13, 0, PERIODIC, factory_reset=True)  # left of that order
    has_ceased = Saved(38, False, salvaged=True)  # by the ground, until it says otherwise
    notice_s = Saved(39, 0, NEVER)  # left before that takes effect
    DEAD = Monitor(28, "transmitter", "dead", 3, 3, responses=SWAP, subject_number=14)
    BEGAN = Event(10, "pass_began", INFO, "The transmitter came on, for a pass")
    ENDED = Event(11, "pass_ended", INFO, "The transmitter went off")
    FIRST_CONTACT = Event(
        12, "first_contact", INFO, "The ground was heard for the first time since boot, or in a day"
    )
    CEASED = Event(27, "transmission_ceased", WARNING, "It is silent until resume_transmission")
    RESUMED = Event(28, "transmission_resumed", INFO, "It may transmit again")

    def __init__(self) -> None:
        self.passes = open_schedule(self.core, "passes", MOST_PASSES)  # of lengths in seconds
        self._was_expected = False
        self._answer_s = self._setting_s = self._contact_s = 0  # each counts down
        self.source = "beacon"
        self.on = False  # transmitting through this whole cycle, not just for a beacon
        self.beacon_due = False

    def sense(self) -> None:
        if self.on or self.beacon_due:
            self.observe("transmitter", None if self.inputs.carrier else "dead")

    def step(self) -> None:
        expected = self._pass_is_expected()
        if self._was_expected and not expected:
            self._answer_s, self._setting_s = 0, _SETTING_S
        self._was_expected = expected
        if self.core.heard:
            self._answer_s = 0 if self._setting_s else ANSWER_S
            if not self._contact_s:
                self.report(self.FIRST_CONTACT)
            self._contact_s = CONTACT_LIFE_S
        on = expected or self._answer_s > 0
        beacons = self.source == "beacon" or not self._contact_s
        if order_s := self.order_s:
            on, beacons = self.ordered_on, False
            self.order_s = order_s - 1
        if self.saved.holds & RADIO:
            on = beacons = False
        if self.has_ceased:
            if notice_s := self.notice_s:
                self.notice_s = notice_s - 1
            on, beacons = on and notice_s > 0, False
        if self._answer_s:
            self._answer_s -= 1
        if self._setting_s:
            self._setting_s -= 1
        if self._contact_s:
            self._contact_s -= 1
        if on != self.on:
            self.report(self.BEGAN if on else self.ENDED)
            self.saved.unsaved = True  # so that a reboot does not play the whole pass again
        self.on = on
        self.beacon_due = beacons and not on and self.status.every(BEACON_PERIOD_S)
        if on or self.beacon_due:
            second = SECOND_TRANSMITTER if self.saved.second_transmitter else 0
            self.outputs.switches |= TRANSMITTER_ON | second

    @Command(
        50,
        "Add a pass to the timetable, which serves when the orbit does not",
        NUMBER,
        time_argument("When it begins"),
        Argument("duration_s", "H", "s", "Its length", (1, 3600)),
    )
    def pass_add(self, number: int, gps_s: int, duration_s: int) -> None:
        add_entry(self.core, self.passes, number, gps_s, duration_s.to_bytes(2, "big"), duration_s)

    @Command(51, "Report each pass of the timetable")
    def pass_list(self) -> None:
        for entry in self.passes.entries():
            list_entry(self.core, "passes", entry, 0, int.from_bytes(entry.what, "big"))

    @Command(52, "Empty the timetable")
    def pass_clear(self) -> None:
        self.passes.clear()

    @Command(53, "Transmit as in a pass", Argument("duration_s", "H", "s", "For", (1, 3600)))
    def transmitter_on(self, duration_s: int) -> None:
        self._order(True, duration_s)

    @Command(
        54,
        "Keep silent, even in a pass",
        Argument("duration_s", "H", "s", "For", (1, 65535)),
        hazardous=True,
    )
    def transmitter_off(self, duration_s: int) -> None:
        self._order(False, duration_s)

    @Command(55, "End transmitter_on or _off early; send it expedited")
    def transmitter_auto(self) -> None:
        self._order(False, 0)

    @Command(57, "Stop transmitting after 10 s, until resume_transmission", hazardous=True)
    def cease_transmission(self) -> None:
        if not self.has_ceased:
            self.has_ceased, self.notice_s = True, NOTICE_S
            self.report(self.CEASED)
        # It falls silent in any case, but is not reported done unless that will outlive a reboot.
        storage = self.core.storage
        if storage.is_bare:
            raise RefusedError("internal_error")
        storage.save_state(self.saved)
        storage.mark_order()

    @Command(58, "End cease_transmission and transmitter_off; send it expedited")
    def resume_transmission(self) -> None:
        if self.has_ceased:
            self.has_ceased = False
            self.report(self.RESUMED)
        if not self.ordered_on:
            self._order(False, 0)

    def _order(self, on: bool, duration_s: int) -> None:
        """Hold the transmitter on or off. The order runs out, so it cannot be forgotten."""
        self.ordered_on, self.order_s = on, duration_s
        self.saved.unsaved = True

    def _pass_is_expected(self) -> bool:
        status, gps_s = self.status, self.timekeeping.schedule_s() if self.passes.packed else -1
        passes = self.passes.entries(1) if gps_s >= 0 else []
        if passes and passes[0].gps_s + int.from_bytes(passes[0].what, "big") <= gps_s:
            self.passes.pop_due(gps_s)
            passes = self.passes.entries(1)
        if status.over_station is not None:
            self.source = "orbit"
            return status.over_station
        self.source = "timetable" if passes else "beacon"
        return bool(passes) and passes[0].gps_s <= gps_s
