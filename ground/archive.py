"""All that crossed the link, in SQLite: frames, each packet once, and the command log.

Runs and the console write the same file. It carries each version of the dictionary that reads its
packets, and the scenario that says whose they are, so reading it imports no mission's code. A time
ending in `_s` counts from that scenario's epoch.
"""

import json
import sqlite3
import struct
import zlib
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from functools import cached_property, lru_cache
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from flight.ccsds.packets import COUNT_MODULUS, DATA_START, IDLE_APID
from flight.storage.recorder import FIRST_KEPT_SERIAL, NOT_STORED
from sim.environment.frames import gps_seconds
from sim.errors import BadInputError
from sim.scenario import Scenario
from sim.scenario.load import read_stored
from sim.scenario.write import resolved_toml

from .archive_format import FORMAT_VERSION, MIGRATION, SCHEMA, TABLES, connect_to, format_of
from .link.assignment import Assignment
from .link.dictionary import Columns, Decoder, Dictionary, Event, Row
from .link.station import CommandRecord, HeardFrame
from .link.stored import read_dictionary
from .link.versions import NO_VERSION, Versions
from .mission import dictionary_for

FILE_NAME = "archive.sqlite"
LAST_GPS_S = 2**32 - 1

_SQLITE_MARK = b"SQLite format 3\0"
_BATCH_PACKETS = 4096
_HEAD = struct.Struct(">HH2xI2xI")  # a packet's identity, sequence, second and serial number
_KEY = "apid = ? AND gps_s = ? AND count = ? AND serial = ? AND crc = ?"
_COMMAND = ", ".join(field.name for field in fields(CommandRecord))


class ArchiveError(BadInputError):
    """The file is damaged or busy, or its disk is full."""


def archive_file(place: str | Path) -> Path:
    """Return the archive that is this file, or is in this folder."""
    return Path(place) / FILE_NAME if Path(place).is_dir() else Path(place)


def is_archive(place: Path) -> bool:
    """Tell a folder or an SQLite file, whatever its name, from text such as a CSV."""
    if not place.is_file():
        return place.is_dir()
    try:
        with place.open("rb") as file:
            return file.read(len(_SQLITE_MARK)) == _SQLITE_MARK
    except OSError:  # the reader of text says why
        return False


