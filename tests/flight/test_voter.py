import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flight.computer import Computer
from flight.interface import IN_STEP, SAIL_RELEASE, Inputs
from flight.redundancy.voter import AUDIT_PERIOD_S, PATIENCE_S, Voter
from ground.link.commands import command_packet
from sim.faults.upsets import flip_state
from sim.single_precision import SinglePrecisionComputer

from ..bench import ORBIT, Bench
from .rigs import SILENT, Fragile, actuators, app, changed, crash, hang, shut_down, three_lanes

ALL_IN = [IN_STEP] * 3
LARGE = 3 << 17  # a reload of all of it takes four cycles or more


def until_all_in(bench, most_s=60):
    """Return the seconds until all three are in step, with the same state and memory."""
    start_s = bench.t_s
    while bench.computer.states != ALL_IN:
        assert bench.t_s - start_s < most_s
        bench.step()
    lanes = [lane.lane for lane in bench.computer.lanes]
    pages = list(range(lanes[0].page_count()))
    assert len({(lane.snapshot(), *lane.page_checks(pages)) for lane in lanes}) == 1
    taken_s = bench.t_s - start_s
    bench.step()  # in which the lanes are told
    return taken_s


def replace(bench, number, memory=None):
    """Reset a lane's board, or put another with this memory in its place."""
    bench.memories[number] = memory or bench.memories[number]
    bench.computer.lanes[number] = bench.booted(bench.memories[number])


def commanded(**parameters):
    """Three lanes whose memory has something to lose."""
    bench = three_lanes(LARGE, **parameters)
    bench.wait(20)
    assert bench.do("set_housekeeping", period_s=7) == "done"
    return bench


def test_a_voter_needs_three_lanes():
    with pytest.raises(ValueError, match="3 lanes"):
        Voter([Computer({}, Fragile())] * 2)


SPOILS = {
    "drive": (changed(drive=lambda d: (d[0] ^ 64, d[1], d[2])), "disagreed"),
    "negative drive": (changed(drive=(-1023, -1, 5)), "disagreed"),
    "sail": (changed(switches=lambda s: s | SAIL_RELEASE), "disagreed"),
    "downlink bit": (changed(downlink=lambda d: d[:-1] + bytes([d[-1] ^ 1])), "disagreed"),
    "downlink short": (changed(downlink=b""), "disagreed"),
    "downlink long": (changed(downlink=lambda d: d + b"\0"), "disagreed"),
    "hang": (hang, "hung"),
    "crash": (crash, "raised"),
    "none": (lambda call: None, "raised"),
    "nan": (changed(drive=(math.nan, 0, 0)), "raised"),
    "overdrive": (changed(drive=(1024, 0, 0)), "raised"),
    "two coils": (changed(drive=(0, 0)), "raised"),
    "text": (changed(downlink="text"), "raised"),
    "negative count": (changed(corrected=-5), "raised"),
}


@pytest.mark.parametrize(("lane", "fault"), [(n % 3, name) for n, name in enumerate(SPOILS)])
def test_a_faulty_lane_is_outvoted_named_and_back_within_a_minute(lane, fault):
    (spoil, cause), bench, sound = SPOILS[fault], three_lanes(), Bench(Fragile())
    for each in (bench, sound):
        each.send("transmitter_on", duration_s=100)
    bench.computer.lanes[lane].once("step", spoil)
    assert actuators(bench.step()) == actuators(sound.step())
    assert bench.computer.states.count(IN_STEP) == 2
    until_all_in(bench)
    assert bench.events("lane_failed", "lane_reloaded") == [
        ("lane_failed", f"lane {lane + 1} {cause}"),
        ("lane_reloaded", f"lane {lane + 1}"),
    ]
    assert bench.housekeeping()["mode"] == "detumble"
    assert bench.latest()["computer"]["lane_reloads"].tolist() == [1]


@pytest.mark.parametrize("answer", [None, (1, None), (1.5, [0]), (1, [10**9]), (1, [])])
def test_nonsense_in_an_audit_leaves_only_that_lane_out(answer):
    bench = three_lanes()
    bench.computer.lanes[0].once("audit", lambda call: answer)
    bench.step()
    until_all_in(bench)
    assert bench.events("lane_failed") == [("lane_failed", "lane 1 raised")]


def test_an_upset_that_shows_in_no_output_is_found_by_the_next_audit():
    bench = three_lanes()
    bench.wait(3)
    app(bench.computer.lanes[1].lane, "navigation")._sin_mask = 0.9
    bench.wait(AUDIT_PERIOD_S + 2)
    until_all_in(bench, 0)
    assert bench.events("lane_failed") == [("lane_failed", "lane 2 disagreed")]


