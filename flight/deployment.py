"""Burn wires: timed, retried, confirmed by a switch, one at a time, and with enough battery.

A try is counted and saved; its driver is powered and its switch read; the heater runs; and the
switch is read again. So a heater needs both the driver's power and each cycle's command, and
either alone stops it. All that can begin a try is voted and saved. See docs/launch.md.
"""

from .api import (
    DEPLOYMENT,
    INFO,
    PERIODIC,
    WARNING,
    App,
    Argument,
    Command,
    Device,
    Event,
    Field,
    Monitor,
    Packet,
    Parameter,
    RefusedError,
    Saved,
)
from .declarations.mission import SAFE
from .declarations.numbers import DEVICES
from .executive.health import Health

MOST_WIRES = 8  # each has a byte of two saved values
MOST_TRIES = 127  # the count stops here, and the tries go on
LONGEST_BURN_S = 120
LEAD_S = 2  # the driver is powered this long before the heater, for the save and a reading
SETTLE_S = 6  # and this long after it, for the mechanism to move
CONFIRM_READINGS = 3  # a try's last ones must all show open
FIRST_TRY_S = 10  # of rest before a wire's first try, in which the battery is measured
REPORT_PERIOD_S = 300

# A wire's flags.
_TRYING = 1
_LATEST = 2  # the latest try was this wire's
_STOPPED = 4
_CONFIRMED = 8
_SEEN_STOWED = 16  # a switch that never was may be stuck at open, and confirms nothing
_READS_STOWED, _READS_OPEN = 32, 64  # its last reading; neither, if the driver gave none
_READS = _READS_STOWED | _READS_OPEN

_STATES = ("held", "waiting", "trying", "open", "stopped", "needs order")
_WIRE = Argument("wire", "B", "", "Its device", labels=DEVICES)


class Wire(Device):
    """A heater's driver and a switch. It is sent 1 to heat for a second, and reads 1 when open.

    One that is not `automatic` is burned only by command. No mode need power it.
    """

    def __init__(self, number: int, name: str, *, automatic: bool = True) -> None:
        super().__init__(number, name, "<B", "<B", shed=False, hold=DEPLOYMENT)
        self.automatic = automatic


