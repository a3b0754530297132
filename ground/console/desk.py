"""The station's working state, written to the archive before anything is shown or radiated.

So the process may be killed at any instant. A command that had been marked as sent is then never
sent again, even though its frame may not have left.
"""

import math
import sqlite3
import threading
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from flight.ccsds.packets import time_and_serial
from flight.ccsds.security import LAST_COUNTER
from sim.devices.radio import Signal
from sim.errors import BadInputError

from ..archive import Archive, ArchiveError
from ..link.commands import encode_command, hazards, meaning, typed
from ..link.dictionary import Dictionary, Row
from ..link.station import MOST_ON_BOARD, CommandRecord, Station, has_lost_its_store
from ..link.versions import NO_VERSION
from ..times import read_time
from .alarms import Alarms
from .command_log import STATIONS_OWN
from .orbit import is_an_orbit

MOST_WAITING = 1000
FIRST_QUEUE_NUMBER, QUEUE_NUMBERS = 30_000, 20_000  # for time tags, clear of users' and scripts'

_CLOCKS_AGREE_S = 15  # a live packet may wait nearly so long on the slowest link
_LIVE_SERIALS = 2
_MOST_RECENT = 4096  # packets; more than come down between two of the link's
_CHANGED = "the software has changed, and it would mean something else"


class UnconfirmedError(BadInputError):
    """A hazardous command came without its confirmation."""


def _means_the_same(data: bytes, encoded_by: Dictionary, on_board: Dictionary | None) -> bool:
    return on_board is not None and meaning(data, encoded_by) == meaning(data, on_board)


