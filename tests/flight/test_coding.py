import tracemalloc

import numpy as np
import pytest
import reed_solomon_ccsds
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import max_len_seq

from benchmarks.libfec import find_libfec
from flight.ccsds.coding import Encoder
from flight.ccsds.convolutional import ConvolutionalEncoder
from flight.ccsds.randomiser import randomise_tc, randomise_tm
from flight.ccsds.reed_solomon import ReedSolomonEncoder, to_dual
from tests.downlinks import CODINGS, encoded, random_frames
from tests.real_data import real_file


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def scipy_sequence(taps, length):
    return np.packbits(max_len_seq(8, taps=taps, length=8 * length)[0])


@pytest.mark.parametrize(
    ("randomise", "start", "taps"),
    [(randomise_tm, "FF480EC09A", [7, 5, 3]), (randomise_tc, "FF399E5A68", [6, 4, 3, 2, 1])],
)
def test_the_randomisers_add_the_standard_sequences(randomise, start, taps):
    assert randomise(bytes(5)) == bytes.fromhex(start)
    assert randomise(bytes(1300)) == scipy_sequence(taps, 1300).tobytes()


@given(st.binary(max_size=600), st.sampled_from([randomise_tm, randomise_tc]))
def test_a_randomiser_undoes_itself(data, randomise):
    assert randomise(randomise(data)) == data


def test_reed_solomon_gives_the_parity_of_the_vectors_in_both_bases():
    lines = real_file("ccsds/reed_solomon_vectors.txt").read_text().splitlines()[1:]
    parity = {basis: bytes.fromhex(text) for basis, text in map(str.split, lines)}
    data, encoder = bytes(range(223)), ReedSolomonEncoder(1)
    assert encoder.encode(data) == data + parity["dual"]
    word = bytes(map(to_dual, data + parity["conventional"]))
    assert encoder.encode(word[:223]) == word


@pytest.mark.parametrize("depth", range(1, 6))
def test_interleaved_codeblocks_are_those_of_reed_solomon_ccsds(depth):
    (frame,) = random_frames(1, 223 * depth)
    assert ReedSolomonEncoder(depth).encode(frame) == reed_solomon_ccsds.encode(frame, True, depth)


@given(st.lists(st.binary(max_size=20), min_size=1).filter(any))
def test_the_convolutional_code_is_the_textbook_one_however_the_input_is_cut(pieces):
    bits = bits_of(b"".join(pieces))
    first, second = (
        np.convolve(bits, [int(tap) for tap in f"{octal:07b}"])[: len(bits)] % 2
        for octal in (0o171, 0o133)
    )
    coded = b"".join(map(ConvolutionalEncoder().encode, pieces))
    assert bits_of(coded).tolist() == np.column_stack([first, 1 - second]).ravel().tolist()


def test_outside_decoders_read_the_whole_coded_stream_through_errors(need):
    libfec, depth = need(find_libfec(), "libfec"), 2
    frames = random_frames(4, 223 * depth)
    symbols = 255 * bits_of(b"".join(encoded(frames, (True, True, depth, True))))
    symbols[::29] ^= 255
    symbols[2000:2060] ^= 255  # a burst that is left to Reed-Solomon
    symbols[2000:2060:3] ^= 255
    # The stream ends in the first six bits of the last marker, 000110.
    stream = libfec.viterbi(symbols[: 3 * len(symbols) // 4 + 12], 0, 0b000110)
    units, corrected = np.frombuffer(stream, np.uint8).reshape(3, -1), 0
    for unit, frame in zip(units, frames[:3], strict=True):
        assert unit[:4].tobytes().hex() == "1acffc1d"
        block = (unit[4:] ^ scipy_sequence([7, 5, 3], 255 * depth)).tobytes()
        assert reed_solomon_ccsds.decode(block, True, depth)[1] == frame
        for word in range(depth):
            data, errors = libfec.correct(block[word::depth])
            assert data == frame[word::depth]
            corrected += errors
    assert corrected > 0


@pytest.mark.parametrize("coding", CODINGS, ids=str)
def test_the_encoder_states_its_sizes(coding):
    encoder = Encoder(*coding)
    assert encoder.frame_bytes == 223 * max(coding[2], 1)
    assert len(encoder.encode(bytes(encoder.frame_bytes))) == encoder.coded_bytes


def test_with_everything_off_the_frame_is_untouched_and_no_table_is_built():
    tracemalloc.start()
    encoder = Encoder(False, False, 0, False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    frame = bytes(223)
    assert encoder.encode(frame) is frame
    assert peak < 1000


def test_impossible_settings_and_frames_are_refused():
    with pytest.raises(ValueError, match="needs the sync marker"):
        Encoder(False, False, 0, True)
    for depth in (-1, 6):
        with pytest.raises(ValueError, match="1 to 5"):
            Encoder(True, True, depth, False)
    with pytest.raises(ValueError, match="446 bytes"):
        Encoder(True, True, 2, False).encode(bytes(223))
