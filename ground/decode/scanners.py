"""Walk through a file of packets or of frames, and find the way again after damage.

Such files have no markers. After damage, a place is trusted only if what follows agrees with it.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import chain, combinations

from flight.ccsds.packets import COUNT_MODULUS, HEADER_BYTES, packet_length

from ..link.frames import parse_frame
from .headers import JUDGED_BYTES, STATUS_FLAGS, follows, follows_on_channel, spacecraft_of

_LONGEST_PACKET = HEADER_BYTES + (1 << 16)
_PACKETS_FOLLOWED = 16  # in search of an APID's next packet
_FRAMES_FOLLOWED = 8  # in search of headers that agree
_OLD_ESA_VERSION = 4  # which INTEGRAL's packets carry in place of 0
_BLANK_HEADER = bytes(HEADER_BYTES)  # legal, but in practice a hole in the file


class Scanner(ABC):
    """Holds a window on the file, with enough ahead of the place being read to judge it."""

    _MAY_START: re.Pattern[bytes]

    def __init__(self, ahead_bytes: int) -> None:
        self._ahead_bytes = ahead_bytes
        self._data = b""

    def scan(self, pieces: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
        """Yield each packet or frame with its offset in the file."""
        base, at, in_step = 0, 0, True
        for piece in chain(pieces, [None]):
            self._data = self._data[at:] + (piece or b"")
            base, at = base + at, 0
            stop = len(self._data) - (0 if piece is None else self._ahead_bytes)
            while at < stop:
                if not in_step:
                    at = self._next_start(at, stop)
                    in_step = at < stop
                elif unit := self._take(at):
                    yield base + at, unit
                    at += len(unit)
                else:
                    at, in_step = at + 1, False

    def _next_start(self, at: int, stop: int) -> int:
        """Return the first sure start from `at` on, or `stop` if there is none before it."""
        for match in self._MAY_START.finditer(self._data, at, stop + HEADER_BYTES):
            if match.start() < stop and self._surely_starts(match.start()):
                return match.start()
        return stop

    @abstractmethod
    def _take(self, at: int) -> bytes | None:
        """Return the unit that is due here, or None if it is damaged."""

    @abstractmethod
    def _surely_starts(self, at: int) -> bool: ...


class PacketScanner(Scanner):
    _MAY_START = re.compile(rb"[\x00-\x1f\x80-\x9f](?=.[\x40-\xff])", re.DOTALL)

    def __init__(self) -> None:
        super().__init__((_PACKETS_FOLLOWED + 2) * _LONGEST_PACKET)
        self._known: set[bytes] = set()  # the first two bytes of packets taken
        self._versions = {0}

    def _take(self, at: int) -> bytes | None:
        data = self._data
        if not self._known and data[at] >> 5 == _OLD_ESA_VERSION:
            self._versions.add(_OLD_ESA_VERSION)
        end = self._end_of(at)
        if end is None:
            return None
        if end < len(data) and data[end : end + 2] not in self._known:
            # Nothing familiar follows: a wrong length would show as a packet inside this one.
            if not self._surely_starts(end) and self._next_start(at + 1, end) < end:
                return None
            if data[at : at + 2] not in self._known and not self._is_header(end):
                return None
        self._known.add(data[at : at + 2])
        return data[at:end]

    def _surely_starts(self, at: int) -> bool:
        """A known kind of packet leads to another, or any kind leads to its next in sequence."""
        data, end = self._data, self._end_of(at)
        identity = data[at : at + 2]
        if end and identity in self._known and data[end : end + 2] in (b"", *self._known):
            return True
        for _ in range(_PACKETS_FOLLOWED):
            if end is None:
                break
            if data[end : end + 2] == identity:
                return (self._count(end) - self._count(at)) % COUNT_MODULUS == 1
            end = self._end_of(end)
        return False

    def _is_header(self, at: int) -> bool:
        header = self._data[at : at + HEADER_BYTES]
        return bool(header) and header[0] >> 5 in self._versions and header != _BLANK_HEADER

    def _end_of(self, at: int) -> int | None:
        """Return where the packet that starts here ends, if it may be one and is whole."""
        if at + HEADER_BYTES > len(self._data) or not self._is_header(at):
            return None
        end = at + packet_length(self._data, at)
        return end if end <= len(self._data) else None

    def _count(self, at: int) -> int:
        return int.from_bytes(self._data[at + 2 : at + 4])


class FrameScanner(Scanner):
    """Without a CRC, a frame is taken only from a spacecraft whose headers were seen to agree."""

    _MAY_START = re.compile(rb"[\x00-\x3f]")

    def __init__(self, frame_bytes: int, crc: bool) -> None:
        super().__init__(2 * (_FRAMES_FOLLOWED + 1) * frame_bytes)
        self._frame_bytes, self._crc = frame_bytes, crc
        self._known: set[int] = set()  # spacecraft
        self._begun = False

    def _take(self, at: int) -> bytes | None:
        if not self._crc and not self._begun:
            self._begun = True
            if (first := self._first_start()) is not None:
                self._known.add(self._spacecraft(first))
        if not self._is_frame(at):
            return None
        spacecraft, end = self._spacecraft(at), at + self._frame_bytes
        if not self._crc:
            if spacecraft not in self._known and not self._starts_run(at):
                return None
            # Bytes missing from this frame would show as the next one starting inside it.
            if not self._leads_on(at) and self._next_start(at + 1, end) < end:
                return None
        self._known.add(spacecraft)
        return self._data[at:end]

    def _surely_starts(self, at: int) -> bool:
        spacecraft = self._spacecraft(at)
        known = spacecraft in self._known
        if self._crc:
            repeated = spacecraft == self._spacecraft(at + self._frame_bytes)
            return (known or repeated or self._is_last(at)) and self._is_frame(at)
        if not known:
            return self._starts_run(at)
        return (len(self._run(at)) > 1 or self._is_last(at)) and self._is_frame(at)

    def _first_start(self) -> int | None:
        """Return a frame near the file's start to learn the spacecraft from, if one is sure."""
        stop = min(_FRAMES_FOLLOWED * self._frame_bytes, len(self._data))
        starts = [at for at in range(stop) if self._starts_run(at)]
        if starts:  # data can mimic a short run
            return max(starts, key=lambda at: len(self._run(at)))
        # Too few frames for a run: two headers will do, or a file that is one frame.
        short = len(self._data) < 3 * self._frame_bytes + JUDGED_BYTES
        for at in range(self._frame_bytes if short else 1):
            if self._is_frame(at) and (self._leads_on(at) or (not at and self._is_last(at))):
                return at
        return None

    def _starts_run(self, at: int) -> bool:
        """Enough headers agree, two of them on one channel, to believe in a new spacecraft."""
        header = self._header(at)
        # Small numbers in the data look like headers, but have none of the flags.
        if len(header) < JUDGED_BYTES or header[0] >> 6 or not header[4] & STATUS_FLAGS:
            return False
        run = self._run(at)
        return (
            len(run) >= (4 if self._known else 3)
            and any(follows_on_channel(*pair) for pair in combinations(run, 2))
            and self._is_frame(at)
        )

    def _run(self, at: int) -> list[bytes]:
        """Return this header and those in step with it that follow on, passing over others."""
        data, step = self._data, self._frame_bytes
        run = [self._header(at)]
        stop = min(at + _FRAMES_FOLLOWED * step, len(data) - JUDGED_BYTES)
        for later in range(at + step, stop + 1, step):
            if data[later] == data[at] and follows(run[-1], self._header(later)):
                run.append(self._header(later))
        return run

    def _leads_on(self, at: int) -> bool:
        following = self._header(at + self._frame_bytes)
        return len(following) == JUDGED_BYTES and follows(self._header(at), following)

    def _is_frame(self, at: int) -> bool:
        frame = self._data[at : at + self._frame_bytes]
        if len(frame) < self._frame_bytes or (not self._crc and frame.startswith(_BLANK_HEADER)):
            return False
        return parse_frame(frame, self._crc) is not None

    def _is_last(self, at: int) -> bool:
        """The file ends with this frame, or inside a header that starts like its own."""
        end = at + self._frame_bytes
        left = len(self._data) - end
        return left == 0 or (0 < left < JUDGED_BYTES and self._data[end] == self._data[at])

    def _header(self, at: int) -> bytes:
        return self._data[at : at + JUDGED_BYTES]

    def _spacecraft(self, at: int) -> int:
        return int(spacecraft_of(self._header(at).ljust(2, b"\xff")))
