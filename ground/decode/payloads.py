"""Work out what frames with a start and an end of their own hold: those of KISS, AX.25 or lines.

Each may be an AX.25 frame. What it carries, or is, may be a TM or AOS frame, whole packets, a piece
of a stream of packets, or something else. A format is believed only if neighbours bear it out.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flight.ccsds.coding import SYNC_MARKER
from flight.ccsds.packets import HEADER_BYTES

from ..link import ax25
from . import headers
from .channels import Channels
from .headers import is_frame, previewed, spacecraft_of
from .joiner import Delimited, Joiner
from .packets import MAY_START, count_of, counts_on, is_fill, is_unsegmented, split
from .tally import Tally, some

_LONGEST_PREFIX = 32  # a mission's own header before the packets
_LONGEST_SUFFIX = 4  # its own checksum after them


class _Opened(NamedTuple):
    place: Delimited
    payload: bytes
    frame: ax25.Ax25Frame | None = None
    checked_payload: bytes | None = None  # without the AX.25 frame check sequence, if that holds


class Payloads:
    def __init__(self, tally: Tally, crc: bool) -> None:
        self.frame_bytes: int | None = None  # of the TM or AOS frames
        self.may_lack_crc = False  # there are headers that agree, in frames whose CRC fails
        self._tally, self._crc = tally, crc
        self._channels = Channels(tally, crc)
        self._fcs_share = 0.0  # of the AX.25 frames nearby
        self._frame_kinds: set[tuple[int, int]] = set()  # spacecraft and length
        self._prefixes: set[int] = set()  # bytes before the first packet
        self._joiner = Joiner(tally)

    def read(self, frames: Iterable[Delimited]) -> None:
        tally = self._tally
        for opened in previewed(map(_opened, frames), self._learn):
            place, payload = opened.place, self._payload(opened)
            if place.problem or payload is None:
                self._bad(place, place.problem or "an AX.25 frame's check sequence fails")
            elif self._take(place, payload):
                tally.frames += 1
                if opened.frame:
                    tally.frames_by_format["AX.25"] += 1
                    tally.route(opened.frame.source, opened.frame.destination)
        self._joiner.stop()
        self._channels.finish()
        if tally.other_frames:
            count = some(tally.other_frames, "frame")
            tally.warnings.append(f"{count} with no space packet, and no TM or AOS frame, inside")

    def _learn(self, nearby: Sequence[_Opened], is_all: bool) -> None:
        checks = [opened.checked_payload is not None for opened in nearby if opened.frame]
        self._fcs_share = sum(checks) / len(checks) if sum(checks) > (len(checks) > 2) else 0
        payloads = [payload for payload in map(self._payload, nearby) if payload]
        others = []  # a packet that ends in a CRC could pass for a TM frame
        for payload in payloads:
            if _is_only_packets(payload):
                self._joiner.identities.add(payload[:2])
            else:
                others.append(payload)
        blocks = [payload.removeprefix(SYNC_MARKER) for payload in others]
        frames = [block for block in blocks if is_frame(block, self._crc)]
        self._frame_kinds |= headers.agreeing(frames)
        if is_all and len(frames) == len(payloads) and (self._crc or len(frames) > 1):
            self._frame_kinds |= headers.all_alike(frames)
        if self._crc and not self._frame_kinds and not self.may_lack_crc:
            self.may_lack_crc = bool(headers.agreeing(b for b in blocks if is_frame(b, crc=False)))
        unexplained = [
            p for p, block in zip(others, blocks, strict=True) if not self._is_kind(block)
        ]
        self._prefixes |= _prefixes(unexplained)

    def _payload(self, opened: _Opened) -> bytes | None:
        if not opened.frame or not self._fcs_share:
            return opened.payload
        if opened.checked_payload is None and self._fcs_share < 0.5:
            return opened.payload  # some stations keep the check sequence, and some do not
        return opened.checked_payload

    def _is_kind(self, block: bytes) -> bool:
        return len(block) > 1 and (spacecraft_of(block), len(block)) in self._frame_kinds

    def _take(self, place: Delimited, payload: bytes) -> bool:
        """Return whether it counts as a good frame."""
        tally, block = self._tally, payload.removeprefix(SYNC_MARKER)
        if self._frame_kinds and self._is_kind(block):
            if not is_frame(block, self._crc):
                self._bad(place, why_bad(self._crc))
                return False
            self.frame_bytes = self.frame_bytes or len(block)
            return self._channels.take(block, place.offset)
        if found := self._whole_packets(payload):
            if tally.is_repeat(payload):
                return False
            self._joiner.stop()
            self._joiner.give(found)
            return True
        # Frames that are alike may be pieces of different packets.
        if tally.is_repeat(payload, has_count=self._joiner.starts_packet(payload)):
            return False
        self._joiner.take(place, payload)
        return True

    def _whole_packets(self, payload: bytes) -> list[bytes]:
        if _is_only_packets(payload):
            return split(payload)[0]
        for prefix in sorted(self._prefixes):
            if found := _fitting(payload, prefix):
                return found
        return []

    def _bad(self, place: Delimited, why: str) -> None:
        self._tally.bad_frames += 1
        self._tally.damage(place.offset, place.offset + place.size, why, place.line)


def why_bad(crc: bool) -> str:
    return "a frame's CRC fails" if crc else "a frame's header is not valid"


def _opened(place: Delimited) -> _Opened:
    data = place.data
    if not (frame := ax25.parse_ax25(data)) and data.startswith(ax25.FLAG):
        frame = ax25.parse_ax25(data := data.lstrip(ax25.FLAG))
    if not frame:
        return _Opened(place, place.data)
    checked = ax25.without_fcs(data)
    header_bytes = len(data) - len(frame.information)
    return _Opened(place, frame.information, frame, checked and checked[header_bytes:])


def _is_only_packets(payload: bytes) -> bool:
    found, rest = split(payload)
    return bool(found) and not rest and all(map(is_unsegmented, found))


def _fitting(payload: bytes, prefix: int) -> list[bytes]:
    """Return the packets after this many bytes, if only a checksum or fill comes after them."""
    found, rest = split(payload, prefix)
    is_padded = is_fill(rest) or is_fill(rest[:-_LONGEST_SUFFIX])
    return found if len(rest) <= _LONGEST_SUFFIX or is_padded else []


def _prefixes(payloads: list[bytes]) -> set[int]:
    """Return where packets start in several of the payloads, with counts that rise."""
    counts = defaultdict(list)
    for payload in payloads:
        matches = MAY_START.finditer(payload, 1, _LONGEST_PREFIX + HEADER_BYTES)
        for at in (0, *(match.start() for match in matches)):
            if found := _fitting(payload, at):
                is_exact = at + sum(map(len, found)) == len(payload)
                if is_unsegmented(found[0]) or (is_exact and not at):
                    counts[at, found[0][:2]].append(count_of(found[0]))
                    break
    return {
        at
        for (at, _), seen in counts.items()
        if sum(map(counts_on, seen, seen[1:])) >= max(len(seen) // 2, 1 + (len(payloads) > 4))
    }
