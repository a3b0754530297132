"""What the program needs of the board itself: a watchdog, a clock and a reset."""

import gc
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

WATCHDOG_MS = 8000  # about the longest that a Pico allows; main.py has started it already
STAY_AT_PROMPT = "ideasat/prompt"  # main.py removes this file instead of starting

_LEAST_BETWEEN_BYTES = 8192


class Board:
    def __init__(self) -> None:
        self.machine: Any = __import__("machine")
        self.time: Any = time
        self.gc: Any = gc
        # An emulator shares its processor, and offers the time that it really had of it.
        self.ticks_us = getattr(self.machine, "busy_us", self.time.ticks_us)
        self.feed = self.machine.WDT(timeout=WATCHDOG_MS).feed
        self._heap_bytes = self.gc.mem_free() + self.gc.mem_alloc()

    def collect(self, clear_share: int) -> int:
        """Collect now, at a time of our choosing, and return what is then free.

        The next collection comes while one part in `clear_share` of the heap is still untouched.
        With 0 it comes soon, so that what is being built packs tightly.
        """
        collector = self.gc
        collector.collect()
        free_bytes: int = collector.mem_free()
        spare_bytes = free_bytes - self._heap_bytes // clear_share if clear_share else 0
        collector.threshold(max(spare_bytes, _LEAST_BETWEEN_BYTES))
        return free_bytes

    def leave(self) -> None:
        """Go to the prompt. Nobody feeds the watchdog there, and only a reset stops it."""
        try:
            open(STAY_AT_PROMPT, "w").close()
        finally:
            self.machine.reset()
