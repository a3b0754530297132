"""From received bytes to command packets.

Each frame is authenticated before FARM-1 sees it, control frames too. The standard has it the
other way round, which lets a forged frame use up a sequence number or lock the channel.
"""

from .ccsds import packets, tc_frames
from .ccsds.cltu import CltuReader
from .ccsds.farm import Farm
from .ccsds.randomiser import randomise_tc
from .ccsds.security import Authenticator, ForgedError, ReplayedError
from .saved import SavedRecord

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .critical import CriticalState
    from .dictionary.parameters import Parameters
    from .health.parts import PartFailures
    from .interface import Memory

MOST_BYTES_A_CYCLE = 2500  # twice what 10 kbit/s can bring
MOST_WAITING_PACKETS = 16
MOST_PACKETS_A_CYCLE = 8

# A station hails with the shortest idle packet; or with this one, while it hears the satellite.
HEARING_HAIL = packets.idle_packet(8)

_COUNTER_BYTES = 4  # a later version may save more after them


class CounterRecord(SavedRecord):
    """The record of the uplink's counter. A memory that fails must not lock the ground out.

    The price is that, after the next reboot, frames that came meanwhile could be replayed.
    """

    def __init__(self, memory: "Memory", parts: "PartFailures") -> None:
        super().__init__(memory)
        self._parts = parts

    def load(self) -> bytes:
        try:
            saved = super().load()
        except OSError:
            return b""
        return saved[:_COUNTER_BYTES] if len(saved) >= _COUNTER_BYTES else b""

    def save(self, data: bytes) -> None:
        try:
            super().save(data)
        except OSError:
            self._parts.note("memory")


class Uplink:
    def __init__(
        self, parameters: "Parameters", authenticator: Authenticator, state: "CriticalState"
    ) -> None:
        self._parameters = parameters
        self._state = state
        self._reader = CltuReader()
        self._waiting: list[tuple[str, bytes]] = []
        self.authenticator = authenticator
        self.farm = Farm(locked=state.boots > 1)
        self.heard = False  # a genuine frame came in this cycle
        self.answered = False  # and only a station that hears us would have sent it

    def reset_counters(self) -> None:
        state = self._state
        state.frames_accepted = state.frames_discarded = state.frames_malformed = 0
        state.frames_forged = state.frames_replayed = 0
        state.unsaved = True
        self._reader.corrected_bits = self._reader.stray_bytes = 0

    def line_counters(self) -> "tuple[int, int]":
        """Return the bits corrected, and the bytes that belonged to no unit."""
        return self._reader.corrected_bits, self._reader.stray_bytes

    def receive(self, received: bytes) -> "list[tuple[str, bytes]]":
        """Take in this cycle's bytes, and return the packets to act on now, with their source."""
        self.heard = self.answered = False
        if received:
            self._reader.stray_bytes += max(len(received) - MOST_BYTES_A_CYCLE, 0)
            for unit in self._reader.feed(received[:MOST_BYTES_A_CYCLE]):
                self._take(randomise_tc(unit) if self._parameters.uplink_randomiser else unit)
        elif self._reader.abandon():
            self._state.frames_malformed += 1
        if not self._waiting:
            return []
        due = self._waiting[:MOST_PACKETS_A_CYCLE]
        del self._waiting[:MOST_PACKETS_A_CYCLE]
        if len(self._waiting) < MOST_PACKETS_A_CYCLE:
            self.farm.room_is_free()
        return due

    def _take(self, unit: bytes) -> None:
        frame = tc_frames.read_frame(unit, self._parameters.spacecraft_id)
        if frame is None:
            self._state.frames_malformed += 1
            return
        try:
            data = self.authenticator.open(frame) if self._parameters.authenticate else frame.data
        except ForgedError:
            self._state.frames_forged += 1
            return
        except ReplayedError:
            self._state.frames_replayed += 1
            return
        self.heard = True
        self.answered = self.answered or frame.kind == tc_frames.SEQUENCED or data == HEARING_HAIL
        has_room = len(self._waiting) < MOST_WAITING_PACKETS
        if frame.kind == tc_frames.CONTROL:
            accepted = self.farm.control(data)
        elif frame.kind == tc_frames.SEQUENCED:
            accepted = self.farm.accept_sequenced(frame.number, has_room)
        else:
            self.farm.accept_expedited()
            accepted = has_room
        if not accepted:
            self._state.frames_discarded += 1
            return
        self._state.frames_accepted += 1
        if frame.kind != tc_frames.CONTROL:
            self._split("uplink" if frame.kind == tc_frames.SEQUENCED else "expedited", data)

    def _split(self, source: str, data: bytes) -> None:
        while len(data) > packets.HEADER_BYTES and packets.packet_length(data) <= len(data):
            length = packets.packet_length(data)
            if (data[0] << 8 | data[1]) & packets.IDLE_APID != packets.IDLE_APID:
                self._waiting.append((source, data[:length]))
            data = data[length:]
        if data:
            self._state.frames_malformed += 1
