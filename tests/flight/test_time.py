"""The clock against a receiver, a real-time clock and an operator that may each be wrong."""

import random

import numpy as np
import pytest

from flight.navigation.apps import orbit_is_stale
from flight.storage.memory_map import RECORDS

from ..bench import ORBIT
from .clocks import DAY_S, ROLLOVER_S, WEEK_S, TimedBench
from .rigs import app

PROBATION_S = 900


def confirmed(**keys):
    bench = TimedBench(**keys)
    bench.idle(21)
    assert bench.standing() == (0, "gps", "confirmed")
    return bench


def test_telemetry_gives_the_source_and_the_quality_at_each_change():
    bench = TimedBench(gps_s=None)
    bench.idle(5)
    bench.gps_s = 0
    bench.idle(10)
    bench.set_time(5000)
    bench.gps_s = None
    bench.set_time(0)
    bench.outage(100)
    bench.idle(1)
    time = bench.decoded(bench.written)["time"]
    assert list(zip(time["source"], time["quality"], time["jump_s"], strict=True)) == [
        ("launch", "lower bound", 0),
        ("gps", "confirmed", 0),
        ("ground", "disputed", 5000),
        ("ground", "confirmed", 0),
        ("saved", "lower bound", 0),
    ]
    leads = bench.decoded(bench.written)["time_lead"]
    assert (set(leads["source"]), leads["lead_s"].tolist()) == ({"gps"}, [0, -5000, 0])


@pytest.mark.parametrize("weeks", [-1024, -2048, -1, 1, 52, 1024])
@pytest.mark.parametrize("when", ["first fix", "mid-flight", "reboot"])
def test_a_wrong_week_moves_no_clock_and_costs_no_entry(weeks, when):
    bench = TimedBench(gps_s=None if when == "first fix" else 0)
    due_s = bench.fill_tables(190)
    bench.idle(20)
    if when == "reboot":
        bench.outage(20)
    bench.gps_s = weeks * WEEK_S
    bench.idle(140)
    assert (bench.error_s, bench.entries(), bench.has_orbit()) == (0, [1, 1, 1], True)
    assert bench.alarms() == ["gps wrong date"]
    bench.idle(60)
    assert (bench.ran, bench.entries()) == ({1: due_s}, [0, 0, 0])


@pytest.mark.parametrize("error_s", [-3 * DAY_S, -100, 100, 3600, 10**8])
def test_no_jump_of_the_receiver_moves_a_confirmed_clock(error_s):
    bench = confirmed()
    bench.gps_s = error_s
    bench.idle(140)
    assert (bench.error_s, bench.alarms()) == (0, ["gps wrong date"])


def test_the_receiver_trims_the_clock_at_once_and_moves_it_further_only_when_steady():
    bench = confirmed()
    for gps_s, seconds, error_s in ((1, 10, 1), (40, 30, 1), (40, 10, 40)):
        bench.gps_s = gps_s
        bench.idle(seconds)
        assert bench.error_s == error_s


def test_a_wild_count_of_leap_seconds_is_not_used():
    bench = confirmed()
    step = bench.computer.step
    bench.computer.step = lambda given: setattr(given.gps, "gps_minus_utc_s", 9000) or step(given)
    bench.idle(30)
    assert bench.events("orbit_found") == [("orbit_found", "")]


@pytest.mark.parametrize("gps_s", [0, ROLLOVER_S])
@pytest.mark.parametrize("slip_s", [100 * DAY_S + 5000, -3 * DAY_S])
def test_a_launch_that_slips_ends_with_the_right_time_and_discards_nothing_before(slip_s, gps_s):
    bench = TimedBench(gps_s=None, slip_s=slip_s)
    assert bench.do("queue_add", number=1, gps_s="+200", command="01") == "done"
    bench.gps_s = gps_s
    bench.idle(PROBATION_S)
    assert (bench.standing(), bench.ran) == ((0, "gps", "unconfirmed"), {})
    bench.idle(60)
    if slip_s > 0:  # this bench has no Sun to tell the week by
        assert (bench.standing(), bench.ran) == ((0, "gps", "unconfirmed"), {})
        bench.set_time()
        bench.idle(10)
    assert (bench.error_s, bench.standing()[2]) == (0, "confirmed")
    assert bench.ran == ({1: "in_the_past"} if slip_s > 0 else {})


