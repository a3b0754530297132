"""All that crossed the link, in SQLite: frames, each packet once, and the command log.

Runs and the console write the same file. It carries the dictionary that reads its packets, and
the scenario that says whose they are. A time ending in `_s` counts from that scenario's epoch.
"""

import json
import os
import sqlite3
import struct
import tomllib
import zlib
from collections.abc import Container, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from flight.ccsds.packets import COUNT_MODULUS, IDLE_APID
from sim.environment.frames import gps_seconds
from sim.errors import BadInputError
from sim.scenario import Scenario
from sim.scenario.write import resolved_toml

from .link.dictionary import Columns, Decoder, Event, Row
from .link.station import CommandRecord, HeardFrame
from .mission import dictionary_for

FORMAT_VERSION = 1
FILE_NAME = "archive.sqlite"
LAST_GPS_S = 2**32 - 1

_SQLITE_MARK = b"SQLite format 3\0"
_BATCH_PACKETS = 4096
_HEAD = struct.Struct(">HH2xI2xI")  # a packet's identity, sequence, second and serial number
_TABLES = {"dictionary", "notes", "frames", "radiated", "packets", "latest", "commands", "alarms"}
_SPAN = "FROM packets WHERE apid = ? AND gps_s BETWEEN ? AND ?"
_SCHEMA = f"""
CREATE TABLE dictionary (json TEXT NOT NULL);
CREATE TABLE notes (name TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE frames (heard_s INTEGER NOT NULL, bytes BLOB NOT NULL);
CREATE TABLE radiated (sent_s INTEGER NOT NULL, bytes BLOB NOT NULL);
CREATE TABLE packets (
    apid INTEGER NOT NULL,
    gps_s INTEGER NOT NULL,
    count INTEGER NOT NULL,
    serial INTEGER NOT NULL,
    bytes BLOB NOT NULL,
    crc INTEGER NOT NULL,
    PRIMARY KEY (apid, gps_s, serial, count, crc)
) WITHOUT ROWID;
CREATE TABLE latest (apid INTEGER PRIMARY KEY, serial INTEGER NOT NULL, bytes BLOB NOT NULL);
CREATE TABLE commands (
    number INTEGER PRIMARY KEY,
    source TEXT NOT NULL,
    count INTEGER NOT NULL,
    name TEXT NOT NULL,
    data BLOB NOT NULL,
    status TEXT NOT NULL,
    reason TEXT NOT NULL,
    sent_s INTEGER,
    first_serial INTEGER NOT NULL,
    queued_s INTEGER
);
CREATE TABLE alarms (number INTEGER PRIMARY KEY, json TEXT NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
"""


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
        (text,) = connection.execute("SELECT json FROM dictionary").fetchone()
        self.decoder = Decoder(json.loads(text))

    @classmethod
    def create(cls, path: Path | None, scenario: Scenario | None = None) -> Self:
        """Start an empty archive; with no path, a temporary one."""
        connection = sqlite3.connect(path or "", isolation_level=None)
        try:
            connection.executescript(f"BEGIN; {_SCHEMA}")
            dictionary = json.dumps(dictionary_for(scenario or Scenario()))
            connection.execute("INSERT INTO dictionary VALUES (?)", [dictionary])
            archive = cls(connection)
            archive.note(scenario=resolved_toml(scenario or Scenario()))
            connection.commit()
        except BaseException:
            connection.close()  # which takes its journal away
            raise
        return archive

    @classmethod
    def open(cls, place: str | Path, *, to_write: bool = False) -> Self:
        """Open an archive, or the one in a folder. Others can read it while it is written."""
        path = archive_file(place)
        try:
            connection = _connect(path, to_write)
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise BadInputError(f"{path} has format {version}, which needs a newer ideasat")
            names = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
            if lacking := sorted(_TABLES - names):
                raise ValueError(f"it has no table {lacking[0]}")
            archive = cls(connection)
            if to_write:
                connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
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

    def add(self, packets: Iterable[bytes]) -> list[bytes]:
        """Keep the packets that are new, and return them."""
        fresh, newest = [], dict[int, tuple[int, int, bytes]]()
        query = "INSERT OR IGNORE INTO packets VALUES (?, ?, ?, ?, ?, ?)"
        insert, lengths = self._connection.cursor().execute, self.decoder.lengths
        with self.together():
            for packet in packets:
                identity, sequence, gps_s, serial = _HEAD.unpack_from(
                    packet.ljust(_HEAD.size, b"\0")
                )
                apid, count = identity & IDLE_APID, sequence % COUNT_MODULUS
                # A computer that loses its memory uses the same times and numbers again.
                if insert(query, (apid, gps_s, count, serial, packet, zlib.crc32(packet))).rowcount:
                    fresh.append(packet)
                if len(packet) == lengths.get(apid) and serial >= newest.get(apid, (0, 0))[1]:
                    newest[apid] = (apid, serial, packet)
            # By serial number, since the clock can be set back.
            self._connection.executemany(
                "INSERT INTO latest VALUES (?1, ?2, ?3) "
                "ON CONFLICT (apid) DO UPDATE SET serial = ?2, bytes = ?3 WHERE ?2 >= serial",
                newest.values(),
            )
        return fresh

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
            query = f"INSERT OR REPLACE INTO commands VALUES ({marks})"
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
            return Scenario.model_validate(tomllib.loads(self.notes()["scenario"]))
        except (KeyError, ValueError) as error:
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
        query = (
            "SELECT * FROM commands WHERE number >= ? AND name != ? ORDER BY number DESC LIMIT ?"
        )
        rows = self._connection.execute(query, [first, but, most]).fetchall()
        return [CommandRecord(*row) for row in reversed(rows)]

    def command(self, number: int) -> CommandRecord | None:
        row = self._connection.execute(
            "SELECT * FROM commands WHERE number = ?", [number]
        ).fetchone()
        return row and CommandRecord(*row)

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
        query = "SELECT count(*) FROM packets WHERE apid = ?"
        return int(self._connection.execute(query, [self._apid(name)]).fetchone()[0])

    def columns(
        self, name: str, from_gps_s: int = 0, to_gps_s: int = LAST_GPS_S, last: int = -1
    ) -> Columns:
        """Return the packets of one kind in a span, or the `last` of them, in order of time."""
        order = "gps_s, serial, count" if last < 0 else "gps_s DESC, serial DESC, count DESC"
        query = f"SELECT bytes {_SPAN} ORDER BY {order} LIMIT ?"
        rows = self._connection.execute(query, [self._apid(name), from_gps_s, to_gps_s, last])
        packets = [packet for (packet,) in rows.fetchall()]
        return self.decoder.decode_kind(name, packets[:: 1 if last < 0 else -1])

    def batches(
        self, name: str, from_gps_s: int = 0, to_gps_s: int = LAST_GPS_S
    ) -> Iterator[Columns]:
        """Do as `columns` a piece at a time. Between pieces, no writer is held up."""
        query = f"SELECT gps_s {_SPAN} ORDER BY gps_s LIMIT 1 OFFSET {_BATCH_PACKETS}"
        while from_gps_s <= to_gps_s:
            ends = self._connection.execute(query, [self._apid(name), from_gps_s, to_gps_s])
            [(end_gps_s,)] = ends.fetchall() or [(to_gps_s,)]
            batch, from_gps_s = self.columns(name, from_gps_s, end_gps_s), end_gps_s + 1
            if len(batch["gps_s"]):
                yield batch

    def latest(self, among: Container[bytes] | None = None) -> dict[str, Row]:
        """Return the newest packet of each kind, where there is one, and it is `among` these."""
        newest = dict(self._connection.execute("SELECT apid, bytes FROM latest"))
        return {
            name: self.decoder.decode_one(newest[apid])
            for name, apid in self.decoder.apids.items()
            if apid in newest
            and (among is None or newest[apid] in among)
            and self.decoder.knows(newest[apid])
        }

    def span_gps_s(self, name: str) -> tuple[int, int] | None:
        query = "SELECT (SELECT min(gps_s) {0}), (SELECT max(gps_s) {0})"
        where = "FROM packets WHERE apid = ?1"
        first, last = self._connection.execute(query.format(where), [self._apid(name)]).fetchone()
        return None if first is None else (first, last)

    def serials(self, first: int, last: int) -> list[int]:
        """Return the serial numbers that are here, of those in this range and of all strikes."""
        query = (
            "SELECT serial FROM packets WHERE serial BETWEEN ? AND ? "
            "UNION ALL SELECT serial FROM packets WHERE apid = ?"
        )
        rows = self._connection.execute(query, [first, last, self._apid("strike")])
        return [serial for (serial,) in rows]

    def events(self) -> list[Event]:
        return self.decoder.events(self.columns("event"))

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

    def _apid(self, name: str) -> int:
        if name not in self.decoder.apids:
            raise BadInputError(f"{name!r} is not one of {', '.join(self.decoder.apids)}")
        return self.decoder.apids[name]


def _connect(path: Path, to_write: bool) -> sqlite3.Connection:
    def connect(options: str) -> sqlite3.Connection:
        uri = f"{path.resolve().as_uri()}?{options}"
        connection = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
        connection.execute("PRAGMA user_version").fetchall()
        return connection

    try:
        return connect("mode=rw" if to_write else "mode=ro")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname == "SQLITE_READONLY_ROLLBACK":
            with closing(connect("mode=rw")):  # which undoes what a killed writer had begun
                return connect("mode=ro")
        # A copy of a live archive wants a log beside it, which a read-only folder cannot take.
        is_alone = not any(Path(f"{path}-{end}").exists() for end in ("wal", "journal"))
        if is_alone and not to_write and not os.access(path.parent, os.W_OK):
            return connect("mode=ro&immutable=1")
        raise
