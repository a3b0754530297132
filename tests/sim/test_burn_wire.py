"""The burn wire's model, and the example of docs/launch.md flown in closed loop."""

import math
import runpy
from types import SimpleNamespace

import numpy as np
import pytest

from ground.bench import Bench
from ground.project import init_project
from ground.run.runner import run
from hil.interpreter import find_micropython
from sim.errors import BadInputError
from sim.mission import load_mission
from sim.models.find import models_of
from sim.scenario import load_scenario

from ..test_docs import ROOT
from ..test_tutorial import follow

PAGE = (ROOT / "docs" / "launch.md").read_text("utf-8")
QUICK = ["launch.deploy_wait_s=5", "parameters.burn_retry_s=20"]


def new_project(folder):
    init_project(folder)
    follow(folder, PAGE)
    return folder / "scenarios" / "nominal.toml"


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return new_project(tmp_path_factory.mktemp("launch") / "sat")


def antenna(scenario, *settings):
    loaded = load_scenario(scenario, ["antenna.cut_error=0", "antenna.offset_k=0", *settings])
    model = next(each for each in models_of(loaded) if each.name == "antenna").build(loaded)
    model.powered = True
    return model


def heat(model, seconds, interior_c=20.0):
    for t_s in seconds:
        model.act(SimpleNamespace(t_s=t_s, interior_c=interior_c), (1,))


def model_in(bench, name):
    return next(d.model for d in bench._loop.satellite.devices._devices if d.name == name)


def details(bench, name):
    return [event.detail for event in bench.events(name)]


@pytest.mark.parametrize("interior_c", [60.0, 20.01, -20.0, -80.0])
def test_the_time_to_cut_is_that_of_a_first_order_lag(scenario, interior_c):
    model = antenna(scenario, "antenna.opening_s=0")
    heat(model, range(60), interior_c)
    rise_k = 130.0 / (1.0 - math.exp(-4.0 / 6.0))
    assert model.records == [math.ceil(-6.0 * math.log(1.0 - (150.0 - interior_c) / rise_k)) - 1]


def test_a_line_that_is_too_cold_or_cools_between_pulses_never_parts(scenario):
    for seconds, interior_c in ((range(600), -120.0), (range(0, 600, 4), 20.0)):
        heat(model := antenna(scenario), seconds, interior_c)
        assert (model.is_open, model.heated_s) == (False, len(seconds))


def test_each_seed_has_a_line_of_its_own(scenario):
    models = [
        antenna(scenario, f"seed={seed}", "antenna.cut_error=0.3", "antenna.cut_s=12")
        for seed in range(6)
    ]
    for model in models:
        heat(model, range(60))
    assert len({model.records[0] for model in models}) > 2


def test_the_example_passes_its_own_test(scenario):
    tests = runpy.run_path(str(scenario.parents[1] / "tests" / "test_wires.py"))
    tests["test_the_antenna_opens_after_the_hold_and_the_panel_by_command"]()


def test_the_heater_loads_the_bus_and_the_panel_changes_the_body(scenario):
    bench = Bench(scenario, ["launch.deploy_wait_s=0", "launch.actuator_wait_s=600"])
    bench.step(5)
    bench.send("arm", action="burn_wire")
    bench.send("burn_wire", wire="panel", duration_s=10, battery="enough")
    bench.step(18)
    satellite = bench._loop.satellite
    load_w = satellite.power.history[: bench.t_s, 3]
    assert np.sum(np.isclose(load_w - load_w[4], 5.01)) == 10
    assert satellite.scenario.spacecraft.inertia_kg_m2[2][2] == 0.02


