"""A scenario follows its mission: modes, targets, tables, faults and flight parameters."""

import pickle
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from ground.campaign.runner import campaign
from ground.dynamics.lifetime_case import lifetime_case
from ground.run.new import new_scenario
from ground.run.runner import run
from ground.run.verdicts import judge
from sim.advice import advice
from sim.attitude import targets
from sim.campaign.draw import draw_run
from sim.design import flight_parameters
from sim.ephemeris import blocks
from sim.errors import BadInputError
from sim.loop import onboard_computer
from sim.mission import builtin_folder, load_mission
from sim.scenario import load_scenario, read_stored
from sim.scenario.parameters import SET_ELSEWHERE, settable
from sim.scenario.write import resolved_toml, toml_value

from .missions import write_mission


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return write_mission(tmp_path_factory.mktemp("tiny"))


def test_ideas_targets_are_the_rotations_of_its_report():
    found, half = targets(load_scenario("one-face")), np.sqrt(0.5)
    assert list(found) == ["one-face", "two-face", "deorbit"]
    assert found["one-face"] == pytest.approx(np.eye(3))
    # The flow is midway between +X and +Y, with +Z to nadir.
    assert found["two-face"] @ [half, half, 0] == pytest.approx([1, 0, 0])
    assert found["two-face"] @ [0, 0, 1] == pytest.approx([0, 0, 1])
    # The sail, on -Y, is to nadir, with +X into the flow.
    assert found["deorbit"] @ [0, -1, 0] == pytest.approx([0, 0, 1])
    assert found["deorbit"] @ [1, 0, 0] == pytest.approx([1, 0, 0])


def test_the_defaults_are_the_missions(tiny):
    scenario = load_scenario(tiny, ["camera.noise=3"])
    assert (scenario.initial.mode, scenario.control.target) == ("slow", "nadir")
    assert (scenario.camera.noise, scenario.camera.power_w) == (3.0, 2.0)
    declared = {each["name"] for each in load_mission(scenario.mission).dictionary["parameters"]}
    assert {"inertia_kg_m2", "start_mode"} <= set(flight_parameters(scenario)) <= declared


def test_nothing_of_idea_is_in_another_missions_files_or_advice(tiny, tmp_path):
    scenario = load_scenario(tiny)
    commented = new_scenario(tmp_path / "new.toml", str(tiny)).read_text("utf-8")
    assert re.search(r"\[camera\]\n# noise = 0.0 +# Noise of a picture", commented)
    for text in (resolved_toml(scenario), commented, " ".join(advice(scenario))):
        text = re.sub(r"(?s)(mission|extends) = [^\n]*|\[parameters\].*?\n\n", "", text)
        assert not re.findall(".*(?:sail|dust|strike|debris_flux|breakup|observ|-face).*", text)


def test_another_missions_lifetime_has_no_sail_unless_one_is_asked_for(tiny):
    assert lifetime_case(load_scenario(tiny)).sail_m2 == 0
    assert lifetime_case(load_scenario(tiny), sail_width_m=1, sail_length_m=2).sail_m2 == 2


def test_each_line_of_a_missions_commented_file_can_be_switched_on(tiny, tmp_path):
    file = new_scenario(tmp_path / "new.toml", str(tiny))
    head, rest = file.read_text("utf-8").split("[camera]")
    file.write_text(
        head + "[camera]" + re.sub(r"(?m)^# (?=\S+ = )", "", rest.split("[campaign.")[0])
    )
    file.write_text(file.read_text() + re.sub(r"(?m)^# (?=\S+ = )", "", _table(rest, "parameters")))
    scenario = load_scenario(file)
    assert scenario.parameters["exposure_ms"] == 10
    assert flight_parameters(load_scenario(tiny)).items() <= flight_parameters(scenario).items()


def _table(text, name):
    return f"[{name}]" + text.split(f"[{name}]")[1].split("\n\n")[0]


@pytest.mark.parametrize(
    ("setting", "told"),
    [
        ("initial.mode=observe", "not a first mode of tiny; it must be one of slow, nominal$"),
        ("initial.mode=safe", "not a first mode"),
        ("control.target=one-face", "not a target of tiny; it must be one of nadir$"),
        ("requirements.modes=['slow', 'observe']", r"modes\[1\]: 'observe' is not a mode"),
        ("camera.nois=1", "did you mean camera.noise"),
        ("camra.noise=1", "did you mean camera"),
        ("camera.noise=101", "at most 100"),
        ("camera.noise='a'", "must be a number"),
        ("sail.open=true", "tiny has no drag sail"),
        ("power.dust_w=1", "tiny has no dust films"),
        ("environment.breakup_day=1", "tiny has no dust films"),
        ("campaign.every_run.sail_opened_h=1", "tiny has no drag sail"),
        ("campaign.dispersions.sail.mass_kg={distribution='scale', sigma=1}", "no drag sail"),
        ("faults=[{at_s=0, kind='dead', target='dust'}]", "'dust' is not one of .*camera, wheel"),
        ("faults=[{at_s=0, kind='hot', target='wheel'}]", "wheel can be dead or stuck$"),
        ("faults=[{at_s=0, kind='dead', target='wheel', size=1}]", "has no size"),
        ("parameters.sail_drag_nm=1", "tiny has no such flight parameter"),
        ("mission=nowhere", "^--set mission: .*nowhere"),
    ],
)
def test_what_the_mission_lacks_is_refused(tiny, setting, told):
    with pytest.raises(BadInputError, match=told):
        load_scenario(tiny, [setting])


