"""TM transfer frames (CCSDS 132.0-B) of fixed length, closed by a CLCW and a CRC.

Packets span frames.
"""

import struct

from .crc import crc16
from .packets import idle_packet

FRAME_BYTES = 223  # the data of one Reed-Solomon block
HEADER_BYTES = 6
CLCW_BYTES = 4
CRC_BYTES = 2
DATA_BYTES = FRAME_BYTES - HEADER_BYTES - CLCW_BYTES - CRC_BYTES

LIVE_CHANNEL = 0
PLAYBACK_CHANNEL = 1
IDLE_CHANNEL = 7

NO_PACKET_STARTS = 0x7FF
ONLY_IDLE_DATA = 0x7FE
_HAS_CLCW = 1
_PACKETS_IN_ORDER = 0x1800  # the segment length identifier that goes with packet data


class VirtualChannel:
    """Cuts one stream of packets into frames."""

    def __init__(self, spacecraft_id: int, channel: int, frame_bytes: int = FRAME_BYTES) -> None:
        self._identity = spacecraft_id << 4 | channel << 1 | _HAS_CLCW
        self._count = 0
        self._waiting = b""
        self._starts: list[int] = []  # where packets begin in `_waiting`
        self.data_bytes = DATA_BYTES + frame_bytes - FRAME_BYTES
        self.unsent_bytes = 0  # of `_waiting`, up to the end of its last real packet

    def add(self, packet: bytes) -> None:
        self._append(packet)
        self.unsent_bytes = len(self._waiting)

    def unsent_packets(self) -> int:
        """Return how many packets have bytes still to go, or one more."""
        return len(self._starts) + 1 if self.unsent_bytes else 0

    def frame(self, master_count: int, clcw: int = 0) -> bytes:
        """Return the next frame, filled up with an idle packet if need be."""
        size, starts = self.data_bytes, self._starts
        if len(self._waiting) < size:
            self._append(idle_packet(size - len(self._waiting)))
        pointer = starts[0] if starts and starts[0] < size else NO_PACKET_STARTS
        data, self._waiting = self._waiting[:size], self._waiting[size:]
        self._starts = [start - size for start in starts if start >= size]
        self.unsent_bytes = max(self.unsent_bytes - size, 0)
        return self._close(master_count, pointer, data, clcw)

    def idle_frame(self, master_count: int, clcw: int) -> bytes:
        """Return a frame that is only there to carry the CLCW."""
        return self._close(master_count, ONLY_IDLE_DATA, b"\x55" * self.data_bytes, clcw)

    def _append(self, packet: bytes) -> None:
        self._starts.append(len(self._waiting))
        self._waiting += packet

    def _close(self, master_count: int, pointer: int, data: bytes, clcw: int) -> bytes:
        header = struct.pack(
            ">HBBH", self._identity, master_count & 0xFF, self._count, _PACKETS_IN_ORDER | pointer
        )
        self._count = (self._count + 1) & 0xFF
        body = header + data + struct.pack(">I", clcw)
        return body + struct.pack(">H", crc16(body))
