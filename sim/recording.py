"""The flight computer's inputs as bytes, so that any run can be replayed.

A recording is `MAGIC`, then for each cycle: the fixed part, a GPS fix if its flag is set, and
the dust films and the uplinked bytes, each after its length, if theirs are. All is little-endian.
"""

import struct
from collections.abc import Iterator
from typing import Protocol

from flight.interface import GpsFix, Inputs

from .errors import BadInputError

MAGIC = b"ideasat inputs 1\n"

_FIXED = struct.Struct("<IB3iB3hB12hB")
_FIX = struct.Struct("<Ih6i")
_LENGTH = struct.Struct("<H")
_HAS_FIX, _HAS_DUST, _SAIL_OPEN, _HAS_UPLINK = 1, 2, 4, 8


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


def encode_inputs(inputs: Inputs) -> bytes:
    fix, dust = inputs.gps, inputs.dust
    flags = _HAS_FIX * (fix is not None) | _HAS_DUST * (dust is not None)
    record = _FIXED.pack(
        inputs.tick,
        flags | _SAIL_OPEN * inputs.sail_open | _HAS_UPLINK * bool(inputs.uplink),
        *inputs.magnetometer,
        inputs.magnetometer_valid,
        *inputs.gyro,
        inputs.gyro_valid,
        *inputs.sun,
        inputs.sun_valid,
    )
    if fix is not None:
        record += _FIX.pack(
            fix.gps_s, fix.gps_minus_utc_s, *fix.position_earth_m, *fix.velocity_earth_mm_s
        )
    if dust is not None:
        record += _LENGTH.pack(len(dust)) + dust
    if inputs.uplink:
        record += _LENGTH.pack(len(inputs.uplink)) + inputs.uplink
    return record


def read_inputs(file: Readable) -> Iterator[Inputs]:
    """Yield each cycle of a recording, and raise BadInputError where it is damaged."""
    if file.read(len(MAGIC)) != MAGIC:
        raise BadInputError("this is not a recording of inputs that this version can read")

    def take(size: int, start: bytes = b"") -> bytes:
        data = start + file.read(size - len(start))
        if len(data) < size:
            raise BadInputError("the recording of inputs ends in the middle of a cycle")
        return data

    while first := file.read(1):
        v = _FIXED.unpack(take(_FIXED.size, first))
        flags = v[1]
        inputs = Inputs(v[0], v[2:5], v[5], v[6:9], v[9], v[10:22], v[22])
        inputs.sail_open = bool(flags & _SAIL_OPEN)
        if flags & _HAS_FIX:
            fix = _FIX.unpack(take(_FIX.size))
            inputs.gps = GpsFix(fix[0], fix[1], fix[2:5], fix[5:8])
        if flags & _HAS_DUST:
            inputs.dust = take(*_LENGTH.unpack(take(_LENGTH.size)))
        if flags & _HAS_UPLINK:
            inputs.uplink = take(*_LENGTH.unpack(take(_LENGTH.size)))
        yield inputs
