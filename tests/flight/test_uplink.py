import binascii
import random
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.ccsds import farm
from flight.ccsds.cltu import CltuReader
from flight.ccsds.farm import Farm
from flight.ccsds.tc_frames import CONTROL, EXPEDITED, SEQUENCED, read_frame
from flight.computer import Computer
from flight.interface import Ram
from ground.link.commands import command_packet, encode_command
from ground.link.uplink import Transmitter, encode_cltu
from sim.design import simulation_key
from sim.scenario import load_scenario

from ..bench import KEY, Bench
from ..real_data import real_file
from .rigs import app
from .test_store import Failing, PowerFailsError

SAFE = command_packet(0, encode_command("enter_safe"))


def yamcs_vectors():
    lines = real_file("ccsds/cltu_vectors.txt").read_text().splitlines()
    return [tuple(map(bytes.fromhex, line.split())) for line in lines if not line.startswith("#")]


def test_we_make_the_frames_and_cltus_that_yamcs_makes():
    for cltu, frame in yamcs_vectors():
        assert Transmitter(0xAB, None).frame(frame[0] >> 4, frame[4], frame[5:-2]) == frame
        assert encode_cltu(frame) == cltu


def test_yamcs_frames_are_taken_once_each_across_the_wrap_and_a_retransmission():
    reader, receiver, taken = CltuReader(), Farm(), []
    for cltu, expected in yamcs_vectors():
        (unit,) = reader.feed(cltu)
        assert unit.rstrip(b"\x55") == expected
        frame = read_frame(unit, 0xAB)
        if frame.kind == CONTROL:
            assert receiver.control(frame.data)
        elif receiver.accept_sequenced(frame.number, has_room=True):
            taken.append(frame.number)
    assert taken == [253, 254, 255, 0, 1, 2]


@given(st.lists(st.binary(min_size=1, max_size=40), min_size=1, max_size=3), st.binary(max_size=9))
def test_cltus_are_found_between_noise_with_the_input_cut_at_every_offset(frames, noise):
    stream = b"".join(noise.replace(b"\xeb", b"") + encode_cltu(frame) for frame in frames)
    for cut in range(len(stream) + 1):
        reader = CltuReader()
        units = reader.feed(stream[:cut]) + reader.feed(stream[cut:])
        assert units == [frame + b"\x55" * (-len(frame) % 7) for frame in frames]


def flipped(data, *bits):
    value = int.from_bytes(data)
    for bit in bits:
        value ^= 1 << 8 * len(data) - 1 - bit
    return value.to_bytes(len(data))


def test_one_wrong_bit_in_a_block_is_corrected_and_any_two_are_caught():
    cltu = encode_cltu(b"ideasat")
    for first in range(16, 16 + 63):
        reader = CltuReader()
        assert (reader.feed(flipped(cltu, first)), reader.corrected_bits) == ([b"ideasat"], 1)
        for second in range(16, first):
            assert CltuReader().feed(flipped(cltu, first, second))[0] == b""


def test_an_endless_unit_takes_bounded_memory():
    endless = encode_cltu(bytes(7000))[:-8]
    assert [len(unit) for unit in CltuReader().feed(endless)] == [1029]


@pytest.mark.parametrize(
    ("steps", "taken", "flags", "expected"),
    [
        ([0, 1], [0, 1], 0, 2),
        ([0, 0], [0], 0, 1),  # a repeat
        ([0, 2], [0], farm.RETRANSMIT, 1),  # a loss
        ([0, 2, 1], [0, 1], 0, 2),
        ([9], [], farm.RETRANSMIT, 0),  # the edges of the window
        ([10], [], farm.LOCKOUT, 0),
        ([246], [], 0, 0),
        ([245, 0], [], farm.LOCKOUT, 0),
        ([100, b"\x82\x00\x05"], [], farm.LOCKOUT, 0),  # only Unlock ends a lockout
        ([100, b"\x00", b"\x82\x00\x05", 5], [5], 0, 6),
        (["full"], [], farm.WAIT | farm.RETRANSMIT, 0),
    ],
)
def test_farm_follows_its_state_table(steps, taken, flags, expected):
    receiver, accepted = Farm(), []
    for step in steps:
        if isinstance(step, bytes):
            assert receiver.control(step)
        elif receiver.accept_sequenced(0 if step == "full" else step, has_room=step != "full"):
            accepted.append(step)
    bypassed = sum(isinstance(step, bytes) for step in steps)
    assert (accepted, receiver.clcw()) == (taken, 0x01000000 | flags | bypassed << 9 | expected)


def test_two_packets_in_one_frame_both_run():
    bench = Bench()
    bench.step(bench.cltu(command_packet(4, b"\x01") + command_packet(5, b"\x01")))
    assert bench.commands_done() == [4, 5]


def test_a_flood_is_held_off_with_the_wait_flag_and_nothing_is_lost():
    bench, packets = Bench(), [command_packet(n, b"\x01") for n in range(40)]
    cltus = [bench.cltu(b"".join(packets[8 * n : 8 * n + 8]), SEQUENCED, n) for n in range(5)]
    bench.step(b"".join(cltus))
    assert app(bench.computer, "uplink").farm.clcw() & 0xFFFF == farm.WAIT | farm.RETRANSMIT | 2
    bench.wait(2)
    assert not app(bench.computer, "uplink").farm.clcw() & farm.WAIT
    assert bench.commands_done() == list(range(16))


