"""The launch holds in a run, judged from the truth."""

import numpy as np
import pytest

from ground.project import init_project
from ground.run.runner import run
from sim.errors import BadInputError
from sim.loop import fly
from sim.scenario import load_scenario

HOLDS = ("launch.radio_silence_s=400", "launch.deploy_wait_s=300", "duration_h=0.25")


def resets(*seconds):
    tables = (f"{{kind='reboot', target='computer', at_s={at_s}}}" for at_s in seconds)
    return f"faults=[{', '.join(tables)}]"


@pytest.mark.parametrize("seconds", [(), (50, 95, 140, 185, 230, 275)], ids=["steady", "loop"])
def test_a_run_keeps_its_holds_through_resets_and_gives_the_first_transmission(seconds, tmp_path):
    scenario = load_scenario(
        "detumble", [*HOLDS, resets(*seconds), "requirements.first_transmit_s=400"]
    )
    summary = run(scenario, tmp_path / "out").summary
    assert 400 <= summary["first_transmit_s"] <= 430 + 30 * len(seconds)
    assert next(v for v in summary["requirements"] if v["key"] == "first_transmit_s")["passed"]
    dipole_am2 = np.vstack([stretch.dipole_am2 for stretch in fly(scenario)])
    assert 300 <= np.argmax(dipole_am2.any(axis=1)) <= 305 + 30 * len(seconds)


def test_a_first_transmission_that_is_too_early_fails_its_requirement(tmp_path):
    scenario = load_scenario("detumble", ["duration_h=0.01", "requirements.first_transmit_s=400"])
    summary = run(scenario, tmp_path / "out").summary
    verdict = next(v for v in summary["requirements"] if v["key"] == "first_transmit_s")
    assert (verdict["measured"], verdict["passed"]) == (0, False)


def test_the_holds_are_by_default_those_of_the_mission(tmp_path):
    init_project(tmp_path / "my_sat")
    (file := tmp_path / "bare.toml").write_text('mission = "my_sat"\n')
    for scenario, expected in ((file, (2700, 1800)), ("mission", (0, 0))):
        launch = load_scenario(scenario).launch
        assert (launch.radio_silence_s, launch.deploy_wait_s) == expected


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("launch.radio_silence_s=-1", "launch.radio_silence_s"),
        ("link.spacecraft_id=1024", "link.spacecraft_id"),
        ("parameters.deploy_wait_s=5", "set launch.deploy_wait_s"),
        ("parameters.spacecraft_id=5", "set link.spacecraft_id"),
    ],
)
def test_a_wrong_key_is_named(setting, words):
    with pytest.raises(BadInputError, match=words):
        load_scenario("mission", [setting])