def test_a_scenario_of_idea_can_be_extended_once_its_own_keys_are_overridden(tiny):
    mission = f"mission={tiny.parents[1]}"
    with pytest.raises(BadInputError, match=r"cubesat-3u \(a scenario of IDEA.*initial.mode"):
        load_scenario("cubesat-3u", [mission])
    assert load_scenario("cubesat-3u", [mission, "initial.mode=nominal"]).spacecraft.mass_kg == 4


@pytest.mark.parametrize("text", ["seed = 2", 'extends = "one-face"'])
def test_a_file_in_a_missions_folder_does_not_fly_idea_unawares(tiny, text):
    file = tiny.with_name("forgetful.toml")
    file.write_text(text)
    with pytest.raises(BadInputError, match=r'add mission = "\.\."'):
        load_scenario(file)


def test_a_stored_or_pickled_scenario_opens_without_its_mission(tmp_path):
    settings = ["camera.noise=3", "faults=[{at_s=5, kind='reboot', target='camera', size=1}]"]
    scenario = load_scenario(write_mission(tmp_path / "gone"), [*settings, "parameters.hot_c=40"])
    shutil.rmtree(tmp_path / "gone")
    text = resolved_toml(scenario)
    assert read_stored(text).model_dump() == scenario.model_dump()
    script = (
        "import pickle, sys\n"
        "from sim.scenario import read_stored\n"
        "from sim.scenario.write import resolved_toml\n"
        "pickled, texts = pickle.load(sys.stdin.buffer)\n"
        "assert [resolved_toml(read_stored(text)) for text in texts] == texts\n"
        "assert resolved_toml(pickled) == texts[0] and pickled.camera.noise == 3\n"
        "assert not [name for name in sys.modules if name.startswith('missions')]"
    )
    given = pickle.dumps((scenario, [text, resolved_toml(load_scenario("mission"))]))
    subprocess.run([sys.executable, "-c", script], input=given, check=True)


@pytest.mark.parametrize(
    ("setting", "told"),
    [
        ("arm_life=90", "did you mean arm_life_s"),
        ("arm_life_s=90.5", "whole number from 10 to 3600"),
        ("arm_life_s=9", "whole number from 10 to 3600"),
        ("arm_life_s=true", "true will not do"),
        ("hot_c=nan", "a number from -150 to 150"),
        ("hot_c=[1]", "a number from"),
        ("cell_limits_v=[1, 2]", r"a list like \[1.196"),
        ("pointing_law=pid", "one of lqr, pd, cross-product$"),
        ("inertia_kg_m2=[[1,0,0],[0,1,0],[0,0,9]]", "no real body"),
        *((f"{name}=1", f"set {key}$") for name, key in SET_ELSEWHERE.items()),
    ],
)
def test_a_bad_parameter_is_refused_with_the_cure(setting, told):
    with pytest.raises(BadInputError, match=f"^--set parameters.{setting.split('=')[0]}: .*{told}"):
        load_scenario("one-face", [f"parameters.{setting}"])


def test_a_parameter_overrides_its_design_value_and_leaves_the_truth_alone():
    scenario = load_scenario("one-face", ["parameters.max_dipole_am2=2"])
    assert flight_parameters(scenario)["max_dipole_am2"] == 2.0
    assert scenario.torquers.max_dipole_am2 == 2.776


def test_the_computer_takes_every_parameter_at_each_of_its_limits():
    declared = settable(load_mission("idea").dictionary)
    for end in (0, -1):
        values = {
            name: each["limits"][end] if np.ndim(each["default"]) == 0 else each["default"]
            for name, each in declared.items()
        }
        scenario = load_scenario("one-face", [f"parameters={toml_value(values)}"])
        assert flight_parameters(scenario).items() >= values.items()
        onboard_computer(scenario)


def test_a_campaign_disperses_a_models_keys_and_flight_parameters(tiny):
    how = {
        "camera.noise": "{distribution='uniform', low=1, high=2}",
        "parameters.exposure_ms": "{distribution='shift', low=100, high=200}",
        "parameters.max_dipole_am2": "{distribution='scale', sigma=0.01}",
        "parameters.magnetometer_offset_nt": "{distribution='normal', sigma=50}",
        "camera.power_w": "{distribution='scale', sigma=0.01}",  # its default is written as an int
    }
    settings = [f"campaign.dispersions.{name}={text}" for name, text in how.items()]
    scenario = load_scenario(tiny, [*settings, "torquers.max_dipole_am2=10"])
    runs = [draw_run(scenario, number) for number in range(3)]
    for drawn in runs:
        assert 1 <= drawn.camera.noise <= 2
        assert 0 < abs(drawn.camera.power_w - 2) < 0.1
        assert drawn.parameters["exposure_ms"] in range(110, 211)
        assert 0 < abs(drawn.parameters["max_dipole_am2"] - 10) < 0.5
    assert len({drawn.camera.noise for drawn in runs}) == 3
    assert len({tuple(drawn.parameters["magnetometer_offset_nt"]) for drawn in runs}) == 3
    with pytest.raises(BadInputError, match="did you mean exposure_ms"):
        draw_run(load_scenario(tiny, [settings[1].replace("_ms", "")]), 0)


