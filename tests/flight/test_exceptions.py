"""An exception in an app of IDEA's, in the memory, or in the boot."""

import pytest

from flight.adcs.sensors import Sensors
from flight.executive.boot import LOOP_BOOTS, STABLE_S
from flight.fdir.failures import HOPELESS
from flight.interface import SAIL_RELEASE
from flight.storage.log import PacketLog
from flight.storage.memory_map import SMALLEST_BYTES

from ..bench import Bench, decoded
from .rigs import IDEA, SILENT, Fragile, actuators, app, shut_down

EVERYWHERE = range(3 * SMALLEST_BYTES)
APPS = {kind.name: kind for kind in IDEA.apps}


def having(hook):
    return [IDEA.apps[place].name for place in IDEA.hooks[hook]]


CYCLIC = [f"{name}.{hook}" for hook in ("sense", "step") for name in having(hook)]
CYCLIC.append("memory.scrub")
NOT_IN_SAFE = ["checkout.sense", "estimator.step"]
MUTING = ("radio.step", "downlink.step")


def fail(*arguments):
    raise RuntimeError("a fault for the test")


def break_hook(monkeypatch, hook):
    """Make a method such as "radio.step" raise, and return the name of its app."""
    name, method = hook.split(".")
    monkeypatch.setattr(APPS[name], method, fail)
    return name


def mode_for(hook):
    return "checkout" if hook == "checkout.sense" else "observe"


def obeys(bench):
    """Whether a command goes up by COP-1, and its report comes down by radio."""
    bench.run(20)
    command = bench.station.send("no_op")
    bench.run(20)
    return command.status == "done"


@pytest.mark.parametrize("hook", CYCLIC)
def test_one_exception_is_reported_and_changes_no_mode(monkeypatch, hook):
    bench = Bench(Fragile(), start_mode=mode_for(hook))
    bench.do("transmitter_on", duration_s=100)
    name = break_hook(monkeypatch, hook)
    assert bench.step().downlink or hook in MUTING
    monkeypatch.undo()
    assert obeys(bench)
    assert bench.events("part_failed", "monitor_tripped", "rebooted") == [("part_failed", name)]
    assert bench.housekeeping()["mode"] == mode_for(hook)
    assert bench.latest()["computer"]["part_failures"].tolist() == [1]


CAUSES = {
    "on_mode": "enter_checkout",
    "on_parameters": "parameter_reset",
    "fill_packet": "send_housekeeping",
}
# One calls the hook itself, and the other cannot pack a packet without its fields.
DEPENDENTS = {"design.on_parameters": ["sail"], "health.fill_packet": ["telemetry"]}


@pytest.mark.parametrize("hook", [f"{name}.{hook}" for hook in CAUSES for name in having(hook)])
def test_an_exception_in_an_occasional_hook_fails_its_app_and_not_the_command(monkeypatch, hook):
    bench = Bench(Fragile(), start_mode="observe")
    bench.wait(1)
    name = break_hook(monkeypatch, hook)
    assert bench.do(CAUSES[hook.partition(".")[2]]) == "done"
    monkeypatch.undo()
    assert obeys(bench)
    failed = [name, *DEPENDENTS.get(hook, ())]
    assert set(bench.events("part_failed", "rebooted")) == {("part_failed", n) for n in failed}


@pytest.mark.parametrize("hook", [hook for hook in CYCLIC if hook not in NOT_IN_SAFE])
def test_an_app_that_fails_for_good_means_safe_then_reboots_then_the_factory_state(
    monkeypatch, hook
):
    bench = Bench(Fragile(), start_mode="observe")
    state = bench.computer.core.state
    bench.do("transmitter_on", duration_s=HOPELESS)
    name = break_hook(monkeypatch, hook)
    bench.wait(HOPELESS - 2)
    assert all(outputs.downlink for outputs in bench.outputs) == (hook not in MUTING)
    assert state.mode == ("observe" if name in ("health", "modes") else "safe")
    assert ("part_failed", name) in bench.events("part_failed") or name == "telemetry"

    bench.wait(LOOP_BOOTS * HOPELESS + 150)
    state = bench.computer.core.state
    assert (state.boots, state.mode, state.held_safe) == (LOOP_BOOTS + 1, "safe", True)
    assert obeys(bench) == (hook not in (*MUTING, "uplink.step", "commands.step"))

    monkeypatch.undo()
    bench.station.send("leave_safe")
    bench.run(STABLE_S + 100)
    assert bench.computer.core.state.mode == "observe"


