"""A flight computer at the far end of a serial line, alone or as one of a voter's lanes."""

import json
import struct
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flight.executive.serialise import inputs_to_bytes, outputs_from_bytes
from flight.interface import HungError, Inputs, Outputs

from .board import wire
from .client import LONGEST_SILENCE_S, Client
from .connection import connect
from .errors import BoardError, LostError
from .port import lasting_name

COMEBACK_S = 12.0  # for the watchdog to bite, and the board to start again
MOST_RESETS_A_CYCLE = 3
# A lane that is away must not hold the others up: it gets a brief look now and then.
_LOOK_S, _LOOK_PERIOD_S = 0.25, 1.0


@dataclass
class Tally:
    """What a board has reported of its cycles, and what its line has carried."""

    cycles: int = 0
    total_us: int = 0
    longest_us: int = 0
    least_free_bytes: int | None = None
    latest_us: int = 0
    latest_free_bytes: int = 0
    most_line_bytes: int = 0
    repeats: int = 0
    resets: int = 0

    def add(self, cycle_us: int, free_bytes: int) -> None:
        self.latest_us, self.latest_free_bytes = cycle_us, free_bytes
        if free_bytes:  # the first reply has no earlier cycle to tell of
            self.cycles += 1
            self.total_us += cycle_us
            self.longest_us = max(self.longest_us, cycle_us)
            self.least_free_bytes = min(self.least_free_bytes or free_bytes, free_bytes)


class Remote:
    """A board that is run on the given parameters and key, from a blank memory."""

    def __init__(self, port: str) -> None:
        self.port = port
        self._client: Client | None
        self._client, self.about = connect(port)
        self._lasting_name = lasting_name(port)
        self._settings: dict[str, Any] = {}
        self._begun: tuple[int, bytes] | None = None
        self._pages = 0
        self._earlier_words = ""
        self.memory_bytes = 0
        self.tally = Tally()

    def start(
        self,
        parameters: dict[str, Any],
        key: bytes,
        memory_bytes: int,
        spare_key: bytes | None = None,
    ) -> None:
        """The board takes less memory than this if it has no room."""
        self._settings = {"parameters": parameters, "key": key.hex(), "memory_bytes": memory_bytes}
        if spare_key is not None:
            self._settings["spare_key"] = spare_key.hex()
        self._start(blank=True)

    def close(self) -> None:
        if self._client is not None:
            self._earlier_words = self.words()
            self._client.port.close()
        self._client = self._begun = None

    def words(self) -> str:
        """Return the latest text that the board has printed since it was started."""
        return (self._client and self._client.words()) or self._earlier_words

    def snapshot(self) -> bytes:
        pieces = [self._ask(wire.SNAPSHOT, bytes([wire.FIRST_PIECE]))]
        while pieces[-1]:
            pieces.append(self._ask(wire.SNAPSHOT, bytes([wire.NEXT_PIECE])))
        return b"".join(pieces)

    def restore(self, state: bytes) -> None:
        for start in range(0, len(state), wire.RESTORE_BYTES):
            which = bytes([wire.NEXT_PIECE if start else wire.FIRST_PIECE])
            self._ask(wire.RESTORE, which + state[start : start + wire.RESTORE_BYTES])
        self._ask(wire.RESTORE, bytes([wire.NEXT_PIECE]))

    def _ask(self, kind: int, request: bytes = b"") -> bytes:
        if self._begun != (kind, request):
            self.begin(kind, request)
        self._begun = None
        return self._line().finish()

    def _start(self, blank: bool) -> None:
        request = json.dumps(self._settings | {"blank": blank}).encode()
        reply = self._line().ask(wire.START, request, LONGEST_SILENCE_S)
        try:
            started = json.loads(reply)
            self.memory_bytes, self._pages = int(started["memory_bytes"]), int(started["pages"])
        except (ValueError, TypeError, KeyError):
            raise BoardError(
                f"{self.port}: its reply to a start makes no sense: {reply[:80]!r}"
            ) from None

    def _resume(self, wait_s: float) -> None:
        """Find the board again, and have it boot from its memory."""
        self.close()
        self._client, _ = connect(self._lasting_name, wait_s, wait_for_port=True)
        self._start(blank=False)
        self.tally.resets += 1

    def _line(self) -> Client:
        if self._client is None:
            raise LostError(f"{self.port}: the board is away")
        return self._client

    def begin(self, kind: int, request: bytes) -> None:
        """Send a request ahead of the call that asks for its answer."""
        self._line().begin(kind, request)
        self._begun = (kind, request)

    def _step(self, request: bytes) -> Outputs:
        reply, client, tally = self._ask(wire.STEP, request), self._line(), self.tally
        tally.most_line_bytes = max(tally.most_line_bytes, client.line_bytes)
        tally.repeats, client.repeats = tally.repeats + client.repeats, 0
        try:
            tally.add(*struct.unpack_from(wire.STEP_STATUS, reply))
            return outputs_from_bytes(reply[struct.calcsize(wire.STEP_STATUS) :])
        except (ValueError, struct.error) as error:
            raise BoardError(f"{self.port}: the board's outputs make no sense: {error}") from None


