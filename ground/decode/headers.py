"""Tell TM frame headers from other bytes by how they agree with each other.

A header is indexed by byte. Each byte may be an integer or an array of them, to judge many at once.
"""

from typing import Any

JUDGED_BYTES = 5  # of a header
STATUS_FLAGS = 0xF8  # the bits above the first-header pointer

_LARGEST_STEP = 8  # of a frame count, from one recorded frame to the next


def spacecraft_of(header: Any) -> Any:
    """Return the spacecraft id, with the version above it."""
    return header[0] << 4 | header[1] >> 4


def follows_on_channel(first: Any, second: Any) -> Any:
    """Whether `second` is soon after `first` on the same virtual channel."""
    same = (first[0] == second[0]) & (first[1] == second[1])
    same &= (first[4] ^ second[4]) & STATUS_FLAGS == 0
    # Some missions leave the master count at zero. A packet has its constant flags there.
    return same & _steps(first[3], second[3]) & ((first[2] != second[2]) | (first[2] == 0))


def follows(first: Any, second: Any) -> Any:
    """Whether `second` is soon after `first` on any virtual channel of the same spacecraft."""
    elsewhere = (spacecraft_of(first) == spacecraft_of(second)) & (first[1] != second[1])
    return follows_on_channel(first, second) | (elsewhere & _steps(first[2], second[2]))


def _steps(first: Any, second: Any) -> Any:
    return (second - first - 1) % 256 < _LARGEST_STEP
