"""Three flight computers as one: the same inputs to each, and a bitwise vote on the outputs.

An upset may lie in a lane for hours before it shows, and meet another. So every few seconds the
lanes' whole states are compared too. A lane that disagrees, hangs or raises is left out, and
reloaded: first the pages of memory that may differ, a few a cycle, then the live state.

Two lanes that are left must agree. With no majority, the one whose memory has got furthest is
rebooted, which discards all but its checked non-volatile state, and the others are reloaded from
it. They are after a restart too, if it alone has taken the ground's latest orders.
The lanes are told all this in their next inputs, so that they report it as one.
"""

from binascii import crc32

from ..executive.serialise import devices_from_bytes, devices_to_bytes
from ..interface import (
    CHARGER_CUT,
    CYCLE_MS,
    DISAGREED,
    DRIVE_FULL_SCALE,
    HUNG,
    IN_STEP,
    MOMENTARY_SWITCHES,
    RAISED,
    HungError,
    Outputs,
    Vote,
)
from ..storage.memory_map import seniority
from ..tmr.memory import LEAST_PAGE_BYTES, MOST_PAGES, majority

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from ..interface import Inputs, Lane

LANES = 3
AUDIT_PERIOD_S = 10
RETRY_S = 10  # between tries at a lane that does not answer, or that fails again at once
PATIENCE_S = 60  # with the lanes that were last in step, before one that left earlier may lead

_CHECKS_A_CYCLE = 32
_COPIES_A_CYCLE = 8
_SHUT_DOWN = (0, 0, 0, 0, CHARGER_CUT, b"", b"")  # all the outputs but the test port


