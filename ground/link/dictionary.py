"""Turn packets into named columns, by a mission's dictionary.

The dictionary travels as plain data, so an archive can keep the one that its packets were
written with and stay readable after the flight software has changed.
"""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.ccsds.packets import HEADER_BYTES, TIME_BYTES
from sim.errors import BadInputError

from .frames import apid_of

Dictionary = dict[str, Any]
"""A mission's packets, events, commands, parameters, monitors and modes, as JSON holds them."""

Entry = dict[str, Any]
"""One item of a dictionary's list: a packet, a field, a command, an argument."""

Columns = dict[str, NDArray[Any]]
"""A row a packet. `gps_s` is its time, a field of several parts is 2-D, and a state is text."""

Row = dict[str, Any]
"""The same for one packet, as plain numbers, text and lists."""

UNKNOWN = "unknown"
LISTED = "docs/dictionary.md lists IDEA's, and `ideasat export reference` any mission's"
_HEADER_FIELDS: list[dict[str, Any]] = [
    {"name": name, "code": "I", "step": 1, "labels": ()} for name in ("gps_s", "serial")
]
_BATCH_PACKETS = 8192  # so few stay in the processor's cache while each field is taken in turn


@dataclass(frozen=True)
class Event:
    gps_s: int
    name: str
    severity: str
    detail: str  # its argument in words, or empty


@cache
def default_dictionary() -> Dictionary:
    """Return IDEA's, which is meant wherever none is given. This imports that mission."""
    from sim.scenario import Scenario

    from ..mission import dictionary_for

    return dictionary_for(Scenario())


def by_name(entries: Iterable[Entry]) -> dict[str, Entry]:
    return {entry["name"]: entry for entry in entries}


def choices(labels: Iterable[str]) -> list[str]:
    """Leave out the gaps of a list that is indexed by number."""
    return [label for label in labels if label]


def find_field(packets: Iterable[Entry], name: str) -> tuple[str, Entry]:
    """Return the packet and the field of "packet.field"; a bare field is the first so named."""
    known = {f"{p['name']}.{f['name']}": (p["name"], f) for p in packets for f in p["fields"]}
    for whole, found in known.items():
        if name in (whole, found[1]["name"]):
            return found
    close = difflib.get_close_matches(name, [*known, *(f["name"] for _, f in known.values())], 1)
    hint = f"did you mean {close[0]}?" if close else LISTED
    raise BadInputError(f"{name!r} is not a field; {hint}")


