"""The ground station's software: it knows only what comes down the link.

It decodes its own satellite's frames, sends commands through COP-1, follows each one's reports,
keeps the authentication counter in step, and asks again for the packets that it missed.
"""

import itertools
import struct
from collections import Counter, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from flight.ccsds import tc_frames
from flight.ccsds.frames import PLAYBACK_CHANNEL
from flight.ccsds.packets import (
    COUNT_MODULUS,
    DATA_START,
    HEADER_BYTES,
    idle_packet,
    time_and_serial,
)
from flight.link.packets import LINK_PERIOD_S
from flight.link.uplink import HEARING_KEEP_ALIVE
from flight.storage.recorder import FIRST_KEPT_SERIAL, NOT_STORED
from sim.devices.radio import Signal
from sim.errors import BadInputError
from sim.scenario.link import Link

from .commands import command_of, command_packet, encode_command, longest_command_bytes
from .dictionary import UNKNOWN, Dictionary, Entry, by_name, default_dictionary
from .fop import TIMEOUT_S, Fop, Outgoing
from .frames import FrameReader, apid_of, parse_frame
from .keys import Keyring
from .missing import Missing
from .receiver import Receiver
from .uplink import Transmitter

KEEP_ALIVE_PERIOD_S = 8  # well inside the time for which the satellite answers a frame
HEARD_FOR_S = 10  # commands wait unless a frame came down this recently
NEW_CONTACT_AFTER_S = 600
REQUESTS_A_ROUND = 6
LONG_QUEUE = 50  # commands
MOST_ON_BOARD = 1 << 17  # packets; more than any store holds

_LONG_AGO_S = -(2**40)  # a real clock may be before the scenario's epoch
_LEAST_ROOM_BYTES = 160  # left in a second for one more CLTU; more if a command needs it
_KEPT_FIELD = 5  # of the link packet: the count of kept packets, whose name varies
# A command only moves forward through these, however its news is ordered or repeated.
STATUSES = ("queued", "sent", "uncertain", "delivered", "accepted", "done", "failed", "cancelled")


@dataclass
class CommandRecord:
    """COP-1 can only say that a frame was delivered. Accepted and done are the flight's words."""

    number: int  # from 0, in the order given
    source: str  # "uplink" through COP-1, or "expedited"
    count: int  # from 0 for each source; its packet bears this, wrapped
    name: str
    data: bytes
    status: str = "queued"
    reason: str = ""
    sent_s: int | None = None
    first_serial: int = 0  # a stored report older than this is of some earlier command
    queued_s: int | None = None


class HeardFrame(bytes):
    """A frame that knows the second in which it came."""

    t_s: int


