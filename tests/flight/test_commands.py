import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight import interface
from flight.adcs.control import DETUMBLE_LAWS, POINTING_LAWS
from flight.ccsds.frames import PLAYBACK_CHANNEL
from flight.declarations.command import BYTES, Command
from flight.declarations.dictionary import declared_in
from flight.declarations.numbers import resolved
from flight.declarations.parameter import Parameter
from flight.link.packets import LAWS
from ground.link.commands import encode_command
from ground.link.dictionary import Decoder
from ground.link.frames import FrameReader

from ..bench import BOOT_GPS_S, ORBIT, SAMPLES, Bench
from .rigs import IDEA, idea_parameters

DECLARED = [each for kind in IDEA.apps for _, each in declared_in(kind)]
COMMANDS = [each for each in DECLARED if isinstance(each, Command)]


@pytest.fixture
def bench():
    return Bench()


def test_codes_names_and_parameter_numbers_are_each_used_once():
    assert (
        len({c.number for c in COMMANDS}) == len({c.name for c in COMMANDS}) == len(COMMANDS) >= 40
    )
    parameters = [each for each in DECLARED if isinstance(each, Parameter)]
    assert len({p.number for p in parameters}) == len(IDEA.parameters) == len(parameters)


def test_telemetry_can_name_every_law():
    assert {*DETUMBLE_LAWS, *POINTING_LAWS} <= set(LAWS)


def test_every_command_is_accepted_and_then_done_or_failed():
    bench = Bench(start_mode="observe")
    assert list(SAMPLES.keys() ^ {command.name for command in COMMANDS}) == []
    failures = {}
    for name, arguments in SAMPLES.items():
        if (outcome := bench.do(name, **arguments)) != "done":
            failures[name] = outcome
        assert bench.latest()["command_report"]["stage"].tolist()[0] == "accepted"
    assert failures == {
        "clear_fault": "not_found",
        "field_model_use": "not_found",
        "change_key": "implausible",
        "open_sail": "wrong_mode",
        "prepare_launch": "not_armed",
        "shut_down": "not_armed",
    }


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_the_flight_checks_length_and_range_itself(bench, command):
    good = encode_command(command.name, SAMPLES[command.name], epoch_gps_s=BOOT_GPS_S)
    for bad in [good + b"\0", *(good[:cut] for cut in range(1, len(good)))]:
        assert bench.do_encoded(bad) == "malformed"
        assert bench.latest()["command_report"]["stage"].tolist() == ["failed"]
    at = 1
    for argument in command.arguments:
        layout = ">B" if argument.code == BYTES else ">" + argument.code
        low, high = argument.limits
        wrong = (2 * low, 2 * high, math.nan) if argument.code == "f" else (low - 1, high + 1)
        if labels := resolved(argument.labels, IDEA.names):
            wrong = (len(labels), *(number for number, label in enumerate(labels) if not label))
        for value in wrong:
            try:
                field = struct.pack(layout, value)
            except struct.error:
                continue  # the type itself ends there
            assert bench.do_encoded(good[:at] + field + good[at + len(field) :]) == "out_of_range"
        at += struct.calcsize(layout)


@given(st.lists(st.tuples(st.sampled_from(COMMANDS), st.data()), min_size=5, max_size=25))
def test_no_order_of_legal_commands_raises_or_fires_unarmed(plan):
    bench, armed = Bench(start_mode="observe"), None
    bench.do("upload_orbit", gps_s="+0", **ORBIT)
    for command, data in plan:
        arguments = {
            argument.name: data.draw(values_of(argument)) for argument in command.arguments
        }
        if bench.computer.core.state.mode == "shutdown" or bench.computer.core.reboot_s:
            break
        outcome = bench.do(command.name, **arguments)
        if outcome == "done" and command.name in ("open_sail", "shut_down"):
            assert armed == {"open_sail": "sail", "shut_down": "shutdown"}[command.name]
        if outcome == "done" and command.name in ("arm", "disarm", "open_sail", "shut_down"):
            armed = arguments.get("action")
        bench.step()
    assert not bench.computer.core.state.part_failures


def values_of(argument):
    low, high = argument.limits
    if argument.labels:
        return st.sampled_from([label for label in resolved(argument.labels, IDEA.names) if label])
    if argument.code == BYTES:
        return st.binary(min_size=low, max_size=high)
    if argument.code == "f":
        return st.floats(low, high, width=32) | st.sampled_from([0.0, 1.0, 2.0])
    near = st.integers(BOOT_GPS_S, BOOT_GPS_S + 40) if argument.unit == "GPS s" else st.nothing()
    return st.integers(low, min(high, 60) if argument.name == "parameter" else high) | near


