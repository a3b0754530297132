"""Error rates of the coded downlink in Gaussian noise, and the decoders' speed beside libfec.

Random frames go through the flight's encoder, BPSK with 8-bit soft symbols, and the ground's whole
receiver, frame sync included. Eb is the energy of one bit into the convolutional encoder.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flight.ccsds.coding import Encoder
from flight.ccsds.convolutional import ConvolutionalEncoder
from flight.ccsds.reed_solomon import DATA_BYTES, ReedSolomonEncoder
from ground.link import reed_solomon, viterbi
from ground.link.receiver import Receiver
from ground.link.sync import Symbols, symbols_of

from .libfec import Libfec, find_libfec, offset_binary
from .turns import ROUNDS, race

BUDGET_DB, BUDGET_BER = 4.4, 1e-5  # what the link budget assumes
REQUIRED_SPEED = 0.5  # of libfec's Viterbi decoder
CURVE = ((2.0, 1e7), (2.5, 1e7), (3.0, 2e7), (3.5, 5e7), (4.0, 1e8), (BUDGET_DB, 2e8), (5.0, 2e8))
CONCATENATED_BITS = 2e7

_LEVEL = 32  # of a symbol without noise
_BATCH_FRAMES = 200


@dataclass
class Errors:
    frames: int = 0
    missing_frames: int = 0
    wrong_frames: int = 0
    bits: int = 0  # of the frames that arrived
    wrong_bits: int = 0

    @property
    def bit_rate(self) -> float:
        return self.wrong_bits / self.bits

    @property
    def frame_rate(self) -> float:
        return (self.missing_frames + self.wrong_frames) / self.frames


def noisy(coded: bytes, eb_n0_db: float, random: np.random.Generator) -> Symbols:
    """Return the soft symbols of a stream at rate 1/2, where Es/N0 is half of Eb/N0."""
    sigma = 10 ** (-eb_n0_db / 20)
    levels = symbols_of(coded) + sigma * random.standard_normal(8 * len(coded), np.float32)
    return np.asarray(np.clip(np.rint(_LEVEL * levels), -127, 127), np.int8)


def measure(eb_n0_db: float, bits: float, depth: int = 0, seed: int = 1) -> Errors:
    random, errors = np.random.default_rng(seed), Errors()
    encoder = Encoder(True, True, depth, True)
    while errors.frames * 8 * encoder.frame_bytes < bits:
        sent = [random.bytes(encoder.frame_bytes) for _ in range(_BATCH_FRAMES)]
        # One more frame gives the last its tail, as in a stream that goes on.
        coded = b"".join(map(encoder.encode, [*sent, bytes(encoder.frame_bytes)]))
        receiver = Receiver(encoder.frame_bytes, True, True, depth, True)
        frames = receiver.feed_soft(noisy(coded, eb_n0_db, random))
        received = dict(zip(receiver.starts, frames, strict=True))
        for number, frame in enumerate(sent):
            errors.frames += 1
            if (heard := received.get(number * receiver.frame_symbols)) is None:
                errors.missing_frames += 1
                continue
            errors.bits += 8 * len(frame)
            errors.wrong_bits += (int.from_bytes(frame) ^ int.from_bytes(heard)).bit_count()
            errors.wrong_frames += heard != frame
    return errors


def viterbi_race(libfec: Libfec, blocks: int = 2000) -> tuple[float, float, float]:
    """Return each decoder's Mbit/s on noisy blocks of one frame, and their ratio."""
    random = np.random.default_rng(2)
    sent = [random.bytes(DATA_BYTES) for _ in range(blocks)]
    kept = 16 * DATA_BYTES + viterbi.TAIL_SYMBOLS
    ours = [noisy(ConvolutionalEncoder().encode(b + b"\0"), BUDGET_DB, random)[:kept] for b in sent]
    theirs = [offset_binary(symbols) for symbols in ours]
    contestants: tuple[Callable[[], list[bytes]], ...] = (
        lambda: [viterbi.decode(symbols, 0, 0) for symbols in ours],
        lambda: [libfec.viterbi(symbols, 0, 0) for symbols in theirs],
    )
    for contestant in contestants:
        if sum(a == b for a, b in zip(contestant(), sent, strict=True)) < 0.98 * blocks:
            raise RuntimeError("a Viterbi decoder is wrong, so its time means nothing")
    ours_s, peer_s, ratio = race(*contestants)
    megabits = 8e-6 * DATA_BYTES * blocks
    return megabits / ours_s, megabits / peer_s, ratio


