"""Read packets of several versions of a mission's dictionary as one set of columns.

Packets and fields go by name. A field that has changed its meaning (its unit, its parts, or what
its numbers stand for) is two columns: the earlier is `name@N`, after the first version to have it.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from flight.ccsds.packets import DATA_START, time_and_serial

from .dictionary import UNKNOWN, Columns, Decoder, Dictionary, Entry, Event, Row, find_field
from .frames import apid_of

NO_VERSION = 0  # of a packet whose dictionary is not at hand, or not yet known
VERSION_COLUMN = "dictionary_version"

Versioned = tuple[int, bytes]  # a packet, after the number of its dictionary


class Versions:
    """They are numbered from 1, and the last is the current one."""

    def __init__(self, dictionaries: Sequence[Dictionary]) -> None:
        self.decoders = {number: Decoder(each) for number, each in enumerate(dictionaries, 1)}
        self.number = len(dictionaries)
        self.current = self.decoders[self.number]
        self.packets: dict[str, Entry] = {}  # with the fields of every version
        self._names: dict[tuple[int, int], str] = {}  # by version and APID
        self._columns: dict[tuple[int, str], dict[str, str]] = {}  # the column of each field
        self._legends: dict[tuple[str, str], dict[int, str]] = {}
        for number in (self.number, *range(1, self.number)):
            for packet in self.decoders[number].dictionary["packets"]:
                self._merge(number, packet)

    def dictionary(self, number: int) -> Dictionary:
        return self.decoders.get(number, self.current).dictionary

    def fields(self, name: str) -> list[Entry]:
        return list(self.packets[name]["fields"])

    def find(self, field: str) -> tuple[str, Entry]:
        return find_field(self.packets.values(), field)

    def apids(self, name: str) -> dict[int, int]:
        """Return a packet's APID in each version that has it."""
        found = {n: d.apids[name] for n, d in self.decoders.items() if name in d.apids}
        return found | ({NO_VERSION: found[self.number]} if self.number in found else {})

    def name_of(self, number: int, packet: bytes) -> str | None:
        return self._names.get((number or self.number, apid_of(packet)))

    def knows(self, number: int, packet: bytes) -> bool:
        return number in self.decoders and self.decoders[number].knows(packet)

    def columns(self, name: str, packets: Sequence[Versioned]) -> Columns:
        """Return a row a packet. A value that it lacks is NaN, or "unknown" for a state."""
        if self.number == 1 and all(number == 1 for number, _ in packets):
            return self.current.decode_kind(name, [packet for _, packet in packets])
        packets = [each for each in packets if len(each[1]) >= DATA_START]
        rows: dict[int, list[int]] = defaultdict(list)
        for row, (number, packet) in enumerate(packets):
            rows[number if self.knows(number, packet) else NO_VERSION].append(row)
        stamps = np.array([time_and_serial(p) for _, p in packets], np.int64).reshape(-1, 2)
        columns: Columns = {"gps_s": stamps[:, 0], "serial": stamps[:, 1]}
        versions = np.zeros(len(packets), np.int64)
        pieces: dict[str, list[tuple[list[int], Any]]] = defaultdict(list)
        for number in rows.keys() - {NO_VERSION}:
            own = rows[number]
            decoded = self.decoders[number].decode_kind(name, [packets[row][1] for row in own])
            versions[own] = number
            for own_name, column in self._columns[number, name].items():
                pieces[column].append((own, decoded[own_name]))
        for field in self.fields(name):
            columns[field["name"]] = _joined(field, len(packets), pieces[field["name"]])
        return columns | {VERSION_COLUMN: versions}

    def row(self, name: str, number: int, packet: bytes) -> Row:
        """Return one packet's values. One that it lacks is None."""
        gps_s, serial = time_and_serial(packet)
        row: Row = {"gps_s": gps_s, "serial": serial}
        row |= dict.fromkeys(field["name"] for field in self.fields(name))
        if self.knows(number, packet):
            values = self.decoders[number].decode_one(packet)
            row |= {column: values[field] for field, column in self._columns[number, name].items()}
        return row

    def events(self, columns: Columns) -> list[Event]:
        """Put the columns of event packets into words, each by its own version."""
        if VERSION_COLUMN not in columns:
            return self.current.events(columns)
        found = [Event(gps_s, UNKNOWN, "warning", "") for gps_s in columns["gps_s"].tolist()]
        for number, decoder in self.decoders.items():
            if len(rows := np.flatnonzero(columns[VERSION_COLUMN] == number)):
                names = self._columns[number, "event"]
                own = {field: columns[column][rows] for field, column in names.items()}
                own |= {"gps_s": columns["gps_s"][rows], "argument": own["argument"].astype(int)}
                for row, event in zip(rows.tolist(), decoder.events(own), strict=True):
                    found[row] = event
        return found

    def _merge(self, number: int, packet: Entry) -> None:
        name, is_earlier = packet["name"], number != self.number
        mark = {"earlier": True} if is_earlier else {}
        merged = self.packets.setdefault(name, packet | {"fields": []} | mark)["fields"]
        self._names[number, packet["apid"]] = name
        self._columns[number, name] = columns = {}
        for field in packet["fields"]:
            legend = _legend(self.dictionary(number), name, field["name"])
            namesakes = [f for f in merged if f["name"].partition("@")[0] == field["name"]]
            same = next((f for f in namesakes if self._agree(name, f, field, legend)), None)
            if same is None:
                same = field | mark
                if is_earlier:  # so nothing is judged by it
                    same["limits"] = None
                if namesakes:
                    same["name"] = f"{field['name']}@{number}"
                merged.append(same)
                self._legends[name, same["name"]] = legend
            columns[field["name"]] = same["name"]

    def _agree(self, packet: str, column: Entry, field: Entry, legend: dict[int, str]) -> bool:
        known = self._legends[packet, column["name"]]
        return (
            (column["unit"], column["parts"]) == (field["unit"], field["parts"])
            and bool(column["labels"]) == bool(field["labels"])
            and all(known.get(number, words) == words for number, words in legend.items())
        )


def _legend(dictionary: Dictionary, packet: str, field: str) -> dict[int, str]:
    """Return what a field's numbers stand for, where a reader looks that up in the dictionary."""
    if field == "failed_devices":
        return {bit: name for bit, name in enumerate(dictionary["failed_bits"]) if name}
    if (packet, field) == ("parameter", "parameter"):
        return {
            each["number"]: f"{each['name']} {each['unit']}" for each in dictionary["parameters"]
        }
    if field == "code" and packet in ("listing", "command_report"):
        return {each["code"]: each["name"] for each in dictionary["commands"]}
    return {}


def _joined(field: Entry, count: int, pieces: list[tuple[list[int], Any]]) -> Any:
    """Whole numbers stay so unless one is unknown."""
    shape = (count, len(field["parts"])) if field["parts"] else (count,)
    is_whole = bool(pieces) and sum(len(rows) for rows, _ in pieces) == count
    filler = np.array(UNKNOWN if field["labels"] else 0 if is_whole else np.nan)
    column = np.full(shape, filler, np.result_type(filler, *(values for _, values in pieces)))
    for rows, values in pieces:
        column[rows] = values
    return column


def only_known(columns: Columns, *fields: str) -> Columns:
    """Leave out the rows that lack any of these numbers, for work that needs them all."""
    known = np.ones(len(columns["gps_s"]), bool)
    for column in (columns[field] for field in fields):
        known &= ~np.isnan(column).any(axis=tuple(range(1, column.ndim)))
    return columns if known.all() else {name: column[known] for name, column in columns.items()}
