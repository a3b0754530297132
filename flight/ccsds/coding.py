"""Channel coding of TM frames (CCSDS 131.0-B).

Many radios do some of it themselves, so each stage can be left out. The order is Reed-Solomon,
randomiser, sync marker, convolutional code. A stage that is off is not even imported.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .convolutional import ConvolutionalEncoder
    from .reed_solomon import ReedSolomonEncoder

FRAME_BYTES = 223  # the data of one Reed-Solomon block, with or without that code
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
        self._reed_solomon: ReedSolomonEncoder | None = None
        self._convolutional: ConvolutionalEncoder | None = None
        self.frame_bytes = FRAME_BYTES * max(reed_solomon_depth, 1)
        unit_bytes = len(self._marker) + self.frame_bytes
        if reed_solomon_depth:
            from . import reed_solomon as block_code

            self._reed_solomon = block_code.ReedSolomonEncoder(reed_solomon_depth)
            unit_bytes += block_code.PARITY_BYTES * reed_solomon_depth
        if convolutional:
            from . import convolutional as inner_code

            self._convolutional = inner_code.ConvolutionalEncoder()
        self._randomise(b"")  # its table is built at boot, and not in the first pass
        self.coded_bytes = 2 * unit_bytes if convolutional else unit_bytes

    def encode(self, frame: bytes) -> bytes:
        if len(frame) != self.frame_bytes:
            raise ValueError(f"a frame must have {self.frame_bytes} bytes, not {len(frame)}")
        if self._reed_solomon:
            frame = self._reed_solomon.encode(frame)
        frame = self._randomise(frame)
        if self._marker:
            frame = self._marker + frame
        return self._convolutional.encode(frame) if self._convolutional else frame

    def _randomise(self, frame: bytes) -> bytes:
        if not self._randomiser:
            return frame
        from .randomiser import randomise_tm

        return randomise_tm(frame)
