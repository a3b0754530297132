"""A million of our packets, from one byte string to columns, beside ccsdspy.

Ours are scaled to their units and states are named; ccsdspy is asked only for the raw counts,
which favours it. It reads one APID at a time, so a mixed stream goes through its `split_by_apid`.
"""

import io
import logging
import struct
import sys
from typing import Any

import ccsdspy
import numpy as np

from flight.ccsds.packets import COUNT_MODULUS, telemetry_packet
from flight.dictionary.layout import Layout
from flight.dictionary.telemetry import HOUSEKEEPING, RECORD
from ground.link.dictionary import Columns, Decoder

from .turns import ROUNDS, race

PACKETS = 1_000_000
# The mix is that of a run: housekeeping every 4 s and a record every 10 s.
STREAMS = {
    "housekeeping": [HOUSEKEEPING],
    "records": [RECORD],
    "both, mixed": [HOUSEKEEPING] * 5 + [RECORD] * 2,
}


def packet_stream(turn: list[Layout], packets: int) -> bytes:
    """Return packets of these layouts in turn, with random contents."""
    random, counts, made = np.random.default_rng(1), dict.fromkeys(turn, 0), []
    sizes = {
        layout: sum(struct.calcsize(">" + f.code) * (len(f.parts) or 1) for f in layout.fields)
        for layout in turn
    }
    for serial in range(packets):
        layout = turn[serial % len(turn)]
        count, data = counts[layout] % COUNT_MODULUS, random.bytes(sizes[layout])
        made.append(telemetry_packet(layout.apid, count, serial, data, serial))
        counts[layout] += 1
    return b"".join(made)


def definition(layout: Layout) -> Any:
    header = (("gps_s", 32), ("fraction", 16), ("serial", 32))
    fields = [ccsdspy.PacketField(name, "uint", bits) for name, bits in header]
    for field in layout.fields:
        kind = "uint" if field.code.isupper() else "int"
        declared = field.name, kind, 8 * struct.calcsize(">" + field.code)
        if field.parts:
            fields.append(ccsdspy.PacketArray(*declared, array_shape=len(field.parts)))
        else:
            fields.append(ccsdspy.PacketField(*declared))
    return ccsdspy.FixedLength(fields)


def peer_columns(data: bytes, layouts: set[Layout]) -> dict[str, Columns]:
    if len(layouts) == 1:
        files = {layout.apid: io.BytesIO(data) for layout in layouts}
    else:
        files = ccsdspy.split_by_apid(io.BytesIO(data))
    return {layout.name: definition(layout).load(files[layout.apid]) for layout in layouts}


def agree(data: bytes, layouts: set[Layout]) -> bool:
    ours, theirs = Decoder().decode_stream(data), peer_columns(data, layouts)
    return all(
        np.array_equal(ours[layout.name][f.name], theirs[layout.name][f.name] * float(f.step))
        for layout in layouts
        for f in layout.fields
        if not f.labels
    )


def measure(turn: list[Layout]) -> tuple[float, float, float]:
    data, layouts = packet_stream(turn, PACKETS), set(turn)
    if not agree(data, layouts):
        raise RuntimeError("the two disagree, so their times mean nothing")
    return race(lambda: Decoder().decode_stream(data), lambda: peer_columns(data, layouts))


def main() -> None:
    logging.getLogger("ccsdspy").setLevel(logging.ERROR)  # it warns when the count wraps
    print(f"CPU seconds for {PACKETS:,} packets, medians of {ROUNDS} rounds:\n")
    print("| Packets | Ours | ccsdspy | Times faster |\n|---|---|---|---|")
    ratios = []
    for name, turn in STREAMS.items():
        ours_s, peer_s, ratio = measure(turn)
        print(f"| {name} | {ours_s:.2f} | {peer_s:.2f} | {ratio:.1f} |")
        ratios.append(ratio)
    if min(ratios) < 1:
        sys.exit("ccsdspy is faster")


if __name__ == "__main__":
    main()