class Station:
    """Call `exchange` for each second that the satellite is in view, and `take` at leisure.

    `epoch_gps_s` is the true time at second 0. Commands that are sent blind bear that time.
    """

    def __init__(
        self,
        link: Link,
        key: bytes | None,
        dictionary: Dictionary | None = None,
        spare_key: bytes | None = None,
        epoch_gps_s: int = 0,
    ) -> None:
        self._link, self._epoch_gps_s = link, epoch_gps_s
        self.dictionary = dictionary = dictionary or default_dictionary()
        packets = by_name(dictionary["packets"])
        self._report_packet, self._link_packet = packets["command_report"], packets["link"]
        self._keys_packet = packets.get("authentication")
        self.receiver = Receiver(
            link.frame_bytes,
            link.sync_marker,
            link.randomiser,
            link.reed_solomon_depth,
            link.convolutional,
        )
        self.reader = FrameReader(link.frame_bytes)
        self.transmitter = Transmitter(
            dictionary["spacecraft_id"], None, link.uplink_randomiser, link.authenticate_control
        )
        self.keyring = Keyring(
            self.transmitter, *((key, spare_key) if link.authenticate else (None, None))
        )
        longest_bytes = self.transmitter.cltu_bytes(
            HEADER_BYTES + longest_command_bytes(dictionary)
        )
        self._room_bytes = max(longest_bytes, _LEAST_ROOM_BYTES)
        self.fop = Fop()
        self._missing = Missing(), Missing(FIRST_KEPT_SERIAL)
        self._open: dict[tuple[str, int], CommandRecord] = {}  # until done or failed
        self._asking: list[CommandRecord] = []
        self._frames: list[HeardFrame] = []
        self._packets: list[bytes] = []
        self._changed: dict[int, CommandRecord] = {}
        self._t_s = 0
        self._heard_s = self._played_s = self._radiated_s = _LONG_AGO_S
        self._counter_s = self._unverified_s = _LONG_AGO_S  # when each kind of report last came
        self._repeats: Counter[bytes] = Counter()  # of each blind command, since the last report
        self.is_key_wrong = False  # by the satellite's latest reports
        self.foreign_frames: Counter[int] = Counter()  # by spacecraft ID
        self._counts = {"uplink": 0, "expedited": 0}
        self._expedited: deque[CommandRecord] = deque()
        self._next_serial: int | None = None  # on board, by the latest link packet
        self._listen_s = 0  # for which it must still hear the satellite before it sends commands
        self.commands_sent = 0
        self.passes = 0  # contacts in which stored packets came down

    def send(
        self, name: str, arguments: Mapping[str, Any] | None = None, expedited: bool = False
    ) -> CommandRecord:
        """Queue a command for the next contact. Its record is kept up to date.

        An `expedited` one goes once, ahead of the rest, even to a satellite that is silent.
        """
        return self.send_encoded(
            encode_command(name, arguments, dictionary=self.dictionary), expedited
        )

    def check_length(self, data: bytes) -> None:
        """Refuse a command that could not go up in one second, and so would block the queue."""
        bits = 8 * self.transmitter.cltu_bytes(HEADER_BYTES + len(data))
        if bits > self._link.uplink_bit_s:
            raise BadInputError(
                f"a command of {len(data)} bytes takes {bits} bits, over a second of the uplink; "
                "shorten it, or raise link.uplink_bit_s"
            )

    def send_encoded(
        self, data: bytes, expedited: bool = False, queued_s: int | None = None
    ) -> CommandRecord:
        source = "expedited" if expedited else "uplink"
        self.check_length(data)
        command = command_of(data, self.dictionary)
        name = command["name"] if command else UNKNOWN
        record = CommandRecord(self.next_number, source, self._counts[source], name, data)
        record.queued_s = self._t_s if queued_s is None else queued_s
        self._changed[record.number] = record
        self._adopt(record)
        return record

    @property
    def next_number(self) -> int:
        return sum(self._counts.values())

    def queued(self) -> list[CommandRecord]:
        return [record for record in self._open.values() if record.status == "queued"]

    def complete_serial(self) -> int:
        """Return the number before which every packet has come down, or is no longer on board."""
        return self._missing[0].complete_serial()

    def waiting(self) -> int:
        return len(self._expedited) + len(self.fop.waiting)

    def cancel(self, number: int, reason: str = "") -> bool:
        """Withdraw a command, and return True, if it has never been sent."""
        found = [r for r in self.queued() if r.number == number]
        for record in found:
            if record.source == "expedited":
                self._expedited.remove(record)
            else:
                self.fop.withdraw(command_packet(record.count, record.data))
            del self._open[record.source, record.count % COUNT_MODULUS]
            record.status, record.reason, self._changed[number] = "cancelled", reason, record
        return bool(found)

    def resume(self, records: Iterable[CommandRecord], serials: Iterable[int]) -> None:
        """Go on from an earlier station's log, and the packets that it had.

        What it had sent with no word back is uncertain, and is not sent again.
        """
        for record in records:
            if record.status == "sent" and record.source == "uplink":
                self._advance(record, "uncertain")
            if record.sent_s is not None:
                # Until the CLCW shows the last frame's fate, a new one could be given its number.
                self._listen_s = TIMEOUT_S
            self._adopt(record)
            if record.status == "queued" and record.name == "playback_missed":
                self._asking.append(record)
        for serial in serials:
            self._missing[serial >= FIRST_KEPT_SERIAL].received(serial)

    def _adopt(self, record: CommandRecord) -> None:
        self._counts[record.source] = record.count + 1
        if STATUSES.index(record.status) < STATUSES.index("done"):
            self._open[record.source, record.count % COUNT_MODULUS] = record
        if record.status == "queued" and record.source == "expedited":
            self._expedited.append(record)
        elif record.status == "queued":
            packet = command_packet(record.count, record.data)
            self.fop.submit(Outgoing(packet, lambda status: self._advance(record, status)))

    def exchange(self, t_s: int, signal: Signal, may_radiate: bool = True) -> list[bytes]:
        """Take in one second of downlink, and return the CLTUs to send in it."""
        frames = self.receiver.flush() if t_s != self._t_s + 1 or not len(signal) else []
        if t_s < self._t_s:  # a real clock was set back
            self._heard_s = self._played_s = self._radiated_s = _LONG_AGO_S
            self._counter_s = self._unverified_s = _LONG_AGO_S
        self._t_s = t_s
        if isinstance(signal, bytes):
            frames += self.receiver.feed_bytes(signal)
        else:
            frames += self.receiver.feed_soft(signal)
        frames = [frame for frame in frames if not self._is_foreign(frame)]
        for frame in map(HeardFrame, frames):
            frame.t_s = t_s
            self._frames.append(frame)
        packets = self.reader.feed(b"".join(frames))
        if self.reader.clcw is not None:
            self._heard_s, self._listen_s = t_s, max(self._listen_s - 1, 0)
            self.fop.take_clcw(self.reader.clcw)
            self.reader.clcw = None
        self._read(packets)
        return self._radiate() if may_radiate else []

    def take(self) -> tuple[list[HeardFrame], list[bytes], list[CommandRecord]]:
        """Return the frames, the packets and the changed commands since the last call."""
        taken = self._frames, self._packets, list(self._changed.values())
        self._frames, self._packets, self._changed = [], [], {}
        return taken

    def _is_foreign(self, frame: bytes) -> bool:
        """One that is damaged may have been ours, and is left for the reader to count."""
        spacecraft_id = int.from_bytes(frame[:2]) >> 4
        if spacecraft_id == self.dictionary["spacecraft_id"] or not parse_frame(frame, crc=True):
            return False
        self.foreign_frames[spacecraft_id] += 1
        return True

    def _read(self, packets: list[tuple[int, bytes]]) -> None:
        status = None
        for channel, packet in packets:
            self._packets.append(packet)
            if len(packet) < DATA_START:
                continue
            serial = time_and_serial(packet)[1]
            if serial != NOT_STORED:
                self._missing[serial >= FIRST_KEPT_SERIAL].received(serial)
            if channel == PLAYBACK_CHANNEL:
                self.passes += self._t_s - self._played_s > NEW_CONTACT_AFTER_S
                self._played_s = self._t_s
            apid = apid_of(packet)
            if apid == self._link_packet["apid"]:
                status = _values(self._link_packet, packet)
            elif apid == self._report_packet["apid"] and (
                report := _values(self._report_packet, packet)
            ):
                self._follow(report, serial)
            elif self._keys_packet and apid == self._keys_packet["apid"]:
                self._follow_keys(_values(self._keys_packet, packet))
        if status:
            if has_lost_its_store(self._next_serial or 0, status["next_serial"]):
                self._missing = Missing(), Missing(FIRST_KEPT_SERIAL)
            self._next_serial = status["next_serial"]
            # Each link packet has an authentication packet just ahead of it, unless that was lost.
            is_refuted = self._t_s - self._unverified_s < LINK_PERIOD_S
            self.is_key_wrong = is_refuted and self._t_s - self._counter_s > HEARD_FOR_S
            if not is_refuted and self.keyring.follow_unauthenticated(status["auth_counter"]):
                self._counter_s, self._repeats = self._t_s, Counter()
            self._ask_again(status)

    def _follow_keys(self, report: dict[str, Any] | None) -> None:
        if report and self.keyring.follow(report):
            self._counter_s, self._repeats = self._t_s, Counter()
        else:
            self._unverified_s = self._t_s

    def _follow(self, report: dict[str, Any], serial: int) -> None:
        key = report["source"], report["number"]
        record = self._open.get(key)
        if record is None or record.sent_s is None or serial < record.first_serial:
            return
        if report["code"] == record.data[0]:
            self._advance(record, report["stage"])
            if report["stage"] != "accepted":
                record.reason = "" if report["reason"] == "none" else report["reason"]
                del self._open[key]

    def _advance(self, record: CommandRecord, status: str) -> None:
        if STATUSES.index(status) > STATUSES.index(record.status):
            record.status = status
            if record.sent_s is None:
                record.sent_s, record.first_serial = self._t_s, self._next_serial or 0
                self.commands_sent += 1
            self._changed[record.number] = record

    def _ask_again(self, status: dict[str, Any]) -> None:
        """Ask for more only once the last round has arrived on board and been played."""
        ring, kept = self._missing
        oldest_serial, unsent_serial = status["oldest_serial"], status["unsent_serial"]
        # Telemetry is not authenticated, and a wild span would take all the station's memory.
        if unsent_serial - oldest_serial > MOST_ON_BOARD or unsent_serial > FIRST_KEPT_SERIAL:
            return
        ring.sent_up_to(oldest_serial, unsent_serial)
        kept_count = status[self._link_packet["fields"][_KEPT_FIELD]["name"]]
        kept.sent_up_to(FIRST_KEPT_SERIAL, FIRST_KEPT_SERIAL + kept_count)
        if status["requests"] or any(map(self._is_on_its_way, self._asking)):
            return
        # Behind a long queue, the queue's own reports could overwrite what is asked for.
        expedited = len(self.fop.waiting) > LONG_QUEUE
        wanted = itertools.islice(
            itertools.chain(kept.requests(), ring.requests()), REQUESTS_A_ROUND
        )
        self._asking = [
            self.send("playback_missed", {"first_serial": first, "bitmap": bitmap}, expedited)
            for first, bitmap in wanted
        ]

    def _is_on_its_way(self, record: CommandRecord) -> bool:
        if record.status == "sent" and record.source == "expedited":  # which is never repeated
            return self._t_s - (record.sent_s or 0) < TIMEOUT_S
        return record.status in ("queued", "sent")

    def _is_in_step(self) -> bool:
        is_heard = self._t_s - self._heard_s < HEARD_FOR_S
        is_ready = self._next_serial is not None and not self._listen_s
        return is_heard and is_ready and not self.is_key_wrong

    def _radiate(self) -> list[bytes]:
        cltus, room = [], self._link.uplink_bit_s // 8
        now_gps_s = self._epoch_gps_s + self._t_s
        if self._expedited:
            record = self._expedited.popleft()
            packet = command_packet(record.count, record.data)
            if self._t_s - self._counter_s <= LINK_PERIOD_S:
                cltus.append(self.transmitter.cltu(tc_frames.EXPEDITED, 0, packet))
            else:  # the satellite may have rebooted since, or this station be new
                cltus.append(self.keyring.blind_cltu(packet, now_gps_s, self._repeats[record.data]))
                self._repeats[record.data] += 1
            self._advance(record, "sent")
        elif expiring := self.keyring.expiring_cltu(now_gps_s):
            cltus.append(expiring)
        elif self._is_in_step():
            for frame in self.fop.frames():
                cltus.append(self.transmitter.cltu(*frame))
                room -= len(cltus[-1])
                if room < self._room_bytes:
                    break
        if not cltus and self._t_s - self._radiated_s >= KEEP_ALIVE_PERIOD_S:
            # Any genuine frame makes the satellite answer, and this one is no command.
            keep_alive = HEARING_KEEP_ALIVE if self._is_in_step() else idle_packet(0)
            cltus.append(self.transmitter.cltu(tc_frames.EXPEDITED, 0, keep_alive))
        if cltus:
            self._radiated_s = self._t_s
        return cltus


def has_lost_its_store(earlier_next_serial: int, next_serial: int) -> bool:
    """A reboot may cost the last few packets, which is not this."""
    return next_serial < earlier_next_serial // 2


def _values(declared: Entry, packet: bytes) -> dict[str, Any] | None:
    """Return the fields of one packet that has only plain counts and states."""
    fields, values = declared["fields"], {}
    try:
        layout = ">" + "".join(f["code"] * (len(f["parts"]) or 1) for f in fields)
        counts = iter(struct.unpack(layout, packet[DATA_START:]))
        for f in fields:
            count = [next(counts) for _ in f["parts"]] or next(counts)
            values[f["name"]] = f["labels"][count] if f["labels"] else count
    except (struct.error, IndexError):
        return None
    return values