class Archive:
    """Get one from `create` or `open`, and use it in a `with` block."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._version = "version" if format_of(connection) > 1 else "1"  # the column, in a query
        self._read_dictionaries()

    def _read_dictionaries(self) -> None:
        rows = self._connection.execute("SELECT json FROM dictionary ORDER BY rowid")
        self.versions = _versions(tuple(text for (text,) in rows))
        self.decoder: Decoder = self.versions.current

    @classmethod
    def create(
        cls,
        path: Path | None,
        scenario: Scenario | None = None,
        dictionary: Dictionary | None = None,
    ) -> Self:
        """Start an empty archive; with no path, a temporary one.

        The dictionary is by default that of the scenario's mission.
        """
        scenario = scenario or Scenario()
        text = json.dumps(dictionary or dictionary_for(scenario))
        connection = sqlite3.connect(path or "", isolation_level=None)
        try:
            connection.executescript(f"BEGIN; {SCHEMA} {MIGRATION}")
            connection.execute("INSERT INTO dictionary VALUES (?)", [text])
            archive = cls(connection)
            archive.note(scenario=resolved_toml(scenario))
            connection.commit()
        except BaseException:
            connection.close()  # which takes its journal away
            raise
        return archive

    @classmethod
    def open(cls, place: str | Path, *, to_write: bool = False) -> Self:
        """Open an archive, or the one in a folder. Others can read it while it is written.

        Only `to_write` brings an earlier format up to date.
        """
        path = archive_file(place)
        try:
            connection = connect_to(path, to_write)
            if (version := format_of(connection)) > FORMAT_VERSION:
                raise BadInputError(f"{path} has format {version}, which needs a newer ideasat")
            names = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
            if lacking := sorted(TABLES - names):
                raise ValueError(f"it has no table {lacking[0]}")
            archive = cls(connection)
            if to_write:
                connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
            if to_write and version < FORMAT_VERSION:
                connection.executescript(f"BEGIN; {MIGRATION} COMMIT")
                archive = cls(connection)
        except BadInputError:
            raise
        except (sqlite3.Error, TypeError, ValueError, LookupError) as error:
            if isinstance(error, sqlite3.OperationalError) and path.exists():
                raise ArchiveError(f"cannot open {path}: {error}") from None
            reason = error if path.exists() else "there is no such file"
            raise ArchiveError(f"{path} is not an ideasat archive: {reason}") from None
        return archive

    @contextmanager
    def together(self, durably: bool = False) -> Iterator[None]:
        """Write all that follows or none of it, and read it as it stood at one instant.

        Either way it outlives the process. `durably`, it outlives a power cut too.
        """
        connection = self._connection
        if connection.in_transaction:
            yield
            return
        if durably:
            connection.execute("PRAGMA synchronous = FULL")
        with connection:
            connection.execute("BEGIN")
            yield
        if durably:
            connection.execute("PRAGMA synchronous = NORMAL")

    @cached_property
    def assignment(self) -> Assignment:
        return Assignment(self._connection, self.versions)

    def add(self, packets: Iterable[bytes]) -> list[bytes]:
        """Keep the packets that are new, and return them."""
        fresh, newest = [], dict[int, tuple[int, int, bytes]]()
        query = "INSERT OR IGNORE INTO packets VALUES (?1, ?2, ?3, ?4, ?6, ?5, ?7, ?8)"
        insert, lengths = self._connection.cursor().execute, self.decoder.lengths
        assignment = self.assignment
        sole, store = assignment.sole_version, assignment.store
        has_one = self.versions.number == 1
        with self.together():
            for packet in packets:
                apid, gps_s, _, serial, _ = key = _key(packet)
                version = sole or assignment.version(apid, gps_s, serial)
                if insert(query, (*key, packet, version, store)).rowcount:
                    fresh.append(packet)
                fits = len(packet) == lengths.get(apid) if has_one else len(packet) >= _HEAD.size
                if fits and serial >= newest.get(apid, (0, 0))[1]:
                    newest[apid] = (apid, serial, packet)
            # By serial number, since the clock can be set back.
            self._connection.executemany(
                "INSERT INTO latest VALUES (?1, ?2, ?3) "
                "ON CONFLICT (apid) DO UPDATE SET serial = ?2, bytes = ?3 WHERE ?2 >= serial",
                newest.values(),
            )
            assignment.take_in(fresh)
        return fresh

    def has_from_earlier_flight(self, packet: bytes) -> bool:
        """A simulation that flew its past again on other software gives it new serial numbers."""
        apid, gps_s, count, *_ = _key(packet)
        query = (
            "SELECT 1 FROM packets WHERE apid = ? AND gps_s = ? AND store < ? "
            "AND (count = ? OR substr(bytes, ?) = ?)"
        )
        values = apid, gps_s, self.assignment.store, count, DATA_START + 1, packet[DATA_START:]
        return self._connection.execute(query, values).fetchone() is not None

    def adopt(self, dictionary: Dictionary, *, afresh: bool) -> None:
        """Go on under this dictionary, for software that the satellite now runs, or soon will.

        `afresh`, nothing that is still to come down was written by earlier software.
        """
        text, assignment = json.dumps(dictionary), self.assignment
        with self.together(durably=True):
            if not afresh and self._connection.execute("SELECT 1 FROM packets").fetchone() is None:
                assignment.meet()
            if json.loads(text) == self.decoder.dictionary:
                return
            self._connection.execute("INSERT INTO dictionary VALUES (?)", [text])
            self._read_dictionaries()
            if afresh:
                assignment.begin_store([], self.versions)
                self.forget_latest()
            else:
                assignment.adopt(self.versions)

    def forget_latest(self) -> None:
        """The satellite's serial numbers have begun again, so any packet may be the latest."""
        self._connection.execute("UPDATE latest SET serial = 0")

    def add_frames(self, frames: Iterable[HeardFrame]) -> None:
        with self.together():
            rows = ((frame.t_s, bytes(frame)) for frame in frames)
            self._connection.executemany("INSERT INTO frames VALUES (?, ?)", rows)

    def add_radiated(self, t_s: int, cltus: Iterable[bytes]) -> None:
        self._connection.executemany(
            "INSERT INTO radiated VALUES (?, ?)", ((t_s, c) for c in cltus)
        )

    def log(self, commands: Iterable[CommandRecord]) -> None:
        """Keep each command's latest status."""
        with self.together():
            marks = ", ".join("?" * len(fields(CommandRecord)))
            # It keeps the version under which it was first logged, and so was encoded.
            first = "SELECT version FROM commands WHERE number = ?1"
            version = f"coalesce(({first}), {self.versions.number})"
            query = f"INSERT OR REPLACE INTO commands VALUES ({marks}, {version})"
            self._connection.executemany(query, (tuple(vars(c).values()) for c in commands))

    def log_alarms(self, alarms: Iterable[dict[str, Any]]) -> None:
        rows = ((alarm["number"], json.dumps(alarm)) for alarm in alarms)
        self._connection.executemany("INSERT OR REPLACE INTO alarms VALUES (?, ?)", rows)

    def note(self, **values: Any) -> None:
        rows = ((name, json.dumps(value)) for name, value in values.items())
        self._connection.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", rows)

    def notes(self) -> dict[str, Any]:
        rows = self._connection.execute("SELECT name, json FROM notes")
        return {name: json.loads(text) for name, text in rows}

    @cached_property
    def scenario(self) -> Scenario:
        try:
            return read_stored(self.notes()["scenario"])
        except (KeyError, TypeError, ValueError) as error:
            raise BadInputError(f"the archive's scenario cannot be read: {error}") from None

    @cached_property
    def epoch_gps_s(self) -> int:
        return gps_seconds(self.scenario.epoch)

    def now_gps_s(self) -> int:
        """Return the station's time when this was last written."""
        row = self._connection.execute("SELECT json FROM notes WHERE name = 'now_s'").fetchone()
        return self.epoch_gps_s + (int(row[0]) if row else 0)

    def frames(self) -> Iterator[tuple[int, bytes]]:
        """Yield each frame as it came, sound or not, after the second in which it did."""
        return self._connection.execute("SELECT heard_s, bytes FROM frames ORDER BY rowid")

    def radiated(self) -> Iterator[tuple[int, bytes]]:
        return self._connection.execute("SELECT sent_s, bytes FROM radiated ORDER BY rowid")

    def commands(self, first: int = 0, most: int = -1, but: str = "") -> list[CommandRecord]:
        """Return the last `most` commands from this number on, leaving out those of one name."""
        wanted = "WHERE number >= ? AND name != ? ORDER BY number DESC LIMIT ?"
        query = f"SELECT {_COMMAND} FROM commands {wanted}"
        rows = self._connection.execute(query, [first, but, most]).fetchall()
        return [CommandRecord(*row) for row in reversed(rows)]

    def command(self, number: int) -> CommandRecord | None:
        row = self._connection.execute(
            f"SELECT {_COMMAND} FROM commands WHERE number = ?", [number]
        ).fetchone()
        return row and CommandRecord(*row)

    def dictionary_of(self, command: CommandRecord) -> Dictionary:
        """Return the dictionary by which a command was encoded."""
        if self.versions.number == 1:
            return self.decoder.dictionary
        query = f"SELECT {self._version} FROM commands WHERE number = ?"
        (version,) = self._connection.execute(query, [command.number]).fetchone() or (NO_VERSION,)
        return self.versions.dictionary(version)

    def count_commands(self, status: str, but: str = "") -> int:
        query = "SELECT count(*) FROM commands WHERE status = ? AND name != ?"
        return int(self._connection.execute(query, [status, but]).fetchone()[0])

    def alarms(self) -> list[dict[str, Any]]:
        rows = self._connection.execute("SELECT json FROM alarms ORDER BY number")
        return [json.loads(text) for (text,) in rows]

    def count(self, name: str | None = None) -> int:
        """Return how many packets there are, of one kind or of all."""
        if name is None:
            return int(self._connection.execute("SELECT count(*) FROM packets").fetchone()[0])
        return int(self._connection.execute(f"SELECT count(*) {self._of(name)}").fetchone()[0])

    def count_undecoded(self) -> int:
        """Return how many packets fit nothing in their dictionary, or have none."""
        query = (
            f"SELECT {self._version}, apid, length(bytes), count(*) FROM packets GROUP BY 1, 2, 3"
        )
        decoders = self.versions.decoders
        return sum(
            count
            for version, apid, length, count in self._connection.execute(query)
            if version not in decoders or decoders[version].lengths.get(apid) != length
        )

    def columns(
        self, name: str, from_gps_s: int = 0, to_gps_s: int = LAST_GPS_S, last: int = -1
    ) -> Columns:
        """Return the packets of one kind in a span, or the `last` of them, in order of time.

        Each is read by its own dictionary. A value that it lacks is NaN, or "unknown" for a state.
        """
        order = "gps_s, serial, count" if last < 0 else "gps_s DESC, serial DESC, count DESC"
        span = f"{self._of(name)} AND gps_s BETWEEN ? AND ?"
        query = f"SELECT {self._version}, bytes {span} ORDER BY {order} LIMIT ?"
        rows = self._connection.execute(query, [from_gps_s, to_gps_s, last]).fetchall()
        return self.versions.columns(name, rows[:: 1 if last < 0 else -1])

    def batches(
        self, name: str, from_gps_s: int = 0, to_gps_s: int = LAST_GPS_S
    ) -> Iterator[Columns]:
        """Do as `columns` a piece at a time. Between pieces, no writer is held up."""
        span = f"{self._of(name)} AND gps_s BETWEEN ? AND ?"
        query = f"SELECT gps_s {span} ORDER BY gps_s LIMIT 1 OFFSET {_BATCH_PACKETS}"
        while from_gps_s <= to_gps_s:
            ends = self._connection.execute(query, [from_gps_s, to_gps_s])
            [(end_gps_s,)] = ends.fetchall() or [(to_gps_s,)]
            batch, from_gps_s = self.columns(name, from_gps_s, end_gps_s), end_gps_s + 1
            if len(batch["gps_s"]):
                yield batch

    def latest(self, among: Container[bytes] | None = None) -> dict[str, Row]:
        """Return the newest packet of each kind, where there is one, and it is `among` these.

        A value that it lacks is None.
        """
        versions, newest = self.versions, {}
        query = f"SELECT {self._version} FROM packets WHERE {_KEY}"
        for (packet,) in self._connection.execute("SELECT bytes FROM latest ORDER BY serial"):
            if versions.number == 1 and among is not None and packet not in among:
                continue
            (version,) = self._connection.execute(query, _key(packet)).fetchone() or (NO_VERSION,)
            if versions.number > 1 or versions.current.knows(packet):
                newest[versions.name_of(version, packet)] = version, packet
        return {
            name: versions.row(name, *newest[name])
            for name in versions.packets
            if name in newest and (among is None or newest[name][1] in among)
        }

    def span_gps_s(self, name: str) -> tuple[int, int] | None:
        query = "SELECT (SELECT min(gps_s) {0}), (SELECT max(gps_s) {0})"
        first, last = self._connection.execute(query.format(self._of(name))).fetchone()
        return None if first is None else (first, last)

    def serials(self, first: int, last: int) -> list[int]:
        """Return the serial numbers that are here, of those in this range and of the kept store."""
        query = "SELECT serial FROM packets WHERE serial BETWEEN ? AND ? OR serial BETWEEN ? AND ?"
        rows = self._connection.execute(query, [first, last, FIRST_KEPT_SERIAL, NOT_STORED - 1])
        return [serial for (serial,) in rows]

    def events(self) -> list[Event]:
        return self.versions.events(self.columns("event"))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._connection.close()
        if type(error) in (sqlite3.DatabaseError, sqlite3.OperationalError):
            raise ArchiveError(f"the archive cannot be used: {error}") from None

    def settle(self) -> None:
        """Leave one whole file, which can be copied or read where nothing can be written."""
        with suppress(sqlite3.Error):  # someone is still reading
            self._connection.execute("PRAGMA journal_mode = DELETE")

    def _of(self, name: str) -> str:
        """Return the part of a query that picks one kind of packet, whose APID may have changed."""
        if name not in self.versions.packets:
            raise BadInputError(f"{name!r} is not one of {', '.join(self.versions.packets)}")
        apids = self.versions.apids(name)
        picked = f"FROM packets WHERE apid IN ({', '.join(map(str, set(apids.values())))})"
        if len(apids) > self.versions.number and len(set(apids.values())) == 1:
            return picked
        cases = " ".join(f"WHEN {version} THEN {apid}" for version, apid in apids.items())
        return f"{picked} AND +apid = CASE {self._version} {cases} END"


@lru_cache(maxsize=8)  # the console opens its archive for each request
def _versions(texts: tuple[str, ...]) -> Versions:
    if not texts:
        raise ValueError("it has no dictionary")
    return Versions([read_dictionary(text) for text in texts])


def _key(packet: bytes) -> tuple[int, int, int, int, int]:
    """A computer that loses its memory uses the same times and numbers again, hence the CRC."""
    identity, sequence, gps_s, serial = _HEAD.unpack_from(packet.ljust(_HEAD.size, b"\0"))
    return identity & IDLE_APID, gps_s, sequence % COUNT_MODULUS, serial, zlib.crc32(packet)
