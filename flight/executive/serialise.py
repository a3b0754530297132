"""`Inputs` and `Outputs` as bytes, for a recording or a wire. All is little-endian.

Inputs are a fixed part, then each optional part whose flag is set, in the order of the flags, then
the numbered devices to the end. Each of those is its number, its length and its bytes.
"""

import struct

from ..interface import FIRST_DEVICE, RTC_DEVICE, GpsFix, Inputs, Outputs, Vote

_FIXED = "<IBiiiBhhhB12hB"  # tick, flags, then each sensor's counts and validity
_FIXED_BYTES = 50
_FIX = "<Ih6i"
_HOUSEKEEPING = "<Hhh7h"  # the power readings, then the temperatures
_VOTE = "<BBBH"
_HAS_FIX, _HAS_HOUSEKEEPING, _HAS_VOTE, _HAS_DUST, _HAS_UPLINK = 1, 2, 4, 8, 16
_SAIL_OPEN, _NO_CARRIER, _RESET = 32, 64, 128

_OUTPUTS = "<hhhHHHH"  # drive, pulse, switches, corrections, and the downlink's length
_OUTPUTS_BYTES = 14
_HAS_DEVICES = 1 << 14  # in the switches: their length and they come before the downlink


def inputs_to_bytes(inputs: Inputs) -> bytes:
    """Power and temperatures travel together: give both or neither."""
    flags = _SAIL_OPEN * inputs.sail_open | _RESET * inputs.reset
    rest = b""
    if (fix := inputs.gps) is not None:
        flags |= _HAS_FIX
        times = (fix.gps_s, fix.gps_minus_utc_s)
        rest = struct.pack(_FIX, *(times + fix.position_earth_m + fix.velocity_earth_mm_s))
    if inputs.power is not None and inputs.temperatures is not None:
        flags |= _HAS_HOUSEKEEPING
        rest += struct.pack(_HOUSEKEEPING, *(inputs.power + inputs.temperatures))
    if inputs.vote is not None:
        flags |= _HAS_VOTE
        rest += struct.pack(_VOTE, *inputs.vote.states, min(inputs.vote.corrected, 0xFFFF))
    if inputs.dust is not None:
        flags |= _HAS_DUST
        rest += struct.pack("<H", len(inputs.dust)) + inputs.dust
    if inputs.uplink:
        flags |= _HAS_UPLINK
        rest += struct.pack("<H", len(inputs.uplink)) + inputs.uplink
    if inputs.devices:
        rest += devices_to_bytes(inputs.devices)
    flags |= 0 if inputs.carrier else _NO_CARRIER
    (a, b, c), (x, y, z) = inputs.magnetometer, inputs.gyro
    first = (inputs.tick, flags, a, b, c, inputs.magnetometer_valid, x, y, z, inputs.gyro_valid)
    return struct.pack(_FIXED, *(first + inputs.sun + (inputs.sun_valid,))) + rest


def inputs_from_bytes(data: bytes) -> Inputs:
    """Undo `inputs_to_bytes`, or raise ValueError."""
    reader = _Reader(data)
    v = struct.unpack(_FIXED, reader.take(_FIXED_BYTES))
    flags = v[1]
    inputs = Inputs(v[0], v[2:5], v[5], v[6:9], v[9], v[10:22], v[22])
    inputs.sail_open, inputs.reset = bool(flags & _SAIL_OPEN), bool(flags & _RESET)
    inputs.carrier = not flags & _NO_CARRIER
    if flags & _HAS_FIX:
        v = struct.unpack(_FIX, reader.take(struct.calcsize(_FIX)))
        inputs.gps = GpsFix(v[0], v[1], v[2:5], v[5:8])
    if flags & _HAS_HOUSEKEEPING:
        v = struct.unpack(_HOUSEKEEPING, reader.take(struct.calcsize(_HOUSEKEEPING)))
        inputs.power, inputs.temperatures = v[:3], v[3:]
    if flags & _HAS_VOTE:
        v = struct.unpack(_VOTE, reader.take(struct.calcsize(_VOTE)))
        inputs.vote = Vote(v[:3], v[3])
    if flags & _HAS_DUST:
        inputs.dust = reader.take(int.from_bytes(reader.take(2), "little"))
    if flags & _HAS_UPLINK:
        inputs.uplink = reader.take(int.from_bytes(reader.take(2), "little"))
    if reader.at != len(data):
        inputs.devices = devices_from_bytes(data[reader.at :])
    return inputs


def outputs_to_bytes(outputs: Outputs) -> bytes:
    switches, devices = outputs.switches, b""
    if outputs.devices:
        devices = devices_to_bytes(outputs.devices)
        switches, devices = switches | _HAS_DEVICES, struct.pack("<H", len(devices)) + devices
    counts = (outputs.pulse_ms, switches, min(outputs.corrected, 0xFFFF))
    fixed = struct.pack(_OUTPUTS, *outputs.drive, *counts, len(outputs.downlink))
    return fixed + devices + outputs.downlink + outputs.test_port


def outputs_from_bytes(data: bytes) -> Outputs:
    """Undo `outputs_to_bytes`, or raise ValueError."""
    reader = _Reader(data)
    v = struct.unpack(_OUTPUTS, reader.take(_OUTPUTS_BYTES))
    devices = None
    if v[4] & _HAS_DEVICES:
        devices = devices_from_bytes(reader.take(int.from_bytes(reader.take(2), "little")))
    downlink = reader.take(v[6])
    outputs = Outputs(v[:3], v[3], v[4] & ~_HAS_DEVICES, downlink, data[reader.at :], devices)
    outputs.corrected = v[5]
    return outputs


def devices_to_bytes(devices: "dict[int, bytes]") -> bytes:
    return b"".join([bytes((n, len(devices[n]))) + devices[n] for n in sorted(devices)])


def devices_from_bytes(data: bytes) -> "dict[int, bytes]":
    """Undo `devices_to_bytes`, or raise ValueError."""
    reader, last = _Reader(data), 0
    devices = {}
    while reader.at < len(data):
        number, length = reader.take(2)
        if number <= last or (number < FIRST_DEVICE and number != RTC_DEVICE):
            raise ValueError("stray bytes stand where a device's number should")
        devices[number], last = reader.take(length), number
    return devices


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.at = 0

    def take(self, size: int) -> bytes:
        self.at += size
        if self.at > len(self._data):
            raise ValueError("the bytes end too soon")
        return self._data[self.at - size : self.at]
