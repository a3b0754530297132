"""A time-tagged schedule: things to do at given GPS seconds: commands, observations or passes.

It is held packed, which makes it small enough to keep three times, and is saved at each change.
"""

import struct

from ..tmr.values import Tmr, voted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .records import SavedRecord

_HEADER = ">IHB"  # time, number, length
_HEADER_BYTES = 7


class Entry:
    def __init__(self, number: int, gps_s: int, what: bytes) -> None:
        self.number = number
        self.gps_s = gps_s
        self.what = what


class Schedule(Tmr):
    """Entries stay in order of time, and of arrival within one second."""

    packed: bytes = voted(0)
    capacity: int = voted(1)

    def __init__(self, name: str, capacity: int, saved: "SavedRecord") -> None:
        super().__init__(2)
        self.name = name
        self.capacity = capacity
        self._saved = saved
        self.packed = saved.load()
        self.entries()  # if they cannot be read, the boot raises and not every cycle

    def entries(self, most: int = 0) -> "list[Entry]":
        packed, at, most = self.packed, 0, most or self.capacity
        found: list[Entry] = []
        while at < len(packed) and len(found) < most:
            gps_s, number, length = struct.unpack_from(_HEADER, packed, at)
            at += _HEADER_BYTES + length
            found.append(Entry(number, gps_s, packed[at - length : at]))
        return found

    def add(self, entry: Entry) -> bool:
        """Add an entry, in place of any with its number; return False if there is no room."""
        entries = [other for other in self.entries() if other.number != entry.number]
        if len(entries) == self.capacity:
            return False
        entries.insert(sum(other.gps_s <= entry.gps_s for other in entries), entry)
        self._replace(entries)
        return True

    def remove(self, number: int) -> bool:
        entries = self.entries()
        kept = [entry for entry in entries if entry.number != number]
        self._replace(kept)
        return len(kept) < len(entries)

    def clear(self) -> None:
        self._replace([])

    def pop_due(self, gps_s: int) -> "Entry | None":
        """An entry leaves before it is done, so no reboot or step of the clock can repeat it.

        If the memory fails, it is dropped undone, and so does not hold up those behind it.
        """
        for entry in self.entries(1):
            if entry.gps_s <= gps_s:
                self.packed = self.packed[_HEADER_BYTES + len(entry.what) :]
                self._saved.save(self.packed)
                return entry
        return None

    def _replace(self, entries: "list[Entry]") -> None:
        parts = [struct.pack(_HEADER, e.gps_s, e.number, len(e.what)) + e.what for e in entries]
        packed = b"".join(parts)
        self._saved.save(packed)
        self.packed = packed