@pytest.mark.parametrize("hook", NOT_IN_SAFE)
def test_an_app_that_safe_stops_is_tried_every_ten_minutes_with_no_reboot(monkeypatch, hook):
    bench = Bench(Fragile(), start_mode=(mode := mode_for(hook)))
    name = break_hook(monkeypatch, hook)
    bench.wait(HOPELESS + STABLE_S)
    assert [entered for _, entered in bench.events("mode_entered")] == [mode, "safe"] * 2
    assert set(bench.events("part_failed", "rebooted")) == {("part_failed", name)}
    assert obeys(bench)
    monkeypatch.undo()
    bench.wait(STABLE_S + 100)
    assert bench.computer.core.state.mode == mode


def test_a_second_app_that_fails_in_the_same_burst_is_named_too(monkeypatch):
    bench = Bench(Fragile())
    first = break_hook(monkeypatch, "sensors.sense")
    bench.wait(10)
    second = break_hook(monkeypatch, "control.step")
    bench.wait(10)
    assert [name for _, name in bench.events("part_failed")] == [first] * 3 + [second]


def test_control_that_cannot_be_restarted_leaves_the_coils_off(monkeypatch):
    bench = Bench(Fragile())
    while not any(bench.step().drive):
        assert bench.t_s < 20
    break_hook(monkeypatch, "control.step")
    break_hook(monkeypatch, "control.__init__")
    assert actuators(bench.step())[:2] == ((0, 0, 0), 0)


def test_commands_run_and_frames_go_out_though_no_packet_can_be_written(monkeypatch):
    bench = Bench(Fragile())
    monkeypatch.setattr(PacketLog, "write", fail)
    assert bench.send("enter_safe").downlink
    assert bench.computer.core.state.held_safe


def test_a_handler_that_raises_fails_its_own_command_only():
    bench = Bench(Fragile())
    app(bench.computer, "estimator").stop = fail
    assert (bench.do("restart_filter"), bench.do("no_op")) == ("internal_error", "done")
    assert bench.events("part_failed") == [("part_failed", "estimator")]


def test_packets_do_not_pile_up_behind_a_radio_that_fails(monkeypatch):
    bench = Bench(Fragile())
    break_hook(monkeypatch, "downlink._transmit")
    bench.do("transmitter_on", duration_s=100)
    bench.wait(50)
    assert bench.computer.core.packets.live == []


def test_the_sail_opens_though_another_app_fails_and_not_once_its_own_does(monkeypatch):
    bench = Bench(Fragile(), start_mode="deorbit")
    bench.do("arm", action="sail")
    break_hook(monkeypatch, "estimator.step")
    assert bench.do("open_sail") == "done"
    assert bench.step().switches & SAIL_RELEASE
    break_hook(monkeypatch, "sail.step")
    assert not bench.step().switches & SAIL_RELEASE


@pytest.mark.parametrize("hook", ["modes.step", "switches.step"])
def test_a_shutdown_comes_though_the_app_that_brings_it_fails(monkeypatch, hook):
    bench = Bench(Fragile(), start_mode="deorbit")
    bench.do("arm", action="shutdown")
    break_hook(monkeypatch, hook)
    assert bench.do("shut_down") == "done"
    bench.wait(20)
    assert actuators(bench.outputs[-1]) == SILENT


@pytest.mark.parametrize("copy", range(3))
def test_one_dead_copy_of_the_memory_costs_nothing_but_corrections(copy):
    bench = Bench(memory := Fragile())
    memory.unreadable = memory.unwritable = range(copy * 32768, (copy + 1) * 32768)
    assert bench.do("set_housekeeping", period_s=7) == "done"
    bench.reboot()
    assert obeys(bench)
    assert bench.computer.core.parameters.housekeeping_period_s == 7
    assert bench.computer.core.state.corrections
    assert not bench.events("part_failed")


def test_a_copy_that_cannot_be_corrected_is_outvoted_each_time():
    bench = Bench(memory := Fragile())
    memory.unwritable = range(32768)
    bench.do("set_housekeeping", period_s=7)
    bench.reboot()
    assert bench.computer.core.parameters.housekeeping_period_s == 7


@pytest.mark.parametrize("triple", [0, 1])
@pytest.mark.parametrize("how", ["unreadable", "unwritable"])
def test_a_memory_that_fails_for_good_leaves_it_safe_heard_and_obedient(how, triple):
    bench = Bench(memory := Fragile(), start_mode="observe", triple_memory=triple)
    bench.do("set_housekeeping", period_s=7)
    bench.do("pass_add", number=1, gps_s="+3", duration_s=2)
    bench.do("transmitter_on", duration_s=100)
    bench.station.transmitter.counter += 100  # so that the next frame has its counter saved
    setattr(memory, how, EVERYWHERE)
    assert obeys(bench)
    assert bench.computer.core.state.mode == "safe"
    assert ("part_failed", "memory") in bench.events("part_failed")
    assert sum(not outputs.downlink for outputs in bench.outputs) <= 1  # as the pass is dropped
    bench.run(2 * HOPELESS)
    assert len(bench.events("rebooted")) == 1
    assert obeys(bench)

    setattr(memory, how, ())
    bench.station.send("reboot")
    bench.run(20)
    assert bench.computer.core.parameters.housekeeping_period_s == 7