class Desk:
    """Any thread may call any method."""

    def __init__(
        self, archive: Archive, key: bytes | None, is_real: bool, spare_key: bytes | None = None
    ) -> None:
        self._archive, self._is_real = archive, is_real
        self._lock = threading.RLock()
        self._dictionary = archive.decoder.dictionary
        self._station = station = Station(
            archive.scenario.link, key, self._dictionary, spare_key, archive.epoch_gps_s
        )
        notes = archive.notes()
        self._alarms = Alarms(archive.versions, archive.alarms(), notes.get("alarm_ends", ()))
        self._arrived_s: dict[str, int] = notes.get("arrived_s", {})  # of each latest packet
        self.now_s: int = notes.get("now_s", 0)
        self._link: dict[str, Any] = notes.get("link", {"frames": 0, "bad_frames": 0})
        self._frames_before = self._link["frames"], self._link["bad_frames"]
        self._next_serial = next_serial = notes.get("next_serial", 0)
        serials = archive.serials(next_serial - MOST_ON_BOARD, next_serial + MOST_ON_BOARD)
        station.resume(archive.commands(), serials)
        station.keyring.resume(notes.get("keyring"), notes.get("counter", 0))
        self._recent: deque[bytes] = deque(maxlen=_MOST_RECENT)  # since the last link packet
        self._link_s = -math.inf  # when that came
        self._running = archive.assignment.running
        self._cancel_unless_meant(self._dictionary)
        self.failure: str | None = None
        self._is_ahead = False  # of the archive, which then must not be written again
        self._save()

    def submit(
        self,
        name: str,
        arguments: Mapping[str, Any] | None = None,
        *,
        at: str | int | None = None,
        expedited: bool = False,
        confirm: bool = False,
    ) -> CommandRecord:
        """Queue a command for the next contact; with `at`, to run on board at that time."""
        with self._lock:
            true_gps_s = self._archive.epoch_gps_s + self.now_s
            now_gps_s = true_gps_s + self._link.get("offset_s", 0)
            # So that set_time with "+0" mends a wrong clock, and an orbit's time is the true one.
            from_gps_s = true_gps_s if name in ("set_time", "upload_orbit") else now_gps_s
            dictionary = self._dictionary
            given = typed(name, arguments or {}, from_gps_s, dictionary)
            data = encode_command(name, given, dictionary=dictionary)
            if at is not None:
                if (gps_s := read_time(at, now_gps_s, "at")) < now_gps_s:
                    raise BadInputError(f"at: {at} has already passed, by the satellite's clock")
                number = FIRST_QUEUE_NUMBER + self._station.next_number % QUEUE_NUMBERS
                data = encode_command(
                    "queue_add",
                    {"number": number, "gps_s": gps_s, "command": data},
                    dictionary=dictionary,
                )
            if (dangers := hazards(data, dictionary)) and not confirm:
                raise UnconfirmedError(f"{dangers[0]['name']} is hazardous: {dangers[0]['help']}")
            if not confirm and not _means_the_same(data, dictionary, self._on_board()):
                raise UnconfirmedError(
                    f"{name} may mean something else to the satellite, which runs other software"
                )
            if self._station.waiting() >= MOST_WAITING:
                raise BadInputError(f"{MOST_WAITING} commands already wait; cancel some")
            return self.submit_encoded(data, expedited)

    def submit_encoded(self, data: bytes, expedited: bool, **notes: Any) -> CommandRecord:
        with self._lock:
            if self.failure:
                raise BadInputError(self.failure)
            record = self._station.send_encoded(data, expedited, self.now_s)
            self._save(**notes)
            return record

    def cancel(self, number: int) -> bool:
        """Withdraw a command, and return True, if it has not yet been sent."""
        with self._lock:
            cancelled = self._station.cancel(number)
            self._save()
            return cancelled

    def acknowledge(self, numbers: Iterable[int]) -> None:
        with self._lock:
            numbers = list(numbers)
            if unknown := [n for n in numbers if not 0 <= n < len(self._alarms.all)]:
                raise BadInputError(f"there is no alarm {unknown[0]}")
            self._alarms.acknowledge(numbers)
            self._save()

    def note(self, now_s: int | None = None, **notes: Any) -> None:
        """Let time pass with no contact, or keep something for the source of the link."""
        with self._lock:
            self._move_to(self.now_s if now_s is None else now_s)
            self._save(**notes)

    def fail(self, words: str) -> None:
        """Say that the link's thread has died. The archive may be the cause, so it is not used."""
        self.failure = self.failure or words

    def exchange(self, t_s: int, signal: Signal, may_radiate: bool = True) -> list[bytes]:
        """Take in one second of downlink, and return the CLTUs to send in it."""
        with self._lock:
            reader, foreign = self._station.reader, self._station.foreign_frames
            good_frames, foreign_frames = reader.good_frames, foreign.total()
            cltus = self._station.exchange(t_s, signal, may_radiate)
            self._move_to(t_s + 1)
            self._link["frames"] = self._frames_before[0] + reader.good_frames
            self._link["bad_frames"] = self._frames_before[1] + reader.bad_frames
            if more := foreign.total() - foreign_frames:
                self._link["foreign_frames"] = self._link.get("foreign_frames", 0) + more
            if reader.good_frames > good_frames:
                self._link["heard_s"] = t_s
            self._save(cltus)
            return cltus

    @property
    def mismatch(self) -> str | None:
        """Say so if the satellite's key, number or software is not the console's."""
        with self._lock:
            return self._link_mismatch() or self._software_mismatch()

    def _link_mismatch(self) -> str | None:
        station = self._station
        if station.is_key_wrong:
            return (
                "The satellite's key is not the console's, so it obeys nothing. Start the console "
                "again with the present key, or with both launch keys."
            )
        if station.transmitter.counter == LAST_COUNTER:
            return "The key's counter is used up. Start the console again with --spare-key."
        if station.foreign_frames and not station.reader.good_frames:
            heard, _ = station.foreign_frames.most_common(1)[0]
            return (
                f"Only spacecraft {heard} has been heard, and it is ignored, since "
                f"link.spacecraft_id is {self._dictionary['spacecraft_id']}."
            )
        return None

    def _software_mismatch(self) -> str | None:
        on_board = self._on_board()
        if on_board is None:
            return (
                "The satellite runs software whose dictionary is not here, so its packets are kept "
                "but not decoded. Start the console again with that software's mission."
            )
        if on_board["id"] != self._dictionary["id"]:
            return "The satellite still runs earlier software, and is decoded by that dictionary."
        return None

    def _on_board(self) -> Dictionary | None:
        if self._running == NO_VERSION:
            return None
        return self._archive.versions.dictionary(self._running or self._archive.versions.number)

    def _cancel_unless_meant(self, on_board: Dictionary | None) -> None:
        for record in self._station.queued():
            encoded_by = self._archive.dictionary_of(record)
            if record.name != STATIONS_OWN and not _means_the_same(
                record.data, encoded_by, on_board
            ):
                self._station.cancel(record.number, _CHANGED)

    def _move_to(self, now_s: int) -> None:
        """If the station's clock is set back, what was heard before stays as old as it was."""
        if (step_s := now_s - self.now_s) < 0:
            self._arrived_s = {name: t_s + step_s for name, t_s in self._arrived_s.items()}
            for name, sign in (("heard_s", 1), ("offset_s", -1)):
                if name in self._link:
                    self._link[name] += sign * step_s
        self.now_s = now_s

    def _save(self, cltus: Iterable[bytes] = (), **notes: Any) -> None:
        """After one failure every call fails, so nothing is radiated that the archive lacks."""
        if self._is_ahead:
            raise ArchiveError(self.failure)
        try:
            self._write(cltus, notes)
        except sqlite3.Error as error:
            self._is_ahead = True
            self.failure = (
                f"The link has stopped, since the archive cannot be written: {error}. All that "
                "was shown is kept. Make room or mend the disk, and start the console again."
            )
            raise ArchiveError(self.failure) from None

    def _write(self, cltus: Iterable[bytes], notes: dict[str, Any]) -> None:
        archive, station = self._archive, self._station
        frames, packets, commands = station.take()
        with archive.together(durably=self._is_real and bool(commands)):
            archive.add_frames(frames)
            archive.add_radiated(self.now_s - 1, cltus)
            if commands:
                archive.log(commands)
            if packets:
                self._take_in(packets)
                archive.log(station.take()[2])  # any that those packets have cancelled
            archive.log_alarms(self._alarms.take_changed())
            notes |= {"counter": station.transmitter.counter, "keyring": station.keyring.state()}
            archive.note(now_s=self.now_s, link=self._link, **notes)

    def _take_in(self, packets: list[bytes]) -> None:
        archive, versions, heard = self._archive, self._archive.versions, set(packets)
        if not self._is_real and versions.number > 1:
            packets = [each for each in packets if not archive.has_from_earlier_flight(each)]
        new = archive.add(packets)
        self._recent.extend(new)
        if links := archive.decoder.of_kind("link", packets):
            self._follow_link(archive.decoder.decode_one(links[-1]))
        self._follow_software(packets)
        fresh = archive.assignment.sorted(dict.fromkeys(new + archive.assignment.take_recovered()))
        latest = archive.latest(among=heard)
        if "record" in latest:
            self._follow_orbit(latest["record"])
        if fresh["event"]:
            self._alarms.add_events(versions.columns("event", fresh["event"]))
            archive.note(alarm_ends=self._alarms.ends())
        for name, row in latest.items():
            self._alarms.check_latest(name, row)
            self._arrived_s[name] = self.now_s
        if latest:
            archive.note(arrived_s=self._arrived_s)
        for name in versions.packets:
            judged = name in latest and (latest[name]["gps_s"], latest[name]["serial"])
            if earlier := [each for each in fresh[name] if time_and_serial(each[1]) != judged]:
                self._alarms.check_earlier(archive, name, earlier)

    def _follow_software(self, packets: list[bytes]) -> None:
        """Housekeeping is live if, by a fresh link packet, it is among the last stored."""
        if self._archive.assignment.awaits_boot and self.now_s - self._link_s < _CLOCKS_AGREE_S:
            for packet in self._archive.decoder.of_kind("housekeeping", packets):
                if time_and_serial(packet)[1] >= self._next_serial - _LIVE_SERIALS:
                    self._archive.assignment.hear(packet)
        if self._link_s == self.now_s:
            self._archive.assignment.check_boot(self._station.complete_serial())
        if (running := self._archive.assignment.running) != self._running:
            self._running = running
            self._cancel_unless_meant(self._on_board())

    def _offset_s(self, live: Row) -> int:
        return int(live["gps_s"]) - self._archive.epoch_gps_s - (self.now_s - 1)

    def _follow_link(self, link: Row) -> None:
        """This packet is never stored, so its time is the satellite's clock as it stands."""
        self._link["offset_s"], next_serial = self._offset_s(link), link["next_serial"]
        if next_serial < self._next_serial:
            self._archive.forget_latest()
        if has_lost_its_store(self._next_serial, next_serial):
            self._alarms.forget_serials()
            self._archive.note(alarm_ends=[])
            self._archive.assignment.begin_store(self._recent)
        self._recent.clear()
        self._link_s = self.now_s
        self._next_serial = next_serial
        self._archive.note(next_serial=next_serial)

    def _follow_orbit(self, record: Row) -> None:
        """A state that bears a wrong time would move every pass, so it is left unused."""
        if not (record.get("position_inertial_m") and record.get("velocity_inertial_m_s")):
            return
        state = record["position_inertial_m"] + record["velocity_inertial_m_s"]
        if abs(self._offset_s(record)) <= _CLOCKS_AGREE_S and is_an_orbit(np.array(state, float)):
            self._archive.note(orbit=[record["gps_s"] - self._archive.epoch_gps_s, state])
