"""The packets that came down, each once, in SQLite, with the dictionary that reads them."""

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import astuple
from pathlib import Path
from types import TracebackType
from typing import Self

from flight.ccsds.packets import COUNT_MODULUS, DATA_START, time_and_serial
from sim.errors import BadInputError

from .link.dictionary import Columns, Decoder, Event, flight_dictionary
from .link.frames import apid_of
from .link.station import CommandRecord

FORMAT_VERSION = 1

_SCHEMA = f"""
CREATE TABLE dictionary (json TEXT NOT NULL);
CREATE TABLE packets (
    apid INTEGER NOT NULL,
    gps_s INTEGER NOT NULL,
    count INTEGER NOT NULL,
    serial INTEGER NOT NULL,
    bytes BLOB NOT NULL,
    PRIMARY KEY (apid, gps_s, serial, count)
) WITHOUT ROWID;
CREATE TABLE commands (
    number INTEGER PRIMARY KEY,
    source TEXT NOT NULL,
    count INTEGER NOT NULL,
    name TEXT NOT NULL,
    data BLOB NOT NULL,
    status TEXT NOT NULL,
    reason TEXT NOT NULL,
    sent_s INTEGER,
    first_serial INTEGER NOT NULL
);
PRAGMA user_version = {FORMAT_VERSION};
"""


class Archive:
    """Get one from `create` or `open`, and use it in a `with` block."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        (text,) = connection.execute("SELECT json FROM dictionary").fetchone()
        self._decoder = Decoder(json.loads(text))

    @classmethod
    def create(cls, path: Path | None) -> Self:
        """Start an empty archive; with no path, a temporary one."""
        connection = sqlite3.connect(path or "")
        connection.executescript(_SCHEMA)
        with connection:
            connection.execute(
                "INSERT INTO dictionary VALUES (?)", [json.dumps(flight_dictionary())]
            )
        return cls(connection)

    @classmethod
    def open(cls, path: str | Path) -> Self:
        """Open an archive for reading."""
        try:
            connection = sqlite3.connect(Path(path).resolve().as_uri() + "?mode=ro", uri=True)
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise BadInputError(f"{path} has format {version}, which needs a newer ideasat")
            return cls(connection)
        except sqlite3.Error as error:
            raise BadInputError(f"{path} is not an ideasat archive: {error}") from None

    def add(self, packets: Iterable[bytes]) -> None:
        rows = []
        for packet in packets:
            gps_s, serial = time_and_serial(packet.ljust(DATA_START, b"\0"))
            count = int.from_bytes(packet[2:4]) % COUNT_MODULUS
            rows.append((apid_of(packet), gps_s, count, serial, packet))
        with self._connection:
            self._connection.executemany(
                "INSERT OR IGNORE INTO packets VALUES (?, ?, ?, ?, ?)", rows
            )

    def log(self, commands: Iterable[CommandRecord]) -> None:
        """Keep each command's latest status."""
        with self._connection:
            query = "INSERT OR REPLACE INTO commands VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"
            self._connection.executemany(query, map(astuple, commands))

    def commands(self) -> list[CommandRecord]:
        rows = self._connection.execute("SELECT * FROM commands ORDER BY number")
        return [CommandRecord(*row) for row in rows]

    def count(self, name: str | None = None) -> int:
        """Return how many packets there are, of one kind or of all."""
        apid = None if name is None else self._apid(name)
        query = "SELECT count(*) FROM packets WHERE :apid IS NULL OR apid = :apid"
        return int(self._connection.execute(query, {"apid": apid}).fetchone()[0])

    def columns(self, name: str) -> Columns:
        """Return every packet of one kind, decoded, in the order of their times."""
        query = "SELECT bytes FROM packets WHERE apid = ? ORDER BY gps_s, serial, count"
        rows = self._connection.execute(query, [self._apid(name)])
        return self._decoder.decode(packet for (packet,) in rows)[name]

    def events(self) -> list[Event]:
        return self._decoder.events(self.columns("event"))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._connection.close()

    def _apid(self, name: str) -> int:
        if name not in self._decoder.apids:
            raise BadInputError(f"{name!r} is not one of {', '.join(self._decoder.apids)}")
        return self._decoder.apids[name]
