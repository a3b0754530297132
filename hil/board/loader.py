"""Choose a slot, verify it and import its program. Nothing here stays in the heap.

main.py turns Ctrl-C off, starts the watchdog, and imports the first slot's loader whose CRC-32 is
right. That file is image.py and this one compiled together, with its CRC at the end. Whatever
raises from there on ends at the prompt, and the watchdog then resets the board.
"""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .image import (
        DAMAGED,
        REPAIRED,
        SLOT_FILE,
        STARTS_FILE,
        other,
        read_text,
        scrub,
        write_text,
    )

# Importing all at once might outlast the watchdog on a board.
_STAGES = ("flight.api", "flight.executive.core", "flight.computer", "hil.board.program")


def load(feed: "Callable[[], object]") -> "Any":
    """Return the program of the named slot; or of the other, if that is unsound or has failed."""
    del sys.modules["loader"]
    name = read_text(SLOT_FILE)
    named = "ideasat/b" if name == "b" else "ideasat/a"
    repaired = int(name != named[-1])  # the program writes it afresh
    first = other(named) if _last_start_failed() else named
    for slot in (first, other(first)):
        for found in scrub(slot, True):
            feed()
            repaired += found == REPAIRED
        if found != DAMAGED:
            break
    else:
        slot = first  # its damage may lie where it does no harm, and there is nothing to lose
    sys.path[0] = slot
    # So that what is loaded packs tightly, and leaves the free heap in one piece.
    collector: Any = gc
    collector.threshold(8192)
    for stage in _STAGES:
        __import__(stage)
        feed()
    return sys.modules[stage].Program(slot, repaired, slot != named)


def _last_start_failed() -> bool:
    """Count this start. After two that failed, raise: a deploy needs a turn at the prompt."""
    failed = {"1": 1, "2": 2}.get(read_text(STARTS_FILE), 0)
    try:
        write_text(STARTS_FILE, str((failed + 1) % 3))
    except OSError:
        return failed == 1  # the count is stuck, so it must not stop the flight
    if failed == 2:
        raise RuntimeError("neither slot has started; the watchdog will try again")
    return failed == 1
