"""The values that must outlive an upset, and most of them a reboot too.

The executive's own are declared here, and each app's in the app. All are kept three times and
voted on reading. Each is saved under its number, so never reuse one: a later version then reads
what it knows and starts the rest at their defaults.
"""

import struct

from ..declarations.dictionary import NOTHING, declared_in
from ..declarations.numbers import ARMED, FIRST_MISSION_NUMBER, MODES
from ..declarations.saved import NEVER, PERIODIC, Saved
from ..tmr.values import Tmr

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..declarations.dictionary import Dictionary

# The library's values are a number and an unsigned value. A mission's have a `struct` code too.
_ENTRY, _ENTRY_BYTES = ">BQ", 9
MISSION_ENTRY_BYTES = 10
_FIRST_SPARSE = 34  # from this number on, a value that is at its default is left out


class State(Tmr):
    """With no dictionary it has only the executive's values, and cannot be saved."""

    mode = Saved(0, "", labels=MODES)
    interrupted = Saved(1, "", labels=MODES)  # the latest mode that was not safe
    held_safe = Saved(2, False)  # until the ground lets it go
    retired = Saved(3, False, salvaged=True)  # the last phase has begun, and for good

    tripped = Saved(4, 0)  # a bit for each of the library's monitors
    mission_tripped = Saved(35, 0, salvaged=True)  # and for each of the mission's
    diagnosis = Saved(5, 0)
    diagnosis_s = Saved(6, 0, PERIODIC, factory_reset=True)  # left of it
    lost_cells = Saved(7, 0, PERIODIC)

    forced_on = Saved(8, 0, factory_reset=True)  # devices, by the ground
    forced_off = Saved(9, 0, salvaged=True)  # any may be a short, and the cause of a reboot loop
    second_transmitter = Saved(11, False, salvaged=True)

    boots = Saved(14, 0, salvaged=True)
    quick_boots = Saved(15, 0)  # since it last ran soundly for a while
    corrections = Saved(16, 0, PERIODIC)
    lane_reloads = Saved(17, 0, PERIODIC)
    part_failures = Saved(18, 0, PERIODIC)
    silent_s = Saved(19, 0, PERIODIC)  # since the ground was heard
    dictionary_id = Saved(34, 0, salvaged=True)  # of the software that last booted

    unsent_serial = Saved(20, 0, PERIODIC)
    sent_kept = Saved(21, 0, PERIODIC)
    packets_dropped = Saved(22, 0, PERIODIC)
    delivered_serial = Saved(33, 0, PERIODIC)  # the ground has asked for nothing below this

    # A reboot disarms. A shutdown that has been fired has a latch of its own in the memory.
    armed = Saved(28, NOTHING, NEVER, labels=ARMED)
    armed_s = Saved(29, 0, NEVER)
    shutdown_s = Saved(31, 0, NEVER)
    holds = Saved(37, 0, NEVER)  # the launch holds in force; each boot works them out

    def __init__(
        self, dictionary: "Dictionary | None" = None, library: bytes = b"", mission: bytes = b""
    ) -> None:
        declared = dictionary.saved if dictionary else [each for _, each in declared_in(State)]
        super().__init__(1 + max(each.number for each in declared))
        self.saved = self  # as in an app, so that one kind of attribute serves both
        self._dictionary = dictionary
        found = dict(
            struct.unpack_from(_ENTRY, library, at) for at in range(0, len(library), _ENTRY_BYTES)
        )
        codes = {}
        for at in range(0, len(mission), MISSION_ENTRY_BYTES):
            codes[mission[at]] = code = chr(mission[at + 1])
            found[mission[at]] = struct.unpack_from(">" + code, mission, at + 2)[0]
        for each in declared:
            value = None if each.when == NEVER else found.get(each.number)
            if value is None or codes.get(each.number, _code(each)) != _code(each):
                value = each.default
            elif each.labels:
                names = self._names(each)
                value = (names[value] if value < len(names) else "") or each.default
            self.put(each.number, type(each.default)(value))
        self.unsaved = False  # something has changed that must not wait
        self.is_unread = False  # the memory may hold a state that the boot could not read

    def to_bytes(self) -> "tuple[bytes, bytes]":
        """Return the library's values, and the mission's."""
        library, mission = [], []
        for each in self._declared():
            value = each.__get__(self)
            if each.when == NEVER:
                continue
            if each.number >= FIRST_MISSION_NUMBER:
                code = _code(each)
                mission.append(struct.pack(">BB" + code, each.number, ord(code), value))
            elif each.number < _FIRST_SPARSE or value != each.default:
                number = self._names(each).index(value) if each.labels else int(value)
                library.append(struct.pack(_ENTRY, each.number, number))
        return b"".join(library), b"".join(mission)

    def factory_reset(self) -> None:
        for each in self._declared():
            if each.factory_reset:
                each.__set__(self, each.default)

    def salvage_from(self, other: "State") -> None:
        for each in self._declared():
            if each.salvaged:
                each.__set__(self, each.__get__(other))

    def _declared(self) -> "list[Saved[Any]]":
        return self._dictionary.saved if self._dictionary else []

    def _names(self, each: "Saved[Any]") -> "tuple[str, ...]":
        return self._dictionary.names[each.labels] if self._dictionary else ()


def _code(each: "Saved[Any]") -> str:
    return "d" if isinstance(each.default, float) else "q"