def test_a_missions_own_figures_can_be_required_and_a_campaign_changes_them_one_by_one():
    bounds = "requirements={at_least={taken=3, kept=1, typo=0}, at_most={taken=9, state=1}}"
    change = "campaign.requirements.at_least={kept=false, taken=5}"
    scenario = load_scenario("upsets", [bounds, change])
    figures = {"taken": 4, "kept": 0, "state": "fine"}

    def outcomes(each):
        verdicts = [v for v in judge(each.requirements, figures) if not v["meaning"]]
        return {v["key"] + v["comparison"]: v["passed"] for v in verdicts}

    shared = {"typo≥": False, "taken≤": True, "state≤": False}
    assert outcomes(scenario) == shared | {"taken≥": True, "kept≥": False}
    assert outcomes(draw_run(scenario, 0)) == shared | {"taken≥": False}
    with pytest.raises(BadInputError, match=r"at_most\.taken: it must be a finite number"):
        load_scenario("upsets", ["requirements.at_most.taken=many"])


def test_a_scenario_is_checked_without_the_slow_libraries():
    script = (
        "import sys; from sim.scenario import load_scenario; load_scenario('mission');"
        "assert not {'numba', 'pandas', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


BARE = """
from flight.api import Mission, Mode, safe_mode

MISSION = Mission("bare", apps=(), modes=(Mode(128, "idle"), safe_mode()))
"""


def test_a_mission_with_no_attitude_control_and_no_models_flies(tmp_path):
    file = write_mission(tmp_path / "bare")
    (tmp_path / "bare" / "models.py").unlink()
    (tmp_path / "bare" / "onboard" / "mission.py").write_text(BARE)
    scenario = load_scenario(file, ["orbit.inclination_deg=5", "requirements.modes=['idle']"])
    assert not [line for line in advice(scenario) if "torque" in line]
    folder = run(scenario, tmp_path / "out").folder
    assert load_scenario(folder / "scenario.toml").model_dump() == scenario.model_dump()
    with pytest.raises(BadInputError, match="'gps' is not one of"):
        load_scenario(file, ["faults=[{at_s=0, kind='dead', target='gps'}]"])
    with pytest.raises(BadInputError, match="not a target of bare; it has none"):
        load_scenario(file, ["control.target=nadir"])


def test_a_copy_of_idea_keeps_its_films_and_sail_and_flies_the_same(tmp_path):
    copy = shutil.copytree(builtin_folder("idea"), tmp_path / "copy")
    settings = ["duration_h=0.05", "environment.debris_flux_m2_year=1e7"]
    ours, theirs = (load_scenario("deorbit", [*settings, f"mission={m}"]) for m in ("idea", copy))
    assert read_stored(resolved_toml(theirs)).absent_keys == ()
    one, other = (run(s, tmp_path / str(n)).summary for n, s in enumerate((ours, theirs)))
    assert one["outputs_sha256"] == other["outputs_sha256"]


def test_the_ground_follows_another_spacecraft_id(tmp_path):
    over_the_station = ("station.latitude_deg=0", "station.mask_deg=0", "duration_h=0.2")
    scenario = load_scenario("one-face", over_the_station)
    x, y, _ = next(blocks(scenario)).position_earth_m[0]
    settings = [
        *(*over_the_station, f"station.longitude_deg={np.degrees(np.arctan2(y, x))}"),
        *("link.spacecraft_id=77", "commands=[{name='no_op'}]"),
    ]
    summary = run(load_scenario("one-face", settings), tmp_path / "out").summary
    assert (summary["commands_not_run"], summary["packets_received"] > 0) == (0, True)
    frame = (tmp_path / "out" / "downlink.bin").read_bytes()
    assert int.from_bytes(frame[:2], "big") >> 4 == 77


@pytest.mark.long
def test_a_campaigns_workers_fly_the_mission_with_its_dispersed_table(tiny, tmp_path):
    how = "campaign.dispersions.camera.power_w={distribution='uniform', low=10, high=90}"
    scenario = load_scenario(tiny, ["initial.mode=nominal", how])
    results = campaign(scenario, 2, tmp_path / "all", workers=2).summary["results"]
    for number, result in enumerate(results, results[0]["run"]):
        alone = run(draw_run(scenario, number), tmp_path / str(number)).summary
        assert result["outputs_sha256"] == alone["outputs_sha256"]
    assert len(results) == 2
