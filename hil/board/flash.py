"""The flight's non-volatile memory, on the board's file system.

Changing the middle of a littlefs file rewrites all the rest, so each erase block's worth is a file
of its own, and is written whole. Writes wait in RAM. The program calls `commit` before it lets a
cycle's outputs go: that saves all but the ring of routine packets, whose pages wait until they
are full or two minutes old. A reset loses those; writing each at once would wear thirty times more.

Only `read` and `write` raise OSError, so the flight software handles every failure. A page that
could not be saved loses its writes and is stale: any use of it raises, even after a reset, until
it has been written afresh from the other copies.
"""

from errno import EIO, ENOENT

from flight.storage.memory_map import SMALLEST_BYTES
from flight.storage.packet_store import SLOT_BYTES

from .folders import make_folder, room_bytes
from .image import read_text, write_text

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
_RETRY_S = 30  # after a stale page could not be written afresh
_SIZE_FILES = ("/size", "/size-2", "/size-3")  # a wrong size would misplace two of the copies


class Flash:
    """A `Memory`. `can_wait` says of an offset whether a write there may outlast the cycle.

    A new one is as large as asked, or as there is room for. After that its size stays. `busy` is
    called for each file that is opened, since a boot opens hundreds and an erase may take 0.4 s.
    `voted` returns some of the bytes that belong at an offset, or None if no copy has them.
    """

    def __init__(self, folder: str, size: int, busy: "Callable[[], object]" = int) -> None:
        self._folder, self._busy = folder, busy
        self.can_wait: Callable[[int], bool] = lambda offset: False
        self.voted: Callable[[int], bytes | None] = lambda offset: None
        self._waiting: dict[int, list[Any]] = {}  # by page: when it is due, then offsets and data
        self._files: dict[int, Any] = {}
        self._now_s = self._retry_s = self._retried = 0
        lasting = _lasting_size(folder, size)
        self.size, self.has_size = lasting or size, lasting > 0  # without it, no page is usable
        try:
            self._stale = abs(int(read_text(folder + "/stale"), 16))  # a bit for each page
        except ValueError:
            self._stale = 0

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
        first = page = offset // PAGE_BYTES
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
        for each in range(first, page + 1):
            # A boot is saved as it goes, so that one which hangs is counted too.
            if self._is_stale(each) or (due_s == _AT_ONCE and not self._now_s):
                self._save(each)
        for each in range(first, page + 1):
            self._check(each)

    def commit(self, everything: bool = False) -> None:
        """Let a second pass. Erasing is slow, so of the pages that could wait, few are saved."""
        spare = 1 + len(self._waiting) // _CROWD
        for page in sorted(self._waiting):
            due_s = self._waiting[page][0]
            if everything or due_s == _AT_ONCE or (spare > 0 and due_s <= self._now_s):
                spare -= 1
                self._save(page)
        if self._stale and self.has_size and self._now_s >= self._retry_s:
            self._refresh()
        self._now_s += 1

    def close(self) -> None:
        self.commit(everything=True)
        self._close_files()

    def has_stale_pages(self) -> bool:
        return self.has_size and self._stale != 0

    def _is_stale(self, page: int) -> bool:
        return not self.has_size or bool(self._stale and self._stale >> page & 1)

    def _check(self, page: int) -> None:
        if self._is_stale(page):
            raise OSError(EIO)

    def _toggle_stale(self, page: int) -> None:
        self._stale ^= 1 << page
        try:
            write_text(self._folder + "/stale", hex(self._stale))
        except OSError:
            pass  # then only the vote tells it from a sound copy after a reset

    def _read(self, page: int, start: int, length: int) -> bytes:
        self._check(page)
        try:
            file = self._file(page, start)
            if file is not None and page not in self._waiting:
                data: bytes = file.read(length)
                if len(data) == length:
                    return data
                file.seek(start)
            merged = bytearray(length)
            self._fill(merged, file, page, start)
        except OSError:
            self._close_files()  # littlefs may not let a file recover while it is open
            raise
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
        if not self._is_stale(page):
            for _ in range(2):  # so that a passing error loses nothing
                try:
                    self._store(page, self._contents(page), "r+b")
                    break
                except OSError:
                    self._close_files()
            else:
                self._toggle_stale(page)
        self._waiting.pop(page, None)

    def _refresh(self) -> None:
        """Write the next stale page afresh. What no copy has stays as it was last saved."""
        page = self._retried + 1 if self._stale >> self._retried + 1 else 0
        while not self._stale >> page & 1:
            page += 1
        self._retried, data = page, b""
        try:
            while len(data) < PAGE_BYTES:
                piece = self.voted(page * PAGE_BYTES + len(data))
                data += piece or self._contents(page)[len(data) :]
            self._store(page, data[:PAGE_BYTES], "wb")
        except OSError:
            self._close_files()
            self._retry_s = self._now_s + _RETRY_S
        else:
            self._toggle_stale(page)

    def _contents(self, page: int) -> bytearray:
        data = bytearray(PAGE_BYTES)
        self._fill(data, self._file(page, 0), page, 0)
        return data

    def _store(self, page: int, data: "bytes | bytearray", mode: str) -> None:
        self._close_files()
        file = self._open(page, mode)
        if file is None:
            make_folder(f"{self._folder}/{page // _PAGES_A_FOLDER}")
            file = open(self._path(page), "wb")
        with file:
            if file.write(data) != PAGE_BYTES:
                raise OSError(EIO)

    def _path(self, page: int) -> str:
        return f"{self._folder}/{page // _PAGES_A_FOLDER}/{page}"

    def _open(self, page: int, mode: str) -> "Any":
        self._busy()
        try:
            return open(self._path(page), mode)
        except OSError as error:
            if error.errno == ENOENT:
                return None
            raise

    def _close_files(self) -> None:
        for file in self._files.values():
            try:
                if file is not None:
                    file.close()
            except OSError:
                pass  # it was only read
        self._files.clear()


def for_computer(flash: Flash, computer: "Computer") -> None:
    """Let the writes to each copy of this computer's ring wait, and its vote refresh pages."""
    size = computer.memory.size
    ring_start = size - computer.core.recorder.ring.slots * SLOT_BYTES
    flash.can_wait = lambda offset: offset % size >= ring_start

    def voted(offset: int) -> "bytes | None":
        try:
            start = offset % size
            return computer.memory.read(start, min(size - start, PAGE_BYTES - offset % PAGE_BYTES))
        except OSError:
            computer.core.failures.note("memory")  # writes are lost, which it may not yet know
            return None

    flash.voted = voted


def _lasting_size(folder: str, wanted: int) -> int:
    """Return the size that the store's files agree on, or 0 if it cannot be read or kept."""
    sizes, is_new = [], True
    for name in _SIZE_FILES:
        try:
            with open(folder + name) as file:
                sizes.append(int(file.read()))
        except ValueError:
            pass
        except OSError as error:
            is_new = is_new and error.errno == ENOENT
    if sizes:
        size = sorted(sizes)[1] if len(sizes) == 3 else sizes[0]
    elif is_new:
        try:
            size = min(wanted, max(room_bytes(), 3 * SMALLEST_BYTES))
        except OSError:
            return 0
    else:
        return 0
    for name in _SIZE_FILES:
        try:
            if read_text(folder + name) != str(size):
                make_folder(folder)
                write_text(folder + name, str(size))
                sizes.append(size)
        except OSError:
            pass
    return size if sizes else 0
