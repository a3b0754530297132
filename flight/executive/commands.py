"""Check and run each command, from the uplink or the time-tagged queue, and report on it."""

from ..ccsds.packets import COUNT_MODULUS, HEADER_BYTES
from ..declarations.command import (
    BYTES,
    COMMAND_IDENTITY,
    LONGEST_COMMAND_BYTES,
    REASONS,
    Argument,
    Command,
    RefusedError,
)
from ..declarations.dictionary import NOTHING
from ..declarations.numbers import ARMABLE
from ..declarations.packet import Field, Packet
from ..declarations.parameter import Parameter
from .app import CoreApp
from .schedules import LISTING, NUMBER, add_entry, list_entry, open_schedule, time_argument
from .timekeeping import Timekeeping

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MOST_QUEUED = 64
LATEST_S = 600  # a queued command that the clock has jumped past by more than this is dropped

_MOST_DUE_A_CYCLE = 4


class Commands(CoreApp):
    """Runs commands, at once or at their time."""

    number, name = 2, "commands"
    uses = (Timekeeping,)
    timekeeping: Timekeeping

    arm_life_s = Parameter(40, 120, "s", (10, 3600), "An arm command holds this long")

    REPORT = Packet(
        5,
        "command_report",
        "A command passed its checks, was done, or failed",
        Field("source", "B", 1, "", "Where it came from", labels=("uplink", "queue", "expedited")),
        Field("number", "H", 1, "", "Its packet's count, or its number in the queue"),
        Field("code", "B", 1, "", "Which command"),
        Field("stage", "B", 1, "", "How far it got", labels=("accepted", "done", "failed")),
        Field("reason", "B", 1, "", "Why it failed", labels=REASONS),
    )
    ALSO = (LISTING,)

    def __init__(self) -> None:
        self.queue = open_schedule(self.core, "queue", MOST_QUEUED)  # of codes and arguments

    def step(self) -> None:
        """Run this cycle's uplinked packets, then what has fallen due."""
        core = self.core
        if core.uplinked:
            uplinked, core.uplinked = core.uplinked, []
            for source, packet in uplinked:
                ours = packet[0] << 8 | packet[1] == COMMAND_IDENTITY
                count = (packet[2] << 8 | packet[3]) % COUNT_MODULUS
                self._run(source, count, packet[HEADER_BYTES:], None if ours else "malformed")
        if self.queue.packed:
            gps_s = self.timekeeping.schedule_s()
            for _ in range(_MOST_DUE_A_CYCLE):
                if queued := self.queue.pop_due(gps_s):
                    late = gps_s - queued.gps_s > LATEST_S
                    self._run("queue", queued.number, queued.what, "in_the_past" if late else None)

    @Command(1, "Do nothing, and report it")
    def no_op(self) -> None:
        """Its reports are the whole point."""

    @Command(
        60,
        "Run a command at a later time",
        NUMBER,
        time_argument("When"),
        Argument("command", BYTES, "", "Its code and arguments", (1, LONGEST_COMMAND_BYTES)),
    )
    def queue_add(self, number: int, gps_s: int, data: bytes) -> None:
        if self._check(data)[1].name == "queue_add":
            raise RefusedError("implausible")
        add_entry(self.core, self.queue, number, gps_s, data)

    @Command(61, "Report each queued command")
    def queue_list(self) -> None:
        for entry in self.queue.entries():
            list_entry(self.core, "queue", entry, entry.what[0], 0)

    @Command(62, "Remove a queued command", NUMBER)
    def queue_delete(self, number: int) -> None:
        if not self.queue.remove(number):
            raise RefusedError("not_found")

    @Command(63, "Remove every queued command")
    def queue_clear(self) -> None:
        self.queue.clear()

    @Command(
        90,
        "Allow one command that cannot be undone, briefly",
        Argument("action", "B", "", "Which", labels=ARMABLE),
        hazardous=True,
    )
    def arm(self, action: str) -> None:
        self.saved.armed, self.saved.armed_s = action, self.arm_life_s

    @Command(91, "Withdraw arm")
    def disarm(self) -> None:
        self.saved.armed, self.saved.armed_s = NOTHING, 0

    def _check(self, data: bytes) -> "tuple[str, Command, list[Any]]":
        """Return the app, command and arguments that these bytes spell, or raise RefusedError."""
        dictionary = self.core.dictionary
        if data[0] not in dictionary.commands:
            raise RefusedError("unknown_command")
        app, command = dictionary.commands[data[0]]
        return app, command, command.unpack(data, dictionary.names)

    def _run(self, source: str, number: int, data: bytes, objection: "str | None") -> None:
        app, reason = self, "none"
        try:
            if objection:
                raise RefusedError(objection)
            name, command, arguments = self._check(data)
            self._report(source, number, data[0], "accepted", reason)
            if command.arm and self.saved.armed != command.arming()[1]:
                raise RefusedError("not_armed")
            if not self.core.scheduler.has_started(name):
                raise RefusedError("internal_error")
            app = self.status.app(name)
            command.handler(app, *arguments)
            if command.arm:
                self.disarm()
            self.core.save_state()  # what is reported done stays done
        except Exception as error:
            is_refusal = isinstance(error, RefusedError) and len(error.args) == 1
            if is_refusal and error.args[0] in REASONS[1:]:
                reason = error.args[0]
            else:
                reason = "internal_error"
                self.core.scheduler.fail(app, error)
        self._report(source, number, data[0], "done" if reason == "none" else "failed", reason)

    def _report(self, source: str, number: int, code: int, stage: str, reason: str) -> None:
        """Commands must run though telemetry fails, since one of them may be the cure."""
        values = {"source": source, "number": number, "code": code}
        try:
            self.send(self.REPORT, dict(values, stage=stage, reason=reason))
        except Exception:
            self.core.failures.note("telemetry")
