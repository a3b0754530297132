"""The Reed-Solomon (255,223) code of CCSDS 131.0-B, with bytes in the dual basis.

Dividing by the generator and changing the basis are both linear over bits. So the tables hold
rows that are already in the dual basis, and a byte's row is the sum of its two nibbles' rows.
"""

DATA_BYTES = 223
PARITY_BYTES = 32
DEEPEST = 5  # interleaving

FIRST_ROOT = 112  # the generator's roots are (α¹¹)¹¹² and the next 31 powers of α¹¹
ROOT_STEP = 11
_FIELD_POLYNOMIAL = 0x187
_DUAL_OF_BIT = b"\x7b\xaf\x99\xfa\x86\xec\xef\x8d"  # of α⁰ to α⁷

_TOP_BYTE_SHIFT = 8 * (PARITY_BYTES - 1)


def multiply(a: int, b: int) -> int:
    """Return a product in GF(256), in the conventional basis, where α is 2."""
    product = 0
    while b:
        if b & 1:
            product ^= a
        a = a << 1 ^ (_FIELD_POLYNOMIAL if a & 0x80 else 0)
        b >>= 1
    return product


def to_dual(value: int) -> int:
    dual = 0
    for bit in range(8):
        if value >> bit & 1:
            dual ^= _DUAL_OF_BIT[bit]
    return dual


class ReedSolomonEncoder:
    """Codeword `k` of the `depth` takes every `depth`th byte of a frame, from byte `k`."""

    def __init__(self, depth: int) -> None:
        if not 1 <= depth <= DEEPEST:
            raise ValueError(f"the Reed-Solomon depth must be 1 to {DEEPEST}, not {depth}")
        self._depth = depth
        generator = _generator()
        conventional = bytearray(256)
        for value in range(256):
            conventional[to_dual(value)] = value
        self._low = [_row(generator, conventional[nibble]) for nibble in range(16)]
        self._high = [_row(generator, conventional[nibble << 4]) for nibble in range(16)]

    def encode(self, frame: bytes) -> bytes:
        """Return the frame, of 223 bytes a codeword, followed by the interleaved parity."""
        depth, low, high = self._depth, self._low, self._high
        below_top = (1 << _TOP_BYTE_SHIFT) - 1
        parity = bytearray(PARITY_BYTES * depth)
        for word in range(depth):
            remainder = 0  # all 32 bytes in one integer
            for index in range(word, len(frame), depth):
                feedback = remainder >> _TOP_BYTE_SHIFT ^ frame[index]
                remainder = (remainder & below_top) << 8 ^ high[feedback >> 4] ^ low[feedback & 15]
            for index, byte in enumerate(remainder.to_bytes(PARITY_BYTES, "big")):
                parity[index * depth + word] = byte
        return frame + bytes(parity)


def _generator() -> "list[int]":
    """Return the generator's coefficients after its leading 1, highest power first."""
    step, root = 1, 1
    for _ in range(ROOT_STEP):
        step = multiply(step, 2)
    for _ in range(FIRST_ROOT):
        root = multiply(root, step)
    polynomial = [1]
    for _ in range(PARITY_BYTES):
        polynomial = [a ^ multiply(b, root) for a, b in zip(polynomial + [0], [0] + polynomial)]
        root = multiply(root, step)
    return polynomial[1:]


def _row(generator: "list[int]", factor: int) -> int:
    return int.from_bytes(bytes([to_dual(multiply(term, factor)) for term in generator]), "big")
