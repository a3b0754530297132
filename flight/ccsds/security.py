"""Authenticate TC frames, in the layout of the Space Data Link Security protocol (355.0-B).

A frame's data is wrapped in a two-byte security parameter index, a four-byte counter, and the
first 16 bytes of an HMAC-SHA256 over all that precedes it, frame header included.

The counter must rise. So that the memory is not written for every frame, what is saved is a
ceiling a little ahead of it; a reboot resumes from that ceiling, and telemetry tells the ground.
"""

import struct
import sys
from hashlib import sha256

from ..interface import KEY_BYTES, SIMULATION_KEY_MARK
from ..tmr.values import Tmr, voted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from .tc_frames import TcFrame

    class Record(Protocol):
        def load(self) -> bytes: ...

        def save(self, data: bytes) -> None: ...


INDEX = 1
HEADER_BYTES = 6
TAG_BYTES = 16
LAST_COUNTER = 0xFFFFFFFF

_DESKTOPS = ("linux", "darwin", "win32")
_HASH_BLOCK_BYTES = 64
_SAVED_AHEAD = 64


class ForgedError(Exception):
    """The frame was not made with our key."""


class ReplayedError(Exception):
    """The frame is genuine, but no newer than one already taken."""


def check_key(key: bytes, on_bench: bool) -> None:
    """Raise ValueError for a key that must not be used. `on_bench`, no radio is listening."""
    if len(key) != KEY_BYTES:
        raise ValueError(f"the uplink key must be {KEY_BYTES} bytes")
    if key.startswith(SIMULATION_KEY_MARK) and not on_bench and sys.platform not in _DESKTOPS:
        raise ValueError("this uplink key is for simulations; give the board its own")


class Authenticator(Tmr):
    """With no key, every frame is refused."""

    counter: int = voted(0)
    _ceiling: int = voted(1)

    def __init__(self, key: "bytes | None", saved: "Record") -> None:
        super().__init__(2)
        self._key = key
        self._saved = saved
        ceiling = saved.load()
        self.counter = struct.unpack(">I", ceiling)[0] if ceiling else 0
        self._ceiling = self.counter

    def open(self, frame: "TcFrame") -> bytes:
        """Return the data inside a genuine, new frame."""
        signed, tag = frame.data[:-TAG_BYTES], frame.data[-TAG_BYTES:]
        if self._key is None or len(signed) <= HEADER_BYTES:
            raise ForgedError
        inner = sha256(_padded(self._key, b"\x36") + frame.header + signed).digest()
        index, counter = struct.unpack_from(">HI", signed)
        difference = index ^ INDEX
        for ours, theirs in zip(sha256(_padded(self._key, b"\x5c") + inner).digest(), tag):
            difference |= ours ^ theirs  # no early exit, whose timing would leak the tag
        if difference:
            raise ForgedError
        if counter <= self.counter:
            raise ReplayedError
        if counter > self._ceiling:
            ceiling = min(counter + _SAVED_AHEAD, LAST_COUNTER)
            self._saved.save(struct.pack(">I", ceiling))
            self._ceiling = ceiling
        self.counter = counter
        return signed[HEADER_BYTES:]


def _padded(key: bytes, pad: bytes) -> bytes:
    """Return one of HMAC's two blocks. They are not kept, since lanes pass their state around."""
    block = int.from_bytes(key + bytes(_HASH_BLOCK_BYTES - KEY_BYTES), "big")
    return (block ^ int.from_bytes(pad * _HASH_BLOCK_BYTES, "big")).to_bytes(
        _HASH_BLOCK_BYTES, "big"
    )
