"""The summary's faults, vitals and end of life, from made-up observations."""

from types import SimpleNamespace

import numpy as np
import pytest

from flight.interface import CHARGER_CUT
from ground.run.incidents import Incidents
from ground.run.metrics import Metrics
from ground.run.segment import SegmentRun
from ground.run.vitals import Vitals
from sim.power.system import COLUMNS
from sim.scenario import load_scenario
from sim.scenario.write import toml_value
from tests.flying import ON_TARGET, Flight


def told(faults, events, corrections=(), lanes=1):
    """Return the figures of 1000 s. `corrections` are (second, count so far)."""
    tables = ", ".join(map(toml_value, faults))
    incidents = Incidents(
        load_scenario("one-face", [f"faults=[{tables}]", f"computer.lanes={lanes}"])
    )
    t_s, counts = np.array(corrections, int).reshape(-1, 2).T
    incidents.add(
        SimpleNamespace(
            t_s=np.arange(1001),
            events=[(at_s, event(*rest)) for at_s, *rest in events],
            bench={"computer": {"t_s": t_s, "corrections": counts}},
        )
    )
    return incidents.figures()


def event(name, detail=""):
    severity = "warning" if name in ("monitor_tripped", "lane_failed", "rebooted") else "info"
    return SimpleNamespace(name=name, detail=detail, severity=severity)


def fault(at_s, target, kind, **keys):
    return {"at_s": at_s, "target": target, "kind": kind, **keys}


def times(figures):
    return [(each["detected_after_s"], each["recovered_after_s"]) for each in figures["faults"]]


def test_a_fault_is_lined_up_with_its_own_monitor_and_the_responses_meanwhile():
    figures = told(
        [fault(100, "magnetometer.x", "stuck", duration_s=200)],
        [
            (50, "monitor_tripped", "magnetometer noisy"),
            (110, "monitor_tripped", "gyro dead"),
            (130, "monitor_tripped", "magnetometer stuck"),
            (130, "power_cycled", "magnetometer"),
            (131, "mode_entered", "safe"),
            (200, "monitor_cleared", "gyro dead"),
            (330, "monitor_cleared", "magnetometer stuck"),
            (330, "mode_entered", "observe"),
            (900, "mode_entered", "deorbit"),
        ],
    )
    assert (figures["alarms"], times(figures)) == (3, [(30, 230)])
    assert figures["faults"][0]["detected_as"] == "magnetometer stuck"
    assert figures["faults"][0]["responses"] == ["power cycled magnetometer", "safe", "observe"]


def test_a_fault_that_passed_unseen_does_not_take_the_next_ones_alarm():
    faults = [fault(100, "gyro", "dead", duration_s=5), fault(500, "gyro.x", "stuck")]
    figures = told(faults, [(545, "monitor_tripped", "gyro stuck")])
    assert times(figures) == [(None, None), (45, None)]


def test_each_coil_has_its_own_alarm_and_a_fault_after_the_end_has_no_entry():
    faults = [
        fault(0, "torquer.x", "open"),
        fault(9, "torquer.y", "open"),
        fault(2e3, "gps", "dead"),
    ]
    figures = told(faults, [(300, "monitor_tripped", "torquer.y open")])
    assert times(figures) == [(None, None), (291, None)]


def test_a_repeating_fault_shows_its_longest_times_and_how_many_were_seen():
    figures = told(
        [fault(100, "lane", "flip", count=3, every_s=100)],
        [
            (102, "lane_failed", "lane 1 disagreed"),
            (104, "lane_reloaded", "lane 1"),
            (307, "lane_failed", "lane 3 disagreed"),
            (312, "lane_reloaded", "lane 3"),
        ],
        lanes=3,
    )
    assert [figures["faults"][0][name] for name in ("count", "detected", "recovered")] == [3, 2, 2]
    assert (times(figures), figures["lane_recovery_s"]) == ([(7, 12)], 5)


def test_a_lane_that_never_returns_is_out_to_the_end():
    figures = told([fault(100, "lane.2", "dead")], [(101, "lane_failed", "lane 2 hung")], lanes=3)
    assert (times(figures), figures["lane_recovery_s"]) == ([(1, None)], 899)


@pytest.mark.parametrize("what", [("lane", "hang"), ("computer", "reboot"), ("bus", "short")])
def test_a_reboot_tells_of_what_stopped_the_only_lane(what):
    figures = told([fault(100, *what)], [(110, "rebooted", "1 so far")])
    assert (times(figures), figures["reboots"]) == ([(10, 10)], 1)


def test_a_flip_in_memory_is_seen_when_the_count_of_corrections_next_rises():
    figures = told([fault(100, "memory", "flip")], [], [(60, 2), (120, 2), (180, 3)])
    assert (times(figures), figures["corrections"]) == ([(80, 80)], 3)


def stretch(modes, bus_is_up, sent=(), **power):
    count = len(modes)
    truth = SimpleNamespace(
        power=np.column_stack([power.get(name, np.zeros(count)) for name in COLUMNS]),
        bus_is_up=np.array(bus_is_up, bool),
        sent=np.array(sent or [0] * count),
        actuators=np.tile((0, 0, 0, 0, CHARGER_CUT), (count, 1)),
        records={},
    )
    return SimpleNamespace(truth=truth, modes=np.array(modes), t_s=np.arange(count))


def test_vitals_span_stretches_and_count_each_brown_out_once():
    vitals = Vitals()
    assert set(vitals.figures().values()) == {None, 0}
    vitals.add(stretch(["safe"] * 2, [1, 0], charge=[0.5, 0.1], load_w=[9, 0], interior_c=[7, 3]))
    vitals.add(stretch(["safe"] * 3, [0, 1, 0], charge=[0.2] * 3, interior_c=[5, 30, 5]))
    assert vitals.figures() == {
        "lowest_charge": 0.1,
        "brownouts": 2,
        "array_mean_w": 0,
        "load_mean_w": 1.8,
        "interior_min_c": 3,
        "interior_max_c": 30,
        "first_transmit_s": None,
        "active_after_shutdown_s": None,
    }


def test_after_shutdown_running_flat_is_no_brown_out_but_any_stir_counts():
    vitals, seen = Vitals(), stretch(["deorbit"] + ["shutdown"] * 3, [1, 1, 1, 0], [9, 9, 0, 0])
    seen.truth.actuators[2, 0] = 1
    vitals.add(seen)
    assert [vitals.figures()[name] for name in ("brownouts", "active_after_shutdown_s")] == [0, 2]


def test_pointing_is_judged_only_until_shutdown():
    def shut_down(t_s, _, computer):
        if t_s == 600:
            computer.core.status.app("modes").shut_down()

    start = (ON_TARGET[0], "initial.rate_deg_s=[0, 0, -0.0595]", "orbit.phase_deg=88")
    flight = Flight("deorbit", "duration_h=3", *start, before=shut_down)
    metrics, segment = Metrics(flight.scenario), SegmentRun(flight.scenario)
    for seen in flight.seen:
        metrics.add(seen, 0.0)
        segment.add(seen)
    assert flight.all("errors.sail_deg")[-3600:].max() > 60
    assert segment.figures(())["sail_acquire_h"] == 0
    assert metrics.figures()["pointing_max_deg"] is None
