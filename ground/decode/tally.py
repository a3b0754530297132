"""Count what a file held and where it was damaged, in memory that does not grow with the file."""

from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any, BinaryIO

from flight.ccsds.packets import COUNT_MODULUS, IDLE_APID

from ..link.frames import apid_of

_PLACES_LISTED = 100


@dataclass
class Damage:
    offset: int  # in the file
    bytes: int
    reason: str


class Tally:
    """Packets also go to `out`. They are told by whatever stream has its own sequence counts."""

    def __init__(self, out: BinaryIO | None) -> None:
        self._out = out
        self._by_apid: Counter[int] = Counter()
        self._next_counts: dict[tuple[int, int], int] = {}
        self._places: list[Damage] = []
        self._latest: Damage | None = None
        self.packet_gaps = 0
        self.damaged_places = 0
        self.damaged_bytes = 0

    def packet(self, packet: bytes, stream: int = 0) -> None:
        apid, count = apid_of(packet), int.from_bytes(packet[2:4]) % COUNT_MODULUS
        if apid == IDLE_APID:
            return
        self._by_apid[apid] += 1
        self.packet_gaps += self._next_counts.get((stream, apid), count) != count
        self._next_counts[stream, apid] = (count + 1) % COUNT_MODULUS
        if self._out:
            self._out.write(packet)

    def damage(self, start: int, stop: int, reason: str) -> None:
        """Note bytes that gave nothing. Neighbours with the same reason are one place."""
        self.damaged_bytes += stop - start
        latest = self._latest
        if latest and (latest.offset + latest.bytes, latest.reason) == (start, reason):
            latest.bytes += stop - start
            return
        self._latest = Damage(start, stop - start, reason)
        self.damaged_places += 1
        if len(self._places) < _PLACES_LISTED:
            self._places.append(self._latest)

    def summary(self) -> dict[str, Any]:
        return {
            "packets": self._by_apid.total(),
            "packets_by_apid": by_number(self._by_apid),
            "packet_gaps": self.packet_gaps,
            "damaged_places": self.damaged_places,
            "damaged_bytes": self.damaged_bytes,
            "damage": [asdict(place) for place in self._places],
        }


def by_number(counts: Counter[int]) -> dict[str, int]:
    """Return counts in order, under the text keys that JSON needs."""
    return {str(number): count for number, count in sorted(counts.items())}
