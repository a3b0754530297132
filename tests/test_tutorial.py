"""Follow "Write your mission" from the installed wheel, outside the checkout."""

import json
import re
import sys
import time

import pytest

from benchmarks.install import ROOT, User, call
from ground.archive import Archive
from ground.client import Client
from ground.project import init_project
from ground.run.runner import run as run_here
from hil.interpreter import find_micropython
from sim.mission import load_mission
from sim.scenario import load_scenario

from .test_install import MAIN, installed_wheel

TUTORIAL = (ROOT / "docs" / "mission.md").read_text("utf-8")
SCENARIO = "scenarios/nominal.toml"
# Twenty minutes on target, beginning with a pass in which the total is set.
BRIEF = [
    "duration_h=0.35",
    "launch.radio_silence_s=0",
    "launch.deploy_wait_s=0",
    "initial.mode=nominal",
    "initial.attitude_deg=[0, 0, 0]",
    "initial.rate_deg_s=[0, 0, 0]",
    "orbit.phase_deg=80",
    "station.latitude_deg=90",
    "parameters.warning_hz=400",
    "commands=[{name='set_total', args={count=1000000}}]",
    *(f"requirements.{key}=false" for key in ("modes", "detumble_h", "knowledge_rms_deg")),
    "requirements.passes=1",
    "requirements.pointing_max_deg=180",
]
DEVICE_FAULTS = (
    "{at_s=60, kind='discharge', target='dosimeter', duration_s=10}, "
    "{at_s=100, kind='dead', target='dosimeter', latched=true}"
)
UPSETS = (
    "{at_s=31, kind='flip', target='lane', count=80, every_s=14}, "
    "{at_s=40, kind='flip', target='memory', count=80, every_s=13}"
)


def follow(project, page=TUTORIAL):
    """Make the edits of the tutorial's numbered steps, and return the files that they touch."""
    pattern = r"^```(python|diff) (\S+)\n(.*?)^```"
    blocks = re.findall(pattern, page.partition("## 6.")[0], re.DOTALL | re.MULTILINE)
    for language, name, block in blocks:
        file = project / name
        text = file.read_text("utf-8") + "\n\n" if file.exists() else ""
        for hunk in block.split("@@\n") if language == "diff" else ():
            lines = hunk.splitlines(keepends=True)
            old, new = ("".join(n[1:] for n in lines if n[0] != sign) for sign in "+-")
            assert text.count(old) == 1, old
            text = text.replace(old, new)
        file.write_text(text if language == "diff" else text + block, "utf-8")
    return {name for _, name, _ in blocks}


def test_the_second_app_takes_three_files_and_has_one_of_everything(tmp_path):
    init_project(tmp_path / "sat")
    touched = {name for name in follow(tmp_path / "sat") if not name.startswith("tests/")}
    assert touched == {"onboard/dosimeter.py", "onboard/mission.py", "models.py"}
    declared = load_mission(str(tmp_path / "sat")).dictionary
    for kind, key in (("devices", "number"), ("commands", "code"), ("packets", "apid")):
        assert 129 in [each[key] for each in declared[kind]]
    for kind in ("parameters", "events", "monitors"):
        assert 129 in [each["number"] for each in declared[kind]]


def test_the_mode_and_the_figures_that_it_shows_work(tmp_path):
    init_project(project := tmp_path / "sat")
    follow(project)
    block = dict(re.findall(r"^```python (\S+)\n(.*?)^```", TUTORIAL, re.DOTALL | re.MULTILINE))
    (project / "ground_segment.py").write_text(block["ground_segment.py"], "utf-8")
    text = (project / "onboard" / "mission.py").read_text("utf-8")
    for old, new in (
        ("Mode, safe_mode", "Mode, Target, safe_mode"),
        ("MISSION =", block["survey"] + "MISSION ="),
        ("(NADIR,)", "(NADIR, SIDEWAYS)"),
        ("        safe_mode(", "SURVEY, safe_mode("),
    ):
        text = text.replace(old, new)
    (project / "onboard" / "mission.py").write_text(text, "utf-8")
    settings = [
        *BRIEF,
        "faults=[{at_s=1, kind='discharge', target='dosimeter', duration_s=200}]",
        "commands=[{at_s=20, name='enter_mode', args={mode='survey'}}, {at_s=1e6, name='no_op'}]",
    ]
    summary = run_here(load_scenario(project / SCENARIO, settings), tmp_path / "run").summary
    assert (summary["modes"], summary["app_failures"]) == (["nominal", "survey", "nominal"], 0)
    assert 900 < summary["peak_hz"] < 1300
    assert "Particles a minute" in (tmp_path / "run" / "report.html").read_text("utf-8")
    assert summary["warnings"][-1].startswith("1 of the scenario's commands were never sent")


