"""Judge telemetry by the dictionary's limits. An excursion is a run of packets outside them."""

import struct
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.ccsds.packets import DATA_START
from flight.redundancy.voter import LANES

from ..link.dictionary import Columns, Decoder, Dictionary, Row
from ..link.versions import VERSION_COLUMN

Field = dict[str, Any]
Flags = NDArray[np.bool_]

# The fields whose bits have names, and the word that goes in front of those that are set.
NAMED_BITS = {"failed_devices": "failed", "lanes_out": "left out"}

_NOISE = 1e-9  # that scaling a count leaves


class Limits:
    """Those of one kind of packet. `fields` are its fields that have any."""

    def __init__(self, decoder: Decoder, packet: str) -> None:
        declared = decoder.fields(packet) if packet in decoder.apids else []
        self.fields = [field for field in declared if field["limits"] and not field["labels"]]
        codes, self._parts = [f">{DATA_START}x"], []
        for field in declared:
            count = len(field["parts"]) or 1
            code = f"{count}{field['code']}"
            codes.append(code if field in self.fields else f"{struct.calcsize(f'>{code}')}x")
            self._parts += [field] * count if field in self.fields else []
        self._layout = struct.Struct("".join(codes))

    def broken_in(self, row: Row) -> list[str]:
        """Return the fields of one packet that an operator should look at."""
        broken = []
        for field in self.fields:
            if (value := row[field["name"]]) is None:
                continue
            if not all(_within(field, each) for each in (value if field["parts"] else [value])):
                broken.append(field["name"])
        return broken

    def hold_in(self, packets: Iterable[bytes]) -> bool:
        """Read only the limited fields, since decoding all of playback would halve its pace."""
        return all(
            _within(field, count * field["step"])
            for counts in set(map(self._layout.unpack, packets))
            for field, count in zip(self._parts, counts, strict=True)
        )


def _within(field: Field, values: Any) -> Any:
    """Take a number, or an array of them."""
    low, high = field["limits"]
    return (values >= low - _NOISE) & (values <= high + _NOISE)


def new_excursions(field: Field, columns: Columns, is_new: Flags) -> Iterator[tuple[int, Any]]:
    """Yield the first second of each excursion that only the new rows reveal, and its value.

    A new row may lengthen a known excursion, which is no news; or show that one was really two.
    """
    if not len(is_new):
        return
    values = columns[field["name"]]
    is_fine = _within(field, values)
    if VERSION_COLUMN in columns:  # where NaN stands for a value that the packet did not have
        is_fine |= np.isnan(values)
    is_out = ~is_fine.reshape(len(is_new), -1).all(axis=1)
    starts = np.flatnonzero(is_out & ~np.append(False, is_out[:-1]))
    old = np.flatnonzero(~is_new)
    old_ends = old[is_out[old] & ~np.append(is_out[old][1:], False)]
    for row in np.delete(starts, np.searchsorted(starts, old_ends, "right") - 1):
        yield int(columns["gps_s"][row]), values[row]


def in_words(field: Field, value: Any, dictionary: Dictionary) -> str:
    """Say what is wrong with a value that is outside its limits."""
    if field["name"] in NAMED_BITS and field["code"] != "f" and not field["parts"]:
        lanes = [f"lane {n + 1}" for n in range(LANES)]
        names = dict(
            enumerate(lanes if field["name"] == "lanes_out" else dictionary["failed_bits"])
        )
        bits = [bit for bit in range(int(value).bit_length()) if int(value) >> bit & 1]
        return f"{NAMED_BITS[field['name']]}: {', '.join(names.get(b) or f'bit {b}' for b in bits)}"
    low, high = field["limits"]
    wanted = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    return f"was {np.round(value, 3).tolist()}; expected {wanted} {field['unit']}".strip()
