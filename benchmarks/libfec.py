"""Phil Karn's libfec (Debian's libfec0), by ctypes: an outside decoder, and a mark for speed."""

import ctypes
import ctypes.util

import numpy as np
from numpy.typing import NDArray

_POLYNOMIALS = (0x4F, -0x6D)  # the CCSDS order, with the second inverted
_TAIL_BITS = 6
_PARITY_BYTES = 32


class Libfec:
    def __init__(self, path: str) -> None:
        self._library = ctypes.CDLL(path)
        self._library.create_viterbi27.restype = ctypes.c_void_p
        # The first decoder to be made sets the default polynomials, so ours must come after it.
        self._library.delete_viterbi27(ctypes.c_void_p(self._library.create_viterbi27(8)))
        self._library.set_viterbi27_polynomial((ctypes.c_int * 2)(*_POLYNOMIALS))

    def viterbi(self, symbols: NDArray[np.uint8], start_state: int, end_state: int) -> bytes:
        """Decode symbols from 0 (a sure 0) to 255, of which the last 12 are a tail."""
        library, steps = self._library, len(symbols) // 2
        bits = steps - _TAIL_BITS
        data = ctypes.create_string_buffer((bits + 7) // 8)
        decoder = ctypes.c_void_p(library.create_viterbi27(bits))
        library.init_viterbi27(decoder, start_state)
        library.update_viterbi27_blk(decoder, symbols.tobytes(), steps)
        library.chainback_viterbi27(decoder, data, bits, end_state)
        library.delete_viterbi27(decoder)
        return data.raw

    def correct(self, word: bytes) -> tuple[bytes, int] | None:
        """Return a dual-basis codeword's data and its number of errors, or None if too many."""
        buffer = ctypes.create_string_buffer(word, len(word))
        errors = self._library.decode_rs_ccsds(buffer, None, 0, 255 - len(word))
        return None if errors < 0 else (buffer.raw[:-_PARITY_BYTES], errors)

    def parity(self, data: bytes) -> bytes:
        parity = ctypes.create_string_buffer(_PARITY_BYTES)
        self._library.encode_rs_ccsds(data, parity, 255 - _PARITY_BYTES - len(data))
        return parity.raw


def find_libfec() -> Libfec | None:
    path = ctypes.util.find_library("fec")
    return Libfec(path) if path else None


def offset_binary(symbols: NDArray[np.int8]) -> NDArray[np.uint8]:
    """Return our soft symbols as libfec takes them."""
    return symbols.view(np.uint8) ^ np.uint8(0x80)
