"""The built-in scenarios `lifecycle` and `upsets`."""

import numpy as np
import pytest

from flight.interface import CHARGER_CUT
from ground.archive import Archive
from ground.run.observer import Observer
from ground.run.runner import measure
from sim.loop import STRETCH_S
from sim.scenario import load_scenario

pytestmark = pytest.mark.long


def summary_of(scenario, keep=lambda seen: None):
    with Archive.create(None) as archive:
        return measure(scenario, Observer(scenario), archive, keep)


def upsets(*settings, only=None):
    scenario = load_scenario("upsets", settings)
    faults = [fault for fault in scenario.faults if only in (None, (fault.device, fault.kind))]
    return summary_of(scenario.model_copy(update={"faults": faults}))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_lifecycle_passes_through_all_six_modes_and_ends_silent(seed):
    seen = []
    summary = summary_of(load_scenario("lifecycle", [f"seed={seed}"]), seen.append)
    assert summary["passed"]
    assert set(summary["modes"]) == {
        "detumble",
        "checkout",
        "observe",
        "deorbit",
        "safe",
        "shutdown",
    }
    assert summary["faults"][0]["responses"] == ["power cycled magnetometer", "safe", "observe"]

    def joined(pick):
        return np.concatenate([pick(each) for each in seen])

    # The sail's moments differ by 6 kg m², and the box's by a few tenths.
    opened_s = round(3600 * summary["sail_opened_h"])
    gradient_nm = joined(lambda each: each.truth.disturbances_nm[:, 0])
    assert gradient_nm[opened_s:].max() > 10 * gradient_nm[: opened_s - STRETCH_S].max()
    rebooted_s = int(summary["faults"][1]["at_s"])
    assert (joined(lambda each: each.truth.orbit.elevation_deg)[rebooted_s:] > 20).any()
    assert not joined(lambda each: each.truth.sent)[rebooted_s:].any()
    actuators = joined(lambda each: each.truth.actuators)
    assert (actuators[rebooted_s:] == (0, 0, 0, 0, CHARGER_CUT)).all()


def test_lifecycle_fails_if_the_sail_is_not_armed():
    scenario = load_scenario("lifecycle", ["duration_h=10.5"])
    commands = [command for command in scenario.commands if command.name != "arm"]
    summary = summary_of(scenario.model_copy(update={"commands": commands}))
    failed = {result["key"] for result in summary["requirements"] if not result["passed"]}
    assert {"sail_opened_h", "commands_not_run", "modes", "active_after_shutdown_s"} <= failed


@pytest.mark.parametrize("seed", [1, 2])
def test_three_lanes_hide_every_upset(seed):
    struck, spared = upsets(f"seed={seed}"), upsets(f"seed={seed}", "faults=[]")
    assert struck["outputs_sha256"] == spared["outputs_sha256"]
    assert struck["passed"]
    assert struck["packets_lost"] == 0
    flips = struck["faults"][0]
    assert (flips["target"], flips["kind"]) == ("lane", "flip")
    assert flips["count"] >= 1000
    assert flips["recovered"] == flips["detected"] > 0.5 * flips["count"]


def test_on_one_lane_the_flips_alone_change_the_outputs():
    struck = upsets("computer.lanes=1", only=("lane", "flip"))
    assert struck["outputs_sha256"] != upsets("computer.lanes=1", "faults=[]")["outputs_sha256"]


def test_on_one_lane_flips_in_memory_lose_packets_unless_it_is_tripled():
    single, tripled = (
        upsets("computer.lanes=1", f"computer.triple_memory={how}", only=("memory", "flip"))
        for how in ("false", "true")
    )
    assert single["packets_lost"] > 100
    # At this rate two copies of one bit can be struck between scrubs, and then outvote the third.
    assert tripled["packets_lost"] < 0.01 * single["packets_lost"]
