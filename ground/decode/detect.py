"""Work out from a sample how a recording is framed and coded, where the user has not said."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from flight.ccsds.coding import SYNC_MARKER
from flight.ccsds.randomiser import randomise_tm
from flight.ccsds.reed_solomon import DATA_BYTES, PARITY_BYTES

from ..link.crc import crc16
from ..link.receiver import Receiver
from ..link.sync import Marker, Symbols
from . import headers
from .headers import AOS, HEADER_BYTES, follows, follows_on_channel
from .options import DEEPEST, LONGEST_FRAME, SHORTEST_FRAME, Options
from .recording import Recording
from .scanners import PacketScanner

_LONG_RUN = 6  # headers that show a frame length, whatever is around them
_LONG_CHAIN = 8  # packets, end to end
_LENGTHS_TRIED = 128
_MOST_CHANNELS = 64  # frames from one of a virtual channel to its next
_CRCS_TRIED = 16  # for each length
_ENOUGH_MARKERS = 6
_TRIAL_SYMBOLS = 1 << 18  # eight of the longest blocks

Places = NDArray[np.intp]


class UnreadableError(Exception):
    """Says why the options do not fit the file, in words that stay true whatever the file is."""


@dataclass(frozen=True)
class Coding:
    """`Receiver`'s arguments."""

    frame_bytes: int
    sync_marker: bool
    randomiser: bool
    reed_solomon_depth: int
    convolutional: bool

    def receiver(self) -> Receiver:
        return Receiver(**vars(self))


@lru_cache(maxsize=1)
def is_bare_packets(sample: bytes) -> bool:
    """Whether most of the sample is chains of packets that no frame header interrupts."""
    chains: list[list[int]] = []  # the lengths of their packets
    due, scanner = None, PacketScanner()
    for offset, packet in scanner.scan([sample]):
        if offset != due:
            chains.append([])
        chains[-1].append(len(packet) + len(scanner.sync_word))
        due = offset + chains[-1][-1]
    least = min(2 * LONGEST_FRAME, len(sample))
    long = [sum(chain) for chain in chains if len(chain) >= _LONG_CHAIN and sum(chain) >= least]
    return 2 * sum(long) > len(sample)


@lru_cache(maxsize=1)  # a sample is asked about again for each option that is tried
def frame_length(sample: bytes) -> int | None:
    """Return the spacing of runs of agreeing headers, wherever in the sample they start.

    Short runs count only if they fill most of the sample.
    """
    if len(sample) < SHORTEST_FRAME + HEADER_BYTES:
        return None
    data = np.frombuffer(sample, np.uint8).astype(np.int32)
    places = np.lib.stride_tricks.sliding_window_view(data, HEADER_BYTES).T
    framelike = headers.may_be_header(places) & (places != places[0]).any(axis=0)
    for marker in re.finditer(re.escape(SYNC_MARKER), sample):  # that spacing is not a frame's
        framelike[marker.end() : marker.end() + 1] = False
    spacecraft = np.where(framelike, headers.spacecraft_of(places), -1).astype(np.int16)
    earlier, later = _neighbours_on_channels(places, np.flatnonzero(framelike))
    idle = (places[0] >> 6 == AOS) & (places[1] & 0x3F == headers.AOS_IDLE_CHANNEL)

    extents: dict[int, int] = {}  # of the longest run, by spacing
    for length in _likely_lengths(later - earlier):
        at = np.flatnonzero((spacecraft[:-length] == spacecraft[length:]) & framelike[length:])
        at = at[follows(places[:, at], places[:, at + length])]
        if not len(at):
            continue
        at = at[np.argsort(at % length, kind="stable")]
        firsts = np.flatnonzero(np.diff(at, prepend=at[0]) != length)
        runs = np.diff(firsts, append=len(at)) + 1  # headers in each
        counted, in_step = np.zeros(len(spacecraft), bool), (later - earlier) % length == 0
        counted[earlier[in_step]] = counted[later[in_step]] = True
        # Constant data agree with themselves, so a fair share of a run must be seen to count.
        counts, idles = (np.add.reduceat(kind[at], firsts, dtype=int) for kind in (counted, idle))
        runs[(counts == 0) | (4 * counts < runs - idles)] = 0
        is_pair = runs[0] and at[0] == 0 and len(spacecraft) <= 2 * length  # no room for a third
        if runs.max() >= _LONG_RUN or 2 * length * runs[runs > 2].sum() > len(sample):
            extents[length] = length * (int(runs.max()) - 1)
        elif is_pair:
            extents[length] = length
    # Clocks and counters in packets of one length can pass for headers.
    if not extents or is_bare_packets(sample):
        return None
    # Every second header makes a run as well, so go down to the least spacing that divides.
    widest = max(extents, key=lambda length: extents[length])
    return min(n for n in extents if widest % n == 0 and (n == widest or extents[n] >= widest))


def _neighbours_on_channels(places: NDArray[np.int32], at: Places) -> tuple[Places, Places]:
    """Return pairs of places at which a header is followed by the next of its virtual channel."""
    first, second, third, fourth, fifth, _ = places[:, at]
    steady = np.where(first >> 6 == AOS, third << 8 | fourth, fifth >> 3)
    at = at[np.argsort(first << 24 | second << 16 | steady, kind="stable")]
    pairs = np.flatnonzero(follows_on_channel(places[:, at[:-1]], places[:, at[1:]]))
    return at[pairs], at[pairs + 1]