def test_a_page_that_differs_in_all_its_copies_is_found_in_its_turn():
    bench = three_lanes()
    for copy in range(3):
        bench.memories[2].flip(copy * 32768 + 9 * 1024)
    bench.wait(9 * AUDIT_PERIOD_S + 3)
    until_all_in(bench, 0)
    assert bench.events("lane_failed") == [("lane_failed", "lane 3 disagreed")]


@pytest.mark.parametrize("blank", [False, True])
def test_a_lane_that_is_reset_or_replaced_by_a_blank_one_gets_everything_back(blank):
    bench = commanded()
    replace(bench, 0, Fragile(LARGE) if blank else None)
    bench.step()
    assert until_all_in(bench) >= 4
    assert not bench.events("rebooted")
    assert bench.booted(bench.memories[0]).lane.core.parameters.housekeeping_period_s == 7


@pytest.mark.long
@pytest.mark.parametrize(("blank", "most_s"), [(False, 60), (True, 180)])
def test_the_time_to_reload_a_full_memory_of_four_megabytes(blank, most_s):
    bench = three_lanes(3 << 22)
    for memory in bench.memories:
        memory.load((memory.image()[:20480] + b"\x01" * ((1 << 22) - 20480)) * 3)
    bench.wait(5)
    replace(bench, 1, Fragile(3 << 22) if blank else None)
    bench.step()
    print("reloaded in", until_all_in(bench, most_s), "s")


FAILURES = {"hang": hang, "nonsense": lambda call: 0.5, "crash": crash}
IN_A_RELOAD = [
    *((0, m, f) for m in ("audit", "page_checks", "write_page", "restore") for f in ("hang",)),
    (0, "audit", "nonsense"),
    (0, "page_checks", "nonsense"),
    (0, "restore", "crash"),
    *((1, m, f) for m in ("page_checks", "read_page", "snapshot") for f in ("hang", "nonsense")),
    (1, "page_count", "nonsense"),
    (2, "audit", "hang"),
]


@pytest.mark.parametrize(("lane", "method", "failure"), IN_A_RELOAD)
def test_a_reload_survives_a_failure_of_the_lane_or_of_a_donor(lane, method, failure):
    bench = commanded()
    replace(bench, 0, Fragile(LARGE))
    bench.computer.lanes[lane].once(method, FAILURES[failure])
    bench.step()
    until_all_in(bench)
    assert not bench.computer.lanes[lane].spoil
    assert bench.computer.lanes[0].lane.core.parameters.housekeeping_period_s == 7
    assert not bench.events("rebooted")


def test_a_page_that_a_donor_garbles_is_not_copied():
    bench = commanded()
    replace(bench, 0, Fragile(LARGE))
    bench.computer.lanes[1].once("read_page", lambda call: bytes(len(call())))
    bench.step()
    until_all_in(bench)
    assert ("lane_failed", "lane 2 disagreed") in bench.events("lane_failed")


def test_a_lane_that_is_blanked_again_halfway_through_its_reload_starts_over():
    bench = commanded()
    for _ in range(2):
        replace(bench, 0, Fragile(LARGE))
        bench.wait(3)
    until_all_in(bench)


def test_a_lane_that_lists_a_page_that_does_not_exist_costs_no_donor():
    bench = commanded()
    bench.computer.lanes[0].once("step", crash)
    bench.computer.lanes[0].once("audit", lambda call: (0, [1000]))
    bench.step()
    until_all_in(bench)
    assert len(bench.events("lane_failed")) == 1


def test_the_last_donor_may_fail_while_two_lanes_wait_for_it():
    bench = commanded()
    for lane in (1, 2):
        bench.computer.lanes[lane].once("step", hang)
    bench.computer.lanes[0].once("page_checks", hang)
    bench.step()
    until_all_in(bench)
    assert bench.computer.lanes[2].lane.core.parameters.housekeeping_period_s == 7


def test_a_lane_that_is_always_wrong_is_tried_only_now_and_then():
    bench = three_lanes()
    bench.computer.lanes[1].spoil["step"] = changed(pulse_ms=7)
    bench.wait(60)
    assert 7 not in [outputs.pulse_ms for outputs in bench.outputs]
    assert 4 <= len(bench.events("lane_failed")) <= 7


def test_two_lanes_that_agree_fly_on():
    bench, sound = three_lanes(), Bench(Fragile())
    bench.computer.lanes[0].spoil["*"] = hang
    for _ in range(70):
        assert actuators(bench.step())[:3] == actuators(sound.step())[:3]
    assert bench.housekeeping()["mode"] == "detumble"
    assert bench.latest()["computer"]["lanes_out"].tolist() == [0b001]


