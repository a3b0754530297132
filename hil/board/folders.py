"""The board's file system. A deploy runs this at the prompt too, so it imports nothing of ours."""

import os
from errno import ENOENT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_FOLDER = 0x4000
_IMAGE_BYTES = 704 << 10
_GROWTH_BYTES = 160 << 10  # of both images, in later versions


def make_folder(path: str) -> None:
    try:
        os.stat(path)
    except OSError:
        os.mkdir(path)


def remove_folder(path: str, busy: "Callable[[], object]") -> None:
    """Remove a folder, if there is one, and all in it. `busy` is called for each file."""
    found = [path]
    while found:
        try:
            is_folder = os.stat(found[-1])[0] & _FOLDER
        except OSError as error:
            if error.errno == ENOENT:
                return
            raise
        inside = os.listdir(found[-1]) if is_folder else []
        if inside:
            found += [found[-1] + "/" + name for name in inside]
        else:
            (os.rmdir if is_folder else os.remove)(found.pop())
            busy()


def room_bytes() -> int:
    """Return how large a new store may be. Its folders need room too, and so do both images."""
    figures = os.statvfs(".")
    free_bytes = int(figures[0] * figures[4])
    spare_bytes = free_bytes - _GROWTH_BYTES
    try:
        for slot in "ab":
            os.stat(f"ideasat/{slot}/manifest.txt")
    except OSError:
        spare_bytes -= _IMAGE_BYTES
    return max(spare_bytes * 7 // 8, free_bytes // 4)