def reed_solomon_race(libfec: Libfec, wrong: int, blocks: int = 2000) -> tuple[float, float, float]:
    """Return the same for codewords with this many wrong bytes."""
    random, encoder, words = np.random.default_rng(3), ReedSolomonEncoder(1), []
    for _ in range(blocks):
        word = np.frombuffer(encoder.encode(random.bytes(DATA_BYTES)), np.uint8).copy()
        word[random.choice(len(word), wrong, False)] ^= random.integers(1, 256, wrong, np.uint8)
        words.append(word.tobytes())
    contestants: tuple[Callable[[], object], ...] = (
        lambda: [reed_solomon.correct(word, 1) for word in words],
        lambda: [libfec.correct(word) for word in words],
    )
    if contestants[0]() != contestants[1]():
        raise RuntimeError("the Reed-Solomon decoders disagree, so their times mean nothing")
    ours_s, peer_s, ratio = race(*contestants)
    megabits = 8e-6 * DATA_BYTES * blocks
    return megabits / ours_s, megabits / peer_s, ratio


def print_curve() -> bool:
    print("| Eb/N0, dB | Uncoded BER | Bits | Wrong | BER | Frames missed | Frame error rate |")
    print("|---|---|---|---|---|---|---|")
    rates = {}
    for eb_n0_db, bits in CURVE:
        errors, uncoded = measure(eb_n0_db, bits), math.erfc(10 ** (eb_n0_db / 20)) / 2
        rates[eb_n0_db] = errors.bit_rate
        print(
            f"| {eb_n0_db} | {uncoded:.1e} | {errors.bits:.0e} | {errors.wrong_bits} | "
            f"{errors.bit_rate:.1e} | {errors.missing_frames} | {errors.frame_rate:.1e} |"
        )
    print("\n| Eb/N0, dB | Reed-Solomon depth | Frames | Missed | Wrong |\n|---|---|---|---|---|")
    for eb_n0_db in (2.0, 2.5):
        for depth in (1, 5):
            errors = measure(eb_n0_db, CONCATENATED_BITS, depth)
            counts = f"{errors.frames} | {errors.missing_frames} | {errors.wrong_frames}"
            print(f"| {eb_n0_db} | {depth} | {counts} |")
    return rates[BUDGET_DB] <= BUDGET_BER


def print_speeds(libfec: Libfec) -> bool:
    races = {"Viterbi": viterbi_race(libfec)}
    races |= {f"Reed-Solomon, {n} wrong bytes": reed_solomon_race(libfec, n) for n in (0, 16)}
    print(f"\nMedians of {ROUNDS} rounds:\n")
    print("| Decoder | Ours, Mbit/s | libfec, Mbit/s | Ratio |\n|---|---|---|---|")
    for name, (ours, peer, ratio) in races.items():
        print(f"| {name} | {ours:.1f} | {peer:.1f} | {ratio:.1f} |")
    return races["Viterbi"][2] >= REQUIRED_SPEED


def main() -> None:
    libfec = find_libfec() or sys.exit("libfec is not installed; on Debian, install libfec0")
    if not all([print_curve(), print_speeds(libfec)]):
        sys.exit("the bit error rate or the Viterbi decoder's speed falls short")


if __name__ == "__main__":
    main()
