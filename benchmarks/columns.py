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
from ground.link.dictionary import Columns, Decoder, by_name, default_dictionary

from .turns import ROUNDS, race

PACKETS = 1_000_000
DECLARED = by_name(default_dictionary()["packets"])
# The mix is that of a run: housekeeping every 4 s and a record every 10 s.
STREAMS = {
    "housekeeping": ["housekeeping"],
    "records": ["record"],
    "both, mixed": ["housekeeping"] * 5 + ["record"] * 2,
}


def packet_stream(turn: list[str], packets: int) -> bytes:
    """Return packets of these kinds in turn, with random contents."""
    random, counts, made = np.random.default_rng(1), dict.fromkeys(turn, 0), []
    sizes = {
        name: sum(
            struct.calcsize(">" + f["code"]) * (len(f["parts"]) or 1)
            for f in DECLARED[name]["fields"]
        )
        for name in turn
    }
    for serial in range(packets):
        name = turn[serial % len(turn)]
        count, data = counts[name] % COUNT_MODULUS, random.bytes(sizes[name])
        made.append(telemetry_packet(DECLARED[name]["apid"], count, serial, data, serial))
        counts[name] += 1
    return b"".join(made)


def definition(name: str) -> Any:
    header = (("gps_s", 32), ("fraction", 16), ("serial", 32))
    fields = [ccsdspy.PacketField(key, "uint", bits) for key, bits in header]
    for field in DECLARED[name]["fields"]:
        kind = "uint" if field["code"].isupper() else "int"
        declared = field["name"], kind, 8 * struct.calcsize(">" + field["code"])
        if field["parts"]:
            fields.append(ccsdspy.PacketArray(*declared, array_shape=len(field["parts"])))
        else:
            fields.append(ccsdspy.PacketField(*declared))
    return ccsdspy.FixedLength(fields)


def peer_columns(data: bytes, kinds: set[str]) -> dict[str, Columns]:
    if len(kinds) == 1:
        files = {DECLARED[name]["apid"]: io.BytesIO(data) for name in kinds}
    else:
        files = ccsdspy.split_by_apid(io.BytesIO(data))
    return {name: definition(name).load(files[DECLARED[name]["apid"]]) for name in kinds}


def agree(data: bytes, kinds: set[str]) -> bool:
    ours, theirs = Decoder().decode_stream(data), peer_columns(data, kinds)
    return all(
        np.array_equal(ours[name][f["name"]], theirs[name][f["name"]] * float(f["step"]))
        for name in kinds
        for f in DECLARED[name]["fields"]
        if not f["labels"]
    )


def measure(turn: list[str]) -> tuple[float, float, float]:
    data, kinds = packet_stream(turn, PACKETS), set(turn)
    if not agree(data, kinds):
        raise RuntimeError("the two disagree, so their times mean nothing")
    return race(lambda: Decoder().decode_stream(data), lambda: peer_columns(data, kinds))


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
