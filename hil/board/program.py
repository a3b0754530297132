"""The board's loop. It steps `flight` for a host on the line or, given drivers, by itself."""

import io
import json
import struct
from binascii import unhexlify

from flight.computer import Computer
from flight.executive.serialise import inputs_from_bytes, outputs_to_bytes

from . import line, wire
from .about import about, damage
from .flash import Flash, for_computer
from .folders import remove_folder
from .hardware import Board
from .image import MANIFEST, confirm, digest, other, scrub
from .server import Server

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BENCH_STORE = "ideasat/bench"  # runs over the line must not touch the satellite's own store

_WAIT_MS = 200
_BUSY_PERIOD_MS = 500
_LONGEST_TRACEBACK_BYTES = 2000
_MOST_TOLD = 3
# The heap is never packed again, so what outlives a cycle would end up strewn over all of it.
# Collecting before it is full keeps one end in one piece: for frames, or for a lane's snapshots.
_CLEAR_SHARE, _LANE_CLEAR_SHARE = 16, 8


class Program:
    """The loader tells it how many files it has `repaired`, and if this slot `is_fallback`."""

    def __init__(self, slot: str, repaired: int = 0, is_fallback: bool = False) -> None:
        self.slot, self.repaired, self.is_fallback = slot, repaired, is_fallback
        self.board = board = Board()
        settings = self.settings()
        self._mission = __import__("onboard.mission").mission.MISSION
        self._mission.dictionary_id = settings["dictionary_id"]
        board.feed()
        self._has_drivers: bool = settings["drivers"]
        uart = settings["uart"] and line.uart(board.machine, wire.BAUD, *settings["uart"])
        self._line = line.Line(uart, self._has_drivers)
        self._server = Server(self._line, self._has_drivers)
        self._busy_ms = self._told = 0
        self._clear_share = _CLEAR_SHARE
        self._running: tuple[Computer, Flash] | None = None
        self.status = (0, 0)  # of the last cycle
        self.failure: Exception | None = None  # of the drivers; it is the answer to any request

    def run(self) -> None:
        """Run until the prompt is asked for."""
        try:
            if self._has_drivers:
                from .alone import fly

                fly(self, BENCH_STORE)
            confirm(self.slot)
            if not digest(other(self.slot) + "/" + MANIFEST):  # a deploy was cut short
                for _ in scrub(other(self.slot), False):
                    self.busy()
            while True:
                self.listen(_WAIT_MS)
        except KeyboardInterrupt:
            self.stop()
            self.board.leave()

    def stop(self) -> None:
        running, self._running = self._running, None
        if running is not None:
            running[1].close()

    def listen(self, wait_ms: int) -> None:
        self.board.feed()
        self._server.serve(min(wait_ms, _WAIT_MS), self._answer)

    def boot(self, folder: str, settings: "Any", on_bench: bool) -> "tuple[Computer, Flash]":
        flash = Flash(folder, settings["memory_bytes"], self.busy if on_bench else self.board.feed)
        key, spare_key = unhexlify(settings["key"]), settings.get("spare_key")
        spare_key = spare_key and unhexlify(spare_key)
        computer = Computer(settings["parameters"], flash, key, on_bench, self._mission, spare_key)
        for_computer(flash, computer)
        flash.commit()
        self._running, self.status = (computer, flash), (0, 0)
        return self._running

    def end_cycle(self, began_us: int) -> None:
        board = self.board
        if self._running and self._running[0].errors:
            self.tell(self._running[0].errors.pop())
        free_bytes = board.collect(self._clear_share)
        self.status = (board.time.ticks_diff(board.ticks_us(), began_us), free_bytes)

    def busy(self) -> None:
        """Keep both the watchdog and the host patient through some long work."""
        self.board.feed()
        now_ms = self.board.time.ticks_ms()
        if abs(self.board.time.ticks_diff(now_ms, self._busy_ms)) > _BUSY_PERIOD_MS:
            self._busy_ms = now_ms
            self._server.signal(wire.BUSY)

    def settings(self) -> "Any":
        with open(self.slot + "/settings.json") as file:
            return json.load(file)

    def _answer(self, kind: int, request: bytes) -> None:
        server, began_us = self._server, self.board.ticks_us()
        self._busy_ms = self.board.time.ticks_ms()
        try:
            reply = self._reply_to(kind, request)
        except Exception as error:
            server.reply(wire.ERROR, _traceback(error))
            return
        server.reply(wire.NOT_STARTED if reply is None else wire.REPLY, reply or b"")
        if kind == wire.STEP:
            self.end_cycle(began_us)
        elif kind == wire.PROMPT:
            raise KeyboardInterrupt
        elif kind != wire.PING:
            self.board.collect(self._clear_share)

    def _reply_to(self, kind: int, request: bytes) -> "bytes | None":
        if kind == wire.PING or kind == wire.PROMPT:
            return b""
        if self.failure:
            raise self.failure
        if kind == wire.HELLO or kind == wire.VERIFY:
            return self._introduce(kind)
        if self._has_drivers:
            raise ValueError("this board flies its own drivers; deploy it again without them")
        if kind == wire.START:
            return self._start(json.loads(request))
        if self._running is None:
            return None
        computer, flash = self._running
        if kind == wire.STEP:
            outputs = computer.step(inputs_from_bytes(request))
            flash.commit()
            return struct.pack(wire.STEP_STATUS, *self.status) + outputs_to_bytes(outputs)
        self._clear_share = _LANE_CLEAR_SHARE
        from .lane import answer  # which a lone board has no heap to spare for

        return answer(computer, flash, kind, request)

    def _introduce(self, kind: int) -> bytes:
        self._server.signal(wire.BUSY)  # a host that only looks in waits no longer without it
        if kind == wire.VERIFY:
            return json.dumps(damage(self.slot, self.busy)).encode()
        told = about(self.settings(), self.board.collect(self._clear_share))
        told.update(protocol=wire.VERSION, cycle_us=self.status[0], slot=self.slot[-1])
        return json.dumps(told).encode()

    def _start(self, settings: "Any") -> bytes:
        self.stop()
        self._clear_share, self._told = _CLEAR_SHARE, 0
        if settings["blank"]:
            remove_folder(BENCH_STORE, self.busy)
        self.board.collect(0)
        computer, flash = self.boot(BENCH_STORE, settings, on_bench=True)
        return json.dumps({"memory_bytes": flash.size, "pages": computer.page_count()}).encode()

    def tell(self, error: Exception) -> None:
        """Print an exception that was outlived. The host shows such text."""
        if self._told < _MOST_TOLD:
            self._told += 1
            self._line.write(_traceback(error))


def _traceback(error: Exception) -> bytes:
    text, system = io.StringIO(), __import__("sys")
    system.print_exception(error, text)
    return str(text.getvalue()).encode()[-_LONGEST_TRACEBACK_BYTES:]


def main(slot: str) -> None:
    """The main.py of an earlier release calls this, if a deploy over it was cut short."""
    __import__("micropython").kbd_intr(-1)
    Program(slot).run()
