"""Tell space packets from other bytes. They have no marker and no checksum, only their headers."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from flight.ccsds.packets import COUNT_MODULUS, HEADER_BYTES, packet_length

LONGEST_PACKET = HEADER_BYTES + (1 << 16)
LARGEST_STEP = 16  # of a sequence count, from one recorded packet to the next of its APID
# The version is 0, or the 4 of INTEGRAL's day. Nearly every mission sends its packets unsegmented.
MAY_START = re.compile(rb"[\x00-\x1f\x80-\x9f](?=.[\x40-\xff]...)", re.DOTALL)

_UNSEGMENTED = 0xC0
_ZEROS = bytes(4)
_LONGEST_SPACING = 64  # of a sync word, or whatever else stands between all the packets
_LONGEST_WORD = 16


def is_header(data: bytes, at: int = 0) -> bool:
    """A run of one value is legal too, but in practice is fill or a hole in the file."""
    if at + HEADER_BYTES > len(data) or data[at] & 0x60:
        return False
    return data[at + 2] >= _UNSEGMENTED or not (
        data.startswith(_ZEROS, at) or is_fill(data[at : at + HEADER_BYTES])
    )


def is_unsegmented(data: bytes, at: int = 0) -> bool:
    """Whether there is a header here, of the usual kind. One place in 16 passes by chance."""
    return at + HEADER_BYTES <= len(data) and not data[at] & 0x60 and data[at + 2] >= _UNSEGMENTED


def is_typical(data: bytes, at: int = 0) -> bool:
    """Sparse data mimic APID 0 and a length of one byte, so those are no evidence of a packet."""
    return is_unsegmented(data, at) and any(data[at : at + 2]) and any(data[at + 4 : at + 6])


def is_fill(data: bytes) -> bool:
    return len(data) >= HEADER_BYTES and data.count(data[0]) == len(data)


def count_of(data: bytes, at: int = 0) -> int:
    return (data[at + 2] << 8 | data[at + 3]) % COUNT_MODULUS


def counts_on(first: int, second: int, largest_step: int = LARGEST_STEP) -> bool:
    return (second - first - 1) % COUNT_MODULUS < largest_step


def split(data: bytes, at: int = 0) -> tuple[list[bytes], bytes]:
    """Return the whole packets from this place on, up to a bad header, and what is left."""
    found, size = [], len(data)
    while size - at > HEADER_BYTES:
        end = at + HEADER_BYTES + 1 + (data[at + 4] << 8 | data[at + 5])
        is_usual = data[at] < 0x20 and data[at + 2] >= _UNSEGMENTED  # spares most packets a call
        if end > size or not (is_usual or is_header(data, at)):
            break
        found.append(data[at:end])
        at = end
    return found, data[at:]


@dataclass
class Survey:
    """What the start of a file shows of its packets."""

    first_headers: list[bytes] = field(default_factory=list)  # one for each APID
    spacing: int = 0  # bytes between one packet and the next
    sync_word: bytes = b""  # the last of those, as far as they never change


def survey(sample: bytes) -> Survey:
    if word := _leading_word(sample):
        return Survey([], len(word), word)
    starts = _counting_packets(sample)
    first_headers = {sample[at : at + 2]: sample[at : at + HEADER_BYTES] for at in starts[::-1]}
    found = Survey(list(first_headers.values()))
    between = [sample[at + packet_length(sample, at) : later] for at, later in pairwise(starts)]
    for spacing, times in Counter(map(len, between)).most_common(1):
        adjoin = sum(is_unsegmented(space) for space in between if len(space) == spacing)
        if 0 < spacing <= _LONGEST_SPACING and 2 * times > len(between) > 2 and 2 * adjoin < times:
            found.spacing = spacing
            found.sync_word = _common_ending([space for space in between if len(space) == spacing])
    return found


def _leading_word(sample: bytes) -> bytes:
    """Return the bytes that start the sample, if they come before each of its first packets."""
    for size in range(1, _LONGEST_WORD + 1):
        word, at, packets = sample[:size], 0, 0
        while packets < 4 and sample.startswith(word, at) and is_header(sample, at + size):
            if not is_unsegmented(sample, at + size) and size < 2:
                break
            at += size + packet_length(sample, at + size)
            packets += 1
        is_whole = at == len(sample) and packets > (not is_unsegmented(sample, size) or size < 2)
        if any(word) and (packets == 4 or is_whole) and not _starts_bare(sample):
            # A header's own start would repeat too, with a field of the data for its length.
            return word if is_unsegmented(sample, size) or not is_header(sample) else b""
    return b""


def _starts_bare(sample: bytes) -> bool:
    found, rest = split(sample)
    return is_unsegmented(sample) and (len(found) > 2 or not rest)


def _counting_packets(sample: bytes) -> list[int]:
    """Return where packets start whose counts rise, unless most lie far apart.

    A counter among the data can pass for a header, but it lies inside a packet that is longer.
    """
    by_identity = defaultdict(list)
    for match in MAY_START.finditer(sample):
        if is_unsegmented(sample, at := match.start()):
            by_identity[sample[at : at + 2]].append(at)
    kinds = []
    for places in by_identity.values():
        linked: dict[int, int] = {}
        for at, later in pairwise(places):
            length = packet_length(sample, at)
            if at + length <= later and counts_on(count_of(sample, at), count_of(sample, later)):
                linked |= {at: length, later: packet_length(sample, later)}
        if len(linked) > 2 and 2 * len(linked) > len(places):
            kinds.append({at: size for at, size in linked.items() if at + size <= len(sample)})
    taken, starts = bytearray(len(sample)), list[int]()
    for kind in sorted(kinds, key=lambda kind: -sum(kind.values())):
        if 2 * sum(1 in taken[at : at + size] for at, size in kind.items()) < len(kind):
            for at, size in kind.items():
                taken[at : at + size] = b"\1" * size
            starts += kind
    starts.sort()
    lengths = [packet_length(sample, at) for at in starts]
    spaces = [
        later - at - size for (at, later), size in zip(pairwise(starts), lengths, strict=False)
    ]
    return starts if spaces and median(spaces) < median(lengths) else []


def _common_ending(spaces: list[bytes]) -> bytes:
    for size in range(len(spaces[0]), 0, -1):
        word, times = Counter(space[-size:] for space in spaces).most_common(1)[0]
        if 4 * times > 3 * len(spaces):
            return word if any(word) else b""
    return b""