def test_each_parameter_can_be_flown_at_either_limit():
    bench = Bench(start_mode="observe")
    bench.do("upload_orbit", gps_s="+0", **ORBIT)
    bench.wait(30)
    for name, parameter in IDEA.parameters.items():
        if parameter.fixed or name.endswith("inertia_kg_m2"):
            continue
        is_choice = isinstance(parameter.default, str)
        for limit in (
            parameter.limits if is_choice else np.clip(parameter.limits, -1e9, 1e9).tolist()
        ):
            assert bench.do("parameter_set", parameter=name, value=limit) == "done"
            bench.wait(11)
            assert bench.do("parameter_reset") == "done"


@pytest.mark.parametrize(("element", "value"), [(0, 1e4), (4, 0.0), (8, -1.0), (1, 0.86)])
def test_an_inertia_that_no_body_has_is_refused(bench, element, value):
    outcome = bench.do("parameter_set", parameter="inertia_kg_m2", element=element, value=value)
    assert outcome == "out_of_range"


@pytest.mark.parametrize("then", ["enter_detumble", "enter_safe"])
def test_a_shutdown_that_was_reported_done_happens_whatever_follows(then):
    bench = Bench(start_mode="deorbit")
    bench.do("arm", action="shutdown")
    assert (bench.do("shut_down"), bench.do(then)) == ("done", "done")
    bench.wait(10)
    assert bench.computer.core.state.mode == "shutdown"


def test_the_sail_is_refused_while_its_board_is_held_off():
    bench = Bench(start_mode="deorbit")
    bench.do("switch_device", device="sail_board", state="off")
    bench.do("arm", action="sail")
    assert bench.do("open_sail") == "wrong_mode"


def test_a_backward_span_a_clock_before_1980_and_too_many_requests_are_refused(bench):
    assert bench.do("playback_span", from_gps_s="+9", to_gps_s="+8") == "out_of_range"
    bench.do("set_time", gps_s=5)
    assert bench.do("adjust_time", change_s=-100) == "out_of_range"
    bench.do("transmitter_off", duration_s=100)
    assert [bench.do("playback_strikes") for _ in range(17)] == ["done"] * 16 + ["table_full"]


def test_a_fault_that_the_ground_clears_trips_again_if_it_lasts(bench):
    bench.sensors["gyro_valid"] = 0
    bench.wait(31)
    assert bench.do("clear_fault", device="gyro") == "done"
    assert not bench.computer.core.monitors.failed
    bench.wait(40)  # it is being power-cycled for the first few
    assert bench.computer.core.monitors.failed == {"gyro": "dead"}


def test_an_unknown_code_is_reported(bench):
    assert bench.do_encoded(b"\xfe") == "unknown_command"


def test_modes_follow_orders_within_the_table(bench):
    steps = [
        ("leave_safe", "wrong_mode", "detumble"),
        ("enter_observe", "done", "observe"),
        ("enter_observe", "wrong_mode", "observe"),
        ("enter_safe", "done", "safe"),
        ("no_op", "done", "safe"),
        ("enter_checkout", "wrong_mode", "safe"),
        ("leave_safe", "done", "observe"),
        ("enter_detumble", "done", "detumble"),
    ]
    assert [(name, bench.do(name), bench.computer.core.state.mode) for name, _, _ in steps] == steps


def test_a_diagnosis_wins_until_it_is_cleared_or_expires():
    bench = Bench(diagnosis_life_s=60)
    bench.do("diagnose", level=2)
    assert bench.housekeeping()["mode"] == "safe"
    bench.do("clear_diagnosis")
    assert bench.housekeeping()["mode"] == "detumble"
    bench.do("diagnose", level=1)
    assert bench.wait(70)["housekeeping"]["health"][[0, -1]].tolist() == [1, 4]


