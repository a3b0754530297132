"""Stored packets, each in a slot of its own, so that any can be found by its serial number.

Sending a packet does not remove it: it stays until its slot is needed, for the ground to ask
for again. The slots are also the index, so a reboot finds its place by searching them. A CRC
follows each packet, so one that power failed in the middle of is as if it had never been written.
"""

import struct
from binascii import crc32

from ..ccsds.packets import DATA_START, HEADER_BYTES, packet_length, time_and_serial
from ..tmr.values import Tmr, voted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..interface import Memory

SLOT_BYTES = 128
LONGEST_PACKET_BYTES = SLOT_BYTES - 4
_DAMAGED_SLOTS = 3  # so many in a row cannot mislead the search for the end
_BLANK_HEADERS = (bytes(HEADER_BYTES), b"\xff" * HEADER_BYTES)


class PacketStore(Tmr):
    """A ring whose serial numbers count up from `first_serial`."""

    next_serial: int = voted(0)
    slots: int = voted(1)
    _first_serial: int = voted(2)

    def __init__(self, memory: "Memory", first_serial: int = 0) -> None:
        super().__init__(3)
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
        serial = self.next_serial
        checked = packet + struct.pack(">I", crc32(packet))
        self._memory.write(self._slot(serial) * SLOT_BYTES, checked)
        self.next_serial = serial + 1

    def read(self, serial: int) -> "bytes | None":
        """Return a packet, or None if it is not here."""
        if serial < self._first_serial or not 0 < self.next_serial - serial <= self.slots:
            return None
        packet = self._packet_in(self._slot(serial))
        return packet if packet is not None and time_and_serial(packet)[1] == serial else None

    def _slot(self, serial: int) -> int:
        return (serial - self._first_serial) % self.slots

    def _packet_in(self, slot: int) -> "bytes | None":
        data = self._memory.read(slot * SLOT_BYTES, SLOT_BYTES)
        length = packet_length(data)
        if not DATA_START <= length <= LONGEST_PACKET_BYTES:
            return None
        packet = data[:length]
        return packet if struct.unpack_from(">I", data, length)[0] == crc32(packet) else None

    def _serial_in(self, slot: int) -> "int | None":
        packet = self._packet_in(slot)
        serial = -1 if packet is None else time_and_serial(packet)[1]
        return serial if serial >= self._first_serial and self._slot(serial) == slot else None

    def _lap_at(self, slot: int) -> "int | None":
        """Return slot 0's serial number in the lap that wrote the first sound slot from here."""
        for sound in range(slot, min(slot + _DAMAGED_SLOTS + 1, self.slots)):
            if (serial := self._serial_in(sound)) is not None:
                return serial - sound
        return None

    def _find_end(self) -> int:
        """Bisect for the last slot of the lap that the first slots belong to."""
        lap = self._lap_at(0)
        if lap is None:
            return self._first_serial
        return lap + self._leading_slots(lambda slot: self._lap_at(slot) == lap)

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
    """One that is filled once. Any slot that is not blank counts, so damage cannot free it.

    The exception is the last, if it is unsound: power may have failed while it was written.
    """

    def _find_end(self) -> int:
        def is_written(slot: int) -> bool:
            return self._memory.read(slot * SLOT_BYTES, HEADER_BYTES) not in _BLANK_HEADERS

        used = self._leading_slots(is_written)
        return self._first_serial + used - (used > 0 and self._packet_in(used - 1) is None)
