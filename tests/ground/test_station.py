import random
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flight.ccsds.packets import time_and_serial
from flight.ccsds.tc_frames import SEQUENCED
from flight.interface import Ram
from ground.link.commands import encode_command
from ground.link.missing import Missing
from sim.errors import BadInputError

from ..bench import Bench


def lossy(seed, share):
    source = random.Random(seed)
    return lambda kind: source.random() < share


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([0.1, 0.3]), st.integers(0, 200))
def test_commands_run_once_and_in_order_through_loss_a_gap_and_the_wrap(seed, share, gap_at_s):
    bench = Bench(memory=Ram(1 << 19))
    bench.lose = lossy(seed, share)
    records = [bench.station.send("no_op") for _ in range(270)]
    bench.run(gap_at_s)
    bench.in_view = False
    bench.run(700)
    bench.in_view = True
    for _ in range(40):
        bench.run(50)
        if all(record.status == "done" for record in records):
            break
    assert {record.status for record in records} == {"done"}
    done = bench.commands_done()
    assert done == list(range(len(done)))
    assert bench.station.fop.retransmissions > 0


def test_sent_is_never_shown_as_accepted():
    bench = Bench()
    bench.lose = lambda kind: kind == "up"
    record = bench.station.send("enter_safe")
    assert record.status == "queued"
    bench.run(300)
    assert (record.status, bench.commands_done()) == ("sent", [])


def test_a_deaf_satellite_is_not_shouted_at_for_ever_and_the_next_contact_resumes():
    bench = Bench()
    bench.do("transmitter_on", duration_s=400)
    bench.lose = lambda kind: kind == "up"
    record = bench.station.send("no_op")
    bench.run(250)
    repeats = bench.station.fop.retransmissions
    bench.run(100)
    assert bench.station.fop.retransmissions == repeats >= 30
    bench.in_view, bench.lose = False, lambda kind: False
    bench.run(700)
    bench.in_view = True
    bench.run(20)
    assert record.status == "done"


def test_a_failure_comes_back_with_its_reason():
    bench = Bench()
    record = bench.station.send("open_sail")
    bench.run(5)
    assert (record.status, record.reason) == ("failed", "not_armed")


def test_a_lockout_is_cleared():
    bench = Bench()
    bench.run(3)
    bench.step(bench.cltu(b"far out of sequence", SEQUENCED, 100))
    record = bench.station.send("no_op")
    bench.run(15)
    assert (record.status, bench.commands_done()) == ("done", [0])


@pytest.mark.parametrize("before", [3, 40, 250])
def test_a_reboot_locks_nobody_out_and_runs_nothing_twice(before):
    bench = Bench()
    for _ in range(before):
        bench.station.send("no_op")
    bench.run(120)
    bench.lose = lambda kind: kind == "down"  # it runs, but the ground never hears so
    in_flight = [bench.station.send("no_op") for _ in range(8)]
    bench.run(2)
    counter = bench.station.transmitter.counter
    bench.reboot()
    bench.lose = lambda kind: False
    after = bench.station.send("enter_safe")
    bench.run(60)
    assert bench.station.transmitter.counter > counter
    assert (after.status, bench.computer.modes.mode) == ("done", "safe")
    done = bench.commands_done()
    assert done == sorted(set(done))
    assert {record.status for record in in_flight} == {"done"}  # learnt from the stored reports


def test_a_new_ground_station_picks_up_the_counter_and_the_sequence():
    old, new = Bench(), Bench()
    for _ in range(100):
        old.station.send("no_op")
    old.run(60)
    old.station = new.station
    record = old.station.send("enter_safe")
    old.run(45)
    assert record.status == "done"


@pytest.mark.parametrize("share", [0.1, 0.4])
def test_every_stored_packet_comes_down_in_the_end(share):
    bench = Bench()
    bench.wait(3000)
    written = bench.computer.recorder.ring.next_serial
    bench.lose = lossy(1, share)
    bench.run(900)
    assert {time_and_serial(packet)[1] for packet in bench.station.take()[1]} >= set(range(written))


@given(st.sets(st.integers(0, 1500)), st.integers(0, 1500), st.integers(0, 1500))
def test_requests_name_exactly_what_is_missing_and_still_on_board(received, oldest, unsent):
    missing = Missing()
    for serial in received:
        missing.received(serial)
    missing.sent_up_to(oldest, unsent)
    asked = [
        first + bit
        for first, bitmap in missing.requests()
        for bit in range(8 * len(bitmap))
        if bitmap[bit // 8] >> bit % 8 & 1
    ]
    assert asked == sorted(set(range(oldest, unsent)) - received)


def test_a_time_can_be_written_three_ways():
    forms = (1_482_796_818, datetime(2027, 1, 1, tzinfo=UTC), "+18")
    assert (
        len({encode_command("set_time", {"gps_s": t}, epoch_gps_s=1_482_796_800) for t in forms})
        == 1
    )


@pytest.mark.parametrize(
    ("name", "arguments", "told"),
    [
        ("noop", {}, "did you mean no_op"),
        ("__import__('os')", {}, "is not a command"),
        ("diagnose", {}, "needs the argument level"),
        ("diagnose", {"level": 3, "why": 1}, "no argument 'why'"),
        ("diagnose", {"level": 5}, "level: 5 must be a whole number from 1 to 4"),
        ("diagnose", {"level": True}, "whole number"),
        ("diagnose", {"level": "1+2"}, "whole number"),
        ("arm", {"action": "nothing"}, "not one of sail, shutdown"),
        ("parameter_get", {"parameter": "quiet"}, "did you mean quiet_ms"),
        ("parameter_set", {"parameter": "quiet_ms", "value": float("nan")}, "must be a number"),
        ("set_time", {"gps_s": "noon"}, "date and time"),
        ("playback_missed", {"first_serial": 0, "bitmap": "zz"}, "bitmap"),
    ],
)
def test_a_bad_command_is_refused_on_the_ground(name, arguments, told):
    with pytest.raises(BadInputError, match=told):
        encode_command(name, arguments)