@pytest.mark.parametrize("weeks", [-2, 1, 3])
@pytest.mark.parametrize("slip_s", [900, 2 * DAY_S])
def test_a_wrong_week_after_a_late_launch_costs_no_entry_and_is_undone(slip_s, weeks):
    bench = TimedBench(gps_s=None, slip_s=slip_s)
    bench.fill_tables(5000)
    bench.gps_s = weeks * WEEK_S
    bench.idle(PROBATION_S + 100)
    assert (bench.standing()[2], bench.entries()) == ("unconfirmed", [1, 1, 1])
    bench.gps_s = 0
    bench.idle(70)
    assert (bench.standing(), bench.entries()) == ((0, "gps", "confirmed"), [1, 1, 1])


def test_a_receiver_that_had_the_wrong_week_is_not_believed_after_a_brown_out():
    bench = confirmed()
    due_s = bench.fill_tables(1000)
    bench.gps_s = WEEK_S
    bench.idle(140)
    bench.outage(700)
    bench.idle(200)
    assert (bench.error_s, bench.ran) == (0, {1: due_s})


def test_adjusting_a_clock_that_is_far_behind_does_not_lock_the_receiver_out():
    bench = confirmed()
    bench.gps_s = None
    bench.outage(5 * 3600)
    bench.idle(2)
    assert bench.do("adjust_time", change_s=1) == "done"
    assert bench.standing()[2] == "lower bound"
    bench.gps_s = 0
    bench.idle(60)
    assert bench.standing() == (0, "gps", "confirmed")


@pytest.mark.parametrize("outage_s", [120, 5 * 3600])
@pytest.mark.parametrize("how", ["set_time", "adjust_time"])
def test_with_no_gps_one_command_puts_the_queue_back_on_time(how, outage_s):
    bench = TimedBench(gps_s=None)
    due_s = bench.queue(1, outage_s + 60)
    bench.outage(outage_s)
    bench.idle(2)
    if how == "set_time":
        bench.set_time()
    else:
        bench.do("adjust_time", change_s=-bench.error_s)
    bench.idle(70)
    assert bench.ran == {1: due_s}


@pytest.mark.parametrize(
    ("outage_s", "gps_s", "quality"),
    [
        (5 * 3600, 0, "confirmed"),
        (5 * 3600, ROLLOVER_S, "confirmed"),
        (5 * 3600, -3 * WEEK_S, "lower bound"),  # before the saved time, so no date to go by
        (5 * 3600, 600 * WEEK_S, "lower bound"),
        (10 * DAY_S, 0, "unconfirmed"),
    ],
)
def test_a_long_brown_out_ends_with_the_right_time(outage_s, gps_s, quality):
    bench = confirmed()
    bench.outage(outage_s)
    bench.gps_s = gps_s
    bench.idle(41)
    assert (bench.standing(), bench.has_orbit()) == ((0, "gps", quality), True)


def test_a_wrong_date_after_a_brown_out_is_undone_when_the_receiver_recovers_even_across_a_reboot():
    bench = confirmed()
    bench.fill_tables(6000)
    bench.outage(3000)
    bench.gps_s = WEEK_S
    bench.idle(300)
    assert bench.standing() == (WEEK_S, "gps", "unconfirmed")
    bench.outage(2)
    bench.idle(20)
    bench.gps_s = 0
    bench.idle(70)
    assert (bench.standing(), bench.entries()) == ((0, "gps", "confirmed"), [1, 1, 1])
    assert bench.has_orbit()


def test_a_leap_of_the_tick_is_an_unconfirmed_jump():
    bench = confirmed()
    due_s = bench.queue(1, 100)
    bench._boot_s -= 50_000
    bench.idle(110)
    assert (bench.standing(), bench.ran) == ((0, "gps", "confirmed"), {1: due_s})


