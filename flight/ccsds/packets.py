"""Telemetry space packets (CCSDS 133.0-B).

The secondary header is the time, as an unsegmented code (CUC, 301.0-B) with no preamble: four
bytes of GPS seconds since 1980-01-06 and two of fraction. Four more bytes give the packet's
serial number in the on-board store, by which the ground asks for it again.
"""

import struct

HEADER_BYTES = 6
TIME_BYTES = 6
SERIAL_BYTES = 4
DATA_START = HEADER_BYTES + TIME_BYTES + SERIAL_BYTES
IDLE_APID = 0x7FF
COUNT_MODULUS = 1 << 14
UNSEGMENTED = 0xC000

_HAS_SECONDARY_HEADER = 0x0800


def telemetry_packet(apid: int, count: int, gps_s: int, data: bytes, serial: int = 0) -> bytes:
    identity = _HAS_SECONDARY_HEADER | apid
    sequence = UNSEGMENTED | count % COUNT_MODULUS
    length = TIME_BYTES + SERIAL_BYTES + len(data) - 1
    return struct.pack(">HHHIHI", identity, sequence, length, gps_s & 0xFFFFFFFF, 0, serial) + data


def time_and_serial(packet: bytes) -> "tuple[int, int]":
    gps_s, _, serial = struct.unpack_from(">IHI", packet, HEADER_BYTES)
    return gps_s, serial


def idle_packet(length: int) -> bytes:
    """Return filler of this length, or the shortest legal packet if that is longer."""
    fill = max(length - HEADER_BYTES, 1)
    return struct.pack(">HHH", IDLE_APID, UNSEGMENTED, fill - 1) + b"\x55" * fill


def packet_length(data: bytes, offset: int = 0) -> int:
    """Return the whole length of the packet whose header starts at `offset`."""
    return HEADER_BYTES + (data[offset + 4] << 8 | data[offset + 5]) + 1