def with_crc(frame):
    return frame[:-2] + binascii.crc_hqx(frame[:-2], 0xFFFF).to_bytes(2)


def assert_nothing_changes(attempts, prepare=lambda bench: None):
    """Fly twins, one of which hears the attempts; return that one's uplink."""
    attacked, quiet = Bench(), Bench()
    for bench in (attacked, quiet):
        prepare(bench)
        bench.wait(25)
    for received in attempts:
        ours, theirs = attacked.step(received), quiet.step()
        assert (ours.drive, ours.switches, len(ours.downlink)) == (
            theirs.drive,
            theirs.switches,
            len(theirs.downlink),
        )
    ours, theirs = (
        (
            app(computer, "uplink").farm.clcw(),
            app(computer, "uplink").authenticator.counter,
            app(computer, "uplink").frames_accepted,
            computer.core.state.mode,
            computer.memory.read(1024, computer.memory.size - 1024),  # all but the saved counters
        )
        for computer in (attacked.computer, quiet.computer)
    )
    assert ours == theirs
    return app(attacked.computer, "uplink")


@pytest.mark.parametrize("key", [None, bytes(32), KEY[:-1] + b"x"])
def test_frames_without_the_key_change_nothing_and_are_counted(key):
    forger = Transmitter(0x1DE, key)
    forger.counter = 1000
    frames = [
        (EXPEDITED, 0, SAFE),
        (SEQUENCED, 0, SAFE),
        (SEQUENCED, 99, SAFE),
        (CONTROL, 0, b"\x82\x00\x07"),
    ]
    assert assert_nothing_changes([forger.cltu(*frame) for frame in frames]).frames_forged == 4


def test_every_bit_of_a_genuine_frame_is_under_the_tag():
    frame = Transmitter(0x1DE, KEY).frame(SEQUENCED, 0, SAFE)
    bits = range(8 * (len(frame) - 2))
    uplink = assert_nothing_changes([encode_cltu(with_crc(flipped(frame, bit))) for bit in bits])
    assert uplink.frames_forged + uplink.frames_malformed == len(bits)


def test_a_genuine_frame_cut_at_any_byte_changes_nothing():
    cltu = Transmitter(0x1DE, KEY).cltu(EXPEDITED, 0, SAFE)
    cuts = range(2, len(cltu) - 16)
    uplink = assert_nothing_changes([cltu[:cut] + b"\x55" * 40 for cut in cuts])
    assert uplink.frames_malformed == len(cuts)


def test_a_unit_cut_off_by_silence_is_dropped_and_costs_the_next_nothing():
    for cut in range(2, len(Bench().cltu(SAFE))):
        bench = Bench()
        for received in (bench.cltu(SAFE)[:cut], b"", bench.cltu(command_packet(1, b"\x01"))):
            bench.step(received)
        assert (bench.commands_done(), app(bench.computer, "uplink").frames_malformed) == ([1], 1)


def test_random_bytes_change_nothing_and_are_counted():
    source = random.Random(4)
    noise = [
        source.choice([b"", b"\xeb\x90"]) + source.randbytes(source.randrange(4000))
        for _ in range(150)
    ]
    uplink = assert_nothing_changes(noise)
    assert uplink.frames_malformed > 50
    assert uplink._reader.stray_bytes == pytest.approx(sum(map(len, noise)), rel=0.01)


@pytest.mark.parametrize("reboot", [False, True])
def test_a_recorded_frame_is_refused_for_ever_after(reboot):
    sender = Transmitter(0x1DE, KEY)
    recorded = [sender.cltu(EXPEDITED, 0, command_packet(n, b"\x01")) for n in range(70)]

    def prepare(bench):
        for cltu in recorded:
            bench.step(cltu)
        assert len(bench.commands_done()) == 70
        if reboot:
            bench.reboot()

    assert assert_nothing_changes(recorded, prepare).frames_replayed == 70


@pytest.mark.parametrize("cut", range(15))
def test_a_frame_whose_counter_could_not_be_saved_does_not_run(cut):
    bench = Bench(memory=Failing(3 << 16))
    first = bench.cltu(command_packet(1, b"\x01"))
    bench.step(first)
    bench.station.transmitter.counter = 500
    second = bench.cltu(command_packet(2, b"\x01"))
    bench.memory.left = cut
    with pytest.raises(PowerFailsError):
        bench.step(second)
    bench.memory.left = 10**9
    bench.reboot()
    for cltu in (first, second, second):
        bench.step(cltu)
    assert bench.commands_done() == [1, 2]


def test_with_no_key_nothing_is_accepted_unless_authentication_is_switched_off():
    locked, unlocked = Bench(key=None), Bench(key=None, authenticate=0)
    locked.step(locked.cltu(SAFE) + unlocked.cltu(SAFE))
    assert (locked.commands_done(), app(locked.computer, "uplink").frames_forged) == ([], 2)
    assert unlocked.do("no_op") == "done"


def test_a_board_refuses_a_simulations_key(monkeypatch):
    key = simulation_key(load_scenario("mission"))
    assert key != simulation_key(load_scenario("mission", ["seed=2"]))
    monkeypatch.setattr(sys, "platform", "rp2")
    with pytest.raises(ValueError, match="for simulations"):
        Computer({}, Ram(3 << 16), key)