def lose_majority(bench, how):
    first, second, third = bench.computer.lanes
    if how == "two of two differ":
        first.spoil["*"] = hang
        bench.step()
        second.once("step", changed(drive=(500, 0, 0), switches=SAIL_RELEASE | 16))
    elif how == "all three differ":
        first.once("step", changed(drive=(500, 0, 0), switches=SAIL_RELEASE | 16))
        second.once("step", changed(drive=(0, 500, 0), switches=SAIL_RELEASE | 16))
    elif how == "their states differ":
        app(first.lane, "navigation")._sin_mask = 0.8
        app(second.lane, "navigation")._sin_mask = 0.9
        while bench.computer.states == ALL_IN and bench.t_s % AUDIT_PERIOD_S:
            bench.step()
    else:
        for lane in (first, second, third)[: 2 if how == "one is left" else 3]:
            lane.spoil["*"] = hang


LOSSES = ["two of two differ", "all three differ", "their states differ", "one is left", "none"]


@pytest.mark.parametrize("how", LOSSES)
def test_with_no_majority_it_is_safe_with_the_coils_off_commandable_and_comes_back(how):
    bench = commanded(start_mode="observe")
    lose_majority(bench, how)
    start_s = bench.t_s
    bench.wait(3)
    for lane in bench.computer.lanes:
        lane.spoil.clear()
    bench.wait(1)
    bench.station.transmitter.counter += 100  # as the link packet tells it to, after a reboot
    assert bench.housekeeping()["mode"] == "safe"
    until_all_in(bench)
    assert {(o.drive, o.pulse_ms) for o in bench.outputs[start_s:]} == {((0, 0, 0), 0)}
    assert not any(outputs.switches & SAIL_RELEASE for outputs in bench.outputs)
    bench.wait(125)
    assert bench.housekeeping()["mode"] == "observe"
    assert bench.computer.lanes[0].lane.core.parameters.housekeeping_period_s == 7
    assert bench.events("monitor_tripped") == [("monitor_tripped", "voter no majority")]


def test_of_three_that_differ_it_goes_on_from_the_one_that_the_bitwise_vote_matches():
    bench = commanded()
    bench.computer.lanes[0].once("step", changed(pulse_ms=lambda ms: ms ^ 1))
    bench.computer.lanes[1].once("step", changed(pulse_ms=lambda ms: ms ^ 2))
    bench.step()
    assert bench.computer.states.index(IN_STEP) == 2


def test_a_lone_lane_stays_safe_and_obeys_the_station():
    bench = three_lanes()
    lose_majority(bench, "one is left")
    command = bench.station.send("no_op")
    bench.run(200)
    assert (command.status, bench.housekeeping()["mode"]) == ("done", "safe")
    assert not any(outputs.pulse_ms for outputs in bench.outputs)


@pytest.mark.parametrize("blank", [0, 1])
def test_of_two_that_differ_a_blank_memory_never_wins(blank):
    bench = commanded()
    bench.computer.lanes[2].spoil["*"] = hang
    replace(bench, blank, Fragile(LARGE))
    bench.wait(20)
    assert bench.computer.states[:2] == [IN_STEP] * 2
    assert bench.computer.lanes[blank].lane.core.parameters.housekeeping_period_s == 7


@pytest.mark.parametrize("stale", range(3))
@pytest.mark.parametrize("out_s", [5, PATIENCE_S + 5])
def test_a_stale_lane_leads_only_once_the_others_have_been_gone_for_a_minute(stale, out_s):
    bench = three_lanes()
    lanes = bench.computer.lanes
    bench.step()
    lanes[stale].spoil["*"] = hang
    bench.do("set_housekeeping", period_s=7)
    for lane in lanes:
        lane.spoil = {} if lane is lanes[stale] else {"*": hang}
    bench.wait(out_s)
    for lane in lanes:
        lane.spoil.clear()
    until_all_in(bench)
    assert lanes[0].lane.core.parameters.housekeeping_period_s == (7 if out_s < PATIENCE_S else 4)


@pytest.mark.parametrize("voter_too", [False, True])
def test_a_reboot_with_a_lane_out_goes_on_from_the_other_two(voter_too):
    bench = three_lanes(LARGE)
    bench.computer.lanes[0].spoil["*"] = hang
    bench.do("set_housekeeping", period_s=7)
    bench.computer.lanes[0].spoil.clear()
    if voter_too:
        bench.reboot()
    bench.computer.step(Inputs(0, reset=not voter_too))
    until_all_in(bench)
    state = bench.computer.lanes[0].lane.core.state
    assert (state.boots, state.mode) == (2, "detumble")
    assert bench.computer.lanes[0].lane.core.parameters.housekeeping_period_s == 7