class LoneBoard(Remote):
    """The only computer. If it resets, the run waits for it, and the flight sees a reboot."""

    def step(self, inputs: Inputs) -> Outputs:
        for resets in range(MOST_RESETS_A_CYCLE + 1):
            try:
                outputs = self._step(inputs_to_bytes(inputs))
            except LostError as error:
                lost = error
            else:
                inputs.reset = inputs.reset or resets > 0  # for the recording
                return outputs
            try:
                self._resume(COMEBACK_S)
            except LostError as error:
                raise BoardError(f"{lost}\nIt did not come back: {error}") from None
        raise BoardError(f"{lost}\nThe same cycle has now reset it {MOST_RESETS_A_CYCLE} times")


class BoardLane(Remote):
    """A `Lane`. `share` lets the other boards begin the same work before this one is awaited."""

    def __init__(self, port: str) -> None:
        super().__init__(port)
        self.share: Callable[[BoardLane, int, bytes], None] = lambda board, kind, request: None
        self.last_error = ""
        self._next_look_s = 0.0

    @property
    def is_away(self) -> bool:
        return self._client is None

    def step(self, inputs: Inputs) -> Outputs:
        request = inputs_to_bytes(inputs)
        self.share(self, wire.STEP, request)
        return self._step(request)

    def audit(self, turn: int) -> tuple[int, list[int]]:
        request = struct.pack("<I", turn)
        self.share(self, wire.AUDIT, request)
        reply = self._ask(wire.AUDIT, request)
        digest, *pages = struct.unpack(f"<I{len(reply) // 2 - 2}h", reply)
        return digest, pages

    def page_count(self) -> int:
        return self._pages

    def page_checks(self, pages: list[int]) -> list[int]:
        reply = self._ask(wire.PAGE_CHECKS, struct.pack(f"<{len(pages)}H", *pages))
        return list(struct.unpack(f"<{len(pages)}I", reply))

    def read_page(self, page: int) -> bytes:
        return self._ask(wire.READ_PAGE, struct.pack("<H", page))

    def write_page(self, page: int, data: bytes) -> None:
        self._ask(wire.WRITE_PAGE, struct.pack("<H", page) + data)

    def look(self) -> bool:
        """Return whether the board is there, having tried to find it if it is time to."""
        if self.is_away and time.monotonic() >= self._next_look_s:
            try:
                self._resume(_LOOK_S)
            except BoardError as error:
                self._failed(LostError(str(error)))
        return not self.is_away

    def _ask(self, kind: int, request: bytes = b"") -> bytes:
        # A reload begins with an audit. In the middle of one, a new boot would spoil it.
        if self.is_away and not (kind == wire.AUDIT and self.look()):
            raise HungError(self.last_error)
        try:
            return super()._ask(kind, request)
        except BoardError as error:
            raise self._failed(error) from None

    def _failed(self, error: BoardError) -> Exception:
        self.last_error = str(error)
        if not isinstance(error, LostError):
            return error
        self.close()
        self._next_look_s = time.monotonic() + _LOOK_PERIOD_S
        return HungError(self.last_error)
