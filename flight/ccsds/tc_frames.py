"""TC transfer frames (CCSDS 232.0-B) on virtual channel 0, with a CRC and no segment header."""

from .crc import crc16

HEADER_BYTES = 5
CRC_BYTES = 2
LONGEST_BYTES = 1024

# The kinds of frame, by their bypass and control flags.
SEQUENCED = 0b00  # type AD
EXPEDITED = 0b10  # type BD
CONTROL = 0b11  # type BC


class TcFrame:
    def __init__(self, frame: bytes) -> None:
        self.kind = frame[0] >> 4
        self.number = frame[4]
        self.header = frame[:HEADER_BYTES]
        self.data = frame[HEADER_BYTES:-CRC_BYTES]


def read_frame(unit: bytes, spacecraft_id: int) -> "TcFrame | None":
    """Return the frame at the front of a unit, or None unless it is sound and meant for us."""
    if len(unit) <= HEADER_BYTES + CRC_BYTES:
        return None
    length = ((unit[2] & 0x03) << 8 | unit[3]) + 1
    ours = ((unit[0] & 0x0F) << 8 | unit[1]) == spacecraft_id and unit[2] >> 2 == 0
    known = unit[0] >> 4 in (SEQUENCED, EXPEDITED, CONTROL)  # which also demands version 0
    whole = HEADER_BYTES + CRC_BYTES < length <= len(unit)
    return TcFrame(unit[:length]) if ours and known and whole and not crc16(unit[:length]) else None