@pytest.mark.parametrize(
    "how", [*LOSSES, "two blank", "one blank, one dead", "only a stale one", "and a new voter"]
)
def test_no_split_undoes_a_shutdown(how):
    bench = three_lanes(start_mode="deorbit")
    if "stale" in how:
        bench.computer.lanes[0].spoil["*"] = hang
    shut_down(bench)
    start_s = bench.t_s
    if how in LOSSES:
        lose_majority(bench, how)
    elif "stale" in how:
        for number, lane in enumerate(bench.computer.lanes):
            lane.spoil = {"*": hang} if number else {}
    else:
        replace(bench, 0, Fragile())
        if how == "two blank":
            replace(bench, 1, Fragile())
        else:
            if how == "and a new voter":
                bench.reboot()
            bench.computer.lanes[1].spoil["*"] = hang
    bench.wait(PATIENCE_S + 10)
    for lane in bench.computer.lanes:
        lane.spoil.clear()
    until_all_in(bench)
    assert {actuators(outputs) for outputs in bench.outputs[start_s:]} == {SILENT}
    assert {lane.lane.core.state.mode for lane in bench.computer.lanes} == {"shutdown"}


@pytest.mark.parametrize("kind", [Computer, SinglePrecisionComputer])
@settings(max_examples=8)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 2),
            st.sampled_from(["flip", "flip", "memory", "reset", "blank", *list(SPOILS)[::3]]),
            st.integers(0, 2**32),
        ),
        min_size=3,
        max_size=5,
    )
)
def test_faults_in_one_lane_at_a_time_leave_it_flying_as_a_sound_computer_does(kind, faults):
    bench = three_lanes(kind=kind, start_mode="observe")
    sound = Bench(Fragile(), kind=kind, start_mode="observe")
    for each in (bench, sound):
        each.do("upload_orbit", gps_s="+0", **ORBIT)

    def step():
        turn = 0.01 * sound.t_s
        field = (round(200 * math.cos(turn)), round(200 * math.sin(turn)), 100)
        bench.sensors["magnetometer"] = sound.sensors["magnetometer"] = field
        assert actuators(bench.step())[:3] == actuators(sound.step())[:3]

    for number, fault, seed in faults:
        lane, random = bench.computer.lanes[number], np.random.default_rng(seed)
        if fault == "flip":
            flip_state(lane.lane, random)
        elif fault == "memory":
            bench.memories[number].flip(int(random.integers(3 * 32768)))
        elif fault in SPOILS:
            lane.once("step", SPOILS[fault][0])
        else:
            replace(bench, number, Fragile() if fault == "blank" else None)
        for _ in range(AUDIT_PERIOD_S + 5):
            step()
        assert bench.computer.states == ALL_IN
    assert any(any(outputs.drive) for outputs in sound.outputs)
    assert not bench.events("rebooted", "part_failed")


@pytest.mark.parametrize("restart", ["a new voter", "a reset"])
@pytest.mark.parametrize("fresh", range(3))
@pytest.mark.parametrize("order", ["shut_down", "cease_transmission", "no_op"])
def test_two_stale_lanes_and_a_restart_undo_nothing(order, fresh, restart):
    bench = three_lanes(start_mode="deorbit")
    bench.do("no_op")
    stale = bench.memory.image()
    if order == "shut_down":
        shut_down(bench)
    else:
        bench.station.transmitter.counter += 100 * (order == "no_op")
        recorded = bench.cltu(command_packet(7, bench.encoded(order, {})))
        bench.step(recorded)
    for lane in {0, 1, 2} - {fresh}:
        bench.memories[lane].load(stale)
    bench.outputs.clear()
    if restart == "a new voter":
        bench.reboot()
    bench.sensors["reset"] = restart == "a reset"
    bench.step()
    bench.sensors["reset"] = False
    until_all_in(bench)
    bench.wait(40)
    if order == "shut_down":
        assert {actuators(outputs) for outputs in bench.outputs} == {SILENT}
    else:
        bench.step(recorded)
        assert bench.commands_done().count(7) == 1
        assert any(outputs.downlink for outputs in bench.outputs) == (order == "no_op")


@pytest.mark.parametrize("is_latched", [False, True])
def test_a_lane_that_has_only_rebooted_or_latched_does_not_lead_after_a_restart(
    is_latched,
):
    bench = commanded()
    for _ in range(5):
        lane = bench.booted(bench.memories[1])
    lane.core.storage.latch_shutdown(is_latched)
    bench.reboot()
    bench.step()
    assert [state == IN_STEP for state in bench.computer.states] == [True, False, True]
