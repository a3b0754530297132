"""Work out from a sample how a recording is framed and coded, where the user has not said."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from flight.ccsds.coding import SYNC_MARKER
from flight.ccsds.frames import CRC_BYTES, HEADER_BYTES
from flight.ccsds.reed_solomon import DATA_BYTES, PARITY_BYTES
from sim.errors import BadInputError

from ..link.frames import parse_frame
from ..link.receiver import Receiver
from ..link.sync import Marker, Symbols
from .headers import JUDGED_BYTES, STATUS_FLAGS, follows, spacecraft_of
from .recording import Recording
from .scanners import PacketScanner

SHORTEST_FRAME = HEADER_BYTES + 1 + CRC_BYTES
LONGEST_FRAME = 2048  # CCSDS 132.0-B's limit
DEEPEST = 8  # the ground reads the deepest interleaving of CCSDS 131.0-B

_LONG_RUN = 6  # headers that show a frame length, whatever is around them
_LONG_CHAIN = 8  # packets, end to end
_ENOUGH_MARKERS = 6
_TRIAL_SYMBOLS = 1 << 18  # eight of the longest blocks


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


def is_bare_packets(sample: bytes) -> bool:
    """Whether most of the sample is chains of packets that no frame header interrupts."""
    chains: list[list[int]] = []  # the lengths of their packets
    due = None
    for offset, packet in PacketScanner().scan([sample]):
        if offset != due:
            chains.append([])
        chains[-1].append(len(packet))
        due = offset + len(packet)
    least = min(2 * LONGEST_FRAME, len(sample))
    long = [sum(chain) for chain in chains if len(chain) >= _LONG_CHAIN and sum(chain) >= least]
    return 2 * sum(long) > len(sample)


def frame_length(sample: bytes, *, mostly: bool = False) -> int | None:
    """Return the spacing of runs of agreeing headers, wherever in the sample they start.

    Short runs count only if they fill most of the sample. With `mostly`, so must long ones.
    """
    # Clocks and counters in packets of one length can pass for headers.
    if len(sample) < SHORTEST_FRAME + JUDGED_BYTES or is_bare_packets(sample):
        return None
    data = np.frombuffer(sample, np.uint8).astype(np.int16)
    headers = np.lib.stride_tricks.sliding_window_view(data, JUDGED_BYTES).T
    # Packets of one length keep an id and count too, but have none of these flags.
    framelike = (headers[0] >> 6 == 0) & (headers[4] & STATUS_FLAGS != 0)
    framelike &= (headers != headers[0]).any(axis=0)  # fill, which is slow to rule out later
    for marker in re.finditer(re.escape(SYNC_MARKER), sample):  # that spacing is not a frame's
        framelike[marker.end() : marker.end() + 1] = False
    spacecraft = np.where(framelike, spacecraft_of(headers), -1)

    in_long_runs: dict[int, int] = {}  # headers, by spacing
    for length in range(SHORTEST_FRAME, min(LONGEST_FRAME, len(spacecraft) - 1) + 1):
        at = np.flatnonzero((spacecraft[:-length] == spacecraft[length:]) & framelike[length:])
        if len(at):
            at = at[follows(headers[:, at], headers[:, at + length])]
        if not len(at):
            continue
        if at[0] == 0 and len(spacecraft) <= 2 * length:  # no room for a third header
            return length
        order = at[np.argsort(at % length, kind="stable")]
        breaks = np.flatnonzero(np.diff(order) != length)
        runs = np.diff(breaks, prepend=-1, append=len(at) - 1) + 1  # headers in each
        if 2 * length * runs[runs > 2].sum() > len(sample):
            return length
        if runs.max() >= _LONG_RUN:
            in_long_runs[length] = int(runs[runs >= _LONG_RUN].sum())
    if mostly or not in_long_runs:
        return None
    # Every second header makes a run as well, so go down to the least spacing that divides.
    widest = max(in_long_runs, key=lambda length: length * in_long_runs[length])
    return min(length for length in in_long_runs if widest % length == 0)


def marked_coding(
    recording: Recording,
    frame_bytes: int | None,
    randomiser: bool | None,
    depth: int | None,
    convolutional: bool | None,
) -> Coding | None:
    """Fill in each None by trial. Return None if the recording has no sync marker."""
    sighting = _best_sighting(recording, _either(convolutional))
    if sighting is None:
        return None
    coded = sighting.convolutional
    candidates = [
        Coding(length, True, randomised, tried_depth, coded)
        for (length, tried_depth), randomised in product(
            _shapes(sighting.block_bytes(), frame_bytes, depth), _either(randomiser)
        )
    ]
    if not candidates:
        raise BadInputError(
            f"{recording.path}: the spacing of the sync markers fits no frame; "
            "give --frame-length, or check --layer and --reed-solomon"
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


def _merit(coding: Coding, sample: Symbols) -> tuple[int, int, int]:
    """Rank by frames that pass the CRC, then that Reed-Solomon passes, then that look right.

    Reed-Solomon alone cannot tell whether the randomiser is on: its sequence is a codeword.
    """
    receiver = coding.receiver()
    frames = receiver.feed_soft(sample) + receiver.flush()
    checked, legal = (
        sum(parse_frame(frame, crc) is not None for frame in frames) for crc in (True, False)
    )
    return checked, legal if coding.reed_solomon_depth else 0, legal
