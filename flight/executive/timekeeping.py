"""The clock: where its time came from, how far that can be trusted, and the ground's say in it.

With no source of time, the clock counts on from `boot_gps_s` or from the last stored packet, and
so can only be behind. A jump on one source's word moves the clock at once, but the time-tagged
schedules do not follow until it is confirmed.
"""

from ..declarations.command import Argument, Command, RefusedError
from ..declarations.event import INFO, WARNING, Event
from ..declarations.monitor import Monitor
from ..declarations.packet import Field, Packet
from ..declarations.parameter import Parameter
from ..declarations.saved import NEVER, Saved
from ..storage.schedule import Schedule
from .app import CoreApp
from .schedules import time_argument
from .status import (
    AGREE_S,
    CONFIRMED,
    DISPUTED,
    GPS,
    GROUND,
    LAUNCH,
    LOWER_BOUND,
    SAVED,
    UNCONFIRMED,
    WEEK_S,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .rtc import RealTimeClock

TIME_MODULUS = 1 << 32  # a saved value has no sign, so a difference of times wraps

_QUALITIES = ("lower bound", "unconfirmed", "disputed", "confirmed")
_SOURCES = ("launch", "saved", "rtc", "gps", "ground")
_NONE_S = -0x80000000
_SAMPLE_PERIOD_S = 10
_HARMLESS_S = 600  # no queued command is dropped for a jump this small
_PACKET_PERIOD_S, _PASS_PACKET_PERIOD_S = 600, 30


class Timekeeping(CoreApp):
    """Keeps the clock, and says what time the time-tagged schedules go by."""

    number, name = 22, "timekeeping"

    boot_gps_s = Parameter(
        2,
        1482796818,
        "s",
        (0, 0xFFFFFFFF),
        "GPS time at tick 0, until a source of time corrects it",
        fixed=True,
    )
    rtc_fitted = Parameter(63, 0, "", (0, 1), "There is a real-time clock", fixed=True)

    quality = Saved(40, LOWER_BOUND, salvaged=True)
    jump_s = Saved(41, 0, salvaged=True)  # that has yet to be confirmed
    was_confirmed = Saved(42, False, salvaged=True)  # ever, so the saved time is truly past
    authority = Saved(43, 0, factory_reset=True)  # GROUND or GPS, if the ground has chosen one
    receiver_offset_s = Saved(44, 0)  # added to an overruled receiver's time, gives the ground's
    source = Saved(45, LAUNCH, NEVER)

    MONITORS = (
        Monitor(34, "rtc", "dead", 3, 3, subject_number=19),
        Monitor(35, "rtc", "stuck", 1, 3),
        Monitor(36, "rtc", "lost time", 1, 3),
        Monitor(37, "rtc", "wrong", 1, 3),
    )
    SET = Event(6, "clock_set", WARNING, "A source of time moved the clock", "s")
    CHANGED = Event(30, "time_quality", INFO, "The time's quality changed", labels=_QUALITIES)
    TIME = Packet(
        11,
        "time",
        "The clock: at each change, every 10 minutes, and every 30 s while transmitting",
        Field("source", "B", 1, "", "What last set it", labels=_SOURCES),
        Field("quality", "B", 1, "", "How far it can be trusted", labels=_QUALITIES),
        Field("age_s", "I", 1, "s", "Since its source last set or confirmed it"),
        Field("jump_s", "i", 1, "s", "The jump that has yet to be confirmed", limits=(0, 0)),
        Field("overruled", "B", 1, "", "1 while the ground overrules the GPS receiver"),
    )
    LEAD = Packet(
        13,
        "time_lead",
        "With each time packet, one for each source that has given a time since the boot",
        Field("source", "B", 1, "", "Which", labels=_SOURCES),
        Field("lead_s", "i", 1, "s", "Its last time, less the clock"),
    )

    def __init__(self) -> None:
        self.source = SAVED if self.status.is_resumed else LAUNCH
        if self.quality == CONFIRMED:
            self.quality = LOWER_BOUND  # nothing says yet how long the computer was off
        self.set_uptime_s = 0
        self.gps_lead_s = self.rtc_lead_s = _NONE_S
        self._ordered_s = -1
        self.rtc: RealTimeClock | None = None
        if self.rtc_fitted:
            from . import rtc

            self.rtc = rtc.RealTimeClock()

    def sense(self) -> None:
        status = self.status
        if status.uptime_s % _SAMPLE_PERIOD_S >= (status.elapsed_s or 1):
            return
        if status.elapsed_s > AGREE_S and self.core.cycles > 1:  # a watchdog allows no such gap
            self.jump_s = (self.jump_s + status.elapsed_s) % TIME_MODULUS
            self.move(status.gps_s, self.source, UNCONFIRMED)
        if self.rtc:
            self.rtc.sample(self)
        radio: Any = status.app("radio")
        if status.every(_PASS_PACKET_PERIOD_S if radio.on else _PACKET_PERIOD_S):
            self._send()

    def former_s(self) -> int:
        """Return what the clock would read without the jump that has yet to be confirmed."""
        return (self.status.gps_s - self.jump_s) % TIME_MODULUS

    def earliest_s(self) -> int:
        """Return a time that has surely come."""
        return min(self.status.gps_s, self.former_s())

    def schedule_s(self) -> int:
        """Return the time by which entries fall due: -1 while any of them may be long overdue."""
        return -1 if self.quality == UNCONFIRMED else self.earliest_s()

    def sole_source_quality(self) -> int:
        """Return that of a jump from a lower bound, which can wait if it puts entries at risk."""
        tables = self.core.scrubbed
        return (
            UNCONFIRMED if any(isinstance(t, Schedule) and t.packed for t in tables) else CONFIRMED
        )

    def move(self, gps_s: int, source: int, quality: int) -> None:
        """Set the clock, or only its source and quality."""
        is_news, change_s = quality != self.quality, gps_s - self.status.gps_s
        if is_news:
            self.report(self.CHANGED, quality)
        is_news = is_news or source != self.source or change_s != 0
        self.set_uptime_s = self.status.uptime_s
        if not is_news:
            return
        is_pending = quality in (UNCONFIRMED, DISPUTED)
        self.jump_s = (gps_s - self.former_s()) % TIME_MODULUS if is_pending else 0
        self.source, self.quality = source, quality
        self.was_confirmed = self.was_confirmed or quality == CONFIRMED
        if is_pending:
            self.core.save_state()  # before any packet bears the new time, which a boot resumes
        if change_s:
            self.report(self.SET, change_s)
            self.status.gps_s = gps_s
            self.gps_lead_s -= change_s * (self.gps_lead_s != _NONE_S)
            self.rtc_lead_s -= change_s * (self.rtc_lead_s != _NONE_S)
        self._send()

    def make_up(self, outage_s: int, source: int) -> None:
        """Add the time for which the computer was off. That confirms no earlier jump."""
        quality = CONFIRMED if self.quality == LOWER_BOUND else self.quality
        self.jump_s = (self.jump_s - outage_s) % TIME_MODULUS if self.jump_s else 0
        self.move(self.status.gps_s + outage_s, source, quality)

    @Command(
        40,
        "Set the clock, overruling the receiver; a second that agrees confirms a large jump",
        time_argument("Now"),
        hazardous=True,
    )
    def set_time(self, gps_s: int) -> None:
        self._obey(gps_s, gps_s != self._ordered_s)  # a command sent twice is one opinion
        self._ordered_s = gps_s

    @Command(
        41,
        "Move the clock, overruling the receiver",
        Argument("change_s", "i", "s", "Added to it", (-86400, 86400)),
    )
    def adjust_time(self, change_s: int) -> None:
        if not 0 <= self.status.gps_s + change_s < TIME_MODULUS:
            raise RefusedError("out_of_range")
        if self.quality < DISPUTED:  # a change says nothing of a time that was not known
            self.move(self.status.gps_s + change_s, self.source, self.quality)
        else:
            self._obey(self.status.gps_s + change_s, False)

    @Command(44, "Take the GPS receiver's time, though it be far from the clock's", hazardous=True)
    def use_gps_time(self) -> None:
        self.authority = GPS
        self._send()

    def _obey(self, gps_s: int, can_confirm: bool) -> None:
        jump_s = gps_s - self.former_s()
        if abs(jump_s) <= _HARMLESS_S or (
            can_confirm and abs(gps_s - self.status.gps_s) <= AGREE_S
        ):
            quality = CONFIRMED
        elif self.quality >= DISPUTED:
            quality = DISPUTED
        else:  # nothing better is known, but a gross mistake must not empty the schedules
            quality = CONFIRMED if jump_s < WEEK_S else self.sole_source_quality()
        self.authority, self.receiver_offset_s = GROUND, 0
        self.move(gps_s, GROUND, quality)

    def _send(self) -> None:
        status = self.status
        values = {
            "source": _SOURCES[self.source],
            "quality": _QUALITIES[self.quality],
            "age_s": status.uptime_s - self.set_uptime_s,
            "jump_s": status.gps_s - self.former_s(),
            "overruled": int(self.authority == GROUND),
        }
        self.core.write(self.TIME, values)
        for source, lead_s in (("gps", self.gps_lead_s), ("rtc", self.rtc_lead_s)):
            if lead_s != _NONE_S:
                self.core.write(self.LEAD, {"source": source, "lead_s": lead_s})
