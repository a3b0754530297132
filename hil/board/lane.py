"""The requests by which a voter compares this board with others, and reloads it."""

import struct

from . import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flight.computer import Computer

    from .flash import Flash


_pieces: "list[bytes]" = []  # of the snapshot that is on its way, in either direction


class _Whole:
    """Lets pieces of `wire.RESTORE_BYTES` be sliced as one."""

    def __getitem__(self, span: slice) -> bytes:
        first, start = divmod(span.start, wire.RESTORE_BYTES)
        last = (span.stop - 1) // wire.RESTORE_BYTES
        joined = _pieces[first] if first == last else b"".join(_pieces[first : last + 1])
        return joined[start : start + span.stop - span.start]


def answer(computer: "Computer", flash: "Flash", kind: int, request: bytes) -> bytes:
    if kind == wire.AUDIT:
        _pieces.clear()
        digest, pages = computer.audit(struct.unpack("<I", request)[0])
        return struct.pack(f"<I{len(pages)}h", digest, *pages)
    if kind == wire.SNAPSHOT:
        if request[0] == wire.FIRST_PIECE:
            _pieces[:] = [piece for piece in computer.snapshot_pieces() if piece]
        return _pieces.pop(0) if _pieces else b""
    if kind == wire.RESTORE:
        if request[0] == wire.FIRST_PIECE:
            _pieces.clear()
        if len(request) > 1:
            _pieces.append(request[1:])
        else:
            whole: Any = _Whole()
            computer.restore(whole)
            _pieces.clear()
        return b""
    if kind == wire.PAGE_CHECKS:
        checks = computer.page_checks(list(struct.unpack(f"<{len(request) // 2}H", request)))
        return struct.pack(f"<{len(checks)}I", *checks)
    if kind == wire.READ_PAGE:
        return computer.read_page(struct.unpack("<H", request)[0])
    if kind == wire.WRITE_PAGE:
        computer.write_page(struct.unpack_from("<H", request)[0], request[2:])
        flash.commit(everything=True)
        return b""
    raise ValueError(f"there is no request of kind {kind}")
