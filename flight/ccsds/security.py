"""Authenticate TC frames, in the layout of the Space Data Link Security protocol (355.0-B).

A frame's data is wrapped in a two-byte security parameter index (SPI), a four-byte sequence
number, and the first 16 bytes of an HMAC-SHA256 over all that precedes it, frame header included.

There are two keys, the main and the spare, and each has two SPIs. Under the first the sequence
number is a counter. So that the memory is not written for every frame, what is saved is a ceiling
a little ahead of it; a reboot resumes from that ceiling, and an authenticated report tells the
ground. Under the second it is the ground's time, which serves when no report has been heard.

A changed key is derived from both launch keys and its generation. So only that number is sent and
saved, and whoever has one key can neither work out the next nor order a change.
"""

import struct
import sys
from hashlib import sha256

from ..interface import KEY_BYTES, SIMULATION_KEY_MARK
from ..tmr.values import Tmr, twin, vote, voted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from .tc_frames import TcFrame

    Keys = tuple[tuple[bytes | None, ...], ...]  # three copies of the main key and the spare

    class Record(Protocol):
        def load(self) -> bytes: ...

        def save(self, data: bytes) -> None: ...


KEYS = ("main", "spare")
INDEX, TIME_INDEX = 1, 3  # the main key's SPIs; the spare's are each one more
HEADER_BYTES = 6
TAG_BYTES = 16
LAST_COUNTER = 0xFFFFFFFF
LONGEST_JUMP = 1 << 20  # of a counter; three months of a station's keep-alives, all unheard
LAST_GENERATION = 255

# What is authenticated, besides frames. No frame begins with any of these.
KEY_LABEL, CHECK_LABEL, REPORT_LABEL = b"key", b"check", b"report"
REPORT = ">BII"  # of one key: its generation, counter and time

_DESKTOPS = ("linux", "darwin", "win32")
_HASH_BLOCK_BYTES = 64
_SAVED_AHEAD = 64

# Where an `Authenticator` keeps each pair of values: the main key's, then the spare's.
_COUNTERS, _TIMES, _CEILINGS, _GENERATIONS = 0, 2, 4, 6
# The ceilings, times and generations, and the start of a digest of the launch keys. The main key's
# ceiling comes first, as in format 1, which has nothing after it.
_RECORD, _RECORD_BYTES = ">IIIIBB3s", 21
_SAVED = (_CEILINGS, _CEILINGS + 1, _TIMES, _TIMES + 1, _GENERATIONS, _GENERATIONS + 1)


class ForgedError(Exception):
    """The frame was not made with our key."""


class ReplayedError(Exception):
    """The frame is genuine, but no newer than one already taken, or too far ahead."""


def check_key(key: bytes, on_bench: bool) -> None:
    """Raise ValueError for a key that must not be used. `on_bench`, no radio is listening."""
    if len(key) != KEY_BYTES:
        raise ValueError(f"the uplink key must be {KEY_BYTES} bytes")
    if key.startswith(SIMULATION_KEY_MARK) and not on_bench and sys.platform not in _DESKTOPS:
        raise ValueError("this uplink key is for simulations; give the board its own")


def launch_keys(main: "bytes | None", spare: "bytes | None") -> "Keys":
    """Return them three times over. No reboot could correct an upset in one."""
    return tuple([twin((main, spare)) for _ in range(3)])


