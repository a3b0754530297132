"""What the board is, and whether its files are still those that were deployed."""

import gc
import sys

from .image import damaged_files, digest, other

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TOLD = ("code", "mission", "mission_code", "satellite", "key_name", "spare_key_name", "drivers")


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


def damage(slot: str, busy: "Callable[[], object]") -> "list[str]":
    """Return the running slot's damaged files by their paths in it, and others from the root."""
    damaged, fallback = damaged_files(slot, busy), other(slot)
    if "main.py" not in damaged and digest("main.py") != digest(slot + "/main.py"):
        damaged.append("/main.py")
    return damaged + [f"/{fallback}/{path}" for path in damaged_files(fallback, busy)]
