"""Fly on the board's own drivers, a cycle a second by its own clock."""

from flight.executive.boot import IMAGE_FAULT, IMAGE_REPAIRED
from flight.interface import CYCLE_MS, TICK_MODULUS

from .folders import remove_folder
from .image import DAMAGED, REPAIRED, confirm, other, scrub

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from flight.computer import Computer

    from .program import Program

OWN_STORE = "ideasat/store"

_FAILED_MS = 5000


def fly(program: "Program", bench_store: str) -> None:
    """After an exception, tell it to any host that asks in the next seconds; then reset."""
    board, time = program.board, program.board.time
    try:
        _cycle(program, bench_store)
    except Exception as error:
        program.failure = error
        program.tell(error)
    failed_ms = time.ticks_ms()
    while time.ticks_diff(time.ticks_ms(), failed_ms) < _FAILED_MS:
        program.listen(_FAILED_MS)
    board.machine.reset()


def _cycle(program: "Program", bench_store: str) -> None:
    board, time = program.board, program.board.time
    hardware = __import__("drivers").Hardware()
    try:
        try:
            remove_folder(bench_store, board.feed)  # its room may be needed
        except OSError:
            pass
        computer, flash = program.boot(OWN_STORE, program.settings(), on_bench=False)
        if program.is_fallback:
            computer.core.events.report(IMAGE_FAULT, "fallback_started")
        if program.repaired:
            computer.core.events.report(IMAGE_REPAIRED, program.repaired)
        has_news = program.is_fallback or program.repaired > 0
        upkeep = _upkeep(program.slot, computer)
        tick, due_ms = 0, time.ticks_ms()
        while True:
            began_us = board.ticks_us()
            outputs = computer.step(hardware.sense(tick))
            flash.commit(everything=has_news)  # so that no reset loses those events
            hardware.act(outputs)
            has_news = next(upkeep)
            # Only a reset cures an upset in the code, or looks for a lost store again. But a store
            # that is failing may not have been able to note which of its pages are stale.
            if computer.core.reboot_s == 1 and not flash.has_stale_pages():
                flash.close()
                board.machine.reset()
            program.end_cycle(began_us)
            # After an overrun the tick jumps, which is how the flight learns of it.
            cycles = time.ticks_diff(time.ticks_ms(), due_ms) // CYCLE_MS + 1
            tick, due_ms = (tick + cycles) % TICK_MODULUS, time.ticks_add(due_ms, cycles * CYCLE_MS)
            while (left_ms := time.ticks_diff(due_ms, time.ticks_ms())) > 0:
                program.listen(left_ms)
    finally:
        hardware.rest()


def _upkeep(slot: str, computer: "Computer") -> "Iterator[bool]":
    """Take a step after each cycle: confirm the start, then scrub both images, a file a step.

    Yield whether an event was reported.
    """
    confirm(slot)
    was_damaged = {slot: False, other(slot): False}
    while True:
        for each in (slot, other(slot)):
            repaired = 0
            for found in scrub(each, each == slot):
                repaired += found == REPAIRED
                yield False
            if repaired:
                computer.core.events.report(IMAGE_REPAIRED, repaired)
            is_news = found == DAMAGED and not was_damaged[each]
            if is_news:
                computer.core.events.report(IMAGE_FAULT, "beyond_repair")
            was_damaged[each] = found == DAMAGED
            yield is_news or repaired > 0
