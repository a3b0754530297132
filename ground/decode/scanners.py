"""Walk through a file of packets or of frames, and find the way again after damage.

Such files have no markers. After damage, a place is trusted only if what follows agrees with it.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import chain, combinations

from flight.ccsds.packets import COUNT_MODULUS, packet_length

from . import headers, packets
from .headers import AOS, HEADER_BYTES, follows, follows_on_channel, spacecraft_of
from .packets import LONGEST_PACKET, count_of, counts_on, is_header, is_typical, is_unsegmented
from .recording import SAMPLE_BYTES

_PACKETS_FOLLOWED = 48  # in search of an APID's next packet
_FRAMES_FOLLOWED = 8  # in search of headers that agree
_OPENING_BYTES = 4096  # of a file, which are searched for packets of any kind


class Scanner(ABC):
    """Holds a window on the file, with enough ahead of the place being read to judge it."""

    def __init__(self, ahead_bytes: int) -> None:
        self.spacing = 0  # bytes that belong between one unit and the next
        self._ahead_bytes = ahead_bytes
        self._data = b""
        self._base = 0  # the window's offset in the file

    def scan(self, pieces: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
        """Yield each packet or frame with its offset in the file."""
        at, in_step, begun = 0, True, False
        for piece in chain(pieces, [None]):
            passed = max(at - self.spacing, 0)
            self._data = self._data[passed:] + (piece or b"")
            self._base, at = self._base + passed, at - passed
            stop = len(self._data) - (0 if piece is None else self._ahead_bytes)
            if stop > 0 and not begun:
                begun = True
                self._begin()
            skip = self.spacing
            while at < stop:
                if not in_step:
                    at = self._next_start(at, stop)
                    if at >= stop:
                        break
                start = at + skip if in_step else at
                if unit := self._take(start, not in_step):
                    yield self._base + start, unit
                    at, in_step = start + len(unit), True
                else:
                    at, in_step = at + (start == at), False

    @abstractmethod
    def _begin(self) -> None:
        """Learn what the start of the file shows."""

    @abstractmethod
    def _next_start(self, at: int, stop: int) -> int:
        """Return the first sure start from `at` on, or `stop` if there is none before it."""

    @abstractmethod
    def _take(self, at: int, is_sure: bool) -> bytes | None:
        """Return the unit that is due here, or None if it is damaged."""


class PacketScanner(Scanner):
    """A packet is taken only if its APID is known, or what follows shows it to be a packet."""

    _ANY_START = re.compile(rb"(?!\x00{4})[\x00-\x1f\x80-\x9f](?=.....)", re.DOTALL)
    # Zeros that fill a record, up to an unsegmented packet. Its own first byte may be zero too.
    _PADDING = re.compile(rb"\x00{4,}(?=(?!\x00\x00)[\x00-\x1f].[\xc0-\xff])", re.DOTALL)

    def __init__(self) -> None:
        super().__init__(18 * LONGEST_PACKET)
        self.sync_word = b""
        self._latest: dict[bytes, bytes] = {}  # header, by its first two bytes
        self._has_no_flags = False  # some missions leave the sequence flags at zero

    def _begin(self) -> None:
        found = packets.survey(self._data[:SAMPLE_BYTES])
        self.spacing, self.sync_word = found.spacing, found.sync_word
        self._latest = {header[:2]: header for header in found.first_headers}

    def _next_start(self, at: int, stop: int) -> int:
        data, latest = self._data, self._latest
        is_opening = not latest and self._base + at < _OPENING_BYTES
        pattern = self._ANY_START if self._has_no_flags or is_opening else packets.MAY_START
        least_flags = 0xC0 if latest and not self._has_no_flags else 0
        size, beyond = len(data), HEADER_BYTES + 1 + self.spacing
        for match in pattern.finditer(data, at, stop + HEADER_BYTES - 1):
            # Most places fail here, which spares them the full test.
            at = match.start()
            following = at + beyond + (data[at + 4] << 8 | data[at + 5])
            is_likely = data[at + 2] >= least_flags and (
                following >= size or not data[following] & 0x60
            )
            is_likely = is_likely or bool(self.sync_word) or data[at : at + 2] in latest
            if is_likely and self._surely_starts(at):
                return at
        return stop

    def _take(self, at: int, is_sure: bool) -> bytes | None:
        data, latest = self._data, self._latest
        if not is_header(data, at) or (end := at + packet_length(data, at)) > len(data):
            return None
        identity, following = data[at : at + 2], end + self.spacing
        if identity not in latest:
            if not (is_sure or self._is_new_kind(at, end)) or self._holds_another(at, end):
                return None
            self._has_no_flags |= data[at + 2] < 0x40
        elif data[following : following + 2] not in latest or not is_header(data, following):
            # Nothing familiar follows: a wrong length would show as a packet inside this one.
            is_damaged = self._holds_another(at, end) or not self._keeps_its_kind(at, end)
            if is_damaged:
                return None
        latest[identity] = data[at : at + HEADER_BYTES]
        return data[at:end]

    def _holds_another(self, at: int, end: int) -> bool:
        """One that ends where this one does is no proof, unless its APID is known."""
        while (at := self._next_start(at + 1, end)) < end:
            following = self._past_padding(end + self.spacing)
            if self._data[at : at + 2] in self._latest or not self._surely_starts(following):
                return True
        return False

    def _past_padding(self, at: int) -> int:
        padding = not self.spacing and self._PADDING.match(self._data, at, at + LONGEST_PACKET)
        return padding.end() if padding else at

    def _keeps_its_kind(self, at: int, end: int) -> bool:
        """A known APID and nothing else is not enough in front of stray bytes."""
        header, before = self._data[at : at + HEADER_BYTES], self._latest[self._data[at : at + 2]]
        if header[4:] == before[4:] or end + self.spacing >= len(self._data):
            return True
        is_blanked = not any(header[4:]) and not any(self._data[end - 1 : end + 1])
        is_in_turn = is_unsegmented(header) or counts_on(count_of(before), count_of(header))
        return is_in_turn and not is_blanked

    def _is_new_kind(self, at: int, end: int) -> bool:
        """Judge an unknown APID where a packet is due, which needs less than a search does."""
        data = self._data
        if self._surely_starts(at):
            return True
        is_odd = not is_unsegmented(data, at) and self._latest and not self._has_no_flags
        if is_odd or not self._has_word(at):
            return False
        chained, usual = 0, True
        if not is_unsegmented(data, at) and self._links(at) >= 3:
            return True
        for later in self._following(at):
            if later >= len(data):
                return usual or len(data) == later - self.spacing
            if data[later : later + 2] in self._latest:
                return True
            if len(data) - later < HEADER_BYTES:
                return usual and is_unsegmented(data, at) and not data[later] & 0x60
            chained, usual = chained + 1, usual and is_unsegmented(data, later)
            if usual and is_typical(data, at):
                is_cut = later + packet_length(data, later) > len(data)
                if chained == 3 or (is_cut and (self._latest or not self._base + at)):
                    return True
        successor = 0xC000 | (count_of(data, at) + 1) % COUNT_MODULUS
        header = data[at : at + 2] + successor.to_bytes(2)
        return is_typical(data, at) and data.find(header, end, end + LONGEST_PACKET) > 0

    def _surely_starts(self, at: int) -> bool:
        data = self._data
        if not is_header(data, at) or (end := at + packet_length(data, at)) > len(data):
            return False
        following, word = end + self.spacing, self.sync_word
        is_marked = len(word) > 1 and data.endswith(word, 0, at)
        if is_marked and (data.endswith(word, end, following) or following > len(data)):
            return True
        before = self._latest.get(data[at : at + 2])
        if not before and not self._has_word(at):
            return False
        if before and (data[at + 2] >= 0x40 or self._has_no_flags):
            step = (count_of(data, at) - count_of(before)) % COUNT_MODULUS
            is_alike = data[at + 4 : at + 6] == before[4:] and (data[at + 2] ^ before[2]) < 0x40
            if is_alike or (step <= packets.LARGEST_STEP and is_unsegmented(data, at)):
                return True
            if following >= len(data) or data[following : following + 2] in self._latest:
                return following >= len(data) or is_header(data, following)
        return self._recurs(at)

    def _has_word(self, at: int) -> bool:
        """Whether any sync word is there, as far as the file's start leaves room for it."""
        return self._data.endswith(self.sync_word, 0, at) or self._base + at < len(self.sync_word)

    def _recurs(self, at: int) -> bool:
        """The packets that follow lead to the next of this APID; to three, if it is unusual."""
        data, header = self._data, self._data[at : at + HEADER_BYTES]
        wanted = 1 if is_typical(header) else 3
        for later in self._following(at, over_zeros=wanted == 1):
            if data.startswith(header[:2], later) and is_header(data, later):
                is_next = counts_on(count_of(header), count_of(data, later), 1)
                # A mission that does not count repeats a header, but so does a table of numbers.
                is_same = data.startswith(header, later) and not self._latest and any(header[4:])
                if not (is_next or (is_same and not self._base + at)):
                    return False
                header, wanted = data[later : later + HEADER_BYTES], wanted - 1
                if not wanted:
                    return True
        return False

    def _links(self, at: int) -> int:
        """Return how many of the packets that follow are the next of their APID."""
        data, counts, links = self._data, dict[bytes, int](), 0
        for later in chain([at], self._following(at)):
            if is_header(data, later):
                identity, count = data[later : later + 2], count_of(data, later)
                links += counts.get(identity) == count - 1
                counts[identity] = count
        return links

    def _following(self, at: int, over_zeros: bool = False) -> Iterator[int]:
        """Yield where each later packet is due, as far as their headers are valid."""
        data, reach = self._data, at + 15 * LONGEST_PACKET
        for _ in range(_PACKETS_FOLLOWED):
            if not is_header(data, at) or at > reach:
                return
            at += packet_length(data, at) + self.spacing
            if over_zeros:
                at = self._past_padding(at)
            if at - self.spacing > len(data) or (len(data) - at >= 6 and not is_header(data, at)):
                return
            yield at


