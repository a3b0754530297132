"""A recorded file, read a piece at a time as bytes or as channel symbols."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..link.sync import Symbols, symbols_of

# How a file may hold its symbols, and the bits that each takes there.
SYMBOL_BITS = {"bits": 1, "int8": 8, "uint8": 8, "float32": 32}

_PIECE_SYMBOLS = 1 << 20
SAMPLE_BYTES = _PIECE_SYMBOLS // 8  # from which a file's format is judged
_SAMPLES = 8
_TYPICAL_LEVEL = 32  # floats are scaled to this, which leaves int8 room for four times as much

Progress = Callable[[int], None] | None  # is told the bytes read so far


@dataclass(frozen=True)
class Recording:
    path: Path
    size: int  # the bytes to read, which a trial makes fewer than the file has
    symbol_type: str = "bits"

    def offset(self, symbol: int) -> int:
        """Return the byte of the file that holds this symbol."""
        return symbol * SYMBOL_BITS[self.symbol_type] // 8

    def pieces(self, progress: Progress = None) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            while piece := file.read(min(self.offset(_PIECE_SYMBOLS), self.size - file.tell())):
                yield piece
                if progress:
                    progress(file.tell())

    def samples(self) -> Iterator[bytes]:
        """Yield the start, and then later stretches, since it may be long before the signal."""
        with self.path.open("rb") as file:
            for start in range(0, self.size or 1, max(self.size // _SAMPLES, SAMPLE_BYTES)):
                file.seek(start)
                yield file.read(min(SAMPLE_BYTES, self.size - start))

    def symbols(self, progress: Progress = None) -> Iterator[Symbols]:
        for piece in self.pieces(progress):
            if self.symbol_type == "bits":
                yield symbols_of(piece)
            elif self.symbol_type == "float32":
                yield _quantised(piece)
            elif self.symbol_type == "uint8":
                yield (np.frombuffer(piece, np.uint8) ^ 0x80).view(np.int8)
            else:
                yield np.frombuffer(piece, np.int8)


def _quantised(piece: bytes) -> Symbols:
    """Scale by the median, which neither silence nor a few wild values can upset."""
    raw = np.frombuffer(piece, "<f4", len(piece) // 4)
    values = np.where(np.isfinite(raw), raw, 0).astype(float)
    if values.any():
        values *= _TYPICAL_LEVEL / np.median(np.abs(values[values != 0]))
    return np.asarray(np.clip(np.rint(values), -127, 127), np.int8)
