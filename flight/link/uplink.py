"""From received bytes to command packets.

Each frame is authenticated before FARM-1 sees it, control frames too. The standard has it the
other way round, which lets a forged frame use up a sequence number or lock the channel.
"""

from ..ccsds import packets, tc_frames
from ..ccsds.cltu import CltuReader
from ..ccsds.farm import Farm
from ..ccsds.security import Authenticator, ForgedError, ReplayedError
from ..declarations.command import Command
from ..declarations.parameter import Parameter
from ..declarations.saved import PERIODIC, Saved
from ..executive.app import CoreApp
from ..storage.records import SavedRecord

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..fdir.failures import Failures
    from ..interface import Memory

MOST_BYTES_A_CYCLE = 2500  # twice what 10 kbit/s can bring
MOST_WAITING_PACKETS = 16
MOST_PACKETS_A_CYCLE = 8

# A station's keep-alive is the shortest idle packet; or this one, while it hears the satellite.
HEARING_KEEP_ALIVE = packets.idle_packet(8)

_COUNTER_BYTES = 4  # a later version may save more after them


class CounterRecord(SavedRecord):
    """The record of the uplink's counter. A memory that fails must not lock the ground out.

    The price is that, after the next reboot, frames that came meanwhile could be replayed.
    """

    def __init__(self, memory: "Memory", failures: "Failures") -> None:
        super().__init__(memory)
        self._failures = failures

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
            self._failures.note("memory")


class Uplink(CoreApp):
    """Authenticates the frames that the receiver brings, and takes the commands out."""

    number, name = 14, "uplink"

    spacecraft_id = Parameter(1, 0, "", (0, 1023), "Spacecraft number in each frame", fixed=True)
    authenticate = Parameter(
        41, 1, "", (0, 1), "Refuse commands that lack the key's tag", fixed=True
    )
    uplink_randomiser = Parameter(42, 0, "", (0, 1), "The ground randomises TC frames", fixed=True)

    frames_accepted = Saved(23, 0, PERIODIC)
    frames_discarded = Saved(24, 0, PERIODIC)
    frames_malformed = Saved(25, 0, PERIODIC)
    frames_forged = Saved(26, 0, PERIODIC)
    frames_replayed = Saved(27, 0, PERIODIC)

    def __init__(self) -> None:
        core = self.core
        self._reader = CltuReader()
        self._waiting: list[tuple[str, bytes]] = []
        counter = CounterRecord(core.storage.counter_region(), core.failures)
        self.authenticator = Authenticator(core.key, counter)
        self.farm = Farm(locked=self.saved.boots > 1)
        self.answered = False  # a frame came that only a station that hears us would have sent
        core.scrubbed += [self.authenticator, self.farm]
        self._derandomised(b"")  # its table is built at boot, and not in the first pass

    def step(self) -> None:
        """Take in this cycle's bytes, and hand on the packets to act on now."""
        core = self.core
        core.heard = self.answered = False
        if received := core.inputs.uplink:
            self._reader.stray_bytes += max(len(received) - MOST_BYTES_A_CYCLE, 0)
            for unit in self._reader.feed(received[:MOST_BYTES_A_CYCLE]):
                self._take(self._derandomised(unit))
        elif self._reader.abandon():
            self.frames_malformed += 1
        if self._waiting:
            core.uplinked = self._waiting[:MOST_PACKETS_A_CYCLE]
            del self._waiting[:MOST_PACKETS_A_CYCLE]
            if len(self._waiting) < MOST_PACKETS_A_CYCLE:
                self.farm.room_is_free()

    @Command(2, "Zero the uplink's counters")
    def reset_counters(self) -> None:
        self.frames_accepted = self.frames_discarded = self.frames_malformed = 0
        self.frames_forged = self.frames_replayed = 0
        self.saved.unsaved = True
        self._reader.corrected_bits = self._reader.stray_bytes = 0

    def counters(self) -> "dict[str, int]":
        """Return its fields of the link packet."""
        return {
            "auth_counter": self.authenticator.counter,
            "frames_accepted": self.frames_accepted & 0xFFFF,
            "frames_discarded": self.frames_discarded & 0xFFFF,
            "frames_malformed": self.frames_malformed & 0xFFFF,
            "frames_forged": self.frames_forged & 0xFFFF,
            "frames_replayed": self.frames_replayed & 0xFFFF,
            "bits_corrected": self._reader.corrected_bits & 0xFFFF,
            "stray_bytes": self._reader.stray_bytes & 0xFFFF,
        }

    def _derandomised(self, unit: bytes) -> bytes:
        if not self.uplink_randomiser:
            return unit
        from ..ccsds.randomiser import randomise_tc

        return randomise_tc(unit)

    def _take(self, unit: bytes) -> None:
        frame = tc_frames.read_frame(unit, self.spacecraft_id)
        if frame is None:
            self.frames_malformed += 1
            return
        try:
            data = self.authenticator.open(frame) if self.authenticate else frame.data
        except ForgedError:
            self.frames_forged += 1
            return
        except ReplayedError:
            self.frames_replayed += 1
            return
        self.core.heard = True
        self.answered = (
            self.answered or frame.kind == tc_frames.SEQUENCED or data == HEARING_KEEP_ALIVE
        )
        has_room = len(self._waiting) < MOST_WAITING_PACKETS
        if frame.kind == tc_frames.CONTROL:
            accepted = self.farm.control(data)
        elif frame.kind == tc_frames.SEQUENCED:
            accepted = self.farm.accept_sequenced(frame.number, has_room)
        else:
            self.farm.accept_expedited()
            accepted = has_room
        if not accepted:
            self.frames_discarded += 1
            return
        self.frames_accepted += 1
        if frame.kind != tc_frames.CONTROL:
            self._split("uplink" if frame.kind == tc_frames.SEQUENCED else "expedited", data)

    def _split(self, source: str, data: bytes) -> None:
        while len(data) > packets.HEADER_BYTES and packets.packet_length(data) <= len(data):
            length = packets.packet_length(data)
            if (data[0] << 8 | data[1]) & packets.IDLE_APID != packets.IDLE_APID:
                self._waiting.append((source, data[:length]))
            data = data[length:]
        if data:
            self.frames_malformed += 1