class FrameScanner(Scanner):
    """Without a CRC, a frame is taken only from a spacecraft whose headers were seen to agree."""

    _MAY_START = re.compile(rb"[\x00-\x7f]")

    def __init__(self, frame_bytes: int, crc: bool) -> None:
        super().__init__(2 * (_FRAMES_FOLLOWED + 2) * frame_bytes)
        self._frame_bytes, self._crc = frame_bytes, crc
        self._known: set[int] = set()  # spacecraft
        self._latest: dict[bytes, bytes] = {}  # header, by its first two bytes
        self._first_bytes: set[int] = set()

    def _begin(self) -> None:
        if not self._crc and (first := self._first_start()) is not None:
            self._known.add(self._spacecraft(first))

    def _next_start(self, at: int, stop: int) -> int:
        starts = (match.start() for match in self._MAY_START.finditer(self._data, at, stop))
        return next(filter(self._surely_starts, starts), stop)

    def _take(self, at: int, is_sure: bool) -> bytes | None:
        end = at + self._frame_bytes
        frame = self._data[at:end]
        if len(frame) < self._frame_bytes or not headers.is_frame(frame, self._crc):
            return None
        if not self._crc:
            if (spacecraft := spacecraft_of(frame)) not in self._known and not self._is_new(at):
                return None
            # Bytes missing from this frame would show as the next one starting inside it.
            if not self._leads_on(at):
                self._known.add(spacecraft)
                if self._known_start(at + 1, end):
                    return None
            self._known.add(spacecraft)
            self._latest[frame[:2]] = frame[:HEADER_BYTES]
        self._first_bytes.add(frame[0])
        return frame

    def _surely_starts(self, at: int) -> bool:
        data, first_bytes = self._data, self._first_bytes
        if not self._crc:
            return self._resumes(at) if self._spacecraft(at) in self._known else self._is_new(at)
        # One CRC in 65,536 holds by chance, so it takes a little more.
        end = at + self._frame_bytes
        if data[at] in first_bytes:
            return self._is_frame(at)
        if end + 1 < len(data) and data[at] == data[end]:
            return self._spacecraft(at) == self._spacecraft(end) and self._is_frame(at)
        is_first = not first_bytes and not (self._base + at) % self._frame_bytes
        is_last = end + HEADER_BYTES > len(data) and self._is_last(at)
        return (is_first or is_last) and self._is_frame(at)

    def _resumes(self, at: int) -> bool:
        """Whether a frame of a known spacecraft surely starts here."""
        if not self._is_frame(at):
            return False
        header, run = self._header(at), self._run(at)
        before = self._latest.get(header[:2])
        if before and follows_on_channel(before, header) and headers.may_be_header(header):
            return True
        if header[0] >> 6 != AOS:
            return self._is_last(at) or any(later != header for later in run)
        counts = any(follows_on_channel(*pair) for pair in combinations(run, 2))
        is_steady = len(run) > 2 and self._leads_on(at)
        is_last = self._is_last(at) and bool(before)
        return is_last or (counts and (bool(before) or is_steady)) or (is_steady and bool(before))

    def _is_new(self, at: int) -> bool:
        """Counters among a frame's data can pass for headers, so a known spacecraft comes first."""
        return self._starts_run(at) and not self._known_start(at + 1, at + self._frame_bytes)

    def _known_start(self, start: int, stop: int) -> bool:
        first_bytes = {spacecraft >> 4 for spacecraft in self._known}
        return any(
            self._spacecraft(at) in self._known and self._resumes(at)
            for at, byte in enumerate(self._data[start:stop], start)
            if byte in first_bytes
        )

    def _first_start(self) -> int | None:
        """Return a frame near the file's start to learn the spacecraft from, if one is sure."""
        length = self._frame_bytes
        stop = min(_FRAMES_FOLLOWED * length, len(self._data))
        if starts := [at for at in range(stop) if self._starts_run(at)]:
            return max(starts, key=self._merit)
        # Too few frames for a run: two headers will do, or a file that is one frame.
        short = len(self._data) < 3 * length + HEADER_BYTES
        for at in range(length if short else 1):
            header, following = self._header(at), self._header(at + length)
            if not self._is_frame(at):
                continue
            is_aos = header[0] >> 6 == AOS
            if self._leads_on(at) and header != following:
                if not is_aos or follows_on_channel(header, following):
                    return at
            elif not at and self._is_last(at) and (not is_aos or headers.is_typical(header)):
                return at
        return None

    def _merit(self, at: int) -> tuple[int, bool, bool]:
        """Data can mimic a run, and a counter that every frame has can mimic a long one."""
        run = self._run(at)
        return len(run), not at % self._frame_bytes, all(map(headers.is_typical, run))

    def _starts_run(self, at: int) -> bool:
        """Enough headers agree, two of them on one channel, to believe in a new spacecraft."""
        step, least = self._frame_bytes, 4 if self._known else 3
        if self._data[at : at + _FRAMES_FOLLOWED * step : step].count(self._data[at]) < least:
            return False
        if not headers.may_be_header(self._header(at)):
            return False
        run = self._run(at)
        return (
            len(run) >= least
            and any(follows_on_channel(*pair) for pair in combinations(run, 2))
            and self._is_frame(at)
        )

    def _run(self, at: int) -> list[bytes]:
        """Return this header and those in step with it that follow on, passing over others."""
        data, step = self._data, self._frame_bytes
        run = [self._header(at)]
        stop = min(at + _FRAMES_FOLLOWED * step, len(data) - HEADER_BYTES)
        for later in range(at + step, stop + 1, step):
            if data[later] == data[at] and follows(run[-1], self._header(later)):
                run.append(self._header(later))
        return run

    def _leads_on(self, at: int) -> bool:
        header, following = self._header(at), self._header(at + self._frame_bytes)
        if len(following) < HEADER_BYTES:
            return False
        count = 3 + (header[0] >> 6)  # the last byte of the channel's count
        is_next = header[:2] == following[:2] and header[count] + 1 == following[count]
        return is_next or follows(header, following)  # the usual case first, for speed

    def _is_frame(self, at: int) -> bool:
        frame = self._data[at : at + self._frame_bytes]
        return len(frame) == self._frame_bytes and headers.is_frame(frame, self._crc)

    def _is_last(self, at: int) -> bool:
        """The file ends with this frame, or inside a header that starts like its own."""
        end = at + self._frame_bytes
        left = len(self._data) - end
        return left == 0 or (0 < left < HEADER_BYTES and self._data[end] == self._data[at])

    def _header(self, at: int) -> bytes:
        return self._data[at : at + HEADER_BYTES]

    def _spacecraft(self, at: int) -> int:
        return int(spacecraft_of(self._header(at).ljust(2, b"\xff")))
