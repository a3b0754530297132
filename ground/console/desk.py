"""The station's working state, written to the archive before anything is shown or radiated.

So the process may be killed at any instant. A command that had been marked as sent is then never
sent again, even though its frame may not have left.
"""

import sqlite3
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from flight.ccsds.packets import time_and_serial
from sim.devices.radio import Signal
from sim.errors import BadInputError

from ..archive import Archive, ArchiveError
from ..link.commands import encode_command, hazards, typed
from ..link.dictionary import Row
from ..link.frames import apid_of
from ..link.station import MOST_ON_BOARD, CommandRecord, Station, has_lost_its_store
from ..times import read_time
from .alarms import Alarms
from .orbit import is_an_orbit

MOST_WAITING = 1000
FIRST_QUEUE_NUMBER, QUEUE_NUMBERS = 30_000, 20_000  # for time tags, clear of users' and scripts'

_CLOCKS_AGREE_S = 15  # a live packet may wait nearly so long on the slowest link


class UnconfirmedError(BadInputError):
    """A hazardous command came without its confirmation."""


class Desk:
    """Any thread may call any method."""

    def __init__(self, archive: Archive, key: bytes | None, is_real: bool) -> None:
        self._archive, self._is_real = archive, is_real
        self._lock = threading.RLock()
        self._station = station = Station(archive.scenario.link, key)
        notes = archive.notes()
        self._alarms = Alarms(archive.decoder, archive.alarms(), notes.get("alarm_ends", ()))
        self._arrived_s: dict[str, int] = notes.get("arrived_s", {})  # of each latest packet
        self.now_s: int = notes.get("now_s", 0)
        self._link: dict[str, Any] = notes.get("link", {"frames": 0, "bad_frames": 0})
        self._frames_before = self._link["frames"], self._link["bad_frames"]
        self._next_serial = next_serial = notes.get("next_serial", 0)
        serials = archive.serials(next_serial - MOST_ON_BOARD, next_serial + MOST_ON_BOARD)
        station.resume(archive.commands(), serials, notes.get("counter", 0))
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
            data = encode_command(name, typed(name, arguments or {}, from_gps_s))
            if at is not None:
                if (gps_s := read_time(at, now_gps_s, "at")) < now_gps_s:
                    raise BadInputError(f"at: {at} has already passed, by the satellite's clock")
                number = FIRST_QUEUE_NUMBER + self._station.next_number % QUEUE_NUMBERS
                data = encode_command(
                    "queue_add", {"number": number, "gps_s": gps_s, "command": data}
                )
            if (dangers := hazards(data)) and not confirm:
                raise UnconfirmedError(f"{dangers[0]['name']} is hazardous: {dangers[0]['help']}")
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
            reader = self._station.reader
            good_frames = reader.good_frames
            cltus = self._station.exchange(t_s, signal, may_radiate)
            self._move_to(t_s + 1)
            self._link["frames"] = self._frames_before[0] + reader.good_frames
            self._link["bad_frames"] = self._frames_before[1] + reader.bad_frames
            if reader.good_frames > good_frames:
                self._link["heard_s"] = t_s
            self._save(cltus)
            return cltus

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
            archive.log_alarms(self._alarms.take_changed())
            archive.note(
                now_s=self.now_s, link=self._link, counter=station.transmitter.counter, **notes
            )

    def _take_in(self, packets: list[bytes]) -> None:
        archive, decoder = self._archive, self._archive.decoder
        fresh: dict[int, list[bytes]] = {apid: [] for apid in decoder.apids.values()}
        for packet in filter(decoder.knows, archive.add(packets)):
            fresh[apid_of(packet)].append(packet)
        latest = archive.latest(among=set(packets))
        if "link" in latest:
            self._follow_link(latest["link"])
        if "record" in latest:
            self._follow_orbit(latest["record"])
        if events := fresh[decoder.apids["event"]]:
            self._alarms.add_events(decoder.decode_kind("event", events))
            archive.note(alarm_ends=self._alarms.ends())
        for name, row in latest.items():
            self._alarms.check_latest(name, row)
            self._arrived_s[name] = self.now_s
        if latest:
            archive.note(arrived_s=self._arrived_s)
        for name, apid in decoder.apids.items():
            judged = name in latest and (latest[name]["gps_s"], latest[name]["serial"])
            if earlier := [packet for packet in fresh[apid] if time_and_serial(packet) != judged]:
                self._alarms.check_earlier(archive, name, earlier)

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
        self._next_serial = next_serial
        self._archive.note(next_serial=next_serial)

    def _follow_orbit(self, record: Row) -> None:
        """A state that bears a wrong time would move every pass, so it is left unused."""
        state = record["position_inertial_m"] + record["velocity_inertial_m_s"]
        if abs(self._offset_s(record)) <= _CLOCKS_AGREE_S and is_an_orbit(np.array(state, float)):
            self._archive.note(orbit=[record["gps_s"] - self._archive.epoch_gps_s, state])
