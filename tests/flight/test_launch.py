"""The holds after separation, and the silence that the ground can order."""

import random

import pytest

from flight.api import ACTUATOR, DEPLOYMENT, App, Device, Mission, Mode
from flight.executive.boot import LOOP_BOOTS
from flight.executive.modes import NOTICE_S
from flight.interface import SAIL_BOARD_ON, SAIL_RELEASE, TRANSMITTER_ON

from ..bench import KEY, NO_HOLDS, Bench
from .rigs import Fragile, app, three_lanes

HOLDS = {"actuator_wait_s": 40, "deploy_wait_s": 60, "radio_silence_s": 90}
EVERYWHERE = range(1 << 30)


def first_s(bench, happens):
    return next((t_s for t_s, outputs in enumerate(bench.outputs) if happens(outputs)), None)


def transmits(outputs):
    return bool(outputs.downlink or outputs.switches & TRANSMITTER_ON)


def drives(outputs):
    return outputs.pulse_ms or any(outputs.drive)


class Unruly(App):
    """Takes no notice of the holds."""

    number, name = 128, "unruly"
    WHEEL = Device(128, "wheel", command="<B", always_on=True, hold=ACTUATOR)
    CUTTER = Device(129, "cutter", command="<B", always_on=True, hold=DEPLOYMENT)
    LAMP = Device(130, "lamp", command="<B", always_on=True)

    def step(self):
        for device in (self.WHEEL, self.CUTTER, self.LAMP):
            self.write(device, 1)
        self.outputs.drive, self.outputs.pulse_ms = (5, 5, 5), 500
        self.outputs.switches |= TRANSMITTER_ON | SAIL_RELEASE


def unruly():
    return Mission("unruly", apps=(Unruly,), modes=(Mode(128, "on"),))


def test_each_hold_ends_at_its_second_whatever_an_app_or_the_ground_asks():
    bench = Bench(mission=unruly(), **HOLDS)
    bench.do("transmitter_on", duration_s=3600)
    bench.do("switch_device", device="cutter", state="on")
    bench.do("set_time", gps_s="+100000")
    bench.wait(100)
    assert first_s(bench, lambda outputs: 130 in outputs.devices) == 0
    assert first_s(bench, drives) == first_s(bench, lambda outputs: 128 in outputs.devices) == 40
    assert first_s(bench, lambda outputs: 129 in outputs.devices) == 60
    assert first_s(bench, lambda outputs: outputs.switches & SAIL_RELEASE) == 60
    assert first_s(bench, transmits) == 90
    assert [detail for _, detail in bench.events("hold_ended")] == [
        "actuators",
        "deployments",
        "radio",
    ]


def test_a_new_mission_holds_for_45_and_30_minutes_and_idea_not_at_all(monkeypatch):
    for name in list(NO_HOLDS):
        monkeypatch.delitem(NO_HOLDS, name)
    bench, idea = Bench(mission=unruly()), Bench()
    bench.wait(2701)
    assert (first_s(bench, drives), first_s(bench, transmits)) == (1800, 2700)
    assert transmits(idea.step())


def test_a_tick_that_starts_late_or_jumps_does_not_shorten_a_hold():
    bench = Bench(mission=unruly(), **HOLDS)
    for tick in range(100):
        bench.sensors["tick"] = 10**6 + 1000 * tick
        bench.step()
    assert first_s(bench, transmits) == 90


@pytest.mark.parametrize("seed", range(12))
def test_no_reboots_shorten_a_hold_or_keep_it_from_ending_or_start_it_again(seed):
    source = random.Random(seed)
    longest_s = source.choice([3, 12, 70])
    bench = Bench(memory := Fragile(), mission=unruly(), **HOLDS)
    while (transmitted_s := first_s(bench, transmits)) is None:
        assert bench.t_s < 400
        memory.unwritable = EVERYWHERE if source.random() < 0.2 else ()
        bench.reboot()
        bench.wait(source.randint(1, longest_s))
    assert transmitted_s >= 90
    assert first_s(bench, drives) >= 40
    assert first_s(bench, lambda outputs: 129 in outputs.devices) >= 60
    memory.unwritable = ()
    bench.reboot()
    bench.wait(100)
    for how in ["reset"] * (LOOP_BOOTS + 1) + ["the boot raises", "unwritable"]:
        if how == "the boot raises":
            bench.computer.core.storage.record("queue").save(b"abc")
        memory.unwritable = EVERYWHERE if how == "unwritable" else ()
        bench.reboot()
        assert transmits(outputs := bench.step()), how
        assert {128, 129} <= set(outputs.devices), how


def test_with_no_memory_at_all_each_boot_serves_the_holds_and_they_end():
    memory = Fragile()
    memory.unreadable = memory.unwritable = EVERYWHERE
    bench = Bench(memory, **HOLDS)
    bench.wait(200)
    assert 90 <= first_s(bench, transmits) <= 120


