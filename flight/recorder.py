"""Keep every packet, and choose which to play back next.

Strikes go first, then what the ground has asked for again, then the backlog, oldest first.
Strikes have a store of their own that is never overwritten; once it is full, later ones share
the ordinary ring.
"""

from .ccsds.packets import time_and_serial
from .saved import Region
from .store import SLOT_BYTES, KeptStore, PacketStore

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .interface import Memory

FIRST_STRIKE_SERIAL = 1 << 29  # ordinary serial numbers would take decades to get here
NOT_STORED = (1 << 30) - 1  # the serial number of a packet that only goes out live
MOST_REQUESTS = 16

_STRIKE_SHARE = 16  # one part in this many of the memory
_MOST_LOOKS_A_CYCLE = 160  # reads that yield no packet
_SPAN_STRIDE = 64


class Missed:
    """Serial numbers from `first`, a bit each, lowest bit first."""

    def __init__(self, first: int, bitmap: bytes) -> None:
        self._first, self._bitmap, self._bit = first, bitmap, 0
        self.finished = False

    def look(self, recorder: "Recorder") -> "bytes | None":
        while self._bit < 8 * len(self._bitmap):
            bit, self._bit = self._bit, self._bit + 1
            if self._bitmap[bit >> 3] >> (bit & 7) & 1:
                return recorder.read(self._first + bit)
        self.finished = True
        return None


class Span:
    """The packets of a store whose times lie in a span.

    The clock may have been set back, so times cannot be bisected. A stride is passed over when
    both its ends lie on the same side of the span.
    """

    def __init__(self, store: PacketStore, from_gps_s: int, to_gps_s: int) -> None:
        self._store, self._from_s, self._to_s = store, from_gps_s, to_gps_s
        self._serial, self._end = store.oldest_serial(), store.next_serial
        self._stride_end = self._serial
        self.finished = False

    def look(self, recorder: "Recorder") -> "bytes | None":
        serial = self._serial
        if serial >= self._end:
            self.finished = True
            return None
        packet = self._store.read(serial)
        side = self._side(packet)
        self._serial += 1
        if serial >= self._stride_end:
            self._stride_end = min(serial + _SPAN_STRIDE, self._end)
            if side in (-1, 1) and side == self._side(self._store.read(self._stride_end - 1)):
                self._serial = self._stride_end
        return packet if side == 0 else None

    def _side(self, packet: "bytes | None") -> "int | None":
        if packet is None:
            return None
        gps_s = time_and_serial(packet)[0]
        return -1 if gps_s < self._from_s else 1 if gps_s > self._to_s else 0


class Recorder:
    def __init__(self, memory: "Memory") -> None:
        kept_bytes = memory.size // _STRIKE_SHARE // SLOT_BYTES * SLOT_BYTES
        self.strikes = KeptStore(Region(memory, 0, kept_bytes), FIRST_STRIKE_SERIAL)
        self.ring = PacketStore(Region(memory, kept_bytes, memory.size - kept_bytes))
        # After a reboot nothing counts as unsent: the ground asks for what it lacks.
        self.unsent_serial = self.ring.next_serial
        self._unsent_strike = self.strikes.next_serial
        self.requests: list[Missed | Span] = []
        self.dropped = 0  # overwritten before they were ever sent
        self._looks_left = 0

    def store_for(self, is_strike: bool) -> PacketStore:
        return (
            self.strikes if is_strike and self.strikes.count() < self.strikes.slots else self.ring
        )

    def read(self, serial: int) -> "bytes | None":
        return (self.strikes if serial >= FIRST_STRIKE_SERIAL else self.ring).read(serial)

    def backlog(self) -> int:
        """Return how many packets have never been sent, after counting any just overwritten."""
        overwritten = self.ring.oldest_serial() - self.unsent_serial
        if overwritten > 0:
            self.dropped += overwritten
            self.unsent_serial += overwritten
        unsent_strikes = self.strikes.next_serial - self._unsent_strike
        return self.ring.next_serial - self.unsent_serial + unsent_strikes

    def begin_cycle(self) -> None:
        self._looks_left = _MOST_LOOKS_A_CYCLE
        self.backlog()

    def next_packet(self) -> "bytes | None":
        """Return the next packet to play back, or None if there is no more for this cycle."""
        while self._looks_left:
            if self._unsent_strike < self.strikes.next_serial:
                packet = self.strikes.read(self._unsent_strike)
                self._unsent_strike += 1
            elif self.requests:
                packet = self.requests[0].look(self)
                if self.requests[0].finished:
                    del self.requests[0]
            elif self.unsent_serial < self.ring.next_serial:
                packet = self.ring.read(self.unsent_serial)
                self.unsent_serial += 1
            else:
                break
            if packet is not None:
                return packet
            self._looks_left -= 1
        return None
