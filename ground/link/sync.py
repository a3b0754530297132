"""Find sync markers among channel symbols, and cut out the block that follows each.

Under the convolutional code the search is for the marker's coded symbols, before any decoding.
That settles the offset, the polarity and the pairing of symbols in one step, for every block anew.

A marker's score is the cosine between the symbols and the pattern: for hard bits, 1 less twice
the share in error. A sure score is enough alone. A likely one counts only a whole number of blocks
after the last marker, or one block before another.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flight.ccsds.coding import SYNC_MARKER
from flight.ccsds.convolutional import MEMORY_BITS, ConvolutionalEncoder

Symbols = NDArray[np.int8]
"""One for each channel symbol: positive for a 1, and larger when surer."""

_SEARCH_SYMBOLS = 1 << 14  # scored at a time


def symbols_of(data: bytes) -> Symbols:
    return 2 * np.unpackbits(np.frombuffer(data, np.uint8)).view(np.int8) - np.int8(1)


def bytes_of(symbols: Symbols) -> bytes:
    return np.packbits(symbols > 0).tobytes()


class Marker:
    """The sync marker as the channel shows it. Random bits score `sure` about once in 1e7."""

    def __init__(self, convolutional: bool) -> None:
        if convolutional:
            # The first symbols depend on the block before, so they tell nothing.
            sent, self._unknown = ConvolutionalEncoder().encode(SYNC_MARKER), 2 * MEMORY_BITS
            self.sure, self.likely = 0.72, 0.55  # 7 and 11 wrong of 52
        else:
            sent, self._unknown = SYNC_MARKER, 0
            self.sure, self.likely = 0.87, 0.68  # 2 and 5 wrong of 32
        self.length = 8 * len(sent)
        self._pattern = symbols_of(sent)[self._unknown :].astype(np.float32)

    def scores(self, symbols: Symbols) -> NDArray[np.float32]:
        """Return a score for each place where a marker fits. An inverted marker scores under 0."""
        if len(symbols) < self.length:
            return np.empty(0, np.float32)
        known, pattern = symbols[self._unknown :].astype(np.float32), self._pattern
        energy = np.correlate(known * known, np.full_like(pattern, len(pattern)))
        return np.asarray(np.correlate(known, pattern) / np.sqrt(np.maximum(energy, 1)), np.float32)


@dataclass(frozen=True)
class Block:
    start: int  # of its marker, in symbols since the stream began
    symbols: Symbols  # what follows the marker, the right way up
    has_tail: bool  # the symbols run on into a next marker


class Synchroniser:
    """Feed it symbols in pieces of any size. It holds less than three blocks between calls."""

    def __init__(self, block_bytes: int, convolutional: bool) -> None:
        self._marker = Marker(convolutional)
        self.period = self._marker.length + block_bytes * (16 if convolutional else 8)
        self._tail = 2 * MEMORY_BITS if convolutional else 0
        self.losses = 0
        self._held: Symbols = np.empty(0, np.int8)
        # Places are counted from the start of the stream.
        self._held_from = 0
        self._search_from = 0
        self._last: int | None = None  # the marker of the latest block
        self._locked = False  # the next marker is due one period after that

    def feed(self, symbols: Symbols) -> list[Block]:
        self._held = np.concatenate([self._held, np.maximum(symbols, -127)])  # -128 has no opposite
        blocks = self._blocks(ended=False)
        self._held = self._held[self._search_from - self._held_from :].copy()
        self._held_from = self._search_from
        return blocks

    def flush(self) -> list[Block]:
        """Return the blocks that waited for a next marker, and forget the rest."""
        blocks = self._blocks(ended=True)
        self._held_from = self._search_from = self._end
        self._held, self._last, self._locked = np.empty(0, np.int8), None, False
        return blocks

    @property
    def _end(self) -> int:
        return self._held_from + len(self._held)

    def _blocks(self, ended: bool) -> list[Block]:
        blocks = []
        while (start := self._next_marker(ended)) is not None:
            sign, stop = (1 if self._score(start) > 0 else -1), start + self.period
            wanted = stop + self._marker.length if self._tail and not ended else stop
            if wanted > self._end:
                break
            has_tail = bool(self._tail) and sign * self._score(stop) >= self._marker.likely
            symbols = self._between(start + self._marker.length, stop + self._tail * has_tail)
            blocks.append(Block(start, sign * symbols, has_tail))
            # If no marker follows, this block may have been cut short, with the next inside it.
            self._last, self._locked, self._search_from = start, True, start + self._marker.length
        return blocks

    def _next_marker(self, ended: bool) -> int | None:
        if self._locked and self._last is not None:
            due = self._last + self.period
            if due + self._marker.length > self._end:
                return None
            if abs(self._score(due)) >= self._marker.likely:
                return due
            self._locked = False
            self.losses += 1
        return self._search(ended)

    def _search(self, ended: bool) -> int | None:
        marker = self._marker
        while self._search_from + marker.length <= self._end:
            first = self._search_from
            scores = marker.scores(self._between(first, first + _SEARCH_SYMBOLS))
            for index in np.flatnonzero(np.abs(scores) >= marker.likely).tolist():
                start = self._search_from = first + index
                in_step = self._last is not None and (start - self._last) % self.period == 0
                if in_step or abs(scores[index]) >= marker.sure:
                    return start
                if start + self.period + marker.length > self._end:
                    if not ended:
                        return None
                    if start + self.period <= self._end:
                        return start  # the stream ends just where its block does
                elif np.sign(scores[index]) * self._score(start + self.period) >= marker.likely:
                    return start
            self._search_from = first + len(scores)
        return None

    def _score(self, start: int) -> float:
        """Return the score of a marker at this place, or 0 if it has not all arrived."""
        return float(self._marker.scores(self._between(start, start + self._marker.length)).sum())

    def _between(self, start: int, stop: int) -> Symbols:
        return self._held[start - self._held_from : stop - self._held_from]