def test_an_app_that_raises_fails_the_run_that_it_does_not_stop(tmp_path):
    init_project(project := tmp_path / "sat")
    follow(project)
    app = project / "onboard" / "dosimeter.py"
    app.write_text(app.read_text("utf-8").replace("self.threshold)", "1000)"), "utf-8")
    summary = run_here(load_scenario(project / SCENARIO, BRIEF), tmp_path / "run").summary
    assert [each["key"] for each in summary["requirements"] if not each["passed"]] == [
        "app_failures"
    ]
    assert (summary["modes"], summary["reboots"]) == (["nominal"], 0)
    assert "dosimeter takes <B, which (1000,) does not fit" in summary["warnings"][-1]


@pytest.mark.long
@pytest.mark.timeout(1500)
def test_it_flies_everywhere_from_the_wheel_with_no_further_code(tmp_path, need):
    need(find_micropython(), "micropython")
    variables = {"PYTHONPATH": str(installed_wheel(tmp_path, need))}
    (home := tmp_path / "a home").mkdir()
    User([sys.executable, "-c", MAIN], home, variables).ideasat("init", "my_sat")
    follow(project := home / "my_sat")
    user = User([sys.executable, "-c", MAIN], project, variables)
    tested = call(sys.executable, "-m", "pytest", "-q", cwd=project, env=variables).stdout
    assert re.search(r"\b(9|\d\d) passed", tested)

    def given(*settings):
        return [word for each in (*BRIEF, *settings) for word in ("--set", each)]

    def run(name, *settings, faults=DEVICE_FAULTS, more=()):
        words = given(f"faults=[{faults}]", *settings)
        summary = json.loads(
            user.ideasat("run", SCENARIO, *words, *more, "--out", name, "--json").stdout
        )
        assert not [text for text in summary["warnings"] if "raised" in text]
        with Archive.open(project / name) as archive:
            assert archive.columns("dose")["total"].max() > 1_000_000
            told = {(event.name, event.detail) for event in archive.events()}
            assert {("monitor_tripped", "dosimeter dead"), ("power_cycled", "dosimeter")} <= told
            assert "rate_high" in dict(told)
        return summary

    def replays(name):
        return json.loads(user.ideasat("replay", name, "--json").stdout)["identical"]

    plain = run("plain")
    assert run("single", "computer.precision=single")["outputs_sha256"] != plain["outputs_sha256"]
    voted = run("voted", "computer.lanes=3", faults=f"{DEVICE_FAULTS}, {UPSETS}")
    assert (voted["outputs_sha256"], voted["lane_failures"] > 20) == (plain["outputs_sha256"], True)
    board = run("board", more=("--board", "emulated"))
    assert board["board_heap_free_min"] > board["board_heap_bytes"] / 4
    for name in ("outputs.bin.gz", "test_port.bin"):
        assert (project / "board" / name).read_bytes() == (project / "plain" / name).read_bytes()
    reboot = "{at_s=700, kind='reboot', target='computer'}"
    rebooted = run(
        "rebooted", "requirements.packets_lost=false", faults=f"{DEVICE_FAULTS}, {reboot}"
    )
    assert rebooted["reboots"] == 1
    assert [replays(name) for name in ("plain", "voted", "rebooted")] == [True] * 3
    words = given("requirements.passes=false", "campaign.every_run.pointing_max_deg=180")
    campaign = user.ideasat("campaign", SCENARIO, *words, "--runs", "2", "--json")
    assert json.loads(campaign.stdout)["passed"]

    xtce, page = (user.ideasat("export", kind, SCENARIO).stdout for kind in ("xtce", "reference"))
    for text in (xtce, page):
        assert all(name in text for name in ("set_total", "rate_hz", "rate_high"))
        assert not re.search(r"(?i)dust|sail|strike", text)
    assert all(name in page for name in ("warning_hz", "discharge", "[dosimeter]"))

    with user.console("--sim", SCENARIO, *given(), "--speed", "20") as url:
        client = Client(url)
        client.send("set_total", {"count": 2_000_000})
        for _ in range(600):
            packets = client.request("GET", "telemetry/latest")["packets"]
            if packets.get("dose", {"values": {"total": 0}})["values"]["total"] > 2_000_000:
                break
            time.sleep(0.1)
        else:
            pytest.fail("the console never showed the new total")
