"""Find where AOS frames (CCSDS 732.0-B) keep their packets.

Nothing in a frame says how long its insert zone is, or whether it has header error control or an
operational control field. Each layout is tried, and the packets' lengths show which is right.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flight.ccsds.frames import CLCW_BYTES, CRC_BYTES, NO_PACKET_STARTS, ONLY_IDLE_DATA

from .extractor import Extractor, in_sequence
from .headers import HEADER_BYTES
from .packets import is_unsegmented

COUNT_MODULUS = 1 << 24

_POINTER_BYTES = 2
_LONGEST_INSERT = 64
_TRAILERS = (0, CLCW_BYTES, CRC_BYTES, CLCW_BYTES + CRC_BYTES)  # a CRC may be left unchecked
_POINTER_STARTS = bytes([*range(8), *range(0xF8, 0x100)])  # five spare bits, all 0 or all 1


class Layout(NamedTuple):
    insert_bytes: int = 0  # with any header error control
    trailer_bytes: int = 0  # before the CRC

    def packet_zone(self, frame: bytes) -> tuple[bytes, int]:
        """Return it with the first-header pointer, from a frame without its CRC."""
        start = HEADER_BYTES + self.insert_bytes + _POINTER_BYTES
        pointer = int.from_bytes(frame[start - _POINTER_BYTES : start]) & NO_PACKET_STARTS
        return frame[start : len(frame) - self.trailer_bytes], pointer


def frame_count(frame: bytes) -> int:
    return int.from_bytes(frame[2:5])


def best_layout(frames: Sequence[bytes]) -> tuple[Layout, bool] | None:
    """Return the layout that best explains one channel's frames, and whether it is sure."""
    length, joined = len(frames[0]), b"".join(frames)
    best: tuple[Layout, bool] | None = None
    highest = 0
    for insert in range(min(_LONGEST_INSERT, length - HEADER_BYTES - _POINTER_BYTES - 1) + 1):
        unlike = joined[HEADER_BYTES + insert :: length].translate(None, _POINTER_STARTS)
        if 4 * len(unlike) > len(frames):
            continue
        for layout in (Layout(insert, trailer) for trailer in _TRAILERS):
            found, agreed, disagreed = _trial(frames, layout)
            score = len(found) + 2 * (agreed - disagreed)
            is_shown = agreed > disagreed or (len(found) > bool(insert) and not disagreed)
            is_shown |= len(found) > 4 * disagreed + 4
            if (
                score > highest
                and is_shown
                and (any(map(is_unsegmented, found)) or in_sequence(found))
            ):
                is_sure = agreed > 2 * disagreed + 3 or (len(frames) > 15 and len(found) > 15)
                best, highest = (layout, is_sure), score
    return best


def _trial(frames: Sequence[bytes], layout: Layout) -> tuple[list[bytes], int, int]:
    extractor, found, due = Extractor(), list[bytes](), None
    for frame in frames:
        if frame_count(frame) != due:
            extractor.lose()
        due = (frame_count(frame) + 1) % COUNT_MODULUS
        data, pointer = layout.packet_zone(frame)
        if pointer != ONLY_IDLE_DATA:
            found += extractor.feed(data, pointer)
    return found + extractor.finish(), extractor.agreements, extractor.disagreements