def test_a_queued_command_that_cannot_be_struck_off_does_not_run_until_it_can():
    bench = Bench(memory := Fragile())
    bench.do("queue_add", number=1, gps_s="+5", command="01")
    memory.unwritable = EVERYWHERE
    bench.wait(10)
    memory.unwritable = ()
    assert "queue" not in decoded(bench.written)["command_report"]["source"]
    bench.reboot()
    reports = bench.wait(10)["command_report"]
    assert reports["stage"].tolist() == ["accepted", "done"]


def test_state_that_could_not_be_saved_is_saved_as_soon_as_it_can_be():
    bench = Bench(memory := Fragile())
    bench.do("no_op")
    memory.unwritable = EVERYWHERE
    assert bench.do("switch_device", device="gps", state="off") == "done"
    memory.unwritable = ()
    bench.step()
    assert bench.computer.core.storage.load_state(IDEA).forced_off


NONSENSE = {
    "parameters": b"\x0f\x01\x00",
    "parameters ": b"\x0f\x01\x7f\x80\x00\x00",  # an infinite whole number
    "parameters  ": b"\x39\x03" + b"\x7f\x80\x00\x00" * 3,  # and a calibration of them
    "state": b"\x00" * 10,
    "queue": b"abc",
    "plan": b"abc",
    "passes": b"abc",
}


@pytest.mark.parametrize("record", NONSENSE)
def test_a_record_that_makes_the_boot_raise_ends_in_the_factory_state(record):
    bench = Bench(Fragile(), start_mode="observe")
    bench.do("set_housekeeping", period_s=7)
    bench.computer.core.storage.record(record.strip()).save(NONSENSE[record])
    bench.reboot()
    assert obeys(bench)
    assert len(bench.events("reboot_loop", "part_failed")) == 2
    assert bench.computer.core.parameters.housekeeping_period_s == 4
    assert bench.housekeeping()["mode"] == "safe"
    assert (bench.do("leave_safe"), bench.housekeeping()["mode"]) == ("done", "detumble")
    assert bench.computer.core.recorder.read(0)  # the stored packets are still there


def test_a_saved_parameter_that_an_app_cannot_start_with_ends_in_the_factory_state(monkeypatch):
    bench = Bench(Fragile(), start_mode="deorbit")
    bench.do("set_housekeeping", period_s=7)
    real = Sensors.__init__
    monkeypatch.setattr(
        Sensors,
        "__init__",
        lambda s: (fail if s.parameters.housekeeping_period_s == 7 else real)(s),
    )
    bench.reboot()
    state = bench.computer.core.state
    assert (state.mode, state.retired, bench.computer.core.storage.is_bare) == ("safe", True, False)
    assert obeys(bench)


@pytest.mark.parametrize("record", ["block", "uplink counter"])
@pytest.mark.parametrize("data", [b"abc", bytes(9)])
def test_films_or_a_counter_of_another_length_do_not_stop_it(record, data):
    bench = Bench(Fragile(), start_mode="observe")
    bench.computer.core.storage.record(record).save(data)
    bench.reboot()
    assert obeys(bench)
    assert not bench.events("part_failed")


@pytest.mark.parametrize("record", [*NONSENSE, "unwritable", "unreadable"])
def test_no_failed_boot_leaves_shutdown(record):
    bench = Bench(memory := Fragile(), start_mode="deorbit")
    shut_down(bench)
    if record in NONSENSE:
        bench.computer.core.storage.record(record.strip()).save(NONSENSE[record])
    else:
        setattr(memory, record, {at for at in EVERYWHERE if at % 32768})  # all but the latch
    bench.reboot()
    assert {actuators(bench.send("leave_safe")) for _ in range(5)} == {SILENT}


def test_a_shutdown_that_the_boot_could_not_read_is_found_within_a_minute_of_being_readable():
    bench = Bench(memory := Fragile(), start_mode="deorbit")
    shut_down(bench)
    memory.unreadable = EVERYWHERE
    bench.reboot()
    memory.unreadable = ()
    bench.wait(61)
    assert actuators(bench.outputs[-1]) == SILENT


def test_a_memory_that_is_too_small_is_refused():
    with pytest.raises(ValueError, match="at least"):
        Bench(Fragile(2 * SMALLEST_BYTES))
