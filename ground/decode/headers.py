"""Tell the headers of TM and AOS frames from other bytes by how they agree with each other.

A header is indexed by byte. Where it is typed `Any`, each byte may be an integer or an array of
them, to judge many at once.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, TypeVar

from ..link.crc import crc16
from ..link.frames import parse_frame
from .options import LONGEST_FRAME, SHORTEST_FRAME

HEADER_BYTES = 6
TM, AOS = 0, 1  # the version numbers
AOS_IDLE_CHANNEL = 63

_LARGEST_STEP = 8  # of a frame count, from one recorded frame to the next
_STATUS_FLAGS = 0xF8  # of TM: the bits above the first-header pointer
_STEADY_BITS = 0x3F  # of AOS's signalling field: spare, and the cycle of the count
_BATCH = 64
_FEW = 8

Item = TypeVar("Item")


def is_frame(frame: bytes, crc: bool) -> bool:
    """Whether its CRC holds or, with none, its header could be right."""
    if not SHORTEST_FRAME <= len(frame) <= LONGEST_FRAME or frame[0] >> 6 > AOS:
        return False
    if crc:
        return not crc16(frame)
    if frame.count(frame[0], 0, HEADER_BYTES) == HEADER_BYTES:
        return False  # fill, or a hole in the file
    return frame[0] >> 6 == AOS or parse_frame(frame, crc=False) is not None


def spacecraft_of(header: Any) -> Any:
    """Return the spacecraft id with the version above it, and for AOS two zeros below it."""
    return (header[0] << 4 | header[1] >> 4) & ~(3 * (header[0] >> 6))


def may_be_header(header: Any) -> Any:
    """Small numbers, and packets of one length, look like TM headers that have no flag set."""
    version = header[0] >> 6
    return (version == AOS) | ((version == TM) & (header[4] & _STATUS_FLAGS != 0))


def is_typical(header: bytes) -> bool:
    """Whether the bits that most missions leave at their standard values have them."""
    return not header[5] & _STEADY_BITS if header[0] >> 6 else header[4] & 0x78 == 0x18


def follows_on_channel(first: Any, second: Any) -> Any:
    """Whether `second` is soon after `first` on the same virtual channel."""
    tm = (first[4] ^ second[4]) & _STATUS_FLAGS == 0
    # Some missions leave the master count at zero. A packet has its constant flags there.
    tm &= _steps(first[3], second[3], 8) & ((first[2] != second[2]) | (first[2] == 0))
    aos = _steps(_aos_count(first), _aos_count(second), 24) & _same_signalling(first, second)
    same = (first[0] == second[0]) & (first[1] == second[1])
    return same & _by_version(first, tm, aos)


def follows(first: Any, second: Any) -> Any:
    """Whether `second` may be the next frame of the same spacecraft, or `first` once more.

    Between channels AOS has no count, so there this is little evidence.
    """
    tm, aos = _steps(first[2], second[2], 8), _same_signalling(first, second)
    is_resent = (first[0] >> 6 == TM) & (first[3] == second[3])
    elsewhere = ((first[1] != second[1]) | is_resent) & _by_version(first, tm, aos)
    again = (first[1] == second[1]) & (_aos_count(first) == _aos_count(second))
    same_spacecraft = spacecraft_of(first) == spacecraft_of(second)
    return follows_on_channel(first, second) | (same_spacecraft & (elsewhere | again))


def agreeing(frames: Iterable[bytes]) -> set[tuple[int, int]]:
    """Return the spacecraft and length of those frames whose counts show them to be frames."""
    found: set[tuple[int, int]] = set()
    latest: dict[tuple[bytes, int], bytes] = {}
    jumps: Counter[tuple[bytes, int]] = Counter()
    for frame in frames:
        kind, channel = (spacecraft_of(frame), len(frame)), (frame[:2], len(frame))
        if kind not in found and (before := latest.get(channel)):
            # A weak signal leaves only a frame here and there.
            jumps[channel] += is_typical(frame) and before[2:4] != frame[2:4] and before[2] < 0xC0
            if follows_on_channel(before, frame) or jumps[channel] >= 3:
                found.add(kind)
        latest[channel] = frame
    return found


def all_alike(frames: Sequence[bytes]) -> set[tuple[int, int]]:
    """As `agreeing`, for a file of too few frames to count in: they must all be of one kind."""
    kinds = {(spacecraft_of(frame), len(frame)) for frame in frames}
    is_few = len(frames) <= _FEW and len({frame[:HEADER_BYTES] for frame in frames}) == len(frames)
    return kinds if is_few and len(kinds) == 1 else set()


def previewed(
    items: Iterable[Item], learn: Callable[[Sequence[Item], bool], None]
) -> Iterator[Item]:
    """Yield the items, each after `learn` has seen it with its neighbours on both sides.

    `learn` is also told whether those that it sees are all that there are.
    """
    source = iter(items)
    current, is_first = list(islice(source, _BATCH)), True
    while current:
        following = list(islice(source, _BATCH))
        if is_first or following:
            learn(list(chain(current, following)), is_first and not following)
        yield from current
        current, is_first = following, False


def _by_version(header: Any, tm: Any, aos: Any) -> Any:
    return ((header[0] >> 6 == TM) & tm) | ((header[0] >> 6 == AOS) & aos)


def _aos_count(header: Any) -> Any:
    return header[2] << 16 | header[3] << 8 | header[4]


def _same_signalling(first: Any, second: Any) -> Any:
    return (first[5] ^ second[5]) & _STEADY_BITS == 0


def _steps(first: Any, second: Any, bits: int) -> Any:
    return (second - first - 1) % (1 << bits) < _LARGEST_STEP