@pytest.mark.parametrize("served_s", [20, 100])
def test_prepare_launch_has_the_next_boot_serve_the_holds_afresh(served_s):
    bench = Bench(mission=unruly(), **HOLDS)
    bench.wait(served_s)
    assert bench.do("prepare_launch") == "not_armed"
    assert (bench.do("arm", action="launch"), bench.do("prepare_launch")) == ("done", "done")
    bench.wait(100)  # on the bench, which does not count
    assert transmits(bench.outputs[-1])
    bench.reboot()
    bench.outputs.clear()
    bench.wait(100)
    assert first_s(bench, transmits) == 90
    assert [detail for _, detail in bench.events("launch_held")] == ["90 s"] * 2
    bench.reboot()
    assert transmits(bench.step())


def test_it_cannot_be_prepared_for_launch_in_a_silence():
    bench = Bench()
    bench.do("cease_transmission")
    assert (bench.do("arm", action="launch"), bench.do("prepare_launch")) == ("done", "wrong_mode")


@pytest.mark.parametrize("is_bare", [False, True])
def test_a_silence_that_cannot_be_saved_begins_but_is_not_reported_done(is_bare):
    bench = Bench(memory := Fragile())
    memory.unwritable = EVERYWHERE
    if is_bare:
        bench.reboot()
    assert bench.do("cease_transmission") == "internal_error"
    bench.wait(40)
    assert not any(map(transmits, bench.outputs[NOTICE_S + 1 :]))


def test_the_library_rests_in_a_hold_with_no_alarm_and_then_tests_its_coils():
    bench = Bench(**HOLDS)
    assert set(bench.wait(40)["housekeeping"]["law"]) == {"off"}
    assert not bench.events("monitor_tripped", "pass_began")
    bench.step()
    assert app(bench.computer, "control").coil_test.owed


def test_the_sail_cannot_be_opened_in_the_hold():
    bench = Bench(start_mode="deorbit", **HOLDS)
    assert (bench.do("arm", action="sail"), bench.do("open_sail")) == ("done", "wrong_mode")
    bench.wait(60)
    assert first_s(bench, lambda outputs: outputs.switches & SAIL_BOARD_ON) == 60
    assert bench.do("open_sail") == "done"


def ceased(bench):
    bench.run(20)
    command = bench.station.send("cease_transmission")
    bench.run(NOTICE_S + 4)
    assert command.status == "done"
    bench.outputs.clear()
    return bench


def resumes(bench):
    """Return whether it had been silent, and answers one blind command."""
    was_silent = not any(map(transmits, bench.outputs))
    command = bench.station.send("resume_transmission", expedited=True)
    bench.run(3)
    later = bench.station.send("no_op")
    bench.run(30)
    return was_silent and command.status == later.status == "done"


def test_nothing_but_its_own_command_ends_a_silence():
    bench = ceased(Bench(silence_s=600))
    assert bench.do("cease_transmission") == "done"
    bench.do("pass_add", number=1, gps_s="+100", duration_s=100)
    bench.do("transmitter_on", duration_s=3000)
    bench.wait(200)
    for name in ("transmitter_auto", "parameter_reset", "send_housekeeping"):
        assert bench.do(name) == "done"
    bench.wait(2000)
    assert bench.events("rebooted")  # since it has not heard the ground
    assert resumes(bench)
    assert [name for name, _ in bench.events("transmission_ceased", "transmission_resumed")] == [
        "transmission_ceased",
        "transmission_resumed",
    ]


@pytest.mark.parametrize("is_new", [False, True], ids=["same station", "new station"])
@pytest.mark.parametrize(
    "how", ["reset", "loop", "the boot raises", "unwritable", "two copies unreadable", "lanes"]
)
def test_a_silence_outlives_any_reboot_and_one_blind_command_ends_it(how, is_new):
    bench = ceased(three_lanes() if how == "lanes" else Bench(Fragile()))
    if how == "the boot raises":
        bench.computer.core.storage.record("queue").save(b"abc")
    elif how == "unwritable":
        bench.memory.unwritable = EVERYWHERE
    elif how == "two copies unreadable":
        bench.memory.unreadable = range(2 * bench.memory.size // 3)
    for _ in range(2 * LOOP_BOOTS if how == "loop" else 1):
        bench.reboot()
        bench.run(3)
    bench.run(70)
    if is_new:
        bench.new_station(KEY)
    assert resumes(bench)


def test_a_silence_that_a_boot_could_not_read_returns_within_a_minute_of_the_memory():
    bench = ceased(Bench(memory := Fragile()))
    memory.unreadable = EVERYWHERE
    bench.reboot()
    bench.wait(100)
    memory.unreadable = ()
    bench.wait(61)
    bench.outputs.clear()
    bench.wait(100)
    assert resumes(bench)


def test_a_reboot_in_the_notice_brings_the_silence_at_once():
    bench = Bench()
    bench.do("cease_transmission")
    bench.reboot()
    assert not transmits(bench.step())


@pytest.mark.parametrize(
    ("order", "is_on_later"), [("transmitter_off", False), ("transmitter_on", True)]
)
def test_resuming_also_ends_a_timed_silence_but_not_a_timed_pass(order, is_on_later):
    bench = Bench()
    bench.do(order, duration_s=3000)
    bench.do("resume_transmission")
    assert transmits(bench.outputs[-1])
    bench.wait(40)
    assert app(bench.computer, "radio").on == is_on_later
