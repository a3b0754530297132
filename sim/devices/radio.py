"""The radio channel, both ways, by the IDEA report's link budget.

The station hears and is heard only above its mask. The margin then follows from the range and
from the satellite's antenna pattern, and errors follow from the margin. Where the flight applies
the convolutional code itself, the station gets each symbol with its noise. Otherwise the
satellite's radio and the station's modem do that coding between them, and what is modelled is
the bursts of errors that their Viterbi decoder leaves.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Triple
from ..environment.constants import LIGHT_M_S
from ..scenario.link import Link
from ..streams import stream

Signal = bytes | NDArray[np.int8]
"""Bytes from a modem, or one soft value a symbol."""

BOLTZMANN_DB = -228.6
_DISH_EFFICIENCY = 0.5
MEDIUM_DB = 0.2 + 0.6  # polarisation and atmosphere
RECEIVING_DB = 0.1 + 1.0  # the receiver's pointing and feed
HARDWARE_DB = 2.5
_LOSSES_DB = MEDIUM_DB + RECEIVING_DB + HARDWARE_DB
DOWN_GHZ, DOWN_FEED_DB = 2.25, 1.0
UP_GHZ, UP_FEED_DB, UP_MODULATION_DB = 2.10, 3.0, 3.0

# A curve through the report's three points: 5 dBi ahead, 2 dBi at 30° and −5 dBi at 75°.
_PEAK_DBI, _EDGE_DROP_DB, _EDGE_DEG = 5.0, 10.0, 75.0
_PATTERN_POWER = math.log(10.0 / 3.0) / math.log(75.0 / 30.0)

_LOCK_DB = 0.0  # under this Eb/N0 a receiver gives nothing
# The K = 7 code's wrong paths: how many lie at each Hamming distance.
_WRONG_PATHS = {10: 11, 12: 38, 14: 193, 16: 1331, 18: 7275}
_MOST_BURSTS_A_BIT = 0.02  # the bound diverges near 2 dB, where the decoder gives up anyway
_MEAN_BURST_BITS = 9.0
_SOFT_AMPLITUDE = 32.0


@dataclass(frozen=True)
class Budget:
    """Energy a bit over noise density, as each receiver has it after every loss."""

    down_db: float
    up_db: float


def antenna_gain_dbi(sight_body: Triple) -> float:
    """Return the gain of the better of two patch antennas, on +Z and −Z, towards the station."""
    x, y, z = sight_body
    off_axis_deg = math.degrees(math.atan2(math.hypot(x, y), abs(z)))
    return _PEAK_DBI - _EDGE_DROP_DB * math.pow(off_axis_deg / _EDGE_DEG, _PATTERN_POWER)


def dish_gain(link: Link, frequency_ghz: float) -> float:
    return _DISH_EFFICIENCY * (math.pi * link.dish_m * 1e9 * frequency_ghz / LIGHT_M_S) ** 2


def path_loss(range_m: float, frequency_ghz: float) -> float:
    return (4.0 * math.pi * range_m * 1e9 * frequency_ghz / LIGHT_M_S) ** 2


def budget(link: Link, range_m: float, antenna_dbi: float) -> Budget:
    def one_way(power_w: float, frequency_ghz: float, bit_s: int) -> float:
        dish, spreading = dish_gain(link, frequency_ghz), path_loss(range_m, frequency_ghz)
        ratio = power_w * dish / (spreading * link.noise_k * bit_s)
        return 10.0 * math.log10(ratio) + antenna_dbi - BOLTZMANN_DB - _LOSSES_DB

    return Budget(
        down_db=one_way(link.downlink_w, DOWN_GHZ, link.downlink_bit_s) - DOWN_FEED_DB,
        up_db=one_way(link.uplink_w, UP_GHZ, link.uplink_bit_s) - UP_FEED_DB - UP_MODULATION_DB,
    )


class Channel:
    def __init__(self, link: Link, seed: int) -> None:
        self._link = link
        self._down, self._up = stream(seed, "downlink"), stream(seed, "uplink")

    def down(self, sent: bytes, ebn0_db: float) -> Signal:
        """Return what the station gets of one second's whole coded frames."""
        link, random = self._link, self._down
        if not sent or ebn0_db < _LOCK_DB:
            return b""
        frames = np.frombuffer(sent, np.uint8).reshape(-1, link.coded_bytes)
        kept = random.random(len(frames)) >= link.frame_loss
        ebn0 = 10.0 ** (ebn0_db / 10.0)
        if link.convolutional:
            symbols = (2.0 * np.unpackbits(frames, axis=1) - 1.0) * kept[:, None]
            noisy = symbols + random.standard_normal(symbols.shape) / math.sqrt(ebn0)
            return np.asarray(np.clip(np.rint(_SOFT_AMPLITUDE * noisy), -127, 127).ravel(), np.int8)
        bursts = sum(count * _tail(distance * ebn0) for distance, count in _WRONG_PATHS.items())
        return _damage(
            frames[kept].tobytes(), min(bursts, _MOST_BURSTS_A_BIT), _MEAN_BURST_BITS, random
        )

    def up(self, cltus: list[bytes], ebn0_db: float) -> bytes:
        """Return what the satellite gets of one second's CLTUs, whose only code is their BCH."""
        if not cltus or ebn0_db < _LOCK_DB:
            return b""
        if 8 * sum(map(len, cltus)) > self._link.uplink_bit_s:
            raise ValueError("the ground station sent more than a second holds")
        kept = b"".join(cltu for cltu in cltus if self._up.random() >= self._link.frame_loss)
        return _damage(kept, _tail(2.0 * 10.0 ** (ebn0_db / 10.0)), 1.0, self._up)


def _tail(sigmas_squared: float) -> float:
    """Return the chance that a normal value exceeds this many σ."""
    return 0.5 * math.erfc(math.sqrt(0.5 * sigmas_squared))


def _damage(data: bytes, per_bit: float, mean_bits: float, random: np.random.Generator) -> bytes:
    """Put in bursts whose first and last bits are wrong, and half of those between."""
    bursts = random.binomial(8 * len(data), per_bit)
    if not bursts:
        return data
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    for start in random.integers(len(bits), size=bursts):
        span = bits[start : start + random.geometric(1.0 / mean_bits)]
        wrong = random.integers(2, size=len(span), dtype=np.uint8)
        wrong[[0, -1]] = 1
        span ^= wrong
    return np.packbits(bits).tobytes()
