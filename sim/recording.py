"""The flight computer's inputs and outputs as bytes, so that any run can be replayed.

A recording of inputs is `MAGIC`, then for each second a two-byte length, little-endian, and that
many bytes as `flight.executive.serialise` lays them out: none, if the computer did not run.
A recording of outputs is `OUTPUTS_MAGIC`, then an `OUTPUT_ROW` for each second. If any of a
mission's own devices is powered, bit 14 of the row's switches is set, and four bytes follow it: the
CRC-32 of the devices' numbers and commands.
"""

import struct
from collections.abc import Iterator
from typing import Protocol
from zlib import crc32

from flight.executive.serialise import devices_to_bytes, inputs_from_bytes, inputs_to_bytes
from flight.interface import Inputs, Outputs

from .errors import BadInputError

MAGIC = b"ideasat inputs 1\n"
OUTPUTS_MAGIC = b"ideasat outputs 1\n"
INPUTS_FILE, OUTPUTS_FILE = "inputs.bin.gz", "outputs.bin.gz"  # in a run's folder
OUTPUT_NAMES = (
    *("drive_x", "drive_y", "drive_z", "pulse_ms", "switches"),
    *("downlink_crc32", "test_port_crc32", "devices_crc32"),
)
OUTPUT_ROW = struct.Struct("<3h2H2I")
ACTUATOR_BYTES = 10  # the drives, the pulse and the switches, with which a row begins
_HAS_DEVICES, _CRC_BYTES = 1 << 14, 4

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


def encode_outputs(outputs: Outputs) -> bytes:
    (x, y, z), switches, devices = outputs.drive, outputs.switches, b""
    if outputs.devices:
        switches |= _HAS_DEVICES
        devices = crc32(devices_to_bytes(outputs.devices)).to_bytes(_CRC_BYTES, "little")
    checks = crc32(outputs.downlink), crc32(outputs.test_port)
    return OUTPUT_ROW.pack(x, y, z, outputs.pulse_ms, switches, *checks) + devices


def output_row(outputs: Outputs) -> Recorded:
    """Return the values of `OUTPUT_NAMES`."""
    checked = outputs.downlink, outputs.test_port, devices_to_bytes(outputs.devices)
    return (*outputs.drive, outputs.pulse_ms, outputs.switches, *map(crc32, checked))


def read_outputs(file: Readable) -> Iterator[Recorded]:
    if file.read(len(OUTPUTS_MAGIC)) != OUTPUTS_MAGIC:
        raise BadInputError("this is not a recording of outputs that this version can read")
    while row := file.read(OUTPUT_ROW.size):
        if len(row) == OUTPUT_ROW.size:
            *first, switches, downlink, test_port = OUTPUT_ROW.unpack(row)
            devices = file.read(_CRC_BYTES) if switches & _HAS_DEVICES else bytes(_CRC_BYTES)
        if len(row) < OUTPUT_ROW.size or len(devices) < _CRC_BYTES:
            raise BadInputError("the recording of outputs ends in the middle of a cycle")
        checks = downlink, test_port, int.from_bytes(devices, "little")
        yield (*first, switches & ~_HAS_DEVICES, *checks)
