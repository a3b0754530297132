"""The flight's non-volatile memory, on the board's file system.

Changing the middle of a littlefs file rewrites all the rest, so each erase block's worth is a file
of its own, and is written whole. Writes wait in RAM. The program calls `commit` before it lets a
cycle's outputs go: that saves all but the ring of routine packets, whose pages wait until they
are full or two minutes old. A reset loses those; writing each at once would wear thirty times more.
"""

from flight.storage.packet_store import SLOT_BYTES

from .folders import make_folder, room_bytes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from flight.computer import Computer

PAGE_BYTES = 4096
LONGEST_WAIT_S = 120

_PAGES_A_FOLDER = 32  # littlefs searches a folder from end to end
_MOST_OPEN_FILES = 6  # three copies each, for playback and for scrubbing
_AT_ONCE = -1
_CROWD = 7  # pages that wait, for each further one that a cycle saves


class Flash:
    """A `Memory`. `can_wait` says of an offset whether a write there may outlast the cycle.

    A new one is as large as asked, or as there is room for. After that its size stays. `busy` is
    called for each file that is opened, since a boot opens hundreds and an erase may take 0.4 s.
    """

    def __init__(self, folder: str, size: int, busy: "Callable[[], object]" = int) -> None:
        self._folder, self._busy = folder, busy
        self.can_wait: Callable[[int], bool] = lambda offset: False
        self._waiting: dict[int, list[Any]] = {}  # by page: when it is due, then offsets and data
        self._files: dict[int, Any] = {}
        self._now_s = 0
        make_folder(folder)
        self.size = _lasting_size(folder, size)

    def read(self, offset: int, length: int) -> bytes:
        page, start = divmod(offset, PAGE_BYTES)
        if start + length <= PAGE_BYTES:
            return self._read(page, start, length)
        data = self._read(page, start, PAGE_BYTES - start)
        while len(data) < length:
            page += 1
            data += self._read(page, 0, min(length - len(data), PAGE_BYTES))
        return data

    def write(self, offset: int, data: bytes) -> None:
        due_s = self._now_s + LONGEST_WAIT_S if self.can_wait(offset) else _AT_ONCE
        while data:
            page, start = divmod(offset, PAGE_BYTES)
            room = PAGE_BYTES - start
            writes = self._waiting.setdefault(page, [due_s])
            writes[0] = min(writes[0], due_s)
            writes.append(start)
            writes.append(data if len(data) <= room else data[:room])
            if not start and page - 1 in self._waiting:  # the ring has moved on from that one
                self._waiting[page - 1][0] = min(self._waiting[page - 1][0], self._now_s)
            offset, data = offset + room, data[room:]

    def commit(self, everything: bool = False) -> None:
        """Let a second pass. Erasing is slow, so of the pages that could wait, few are saved."""
        spare = 1 + len(self._waiting) // _CROWD
        for page in sorted(self._waiting):
            due_s = self._waiting[page][0]
            if everything or due_s == _AT_ONCE or (spare > 0 and due_s <= self._now_s):
                spare -= 1
                self._save(page)
        self._now_s += 1

    def close(self) -> None:
        self.commit(everything=True)
        self._close_files()

    def _read(self, page: int, start: int, length: int) -> bytes:
        file = self._file(page, start)
        if file is not None and page not in self._waiting:
            data: bytes = file.read(length)
            if len(data) == length:
                return data
            file.seek(start)
        merged = bytearray(length)
        self._fill(merged, file, page, start)
        return bytes(merged)

    def _file(self, page: int, start: int) -> "Any":
        """Return a page's file at this place in it, or None for a page that is still blank."""
        if page not in self._files:
            if len(self._files) == _MOST_OPEN_FILES:
                self._close_files()
            self._files[page] = self._open(page, "rb")
        if (file := self._files[page]) is not None:
            file.seek(start)
        return file

    def _fill(self, buffer: bytearray, file: "Any", page: int, start: int) -> None:
        """Put in a blank buffer what the file holds, and over that the writes that wait."""
        if file is not None:
            file.readinto(buffer)
        writes = self._waiting.get(page, ())
        for place in range(1, len(writes), 2):
            at, written = writes[place] - start, writes[place + 1]
            first, end = max(at, 0), min(at + len(written), len(buffer))
            if first < end:
                buffer[first:end] = written[first - at : end - at]

    def _save(self, page: int) -> None:
        data = bytearray(PAGE_BYTES)
        self._fill(data, self._file(page, 0), page, 0)
        del self._waiting[page]
        self._close_files()
        file = self._open(page, "r+b")
        if file is None:
            make_folder(f"{self._folder}/{page // _PAGES_A_FOLDER}")
            file = open(self._path(page), "wb")
        with file:
            file.write(data)

    def _path(self, page: int) -> str:
        return f"{self._folder}/{page // _PAGES_A_FOLDER}/{page}"

    def _open(self, page: int, mode: str) -> "Any":
        self._busy()
        try:
            return open(self._path(page), mode)
        except OSError:
            return None

    def _close_files(self) -> None:
        for file in self._files.values():
            if file is not None:
                file.close()
        self._files.clear()


def for_computer(flash: Flash, computer: "Computer") -> None:
    """Let the writes to each copy of this computer's ring wait."""
    size = computer.memory.size
    ring_start = size - computer.core.recorder.ring.slots * SLOT_BYTES
    flash.can_wait = lambda offset: offset % size >= ring_start


def _lasting_size(folder: str, wanted: int) -> int:
    try:
        with open(folder + "/size") as file:
            return int(file.read())
    except (OSError, ValueError):
        size = min(wanted, room_bytes())
    with open(folder + "/size", "w") as file:
        file.write(str(size))
    return size