def _likely_lengths(distances: Places) -> list[int]:
    """Return the lengths that divide the most distances."""
    votes = np.zeros(LONGEST_FRAME + 1)
    for frames in range(1, _MOST_CHANNELS + 1):
        lengths = distances[distances % frames == 0] // frames
        lengths = lengths[(lengths >= SHORTEST_FRAME) & (lengths <= LONGEST_FRAME)]
        votes += np.bincount(lengths, lengths, len(votes))
    return [int(length) for length in np.argsort(-votes)[:_LENGTHS_TRIED] if votes[length]]


def checked_length(sample: bytes) -> int | None:
    """Return the length at which CRCs hold from the sample's start on, whatever the headers say."""
    for length in range(SHORTEST_FRAME, min(LONGEST_FRAME, len(sample)) + 1):
        starts = range(0, len(sample) - length + 1, length)[:_CRCS_TRIED]
        # Zeros after a CRC keep it good, and one CRC in 65,536 holds by chance.
        good = [at for at in starts if not crc16(sample[at : at + length])]
        first_bytes = Counter(sample[at] for at in good)
        if good and (length == len(sample) or max(first_bytes.values()) > 1):
            return length
    return None


def has_marker(recording: Recording) -> bool:
    return _best_sighting(recording, _either(None)) is not None


def marked_coding(recording: Recording, options: Options) -> Coding:
    """Fill in by trial what the options leave open."""
    sighting = _best_sighting(recording, _either(options.convolutional))
    if sighting is None:
        raise UnreadableError("it holds no sync marker")
    coded, block_bytes = sighting.convolutional, sighting.block_bytes()
    candidates = [
        Coding(length, True, randomised, depth, coded)
        for (length, depth), randomised in product(
            _shapes(block_bytes, options.frame_bytes, options.depth), _either(options.randomiser)
        )
    ]
    if not candidates:
        raise UnreadableError(
            f"its sync markers are followed by blocks of {block_bytes} bytes, which fits no frame"
            + ("" if options.frame_bytes else "; if they come in bursts, give --frame-length")
        )
    sample = sighting.symbols[:_TRIAL_SYMBOLS]
    return max(candidates, key=lambda coding: _merit(coding, sample))


@dataclass(frozen=True)
class _Sighting:
    convolutional: bool
    symbols: Symbols  # from the first marker on
    starts: list[int]

    def block_bytes(self) -> int:
        """Return the commonest length between markers, or from a lone one to the end."""
        spacings = np.diff(self.starts).tolist() or [len(self.symbols)]
        spacing: int = Counter(sorted(spacings)).most_common(1)[0][0]
        return (spacing - Marker(self.convolutional).length) // (16 if self.convolutional else 8)


def _best_sighting(recording: Recording, codes: tuple[bool, ...]) -> _Sighting | None:
    """Read on until markers abound, since a recording may start long before its signal."""
    best: _Sighting | None = None
    before: Symbols = np.empty(0, np.int8)
    for piece in recording.symbols():
        symbols, before = np.concatenate([before, piece]), piece[-_TRIAL_SYMBOLS:]
        for convolutional in codes:
            marker = Marker(convolutional)
            starts = np.flatnonzero(np.abs(marker.scores(symbols)) >= marker.sure)
            if len(starts) > (len(best.starts) if best else 0):
                # Noise makes a marker now and then: begin at one that has a neighbour.
                near = np.flatnonzero(np.diff(starts) < _TRIAL_SYMBOLS // _ENOUGH_MARKERS)
                starts = starts[near[0] if len(near) else 0 :]
                best = _Sighting(convolutional, symbols[starts[0] :], starts.tolist())
        if best and len(best.starts) >= _ENOUGH_MARKERS:
            break
    return best


def _either(choice: bool | None) -> tuple[bool, ...]:
    return (False, True) if choice is None else (choice,)


def _shapes(
    block_bytes: int, frame_bytes: int | None, depth: int | None
) -> Iterator[tuple[int, int]]:
    """Yield each possible frame length with its Reed-Solomon depth."""
    for tried in range(DEEPEST + 1) if depth is None else (depth,):
        length = frame_bytes or block_bytes - PARITY_BYTES * tried
        fits_code = not tried or (length % tried == 0 and length <= DATA_BYTES * tried)
        if fits_code and SHORTEST_FRAME <= length <= LONGEST_FRAME:
            yield length, tried


def _merit(coding: Coding, sample: Symbols) -> tuple[int, ...]:
    """Rank by frames that pass the CRC, then that Reed-Solomon passes, then that look right.

    Reed-Solomon alone cannot tell whether the randomiser is on: its sequence is a codeword.
    """
    receiver, depth = coding.receiver(), coding.reed_solomon_depth
    frames = receiver.feed_soft(sample) + receiver.flush()
    codewords = sum(not _is_trivial(frame, depth) for frame in frames) if depth else 0
    if depth and not codewords:
        return (-1,)
    checked = sum(headers.is_frame(frame, crc=True) for frame in frames)
    legal = [frame for frame in frames if headers.is_frame(frame, crc=False)]
    return checked, codewords, bool(headers.agreeing(legal)), len(legal)


def _is_trivial(frame: bytes, depth: int) -> bool:
    """Any block that is nearly all fill corrects to fill, whether or not it was ever coded.

    A pattern that repeats every 1, 3 or 5 bytes is a codeword, randomised or not.
    """
    period = depth * (15 if len(frame) > 30 * depth else 1)
    return any(form[period:] == form[:-period] for form in (frame, randomise_tm(frame)))
