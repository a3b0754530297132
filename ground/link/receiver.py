"""Undo the channel coding: from the bits or soft symbols of a demodulator to TM frames.

The decoders are imported only when their code is on, since numba is slow to load.
"""

import numpy as np

from flight.ccsds.coding import SYNC_MARKER
from flight.ccsds.convolutional import MEMORY_BITS, STATES
from flight.ccsds.randomiser import randomise_tm
from flight.ccsds.reed_solomon import DATA_BYTES, PARITY_BYTES

from .sync import Block, Symbols, Synchroniser, bytes_of, symbols_of

# The markers on either side of a block fix the convolutional encoder's state at both its ends.
_STATE_AFTER_MARKER = SYNC_MARKER[-1] % STATES
_STATE_AFTER_TAIL = SYNC_MARKER[0] >> 8 - MEMORY_BITS


class Receiver:
    """Feed it a stream in pieces of any size. Without markers, the stream must start at a block.

    A block that Reed-Solomon cannot correct is dropped; the frame's CRC is left to `FrameReader`.
    Frames shorter than 223 bytes a codeword are taken to have virtual fill.
    """

    def __init__(
        self,
        frame_bytes: int,
        sync_marker: bool,
        randomiser: bool,
        reed_solomon_depth: int,
        convolutional: bool,
    ) -> None:
        depth = reed_solomon_depth
        if convolutional and not sync_marker:
            raise ValueError("the convolutional code needs the sync marker")
        if frame_bytes < 1 or depth < 0:
            raise ValueError("a frame needs a length, and a Reed-Solomon depth cannot be negative")
        if depth and (frame_bytes % depth or frame_bytes > DATA_BYTES * depth):
            raise ValueError(
                f"at Reed-Solomon depth {depth} a frame's length must be a multiple of {depth} "
                f"up to {DATA_BYTES * depth}, not {frame_bytes}"
            )
        self._randomiser, self._depth, self._convolutional = randomiser, depth, convolutional
        self._block_bytes = frame_bytes + PARITY_BYTES * depth
        self._sync = Synchroniser(self._block_bytes, convolutional) if sync_marker else None
        self._waiting = b""  # without markers: the start of a block,
        self._odd_symbols: Symbols = np.empty(0, np.int8)  # and of its next byte
        self._waiting_from = 0

        self.frame_symbols = self._sync.period if self._sync else 8 * self._block_bytes
        self.starts: list[int] = []  # of the frames last returned, in symbols since the first
        self.corrected_bytes = 0
        self.uncorrectable_blocks = 0

    @property
    def sync_losses(self) -> int:
        """How often a block was not followed by a marker."""
        return self._sync.losses if self._sync else 0

    def feed_bytes(self, data: bytes) -> list[bytes]:
        """Take hard symbols, eight a byte and the first highest. Return the frames completed."""
        if self._sync or len(self._odd_symbols):
            return self.feed_soft(symbols_of(data))
        return self._aligned(data)

    def feed_soft(self, symbols: Symbols) -> list[bytes]:
        """Take one value a symbol, positive for a 1. Return the frames completed."""
        if self._sync:
            return self._synchronised(self._sync.feed(symbols))
        symbols = np.concatenate([self._odd_symbols, symbols])
        whole = len(symbols) - len(symbols) % 8
        self._odd_symbols = symbols[whole:].copy()
        return self._aligned(bytes_of(symbols[:whole]))

    def flush(self) -> list[bytes]:
        """The carrier has dropped: return the frames still held, and start afresh.

        Under the convolutional code a frame is held until the next marker, or this call.
        """
        if self._sync:
            return self._synchronised(self._sync.flush())
        self._waiting_from += 8 * len(self._waiting) + len(self._odd_symbols)
        self._waiting, self._odd_symbols, self.starts = b"", np.empty(0, np.int8), []
        return []

    def _aligned(self, data: bytes) -> list[bytes]:
        data, size, first = self._waiting + data, self._block_bytes, self._waiting_from
        whole = len(data) - len(data) % size
        self._waiting, self._waiting_from = data[whole:], first + 8 * whole
        return self._frames([(first + 8 * k, data[k : k + size]) for k in range(0, whole, size)])

    def _synchronised(self, blocks: list[Block]) -> list[bytes]:
        return self._frames([(block.start, self._bytes(block)) for block in blocks])

    def _bytes(self, block: Block) -> bytes:
        if not self._convolutional:
            return bytes_of(block.symbols)
        from .viterbi import decode

        end_state = _STATE_AFTER_TAIL if block.has_tail else None
        return decode(block.symbols, _STATE_AFTER_MARKER, end_state)

    def _frames(self, blocks: list[tuple[int, bytes]]) -> list[bytes]:
        frames, self.starts = [], []
        for start, block in blocks:
            plain = randomise_tm(block) if self._randomiser else block
            frame = self._corrected(plain) if self._depth else plain
            if frame is not None:
                frames.append(frame)
                self.starts.append(start)
        return frames

    def _corrected(self, block: bytes) -> bytes | None:
        from .reed_solomon import correct

        if (result := correct(block, self._depth)) is None:
            self.uncorrectable_blocks += 1
            return None
        self.corrected_bytes += result[1]
        return result[0]
