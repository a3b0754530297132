"""What lies where in the non-volatile memory, and the checkpoint of the saved values."""

from ..interface import Ram
from .records import Nothing, Region, SavedRecord
from .state import State

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..declarations.dictionary import Dictionary
    from ..interface import Memory

SMALLEST_BYTES = 32768  # of one copy
CHECKPOINT_PERIOD_S = 600

# The start and size of each record. Packets take all that follows.
RECORDS = {
    "uplink counter": (64, 64),
    "state": (128, 896),
    "parameters": (1024, 2048),
    "block": (3072, 2048),
    "plan": (5120, 1024),
    "passes": (6144, 1024),
    "queue": (7168, 12288),
    "mission state": (19456, 1024),
}
_PACKETS_START = 20480
# These lie behind another record's longest contents, so that format 1's packets stay in place.
INNER_RECORDS = {"orbit": ("passes", 320), "field model": ("queue", 5600)}

# The first bytes of all. No checksum or version stands between a boot and this latch, and it
# holds with an eighth of its bits wrong. Blank memory of either kind has half of them wrong.
_SHUTDOWN_MARK = b"\xa5\x5a\xc3\x3c\x96\x69\xf0\x0f"
_MOST_WRONG_BITS = 8


class Storage:
    """One that `is_bare` leaves the memory alone, but for the latch and the uplink's counter."""

    def __init__(self, memory: "Memory", is_bare: bool = False) -> None:
        if memory.size < SMALLEST_BYTES:
            raise ValueError(f"the memory must hold at least {SMALLEST_BYTES} bytes for each copy")
        self._memory = memory
        self._records = Nothing(memory.size) if is_bare else memory
        self.is_bare = is_bare
        self.packets = Region(self._records, _PACKETS_START, memory.size - _PACKETS_START)

    def record(self, name: str) -> SavedRecord:
        outer, skipped = INNER_RECORDS.get(name, (name, 0))
        return SavedRecord(Region(self._records, *RECORDS[outer]), skipped)

    def counter_record(self) -> SavedRecord:
        """The uplink's counter is used even when bare, since it is all that stops a replay."""
        return SavedRecord(Region(self._memory, *RECORDS["uplink counter"]))

    def mark_order(self) -> None:
        """Save the uplink's counter again, so that this lane outranks any that missed an order."""
        record = self.counter_record()
        record.save(record.load(), even_if_same=True)

    def load_state(self, dictionary: "Dictionary") -> State:
        return State(dictionary, self.record("state").load(), self.record("mission state").load())

    def save_state(self, state: State) -> None:
        library, mission = state.to_bytes()
        self.record("state").save(library)
        if mission:
            self.record("mission state").save(mission)
        state.unsaved = False

    def latch_shutdown(self, shut: bool = True) -> None:
        """Set the latch or clear it, in full: power may have failed halfway through it before."""
        mark = _SHUTDOWN_MARK if shut else bytes(len(_SHUTDOWN_MARK))
        if self._memory.read(0, len(mark)) != mark:
            self._memory.write(0, mark)

    def is_shut_down(self) -> bool:
        return _is_latched(self._memory)


def seniority(first_page: bytes) -> "tuple[bool, int, int]":
    """Return what ranks lanes: shut down or not, and the saves of the uplink counter and state."""
    memory = Ram(len(first_page))
    memory.write(0, first_page)
    counter, state = [
        SavedRecord(Region(memory, *RECORDS[name])) for name in ("uplink counter", "state")
    ]
    return _is_latched(memory), counter.generation(), state.generation()


def _is_latched(memory: "Memory") -> bool:
    found = memory.read(0, len(_SHUTDOWN_MARK))
    wrong = sum(bin(a ^ b).count("1") for a, b in zip(found, _SHUTDOWN_MARK))
    return wrong <= _MOST_WRONG_BITS
