import random
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flight.ccsds.packets import time_and_serial
from flight.ccsds.tc_frames import SEQUENCED
from flight.interface import Ram
from ground.link.commands import command_packet, encode_command
from ground.link.missing import Missing
from sim.errors import BadInputError

from ..bench import ORBIT, Bench


def lossy(seed, share):
    source = random.Random(seed)
    return lambda kind: source.random() < share


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([0.1, 0.3]), st.integers(0, 200))
def test_commands_run_once_and_in_order_through_loss_a_gap_and_the_wrap(seed, share, gap_at_s):
    bench = Bench(memory=Ram(3 << 19))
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
    done = bench.commands_done(["uplink"])
    assert done == list(range(len(done)))
    assert bench.station.fop.retransmissions > 0


def test_sent_is_never_shown_as_accepted():
    bench = Bench()
    bench.lose = lambda kind: kind == "up"
    record = bench.station.send("enter_safe")
    assert record.status == "queued"
    bench.run(300)
    assert (record.status, bench.commands_done()) == ("sent", [])


def test_an_uplink_that_is_deaf_for_minutes_is_tried_slowly_until_it_hears():
    bench = Bench()
    bench.do("transmitter_on", duration_s=400)
    bench.lose = lambda kind: kind == "up"
    record = bench.station.send("no_op")
    bench.run(300)
    repeats_each = bench.station.fop.retransmissions / bench.station.commands_sent
    assert 15 < repeats_each < 30  # not the 75 of one every 4 s
    bench.lose = lambda kind: False
    bench.run(25)
    assert record.status == "done"


def test_an_expedited_command_ends_a_silence():
    bench = Bench()
    bench.station.send("transmitter_off", {"duration_s": 60000})
    bench.run(60)
    waiting = bench.station.send("no_op")
    bench.run(60)
    assert waiting.status == "queued"
    woken = bench.station.send("transmitter_auto", expedited=True)
    bench.run(20)
    assert (woken.status, waiting.status) == ("done", "done")


def test_an_old_report_does_not_settle_a_new_command_of_the_same_count():
    bench = Bench()
    bench.step(bench.cltu(command_packet(0, b"\x01"), SEQUENCED))
    bench.do("transmitter_off", duration_s=3000)
    bench.wait(3000)
    bench.do("playback_span", from_gps_s=0, to_gps_s="+9999")  # the old report comes round late
    bench.lose = lambda kind: kind == "up"
    record = bench.station.send("no_op")
    bench.do("transmitter_on", duration_s=200)
    bench.run(100)
    assert record.status == "sent"


def test_a_station_that_lost_its_counter_gets_back_in_despite_a_wrong_orbit(monkeypatch):
    monkeypatch.setattr("flight.link.radio.CONTACT_LIFE_S", 200)
    bench = Bench()
    bench.station.transmitter.counter = 20_000
    bench.do("upload_orbit", gps_s="+0", **ORBIT)
    bench.wait(60)
    bench.station = Bench().station
    record = bench.station.send("no_op")
    bench.run(200)
    assert record.status == "done"


def test_a_slow_link_that_loses_nothing_is_asked_for_nothing():
    bench = Bench(downlink_bit_s=2400)
    bench.do("transmitter_off", duration_s=600)
    bench.wait(599)
    bench.run(300)
    assert (bench.station.passes, bench.station.commands_sent) == (1, 0)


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
    assert (after.status, bench.computer.core.state.mode) == ("done", "safe")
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
    written = bench.computer.core.recorder.ring.next_serial
    bench.lose = lossy(1, share)
    bench.run(900)
    assert {time_and_serial(packet)[1] for packet in bench.station.take()[1]} >= set(range(written))


@pytest.mark.parametrize("broken", ["station", "its receiver", "transmitter", "time"])
def test_housekeeping_gives_way_so_that_the_store_outlasts_a_long_silence(broken):
    bench = Bench()
    bench.run(30)
    ring = bench.computer.core.recorder.ring
    plain_s = ring.slots / (1 / 4 + 1 / 10 + 1 / 60)  # housekeeping, records, computer packets
    for _ in range(2):  # two passes that come to nothing
        bench.wait(round(0.65 * plain_s))
        bench.lose = lambda kind: broken == "station" or (kind == "down" and broken != "time")
        bench.sensors["carrier"] = broken != "transmitter"
        bench.run(5 if broken == "time" else 120)
    written = ring.next_serial
    bench.lose, bench.sensors = lambda kind: False, {}
    bench.run(200)
    assert {time_and_serial(packet)[1] for packet in bench.station.take()[1]} >= set(range(written))
    bench.wait(60)  # for the pass to end
    times_s = bench.wait(120)["housekeeping"]["gps_s"]
    assert max(times_s[1:] - times_s[:-1]) == 4


def test_missed_packets_are_asked_for_ahead_of_a_long_queue_of_commands():
    bench = Bench()
    bench.lose = lambda kind: kind == "down"
    bench.wait(600)
    bench.run(60)  # all is played back, and none of it is heard
    written = bench.computer.core.recorder.ring.next_serial
    last = [bench.station.send("no_op") for _ in range(600)][-1]
    bench.lose = lossy(1, 0.1)
    bench.run(90)
    assert {time_and_serial(packet)[1] for packet in bench.station.take()[1]} >= set(range(written))
    assert last.status == "queued"


def test_stored_packets_wait_while_the_transmitter_is_mute():
    bench = Bench()
    bench.wait(3000)
    backlog = bench.housekeeping()["backlog"]
    bench.lose, bench.sensors["carrier"] = lambda kind: kind == "down", False
    bench.run(200)
    assert bench.housekeeping()["backlog"] > backlog - 150  # it takes some seconds to tell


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
        ("parameter_set", {"parameter": "arm_life_s", "value": 5}, "from 10 to 3600"),
        ("parameter_set", {"parameter": "authenticate", "value": 0}, "no command can change"),
        ("parameter_set", {"parameter": "target", "value": "twoface"}, "one of one-face"),
        ("set_time", {"gps_s": "noon"}, "date and time"),
        ("playback_missed", {"first_serial": 0, "bitmap": "zz"}, "bitmap"),
    ],
)
def test_a_bad_command_is_refused_on_the_ground(name, arguments, told):
    with pytest.raises(BadInputError, match=told):
        encode_command(name, arguments)
