"""TM transfer frames (CCSDS 132.0-B) of fixed length, closed by a CRC. Packets span frames."""

import struct

from .crc import crc16
from .packets import idle_packet

FRAME_BYTES = 223  # the data of one Reed-Solomon block
HEADER_BYTES = 6
CRC_BYTES = 2
DATA_BYTES = FRAME_BYTES - HEADER_BYTES - CRC_BYTES

LIVE_CHANNEL = 0
PLAYBACK_CHANNEL = 1

NO_PACKET_STARTS = 0x7FF
_PACKETS_IN_ORDER = 0x1800  # the segment length identifier that goes with packet data


class VirtualChannel:
    """Cuts one stream of packets into frames."""

    def __init__(self, spacecraft_id: int, channel: int) -> None:
        self._identity = spacecraft_id << 4 | channel << 1
        self._count = 0
        self._waiting = b""
        self._starts: list[int] = []  # where packets begin in `_waiting`
        self.unsent_bytes = 0  # of `_waiting`, up to the end of its last real packet

    def add(self, packet: bytes) -> None:
        self._append(packet)
        self.unsent_bytes = len(self._waiting)

    def frame(self, master_count: int) -> bytes:
        """Return the next frame, filled up with an idle packet if need be."""
        if len(self._waiting) < DATA_BYTES:
            self._append(idle_packet(DATA_BYTES - len(self._waiting)))
        starts = self._starts
        pointer = starts[0] if starts and starts[0] < DATA_BYTES else NO_PACKET_STARTS
        header = struct.pack(
            ">HBBH", self._identity, master_count & 0xFF, self._count, _PACKETS_IN_ORDER | pointer
        )
        body = header + self._waiting[:DATA_BYTES]
        self._count = (self._count + 1) & 0xFF
        self._waiting = self._waiting[DATA_BYTES:]
        self._starts = [start - DATA_BYTES for start in starts if start >= DATA_BYTES]
        self.unsent_bytes = max(self.unsent_bytes - DATA_BYTES, 0)
        return body + struct.pack(">H", crc16(body))

    def _append(self, packet: bytes) -> None:
        self._starts.append(len(self._waiting))
        self._waiting += packet
