"""The non-volatile memory, kept three times over, voted on reading and scrubbed.

The copies are written one after another. If power fails between them, the vote is a leading part
of the new bytes followed by the old: just what a single memory would hold.

A memory that fails raises OSError. That only counts as a correction while one copy of three can
still be read, or two written.
"""

from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interface import Memory

SCRUB_BYTES, SCRUB_PERIOD_S = 2048, 4  # so 4 MB is gone over in 2.3 h
MOST_PAGES = 1024
LEAST_PAGE_BYTES = 1024


def majority(a: bytes, b: bytes, c: bytes) -> bytes:
    """Return the bitwise majority of three runs of bytes of one length."""
    x, y, z = [int.from_bytes(copy, "big") for copy in (a, b, c)]
    return (x & y | x & z | y & z).to_bytes(len(a), "big")


class VotedMemory:
    """A `Memory` that takes a third of `raw` for each copy; or all of it, for one copy.

    It notes the pages that are written, so that lanes can compare and copy just those. None of
    this is a lane's state: lanes that agree may have corrected different upsets.
    """

    def __init__(self, raw: "Memory", copies: int) -> None:
        self.raw = raw
        self.page_bytes = max(-(-raw.size // copies // MOST_PAGES), LEAST_PAGE_BYTES)
        self.pages = raw.size // copies // self.page_bytes
        self.size = self.pages * self.page_bytes
        self._starts = [copy * self.size for copy in range(copies)]
        self._scrubbed = 0
        self.written_pages: set[int] = set()
        self.corrected = 0

    def read(self, offset: int, length: int) -> bytes:
        read, size = self.raw.read, self.size
        if len(self._starts) == 1:
            return read(offset, length)
        try:
            first = read(offset, length)
            if first == read(size + offset, length) == read(2 * size + offset, length):
                return first
        except OSError:
            pass
        return self._correct(offset, length)

    def write(self, offset: int, data: bytes) -> None:
        if not 0 <= offset <= self.size - len(data):
            raise ValueError("the bytes would not lie within one copy")
        page_bytes, failures = self.page_bytes, 0
        if -1 not in self.written_pages:  # which already stands for all, while no voter asks
            for page in range(offset // page_bytes, (offset + len(data) - 1) // page_bytes + 1):
                self.written_pages.add(page)
        for start in self._starts:
            try:
                self.raw.write(start + offset, data)
            except OSError:
                failures += 1
                if 2 * failures > len(self._starts):
                    raise
        self.corrected += failures

    def scrub(self) -> None:
        """Vote the next few bytes, so that upsets in two copies do not meet."""
        start = self._scrubbed
        end = min(start + SCRUB_BYTES, self.size)
        self._scrubbed = end % self.size
        self.read(start, end - start)

    def page(self, number: int) -> bytes:
        return self.read(number * self.page_bytes, self.page_bytes)

    def check(self, number: int, start: int = 0) -> int:
        check: int = crc32(self.page(number), start)
        return check

    def _correct(self, offset: int, length: int) -> bytes:
        copies = []
        for start in self._starts:
            try:
                copies.append((start, self.raw.read(start + offset, length)))
            except OSError:
                self.corrected += 1
        if not copies:
            raise OSError("the memory cannot be read")
        if len(copies) < 3:
            return copies[0][1]  # there is no vote, but each record has a CRC
        agreed = majority(*[copy for _, copy in copies])
        for start, copy in copies:
            if copy != agreed:
                self.corrected += 1
                try:
                    self.raw.write(start + offset, agreed)
                except OSError:
                    pass  # it is outvoted again at the next reading
        return agreed