@pytest.mark.parametrize(
    ("fault", "settings", "tries", "is_open", "symptom"),
    [
        (None, [], 1, True, None),
        (None, ["antenna.offset_k=-100"], 2, True, None),
        (None, ["antenna.opening_s=20"], 2, True, None),
        ("slow", [], 2, True, None),  # the line is still warm from the first
        ("shorted", [], 1, True, None),
        ("jammed", [], 3, False, "stowed"),
        ("switch-open", [], 3, True, "switch stuck"),
        ("switch-stowed", [], 3, True, "stowed"),
        ("dead", [], 3, False, "dead"),
    ],
)
def test_each_fault_in_closed_loop(scenario, fault, settings, tries, is_open, symptom):
    bench = Bench(scenario, [*QUICK, "antenna.cut_error=0", *settings])
    if fault:
        bench.inject("antenna", fault)
    bench.step(200)
    model = model_in(bench, "antenna")
    assert (bench.latest("deployment.tries"), model.is_open) == (tries, is_open)
    assert details(bench, "burn_confirmed") == ([] if symptom else ["antenna"])
    assert details(bench, "monitor_tripped") == ([f"deployment {symptom}"] if symptom else [])
    assert model.heated_s <= sum((16, 12, 16)[:tries])
    assert (model.powered, model_in(bench, "panel").heated_s) == (False, 0)


def test_a_driver_that_sticks_while_heating_is_stopped_by_its_power_switch(scenario):
    bench = Bench(scenario, QUICK)
    bench.step(18)
    bench.inject("antenna", "stuck")
    bench.step(25)
    assert model_in(bench, "antenna").heated_s == 8 + 6


def test_a_jam_that_frees_itself_is_found_by_the_next_slow_try(scenario):
    bench = Bench(scenario, [*QUICK, "parameters.burn_slow_retry_s=100"])
    bench.inject("antenna", "jammed", duration_s=150)
    bench.step(260)
    assert model_in(bench, "antenna").heated_s == 8 + 12 + 16
    assert details(bench, "burn_confirmed") == ["antenna"]
    assert details(bench, "monitor_cleared") == ["deployment stowed"]


def test_a_heater_that_browns_out_the_bus_is_no_loop(scenario):
    weak = ["antenna.heater_w=1000", "power.restart_charge=0.01", "antenna.cut_s=10"]
    bench = Bench(scenario, ["launch.deploy_wait_s=5", *weak])
    bench.step(4000)
    assert len(bench.events("rebooted")) == len(bench.events("burn_began")) == 3  # the quick tries
    assert not bench.events("reboot_loop")


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("wires", "Wire(131,", "Wire(130,", "the number 130 is that of the device antenna"),
        ("wires", "Wire(131,", "Wire(31,", "31 is out of range"),
        ("wires", "    wires =", "    number = 24\n    wires =", "24 is out of range"),
        ("mission", '"estimator", "camera"', '"estimator", "deployment"', "runs in every mode"),
    ],
)
def test_mistakes_are_named(tmp_path, file, old, new, said):
    path = new_project(tmp_path / "sat").parents[1] / "onboard" / f"{file}.py"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(BadInputError, match=said):
        load_mission(str(tmp_path / "sat"))


@pytest.mark.long
def test_it_flies_alike_on_the_board_on_three_lanes_and_in_single_precision(
    scenario, tmp_path, need
):
    need(find_micropython(), "micropython")
    faults = (
        "faults=[{at_s=0, target='antenna', kind='slow'}, "
        "{at_s=20, target='computer', kind='reboot'}]"
    )
    brief = [*QUICK, faults, "duration_h=0.05"]
    plain = run(load_scenario(scenario, brief), tmp_path / "plain").summary
    board = run(load_scenario(scenario, brief), tmp_path / "board", boards=["emulated"]).summary
    assert board["outputs_sha256"] == plain["outputs_sha256"]
    for setting in ("computer.lanes=1", "computer.lanes=3", "computer.precision=single"):
        bench = Bench(scenario, [*brief, setting])
        bench.step(180)
        assert details(bench, "burn_unconfirmed") == ["antenna"] * 2
        assert details(bench, "burn_confirmed") == ["antenna"]
