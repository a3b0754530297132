"""From received bytes to command packets.

Each frame is authenticated before FARM-1 sees it. The standard has it the other way round, which
lets a forged frame use up a sequence number or lock the channel. The standard also leaves control
frames unauthenticated, which is an option here.
"""

from binascii import crc32

from ..ccsds import packets, tc_frames
from ..ccsds.cltu import CltuReader
from ..ccsds.farm import SET_NUMBER, Farm
from ..ccsds.security import KEYS, LAST_GENERATION, Authenticator, ForgedError, ReplayedError
from ..declarations.command import Argument, Command, RefusedError
from ..declarations.event import WARNING, Event
from ..declarations.parameter import Parameter
from ..declarations.saved import PERIODIC, Saved
from ..executive.app import CoreApp
from .packets import AUTHENTICATION

MOST_BYTES_A_CYCLE = 2500  # twice what 10 kbit/s can bring
MOST_WAITING_PACKETS = 16
MOST_PACKETS_A_CYCLE = 8

# A station's keep-alive is the shortest idle packet; or this one, while it hears the satellite.
HEARING_KEEP_ALIVE = packets.idle_packet(8)


class Uplink(CoreApp):
    """Authenticates the frames that the receiver brings, and takes the commands out."""

    number, name = 14, "uplink"

    spacecraft_id = Parameter(1, 0, "", (0, 1023), "Spacecraft number in each frame", fixed=True)
    authenticate = Parameter(
        41, 1, "", (0, 1), "Refuse commands that lack the key's tag", fixed=True
    )
    uplink_randomiser = Parameter(42, 0, "", (0, 1), "The ground randomises TC frames", fixed=True)
    authenticate_control = Parameter(
        62, 1, "", (0, 1), "Refuse COP-1 control frames that lack it too", fixed=True
    )
    PACKET = AUTHENTICATION
    KEY_CHANGED = Event(29, "key_changed", WARNING, "This key has been replaced", labels=KEYS)

    frames_accepted = Saved(23, 0, PERIODIC)
    frames_discarded = Saved(24, 0, PERIODIC)
    frames_malformed = Saved(25, 0, PERIODIC)
    frames_forged = Saved(26, 0, PERIODIC)
    frames_replayed = Saved(27, 0, PERIODIC)

    def __init__(self) -> None:
        core = self.core
        self._reader = CltuReader()
        self._waiting: list[tuple[str, bytes]] = []
        self.authenticator = Authenticator(core.keys, core.storage.counter_record())
        self._load()
        self.has_news = False  # for the ground, which must not wait for the next report
        self.farm = Farm(locked=self.saved.boots > 1)
        self.answered = False  # a frame came that only a station that hears us would have sent
        core.scrubbed += [self.authenticator, self.farm]
        self._derandomised(b"")  # its table is built at boot, and not in the first pass

    def step(self) -> None:
        """Take in this cycle's bytes, and hand on the packets to act on now."""
        core = self.core
        core.heard = self.answered = self.has_news = False
        if received := core.inputs.uplink:
            self._make_ready()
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

    @Command(
        59,
        "Replace a key; `ideasat key` gives the new one, and these arguments",
        Argument("key", "B", "", "Which", labels=KEYS),
        Argument("generation", "B", "", "Higher than its present one", (1, LAST_GENERATION)),
        Argument("check", "I", "", "Shows that the ground has the new key"),
        hazardous=True,
    )
    def change_key(self, name: str, generation: int, check: int) -> None:
        authenticator, key = self.authenticator, KEYS.index(name)
        if not authenticator.is_loaded:
            raise RefusedError("internal_error")
        if generation <= authenticator.generation(key):
            raise RefusedError("already_done")
        if not authenticator.change(key, generation, check):
            raise RefusedError("implausible")
        self.report(self.KEY_CHANGED, name)
        self.has_news = True

    def send_report(self) -> None:
        if self.authenticate:
            self._make_ready()
            pairs = zip(*[self.authenticator.report(key) for key in range(len(KEYS))])
            names = [field.name for field in AUTHENTICATION.fields]
            self.core.write(AUTHENTICATION, dict(zip(names, pairs)), stored=False)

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

    def _load(self) -> bool:
        try:
            self.authenticator.load()
        except OSError:
            return False
        return True

    def _make_ready(self) -> None:
        """Try again for a record that could not be read, and do without it meanwhile."""
        if not (self.authenticator.is_loaded or self._load()):
            inputs, gps_s = self.core.inputs, self.status.gps_s - self.core.cycles
            noise = (gps_s, inputs.tick, inputs.magnetometer, inputs.gyro, inputs.sun, inputs.power)
            self.authenticator.do_without_record(crc32(repr(noise).encode()), gps_s)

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
        is_plain = frame.kind == tc_frames.CONTROL and len(frame.data) <= len(SET_NUMBER) + 1
        if is_plain and self.authenticate and not self.authenticate_control:
            self._count(self.farm.control(frame.data))  # anyone may have sent it: it starts no pass
            return
        try:
            data = self.authenticator.open(frame) if self.authenticate else frame.data
        except ForgedError:
            self.frames_forged += 1
            return
        except ReplayedError:
            self.frames_replayed += 1
            return
        if self.authenticator.save_failed:
            self.core.failures.note("memory")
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
        self._count(accepted)
        if accepted and frame.kind != tc_frames.CONTROL:
            self._split("uplink" if frame.kind == tc_frames.SEQUENCED else "expedited", data)

    def _count(self, is_accepted: bool) -> None:
        if is_accepted:
            self.frames_accepted += 1
        else:
            self.frames_discarded += 1

    def _split(self, source: str, data: bytes) -> None:
        while len(data) > packets.HEADER_BYTES and packets.packet_length(data) <= len(data):
            length = packets.packet_length(data)
            if (data[0] << 8 | data[1]) & packets.IDLE_APID != packets.IDLE_APID:
                self._waiting.append((source, data[:length]))
            data = data[length:]
        if data:
            self.frames_malformed += 1
