"""Keep every packet, and choose which to play back next.

Kept packets go first, then what the ground has asked for again, then the backlog, oldest first.
Kept packets have a store of their own that is never overwritten; once it is full, later ones
share the ordinary ring.
"""

from ..ccsds.packets import time_and_serial
from ..declarations.command import RefusedError
from .packet_store import SLOT_BYTES, KeptStore, PacketStore

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .records import Region
    from .state import State

FIRST_KEPT_SERIAL = 1 << 29  # ordinary serial numbers would take decades to get here
NOT_STORED = (1 << 30) - 1  # the serial number of a packet that only goes out live
MOST_REQUESTS = 16

_KEPT_SHARE = 16  # one part in this many of the memory
_FILLING_SIXTEENTHS = 9  # of the ring; by default, a little over the longest gap between passes
_MOST_LOOKS_A_CYCLE = 160  # reads that yield no packet
_SPAN_STRIDE = 64
_FRESH_PACKETS = 32  # so many may have been written since the last cycle played back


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
    """How far playback has got is saved only now and then, so a reboot may repeat a little."""

    def __init__(self, memory: "Region", state: "State") -> None:
        kept_bytes = memory.size // _KEPT_SHARE // SLOT_BYTES * SLOT_BYTES
        self.kept = KeptStore(memory.part(0, kept_bytes), FIRST_KEPT_SERIAL)
        self.ring = PacketStore(memory.part(kept_bytes, memory.size - kept_bytes))
        self._state = state
        state.unsent_serial = min(state.unsent_serial, self.ring.next_serial)
        state.sent_kept = min(state.sent_kept, self.kept.count())
        self.requests: list[Missed | Span] = []
        self._looks_left = 0

    def store_for(self, is_kept: bool) -> PacketStore:
        return self.kept if is_kept and self.kept.count() < self.kept.slots else self.ring

    def read(self, serial: int) -> "bytes | None":
        return (self.kept if serial >= FIRST_KEPT_SERIAL else self.ring).read(serial)

    def latest_gps_s(self) -> "int | None":
        """Return the time of the last packet stored, if there is one."""
        packet = self.ring.read(self.ring.next_serial - 1)
        return None if packet is None else time_and_serial(packet)[0]

    def standing(self) -> "tuple[int, int, int]":
        """Return the oldest serial number, the packets never sent, and those overwritten unsent."""
        state, oldest = self._state, self.ring.oldest_serial()
        unsent = state.unsent_serial
        backlog = self.ring.next_serial - max(unsent, oldest)
        backlog += self.kept.next_serial - FIRST_KEPT_SERIAL - state.sent_kept
        return oldest, backlog, state.packets_dropped + max(oldest - unsent, 0)

    def request(self, *requests: "Missed | Span") -> None:
        """Queue these for playback, or raise RefusedError."""
        if len(self.requests) + len(requests) > MOST_REQUESTS:
            raise RefusedError("table_full")
        self.requests.extend(requests)

    def note_contact(self) -> None:
        """The link works both ways. If there is nothing left to send, the ground lacks nothing."""
        state = self._state
        if not self.requests and self.ring.next_serial - state.unsent_serial < _FRESH_PACKETS:
            state.delivered_serial = state.unsent_serial

    def is_filling(self) -> bool:
        """Return whether most of the ring is packets that the ground may yet need."""
        undelivered = self.ring.next_serial - self._state.delivered_serial
        return 16 * undelivered > _FILLING_SIXTEENTHS * self.ring.slots

    def begin_playback(self) -> None:
        """Start a cycle's playback, past any packets that have been overwritten."""
        state = self._state
        self._looks_left = _MOST_LOOKS_A_CYCLE
        oldest, _, state.packets_dropped = self.standing()
        state.unsent_serial = max(state.unsent_serial, oldest)

    def next_packet(self) -> "bytes | None":
        """Return the next packet to play back, or None if there is no more for this cycle."""
        try:
            return self._next_packet()
        except OSError:  # the live packets must still go out; scrubbing reports the memory
            return None

    def _next_packet(self) -> "bytes | None":
        state = self._state
        while self._looks_left > 0:
            if (serial := FIRST_KEPT_SERIAL + state.sent_kept) < self.kept.next_serial:
                packet = self.kept.read(serial)
                state.sent_kept += 1
            elif self.requests:
                packet = self.requests[0].look(self)
                if self.requests[0].finished:
                    del self.requests[0]
            elif (serial := state.unsent_serial) < self.ring.next_serial:
                packet = self.ring.read(serial)
                state.unsent_serial = serial + 1
            else:
                break
            if packet is not None:
                return packet
            self._looks_left -= 1
        return None
