"""The two slots, each a whole image with its manifest: check one, and repair it from the other.

The loader and a deploy's scripts have this text in front of their own, so it imports nothing of
ours.
"""

import os
from binascii import hexlify
from hashlib import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

SLOT_FILE = "ideasat/slot"  # names the slot to start
STARTS_FILE = "ideasat/starts"  # counts the starts since one last succeeded
MANIFEST = "manifest.txt"  # each line is a SHA-256, a space and a path
SOUND, REPAIRED, DAMAGED = range(3)

_LAST_LISTED = "settings.json"
_BLOCK_BYTES = 512


def other(slot: str) -> str:
    return slot[:-1] + ("b" if slot[-1] == "a" else "a")


def read_text(path: str) -> str:
    """Return a small file's text, or nothing if it cannot be read."""
    try:
        with open(path) as file:
            return str(file.read())
    except (OSError, ValueError):
        return ""


def write_text(path: str, text: str) -> None:
    """Replace a small file by a rename, which littlefs does whole or not at all."""
    with open(path + ".new", "w") as file:
        file.write(text)
    os.rename(path + ".new", path)


def digest(path: str) -> str:
    """Return a file's SHA-256, or nothing if it cannot be read."""
    total = sha256()
    try:
        with open(path, "rb") as file:
            while block := file.read(_BLOCK_BYTES):
                total.update(block)
    except OSError:
        return ""
    return hexlify(total.digest()).decode()


def listed(manifest: str) -> "Iterator[tuple[str, str]]":
    """Yield each digest and path. A manifest that is not whole lists itself, as never matching."""
    path = ""
    try:
        with open(manifest) as file:
            for row in file:
                expected, path = row.split()
                yield expected, path
    except (OSError, ValueError):
        path = ""
    if path != _LAST_LISTED:
        yield "?", MANIFEST


def damaged_files(slot: str, busy: "Callable[[], object]", manifest: str = MANIFEST) -> "list[str]":
    damaged = []
    for expected, path in listed(slot + "/" + manifest):
        busy()
        if digest(slot + "/" + path) != expected:
            damaged.append(path)
    return damaged


def repair(path: str, source: str, expected: str) -> int:
    if digest(path) == expected:
        return SOUND
    if digest(source) != expected:
        return DAMAGED
    parts = path.split("/")
    for depth in range(1, len(parts)):
        try:
            os.mkdir("/".join(parts[:depth]))
        except OSError:
            pass  # as a rule, it is there
    try:
        with open(source, "rb") as original, open(path + ".new", "wb") as copy:
            while block := original.read(_BLOCK_BYTES):
                copy.write(block)
        if digest(path + ".new") == expected:
            os.rename(path + ".new", path)
            return REPAIRED
    except OSError:
        pass
    return DAMAGED


def scrub(slot: str, with_main: bool) -> "Iterator[int]":
    """Check and repair a file at each step. Only the last step may yield DAMAGED, for the slot.

    If its own manifest cannot be satisfied, that may be the damaged file: then the other slot's
    is tried, and taken if it can. `with_main` includes the board's main.py, of which each slot has
    a copy.
    """
    source = other(slot)
    for manifest in (slot + "/" + MANIFEST, source + "/" + MANIFEST):
        worst = SOUND
        for expected, path in listed(manifest):
            found = repair(slot + "/" + path, source + "/" + path, expected)
            if with_main and path == "main.py":
                found = max(found, repair(path, slot + "/" + path, expected))
            worst = max(worst, found)
            yield SOUND if found == DAMAGED else found
        if worst != DAMAGED:
            yield repair(slot + "/" + MANIFEST, manifest, digest(manifest))
            return
    yield DAMAGED


def confirm(slot: str) -> None:
    """Note that this slot has started, and make it the one to start."""
    try:
        if read_text(SLOT_FILE) != slot[-1]:
            write_text(SLOT_FILE, slot[-1])
        os.remove(STARTS_FILE)
    except OSError:
        pass  # at worst, the next boot starts the other
