"""Small versions of the campaigns and of the check against Basilisk."""

import pytest

from benchmarks.campaigns import CAMPAIGNS, is_honest
from benchmarks.satellites import satellite
from ground.campaign.runner import campaign
from ground.run.runner import run
from sim.scenario import load_scenario

pytestmark = pytest.mark.long


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_the_first_runs_of_each_campaign_pass(tmp_path, name):
    scenario, settings, _ = CAMPAIGNS[name]
    loaded = load_scenario(scenario, settings)
    runs = 1 if loaded.computer.precision == "single" else 3  # which is several times slower
    summary = campaign(loaded, runs, tmp_path, workers=1).summary
    assert (summary["passed_runs"], summary["diverged_runs"]) == (runs, 0)
    assert is_honest(summary)


@pytest.mark.parametrize("number", range(1, 7))
def test_a_random_satellite_holds_6_degrees_untuned(tmp_path, number):
    assert run(satellite(number), tmp_path).summary["pointing_max_deg"] < 6


def test_the_cubesat_meets_its_own_requirements(tmp_path):
    assert run(load_scenario("cubesat-3u"), tmp_path).summary["passed"]


@pytest.mark.parametrize("name", ["detumble", "one-face"])
def test_the_truth_agrees_with_basilisk_after_one_orbit(name):
    from benchmarks.truth import USUAL_STEP_S, compare, difference

    ours, fine, usual = compare(name, (0.02, USUAL_STEP_S))
    assert difference(ours, fine).attitude_deg < min(0.01, difference(usual, fine).attitude_deg)
    assert difference(ours, fine).rate_deg_s < 0.001
    assert difference(ours, fine).position_m < 1.0
