"""The state that must outlive an upset, and most of it a reboot too.

Each value is kept three times and voted on reading. It is saved under its number, so never reuse
one: a later version then reads what it knows and starts the rest at their defaults.
"""

import struct

from .dictionary.names import ARMED, DETUMBLE, MODES
from .redundancy.voted import Thrice, Voted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# When a value is saved.
_AT_ONCE = 0
_IN_TIME = 1  # with the next checkpoint, since it changes too often for the memory to bear
_NEVER = 2

_ENTRY = ">BQ"
_ENTRY_BYTES = 9


class _Value(Voted):
    def __init__(self, number: int, saved: int, default: "Any", labels: "tuple[str, ...]") -> None:
        self.number = number
        self.saved = saved
        self.default = default
        self.labels = labels
        _VALUES.append(self)

    def __set__(self, owner: "Any", value: "Any") -> None:
        if value != self.__get__(owner):
            owner.put(self.number, value)
            owner.unsaved = owner.unsaved or self.saved == _AT_ONCE


_VALUES: "list[_Value]" = []


def _value(number: int, saved: int, default: "Any" = 0, labels: "tuple[str, ...]" = ()) -> "Any":
    return _Value(number, saved, default, labels)


class CriticalState(Thrice):
    mode: str = _value(0, _AT_ONCE, DETUMBLE, MODES)
    interrupted: str = _value(1, _AT_ONCE, DETUMBLE, MODES)  # the latest mode that was not safe
    held_safe: bool = _value(2, _AT_ONCE, False)  # until the ground lets it go
    retired: bool = _value(3, _AT_ONCE, False)  # deorbit has begun, so the mission never resumes

    verdicts: int = _value(4, _AT_ONCE)  # a bit for each monitor that has tripped
    diagnosis: int = _value(5, _AT_ONCE)
    diagnosis_s: int = _value(6, _IN_TIME)  # left of it
    lost_cells: int = _value(7, _IN_TIME)

    forced_on: int = _value(8, _AT_ONCE)  # switches, by the ground
    forced_off: int = _value(9, _AT_ONCE)
    ignored: int = _value(10, _AT_ONCE)  # sensors, by the ground, as their switches
    second_transmitter: bool = _value(11, _AT_ONCE, False)
    ordered_on: bool = _value(12, _AT_ONCE, False)  # the transmitter
    order_s: int = _value(13, _IN_TIME)  # left of that order

    boots: int = _value(14, _AT_ONCE)
    quick_boots: int = _value(15, _AT_ONCE)  # since it last ran soundly for a while
    corrections: int = _value(16, _IN_TIME)
    lane_reloads: int = _value(17, _IN_TIME)
    part_failures: int = _value(18, _IN_TIME)
    silent_s: int = _value(19, _IN_TIME)  # since the ground was heard

    unsent_serial: int = _value(20, _IN_TIME)
    sent_strikes: int = _value(21, _IN_TIME)
    packets_dropped: int = _value(22, _IN_TIME)

    frames_accepted: int = _value(23, _IN_TIME)
    frames_discarded: int = _value(24, _IN_TIME)
    frames_malformed: int = _value(25, _IN_TIME)
    frames_forged: int = _value(26, _IN_TIME)
    frames_replayed: int = _value(27, _IN_TIME)

    # A reboot disarms. A shutdown that has been fired has a latch of its own in the memory.
    armed: str = _value(28, _NEVER, ARMED[0], ARMED)
    armed_s: int = _value(29, _NEVER)
    release_s: int = _value(30, _NEVER)
    shutdown_s: int = _value(31, _NEVER)
    unheard_s: int = _value(32, _NEVER)  # as silent_s, but since the boot, and apart from health

    delivered_serial: int = _value(33, _IN_TIME)  # the ground has asked for nothing below this

    def __init__(self, saved: bytes = b"") -> None:
        super().__init__(len(_VALUES))
        found = dict(
            struct.unpack_from(_ENTRY, saved, at) for at in range(0, len(saved), _ENTRY_BYTES)
        )
        for value in _VALUES:
            number = None if value.saved == _NEVER else found.get(value.number)
            if number is None or (value.labels and number >= len(value.labels)):
                self.put(value.number, value.default)
            else:
                kind = type(value.default)
                self.put(value.number, value.labels[number] if value.labels else kind(number))
        self.unsaved = False  # something has changed that must not wait

    def to_bytes(self) -> bytes:
        entries = []
        for value in _VALUES:
            if value.saved != _NEVER:
                now = value.__get__(self)
                number = value.labels.index(now) if value.labels else int(now)
                entries.append(struct.pack(_ENTRY, value.number, number))
        return b"".join(entries)
