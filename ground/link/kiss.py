"""KISS, the framing between a terminal node controller (TNC) and its host. It has no checksum."""

from typing import NamedTuple

FEND = b"\xc0"
DATA = 0  # the command of a frame that was received, or is to be sent
OPENING = FEND + bytes([DATA])  # of a frame on port 0
BETWEEN = FEND + OPENING  # two such frames, as nearly every program writes them

_FESC, _ESCAPED_FEND, _ESCAPED_FESC = b"\xdb", b"\xdb\xdc", b"\xdb\xdd"
_LONGEST = 1 << 18  # more than the longest space packet, with every byte escaped
_RETURN = 0xFF
# The bytes that follow each other command. 1 to 6 set up the TNC; 9 is gr-satellites' time stamp.
_COMMAND_BYTES = {1: (1,), 2: (1,), 3: (1,), 4: (1,), 5: (1,), 6: range(1, 33), 9: (8,)}


class KissFrame(NamedTuple):
    offset: int  # in the stream, after the opening FEND
    size: int  # in the stream, up to the closing FEND
    problem: str | None = None  # if there is one, the rest means nothing
    port: int = 0
    command: int = DATA
    data: bytes = b""


class KissReader:
    """Feed it a stream in pieces of any size. Every byte but the FENDs is in one frame returned."""

    def __init__(self) -> None:
        self._offset = 0
        self._size = 0
        self._waiting = b""

    def feed(self, data: bytes) -> list[KissFrame]:
        frames = []
        *closed, rest = data.split(FEND)
        for part in closed:
            if size := self._size + len(part):
                frames.append(_frame(self._offset, size, self._waiting + part))
            self._offset, self._size, self._waiting = self._offset + size + 1, 0, b""
        self._size += len(rest)
        self._waiting = self._waiting + rest if self._size <= _LONGEST else b""
        return frames

    def flush(self) -> list[KissFrame]:
        """The stream has ended: return the frame that it cut short, if any."""
        size, self._size, self._waiting = self._size, 0, b""
        self._offset += size
        return [KissFrame(self._offset - size, size, "no FEND ends a KISS frame")] if size else []


def _frame(offset: int, size: int, raw: bytes) -> KissFrame:
    if not offset:
        return KissFrame(offset, size, "no FEND starts a KISS frame")
    if size > _LONGEST:
        return KissFrame(offset, size, "too long for a KISS frame")
    if raw.count(_FESC) != raw.count(_ESCAPED_FEND) + raw.count(_ESCAPED_FESC):
        return KissFrame(offset, size, "a KISS frame has a wrong escape")
    plain = raw.replace(_ESCAPED_FEND, FEND).replace(_ESCAPED_FESC, _FESC)
    port, command = divmod(plain[0], 16)
    is_known = command == DATA or len(plain) - 1 in _COMMAND_BYTES.get(command, ())
    if not is_known and plain != bytes([_RETURN]):
        return KissFrame(offset, size, "a KISS frame has no valid command")
    return KissFrame(offset, size, None, port, command, plain[1:])
