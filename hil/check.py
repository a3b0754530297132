"""Ask a board what it is, and what it has on it."""

import json
import statistics
import time
from typing import Any

from .board import wire
from .board.image import MANIFEST
from .build import HOME, SLOTS, code_digest
from .connection import connect
from .errors import BoardError
from .keys import key_file

LEAST_HEAP_BYTES = {32: 300_000, 64: 600_000}  # by the size of its floats, and so of its words

_ROUND_TRIPS = 9


def check(port: str) -> dict[str, Any]:
    """Return the board's own account, and `passed` with any `problems`. It changes nothing."""
    client, about = connect(port)
    with client.port:
        times_s = []
        for _ in range(_ROUND_TRIPS):
            began_s = time.perf_counter()
            client.ask(wire.PING)
            times_s.append(time.perf_counter() - began_s)
        reply = client.ask(wire.VERIFY)
    try:
        damaged = [str(name) for name in json.loads(reply)]
    except (ValueError, TypeError):
        raise BoardError(f"{port}: its reply to a verify makes no sense: {reply[:80]!r}") from None
    key, spare_key = (key_file(str(about.get(name))) for name in ("key_name", "spare_key_name"))
    is_current = about["code"] == code_digest()
    problems = []
    if damaged in ([f"/{HOME}/{slot}/{MANIFEST}"] for slot in SLOTS):
        problems.append(
            "It has no fallback image. Deploy again, with --erase if its store leaves no room."
        )
    elif damaged:
        problems.append(f"These files are damaged: {', '.join(damaged)}. Deploy again.")
    if not is_current:
        problems.append("The deployed code is not that of this ideasat. Deploy again.")
    if about["heap_bytes"] < LEAST_HEAP_BYTES.get(about["float_bits"], 0):
        problems.append(f"A heap of {about['heap_bytes']:,} bytes is too small for the flight.")
    return {
        "port": port,
        **about,
        "round_trip_ms": 1e3 * statistics.median(times_s),
        "matches": is_current and not damaged,
        "key_file": str(key) if key.is_file() else None,
        "spare_key_file": str(spare_key) if spare_key.is_file() else None,
        "problems": problems,
        "passed": not problems,
    }
