"""Give each packet of an archive its version of the dictionary, and correct it as more is known.

This is for the archive's writer. A reader needs only the `version` beside each packet.
"""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from flight.ccsds.packets import DATA_START, time_and_serial
from flight.storage.recorder import FIRST_KEPT_SERIAL

from .dictionary import Dictionary
from .frames import apid_of
from .timeline import Adoption, Change, Timeline
from .versions import NO_VERSION, Versioned, Versions

_CHANGED = "dictionary_changed"
_BOOT_PACKETS = 8  # that event is among so many that a boot stores first


class Assignment:
    """`store` counts the times that the satellite's serial numbers have begun again."""

    def __init__(self, connection: sqlite3.Connection, versions: Versions) -> None:
        self._execute, self._versions = connection.execute, versions
        connection.create_function("assigned", 3, self.version)
        row = self._execute("SELECT json FROM notes WHERE name = 'assignment'").fetchone()
        noted: Any = json.loads(row[0]) if row else {"store": 0, "adoptions": [{"version": 1}]}
        self.store: int = noted["store"]
        self._adoptions = [Adoption(**each) for each in noted["adoptions"]]
        self._recovered: list[bytes] = []
        self._work_out()

    @property
    def running(self) -> int | None:
        """Return the satellite's version: NO_VERSION if it is not here, None if not yet shown."""
        return self._timeline.running

    @property
    def awaits_boot(self) -> bool:
        return self._adoptions[-1].serial is None

    def version(self, apid: int, gps_s: int, serial: int) -> int:
        version = self._timeline.version(serial, gps_s)
        # The link's packet is the same in every dictionary, and the station cannot do without it.
        is_link = version == NO_VERSION and apid == self._versions.current.apids.get("link")
        return self._versions.number if is_link else version

    def sorted(self, packets: Iterable[bytes]) -> dict[str, list[Versioned]]:
        """Return the packets that can be decoded, by their kind."""
        groups: dict[tuple[int, int, int], list[Versioned]] = defaultdict(list)
        for packet in packets:
            if len(packet) >= DATA_START:
                apid = apid_of(packet)
                version = self.sole_version or self.version(apid, *time_and_serial(packet))
                groups[version, apid, len(packet)].append((version, packet))
        kinds: dict[str, list[Versioned]] = defaultdict(list)
        for group in groups.values():
            if self._versions.knows(*group[0]):
                kinds[self._versions.name_of(*group[0]) or ""] += group
        return kinds

    def take_recovered(self) -> list[bytes]:
        """Return the packets that had no dictionary, and have got one since the last call."""
        recovered, self._recovered = self._recovered, []
        return recovered

    def meet(self) -> None:
        """Begin with a real satellite, whose store may go back to other software."""
        self._adoptions = [Adoption(self._versions.number, serial=None)]
        self._reassign()

    def adopt(self, versions: Versions) -> None:
        """Expect the satellite to run the newest of these from its next boot, or its last."""
        earlier, self._versions = self._versions.current.dictionary, versions
        query = (
            "SELECT serial, gps_s FROM packets WHERE store = ? AND serial < ? ORDER BY serial DESC"
        )
        heard = self._execute(f"{query} LIMIT 1", [self.store, FIRST_KEPT_SERIAL]).fetchone()
        serial, gps_s = heard or (-1, -1)
        adoption = Adoption(versions.number, serial, gps_s, serial=None)
        if self._adoptions[-1].serial is None and (len(self._adoptions) > 1 or not heard):
            self._adoptions.pop()  # the satellite was never heard to boot on it
        elif _formats(versions.current.dictionary) == _formats(earlier):
            adoption.serial, adoption.boot_gps_s = serial + 1, gps_s + 1
        self._adoptions.append(adoption)
        self._reassign()

    def begin_store(self, packets: Iterable[bytes], versions: Versions | None = None) -> None:
        """The satellite has a new memory, of which these packets have already come down."""
        self.store, self._versions = self.store + 1, versions or self._versions
        self._adoptions = [Adoption(self._versions.number)]
        query = "UPDATE packets SET store = ? WHERE apid = ? AND gps_s = ? AND bytes = ?"
        for packet in packets:
            gps_s, _ = time_and_serial(packet.ljust(DATA_START, b"\0"))
            self._execute(query, [self.store, apid_of(packet), gps_s, packet])
        self._reassign()

    def take_in(self, fresh: list[bytes]) -> None:
        """Learn from packets that have just been archived."""
        adoption = self._adoptions[-1]
        stamps = (time_and_serial(packet) for packet in fresh if len(packet) >= DATA_START)
        if adoption.heard_serial >= 0 and any(adoption.is_of_another_store(*s) for s in stamps):
            query = "SELECT bytes FROM packets WHERE store = ? AND gps_s > ?"
            since = self._execute(query, [self.store, adoption.heard_gps_s]).fetchall()
            self.begin_store(packet for (packet,) in since)
        elif self._changes_in(fresh):
            self._reassign()

    def hear(self, housekeeping: bytes) -> None:
        """Take in a live packet, whose uptime shows whether new software can be running."""
        if (adoption := self._adoptions[-1]).serial is None:
            row = self._versions.current.decode_one(housekeeping)
            if adoption.hear(row["serial"], row["gps_s"], row["uptime_s"]):
                self._reassign()
            self._save()

    def check_boot(self, complete_serial: int) -> None:
        """Take in that, of the packets before this number, all have come down that ever will.

        If those of the boot are all here and none announces the software, it has not changed.
        """
        adoption = self._adoptions[-1]
        if adoption.is_checked or adoption.serial is None or len(self._adoptions) == 1:
            return
        first, last = adoption.heard_serial + 1, adoption.serial + _BOOT_PACKETS
        if complete_serial <= last:
            return
        adoption.is_checked = True
        earlier_id, new_id = (
            self._versions.dictionary(a.version)["id"] for a in self._adoptions[-2:]
        )
        query = "SELECT count(DISTINCT serial), max(gps_s) FROM packets WHERE store = ?"
        rows = self._execute(f"{query} AND serial BETWEEN ? AND ?", [self.store, first, last])
        count, gps_s = rows.fetchone()
        changes = sorted(self._changes())
        is_announced = bool(changes) and changes[-1].id == new_id
        # The first release's software, whose id is 0, has no such event.
        if new_id not in (0, earlier_id) and count == last + 1 - first and not is_announced:
            after_gps_s = max(gps_s, adoption.boot_gps_s + _BOOT_PACKETS)
            self._adoptions[-1] = Adoption(adoption.version, last, after_gps_s, None, is_early=True)
            self._reassign()
        self._save()

    def _changes(self) -> list[Change]:
        query = "SELECT bytes FROM packets WHERE apid = ? AND store = ?"
        rows = self._execute(query, [self._versions.current.apids.get("event"), self.store])
        return self._changes_in(packet for (packet,) in rows)

    def _changes_in(self, packets: Iterable[bytes]) -> list[Change]:
        """This event is the same in every dictionary that has it."""
        decoder = self._versions.current
        rows = map(decoder.decode_one, decoder.of_kind("event", packets))
        return [
            Change(r["serial"], r["gps_s"], r["argument"]) for r in rows if r["event"] == _CHANGED
        ]

    def _work_out(self) -> None:
        ids = {n: decoder.dictionary["id"] for n, decoder in self._versions.decoders.items()}
        self._timeline = Timeline(self._adoptions, self._changes(), ids)
        self.sole_version = self._timeline.sole_version  # the usual case, and far the quickest

    def _save(self) -> None:
        noted = {"store": self.store, "adoptions": list(map(asdict, self._adoptions))}
        self._execute("INSERT OR REPLACE INTO notes VALUES ('assignment', ?)", [json.dumps(noted)])

    def _reassign(self) -> None:
        """Work the timeline out again, and put each packet of the present store where it says."""
        self._work_out()
        self._save()
        moved = "store = ? AND version != assigned(apid, gps_s, serial)"
        query = f"SELECT bytes FROM packets WHERE version = {NO_VERSION} AND {moved}"
        self._recovered += [packet for (packet,) in self._execute(query, [self.store])]
        query = f"UPDATE packets SET version = assigned(apid, gps_s, serial) WHERE {moved}"
        self._execute(query, [self.store])


def _formats(dictionary: Dictionary) -> list[Any]:
    """Return all that says what a packet means, as against its help and its limits."""
    words = {"help": "", "limits": None}
    packets = [
        (p["apid"], p["name"], [f | words for f in p["fields"]]) for p in dictionary["packets"]
    ]
    return [dictionary["id"], packets, [event | words for event in dictionary["events"]]]
