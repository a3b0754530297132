import random
import re
import struct
import zlib
from pathlib import Path

import pytest
from cobs import cobs
from hypothesis import given
from hypothesis import strategies as st

from flight.executive.serialise import (
    inputs_from_bytes,
    inputs_to_bytes,
    outputs_from_bytes,
    outputs_to_bytes,
)
from flight.interface import GpsFix, Inputs, Outputs, Vote
from hil import client as client_module
from hil.board import wire
from hil.board.server import Server
from hil.client import Client
from hil.errors import BoardError, LostError

from .lines import Noise

MESSAGES = st.binary(max_size=600) | st.integers(0, 600).map(bytes)


@given(st.integers(0, 255), st.integers(0, 0xFFFF), MESSAGES)
def test_a_frame_is_cobs_around_a_header_the_data_and_a_crc(kind, sequence, message):
    count, parts = wire.fragment_count(message), []
    for index in range(count):
        coded = wire.fragment(kind, sequence, message, index)
        assert coded[:2] == coded[-2:] == b"\0\0"
        plain = cobs.decode(coded[2:-2])
        assert struct.unpack_from("<BBHBB", plain) == (len(plain), kind, sequence, index, count)
        assert plain[-4:] == zlib.crc32(plain[:-4]).to_bytes(4, "little")
        assert wire.parse(cobs.encode(plain)) == (kind, sequence, index, count, plain[6:-4])
        parts.append(plain[6:-4])
    assert b"".join(parts) == message


def test_no_dropped_doubled_or_flipped_byte_passes():
    frame = wire.fragment(wire.STEP, 258, b"\0\0\1" * 20).strip(b"\0")
    for at, byte in enumerate(frame):
        flips = [bytes([byte ^ 1 << bit]) for bit in range(8)]
        for instead in (b"", bytes([byte, byte]), *flips):
            chunks = wire.Splitter(500).feed(frame[:at] + instead + frame[at + 1 :] + b"\0")
            assert [wire.parse(chunk) for chunk in chunks] == [None] * len(chunks)


@given(st.lists(st.binary(max_size=700), max_size=8))
def test_junk_raises_nothing_and_does_not_pile_up(pieces):
    splitter = wire.Splitter(300)
    for piece in pieces:
        assert not any(map(wire.parse, splitter.feed(piece)))
        assert len(splitter.unfinished) <= 300


def test_the_specifications_example_is_what_goes_on_the_line():
    page = (Path(wire.__file__).parents[2] / "docs" / "wire.md").read_text(encoding="utf-8")
    example = re.search(r"on the line +([0-9a-f ]+)", page)[1]
    assert bytes.fromhex(example) == wire.fragment(wire.HELLO, 0x0102, bytes([wire.VERSION]))


def counts(size, bits):
    return st.tuples(*[st.integers(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)] * size)


@given(
    st.builds(
        Inputs,
        st.integers(0, 2**30 - 1),
        counts(3, 32),
        st.integers(0, 7),
        counts(3, 16),
        st.integers(0, 7),
        counts(12, 16),
        st.integers(0, 63),
        st.none()
        | st.builds(GpsFix, st.just(2**32 - 1), st.just(18), counts(3, 32), counts(3, 32)),
        st.none() | st.binary(max_size=9),
        st.booleans(),
        st.binary(max_size=9),
        st.just((65535, -3, 4)),
        counts(7, 16),
        st.booleans(),
        st.booleans(),
    ),
    st.none() | st.just(Vote((0, 2, 3), 7)),
)
def test_inputs_cross_the_line_whole_and_cut_ones_are_refused(inputs, vote):
    def plain(inputs):
        return {name: getattr(v, "__dict__", v) for name, v in vars(inputs).items()}

    inputs.vote = vote
    data = inputs_to_bytes(inputs)
    assert plain(inputs_from_bytes(data)) == plain(inputs)
    for wrong in (data[:-1], data[:20], data + b"\0"):
        with pytest.raises(ValueError, match="bytes"):
            inputs_from_bytes(wrong)


def test_outputs_cross_the_line_whole():
    outputs = Outputs((-1023, 0, 5), 900, 0x7FF, b"down", b"port")
    outputs.corrected = 3
    assert vars(outputs_from_bytes(outputs_to_bytes(outputs))) == vars(outputs)


class Pair:
    """A client and a server in one thread, on a clock that moves only while the host waits."""

    def __init__(self, monkeypatch, to_board, to_host):
        self._to_board, self._to_host = to_board, to_host
        self._for_board, self._for_host, self.now_s = b"", b"", 0.0
        monkeypatch.setattr(client_module, "time", self)
        line = type("Line", (), {"read": self._board_reads, "write": self._board_writes})
        self.server, self.client = Server(line), Client("pair", self)
        self.answered, self.reply_kind = [], wire.REPLY

    def monotonic(self):
        return self.now_s

    def _board_reads(self, wait_ms):
        data, self._for_board = self._for_board[:100], self._for_board[100:]
        return data

    def _board_writes(self, data):
        self._for_host += self._to_host(data)

    def _answer(self, kind, request):
        self.answered.append(request)
        self.server.reply(self.reply_kind, request[::-1] * 2)

    def write(self, data):
        self._for_board += self._to_board(data)
        while self._for_board:
            self.server.serve(0, self._answer)

    @property
    def in_waiting(self):
        return len(self._for_host)

    def read(self, size):
        data, self._for_host = self._for_host[:size], self._for_host[size:]
        self.now_s += 0.0 if data else 0.003
        return data


@pytest.mark.parametrize("rate", [0.0, 1e-3, 3e-3])
@pytest.mark.parametrize("seed", range(3))
def test_each_request_is_answered_once_however_noisy_the_line(monkeypatch, rate, seed):
    pair, source = Pair(monkeypatch, Noise(seed, rate), Noise(seed + 9, rate)), random.Random(seed)
    requests = [source.randbytes(source.choice([0, 1, 110, 240, 241, 2500])) for _ in range(60)]
    for request in requests:
        assert pair.client.ask(wire.STEP, request) == request[::-1] * 2
    assert pair.answered == requests
    assert bool(pair.client.repeats) == bool(rate)


def test_a_request_that_comes_twice_or_whose_reply_is_lost_is_still_run_once(monkeypatch):
    lost = iter([True] * 3)
    pair = Pair(monkeypatch, lambda data: data * 2, lambda data: b"" if next(lost, 0) else data)
    assert [pair.client.ask(wire.STEP, b"same") for _ in range(3)] == [b"emas" * 2] * 3
    assert pair.answered == [b"same"] * 3


def test_sequence_numbers_wrap(monkeypatch):
    pair = Pair(monkeypatch, bytes, bytes)
    for _ in range(0x10002):
        pair.client.ask(wire.PING)
    assert len(pair.answered) == 0x10002


def test_a_line_that_only_echoes_is_silence(monkeypatch):
    pair = Pair(monkeypatch, bytes, bytes)
    pair.write = pair._board_writes
    with pytest.raises(LostError, match="does not answer"):
        pair.client.ask(wire.HELLO, b"\1")
    assert pair.now_s < 5


def test_a_boards_words_cannot_steer_the_terminal(monkeypatch):
    pair = Pair(monkeypatch, bytes, bytes)
    pair.reply_kind = wire.ERROR
    with pytest.raises(BoardError) as raised:
        pair.client.ask(wire.STEP, b"oops\x1b[2J\x07"[::-1])
    assert "oops[2J" in str(raised.value)
    assert "\x1b" not in str(raised.value)