@pytest.mark.parametrize(
    ("typo_s", "gps_s"),
    [(3600, 0), (-3600, 0), (365 * DAY_S, 0), (-365 * DAY_S, 0), (365 * DAY_S, None)],
)
def test_a_mistyped_time_discards_nothing_and_runs_nothing_early(typo_s, gps_s):
    bench = TimedBench(gps_s=gps_s)
    due_s, typed_s = bench.fill_tables(100), bench.true_s + typo_s
    for _ in range(2):  # to send it again is not to confirm it
        assert bench.do("set_time", gps_s=typed_s) == "done"
    assert bench.do("adjust_time", change_s=1) == "done"
    bench.idle(40)
    bench.outage(2)
    bench.idle(45)
    assert (bench.error_s, bench.entries()) == (pytest.approx(typo_s, abs=6), [1, 1, 1])
    bench.set_time()
    bench.idle(20)
    assert (bench.ran, bench.alarms()) == ({1: due_s}, [])


def test_a_confirmed_clock_keeps_the_schedules_and_the_orbit_on_time_through_a_mistyped_time():
    bench, sound = confirmed(), confirmed()
    due_s = bench.queue(1, 50)
    bench.set_time(6 * 3600)
    later_s = bench.queue(2, 60)
    bench.idle(150)
    sound.idle(153)
    assert (bench.ran, bench.alarms()) == ({1: due_s, 2: later_s}, [])
    assert bench.computer.core.status.orbit() == sound.computer.core.status.orbit()


def test_beacons_take_the_place_of_a_timetable_that_stands_still():
    bench = TimedBench(gps_s=None)
    bench.fill_tables(500)
    assert app(bench.computer, "radio").source == "timetable"
    bench.set_time(WEEK_S + 500)
    assert app(bench.computer, "radio").source == "beacon"


@pytest.mark.parametrize("offset_s", [-3, 100, -5000, 2 * WEEK_S])
def test_the_ground_overrules_the_receiver_through_a_brown_out_and_hands_back(offset_s):
    bench = confirmed()
    bench.set_time(offset_s)
    bench.set_time(offset_s)
    bench.idle(60)
    assert (bench.standing(), bench.time()["overruled"]) == ((offset_s, "ground", "confirmed"), 1)
    bench.outage(4000)
    bench.idle(41)
    assert bench.standing() == (offset_s, "ground", "confirmed")
    assert bench.do("use_gps_time") == "done"
    bench.idle(40)
    assert (bench.error_s, bench.time()["source"], bench.time()["overruled"]) == (0, "gps", 0)


def test_the_receiver_has_the_clock_again_once_it_agrees_with_the_ground():
    bench = TimedBench(gps_s=WEEK_S + 3000)
    bench.idle(50)
    bench.set_time()
    bench.idle(50)
    assert bench.standing() == (0, "ground", "confirmed")
    bench.gps_s = 0
    bench.idle(10)
    assert (bench.standing(), bench.time()["overruled"]) == ((0, "gps", "confirmed"), 0)


def test_a_time_set_with_no_receiver_in_sight_does_not_keep_the_clock_wrong_after_a_brown_out():
    bench = TimedBench(gps_s=None)
    bench.set_time()
    bench.outage(4000)
    bench.gps_s = 0
    bench.idle(51)
    assert bench.standing() == (0, "gps", "confirmed")


@pytest.mark.parametrize("seed", range(12))
def test_whatever_one_source_says_nothing_runs_early_and_nothing_is_lost(seed):
    draw = random.Random(seed)
    liar = ("gps", "rtc", "ground")[seed % 3]
    bench = confirmed(rtc_s=draw.choice([0, None]) if liar != "rtc" else 0)
    due_s = {number: bench.queue(number, draw.randrange(20, 500)) for number in range(8)}
    for _ in range(8):
        error_s = draw.choice([-1, 1]) * draw.choice([WEEK_S, DAY_S, 200, 10**8])
        if draw.random() < 0.3:
            bench.outage(draw.randrange(2, 30))
        elif liar == "ground":
            bench.set_time(error_s + 1000 * bench.t_s)
        elif liar == "rtc":
            bench.rtc_s = error_s
        else:
            bench.gps_s = round(error_s / WEEK_S) * WEEK_S
        bench.idle(draw.randrange(45, 60))
    bench.set_time()
    bench.set_time()
    bench.idle(150)
    assert {n: 0 <= bench.ran[n] - due_s[n] < 600 for n in due_s} == dict.fromkeys(due_s, True)


