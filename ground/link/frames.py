"""Recover space packets from TM transfer frames."""

import binascii
from dataclasses import dataclass, field

from flight.ccsds import frames, packets

_ONLY_IDLE_DATA = 0x7FE
_CONTROL_FIELD_BYTES = 4


def apid_of(packet: bytes) -> int:
    return int.from_bytes(packet[:2]) & packets.IDLE_APID


def split_packets(data: bytes) -> tuple[list[bytes], bytes]:
    """Return the whole packets at the front of the data, idle ones apart, and what is left."""
    found, start = [], 0
    while len(data) - start > packets.HEADER_BYTES:
        end = start + packets.packet_length(data, start)
        if end > len(data):
            break
        packet = data[start:end]
        if apid_of(packet) != packets.IDLE_APID:
            found.append(packet)
        start = end
    return found, data[start:]


@dataclass
class _Channel:
    next_count: int | None = None
    partial: bytes | None = None  # None until a first-header pointer shows where packets start


@dataclass
class FrameReader:
    """Feed it bytes in pieces of any size. A bad or missing frame costs only its own packets."""

    frame_bytes: int = frames.FRAME_BYTES
    good_frames: int = 0
    bad_frames: int = 0
    gaps: int = 0
    _waiting: bytes = b""
    _channels: dict[int, _Channel] = field(default_factory=dict)

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        """Return each packet that the data completes, with its virtual channel."""
        data = self._waiting + data
        whole = len(data) - len(data) % self.frame_bytes
        self._waiting = data[whole:]
        found = []
        for start in range(0, whole, self.frame_bytes):
            found += self._read(data[start : start + self.frame_bytes])
        return found

    def _read(self, frame: bytes) -> list[tuple[int, bytes]]:
        if binascii.crc_hqx(frame, 0xFFFF) or frame[0] >> 6:
            self.bad_frames += 1
            return []
        self.good_frames += 1
        identity, count = int.from_bytes(frame[:2]), frame[3]
        pointer = int.from_bytes(frame[4:6]) & frames.NO_PACKET_STARTS
        trailer = frames.CRC_BYTES + _CONTROL_FIELD_BYTES * (identity & 1)
        data = frame[frames.HEADER_BYTES : -trailer]

        channel = self._channels.setdefault(identity >> 1, _Channel())
        if channel.next_count not in (None, count):
            self.gaps += 1
            channel.partial = None
        channel.next_count = (count + 1) % 256
        if pointer == _ONLY_IDLE_DATA:
            return []
        found: list[bytes] = []
        if channel.partial is not None:
            found, channel.partial = split_packets(channel.partial + data[:pointer])
            if pointer < len(data) and channel.partial:
                found = []  # the lengths and the pointer disagree: 256 frames are missing
        if pointer < len(data):
            started, channel.partial = split_packets(data[pointer:])
            found += started
        return [(identity >> 1 & 0b111, packet) for packet in found]