class Authenticator(Tmr):
    """Call `load` until it `is_loaded`. With no key, every frame is refused."""

    counter: int = voted(_COUNTERS)  # the main key's
    is_loaded: bool = voted(8)

    def __init__(self, keys: "Keys", saved: "Record") -> None:
        super().__init__(9)
        self._keys = keys
        self._saved = saved
        for place in range(8):
            self.put(place, 0)
        self.is_loaded = self.save_failed = False

    def load(self) -> None:
        """Go on from the record, or raise OSError."""
        data = self._saved.load()
        values = struct.unpack_from(_RECORD, data + bytes(_RECORD_BYTES))
        is_ours = values[-1] == self._digest()  # or else new keys have been deployed
        for key in range(len(KEYS)):
            ceiling, gps_s, generation = values[key], values[2 + key], values[4 + key]
            self.put(_COUNTERS + key, ceiling)
            self.put(_CEILINGS + key, ceiling)
            self.put(_TIMES + key, max(gps_s, self.get(_TIMES + key)))
            self.put(_GENERATIONS + key, generation if is_ours else 0)
        self.is_loaded = True

    def do_without_record(self, nonce: int, boot_gps_s: int) -> None:
        """With the record unreadable, any old frame could be a replay.

        So the counters move far beyond them all, to a place that differs from boot to boot, and no
        time from before this boot is taken.
        """
        for key in range(len(KEYS)):
            if not self.get(_COUNTERS + key):
                self.put(_COUNTERS + key, 1 << 31 | nonce >> 2)
            self.put(_TIMES + key, max(self.get(_TIMES + key), boot_gps_s))

    def open(self, frame: "TcFrame") -> bytes:
        """Return the data inside a genuine, new frame."""
        signed, tag = frame.data[:-TAG_BYTES], frame.data[-TAG_BYTES:]
        if len(signed) <= HEADER_BYTES:
            raise ForgedError
        index, number = struct.unpack_from(">HI", signed)
        place = index - INDEX
        key = place % len(KEYS)
        secret = self._key(key, self.get(_GENERATIONS + key))
        if secret is None or not 0 <= place < _CEILINGS:
            raise ForgedError
        difference = 0
        for ours, theirs in zip(_hmac(secret, frame.header + signed), tag):
            difference |= ours ^ theirs  # no early exit, whose timing would leak the tag
        if difference:
            raise ForgedError
        is_time, ahead = place >= _TIMES, number - self.get(place)
        if ahead <= 0 or (ahead > LONGEST_JUMP and not is_time):
            raise ReplayedError
        self.put(place, number)
        is_past_ceiling = not is_time and number > self.get(_CEILINGS + key)
        if is_past_ceiling:
            self.put(_CEILINGS + key, min(number + _SAVED_AHEAD, LAST_COUNTER))
        if self.is_loaded and (is_time or is_past_ceiling or self.save_failed):
            # A memory that fails must not lock the ground out. Each later frame tries again.
            try:
                self._save({})
            except OSError:
                self.save_failed = True
        return signed[HEADER_BYTES:]

    def report(self, key: int) -> "tuple[int, ...]":
        """Return a key's generation, counter and time, and the two halves of their tag."""
        values = tuple([self.get(pair + key) for pair in (_GENERATIONS, _COUNTERS, _TIMES)])
        secret = self._key(key, values[0])
        if secret is None:
            return values + (0, 0)
        tag = _hmac(secret, REPORT_LABEL + struct.pack(REPORT, *values))
        return values + struct.unpack_from(">II", tag)

    def generation(self, key: int) -> int:
        generation: int = self.get(_GENERATIONS + key)
        return generation

    def change(self, key: int, generation: int, check: int) -> bool:
        """Take up a new key, if `check` shows that the ground has it too; or raise OSError."""
        secret = self._key(key, generation)
        if secret is None or struct.unpack_from(">I", _hmac(secret, CHECK_LABEL))[0] != check:
            return False
        changes = {pair + key: 0 for pair in (_COUNTERS, _TIMES, _CEILINGS)}
        changes[_GENERATIONS + key] = generation
        self._save(changes)
        return True

    def _key(self, key: int, generation: int) -> "bytes | None":
        """Keys are not kept in attributes, since lanes pass their state around."""
        main, spare = vote(self._keys)
        if not generation:
            return spare if key else main
        return main and spare and _hmac(main + spare, KEY_LABEL + bytes((key, generation)))

    def _digest(self) -> bytes:
        return bytes(sha256(b"".join([key or b"" for key in vote(self._keys)])).digest()[:3])

    def _save(self, changes: "dict[int, int]") -> None:
        """Save all with these changes, and only then make them."""
        values = [changes.get(place, self.get(place)) for place in _SAVED]
        self._saved.save(struct.pack(_RECORD, *(values + [self._digest()])))
        self.save_failed = False
        for place, value in changes.items():
            self.put(place, value)


def _hmac(key: bytes, message: bytes) -> bytes:
    block = int.from_bytes(key + bytes(_HASH_BLOCK_BYTES - len(key)), "big")
    for pad in (b"\x36", b"\x5c"):
        padded = block ^ int.from_bytes(pad * _HASH_BLOCK_BYTES, "big")
        message = sha256(padded.to_bytes(_HASH_BLOCK_BYTES, "big") + message).digest()
    return message