class Voter:
    def __init__(self, lanes: "Sequence[Lane]") -> None:
        if len(lanes) != LANES:
            raise ValueError(f"a voter needs {LANES} lanes, not {len(lanes)}")
        self.lanes = list(lanes)
        self.states = [IN_STEP] * LANES
        self._cycle = -1
        self._reload_cycle = [0] * LANES  # of the next try, or of the last success
        self._agreed_cycle = [-1] * LANES  # the last in which its outputs were used
        self._suspects: list[set[int]] = [set() for _ in range(LANES)]  # pages; -1 is all of them
        self._corrected = self._switches = self._pages = 0
        self._powered: list[int] = []  # the mission's devices, as last agreed
        self._reboot = self._shut_down = False

    def step(self, inputs: "Inputs") -> Outputs:
        self._cycle += 1
        if inputs.reset or not self._cycle:
            self._leave_out_stale_lanes()
        inputs.vote = Vote(self.states, self._corrected)
        inputs.reset, self._reboot = inputs.reset or self._reboot, False
        asked = self._in_step()
        answers = self._ask(asked, "step", inputs)
        self._corrected = min(sum(answer[1] for answer in answers.values()), 0xFFFF)
        given = {lane: answer[0] for lane, answer in answers.items()}
        for lane in answers if self._shut_down else ():
            if given[lane][:-1] != _SHUT_DOWN:  # not even a majority may undo that
                del given[lane]
                self._leave_out(lane, DISAGREED)
        agreed = self._settle(given)
        if agreed is not None:
            self._shut_down = agreed[:-1] == _SHUT_DOWN
            for lane in self._in_step():
                self._agreed_cycle[lane] = self._cycle
        due = [
            lane
            for lane in range(LANES)
            if self.states[lane] != IN_STEP and self._cycle >= self._reload_cycle[lane]
        ]
        if not self._reboot and (due or self._cycle % AUDIT_PERIOD_S == 0):
            self._audit()
        if agreed is None or self._reboot:
            if self._shut_down:
                return Outputs((0, 0, 0), 0, CHARGER_CUT, b"", b"")
            return Outputs((0, 0, 0), 0, self._switches, b"", b"", self._idle_devices())
        x, y, z, pulse_ms, switches, downlink, packed, test_port = agreed
        devices = devices_from_bytes(packed)
        self._powered = list(devices)
        if len(self._in_step()) == 1 < len(asked):  # it learns only next cycle that it is alone
            x = y = z = pulse_ms = 0
            devices = self._idle_devices()
        for lane in due:
            self._reload(lane)
        self._switches = switches & ~MOMENTARY_SWITCHES
        return Outputs((x, y, z), pulse_ms, switches, downlink, test_port, devices)

    def _leave_out_stale_lanes(self) -> None:
        """Two lanes with old memories would agree, and so undo what the third has done.

        Only the saves of the uplink's counter are evidence. A lane that keeps resetting makes the
        most checkpoints, and a latch with no order behind it is a fault.
        """
        pages = self._ask(self._in_step(), "read_page", 0)
        ranks = {lane: seniority(page)[1] for lane, page in pages.items()}
        stale = [lane for lane in ranks if ranks[lane] < max(ranks.values())]
        for lane in stale if len(stale) == len(ranks) - 1 else ():
            self._leave_out(lane, DISAGREED)
            self._suspects[lane] = {-1}

    def _idle_devices(self) -> "dict[int, bytes]":
        return dict.fromkeys(self._powered, b"")

    def _in_step(self) -> "list[int]":
        return [lane for lane in range(LANES) if self.states[lane] == IN_STEP]

    def _ask(self, lanes: "list[int]", method: str, *arguments: "Any") -> "dict[int, Any]":
        """Return the answer of each lane that gives a sensible one, and leave the others out."""
        answers = {}
        for lane in lanes:
            try:
                answer = getattr(self.lanes[lane], method)(*arguments)
                answers[lane] = _checked(method, arguments, answer)
            except Exception as error:
                self._leave_out(lane, HUNG if isinstance(error, HungError) else RAISED)
                self._reload_cycle[lane] = self._cycle + RETRY_S
        return answers

    def _leave_out(self, lane: int, cause: int) -> None:
        if self.states[lane] == IN_STEP:
            self.states[lane] = cause
            at_once = 0 < self._reload_cycle[lane] == self._cycle - 1
            self._reload_cycle[lane] = self._cycle + (RETRY_S if at_once else 1)

    def _settle(self, answers: "dict[int, tuple[Any, ...]]") -> "tuple[Any, ...] | None":
        """Return what the majority says, and leave out a lane that does not; or start afresh."""
        given = list(answers.values())
        if given and given.count(given[0]) == len(given):
            return given[0]
        agreed = tuple(map(_vote, *given)) if len(given) == LANES else ()
        if given.count(agreed) >= 2:
            for lane, answer in answers.items():
                if answer != agreed:
                    self._leave_out(lane, DISAGREED)
            return agreed
        kept = self._senior(answers, agreed)
        for lane in answers:
            self._leave_out(lane, DISAGREED)
        self._suspects = [set() if lane == kept else {-1} for lane in range(LANES)]
        self.states[kept], self._reboot = IN_STEP, True
        return None

    def _senior(self, answers: "dict[int, tuple[Any, ...]]", voted: "tuple[Any, ...]") -> int:
        """Choose the lane to go on from, when nothing tells which is right.

        A blank or stale memory must not win: it would undo commands, and let old ones run again.
        """
        pages = self._ask(sorted(answers), "read_page", 0)
        if pages:
            rank, _, _, lane = max(
                (seniority(page), answers[lane] == voted, -lane, lane)
                for lane, page in pages.items()
            )
            self._shut_down = self._shut_down or rank[0]
            return lane
        # With none answering, each is tried in turn.
        latest = max(self._agreed_cycle)
        patient = self._cycle - latest <= PATIENCE_S
        lanes = [n for n in range(LANES) if self._agreed_cycle[n] == latest or not patient]
        return lanes[self._cycle % len(lanes)]

    def _audit(self) -> None:
        answers = self._ask(self._in_step(), "audit", self._cycle // AUDIT_PERIOD_S)
        self._settle({lane: (answer[0],) for lane, answer in answers.items()})
        for lane in range(LANES):
            if self.states[lane] != IN_STEP:
                for _, pages in answers.values():
                    self._suspects[lane].update(pages)

    def _reload(self, lane: int) -> None:
        """Do this cycle's share of bringing a lane back. The others have just been audited."""
        suspects, donors = self._suspects[lane], self._in_step()
        if not donors:
            return
        try:
            # Asked each time, since the lane may have been reset halfway through.
            suspects.update(self._one(lane, "audit", 0)[1])
            self._pages = self._pages or self._one(donors[0], "page_count")
            # A page that does not exist counts as any, or the donors would be blamed for it.
            if min(suspects) < 0 or max(suspects) >= self._pages:
                suspects.clear()
                suspects.update(range(self._pages))
            self._copy_pages(lane, donors)
            if suspects:
                return
            states = [self._one(donor, "snapshot") for donor in donors]
            if states[0] == states[-1]:
                self._one(lane, "restore", states[0])
                self.states[lane], self._reload_cycle[lane] = IN_STEP, self._cycle
                self._agreed_cycle[lane] = self._cycle
        except _LeftOutError:
            return

    def _copy_pages(self, lane: int, donors: "list[int]") -> None:
        suspects, copied = self._suspects[lane], 0
        pages = sorted(suspects)[:_CHECKS_A_CYCLE]
        checks = [self._one(asked, "page_checks", pages) for asked in [lane] + donors]
        for page, own, first, last in zip(pages, checks[0], checks[1], checks[-1]):
            # Where the donors differ the lane keeps its page, and so can break the tie.
            if own != first == last:
                if copied == _COPIES_A_CYCLE:
                    continue
                data = self._one(donors[0], "read_page", page)
                if crc32(data) != first:
                    self._leave_out(donors[0], DISAGREED)
                    raise _LeftOutError
                self._one(lane, "write_page", page, data)
                copied += 1
            suspects.discard(page)

    def _one(self, lane: int, method: str, *arguments: "Any") -> "Any":
        answers = self._ask([lane], method, *arguments)
        if not answers:
            raise _LeftOutError
        return answers[lane]


class _LeftOutError(Exception):
    """A lane failed in the middle of a reload."""


def _checked(method: str, arguments: "tuple[Any, ...]", answer: "Any") -> "Any":
    """Return an answer in the form that the voter uses, or raise if it is nonsense."""
    if method == "step":
        x, y, z = answer.drive
        devices = devices_to_bytes(answer.devices)
        devices_from_bytes(devices)  # which raises for a number that no device can have
        fields = (x, y, z, answer.pulse_ms, answer.switches)
        sound = (
            _are_within((x, y, z), -DRIVE_FULL_SCALE, DRIVE_FULL_SCALE)
            and _are_within((answer.pulse_ms,), 0, CYCLE_MS)
            and _are_within((answer.switches,), 0, 0xFFFF)
            and _are_within((answer.corrected,), 0, 0xFFFFFFFF)
            and type(answer.downlink) is type(answer.test_port) is bytes
        )
        answer = fields + (answer.downlink, devices, answer.test_port), answer.corrected
    elif method == "audit":
        digest, pages = answer
        sound = _are_within((digest,), 0, 0xFFFFFFFF) and _are_within(pages, -1, MOST_PAGES)
        sound = sound and len(pages) > 0
    elif method == "page_checks":
        sound = len(answer) == len(arguments[0]) and _are_within(answer, 0, 0xFFFFFFFF)
    elif method == "page_count":
        sound = _are_within((answer,), 1, MOST_PAGES)
    elif method == "read_page":
        sound = type(answer) is bytes and len(answer) >= LEAST_PAGE_BYTES
    else:
        sound = method != "snapshot" or type(answer) is bytes
    if not sound:
        raise ValueError("the lane's answer is nonsense")
    return answer


def _are_within(numbers: "Sequence[Any]", least: int, most: int) -> bool:
    return all(type(number) is int and least <= number <= most for number in numbers)


def _vote(a: "Any", b: "Any", c: "Any") -> "Any":
    """Return the bitwise majority of three integers, or of three runs of bytes."""
    if not isinstance(a, bytes):
        return a & b | a & c | b & c
    length = _vote(len(a), len(b), len(c))
    return majority(*[(run + bytes(length))[:length] for run in (a, b, c)])
