import random
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.coding import BUDGET_BER, BUDGET_DB, measure, noisy
from benchmarks.libfec import find_libfec, offset_binary
from flight.ccsds.coding import SYNC_MARKER
from flight.ccsds.convolutional import ConvolutionalEncoder
from flight.ccsds.reed_solomon import ReedSolomonEncoder
from ground.link import reed_solomon, viterbi
from ground.link.receiver import Receiver
from ground.link.sync import symbols_of
from tests.downlinks import CODINGS, delayed, encoded, flipped, random_frames

MARKED, CONVOLVED = (True, True, 0, False), (True, True, 0, True)
EVERYTHING = (True, True, 1, True)
SYNCHRONISED = pytest.mark.parametrize("coding", [MARKED, CONVOLVED, EVERYTHING], ids=str)


@pytest.fixture(scope="module")
def libfec(need):
    return need(find_libfec(), "libfec")


def heard(receiver, *pieces):
    return [frame for piece in pieces for frame in receiver.feed_bytes(piece)] + receiver.flush()


@given(st.sampled_from(CODINGS), st.integers(1, 3000), st.booleans())
def test_frames_come_back_whatever_the_coding_and_the_size_of_the_pieces(coding, piece, soft):
    frames = random_frames(3, 223 * max(coding[2], 1))
    stream, receiver = b"".join(encoded(frames, coding)), Receiver(len(frames[0]), *coding)
    stream, feed = (
        (symbols_of(stream), receiver.feed_soft) if soft else (stream, receiver.feed_bytes)
    )
    found = [f for at in range(0, len(stream), piece) for f in feed(stream[at : at + piece])]
    assert len(found) == 3 - coding[3]  # only the convolutional code holds a frame back
    assert found + receiver.flush() == frames
    assert (receiver.corrected_bytes, receiver.uncorrectable_blocks) == (0, 0)
    assert receiver.sync_losses == 0


@pytest.mark.parametrize("convolutional", [False, True])
def test_a_damaged_stream_cut_at_every_symbol_gives_the_same_frames(convolutional):
    frames = random_frames(4, 9)
    units = [SYNC_MARKER + frame for frame in frames]
    units[0] = units[0] if convolutional else flipped(units[0], [3, 11, 20, 29])
    units = list(map(ConvolutionalEncoder().encode, units)) if convolutional else units
    units[2] = random.Random(1).randbytes(len(units[2]) - 3)
    symbols = symbols_of(delayed(b"".join(units), 5, inverted=True))
    for cut in range(len(symbols) + 1):
        receiver = Receiver(9, True, False, 0, convolutional)
        found = receiver.feed_soft(symbols[:cut]) + receiver.feed_soft(symbols[cut:])
        assert found + receiver.flush() == [frames[0], frames[1], frames[3]]
        assert receiver.sync_losses == 1


@SYNCHRONISED
@pytest.mark.parametrize("inverted", [False, True])
def test_sync_is_found_at_any_offset_polarity_and_pairing(coding, inverted):
    frames = random_frames(2)
    stream = b"".join(encoded(frames, coding))
    for bits in [*range(17), 16_370, 40_001]:
        assert heard(Receiver(223, *coding), delayed(stream, bits, inverted)) == frames


@SYNCHRONISED
def test_the_polarity_may_turn_over_between_frames(coding):
    frames = random_frames(4)
    units = encoded(frames, coding)
    assert (
        heard(Receiver(223, *coding), *units[:2], delayed(b"".join(units[2:]), 0, True)) == frames
    )


@given(st.lists(st.sets(st.integers(0, 31), max_size=5), min_size=1, max_size=4))
def test_five_wrong_bits_in_every_marker_are_borne(errors):
    frames = random_frames(len(errors))
    units = map(flipped, encoded(frames, MARKED), errors)
    assert heard(Receiver(223, *MARKED), *units) == frames


@SYNCHRONISED
@given(lost=st.sets(st.integers(0, 9)), seed=st.integers(0, 1000))
def test_a_frame_replaced_by_noise_costs_no_other(coding, lost, seed):
    frames, noise = random_frames(10, seed=seed), random.Random(f"noise {seed}")
    units = encoded(frames, coding)
    receiver = Receiver(223, *coding)
    found = heard(
        receiver, *(noise.randbytes(len(u)) if n in lost else u for n, u in enumerate(units))
    )
    kept = [n for n in range(10) if n not in lost]
    assert found == [frames[n] for n in kept]
    assert receiver.sync_losses == sum(n + 1 in lost for n in kept)


@SYNCHRONISED
@given(lost=st.sets(st.integers(0, 9)))
def test_a_frame_cut_out_of_a_recording_costs_no_other(coding, lost):
    frames = random_frames(10)
    units = [unit for n, unit in enumerate(encoded(frames, coding)) if n not in lost]
    assert heard(Receiver(223, *coding), *units) == [
        f for n, f in enumerate(frames) if n not in lost
    ]