def test_the_sail_and_shutdown_each_need_their_own_fresh_arm():
    bench = Bench(start_mode="observe")
    bench.do("diagnose", level=3)
    assert (bench.do("enter_detumble"), bench.do("enter_observe")) == ("done", "wrong_mode")
    bench.wait(125)
    assert bench.housekeeping()["mode"] == "deorbit"
    assert bench.do("open_sail") == "not_armed"
    bench.do("arm", action="shutdown")
    assert bench.do("open_sail") == "not_armed"
    bench.do("arm", action="sail")
    bench.wait(120)
    assert bench.do("open_sail") == "not_armed"
    assert not any(outputs.switches & interface.SAIL_RELEASE for outputs in bench.outputs)
    bench.do("arm", action="sail")
    assert (bench.do("open_sail"), bench.do("open_sail")) == ("done", "not_armed")
    assert bench.outputs[-1].switches & interface.SAIL_RELEASE

    bench.do("arm", action="shutdown")
    assert bench.do("shut_down") == "done"
    assert bench.outputs[-1].downlink  # there is time to say so
    bench.wait(10)
    silent = bench.step(bench.cltu(b"anything"))
    assert vars(silent) == vars(interface.Outputs((0, 0, 0), 0, interface.CHARGER_CUT, b"", b""))


def test_the_queue_runs_each_command_once_in_time_order_even_if_the_clock_steps_back(bench):
    for number, gps_s in ((7, "+30"), (8, "+20"), (9, "+20"), (10, "+25")):
        assert bench.do("queue_add", number=number, gps_s=gps_s, command="01") == "done"
    assert (bench.do("queue_delete", number=10), bench.do("queue_delete", number=10)) == (
        "done",
        "not_found",
    )
    bench.do("queue_list")
    assert bench.latest()["listing"]["number"].tolist() == [8, 9, 7]
    reports = bench.wait(30)["command_report"]
    done = reports["stage"] == "done"
    assert list(zip(reports["number"][done], reports["gps_s"][done] - BOOT_GPS_S, strict=True)) == [
        (8, 20),
        (9, 20),
        (7, 30),
    ]
    bench.do("set_time", gps_s="+10")
    assert not len(bench.wait(30)["command_report"]["stage"])


def test_the_queue_refuses_what_it_could_not_run(bench):
    def add(command, gps_s="+5000", number=99):
        return bench.do("queue_add", number=number, gps_s=gps_s, command=command)

    nested = encode_command("queue_add", {"number": 1, "gps_s": 0, "command": "01"})
    assert [add("fe"), add("1009"), add("01", "-5"), add(nested)] == [
        "unknown_command",
        "out_of_range",
        "in_the_past",
        "implausible",
    ]
    assert [add("01", number=n) for n in range(65)] == ["done"] * 64 + ["table_full"]
    bench.do("set_time", gps_s="+9000")  # far past them all
    bench.do("set_time", gps_s="+9001")  # which confirms it
    assert set(bench.wait(20)["command_report"]["reason"]) == {"in_the_past"}


def test_the_plan_changes_target_and_sampling_on_time():
    bench = Bench(start_mode="observe")
    bench.do("plan_add", number=1, gps_s="+40", target="two-face", period_s=2)
    packets = bench.wait(50)
    assert (packets["record"]["gps_s"] - BOOT_GPS_S).tolist() == [10, 20, 30, *range(40, 51, 2)]
    assert [
        (e.gps_s - BOOT_GPS_S, e.detail)
        for e in Decoder().events(packets["event"])
        if e.name == "target_changed"
    ] == [(40, "two-face")]


def test_parameters_are_set_checked_saved_and_reset(bench):
    def get(name):
        bench.do("parameter_get", parameter=name)
        return bench.latest()["parameter"]["value"].tolist()

    def put(name, value, element=0):
        number = (
            IDEA.parameters[name].number if isinstance(name, str) else name
        )  # past the ground's checks
        return bench.do("parameter_set", parameter=number, element=element, value=value)

    assert [put("quiet_ms", 300), put("inertia_kg_m2", 0.01, 5), put("target", 1)] == ["done"] * 3
    assert min(bench.step().pulse_ms for _ in range(5)) == 700
    refused = [
        put("quiet_ms", 901),
        put("quiet_ms", 1.5),
        put("quiet_ms", 1, 1),
        put("inertia_kg_m2", 5.0, 1),
        put("target", 3),
    ]
    assert refused == ["out_of_range"] * 5
    assert (put("authenticate", 0), put(250, 0)) == ("fixed", "not_found")
    bench.do("parameter_save")
    put("arm_life_s", 50)

    bench.reboot()
    bench.run(2)
    assert (get("quiet_ms"), get("target"), get("arm_life_s")) == ([300], [1], [120])
    assert get("inertia_kg_m2")[5::2] == pytest.approx([0.01, 0.01])
    bench.do("parameter_reset")
    bench.reboot()
    assert bench.computer.core.parameters.inertia_kg_m2 == idea_parameters().inertia_kg_m2


