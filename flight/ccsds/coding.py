"""Channel coding of TM frames (CCSDS 131.0-B).

Many radios do some of it themselves, so each stage can be left out. The order is Reed-Solomon,
randomiser, sync marker, convolutional code. A stage that is off builds no table.
"""

from .convolutional import ConvolutionalEncoder
from .randomiser import randomise_tm
from .reed_solomon import DATA_BYTES, PARITY_BYTES, ReedSolomonEncoder

SYNC_MARKER = b"\x1a\xcf\xfc\x1d"


class Encoder:
    """Turns frames of `frame_bytes` into `coded_bytes` each. A depth of 0 is no Reed-Solomon."""

    def __init__(
        self, sync_marker: bool, randomiser: bool, reed_solomon_depth: int, convolutional: bool
    ) -> None:
        if convolutional and not sync_marker:
            raise ValueError("the convolutional code needs the sync marker")
        self._marker = SYNC_MARKER if sync_marker else b""
        self._randomiser = randomiser
        self._reed_solomon = ReedSolomonEncoder(reed_solomon_depth) if reed_solomon_depth else None
        self._convolutional = ConvolutionalEncoder() if convolutional else None
        self.frame_bytes = DATA_BYTES * max(reed_solomon_depth, 1)
        unit_bytes = len(self._marker) + self.frame_bytes + PARITY_BYTES * reed_solomon_depth
        self.coded_bytes = 2 * unit_bytes if convolutional else unit_bytes

    def encode(self, frame: bytes) -> bytes:
        if len(frame) != self.frame_bytes:
            raise ValueError(f"a frame must have {self.frame_bytes} bytes, not {len(frame)}")
        if self._reed_solomon:
            frame = self._reed_solomon.encode(frame)
        if self._randomiser:
            frame = randomise_tm(frame)
        if self._marker:
            frame = self._marker + frame
        return self._convolutional.encode(frame) if self._convolutional else frame
