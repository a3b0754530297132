"""What the board is, and whether its files are still those that were deployed."""

import gc
import sys
from binascii import hexlify
from hashlib import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_BLOCK_BYTES = 512
_TOLD = ("code", "mission", "mission_code", "satellite", "key_name", "drivers")


def about(settings: "dict[str, Any]", free_bytes: int) -> "dict[str, Any]":
    runtime: Any = sys.implementation
    collector: Any = gc
    told = {name: settings[name] for name in _TOLD}
    told.update(
        runtime=runtime.name + " " + ".".join([str(n) for n in runtime.version[:3]]),
        machine=runtime._machine,
        float_bits=32 if float("1") + float("1e-10") == 1.0 else 64,
        heap_bytes=collector.mem_free() + collector.mem_alloc(),
        heap_free=free_bytes,
    )
    return told


def digest(path: str) -> str:
    """Return a file's SHA-256, or nothing if it is missing."""
    total = sha256()
    try:
        with open(path, "rb") as file:
            while block := file.read(_BLOCK_BYTES):
                total.update(block)
    except OSError:
        return ""
    return hexlify(total.digest()).decode()


def damaged_files(slot: str, busy: "Callable[[], object]") -> "list[str]":
    """Check each line of the manifest, which is a SHA-256, a space and a path."""
    damaged = []
    with open(slot + "/manifest.txt") as manifest:
        for row in manifest:
            expected, path = row.split()
            busy()
            if digest(slot + "/" + path) != expected:
                damaged.append(path)
    return damaged
