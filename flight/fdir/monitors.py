"""Which monitors have tripped, and the health level and the responses that follow."""

from ..declarations.event import INFO, WARNING, Event
from ..declarations.monitor import FATAL, HEALTHY, POWER_OFF
from ..declarations.numbers import FIRST_MISSION_NUMBER, MONITORS, SUBJECTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..declarations.dictionary import Dictionary
    from ..declarations.monitor import Monitor
    from ..storage.log import EventLog
    from ..storage.state import State

TRIPPED = Event(2, "monitor_tripped", WARNING, "A fault has persisted", labels=MONITORS)
CLEARED = Event(3, "monitor_cleared", INFO, "It has gone", labels=MONITORS)

_FIRST_MISSION_BIT, _LAST_BIT = 24, 31


def failed_bit(subject_number: int) -> int:
    """Return a subject's bit in housekeeping. A mission's eighth and later share the last."""
    if subject_number < FIRST_MISSION_NUMBER:
        return subject_number
    return min(_FIRST_MISSION_BIT + subject_number - FIRST_MISSION_NUMBER, _LAST_BIT)


class Monitors:
    def __init__(self, dictionary: "Dictionary", state: "State", events: "EventLog") -> None:
        self._dictionary = dictionary
        self._state = state
        self._events = events
        self._runs: dict[str, int] = {}  # samples against what is latched; negative for good ones
        self.refresh()

    def refresh(self) -> None:
        """Work out all that depends on the latched faults, which alone are kept three times."""
        monitors, tripped = self._dictionary.monitors, self.tripped()
        self.failed: dict[str, str] = {}  # each subject's gravest symptom
        self.responses_to: dict[str, int] = {}
        self.responses, self.level = 0, HEALTHY
        self.held_off = 0  # a bit for each device
        for each in sorted(tripped, key=lambda each: (-each.level, each.number)):
            self.failed[each.subject] = each.symptom
            self.responses_to[each.subject] = (
                self.responses_to.get(each.subject, 0) | each.responses
            )
            self.responses |= each.responses
            for device in each.devices if each.responses & POWER_OFF else ():
                self.held_off |= self._dictionary.devices[device].bit()
            group = [other for other in monitors if each.group and other.group == each.group]
            is_last = group and all(other in tripped for other in group)
            self.level = min(self.level, FATAL if is_last else each.level)
        self.watched = set(self._runs) | set(self.failed)  # a good sample of others changes nothing

    def observe(self, subject: str, symptom: "str | None") -> None:
        """Count one sample of a subject: what is wrong with it, if anything."""
        latched = self.failed.get(subject)
        if symptom == latched:
            if self._runs.pop(subject, 0) and latched is None:
                self.watched.discard(subject)
            return
        monitor, run = self.find(subject, symptom or latched), self._runs.get(subject, 0)
        if symptom and latched and monitor in self.tripped():
            self._runs.pop(subject, 0)
            return
        self._runs[subject] = run = max(run, 0) + 1 if symptom else min(run, 0) - 1
        self.watched.add(subject)
        if symptom and run >= monitor.trip:
            if latched and monitor.number < FIRST_MISSION_NUMBER:
                self._set(self.find(subject, latched), False)
            self.latch(monitor, True)
        elif run < 0:
            # Every symptom's good samples are counted together.
            self.clear(subject, -run)

    def clear(self, subject: str, good_samples: "int | None" = None) -> None:
        """Clear a subject's latched faults: all, or those that so many good samples clear."""
        for each in self.tripped():
            is_due = good_samples is None or 0 < each.clear <= good_samples
            if each.subject == subject and is_due:
                self.latch(each, False)

    def tripped(self) -> "list[Monitor]":
        bits = self._state.tripped | self._state.mission_tripped << FIRST_MISSION_NUMBER
        return (
            [each for each in self._dictionary.monitors if bits >> each.number & 1] if bits else []
        )

    def find(self, subject: str, symptom: "str | None") -> "Monitor":
        for monitor in self._dictionary.monitors:
            if monitor.subject == subject and monitor.symptom == symptom:
                return monitor
        raise ValueError(f"no monitor has the subject {subject} and the symptom {symptom}")

    def is_suspect(self, subject: str) -> bool:
        """Return whether the latest sample went against what is latched."""
        return subject in self._runs

    def is_recovering(self, subject: str) -> bool:
        return self._runs.get(subject, 0) < 0

    def failed_bits(self) -> int:
        bits = 0
        for subject in self.failed:
            bits |= 1 << failed_bit(self._dictionary.names[SUBJECTS].index(subject))
        return bits

    def latch(self, monitor: "Monitor", is_tripped: bool) -> None:
        self._set(monitor, is_tripped)
        self._events.report(TRIPPED if is_tripped else CLEARED, monitor.number)
        if is_tripped or not any(each.subject == monitor.subject for each in self.tripped()):
            self._runs.pop(monitor.subject, 0)
        self.refresh()

    def _set(self, monitor: "Monitor", is_tripped: bool) -> None:
        word = "tripped" if monitor.number < FIRST_MISSION_NUMBER else "mission_tripped"
        bit = 1 << monitor.number % FIRST_MISSION_NUMBER
        setattr(self._state, word, getattr(self._state, word) & ~bit | bit * is_tripped)