def test_an_uploaded_orbit_is_carried_to_the_present(bench):
    assert bench.do("upload_orbit", gps_s="+0", **ORBIT | {"x_m": 100}) == "implausible"
    assert bench.do("upload_orbit", gps_s="+0", **ORBIT | {"vz_mm_s": 7_000_000}) == "implausible"
    assert bench.do("upload_orbit", gps_s="-30000", **ORBIT) == "out_of_range"
    assert bench.do("upload_orbit", gps_s="-1450", **ORBIT) == "done"
    position_m = bench.wait(40)["record"]["position_inertial_m"][-1]  # 1490 s on: a quarter orbit
    assert position_m == pytest.approx([0, 0, 7.09e6], abs=3e4)
    bench.do("forget_orbit")
    assert not bench.wait(10)["record"]["position_inertial_m"].any()


def test_devices_can_be_forced_and_handed_back(bench):
    for device, state, switch, on in (
        ("gps", "off", interface.GPS_ON, False),
        ("gps", "auto", interface.GPS_ON, True),
        ("dust", "on", interface.DUST_SENSORS_ON, True),
    ):
        bench.do("switch_device", device=device, state=state)
        assert bool(bench.step().switches & switch) == on
    bench.do("switch_device", device="torquers", state="off")
    assert bench.step().pulse_ms == 0


def transmitting_s(bench, seconds):
    start_s = bench.t_s
    bench.wait(seconds)
    return [t_s for t_s in range(start_s, bench.t_s) if bench.outputs[t_s].downlink]


def test_the_transmitter_follows_the_orbit_else_the_timetable_else_beacons(bench):
    assert transmitting_s(bench, 100) == [0, 30, 60, 90]
    bench.do("pass_add", number=1, gps_s="+200", duration_s=15)
    assert transmitting_s(bench, 160) == [*range(101, 120), *range(200, 215), 240]
    bench.do("pass_add", number=2, gps_s="+300", duration_s=15)
    bench.do("upload_orbit", gps_s="+262", **ORBIT)  # far from the station
    assert transmitting_s(bench, 100) == list(range(263, 282))  # only its answer


def test_transmitter_off_silences_everything_and_then_runs_out(bench):
    bench.do("transmitter_off", duration_s=100)
    assert transmitting_s(bench, 130) == [120]


def played(bench, seconds):
    start_s = bench.t_s - 1
    bench.wait(seconds)
    packets = FrameReader().feed(b"".join(outputs.downlink for outputs in bench.outputs[start_s:]))
    return Decoder().decode(packet for channel, packet in packets if channel == PLAYBACK_CHANNEL)


def test_a_span_of_time_is_played_again_even_across_a_clock_that_was_set_back(bench):
    bench.wait(900)
    bench.do("set_time", gps_s="+100")
    bench.wait(900)
    bench.do("transmitter_on", duration_s=100)
    bench.wait(60)
    bench.do("playback_span", from_gps_s="+500", to_gps_s="+530")
    times_s = (played(bench, 8)["record"]["gps_s"] - BOOT_GPS_S).tolist()
    assert [t_s for t_s in times_s if t_s < 1000] == [500, 510, 520, 530] * 2


def test_strikes_go_down_first_and_outlive_the_ring():
    bench = Bench(memory=interface.Ram(3 * 32768), start_mode="observe")
    bench.wait(100)
    bench.sensors["dust"] = b"\x06" + bytes(875)
    bench.wait(1200)
    assert bench.housekeeping()["packets_dropped"] > 100
    packets = FrameReader().feed(bench.outputs[-1].downlink)
    first = next(packet for channel, packet in packets if channel == PLAYBACK_CHANNEL)
    assert Decoder().decode([first])["strike"]["size_um"].tolist() == [200]
    bench.reboot()
    bench.run(2)
    assert bench.do("playback_strikes") == "done"
    assert played(bench, 3)["strike"]["first_line"].tolist() == [1]


def test_a_full_strike_store_keeps_what_it_has_and_spills_into_the_ring():
    bench = Bench(memory=interface.Ram(3 * 32768), start_mode="observe")
    bench.wait(10)
    bench.sensors["dust"] = b"\x55" * 3 + bytes(873)
    packets = bench.wait(10)
    assert (packets["strike"]["serial"] >= 1 << 29).tolist() == [True] * 6 + [False] * 6
    assert "strike_store_full" in packets["event"]["event"]
