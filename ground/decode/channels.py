"""Sort good TM and AOS frames into their virtual channels, and tell a tally what each holds."""

from dataclasses import dataclass, field

from flight.ccsds.frames import CLCW_BYTES, CRC_BYTES, NO_PACKET_STARTS, ONLY_IDLE_DATA

from ..link.crc import crc16
from ..link.frames import parse_frame
from . import aos
from .extractor import Extractor
from .headers import AOS, AOS_IDLE_CHANNEL
from .tally import Tally, some

_STUDIED_FRAMES = 64  # for the layout of an AOS channel
_LONGEST_PAUSE = 1024  # frames of a channel, before one that showed no packets is studied again


@dataclass
class _Channel:
    key: int
    is_aos: bool
    spacecraft: int
    number: int
    extractor: Extractor = field(default_factory=Extractor)
    frames: int = 0
    packets: int = 0
    count: int | None = None  # of its latest frame
    latest: bytes = b""
    counts: bool = False  # some missions leave a count standing
    has_data: bool = False
    is_busy: bool = False  # it has had data since its last gap
    has_packets: bool = False  # if only idle ones
    first_disagreement: int | None = None  # its offset in the file
    layout: aos.Layout | None = None
    studied: list[bytes] = field(default_factory=list)
    study_from: float = 0  # in `frames`


def _is_resent(frame: bytes, before: bytes) -> bool:
    """A TM frame that is sent again has a new master count, control field and CRC."""
    return frame[3 : -CLCW_BYTES - CRC_BYTES] == before[3 : -CLCW_BYTES - CRC_BYTES]


class Channels:
    def __init__(self, tally: Tally, crc: bool) -> None:
        self._tally, self._trailer = tally, CRC_BYTES * crc
        self._channels: dict[int, _Channel] = {}
        self._good_crcs = 0  # among the first frames, if they are said to have none
        self._usual_layout = aos.Layout()
        # Frames wait here, in order, while the layout of one of them is not known.
        self._waiting: list[tuple[_Channel, bytes, bool, int]] = []

    def take(self, frame: bytes, offset: int) -> bool:
        """Return False if the frame is a repeat."""
        is_aos = frame[0] >> 6 == AOS
        key = len(frame) << 16 | frame[0] << 8 | frame[1] & (0xFF if is_aos else 0xFE)
        channel = self._channels.get(key) or self._new(key, is_aos)
        if is_aos:
            count, modulus = aos.frame_count(frame), aos.COUNT_MODULUS
            is_idle = channel.number == AOS_IDLE_CHANNEL
        else:
            count, modulus = frame[3], 256
            is_idle = (frame[4] << 8 | frame[5]) & NO_PACKET_STARTS == ONLY_IDLE_DATA
        # Idle frames are alike whenever their counts are.
        if is_idle and (count != channel.count or not channel.counts):
            self._tally.remember(frame)
        elif self._tally.is_repeat(frame):
            return False
        elif count == channel.count and _is_resent(frame, channel.latest):
            self._tally.repeated_frames += 1
            return False
        channel.latest = frame
        if not self._trailer and channel.frames < _STUDIED_FRAMES:
            self._good_crcs += not crc16(frame)

        step = 1 if channel.count is None else (count - channel.count) % modulus
        channel.counts |= step != 0 and channel.count is not None
        is_gap = step != 1 and channel.counts
        channel.count, channel.frames = count, channel.frames + 1
        if is_idle and not channel.is_busy:
            return True  # nothing is lost on a channel of filler, and some missions do not count it
        channel.has_data, channel.is_busy = True, not (is_idle and is_gap)
        self._tally.gaps += is_gap

        body = frame[: len(frame) - self._trailer]
        if is_aos and channel.frames > channel.study_from:
            channel.studied.append(body)
        elif not self._waiting:
            self._extract(channel, body, is_gap, offset)
            return True
        self._waiting.append((channel, body, is_gap, offset))
        if len(self._waiting) >= _STUDIED_FRAMES:
            self._release()
        return True

    def finish(self) -> None:
        self._release()
        tally = self._tally
        if self._good_crcs > 1:
            warning = "the frames do end in a CRC, which was read as data; leave out --no-crc"
            tally.warnings.append(warning)
        for channel in self._channels.values():
            self._give(channel, channel.extractor.finish())
            tally.spacecraft_ids.add(channel.spacecraft)
            tally.frames_by_format["AOS" if channel.is_aos else "TM"] += channel.frames
            tally.frames_by_channel[channel.number] += channel.frames
            tally.packets_by_channel[channel.number] += channel.packets
            name = f"virtual channel {channel.number} of spacecraft {channel.spacecraft}"
            if channel.has_data and not channel.has_packets:
                tally.warnings.append(f"{name}: its data hold no whole space packet")
            elif times := channel.extractor.disagreements:
                tally.warnings.append(
                    f"{name}: packets were lost in {some(times, 'place')} where their headers and "
                    f"the frame's pointer disagree, first in the frame at byte "
                    f"{channel.first_disagreement}"
                )

    def _new(self, key: int, is_aos: bool) -> _Channel:
        ids = (key >> 6 & 0xFF, key & 0x3F) if is_aos else (key >> 4 & 0x3FF, key >> 1 & 7)
        self._channels[key] = _Channel(key, is_aos, *ids)
        return self._channels[key]

    def _release(self) -> None:
        for channel in {id(entry[0]): entry[0] for entry in self._waiting}.values():
            if channel.studied:
                self._study(channel)
        for entry in self._waiting:
            self._extract(*entry)
        self._waiting = []

    def _study(self, channel: _Channel) -> None:
        layout, is_sure = aos.best_layout(channel.studied) or (channel.layout, False)
        channel.layout = layout
        if layout and is_sure:
            self._usual_layout, channel.study_from, channel.studied = layout, float("inf"), []
        elif len(channel.studied) >= _STUDIED_FRAMES:
            channel.study_from = channel.frames + min(channel.frames // 4, _LONGEST_PAUSE)
            channel.studied = []

    def _extract(self, channel: _Channel, frame: bytes, is_gap: bool, offset: int) -> None:
        extractor = channel.extractor
        if is_gap:
            extractor.lose()
        if channel.is_aos:
            data, pointer = (channel.layout or self._usual_layout).packet_zone(frame)
        elif not (parts := parse_frame(frame, crc=False)):
            data, pointer = b"", 0  # its pointer leads out of it
        elif parts.pointer is None:
            return
        else:
            data, pointer = parts.data, parts.pointer
        if pointer == ONLY_IDLE_DATA:
            return
        self._give(channel, extractor.feed(data, pointer))
        if extractor.disagreements and channel.first_disagreement is None:
            channel.first_disagreement = offset

    def _give(self, channel: _Channel, packets: list[bytes]) -> None:
        for packet in packets:
            channel.has_packets = True
            channel.packets += self._tally.packet(packet, channel.key)
