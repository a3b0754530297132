"""What a computer offers its voter, besides `step`: to be compared with others, and reloaded."""

from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..tmr.memory import VotedMemory


class Reloadable:
    """The base of `Computer`. `own` is what belongs to this lane alone, and is never copied.

    `package` is that of the mission's on-board code, whose name differs from runtime to runtime.
    """

    def __init__(self, memory: "VotedMemory", package: str, *own: object) -> None:
        self._package = [package]
        self.memory = memory
        self.errors: list[Exception] = []  # the latest that was outlived, for a developer to see
        self._own: list[object] = [memory, self.errors, self._package]
        self._own += own
        self._own.append(self._own)
        memory.written_pages.add(-1)  # whatever was written before now is unknown

    def audit(self, turn: int) -> "tuple[int, list[int]]":
        memory = self.memory
        pages = sorted(memory.written_pages)
        memory.written_pages.clear()
        pages.append(turn % memory.pages)
        digest = 0
        for piece in self.snapshot_pieces():
            digest = crc32(piece, digest)
        for page in pages:
            digest = memory.check(page, digest) if page >= 0 else digest
        return digest, pages

    def snapshot(self) -> bytes:
        return b"".join(self.snapshot_pieces())

    def snapshot_pieces(self) -> "list[bytes]":
        return self._pieces(self, [])

    def _pieces(self, root: object, without: "list[object]") -> "list[bytes]":
        from .snapshot import pieces  # which takes heap, and a lone computer never needs

        return pieces(root, self._own + without, self._package[0])

    def restore(self, state: bytes) -> None:
        from .snapshot import restore

        restore(self, self._own, self._package[0], state)

    def page_count(self) -> int:
        return self.memory.pages

    def page_checks(self, pages: "list[int]") -> "list[int]":
        return [self.memory.check(page) for page in pages]

    def read_page(self, page: int) -> bytes:
        return self.memory.page(page)

    def write_page(self, page: int, data: bytes) -> None:
        self.memory.write(page * self.memory.page_bytes, data)
        self.memory.written_pages.discard(page)
