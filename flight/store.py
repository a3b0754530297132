"""Packets waiting for a pass: a ring in the computer's memory that gives up its oldest first."""

from .ccsds.packets import HEADER_BYTES, packet_length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .interface import Memory

SMALLEST_MEMORY_BYTES = 1024  # more than any packet


class PacketStore:
    def __init__(self, memory: "Memory") -> None:
        if memory.size < SMALLEST_MEMORY_BYTES:
            raise ValueError(f"the memory must hold at least {SMALLEST_MEMORY_BYTES} bytes")
        self._memory = memory
        self._oldest = 0
        self.used_bytes = 0
        self.dropped = 0

    def push(self, packet: bytes) -> None:
        memory = self._memory
        while self.used_bytes + len(packet) > memory.size:
            self.pop()
            self.dropped += 1
        offset = (self._oldest + self.used_bytes) % memory.size
        room = memory.size - offset
        memory.write(offset, packet[:room])
        if room < len(packet):
            memory.write(0, packet[room:])
        self.used_bytes += len(packet)

    def pop(self) -> bytes:
        """Remove and return the oldest packet; there must be one."""
        packet = self._read(packet_length(self._read(HEADER_BYTES)))
        self._oldest = (self._oldest + len(packet)) % self._memory.size
        self.used_bytes -= len(packet)
        return packet

    def _read(self, length: int) -> bytes:
        memory = self._memory
        room = memory.size - self._oldest
        if length <= room:
            return memory.read(self._oldest, length)
        return memory.read(self._oldest, room) + memory.read(0, length - room)
