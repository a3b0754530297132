"""Correct Reed-Solomon (255,223) codeblocks: Berlekamp-Massey, Chien's search, Forney's formula.

A codeword may be shortened, and is then read as if zeros went before it (virtual fill). With
β = α¹¹, an error at the byte that is `p` from the end has the locator βᵖ.
"""

from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from flight.ccsds.reed_solomon import FIRST_ROOT, PARITY_BYTES, ROOT_STEP, multiply, to_dual
from sim.arrays import compiled

Bytes = NDArray[np.uint8]

_ORDER = 255
_CORRECTABLE = PARITY_BYTES // 2
_FAILED = -1

_ALPHA_TO = np.array(list(accumulate([2] * (_ORDER - 1), multiply, initial=1)), np.uint8)
_BETA_TO = _ALPHA_TO[ROOT_STEP * np.arange(_ORDER) % _ORDER]
_LOG = np.zeros(256, np.int64)
_LOG[_BETA_TO] = np.arange(_ORDER)
_PRODUCT = np.zeros((256, 256), np.uint8)
_PRODUCT[1:, 1:] = _BETA_TO[(_LOG[1:, None] + _LOG[1:]) % _ORDER]
_INVERSE = _BETA_TO[-_LOG % _ORDER]
_TIMES_ROOT = _PRODUCT[_BETA_TO[FIRST_ROOT : FIRST_ROOT + PARITY_BYTES]]
_DUAL = np.array([to_dual(value) for value in range(256)], np.uint8)
_CONVENTIONAL = np.argsort(_DUAL).astype(np.uint8)


def correct(block: bytes, depth: int) -> tuple[bytes, int] | None:
    """Return a codeblock's frame and how many bytes were wrong, or None if too many were."""
    words = _CONVENTIONAL[np.frombuffer(block, np.uint8)].reshape(-1, depth)
    corrected = 0
    for word in words.T:
        if (count := _correct(word)) == _FAILED:
            return None
        corrected += count
    return _DUAL[words[:-PARITY_BYTES]].tobytes(), corrected


@compiled
def _correct(word: Bytes) -> int:
    """Mend one codeword in place, and return the number of errors."""
    syndromes = np.zeros(PARITY_BYTES, np.uint8)
    for byte in word:
        for k in range(PARITY_BYTES):
            syndromes[k] = _TIMES_ROOT[k, syndromes[k]] ^ byte
    if not syndromes.any():
        return 0
    locator = _locator(syndromes)
    errors = len(locator) - 1
    if errors > _CORRECTABLE:
        return _FAILED

    evaluator, derivative = np.zeros(errors, np.uint8), np.zeros(errors, np.uint8)
    for k in range(errors):
        evaluator[k] = _product_term(locator, syndromes, k)
        derivative[k] = 0 if k & 1 else locator[k + 1]
    places = [p for p in range(len(word)) if _value(locator, _INVERSE[_BETA_TO[p]]) == 0]
    if len(places) != errors:
        return _FAILED
    for place in places:
        root = _INVERSE[_BETA_TO[place]]
        ratio = _PRODUCT[_value(evaluator, root), _INVERSE[_value(derivative, root)]]
        word[len(word) - 1 - place] ^= _PRODUCT[ratio, _BETA_TO[place * (1 - FIRST_ROOT) % _ORDER]]
    return errors


@compiled
def _locator(syndromes: Bytes) -> Bytes:
    """Return the shortest recurrence that gives the syndromes, lowest power first."""
    locator = np.zeros(PARITY_BYTES + 1, np.uint8)
    locator[0] = 1
    earlier, earlier_discrepancy = locator.copy(), np.uint8(1)
    length, shift = 0, 1
    for k in range(PARITY_BYTES):
        discrepancy = _product_term(locator, syndromes, k)
        if discrepancy:
            before = locator.copy()
            scale = _PRODUCT[discrepancy, _INVERSE[earlier_discrepancy]]
            for power in range(shift, len(locator)):
                locator[power] ^= _PRODUCT[scale, earlier[power - shift]]
            if 2 * length <= k:
                earlier, earlier_discrepancy = before, discrepancy
                length, shift = k + 1 - length, 0
        shift += 1
    return locator[: length + 1]


@compiled
def _product_term(a: Bytes, b: Bytes, power: int) -> np.uint8:
    term = np.uint8(0)
    for k in range(power + 1):
        term = np.uint8(term ^ _PRODUCT[a[k], b[power - k]])
    return term


@compiled
def _value(polynomial: Bytes, x: np.uint8) -> np.uint8:
    value = np.uint8(0)
    for power in range(len(polynomial) - 1, -1, -1):
        value = np.uint8(_PRODUCT[x, value] ^ polynomial[power])
    return value
