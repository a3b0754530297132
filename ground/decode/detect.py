"""Work out from a sample how a recording is framed and coded, where the user has not said."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from flight.ccsds.frames import CRC_BYTES, HEADER_BYTES
from flight.ccsds.reed_solomon import DATA_BYTES, PARITY_BYTES
from sim.errors import BadInputError

from ..link.frames import parse_frame
from ..link.receiver import Receiver
from ..link.sync import Marker, Symbols
from .recording import Recording

SHORTEST_FRAME = HEADER_BYTES + 1 + CRC_BYTES
LONGEST_FRAME = 2048  # CCSDS 132.0-B's limit
DEEPEST = 8  # the ground reads the deepest interleaving of CCSDS 131.0-B

_LARGEST_STEP = 8  # of a frame count, from one recorded frame to the next
_STATUS_FLAGS = 0xF8  # the bits above the first-header pointer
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


def frame_length(sample: bytes) -> int | None:
    """Return the least spacing at which most headers keep the spacecraft id and count upwards."""
    data = np.frombuffer(sample, np.uint8)
    for length in range(SHORTEST_FRAME, min(LONGEST_FRAME, len(data) // 2) + 1):
        headers = data[: len(data) - len(data) % length].reshape(-1, length)[:, :5]
        spacecraft = headers[:, 0].astype(int) << 4 | headers[:, 1] >> 4
        steps = np.diff(headers[:, 2:4], axis=0)  # of the master and virtual channel counts
        counted = ((steps > 0) & (steps <= _LARGEST_STEP)).any(axis=1)
        # Packets of one length keep an id and count too, but have none of these flags.
        framelike = (headers[1:, 0] >> 6 == 0) & (headers[1:, 4] & _STATUS_FLAGS != 0)
        if np.mean(counted & framelike & (np.diff(spacecraft) == 0)) > 0.5:
            return length
    return None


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
