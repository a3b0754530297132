"""Command link transmission units (CCSDS 231.0-B): a start, BCH(63,56) blocks and a tail.

The radio is taken to deliver whole bytes of the right polarity. One wrong bit in a block is
corrected; two end the unit, as its tail does.
"""

START = b"\xeb\x90"
TAIL = b"\xc5\xc5\xc5\xc5\xc5\xc5\xc5\x79"
FILL = b"\x55"
DATA_BYTES = 7
BLOCK_BYTES = 8
LONGEST_DATA_BYTES = 1029  # the longest TC frame, filled up to a whole block

_GENERATOR = 0x8A  # x⁷ + x⁶ + x² + 1 without its top term, in the upper seven bits


def _remainder(byte: int) -> int:
    for _ in range(8):
        byte = (byte << 1 ^ _GENERATOR if byte & 0x80 else byte << 1) & 0xFF
    return byte


_TABLE = bytes(_remainder(byte) for byte in range(256))


def parity(data: bytes) -> int:
    """Return the last byte of a block: seven parity bits, inverted, and a zero."""
    remainder = 0
    for byte in data:
        remainder = _TABLE[remainder ^ byte]
    return remainder ^ 0xFE


def _wrong_bits() -> bytes:
    """For each syndrome, return one more than the place of the single bit that causes it."""
    places = bytearray(128)
    for place in range(63):
        block = bytearray(BLOCK_BYTES)
        block[place >> 3] = 0x80 >> (place & 7)
        places[(parity(bytes(block[:DATA_BYTES])) ^ 0xFE ^ block[DATA_BYTES]) >> 1] = place + 1
    return bytes(places)


_WRONG_BIT = _wrong_bits()


class CltuReader:
    """Feed it bytes in pieces of any size."""

    def __init__(self) -> None:
        self._waiting = b""
        self._data: bytearray | None = None  # of the unit being read
        self.corrected_bits = 0
        self.stray_bytes = 0  # outside any unit

    def feed(self, received: bytes) -> "list[bytes]":
        """Return the data, fill included, of each unit that these bytes end."""
        stream, at = self._waiting + received, 0
        units = []
        while len(stream) - at >= (len(START) if self._data is None else BLOCK_BYTES):
            if self._data is None:
                at = self._search(stream, at)
                continue
            block = stream[at : at + BLOCK_BYTES]
            data = self._corrected(block)
            if data is not None and len(self._data) < LONGEST_DATA_BYTES:
                self._data.extend(data)
                at += BLOCK_BYTES
                continue
            units.append(bytes(self._data))
            self._data = None
            # Any other bad block may hold the start of the next unit, so it is searched too.
            at += BLOCK_BYTES if block == TAIL else 0
        self._waiting = stream[at:]
        return units

    def abandon(self) -> bool:
        """The carrier has dropped: forget any unit that is open, and return whether one was."""
        was_open = self._data is not None
        self.stray_bytes += 0 if was_open else len(self._waiting)
        self._waiting, self._data = b"", None
        return was_open

    def _search(self, stream: bytes, at: int) -> int:
        start = stream.find(START, at)
        if start < 0:
            self.stray_bytes += len(stream) - 1 - at
            return len(stream) - 1  # the last byte may be half a start
        self.stray_bytes += start - at
        self._data = bytearray()
        return start + len(START)

    def _corrected(self, block: bytes) -> "bytes | None":
        syndrome = (parity(block[:DATA_BYTES]) ^ block[DATA_BYTES]) >> 1
        if not syndrome:
            return block[:DATA_BYTES]
        place = _WRONG_BIT[syndrome] - 1
        if place < 0:
            return None
        corrected = bytearray(block)
        corrected[place >> 3] ^= 0x80 >> (place & 7)
        self.corrected_bits += 1
        return bytes(corrected[:DATA_BYTES])
