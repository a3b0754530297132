"""Read a text file however the user's editor saved it."""

import codecs
from pathlib import Path

from .errors import BadInputError

LARGEST_BYTES = 4_000_000

# UTF-32 comes first because its little-endian mark starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path) -> str:
    """Return the text with plain newlines.

    Bytes of a legacy code page cannot be told apart, so each becomes U+FFFD. That is harmless in
    a comment, and a reader must refuse it in a value.
    """
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise BadInputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > LARGEST_BYTES:
        raise BadInputError(f"{path} is over {LARGEST_BYTES // 10**6} MB; is it the right file?")
    text = data.decode(_encoding(data), errors="replace")
    if "\0" in text.rstrip("\0"):
        raise BadInputError(f"{path} is not a text file")
    return text.rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero in every other byte of its ASCII.
    if data[1::2].count(0) > len(data) // 4:
        return "utf-16-le"
    if data[0::2].count(0) > len(data) // 4:
        return "utf-16-be"
    return "utf-8"