@SYNCHRONISED
@pytest.mark.parametrize("slip", [-700, -1, 1, 700])
def test_a_slip_of_the_symbol_clock_costs_only_its_own_frame(coding, slip):
    frames = random_frames(4)
    symbols = symbols_of(b"".join(encoded(frames, coding)))
    at, receiver = len(symbols) // 4 + 1000, Receiver(223, *coding)
    found = receiver.feed_soft(np.concatenate([symbols[: at + slip], symbols[at:]]))
    assert [f for f in found + receiver.flush() if f in frames] == [frames[0], *frames[2:]]


def test_a_marker_in_the_data_does_not_break_the_lock():
    frames = [frame[:50] + SYNC_MARKER + frame[54:] for frame in random_frames(5)]
    coding = (True, False, 0, False)
    assert heard(Receiver(223, *coding), *encoded(frames, coding)) == frames


@pytest.mark.parametrize("coding", CODINGS, ids=str)
def test_after_a_flush_half_a_frame_is_forgotten(coding):
    frames = random_frames(3, 223 * max(coding[2], 1))
    units, receiver = encoded(frames, coding), Receiver(len(frames[0]), *coding)
    assert heard(receiver, units[0], units[1][:100]) == frames[:1]
    assert heard(receiver, units[2]) == frames[2:]


def test_soft_symbols_at_full_scale_survive_inversion():
    frames = random_frames(2)
    symbols = np.where(symbols_of(b"".join(encoded(frames, CONVOLVED))) > 0, -128, 127)
    receiver = Receiver(223, *CONVOLVED)
    assert receiver.feed_soft(symbols.astype(np.int8)) + receiver.flush() == frames


@SYNCHRONISED
def test_silence_and_noise_give_no_frame_and_fill_no_memory(coding):
    receiver, noise = Receiver(223, *coding), np.random.default_rng(0)
    tracemalloc.start()
    assert receiver.feed_soft(np.zeros(50_000, np.int8)) == []
    for _ in range(10):
        assert receiver.feed_soft(noise.integers(-128, 128, 30_000, np.int8)) == []
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 60_000


@pytest.mark.parametrize("depth", [1, 2, 5])
def test_a_burst_of_16_bytes_a_codeword_is_corrected_even_in_the_last_parity(depth):
    coding, frames = (True, True, depth, False), random_frames(3, 223 * depth)
    units = encoded(frames, coding)
    for n, wrong in ((0, 16 * depth), (1, 16 * depth + 1)):
        units[n] = units[n][:-wrong] + bytes(byte ^ 0x5A for byte in units[n][-wrong:])
    receiver = Receiver(223 * depth, *coding)
    assert heard(receiver, *units) == [frames[0], frames[2]]
    assert (receiver.corrected_bytes, receiver.uncorrectable_blocks) == (16 * depth, 1)


@given(st.integers(1, 223), st.integers(0, 24), st.randoms(use_true_random=True))
def test_reed_solomon_corrects_and_gives_up_as_libfec_does(libfec, length, wrong, generator):
    data = generator.randbytes(length)
    word = bytearray(data + libfec.parity(data))
    for place in generator.sample(range(len(word)), wrong):
        word[place] ^= generator.randrange(1, 256)
    assert reed_solomon.correct(bytes(word), 1) == ((data, wrong) if wrong <= 16 else None)
    assert wrong > 16 or libfec.correct(bytes(word)) == (data, wrong)


def test_a_shortened_codeword_is_not_corrected_into_its_virtual_fill():
    word = ReedSolomonEncoder(1).encode(b"\x01" + bytes(222))
    assert reed_solomon.correct(word[1:], 1) is None


def test_viterbi_makes_no_more_errors_than_libfec_on_the_same_symbols(libfec):
    (data,) = random_frames(1, 20_000)
    symbols = noisy(ConvolutionalEncoder().encode(data + b"\0"), 2.0, np.random.default_rng(0))[:-4]
    ours, theirs = (
        (int.from_bytes(decoded) ^ int.from_bytes(data)).bit_count()
        for decoded in (viterbi.decode(symbols, 0, 0), libfec.viterbi(offset_binary(symbols), 0, 0))
    )
    assert 0.7 * theirs < ours < 1.05 * theirs


def test_the_concatenated_code_loses_no_frame_at_3_db():
    errors = measure(3.0, 1e6, depth=5)
    assert (errors.frames, errors.frame_rate) == (200, 0)


@pytest.mark.long
def test_the_bit_error_rate_is_what_the_link_budget_assumes():
    errors = measure(BUDGET_DB, 4e7, seed=2)
    assert errors.missing_frames == 0
    assert BUDGET_BER / 10 < errors.bit_rate < BUDGET_BER


def test_a_receiver_without_codes_loads_no_compiler():
    script = (
        "import sys; from ground.link.receiver import Receiver\n"
        "frames = Receiver(223, False, False, 0, False).feed_bytes(bytes(500))\n"
        "print(len(frames), 'numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "2 False\n"


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ((223, False, False, 0, True), "needs the sync marker"),
        ((224, True, False, 1, False), "up to 223"),
        ((445, True, False, 2, False), "multiple of 2"),
        ((0, True, False, 0, False), "needs a length"),
    ],
)
def test_impossible_settings_are_refused(arguments, told):
    with pytest.raises(ValueError, match=told):
        Receiver(*arguments)
