"""Small records that outlive a reboot, even one in the middle of writing them."""

import struct
from binascii import crc32

from ..tmr.values import vote

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interface import Memory

FORMAT_VERSION = 1
_HEADER = ">BIH"  # version, generation, length
_HEADER_BYTES = 7
_CHECK_BYTES = 4


def capacity_bytes(region_bytes: int) -> int:
    """Return the most that a `SavedRecord` holds in a region of this size."""
    return region_bytes // 2 - _HEADER_BYTES - _CHECK_BYTES


class Region:
    """A part of a memory, as a `Memory` of its own."""

    def __init__(self, memory: "Memory", start: int, size: int) -> None:
        self._memory = memory
        self._start = (start, start, start)  # an upset here would have one record overwrite another
        self.size = size

    def part(self, start: int, size: int) -> "Region":
        return Region(self._memory, vote(self._start) + start, size)

    def read(self, offset: int, length: int) -> bytes:
        return self._memory.read(vote(self._start) + offset, length)

    def write(self, offset: int, data: bytes) -> None:
        self._memory.write(vote(self._start) + offset, data)


class Nothing:
    """Stands in for a memory that has failed: it reads as blank, and keeps nothing."""

    def __init__(self, size: int) -> None:
        self.size = size

    def read(self, offset: int, length: int) -> bytes:
        return bytes(length)

    def write(self, offset: int, data: bytes) -> None:
        pass


class SavedRecord:
    """Two copies, written in turn, so that one is always whole. The newer whole one counts.

    Each lies in its half of the memory, after the first `skipped` bytes.
    """

    def __init__(self, memory: "Memory", skipped: int = 0) -> None:
        self._memory = memory
        half = memory.size // 2
        self._half, self._skipped = (half, half, half), (skipped, skipped, skipped)

    def load(self) -> bytes:
        """Return what was last saved, or nothing."""
        return self._newest()[1]

    def generation(self) -> int:
        """Return how many times it has been saved."""
        return self._newest()[0]

    def save(self, data: bytes, even_if_same: bool = False) -> None:
        half, skipped = vote(self._half), vote(self._skipped)
        if skipped + _HEADER_BYTES + len(data) + _CHECK_BYTES > half:
            raise ValueError("the record does not fit its memory")
        generation, before = self._newest()
        if data == before and not even_if_same:
            return
        generation += 1
        body = struct.pack(_HEADER, FORMAT_VERSION, generation, len(data)) + data
        self._memory.write(generation % 2 * half + skipped, body + struct.pack(">I", crc32(body)))

    def _newest(self) -> "tuple[int, bytes]":
        newest, half, skipped = (0, b""), vote(self._half), vote(self._skipped)
        for start in (skipped, half + skipped):
            header = self._memory.read(start, _HEADER_BYTES)
            version, generation, length = struct.unpack(_HEADER, header)
            end = _HEADER_BYTES + length
            copy = self._memory.read(start, min(end + _CHECK_BYTES, half - skipped))
            whole = copy[end : end + _CHECK_BYTES] == struct.pack(">I", crc32(copy[:end]))
            if whole and version == FORMAT_VERSION and generation > newest[0]:
                newest = (generation, copy[_HEADER_BYTES:end])
        return newest
