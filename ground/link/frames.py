"""Recover space packets from TM transfer frames."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from flight.ccsds import frames, packets

from .crc import crc16

_HAS_SECONDARY_HEADER = 0x8000
_NOT_PACKETS = 0x4000  # the synchronisation flag: the data are in a private format
_SECONDARY_LENGTH = 0x3F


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


class Frame(NamedTuple):
    source: tuple[int, int]  # spacecraft id and virtual channel
    number: int  # in the count of that channel
    pointer: int | None  # to the first packet header in `data`; None if it holds no packets
    data: bytes
    control_field: int | None


def parse_frame(frame: bytes, crc: bool) -> Frame | None:
    """Return a frame's parts, or None if its CRC fails or its header cannot be right."""
    start, stop = frames.HEADER_BYTES, len(frame) - frames.CRC_BYTES * crc
    if stop <= start or frame[0] >> 6 or (crc and crc16(frame)):
        return None
    identity, status = int.from_bytes(frame[:2]), int.from_bytes(frame[4:6])
    if status & _HAS_SECONDARY_HEADER:
        start += (frame[start] & _SECONDARY_LENGTH) + 1
    control_field = None
    if identity & 1:
        control_field = int.from_bytes(frame[stop - frames.CLCW_BYTES : stop])
        stop -= frames.CLCW_BYTES
    pointer = status & frames.NO_PACKET_STARTS
    has_packets = pointer != frames.ONLY_IDLE_DATA and not status & _NOT_PACKETS
    if stop <= start or (has_packets and stop - start <= pointer != frames.NO_PACKET_STARTS):
        return None
    source, data = (identity >> 4, identity >> 1 & 0b111), frame[start:stop]
    return Frame(source, frame[3], pointer if has_packets else None, data, control_field)


@dataclass
class _Channel:
    next_count: int | None = None
    partial: bytes | None = None  # None until a first-header pointer shows where packets start


@dataclass
class FrameReader:
    """Feed it bytes in pieces of any size. A bad or missing frame costs only its own packets."""

    frame_bytes: int = frames.FRAME_BYTES
    crc: bool = True  # whether frames end in one
    good_frames: int = 0
    bad_frames: int = 0
    gaps: int = 0  # breaks in a virtual channel's count, or between its packets
    clcw: int | None = None  # the operational control field of the latest good frame with one
    frames_by_channel: Counter[tuple[int, int]] = field(default_factory=Counter)
    """Good frames, by spacecraft id and virtual channel."""
    _waiting: bytes = b""
    _channels: dict[tuple[int, int], _Channel] = field(default_factory=dict)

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
        parts = parse_frame(frame, self.crc)
        if parts is None:
            self.bad_frames += 1
            return []
        self.good_frames += 1
        self.frames_by_channel[parts.source] += 1
        if parts.control_field is not None:
            self.clcw = parts.control_field

        channel = self._channels.setdefault(parts.source, _Channel())
        in_order = channel.next_count in (None, parts.number)
        channel.next_count = (parts.number + 1) % 256
        if parts.pointer is None and channel.partial is None:
            return []  # nothing is lost on a channel of filler, and some missions do not count it
        if not in_order:
            self.gaps += 1
            channel.partial = None
        if parts.pointer is None:
            return []
        found = self._packets(channel, parts.data, parts.pointer)
        return [(parts.source[1], packet) for packet in found]

    def _packets(self, channel: _Channel, data: bytes, pointer: int) -> list[bytes]:
        starts = pointer != frames.NO_PACKET_STARTS
        found: list[bytes] = []
        if channel.partial is not None:
            ending = data[:pointer] if starts else data
            found, channel.partial = split_packets(channel.partial + ending)
            if starts and channel.partial:
                self.gaps += 1
                found = []  # the lengths and the pointer disagree: 256 frames are missing
        if starts:
            started, channel.partial = split_packets(data[pointer:])
            found += started
        return found
