"""Read a text file however the user's editor saved it. Every format's reader starts here."""

import codecs
import gzip
import io
import os
import re
import stat
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from .errors import BadInputError

TYPED_BYTES = 4_000_000  # for what a person writes
CATALOGUE_BYTES = 50_000_000  # 300,000 element sets with their names
RECORDED_BYTES = 400_000_000  # a month of samples at 1 Hz, at 150 bytes each
MOST_LINES = 10_000_000
LONGEST_LINE = 100_000
MOST_TITLE_LINES = 1000  # above a header
UNREADABLE = "\ufffd"
MARKUP = re.compile(r"^[ \t]*(<[?\w]|\{|\[(?=\s*[\]{]))", re.MULTILINE)  # XML, or JSON of objects

_START_BYTES = 262_144  # room for the title lines
_GZIP_MARK = b"\x1f\x8b"
_PACKED = {
    b"\x1f\x9d": "is packed as .Z; unpack it with gzip -d",
    b"PK\x03\x04": "is a workbook or a zip file; save the sheet as CSV, or unzip it",
    b"\xd0\xcf\x11\xe0": "is a workbook or a document; save it as CSV or plain text",
    b"{\\rtf": "is rich text; save it as plain text",
}
# UTF-32 comes first because its little-endian mark starts like UTF-16's.
_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = (
    ("\r\r\n", "\n"),  # what Windows makes of a CRLF that is written as text
    ("\r\n", "\n"),
    ("\r", "\n"),
    ("\N{NO-BREAK SPACE}", " "),
    ("\N{NARROW NO-BREAK SPACE}", " "),
    ("\N{ZERO WIDTH SPACE}", ""),
    ("\ufeff", ""),  # files that were joined have a byte-order mark at each seam
)


def read_text(path: Path, largest_bytes: int = TYPED_BYTES, *, takes_markup: bool = False) -> str:
    """Return the text with plain newlines and spaces, unzipped if it is gzipped.

    Bytes of a legacy code page cannot be told apart, so each becomes `UNREADABLE`. That is
    harmless in a comment, and a reader must refuse it in a value. With `takes_markup`, JSON
    and XML may be all on one line.
    """
    data = bytearray()
    with _opened(path) as (stream, stored_bytes):
        while max(stored_bytes, len(data)) <= largest_bytes and (piece := stream.read(1 << 20)):
            data += piece
    if max(stored_bytes, len(data)) > largest_bytes:
        raise BadInputError(
            f"{path} is over {largest_bytes / 1e6:g} MB; is it the right file? If so, split it"
        )
    text = _decoded(data, path).rstrip("\0\x1a")
    if "\0" in text:
        raise BadInputError(f"{path} is not a text file")
    if not (takes_markup and MARKUP.search(text, 0, _START_BYTES)):
        _check_lines(text, path)
    return text


def read_start(path: Path) -> str:
    """Return enough of a file to tell its format by, even if it is not text."""
    with _opened(path) as (stream, _):
        return _decoded(stream.read(_START_BYTES), path)


def stream_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield each line of a file of any size, after the bytes that it takes up when unzipped.

    A line of over `LONGEST_LINE` characters is given as `UNREADABLE`.
    """
    with _opened(path) as (stream, _):
        encoding = _encoding(stream.read(_START_BYTES))
        stream.seek(0)
        mark_bytes = len("".encode(encoding))
        errors = "replace" if encoding != "utf-8" else "surrogateescape"
        text = io.TextIOWrapper(cast(BinaryIO, stream), encoding, errors, newline="")
        size, is_long = mark_bytes, False
        while line := text.readline(LONGEST_LINE):
            size += len(line.encode(encoding, errors)) - mark_bytes
            if len(line) == LONGEST_LINE and line[-1] not in "\r\n":
                is_long = True
                continue
            for odd, plain in () if line.isascii() else _PLAIN:
                line = line.replace(odd, plain)
            yield size, UNREADABLE if is_long else line.strip("\r\n\0\x1a")
            size, is_long = 0, False
        if is_long:
            yield size, UNREADABLE


@contextmanager
def plain_copy(path: Path, largest_bytes: int) -> Iterator[Path]:
    """Lend a copy in plain UTF-8, for a library that opens files by itself."""
    text = read_text(path, largest_bytes)
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "plain.txt")).write_text(text, encoding="utf-8", newline="\n")
        yield copy


@contextmanager
def _opened(path: Path) -> Iterator[tuple[io.BufferedIOBase, int]]:
    """Yield the unzipped bytes, and the size on disk."""
    try:
        status = path.stat()
        is_pipe = stat.S_ISFIFO(status.st_mode)
        if not (is_pipe or stat.S_ISREG(status.st_mode)):
            what = "folder" if stat.S_ISDIR(status.st_mode) else "device"
            raise BadInputError(f"cannot read {path}: it is a {what}; give a file")
        with open(path, "rb", opener=_open_pipe if is_pipe else None) as file:
            start = file.peek(len(_GZIP_MARK))
            if is_pipe and not start:
                raise BadInputError(f"cannot read {path}: nothing writes to this pipe; give a file")
            is_zipped = start.startswith(_GZIP_MARK)
            yield gzip.GzipFile(fileobj=file) if is_zipped else file, status.st_size
    except BadInputError:
        raise
    except (OSError, EOFError, ValueError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise BadInputError(f"cannot read {str(path)[:300]}: {reason}") from None


def _open_pipe(name: str, flags: int) -> int:
    """A plain open would wait for a writer, perhaps for ever."""
    descriptor = os.open(name, flags | getattr(os, "O_NONBLOCK", 0))
    os.set_blocking(descriptor, True)
    return descriptor


def _decoded(data: bytes | bytearray, path: Path) -> str:
    for mark, complaint in _PACKED.items():
        if data.startswith(mark):
            raise BadInputError(f"{path} {complaint}")
    text = data.decode(_encoding(bytes(data[:_START_BYTES])), errors="replace")
    for odd, plain in _PLAIN:
        text = text.replace(odd, plain)
    return text


def _encoding(start: bytes) -> str:
    for mark, encoding in _ENCODINGS:
        if start.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero in every other byte of its ASCII. Padding has one in each.
    start = start.rstrip(b"\0")
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    if start[0::2].count(0) > len(start) // 4:
        return "utf-16-be"
    return "utf-8"


def _check_lines(text: str, path: Path) -> None:
    if text.count("\n") > MOST_LINES:
        raise BadInputError(f"{path} has over {MOST_LINES:,} lines; split it")
    start = 0
    while len(text) - start > LONGEST_LINE:
        end = text.rfind("\n", start, start + LONGEST_LINE + 1)
        if end < 0:
            number = text.count("\n", 0, start) + 1
            raise BadInputError(
                f"{path}, line {number} has over {LONGEST_LINE:,} characters; is it the right file?"
            )
        start = end + 1
