"""The cells of `python -m benchmarks.faults`, and flights that must raise no alarm."""

from dataclasses import replace
from functools import lru_cache

import pytest

from benchmarks.faults import cases, judge
from benchmarks.satellites import satellite
from ground.run.observer import Observer
from sim.campaign.draw import draw_run
from sim.loop import fly
from sim.scenario import load_scenario
from sim.scenario.faults import FAULTS, Fault

QUICK = (
    "magnetometer dead in observe",
    "gyro.x stuck, latched in observe",
    "gyro.y implausible in deorbit",
    "gps noisy in checkout",
    "transmitter.a dead in safe",
    "computer reboot in shutdown",
)
CELLS = {f"{case.name} in {mode}": (case, mode) for case, mode in cases.cells()}

flight = lru_cache(maxsize=4)(judge.fly_settings)


def long_but(quick, names):
    return [pytest.param(name, marks=[] if name in quick else pytest.mark.long) for name in names]


@pytest.mark.parametrize("name", long_but(QUICK, CELLS))
def test_a_fault_is_found_and_survived(name):
    case, mode = CELLS[name]
    assert judge.shortfalls(case, mode, flight(cases.settings_of(case, mode))) == []


@pytest.mark.parametrize("mode", ["detumble", "checkout", "observe", "deorbit", "safe"])
def test_every_kind_of_fault_is_flown_in_each_mode_that_uses_its_device(mode):
    idle = {"deorbit": "dust", "safe": "sun"}.get(mode)
    injected = [
        Fault(**{"at_s": 0} | fault)
        for case, where in CELLS.values()
        for fault in case.faults
        if where == mode
    ]
    table = {device: list(kinds) for device, (_, kinds) in FAULTS.items()} | {"dust": ["dead"]}
    assert {(fault.device, fault.effect) for fault in injected} == {
        (device, kind) for device, kinds in table.items() for kind in kinds if device != idle
    }


def test_a_cell_can_fail():
    case, mode = CELLS["magnetometer dead in observe"]
    flown = flight(cases.settings_of(case, mode))
    hoped = replace(case, alarm="gyro dead", outcome=cases.POINTING)
    worse = replace(flown, no_op="sent", charge=0.5 - 1e-5 * flown.charge.cumsum(), part_failures=1)
    told = "; ".join(judge.shortfalls(hoped, mode, worse))
    for words in (
        "detected",
        "blamed",
        "left",
        "parts",
        "ended in safe",
        "no_op",
        "fell",
        "points",
    ):
        assert words in told
    spun = replace(flown, rate_deg_s=flown.rate_deg_s.cumsum())
    assert "spun up" in judge.shortfalls(case, mode, spun)[0]


def separation(hours, rate_deg_s, *settings):
    rates = f"initial.rate_deg_s={rate_deg_s}"
    return lambda: load_scenario("mission", [f"duration_h={hours}", rates, *settings])


def sensors(*settings):
    return separation(3, [5, 5, 5], *settings)


HEALTHY = {
    "90°/s": separation(8, [52, 52, 52]),
    "140°/s": separation(12, [81, 81, 81]),
    "140°/s about one axis": separation(12, [140, 0, 0]),
    "156°/s": separation(12, [90, 90, 90]),
    "past the gyros' range": separation(4, [30, 30, 30], "gyro.range_deg_s=20"),
    "bdot-sign": separation(5, [30, 30, 30], "control.detumble_law=bdot-sign"),
    "cubesat-3u": lambda: load_scenario("cubesat-3u", ["duration_h=5"]),
    "the sail": lambda: load_scenario("deorbit", ["duration_h=6"]),
    "single precision": separation(1.7, [5, 5, 5], "computer.precision=single"),
    "perfect sensors": sensors(
        "magnetometer={noise_nt=0, bias_nt=0}",
        "gyro={noise_deg_s=0, bias_deg_s=0, walk_rad_s_sqrt_s=0}",
        "sun_sensors.noise_deg=0",
        "environment.stray_field_nt=0",
    ),
    "a noisy magnetometer": sensors("magnetometer.noise_nt=2000"),
    "a biased magnetometer": sensors("magnetometer.bias_nt=3000"),
    "poor gyros": sensors("gyro.noise_deg_s=1", "gyro.bias_deg_s=2"),
    "noisy Sun sensors": sensors("sun_sensors.noise_deg=8"),
    "narrow Sun sensors": sensors("sun_sensors.half_view_deg=30"),
    "a poor GPS": sensors("gps.position_noise_m=2000", "gps.velocity_noise_m_s=3"),
    **{
        f"dispersed run {n}": lambda n=n: draw_run(load_scenario("one-face", ["duration_h=3.5"]), n)
        for n in range(1, 13)
    },
    **{
        f"satellite {n}": lambda n=n: satellite(n).model_copy(update={"duration_h": 4})
        for n in range(1, 6)
    },
}


@pytest.mark.parametrize("name", long_but((), HEALTHY))
def test_a_healthy_satellite_comes_to_point_with_no_alarm(name):
    scenario = HEALTHY[name]()
    observer, alarms = Observer(scenario), []
    for stretch in fly(scenario, None, observer.station):
        seen = observer.observe(stretch)
        alarms += [(t_s, e.name, e.detail) for t_s, e in seen.events if e.severity == "warning"]
    assert alarms == []
    assert seen.pointing[-1]


@pytest.mark.long
def test_seven_days_with_no_fault_raise_no_alarm():
    summary = judge.fly_week()
    assert (summary["simulated_s"], summary["alarms"]) == (7 * 86400, 0)
    assert summary["passed"]