@pytest.mark.parametrize("rtc_s", [0, None])
def test_with_no_gps_a_queued_command_is_on_time_after_a_reboot_only_with_a_real_time_clock(rtc_s):
    bench = TimedBench(gps_s=None, rtc_s=rtc_s)
    bench.queue(1, 50)
    due_s = bench.queue(2, 5030)
    bench.idle(23)
    bench.outage(5000)
    bench.idle(40)
    if rtc_s is None:  # late by the outage, and never early
        assert (bench.ran, bench.standing()) == (
            {1: due_s + 19},
            (-5000, "saved", "lower bound"),
        )
    else:
        assert (bench.ran, bench.standing()) == (
            {1: "in_the_past", 2: due_s},
            (0, "rtc", "confirmed"),
        )


@pytest.mark.parametrize(
    ("fault", "alarm"),
    [
        ({"rtc_s": None}, "rtc dead"),
        ({"rtc_is_stuck": True}, "rtc stuck"),
        ({"rtc_has_stopped": True, "rtc_s": 500}, "rtc lost time"),
        ({"rtc_s": DAY_S}, "rtc wrong"),
        ({"rtc_s": -DAY_S}, "rtc wrong"),
    ],
)
def test_a_faulty_real_time_clock_is_found_and_not_believed_after_a_reboot(fault, alarm):
    bench = TimedBench(gps_s=None, rtc_s=0)
    bench.idle(15)
    for _ in range(3):
        vars(bench).update(fault)
        bench.idle(10)
    assert (bench.alarms(), bench.error_s) == ([alarm], 0)
    vars(bench).update(fault)
    bench.outage(1000)
    bench.idle(15)
    assert bench.standing() == (-1000, "saved", "lower bound")


@pytest.mark.parametrize(
    ("fault", "standing"),
    [
        ({"rtc_is_stuck": True, "rtc_s": -900}, (-901, "saved", "lower bound")),
        ({"rtc_has_stopped": True}, (-1000, "saved", "lower bound")),
        ({"rtc_s": -DAY_S}, (-1000, "saved", "lower bound")),
        ({"rtc_s": WEEK_S}, (WEEK_S, "rtc", "unconfirmed")),
    ],
)
def test_a_real_time_clock_that_fails_during_the_outage_costs_no_entry(fault, standing):
    bench = confirmed(rtc_s=0)
    bench.fill_tables(5000)
    bench.idle(1)
    vars(bench).update(fault, gps_s=None)
    bench.outage(1000)
    bench.idle(15)
    assert (bench.standing(), bench.entries(), bench.has_orbit()) == (standing, [1, 1, 1], False)
    bench.gps_s = 0
    bench.idle(60)
    assert bench.standing() == (0, "gps", "confirmed")


def test_the_real_time_clock_is_set_only_from_confirmed_time():
    bench = TimedBench(gps_s=None, rtc_s=-(10**9))
    bench.rtc_has_stopped = True
    bench.fill_tables(5000)
    bench.set_time(2 * WEEK_S)
    bench.idle(30)
    assert bench.rtc_has_stopped
    bench.set_time()
    bench.idle(10)
    assert (bench.rtc_s, bench.rtc_has_stopped) == (0, False)
    bench.set_time(3000)
    bench.idle(30)
    assert bench.rtc_s == 0


def test_the_receiver_outranks_a_real_time_clock_that_was_set_wrong():
    bench = TimedBench(rtc_s=5000)
    bench.idle(PROBATION_S + 60)
    assert (bench.standing(), bench.rtc_s) == ((0, "gps", "confirmed"), 0)


@pytest.mark.parametrize("gps_s", [None, 0], ids=["no fix ever", "the fixes stop"])
def test_with_no_better_source_the_clock_follows_the_real_time_clocks_drift(gps_s):
    bench = TimedBench(gps_s=gps_s, rtc_s=0)
    bench.idle(15)
    bench.gps_s = None
    bench.idle(30)
    bench.rtc_s = 3
    bench.idle(20)
    assert (bench.error_s, bench.rtc_s, bench.events("clock_set")) == (3, 3, [])


