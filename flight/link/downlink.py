"""Fill the second's frames while the transmitter is on: live packets first, then stored ones."""

from ..ccsds.coding import Encoder
from ..ccsds.frames import IDLE_CHANNEL, LIVE_CHANNEL, PLAYBACK_CHANNEL, VirtualChannel
from ..declarations.command import BYTES, Argument, Command, RefusedError
from ..declarations.parameter import Parameter
from ..executive.app import CoreApp
from ..executive.commands import Commands
from ..executive.schedules import time_argument
from ..interface import TRANSMITTER_ON
from ..storage.recorder import Missed, Span
from .packets import LINK, LINK_PERIOD_S
from .radio import Radio
from .uplink import Uplink

LONGEST_BITMAP_BYTES = 64

_MARKER_BYTES = 4  # air time kept for the sync marker of a radio that adds its own
_MOST_LIVE_BYTES = 4096  # live packets are copies of stored ones, so a slow link may skip some


def _fixed(number: int, limits: "tuple[int, int]", help: str) -> "Parameter[int]":
    """Declare one that no command may change, since a wrong value could cost the link."""
    return Parameter(number, 0, "", limits, help, fixed=True)


class Downlink(CoreApp):
    """Frames and codes the packets, and plays stored ones back."""

    number, name = 13, "downlink"
    restarts = True
    uses = (Commands, Radio, Uplink)
    commands: Commands
    radio: Radio
    uplink: Uplink

    downlink_bit_s = Parameter(
        37, 20000, "bit/s", (2400, 200000), "Downlink information rate", fixed=True
    )
    sync_marker = _fixed(43, (0, 1), "The flight software adds the sync marker")
    randomiser = _fixed(44, (0, 1), "It randomises TM frames")
    reed_solomon_depth = _fixed(45, (0, 5), "Its Reed-Solomon interleave; 0 for none")
    convolutional = _fixed(46, (0, 1), "It applies the convolutional code")
    PACKET = LINK

    def __init__(self) -> None:
        self._encoder = encoder = Encoder(
            bool(self.sync_marker),
            bool(self.randomiser),
            self.reed_solomon_depth,
            bool(self.convolutional),
        )
        air_bytes = encoder.coded_bytes // (2 if self.convolutional else 1)
        air_bytes += 0 if self.sync_marker else _MARKER_BYTES
        self.frames_a_cycle = max(self.downlink_bit_s // (8 * air_bytes), 1)
        self._live, self._playback, self._idle = (
            VirtualChannel(self.uplink.spacecraft_id, channel, encoder.frame_bytes)
            for channel in (LIVE_CHANNEL, PLAYBACK_CHANNEL, IDLE_CHANNEL)
        )
        self._master_count = 0

    def step(self) -> None:
        core = self.core
        if core.outputs.switches & TRANSMITTER_ON:
            try:
                self._write_link_packet()
            except Exception:
                core.failures.note("telemetry")
            core.outputs.downlink = self._transmit()
        if self.uplink.answered:
            core.recorder.note_contact()

    @Command(
        70,
        "Send the stored packets of a span of time again",
        time_argument("First second", "from_gps_s"),
        time_argument("Last second", "to_gps_s"),
    )
    def playback_span(self, from_gps_s: int, to_gps_s: int) -> None:
        if from_gps_s > to_gps_s:
            raise RefusedError("out_of_range")
        recorder = self.core.recorder
        recorder.request(*[Span(s, from_gps_s, to_gps_s) for s in (recorder.kept, recorder.ring)])

    @Command(
        71,
        "Send stored packets again, by serial number",
        Argument("first_serial", "I", "", "That of the bitmap's first bit"),
        Argument(
            "bitmap", BYTES, "", "A bit a packet, lowest bit first", (1, LONGEST_BITMAP_BYTES)
        ),
    )
    def playback_missed(self, first_serial: int, bitmap: bytes) -> None:
        self.core.recorder.request(Missed(first_serial, bitmap))

    @Command(73, "Drop the playback requests that wait")
    def playback_stop(self) -> None:
        self.core.recorder.requests.clear()

    def _write_link_packet(self) -> None:
        if self.radio.on and not (self.status.every(LINK_PERIOD_S) or self.uplink.has_news):
            return
        self.uplink.send_report()
        recorder = self.core.recorder
        values = dict(
            self.uplink.counters(),
            pass_source=self.radio.source,
            oldest_serial=recorder.ring.oldest_serial(),
            # Below this, every packet has been wholly played back.
            unsent_serial=self.saved.unsent_serial - self._playback.unsent_packets(),
            next_serial=recorder.ring.next_serial,
            kept=recorder.kept.count(),
            requests=len(recorder.requests),
            queued=len(self.commands.queue.entries()),
        )
        self.core.write(LINK, values, stored=False)

    def _transmit(self) -> bytes:
        """Return this cycle's frames, coded; each carries the uplink's control word.

        Stored packets are not spent on a transmitter that seems mute.
        """
        for packet in self.core.packets.live:
            if self._live.unsent_bytes < _MOST_LIVE_BYTES:
                self._live.add(packet)
        self.core.recorder.begin_playback()
        clcw, plays_back = self.uplink.farm.clcw(), self.radio.on and not self.fault("transmitter")
        coded: list[bytes] = []
        for _ in range(self.frames_a_cycle):
            channel = self._next_channel(plays_back)
            if channel is not None:
                frame = channel.frame(self._master_count, clcw)
            elif coded:
                break
            else:
                frame = self._idle.idle_frame(self._master_count, clcw)
            coded.append(self._encoder.encode(frame))
            self._master_count = (self._master_count + 1) & 0xFF
        return b"".join(coded)

    def _next_channel(self, plays_back: bool) -> "VirtualChannel | None":
        if self._live.unsent_bytes:
            return self._live
        if not plays_back:
            return None
        playback = self._playback
        while playback.unsent_bytes < playback.data_bytes:
            packet = self.core.recorder.next_packet()
            if packet is None:
                break
            playback.add(packet)
        return playback if playback.unsent_bytes else None
