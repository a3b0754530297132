"""What the commands on time-tagged schedules share: those of commands, targets and passes."""

from ..declarations.command import Argument, RefusedError
from ..declarations.packet import Field, Packet
from ..storage.schedule import Entry, Schedule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .core import Core

NUMBER = Argument("number", "H", "", "Names the entry, for lists and deleting")
LISTING = Packet(
    7,
    "listing",
    "One entry of a time-tagged schedule",
    Field("table", "B", 1, "", "Which", labels=("queue", "plan", "passes")),
    Field("number", "H", 1, "", "The entry's number"),
    Field("due_gps_s", "I", 1, "GPS s", "When it is due"),
    Field("code", "B", 1, "", "A queued command's code, or a planned target's number"),
    Field("length_s", "H", 1, "s", "A pass's length, or a planned sampling period"),
)


def time_argument(help: str, name: str = "gps_s") -> Argument:
    return Argument(name, "I", "GPS s", help)


def open_schedule(core: "Core", record: str, capacity: int) -> Schedule:
    """Return the schedule in one of the memory's records, which is scrubbed from then on."""
    for opened in core.scrubbed:
        if isinstance(opened, Schedule) and opened.name == record:  # its app has restarted
            return opened
    schedule = Schedule(record, capacity, core.storage.record(record))
    core.scrubbed.append(schedule)
    return schedule


def add_entry(
    core: "Core", schedule: Schedule, number: int, gps_s: int, what: bytes, duration_s: int = 0
) -> None:
    if gps_s + duration_s < core.status.app("timekeeping").earliest_s():
        raise RefusedError("in_the_past")
    if not schedule.add(Entry(number, gps_s, what)):
        raise RefusedError("table_full")


def list_entry(core: "Core", table: str, entry: Entry, code: int, length_s: int) -> None:
    values = {"table": table, "number": entry.number, "due_gps_s": entry.gps_s}
    core.write(LISTING, dict(values, code=code, length_s=length_s))
