"""AX.25 frames as a TNC hands them over: addresses first, with no flags and no bit stuffing.

Many satellites bend the rules for addresses. Their frames are still read if two call signs are
followed by the usual control and protocol bytes, 03 F0.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from .crc import frame_check_sequence

FLAG = b"\x7e"
FCS_BYTES = 2
LONGEST_HEADER = 72  # ten addresses, control and protocol

_ADDRESS_BYTES = 7
_POLL = 0x10
_UI = 0x03  # unnumbered information
_NO_LAYER_3 = 0xF0
_LETTERS = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"


def _one_of(values: bytes | range, shift: int = 0) -> bytes:
    return b"[" + b"".join(b"\\x%02x" % (value << shift) for value in values) + b"]"


_CALL = _one_of(_LETTERS, 1) + _one_of(_LETTERS + b" ", 1) + b"{5}"
_MORE, _LAST = _one_of(range(0, 256, 2)), _one_of(range(1, 256, 2))
_ODD_CALL = _one_of(bytes([0, *range(32, 127)]), 1) + b"{6}."
_UNSHIFTED_CALL = _one_of(_LETTERS + b" ") + b"{6}."
_ADDRESSES = re.compile(
    b"(?:%b%b){1,9}%b%b(?=.)|(?:%b(?!\\x00)%b|(?P<unshifted>%b%b))(?=\\x03\\xf0)"
    % (_CALL, _MORE, _CALL, _LAST, _ODD_CALL, _ODD_CALL, _UNSHIFTED_CALL, _UNSHIFTED_CALL),
    re.DOTALL,
)


class Ax25Frame(NamedTuple):
    destination: str  # a call sign, with its SSID after a hyphen unless that is 0
    source: str
    repeaters: tuple[str, ...]
    control: int
    protocol: int | None  # only information frames have one
    information: bytes

    @property
    def is_usual(self) -> bool:
        """Whether it is of a kind that carries telemetry, which other bytes seldom mimic."""
        return self.control & ~_POLL == _UI or self.protocol == _NO_LAYER_3


def parse_ax25(frame: bytes) -> Ax25Frame | None:
    """Return a frame's parts, or None if it does not start with addresses."""
    if not (match := _ADDRESSES.match(frame)):
        return None
    destination, source, repeaters = _names(match[0], match["unshifted"] is None)
    control, rest = frame[match.end()], frame[match.end() + 1 :]
    if rest and (not control & 1 or control & ~_POLL == _UI):
        return Ax25Frame(destination, source, repeaters, control, rest[0], rest[1:])
    return Ax25Frame(destination, source, repeaters, control, None, rest)


def find_addresses(data: bytes, start: int) -> range | None:
    """Return the next place where a frame may start, up to its control byte."""
    match = _ADDRESSES.search(data, start)
    return range(*match.span()) if match else None


def without_fcs(frame: bytes) -> bytes | None:
    """Return the frame without the frame check sequence and any flags after it, if it has one."""
    shortest = len(frame.rstrip(FLAG))
    for end in range(shortest, min(shortest + FCS_BYTES, len(frame)) + 1):  # an FCS may hold 7E
        if frame_check_sequence(frame[: end - FCS_BYTES]) == frame[end - FCS_BYTES : end]:
            return frame[: end - FCS_BYTES]
    return None


@lru_cache(maxsize=256)
def _names(addresses: bytes, shifted: bool) -> tuple[str, str, tuple[str, ...]]:
    names = []
    for at in range(0, len(addresses), _ADDRESS_BYTES):
        *letters, last = (byte >> shifted for byte in addresses[at : at + _ADDRESS_BYTES])
        call, ssid = bytes(letters).replace(b"\0", b" ").decode().strip(), last & 0x0F
        names.append(f"{call}-{ssid}" if ssid else call)
    return names[0], names[1], tuple(names[2:])
