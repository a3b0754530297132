"""Wrap data for the uplink: authentication, the TC frame, then the CLTU."""

import binascii
import hmac
import struct

from flight.ccsds import cltu, security, tc_frames
from flight.ccsds.randomiser import randomise_tc
from sim.errors import BadInputError

_WRAPPING_BYTES = security.HEADER_BYTES + security.TAG_BYTES


def encode_cltu(frame: bytes) -> bytes:
    padded = frame + cltu.FILL * (-len(frame) % cltu.DATA_BYTES)
    blocks = (padded[at : at + cltu.DATA_BYTES] for at in range(0, len(padded), cltu.DATA_BYTES))
    return cltu.START + b"".join(b + bytes([cltu.parity(b)]) for b in blocks) + cltu.TAIL


class Transmitter:
    """With no key, frames go without authentication."""

    def __init__(self, spacecraft_id: int, key: bytes | None, randomiser: bool = False) -> None:
        self._spacecraft_id = spacecraft_id
        self._key = key
        self._randomiser = randomiser
        self.counter = 0  # of the last frame made

    def resynchronise(self, on_board: int) -> None:
        """Go on from the satellite's counter, if that is ahead: it jumps at a reboot."""
        self.counter = max(self.counter, on_board)

    def cltu_bytes(self, data_bytes: int) -> int:
        """Return the length of the CLTU that would carry so much data."""
        return len(encode_cltu(bytes(self.frame_bytes(data_bytes))))

    def frame_bytes(self, data_bytes: int) -> int:
        wrapping = _WRAPPING_BYTES if self._key else 0
        return tc_frames.HEADER_BYTES + wrapping + data_bytes + tc_frames.CRC_BYTES

    def frame(self, kind: int, number: int, data: bytes) -> bytes:
        """Return a TC frame. Each has a new counter, even one that repeats an earlier frame."""
        length = self.frame_bytes(len(data))
        if length > tc_frames.LONGEST_BYTES:
            raise BadInputError(f"a TC frame holds {tc_frames.LONGEST_BYTES} bytes, not {length}")
        body = struct.pack(">HHB", kind << 12 | self._spacecraft_id, length - 1, number)
        if self._key:
            if self.counter >= security.LAST_COUNTER:
                raise BadInputError(
                    "the uplink's counter is used up; the satellite needs a new key"
                )
            self.counter += 1
            body += struct.pack(">HI", security.INDEX, self.counter) + data
            body += hmac.digest(self._key, body, "sha256")[: security.TAG_BYTES]
        else:
            body += data
        return body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2)

    def cltu(self, kind: int, number: int, data: bytes) -> bytes:
        frame = self.frame(kind, number, data)
        return encode_cltu(randomise_tc(frame) if self._randomiser else frame)
