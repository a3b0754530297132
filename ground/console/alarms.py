"""Alarms: a warning event, or a value outside its limits. Each stays until acknowledged."""

import itertools
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from flight.ccsds.packets import time_and_serial

from ..archive import Archive
from ..link.dictionary import Columns, Row
from ..link.versions import VERSION_COLUMN, Versioned, Versions
from .limits import NAMED_BITS, Field, Flags, Limits, in_words, new_excursions

# The event that ends each lasting one.
_ENDS = {"monitor_cleared": "monitor_tripped", "lane_reloaded": "lane_failed"}


@dataclass
class Alarm:
    number: int
    kind: str  # "event" or "limit"
    subject: str  # the event, or packet.field
    detail: str
    first_gps_s: int
    last_gps_s: int
    count: int = 1
    active: bool = False  # its cause is still there, as far as is known
    acknowledged: bool = False
    serial: int = 0  # of the latest packet that bore on it; playback comes out of order


class Alarms:
    """To go on from earlier ones, give it what `take_changed` and `ends` returned."""

    def __init__(
        self, versions: Versions, kept: Iterable[dict[str, Any]] = (), ends: Iterable[Any] = ()
    ) -> None:
        self._versions, self._dictionary = versions, versions.current.dictionary
        self._limits = {packet: Limits(versions.current, packet) for packet in versions.packets}
        self.all = [Alarm(**each) for each in kept]
        self._latest = {self._key(alarm): alarm for alarm in self.all}
        self._ended: dict[tuple[str, str], int] = {(a, b): serial for a, b, serial in ends}
        self._changed: dict[int, Alarm] = {}
        # New software may have dropped a limit or a monitor, whose alarm then would never end.
        judged = {f"{p}.{f['name']}" for p, limits in self._limits.items() for f in limits.fields}
        for alarm in self.all:
            is_gone = alarm.kind == "limit" and alarm.subject not in judged
            if alarm.subject == "monitor_tripped":
                is_gone = _cause(alarm.detail) not in self._dictionary["failed_bits"]
            if alarm.active and is_gone:
                alarm.active, self._changed[alarm.number] = False, alarm

    def add_events(self, columns: Columns) -> None:
        """Take in events that have not been seen before."""
        for serial, event in zip(
            columns["serial"].tolist(), self._versions.events(columns), strict=True
        ):
            if event.name in _ENDS:
                key = (_ENDS[event.name], _cause(event.detail))
                self._ended[key] = max(self._ended.get(key, 0), serial)
                if (alarm := self._latest.get(key)) and serial > alarm.serial:
                    alarm.active, alarm.serial = False, serial
                    self._changed[alarm.number] = alarm
            elif event.severity == "warning":
                alarm = self._raise("event", event.name, event.detail, event.gps_s)
                if serial >= alarm.serial:
                    lasts = event.name in _ENDS.values()
                    alarm.active = lasts and serial > self._ended.get(self._key(alarm), -1)
                    alarm.serial = serial

    def check_latest(self, packet: str, latest: Row) -> None:
        """Take in the newest packet of one kind, which says whether an alarm is active."""
        outside = self._limits[packet].broken_in(latest)
        for field in self._limits[packet].fields:
            name, subject = field["name"], f"{packet}.{field['name']}"
            if latest[name] is None:
                continue
            alarm = self._latest.get((subject, ""))
            if alarm is None or not alarm.active:
                if name in outside:
                    words = in_words(field, latest[name], self._dictionary)
                    self._raise("limit", subject, words, latest["gps_s"]).active = True
            elif name not in outside:
                alarm.active, alarm.serial = False, latest["serial"]
                self._changed[alarm.number] = alarm
            elif name in NAMED_BITS:  # one device may recover as another fails
                alarm.detail = in_words(field, latest[name], self._dictionary)
                self._changed[alarm.number] = alarm

    def check_earlier(self, archive: Archive, packet: str, new: list[Versioned]) -> None:
        """Take in packets that have just been archived, behind the newest of their kind."""
        limits, stamps = self._limits[packet], {time_and_serial(each) for _, each in new}
        is_current = all(version == self._versions.number for version, _ in new)
        hold = not limits.fields or (is_current and limits.hold_in(each for _, each in new))
        if hold and not self._was_outside_after(packet, stamps):
            return
        # What they reveal depends on their neighbours, and so not on the order of playback.
        (first_gps_s, _), (last_gps_s, _) = min(stamps), max(stamps)
        before = archive.columns(packet, to_gps_s=first_gps_s - 1, last=1)
        between = archive.columns(packet, first_gps_s, last_gps_s)
        after = itertools.islice(archive.batches(packet, last_gps_s + 1), 1)
        around = _joined([before, between, *after], limits.fields)
        rows = zip(around["gps_s"].tolist(), around["serial"].tolist(), strict=True)
        self._add_excursions(packet, around, np.array([row in stamps for row in rows]))

    def check_all(self, archive: Archive) -> None:
        """Take in a whole archive, having taken in nothing else."""
        self.add_events(archive.columns("event"))
        for packet, latest in archive.latest().items():
            if fields := self._limits[packet].fields:
                whole = _joined(archive.batches(packet), fields)
                self._add_excursions(packet, whole, np.ones(len(whole["gps_s"]), bool))
            for name in self._limits[packet].broken_in(latest):
                self._latest[f"{packet}.{name}", ""].active = True
            self.check_latest(packet, latest)

    def acknowledge(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            self.all[number].acknowledged = True
            self._changed[number] = self.all[number]

    def ends(self) -> list[tuple[str, str, int]]:
        """Return the serial number of each cause's end, whose beginning may be yet to come down."""
        return [(*key, serial) for key, serial in self._ended.items()]

    def forget_serials(self) -> None:
        """The satellite's serial numbers have begun again, so it knows of no earlier cause."""
        self._ended.clear()
        for alarm in self._latest.values():
            if alarm.kind == "event":
                alarm.active, alarm.serial = False, 0
                self._changed[alarm.number] = alarm

    def take_changed(self) -> list[dict[str, Any]]:
        changed, self._changed = self._changed, {}
        return [asdict(alarm) for alarm in changed.values()]

    def _was_outside_after(self, packet: str, stamps: set[tuple[int, int]]) -> bool:
        """If so, even packets that are within limits matter: they may cut an excursion in two."""
        first_serial = min(serial for _, serial in stamps)
        keys = ((f"{packet}.{field['name']}", "") for field in self._limits[packet].fields)
        alarms = filter(None, map(self._latest.get, keys))
        return any(alarm.active or alarm.serial > first_serial for alarm in alarms)

    def _add_excursions(self, packet: str, columns: Columns, is_new: Flags) -> None:
        for field in self._limits[packet].fields:
            for gps_s, value in new_excursions(field, columns, is_new):
                words = in_words(field, value, self._dictionary)
                self._raise("limit", f"{packet}.{field['name']}", words, gps_s)

    def _raise(self, kind: str, subject: str, detail: str, gps_s: int) -> Alarm:
        """Count one more of an alarm that still waits, or else begin a new one."""
        new = Alarm(len(self.all), kind, subject, detail, gps_s, gps_s)
        alarm = self._latest.get(self._key(new))
        if alarm is None or alarm.acknowledged:
            if alarm is not None:  # which hands its cause on
                new.active, new.serial, alarm.active = alarm.active, alarm.serial, False
                self._changed[alarm.number] = alarm
            self._latest[self._key(new)] = alarm = new
            self.all.append(new)
        else:
            alarm.count += 1
            alarm.first_gps_s = min(alarm.first_gps_s, gps_s)
            if gps_s >= alarm.last_gps_s:
                alarm.last_gps_s, alarm.detail = gps_s, detail
        self._changed[alarm.number] = alarm
        return alarm

    @staticmethod
    def _key(alarm: Alarm) -> tuple[str, str]:
        return alarm.subject, _cause(alarm.detail) if alarm.subject in _ENDS.values() else ""


def _joined(pieces: Iterable[Columns], fields: list[Field]) -> Columns:
    """Keep only the columns that are judged, since a long run's others would fill the memory."""
    names = ["gps_s", "serial", *(field["name"] for field in fields)]
    kept = [{name: p[name] for name in (*names, VERSION_COLUMN) if name in p} for p in pieces]
    joined = {name: np.concatenate([piece[name] for piece in kept]) for name in names}
    if any(VERSION_COLUMN in piece for piece in kept):
        versions = [p.get(VERSION_COLUMN, np.ones_like(p["gps_s"])) for p in kept]
        joined[VERSION_COLUMN] = np.concatenate(versions)
    return joined


def _cause(detail: str) -> str:
    """Return whose fault it is: "gyro" of "gyro stuck", and "lane 2" of "lane 2 hung"."""
    words = detail.split()
    return " ".join(words[: 2 if words[:1] == ["lane"] else 1])
