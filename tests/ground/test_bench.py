"""The public test bench, on IDEA. tests/ground/test_own_mission.py puts another mission on it."""

import numpy as np
import pytest

from ground.bench import Bench, CommandError
from sim.errors import BadInputError

from ..bench import script
from ..flying import Flight


@pytest.mark.parametrize(
    "settings",
    [
        [],
        ["computer.precision=single"],
        ["computer.lanes=3"],
        ["link.authenticate=false", "link.uplink_randomiser=true"],
    ],
    ids=" ".join,
)
def test_commands_are_done_or_refused_out_of_view_before_and_after_a_reboot(settings):
    bench = Bench("one-face", settings)
    for boots in (1, 2, 3):
        began_s = bench.t_s
        bench.send("no_op")
        assert bench.t_s == began_s + 1
        with pytest.raises(CommandError, match="open_sail failed: not_armed"):
            bench.send("open_sail")
        bench.reboot()
        assert len(bench.events("rebooted")) == boots


def test_commands_pass_through_authentication(monkeypatch):
    monkeypatch.setattr("ground.bench.simulation_key", lambda _: bytes(32))
    with pytest.raises(TimeoutError, match="no_op got no answer in 10 s"):
        Bench("one-face").send("no_op")


def test_a_deaf_receiver_hears_no_command_until_the_fault_is_over():
    bench = Bench("one-face")
    bench.inject("receiver", "dead", duration_s=10)
    with pytest.raises(TimeoutError):
        bench.send("enter_safe")
    bench.send("send_housekeeping")
    assert bench.latest("mode") == "observe"


def test_it_flies_as_a_run_does_however_it_is_stepped_and_past_the_scenarios_end():
    flight, bench = Flight("detumble", "duration_h=0.05"), Bench("detumble", ["duration_h=0.01"])
    assert (bench.latest("gyro_deg_s"), bench.history("gyro_deg_s")[1].shape) == (None, (0, 3))
    for seconds in (0, 1, 7, 173):
        bench.step(seconds)
    t_s, rates_deg_s = bench.history("housekeeping.gyro_deg_s")
    assert np.array_equal(t_s, flight.telemetry["housekeeping"]["gps_s"] - flight.epoch_gps_s)
    assert np.array_equal(rates_deg_s, flight.telemetry["housekeeping"]["gyro_deg_s"])
    assert bench.latest("gyro_deg_s") == rates_deg_s[-1].tolist()


def test_the_scenarios_commands_go_at_their_times_and_a_relative_time_counts_from_now():
    bench = Bench("one-face", [script(("enter_safe", {}, {"at_s": 20}))])
    bench.step(40)
    first, safe = bench.events("mode_entered")
    assert (safe.detail, safe.gps_s - first.gps_s) == ("safe", 20)
    bench.send("queue_add", number=1, gps_s="+5", command="01")
    bench.step(6)
    assert bench.latest("command_report.source") == "queue"


def test_a_fault_trips_its_monitor():
    bench = Bench("one-face")
    bench.inject("gyro", "dead")
    bench.step(40)
    assert [event.detail for event in bench.events("monitor_tripped")] == ["gyro dead"]


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda bench: bench.send("noop"), "did you mean no_op"),
        (lambda bench: bench.send("no_op", count=1), "no argument 'count'"),
        (lambda bench: bench.latest("housekeeping.mdoe"), "did you mean housekeeping.mode"),
        (lambda bench: bench.history("nothing.at_all"), "is not a field"),
        (lambda bench: bench.events("reboot"), "is not an event; .* rebooted"),
        (lambda bench: bench.inject("camera", "dead"), "'camera' is not one of .*gyro"),
        (lambda bench: bench.inject("gyro", "hot"), "gyro can be dead"),
        (lambda bench: bench.inject("gyro", "dead", at_s=5), "it begins now"),
        (lambda bench: bench.step(0.5), "whole number"),
        (lambda bench: bench.step(-1), "0 or more"),
        (lambda _: Bench("one-face", "seed=2"), "as lists"),
    ],
)
def test_a_mistake_is_named_and_flies_nothing(mistake, words):
    bench = Bench("one-face")
    with pytest.raises(BadInputError, match=words):
        mistake(bench)
    assert bench.t_s == 0


@pytest.mark.long
def test_on_the_emulated_board():
    with Bench("one-face", boards=["emulated"]) as bench:
        bench.send("enter_safe")
        bench.reboot()
        bench.send("send_housekeeping")
        assert bench.latest("mode") == "safe"