def position_m(bench):
    return np.array(bench.computer.core.status.orbit()[0])


@pytest.mark.parametrize("source", ["rtc", "ground"])
def test_the_orbit_outlives_a_reboot_but_waits_for_a_confirmed_time(source):
    bench, sound = (TimedBench(gps_s=None, rtc_s=0 if source == "rtc" else None) for _ in "ab")
    for each in (bench, sound):
        each.do("upload_orbit", gps_s="+0", **ORBIT)
        each.idle(24)
    sound.idle(603)
    bench.outage(603)
    if source == "ground":
        for each in (bench, sound):
            each.idle(30)
        assert not bench.has_orbit()
        bench.set_time()
        sound.idle(1)
    waits = [bench.step() and sound.step() and not bench.has_orbit() for _ in range(25)]
    assert sum(waits) >= 9  # a minute of the orbit a cycle, and no more
    assert position_m(bench) == pytest.approx(position_m(sound), abs=5.0)
    assert len(bench.events("orbit_restored")) == 1


@pytest.mark.parametrize("cause", ["forgotten", "too old", "unwritable"])
def test_no_orbit_comes_back_that_was_forgotten_is_too_old_or_was_never_saved(cause):
    bench = TimedBench(gps_s=None, rtc_s=0)
    if cause == "unwritable":
        start, size = RECORDS["passes"]
        places = (copy * bench.memory.size // 3 + start for copy in range(3))
        bench.memory.unwritable = {at for first in places for at in range(first, first + size)}
    bench.do("upload_orbit", gps_s="+0", **ORBIT)
    bench.idle(20)
    assert bench.has_orbit()
    if cause == "forgotten":
        bench.do("forget_orbit")
    bench.outage(3 * DAY_S if cause == "too old" else 5)
    bench.idle(30)
    assert not bench.has_orbit()
    assert app(bench.computer, "navigation")._uploaded is None


def test_a_fix_that_fits_the_saved_orbit_takes_its_place():
    bench = confirmed()
    bench.outage(30)
    bench.idle(40)
    assert (bench.has_orbit(), bench.events("orbit_restored")) == (True, [])


def test_a_snapshot_holds_a_jump_that_is_in_dispute_and_an_orbit_on_its_way():
    bench = confirmed(rtc_s=0)
    bench.outage(2000)
    bench.idle(12)
    bench.set_time(5000)
    copy = TimedBench(rtc_s=0).computer
    copy.restore(bench.computer.snapshot())
    assert copy.snapshot() == bench.computer.snapshot()
    assert app(copy, "timekeeping").former_s() == bench.true_s - 1


def test_a_mode_that_spares_the_receiver_keeps_it_on_until_the_time_is_settled():
    bench = TimedBench(slip_s=30 * DAY_S)
    is_stale = [bench.step() and orbit_is_stale(bench.computer.core.status) for _ in range(1000)]
    assert is_stale.index(False) == is_stale.count(True) > PROBATION_S
    assert bench.standing() == (0, "gps", "confirmed")


def test_a_receiver_that_is_handed_the_time_must_still_be_steady_and_wait_to_be_confirmed():
    bench = confirmed()
    bench.fill_tables(5000)
    bench.do("use_gps_time")
    bench.gps_s = WEEK_S
    bench.idle(30)
    assert bench.standing() == (0, "gps", "confirmed")
    bench.idle(10)
    assert (bench.standing(), bench.entries()) == ((WEEK_S, "gps", "unconfirmed"), [1, 1, 1])


def test_an_orbit_that_is_two_days_old_foresees_no_pass():
    bench = TimedBench(gps_s=None)
    bench.do("upload_orbit", gps_s="+0", **ORBIT)
    bench.idle(1)
    assert bench.computer.core.status.over_station is False
    app(bench.computer, "navigation")._fix_uptime_s -= 2 * DAY_S
    bench.idle(1)
    assert bench.computer.core.status.over_station is None
