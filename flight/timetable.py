"""A short list of things to do at given GPS seconds: commands, observations or passes."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Entry:
    def __init__(self, number: int, gps_s: int, what: "Any") -> None:
        self.number = number
        self.gps_s = gps_s
        self.what = what


class Timetable:
    """Entries stay in order of time, and of arrival within one second."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.entries: list[Entry] = []

    def add(self, entry: Entry) -> None:
        earlier = sum(other.gps_s <= entry.gps_s for other in self.entries)
        self.entries.insert(earlier, entry)

    def remove(self, number: int) -> bool:
        kept = [entry for entry in self.entries if entry.number != number]
        found, self.entries = len(kept) < len(self.entries), kept
        return found

    def pop_due(self, gps_s: int) -> "Entry | None":
        """An entry leaves as it falls due, so a clock that steps back cannot repeat it."""
        return self.entries.pop(0) if self.entries and self.entries[0].gps_s <= gps_s else None
