"""Stored packets, each in a slot of its own, so that any can be found by its serial number.

Sending a packet does not remove it: it stays until its slot is needed, for the ground to ask
for again. The slots are also the index, so a reboot finds its place by searching them.
"""

from .ccsds.packets import DATA_START, HEADER_BYTES, packet_length, time_and_serial

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .interface import Memory

SLOT_BYTES = 128
_BLANK_HEADERS = (bytes(HEADER_BYTES), b"\xff" * HEADER_BYTES)
_TELEMETRY_TOP_BITS = 0b00001  # version 0, telemetry, secondary header: not blank memory


class PacketStore:
    """A ring whose serial numbers count up from `first_serial`."""

    def __init__(self, memory: "Memory", first_serial: int = 0) -> None:
        self._memory = memory
        self._first_serial = first_serial
        self.slots = memory.size // SLOT_BYTES
        self.next_serial = self._find_end()

    def oldest_serial(self) -> int:
        return max(self.next_serial - self.slots, self._first_serial)

    def count(self) -> int:
        return self.next_serial - self.oldest_serial()

    def push(self, packet: bytes) -> None:
        """Store the packet that bears `next_serial`."""
        self._memory.write(self._slot(self.next_serial) * SLOT_BYTES, packet)
        self.next_serial += 1

    def read(self, serial: int) -> "bytes | None":
        """Return a packet, or None if it is not here."""
        if not self.oldest_serial() <= serial < self.next_serial:
            return None
        packet = self._packet_in(self._slot(serial))
        return packet if packet is not None and time_and_serial(packet)[1] == serial else None

    def _slot(self, serial: int) -> int:
        return (serial - self._first_serial) % self.slots

    def _packet_in(self, slot: int) -> "bytes | None":
        data = self._memory.read(slot * SLOT_BYTES, SLOT_BYTES)
        length = packet_length(data)
        if data[0] >> 3 != _TELEMETRY_TOP_BITS or not DATA_START <= length <= SLOT_BYTES:
            return None
        return data[:length]

    def _serial_in(self, slot: int) -> "int | None":
        packet = self._packet_in(slot)
        serial = -1 if packet is None else time_and_serial(packet)[1]
        return serial if serial >= self._first_serial and self._slot(serial) == slot else None

    def _find_end(self) -> int:
        """Bisect for the last slot of the lap that slot 0 began."""
        lap = self._serial_in(0)
        if lap is None:  # blank, or power failed just as a new lap began
            last = self._serial_in(self.slots - 1)
            return self._first_serial if last is None else last + 1
        return lap + self._leading_slots(lambda slot: self._serial_in(slot) == lap + slot)

    def _leading_slots(self, counts: "Callable[[int], bool]") -> int:
        """Return the length of the run of slots, from slot 0, of which something is true."""
        inside, outside = -1, self.slots
        while outside - inside > 1:
            middle = (inside + outside) // 2
            if counts(middle):
                inside = middle
            else:
                outside = middle
        return outside


class KeptStore(PacketStore):
    """One that is filled once. Any slot that is not blank counts, so damage cannot free it."""

    def _find_end(self) -> int:
        def is_written(slot: int) -> bool:
            return self._memory.read(slot * SLOT_BYTES, HEADER_BYTES) not in _BLANK_HEADERS

        return self._first_serial + self._leading_slots(is_written)