class Deployment(App):
    """Burns each wire until its switch shows it open."""

    number, name = 24, "deployment"
    wires: "tuple[Wire, ...]" = ()  # a mission's subclass gives them, in firing order
    uses = (Health,)
    health: Health

    burn_s = Parameter(69, 8, "s", (1, LONGEST_BURN_S), "A wire's first burn lasts this long")
    burn_step_s = Parameter(70, 4, "s", (0, LONGEST_BURN_S), "Each further burn is so much longer")
    burn_longest_s = Parameter(71, 30, "s", (1, LONGEST_BURN_S), "No burn is longer than this")
    burn_quick_tries = Parameter(72, 3, "", (1, 100), "A wire's tries that come at burn_retry_s")
    burn_retry_s = Parameter(73, 600, "s", (10, 86400), "The rest before a quick retry")
    burn_slow_retry_s = Parameter(74, 21600, "s", (60, 604800), "The rest before each later one")
    burn_overdue_s = Parameter(
        75, 10800, "s", (60, 604800), "A low battery or safe mode delays a try by this at most"
    )
    burn_cell_v = Parameter(
        76, 0.0, "V", (0, 10), "A try needs a cell at rest over this, and a battery that is not low"
    )

    _flags = Saved(46, 0, salvaged=True)
    _tries = Saved(47, 0, salvaged=True)
    _timer_s = Saved(48, 0, PERIODIC, salvaged=True)  # since the latest try began, or ended

    STATE = Packet(
        12,
        "deployment",
        "One burn wire: as a try begins and ends, and every 5 minutes",
        Field("wire", "B", 1, "", "Which", labels=DEVICES),
        Field("state", "B", 1, "", "What is being done with it", labels=_STATES),
        Field("switch", "B", 1, "", "At its latest try", labels=("unknown", "stowed", "open")),
        Field("tries", "B", 1, "", "Since the hold ended, up to 127"),
    )
    BEGAN = Event(37, "burn_began", INFO, "This wire's heater is on", labels=DEVICES)
    CONFIRMED = Event(38, "burn_confirmed", INFO, "Its switch shows it open", labels=DEVICES)
    UNCONFIRMED = Event(
        39, "burn_unconfirmed", WARNING, "A try ended, and it may be stowed", labels=DEVICES
    )
    DEFERRED = Event(
        40, "burn_deferred", WARNING, "A try that is due must wait", labels=("battery", "safe")
    )
    OVERDUE = Event(
        41, "burn_overdue", WARNING, "A try has waited too long, and begins", labels=DEVICES
    )
    MONITORS = (
        Monitor(41, "deployment", "stowed", 1, 1, subject_number=22),  # after the quick tries
        Monitor(42, "deployment", "switch stuck", 1, 1),  # it showed open before any burn
        Monitor(43, "deployment", "dead", 1, 1),
    )

    def __init__(self) -> None:
        wires = self.wires
        if not (isinstance(wires, tuple) and 0 < len(wires) <= MOST_WIRES):
            raise ValueError(
                f"a subclass must set wires to a tuple of 1 to {MOST_WIRES} Wire(...)s"
            )
        self._end_s = 0  # of the try, by the timer; so a reboot or a restart ends it
        self._is_whole = False  # the burn goes on even if the switch shows open
        self._has_heated = self._is_deferred = False
        self._open_readings = 0

    def is_open(self, name: str) -> bool:
        """Return whether a wire's switch has confirmed it."""
        return self._has([wire.name for wire in self.wires].index(name), _CONFIRMED)

    def step(self) -> None:
        if self.is_held(self.wires[0]):  # so what was done on the bench is forgotten
            self._flags = self._tries = self._timer_s = 0
        elif (place := self._find(_TRYING)) >= 0:
            self._go_on(place)
        else:
            self._wait()
        if self.status.every(REPORT_PERIOD_S):
            self._tell(*range(len(self.wires)))

    @Command(
        83,
        "Burn a wire once, whatever its switch shows; needs arm",
        _WIRE,
        Argument("duration_s", "B", "s", "Up to burn_longest_s", (1, LONGEST_BURN_S)),
        Argument("battery", "B", "", "What it needs", labels=("enough", "any")),
        arm=True,
    )
    def burn_wire(self, name: str, duration_s: int, battery: str) -> None:
        place = self._place(name)
        if duration_s > self.burn_longest_s:
            raise RefusedError("out_of_range")
        if self._find(_TRYING) >= 0:
            raise RefusedError("busy")
        wire = self.wires[place]
        is_weak = battery == "enough" and not self._has_battery()
        if self.is_held(wire) or self.is_forced_off(wire) or is_weak:
            raise RefusedError("wrong_mode")
        self._begin(place, duration_s, True)

    @Command(84, "End a wire's burn, and its tries until reset_wire", _WIRE, hazardous=True)
    def stop_wire(self, name: str) -> None:
        place = self._place(name)
        if self.is_held(self.wires[place]):
            raise RefusedError("wrong_mode")
        self._mark(place, _STOPPED)
        if self._has(place, _TRYING):
            self._finish(place)
        else:
            self._tell(place)

    @Command(85, "Take a wire as stowed and untried; an automatic one burns", _WIRE, hazardous=True)
    def reset_wire(self, name: str) -> None:
        place = self._place(name)
        if self._find(_TRYING) >= 0:
            raise RefusedError("busy")
        self._mark(place, 0, 0xFF)
        self._tries &= ~(0xFF << 8 * place)
        self._timer_s = 0
        self._tell(place)

    def _wait(self) -> None:
        """Begin the next try that is due, taking the wires in turn."""
        count, after = len(self.wires), self._find(_LATEST) + 1
        turns = [place % count for place in range(after, after + count)]
        waiting = [place for place in turns if self._state(place) == "waiting"]
        if not waiting:
            return
        self._timer_s = timer_s = self._timer_s + 1
        cycles = self.core.cycles
        if not cycles & cycles - 1:  # a power of 2: half of each boot counts, however short
            self.saved.unsaved = True
        if self.core.storage.is_bare and cycles < self.burn_retry_s:
            return  # the last try could not be saved, and may be what reset the computer
        for place in waiting:
            tries = self._tries_of(place)
            rest_s = self.burn_retry_s if tries < self.burn_quick_tries else self.burn_slow_retry_s
            late_s = timer_s - (rest_s if tries else FIRST_TRY_S)
            if late_s < 0:
                continue
            if not (has_battery := self._has_battery()) or self.status.mode == SAFE:
                if late_s < self.burn_overdue_s:
                    if not self._is_deferred:
                        self.report(self.DEFERRED, "safe" if has_battery else "battery")
                    self._is_deferred = True
                    continue
                self.report(self.OVERDUE, self.wires[place].name)
            duration_s = min(self.burn_s + tries * self.burn_step_s, self.burn_longest_s)
            self._begin(place, duration_s, tries == 0)
            self._go_on(place)
            return

    def _begin(self, place: int, duration_s: int, is_whole: bool) -> None:
        for other in range(len(self.wires)):
            self._mark(other, 0, _LATEST)
        self._mark(place, _TRYING | _LATEST)
        if self._tries_of(place) < MOST_TRIES:
            self._tries += 1 << 8 * place
        self._timer_s = self._open_readings = 0
        self._end_s, self._is_whole = LEAD_S + duration_s + SETTLE_S, is_whole
        self._has_heated = self._is_deferred = False
        self._tell(place)

    def _go_on(self, place: int) -> None:
        wire, timer_s = self.wires[place], self._timer_s
        if timer_s:  # missed cycles count, so that no overrun lengthens a burn
            timer_s += max(self.status.elapsed_s - 1, 0)
        if timer_s and self.is_powered(wire):
            reading = self.read(wire)
            shown = 0 if reading is None else _READS_OPEN if reading[0] else _READS_STOWED
            self._mark(place, shown | _SEEN_STOWED * (shown == _READS_STOWED), _READS)
            self._open_readings = self._open_readings + 1 if shown == _READS_OPEN else 0
        end_s = min(self._end_s, LEAD_S + self.burn_longest_s + SETTLE_S)  # in case of an upset
        if timer_s >= end_s or self.is_forced_off(wire):
            self._finish(place)
            return
        self._timer_s = timer_s + 1
        self.core.powered |= wire.bit()
        is_open = self._open_readings and self._has(place, _SEEN_STOWED)
        heats = LEAD_S <= timer_s < end_s - SETTLE_S and (self._is_whole or not is_open)
        self.write(wire, int(heats))
        if heats and not self._has_heated:
            self._has_heated = True
            self.report(self.BEGAN, wire.name)

    def _finish(self, place: int) -> None:
        is_open = self._open_readings >= CONFIRM_READINGS and self._has(place, _SEEN_STOWED)
        self._mark(place, _CONFIRMED * is_open, _TRYING)
        self._timer_s = 0
        event = self.CONFIRMED if self._has(place, _CONFIRMED) else self.UNCONFIRMED
        self.report(event, self.wires[place].name)
        self._tell(place)

    def _has_battery(self) -> bool:
        health = self.health
        is_low = health.battery.cell_v < max(self.burn_cell_v, health.cell_limits_v[1])
        return not (self.inputs.power is None or is_low or self.fault("battery"))

    def _tell(self, *places: int) -> None:
        for place in places:
            switch = "stowed" if self._has(place, _READS_STOWED) else "unknown"
            values = {
                "wire": self.wires[place].number,
                "state": self._state(place),
                "switch": "open" if self._has(place, _READS_OPEN) else switch,
                "tries": self._tries_of(place),
            }
            self.send(self.STATE, values)
        if self._find(_TRYING) < 0:
            symptoms = [self._symptom(place) for place in range(len(self.wires))]
            self.observe("deployment", max(symptoms) or None)

    def _state(self, place: int) -> str:
        wire = self.wires[place]
        if self.is_held(wire):
            return "held"
        if self._has(place, _TRYING):
            return "trying"
        if self._has(place, _CONFIRMED):
            return "open"
        if self._has(place, _STOPPED) or self.is_forced_off(wire):
            return "stopped"
        return "waiting" if wire.automatic else "needs order"

    def _symptom(self, place: int) -> str:
        tries = self._tries_of(place)
        if not tries or self._has(place, _CONFIRMED | _STOPPED):
            return ""
        if not self._has(place, _READS):
            return "dead"
        if not self._has(place, _SEEN_STOWED):
            return "switch stuck"
        return "" if self.wires[place].automatic and tries < self.burn_quick_tries else "stowed"

    def _place(self, name: str) -> int:
        for place, wire in enumerate(self.wires):
            if wire.name == name:
                return place
        raise RefusedError("not_found")

    def _find(self, flag: int) -> int:
        """Return the place of the wire that has this flag, or −1."""
        for place in range(len(self.wires)):
            if self._has(place, flag):
                return place
        return -1

    def _has(self, place: int, flags: int) -> bool:
        return bool(self._flags >> 8 * place & flags)

    def _mark(self, place: int, flags: int, cleared: int = 0) -> None:
        self._flags = self._flags & ~(cleared << 8 * place) | flags << 8 * place

    def _tries_of(self, place: int) -> int:
        return self._tries >> 8 * place & 0xFF
