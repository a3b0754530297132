"""Judge telemetry by the dictionary's limits. An excursion is a run of packets outside them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.dictionary.names import SUBJECTS
from flight.redundancy.voter import LANES

from ..link.dictionary import Columns, Decoder, Row

Field = dict[str, Any]
Flags = NDArray[np.bool_]

# The fields whose bits have names, and the word that goes in front of those that are set.
NAMED_BITS = {
    "failed_devices": ("failed", SUBJECTS),
    "lanes_out": ("left out", tuple(f"lane {n + 1}" for n in range(LANES))),
}

_NOISE = 1e-9  # that scaling a count leaves


def limited(decoder: Decoder, packet: str) -> list[Field]:
    return [field for field in decoder.fields(packet) if field["limits"]]


def out_of_limits(decoder: Decoder, packet: str, row: Row) -> list[str]:
    """Return the fields of one packet that an operator should look at."""
    return [f["name"] for f in limited(decoder, packet) if outside(f, np.array([row[f["name"]]]))]


def outside(field: Field, column: NDArray[Any]) -> Flags:
    """Return for each row whether any part of it is outside the field's limits."""
    low, high = field["limits"]
    within: Flags = (column >= low - _NOISE) & (column <= high + _NOISE)
    return ~(np.asarray(within.all(axis=1)) if field["parts"] else within)


def new_excursions(field: Field, columns: Columns, is_new: Flags) -> Iterator[tuple[int, str]]:
    """Yield the first second of each excursion that only the new rows reveal, and its words.

    A new row may lengthen a known excursion, which is no news; or show that one was really two.
    """
    is_out = outside(field, columns[field["name"]])
    starts = np.flatnonzero(is_out & ~np.append(False, is_out[:-1]))
    old = np.flatnonzero(~is_new)
    old_ends = old[is_out[old] & ~np.append(is_out[old][1:], False)]
    for row in np.delete(starts, np.searchsorted(starts, old_ends, "right") - 1):
        yield int(columns["gps_s"][row]), in_words(field, columns[field["name"]][row])


def in_words(field: Field, value: Any) -> str:
    """Say what is wrong with a value that is outside its limits."""
    if field["name"] in NAMED_BITS:
        word, names = NAMED_BITS[field["name"]]
        bits = [bit for bit in range(int(value).bit_length()) if value >> bit & 1]
        return f"{word}: {', '.join(names[b] if b < len(names) else f'bit {b}' for b in bits)}"
    low, high = field["limits"]
    wanted = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    return f"was {np.round(value, 3).tolist()}; expected {wanted} {field['unit']}".strip()
