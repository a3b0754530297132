"""Wrap data for the uplink: authentication, the TC frame, then the CLTU."""

import hmac
import struct

from flight.ccsds import cltu, security, tc_frames
from flight.ccsds.randomiser import randomise_tc
from sim.errors import BadInputError

from .crc import crc16

_WRAPPING_BYTES = security.HEADER_BYTES + security.TAG_BYTES


def encode_cltu(frame: bytes) -> bytes:
    padded = frame + cltu.FILL * (-len(frame) % cltu.DATA_BYTES)
    blocks = (padded[at : at + cltu.DATA_BYTES] for at in range(0, len(padded), cltu.DATA_BYTES))
    return cltu.START + b"".join(b + bytes([cltu.parity(b)]) for b in blocks) + cltu.TAIL


class Transmitter:
    """With no key, frames go without authentication."""

    def __init__(
        self,
        spacecraft_id: int,
        key: bytes | None,
        randomiser: bool = False,
        authenticate_control: bool = True,
    ) -> None:
        self._spacecraft_id = spacecraft_id
        self._randomiser, self._authenticate_control = randomiser, authenticate_control
        self.key, self.key_number = key, 0  # the main, or 1 for the spare
        self.counter = 0  # of the last frame made

    def cltu_bytes(self, data_bytes: int) -> int:
        """Return the length of the CLTU that would carry so much data."""
        return len(encode_cltu(bytes(self.frame_bytes(data_bytes))))

    def frame_bytes(self, data_bytes: int) -> int:
        wrapping = _WRAPPING_BYTES if self.key else 0
        return tc_frames.HEADER_BYTES + wrapping + data_bytes + tc_frames.CRC_BYTES

    def frame(self, kind: int, number: int, data: bytes, gps_s: int | None = None) -> bytes:
        """Return a TC frame. Each has a new counter, even one that repeats an earlier frame.

        One that is sent blind bears the time, `gps_s`, in place of the counter.
        """
        length, key = self.frame_bytes(len(data)), self.key
        if length > tc_frames.LONGEST_BYTES:
            raise BadInputError(f"a TC frame holds {tc_frames.LONGEST_BYTES} bytes, not {length}")
        if key and kind == tc_frames.CONTROL and not self._authenticate_control:
            length, key = length - _WRAPPING_BYTES, None
        body = struct.pack(">HHB", kind << 12 | self._spacecraft_id, length - 1, number)
        if key:
            body += self._security_header(gps_s) + data
            body += hmac.digest(key, body, "sha256")[: security.TAG_BYTES]
        else:
            body += data
        return body + crc16(body).to_bytes(2)

    def cltu(self, kind: int, number: int, data: bytes, gps_s: int | None = None) -> bytes:
        frame = self.frame(kind, number, data, gps_s)
        return encode_cltu(randomise_tc(frame) if self._randomiser else frame)

    def _security_header(self, gps_s: int | None) -> bytes:
        if gps_s is not None:
            return struct.pack(">HI", security.TIME_INDEX + self.key_number, gps_s)
        # Once the counter is used up frames are refused, but the station must go on listening.
        self.counter = min(self.counter + 1, security.LAST_COUNTER)
        return struct.pack(">HI", security.INDEX + self.key_number, self.counter)
