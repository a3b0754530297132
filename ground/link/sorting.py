"""Sort a long run of packets by APID, in compiled loops: the fast path of `Decoder`."""

import numpy as np
from numpy.typing import NDArray

from flight.ccsds.packets import HEADER_BYTES, IDLE_APID
from sim.arrays import Integers, compiled


def sort_packets(data: bytes, lengths: dict[int, int]) -> tuple[dict[int, memoryview], int]:
    """Return the packets of each APID that have its length, joined, and the count of strangers.

    Idle packets are not strangers; one cut short by the end of the data is.
    """
    stream, expected = np.frombuffer(data, np.uint8), np.zeros(IDLE_APID + 1, np.int64)
    expected[list(lengths)] = list(lengths.values())
    sizes, strangers = _measure(stream, expected)
    if sizes.max() == len(data):  # all of one kind, so already sorted
        ordered = stream
    else:
        ordered = np.empty(sizes.sum(), np.uint8)
        _gather(stream, expected, np.cumsum(sizes) - sizes, ordered)
    ends = np.cumsum(sizes)
    return {a: ordered.data[ends[a] - sizes[a] : ends[a]] for a in lengths}, strangers


@compiled
def _header(stream: NDArray[np.uint8], at: int) -> tuple[int, int]:
    """Return the APID and length of the packet here; the length is 0 if it is not whole."""
    if at + HEADER_BYTES > len(stream):
        return 0, 0
    apid = (256 * int(stream[at]) + int(stream[at + 1])) & IDLE_APID
    length = HEADER_BYTES + 256 * int(stream[at + 4]) + int(stream[at + 5]) + 1
    return apid, length if at + length <= len(stream) else 0


@compiled
def _measure(stream: NDArray[np.uint8], expected: Integers) -> tuple[Integers, int]:
    sizes, strangers, at = np.zeros_like(expected), 0, 0
    while at < len(stream):
        apid, length = _header(stream, at)
        if not length:
            return sizes, strangers + 1
        if length == expected[apid]:
            sizes[apid] += length
        elif apid != IDLE_APID:
            strangers += 1
        at += length
    return sizes, strangers


@compiled
def _gather(
    stream: NDArray[np.uint8], expected: Integers, places: Integers, ordered: NDArray[np.uint8]
) -> None:
    at = 0
    while True:
        apid, length = _header(stream, at)
        if not length:
            return
        if length == expected[apid]:
            packet, place = stream[at : at + length], ordered[places[apid] :]
            for k in range(length):
                place[k] = packet[k]
            places[apid] += length
        at += length
