"""The archive as an SQLite file: its tables, their migration, and how to connect to one."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

FORMAT_VERSION = 2
TABLES = {"dictionary", "notes", "frames", "radiated", "packets", "latest", "commands", "alarms"}
SCHEMA = """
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
"""
# From format 1, as above, to 2. A version is a row of `dictionary`, counted from 1. A packet's
# store counts the times that the satellite's serial numbers have begun again.
MIGRATION = f"""
ALTER TABLE packets ADD COLUMN version INTEGER NOT NULL DEFAULT 1;
ALTER TABLE packets ADD COLUMN store INTEGER NOT NULL DEFAULT 0;
ALTER TABLE commands ADD COLUMN version INTEGER NOT NULL DEFAULT 1;
PRAGMA user_version = {FORMAT_VERSION};
"""


def format_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def connect_to(path: Path, to_write: bool) -> sqlite3.Connection:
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
