"""Soft-decision Viterbi decoding of the K = 7 code, a block at a time.

A state is the last six bits, the newest lowest. A path's metric is the correlation of its symbols
with those received, and the whole block is traced back at once, so the answer is the most likely
one in Gaussian noise. A 32-bit metric holds a block of up to a megabyte.
"""

import numpy as np
from numpy.typing import NDArray

from flight.ccsds.convolutional import MEMORY_BITS, POLYNOMIALS, STATES
from sim.arrays import compiled

TAIL_SYMBOLS = 2 * MEMORY_BITS

_HALF = STATES // 2
_IMPOSSIBLE = -(1 << 20)  # more than any path can gain in the six steps that reach every state
# The two symbols, as ±1, that a 0 sends from each of the lower states. Both polynomials have their
# first and last taps, so a 1, or the state with its oldest bit set, sends the opposite pair.
_FIRST, _SECOND = (
    np.array([sign * (2 * ((2 * k & taps).bit_count() & 1) - 1) for k in range(_HALF)], np.int32)
    for sign, taps in zip((1, -1), POLYNOMIALS, strict=True)
)


def decode(symbols: NDArray[np.int8], start_state: int, end_state: int | None = None) -> bytes:
    """Return the bytes that the symbols most likely carry. A positive symbol is a 1.

    With `end_state`, the last 12 symbols are a tail: those of six known bits after the data.
    """
    tail = -1 if end_state is None else end_state
    return np.packbits(_decode(np.ascontiguousarray(symbols), start_state, tail)).tobytes()


@compiled
def _decode(symbols: NDArray[np.int8], start_state: int, end_state: int) -> NDArray[np.uint8]:
    steps = len(symbols) // 2
    data_bits = steps if end_state < 0 else steps - MEMORY_BITS
    from_upper = np.empty((steps, STATES), np.uint8)
    metrics = np.full(STATES, _IMPOSSIBLE, np.int32)
    metrics[start_state] = 0
    _advance(symbols, metrics, from_upper[:data_bits])
    state = int(np.argmax(metrics))

    # A block with no symbol in error gains nothing from its tail, and would be spoilt by that of
    # another block, which is what follows where a recording was spliced.
    flawless = metrics[state] == np.abs(symbols[: 2 * data_bits].astype(np.int32)).sum()
    if end_state < 0 or flawless:
        steps = data_bits
    else:
        _advance(symbols[2 * data_bits :], metrics, from_upper[data_bits:])
        state = end_state

    bits = np.empty(steps, np.uint8)
    for step in range(steps - 1, -1, -1):
        bit, lower = state & 1, state >> 1
        bits[step] = bit
        state = lower + _HALF * int(from_upper[step, bit * _HALF + lower])
    return bits[:data_bits]


@compiled
def _advance(
    symbols: NDArray[np.int8], metrics: NDArray[np.int32], from_upper: NDArray[np.uint8]
) -> None:
    """Add, compare and select. A row of choices has the even states first, then the odd ones.

    The casts stop numba widening to 64 bits, which would halve what a vector instruction does.
    """
    even, odd = np.empty(_HALF, np.int32), np.empty(_HALF, np.int32)
    for step in range(len(from_upper)):
        first, second = np.int32(symbols[2 * step]), np.int32(symbols[2 * step + 1])
        for k in range(_HALF):
            branch = np.int32(first * _FIRST[k] + second * _SECOND[k])
            lower, upper = metrics[k], metrics[k + _HALF]
            lower_0, upper_0 = np.int32(lower + branch), np.int32(upper - branch)
            lower_1, upper_1 = np.int32(lower - branch), np.int32(upper + branch)
            even[k], odd[k] = max(lower_0, upper_0), max(lower_1, upper_1)
            from_upper[step, k] = upper_0 > lower_0
            from_upper[step, k + _HALF] = upper_1 > lower_1
        for k in range(_HALF):
            metrics[2 * k], metrics[2 * k + 1] = even[k], odd[k]