class Decoder:
    def __init__(self, dictionary: Dictionary | None = None) -> None:
        self.dictionary = dictionary or default_dictionary()
        self.apids: dict[str, int] = {p["name"]: p["apid"] for p in self.dictionary["packets"]}
        self._fields = {p["apid"]: p["fields"] for p in self.dictionary["packets"]}
        self._types = {apid: _record_type(fields) for apid, fields in self._fields.items()}
        self.lengths = {apid: layout.itemsize for apid, layout in self._types.items()}
        self.unknown_packets = 0

    def fields(self, packet: str) -> list[dict[str, Any]]:
        return list(self._fields[self.apids[packet]])

    def find(self, name: str) -> tuple[str, Entry]:
        return find_field(self.dictionary["packets"], name)

    def knows(self, packet: bytes) -> bool:
        return len(packet) == self.lengths.get(apid_of(packet))

    def of_kind(self, name: str, packets: Iterable[bytes]) -> list[bytes]:
        """Return those that are of this kind, if there is such a kind, and have its length."""
        apid = self.apids.get(name, -1)
        length = self.lengths.get(apid)
        return [each for each in packets if len(each) == length and apid_of(each) == apid]

    def decode(self, packets: Iterable[bytes]) -> dict[str, Columns]:
        """Return the columns of each kind of packet. Any that fit no layout are only counted."""
        groups: dict[int, list[bytes]] = {apid: [] for apid in self._types}
        for packet in packets:
            if self.knows(packet):
                groups[apid_of(packet)].append(packet)
            else:
                self.unknown_packets += 1
        return {name: self._columns(a, b"".join(groups[a])) for name, a in self.apids.items()}

    def decode_kind(self, name: str, packets: Iterable[bytes]) -> Columns:
        """Do as `decode` for packets that all have this kind's APID."""
        apid = self.apids[name]
        length = self.lengths[apid]
        return self._columns(apid, b"".join([each for each in packets if len(each) == length]))

    def decode_one(self, packet: bytes) -> Row:
        """Return the values of a packet that it `knows`, far sooner than as columns."""
        apid = apid_of(packet)
        _, gps_s, _, serial, *counts = np.frombuffer(packet, self._types[apid])[0].item()
        row = {"gps_s": gps_s, "serial": serial}
        for field, count in zip(self._fields[apid], counts, strict=True):
            if field["parts"]:
                row[field["name"]] = [_value(field, each) for each in count.tolist()]
            else:
                row[field["name"]] = _value(field, count)
        return row

    def decode_stream(self, data: bytes) -> dict[str, Columns]:
        """Do as `decode` for packets laid end to end, far faster if there are many."""
        from .sorting import sort_packets  # numba is slow to load

        groups, strangers = sort_packets(data, self.lengths)
        self.unknown_packets += strangers
        return {name: self._columns(apid, groups[apid]) for name, apid in self.apids.items()}

    def events(self, columns: Columns) -> list[Event]:
        """Put the columns of event packets into words."""
        declared = {event["name"]: event for event in self.dictionary["events"]}
        found = []
        rows = (columns[name].tolist() for name in ("gps_s", "event", "argument"))
        for gps_s, name, argument in zip(*rows, strict=True):
            event = declared.get(name, {"severity": "warning", "labels": (), "unit": ""})
            detail = f"{argument} {event['unit']}" if event["unit"] else ""
            if event["labels"]:
                detail = str(_labelled(event["labels"], np.array([argument]))[0])
            found.append(Event(gps_s, name, event["severity"], detail))
        return found

    def _columns(self, apid: int, packets: bytes | memoryview) -> Columns:
        records = np.frombuffer(packets, dtype=self._types[apid])
        fields = [*_HEADER_FIELDS, *self._fields[apid]]
        columns = {f["name"]: np.empty(records[f["name"]].shape, _column_type(f)) for f in fields}
        for start in range(0, len(records), _BATCH_PACKETS):
            rows = slice(start, start + _BATCH_PACKETS)
            for field in fields:
                counts, column = records[field["name"]][rows], columns[field["name"]][rows]
                if field["labels"]:
                    _labelled(field["labels"], counts, column)
                    continue
                if field["code"] == "f":  # a signalling NaN would warn as it is widened
                    counts = np.where(np.isnan(counts), np.nan, counts)
                column[:] = counts
                if field["step"] != 1:
                    column *= field["step"]
        return columns


def _value(field: dict[str, Any], count: Any) -> Any:
    if labels := field["labels"]:
        return (labels[count] if 0 <= count < len(labels) else "") or UNKNOWN
    return count * field["step"]


def _column_type(field: dict[str, Any]) -> np.dtype[Any]:
    if field["labels"]:
        return np.array([*field["labels"], UNKNOWN]).dtype
    return np.dtype(float if field["code"] == "f" or isinstance(field["step"], float) else np.int64)


def _record_type(fields: list[dict[str, Any]]) -> np.dtype[Any]:
    header = [("header", f"V{HEADER_BYTES}"), ("gps_s", ">u4"), ("fraction", f"V{TIME_BYTES - 4}")]
    header.append(("serial", ">u4"))
    body = [(f["name"], ">" + f["code"], (len(f["parts"]),) if f["parts"] else ()) for f in fields]
    return np.dtype([*header, *body])


def _labelled(
    labels: list[str], counts: NDArray[Any], out: NDArray[Any] | None = None
) -> NDArray[Any]:
    """Name each count. One that is out of range is clipped to either end, which is unknown."""
    names = np.array([UNKNOWN, *(label or UNKNOWN for label in labels), UNKNOWN])
    return names.take(counts.astype(np.intp) + 1, out=out, mode="clip")
