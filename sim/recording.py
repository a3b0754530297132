"""The flight computer's inputs and outputs as bytes, so that any run can be replayed.

A recording of inputs is `MAGIC`, then for each second a two-byte length, little-endian, and that
many bytes as `flight/seam.py` lays them out: none, for a second in which the computer did not run.
A recording of outputs is `OUTPUTS_MAGIC`, then an `OUTPUT_ROW` for each second.
"""

import struct
from collections.abc import Iterator
from typing import Protocol
from zlib import crc32

from flight.interface import Inputs, Outputs
from flight.seam import inputs_from_bytes, inputs_to_bytes

from .errors import BadInputError

MAGIC = b"ideasat inputs 1\n"
OUTPUTS_MAGIC = b"ideasat outputs 1\n"
INPUTS_FILE, OUTPUTS_FILE = "inputs.bin.gz", "outputs.bin.gz"  # in a run's folder
OUTPUT_NAMES = (
    *("drive_x", "drive_y", "drive_z", "pulse_ms", "switches"),
    *("downlink_crc32", "test_port_crc32"),
)
OUTPUT_ROW = struct.Struct("<3h2H2I")

Recorded = tuple[int, ...]


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


def encode_inputs(inputs: Inputs | None) -> bytes:
    data = b"" if inputs is None else inputs_to_bytes(inputs)
    return len(data).to_bytes(2, "little") + data


def read_inputs(file: Readable) -> Iterator[Inputs | None]:
    """Yield each second of a recording, and raise BadInputError where it is damaged."""
    if file.read(len(MAGIC)) != MAGIC:
        raise BadInputError("this is not a recording of inputs that this version can read")
    while header := file.read(2):
        length = int.from_bytes(header, "little")
        data = file.read(length)
        if len(header) < 2 or len(data) < length:
            raise BadInputError("the recording of inputs ends in the middle of a cycle")
        try:
            inputs = inputs_from_bytes(data) if data else None
        except ValueError as error:
            raise BadInputError(f"the recording of inputs is damaged: {error}") from None
        yield inputs


def output_row(outputs: Outputs) -> Recorded:
    (x, y, z), downlink, test_port = outputs.drive, outputs.downlink, outputs.test_port
    return (x, y, z, outputs.pulse_ms, outputs.switches, crc32(downlink), crc32(test_port))


def read_outputs(file: Readable) -> Iterator[Recorded]:
    if file.read(len(OUTPUTS_MAGIC)) != OUTPUTS_MAGIC:
        raise BadInputError("this is not a recording of outputs that this version can read")
    while row := file.read(OUTPUT_ROW.size):
        if len(row) < OUTPUT_ROW.size:
            raise BadInputError("the recording of outputs ends in the middle of a cycle")
        yield OUTPUT_ROW.unpack(row)
