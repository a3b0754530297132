"""Count what a file held and where it was damaged, in memory that does not grow with the file."""

from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any, BinaryIO

from flight.ccsds.packets import COUNT_MODULUS, IDLE_APID

from .packets import counts_on

_PLACES_LISTED = 100
_ROUTES_LISTED = 100
_NEAR_FRAMES = 16  # a copy this soon is the same frame, received or written twice
_FAR_FRAMES = 4096  # at least; one that is later may as well have been sent again


@dataclass
class Damage:
    offset: int  # in the file
    bytes: int
    reason: str
    line: int | None  # in a file of text


class Tally:
    """Packets also go to `out`. They are told by whatever stream has its own sequence counts."""

    def __init__(self, out: BinaryIO | None = None) -> None:
        self.frames = self.bad_frames = self.repeated_frames = self.other_frames = self.gaps = 0
        self.corrected_bytes = self.uncorrectable_blocks = self.sync_losses = 0
        self.packet_gaps = self.repeated_packets = self.damaged_places = self.damaged_bytes = 0
        self.packets_out_of_turn = 0  # whose count is not a little above the last of their APID
        self.frames_by_format: Counter[str] = Counter()
        self.frames_by_channel: Counter[int] = Counter()
        self.packets_by_channel: Counter[int] = Counter()
        self.spacecraft_ids: set[int] = set()
        self.sync_word = b""
        self.spacing = 0  # bytes between bare packets, with the sync word
        self.may_lack_crc = False  # whether some frames look like TM or AOS frames without one
        self.warnings: list[str] = []
        self._out = out
        self._by_apid: Counter[int] = Counter()
        self._by_route: Counter[str] = Counter()
        self._latest_packets: dict[int, tuple[int, int]] = {}  # count and hash, by stream and APID
        self._places: list[Damage] = []
        self._latest: Damage | None = None
        self._serial = self._far_repeats = 0
        self._recent: dict[int, int] = {}  # the serial number of a frame, by its hash
        self._older: dict[int, int] = {}

    @property
    def packets(self) -> int:
        return self._by_apid.total()

    def packet(self, packet: bytes, stream: int = 0) -> bool:
        """Count it and return True, unless it is idle."""
        identity = packet[0] << 8 | packet[1]
        if (apid := identity & IDLE_APID) == IDLE_APID:
            return False
        self._by_apid[apid] += 1
        # Telecommands that are echoed have counts of their own.
        key, count = stream << 16 | identity & 0x17FF, (packet[2] << 8 | packet[3]) % COUNT_MODULUS
        before, now = self._latest_packets.get(key), (count, hash(packet))
        if before and (count - before[0]) % COUNT_MODULUS != 1:
            self.packet_gaps += count != before[0]
            self.packets_out_of_turn += not counts_on(before[0], count)
            self.repeated_packets += now == before
        self._latest_packets[key] = now
        if self._out:
            self._out.write(packet)
        return True

    def is_repeat(self, frame: bytes, *, has_count: bool = True) -> bool:
        """Whether this frame has just been read. Without a count, a copy may be a new frame."""
        key = hash(frame)
        before = self._recent.get(key) or self._older.get(key)
        if before and has_count and self._serial - before < _NEAR_FRAMES:
            self.repeated_frames += 1
            return True
        self._far_repeats += bool(before)
        self.remember(frame)
        return False

    def remember(self, frame: bytes) -> None:
        self._recent[hash(frame)] = self._serial = self._serial + 1
        if len(self._recent) >= _FAR_FRAMES:
            self._recent, self._older = {}, self._recent

    def route(self, source: str, destination: str) -> None:
        route = f"{source}>{destination}"
        is_listed = route in self._by_route or len(self._by_route) < _ROUTES_LISTED
        self._by_route[route if is_listed else "others"] += 1

    def damage(self, start: int, stop: int, reason: str, line: int | None = None) -> None:
        """Note bytes that gave nothing. Neighbours with the same reason are one place."""
        self.damaged_bytes += stop - start
        latest = self._latest
        if latest and not line and (latest.offset + latest.bytes, latest.reason) == (start, reason):
            latest.bytes += stop - start
            return
        self._latest = Damage(start, stop - start, reason, line)
        self.damaged_places += 1
        if len(self._places) < _PLACES_LISTED:
            self._places.append(self._latest)

    def summary(self) -> dict[str, Any]:
        places = sorted(self._places, key=lambda place: place.offset)
        return {
            "frames": self.frames,
            "bad_frames": self.bad_frames,
            "repeated_frames": self.repeated_frames,
            "other_frames": self.other_frames,
            "gaps": self.gaps if self.frames_by_channel else self.packet_gaps,
            "frames_by_format": dict(sorted(self.frames_by_format.items())),
            "frames_by_call_signs": dict(self._by_route.most_common()),
            "spacecraft_ids": sorted(self.spacecraft_ids),
            "frames_by_virtual_channel": _by_number(self.frames_by_channel),
            "packets_by_virtual_channel": _by_number(+self.packets_by_channel),
            "corrected_bytes": self.corrected_bytes,
            "uncorrectable_blocks": self.uncorrectable_blocks,
            "sync_losses": self.sync_losses,
            "sync_word": self.sync_word.hex().upper() or None,
            "packets": self.packets,
            "packets_by_apid": _by_number(self._by_apid),
            "packet_gaps": self.packet_gaps,
            "repeated_packets": self.repeated_packets,
            "damaged_places": self.damaged_places,
            "damaged_bytes": self.damaged_bytes,
            "damage": [
                {key: value for key, value in asdict(place).items() if value is not None}
                for place in places
            ],
            "warnings": self.warnings + self._repeats(),
        }

    def _repeats(self) -> list[str]:
        kinds = (
            (self.repeated_frames, "repeated frame", "left out of the counts"),
            (self._far_repeats, "frame", "counted, though the same as an earlier one"),
            (self.repeated_packets, "repeated packet", "counted and kept"),
        )
        return [f"{some(count, thing)}: {fate}" for count, thing, fate in kinds if count]


def some(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def _by_number(counts: Counter[int]) -> dict[str, int]:
    """Return counts in order, under the text keys that JSON needs."""
    return {str(number): count for number, count in sorted(counts.items())}
