"""Made-up downlinks, and the things that a channel does to them."""

import itertools
import random

import numpy as np

from flight.ccsds.coding import Encoder
from flight.ccsds.crc import crc16
from flight.ccsds.packets import idle_packet, telemetry_packet

# (sync marker, randomiser, Reed-Solomon depth, convolutional code)
CODINGS = [
    coding
    for coding in itertools.product((False, True), (False, True), (0, 1, 3), (False, True))
    if coding[0] or not coding[3]
]
SPACECRAFT = 421


def random_frames(number, size=223, seed=0):
    generator = random.Random(seed)
    return [generator.randbytes(size) for _ in range(number)]


def some_packets(number, seed=0):
    """Return packets of many lengths on APIDs 5, 6 and 7 in turn."""
    generator = random.Random(seed)
    return [
        telemetry_packet(5 + n % 3, n // 3, n, generator.randbytes(generator.randrange(150)), n)
        for n in range(number)
    ]


def tm_frames(packets, size=223, crc=True, spacecraft=SPACECRAFT, secondary=b""):
    """Frame packets on channel 2 as another mission might: any length, and no CLCW."""
    room = size - 6 - len(secondary) - 2 * crc
    packets = [*packets, idle_packet(-(sum(map(len, packets)) + 7) % room + 7)]
    data, starts = b"".join(packets), list(itertools.accumulate(map(len, packets), initial=0))
    frames = []
    for count, at in enumerate(range(0, len(data), room)):
        pointer = next((start - at for start in starts if at <= start < at + room), 0x7FF)
        status = bool(secondary) << 15 | 0x1800 | pointer
        header = (spacecraft << 4 | 2 << 1).to_bytes(2) + bytes([count % 256] * 2)
        frame = header + status.to_bytes(2) + secondary + data[at : at + room]
        frames.append(frame + crc16(frame).to_bytes(2) if crc else frame)
    return frames


def encoded(frames, coding):
    """Return what each frame becomes."""
    return list(map(Encoder(*coding).encode, frames))


def flipped(data, bits):
    damaged = bytearray(data)
    for bit in bits:
        damaged[bit // 8] ^= 0x80 >> bit % 8
    return bytes(damaged)


def delayed(data, bits, inverted=False):
    """Return the stream after some random bits, filled up to a whole byte."""
    before = np.random.default_rng(bits).integers(0, 2, bits, np.uint8)
    stream = np.concatenate([before, np.unpackbits(np.frombuffer(data, np.uint8))])
    return np.packbits(stream ^ np.uint8(inverted)).tobytes()
