"""A mission of one's own, from `ideasat init` to its runs, reports, campaigns and budgets."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from plotly.offline import get_plotlyjs

from ground.archive import Archive
from ground.bench import Bench
from ground.budget import budget
from ground.campaign.job import code_digest
from ground.project import init_project
from ground.replay import replay
from ground.run.runner import run
from sim.errors import BadInputError
from sim.scenario import load_scenario

from .command import IDEASAT, ideasat_json, in_process, in_process_json, no_workers  # noqa: F401

IDEAS_WORDS = re.compile(r"\bdust|strike|\bsail|impacts_|deorbit|one-face|under 6°", re.IGNORECASE)
SHORT = ("duration_h=0.1", "initial.mode=nominal", "initial.rate_deg_s=[0, 0, 0]")
SEGMENT = """
from ground.api import Check, GroundSegment, Plot, Section

class Segment(GroundSegment):
    pictures = 0
    def observe(self, interval):
        self.pictures += len(interval.written["picture"]["number"])
    def figures(self):
        return {"pictures": self.pictures}
    def plots(self, interval):
        return [Plot("Twice <b>the</b> time", "s", interval.t_s, 2 * interval.t_s, limit=77)]
    def packet_rates_hz(self):
        return {"picture": 1 / 60}
    def budget(self, sections):
        sections["optics"] = Section("Optics", {}, [Check("Resolution", 30, 20, "m", True)])

GROUND_SEGMENT = Segment
"""
NO_ATTITUDE_CONTROL = """
from flight.api import Mission, Mode
from .camera import Camera

MISSION = Mission("drifter", apps=(Camera,), modes=(Mode(128, "drift", powered=("camera",)),))
"""


@pytest.fixture
def project(tmp_path):
    init_project(tmp_path / "sat")
    return tmp_path / "sat"


def nominal(project, *settings):
    return load_scenario(project / "scenarios/nominal.toml", settings)


def flags(project, *settings):
    return [project / "scenarios/nominal.toml", *(f"--set={each}" for each in settings)]


def edit(file, old, new):
    text = file.read_text("utf-8")
    assert old in text
    file.write_text(text.replace(old, new), "utf-8")


def own_words(folder):
    """Return a report without the plotting library."""
    html = (folder / "report.html").read_text("utf-8")
    return html.replace(get_plotlyjs(), "")


def lines_of(folder):
    """Return the points of each line in a report, by its name."""
    html, found = own_words(folder), {}
    figures, _ = json.JSONDecoder().raw_decode(html, html.index('[{"data":'))
    for trace in (trace for figure in figures for trace in figure["data"]):
        found[trace.get("name")] = [y for y in trace["y"] if y is not None]
    return found


@pytest.mark.long
def test_a_new_project_flies_from_anywhere_and_passes_its_tests_after_a_move(project, tmp_path):
    moved = project.rename(tmp_path / "moved à part")
    status, summary = ideasat_json("run", *flags(moved), "--out", "flown", cwd=tmp_path)
    assert (status, summary["warnings"], summary["alarms"]) == (0, [], 0)
    with Archive.open(tmp_path / "flown") as archive:
        assert archive.columns("picture")["brightness"].max() > 1000
    assert replay(tmp_path / "flown")["identical"]
    for command in ([IDEASAT.with_name("pytest")], [sys.executable, "-m", "pytest"]):
        done = subprocess.run(command, cwd=moved, capture_output=True, text=True, check=False)
        assert (done.returncode, "6 passed" in done.stdout) == (0, True), done.stdout


def test_a_run_shows_its_own_packets_faults_and_limit_and_nothing_of_ideas(project, tmp_path):
    fault = "faults=[{at_s=100, kind='dead', target='camera', duration_s=50}]"
    done = in_process("run", *flags(project, *SHORT, fault), "--out", tmp_path / "flown")
    text = (tmp_path / "flown/summary.json").read_text("utf-8")
    assert IDEAS_WORDS.findall(text + done.output + own_words(tmp_path / "flown")) == []
    (incident,) = json.loads(text)["faults"]
    assert (incident["detected_as"], incident["detected_after_s"]) == ("camera dead", 2)
    assert incident["recovered_after_s"] >= 50
    lines = lines_of(tmp_path / "flown")
    assert (lines["15°"], min(lines["number (on board)"])) == ([15, 15], 1)
    assert "6°" not in lines


def test_acquisition_is_judged_by_the_scenarios_requirement(project, tmp_path):
    def acquire_h(limit):
        scenario = nominal(project, *SHORT, f"requirements.pointing_max_deg={limit}")
        return run(scenario, tmp_path / limit).summary["acquire_h"]

    assert [acquire_h(limit) for limit in ("170", "1", "false")] == [0, None, None]
    assert "to under 170° for good" in own_words(tmp_path / "170")
    with pytest.raises(BadInputError, match=r"set requirements\.pointing_max_deg"):
        run(nominal(project, "requirements.pointing_max_deg=false", "requirements.acquire_h=1"))


def test_an_app_that_raises_is_in_the_runs_warnings_and_fails_a_bench_test(project, tmp_path):
    edit(project / "onboard/camera.py", "self.pictures += 1", "self.pictures += 1 // 0")
    summary = run(nominal(project, *SHORT), tmp_path / "flown").summary
    (warning,) = (each for each in summary["warnings"] if "Traceback" in each)
    assert re.search(r"camera\.py\", line \d+, in step.*ZeroDivisionError", warning, re.DOTALL)
    assert summary["ended"] == "complete"
    bench = Bench(project / "scenarios/nominal.toml", SHORT)
    with pytest.raises(ZeroDivisionError):
        bench.step(70)
    bench.send("no_op")


@pytest.mark.usefixtures("no_workers")
def test_a_ground_segment_adds_figures_and_plots_to_runs_and_campaigns(project, tmp_path):
    (project / "ground_segment.py").write_text(SEGMENT)
    assert run(nominal(project, *SHORT), tmp_path / "flown").summary["pictures"] == 6
    lines = lines_of(tmp_path / "flown")
    assert (max(lines["Twice &lt;b&gt;the&lt;/b&gt; time"]), lines["77 s"]) == (720, [77, 77])
    out = tmp_path / "many"
    _, summary = in_process_json("campaign", *flags(project, *SHORT), "--runs=2", "--out", out)
    assert summary["percentiles"]["pictures"]["min"] == 6
    assert IDEAS_WORDS.findall(json.dumps(summary) + own_words(out)) == []


@pytest.mark.parametrize(
    ("old", "new", "words", "pictures"),
    [
        ('["number"]', '["nmber"]', r":7: in observe: KeyError: 'nmber'", None),
        ('"pictures":', '"passed":', "already has passed", None),
        (": self.pictures}", ": [1]}", "must be a number, text or None", None),
        ("2 * interval.t_s", "[1, 2]", "one value for each", 6),
    ],
)
def test_an_error_in_a_ground_segment_gives_exit_2_and_keeps_the_run(
    project, tmp_path, old, new, words, pictures
):
    (project / "ground_segment.py").write_text(SEGMENT.replace(old, new))
    status, summary = in_process_json("run", *flags(project, *SHORT), "--out", tmp_path / "flown")
    assert (status, summary["simulated_s"], summary.get("pictures")) == (2, 360, pictures)
    assert re.search(rf"ground_segment\.py.*{words}", summary["error"])
    assert "ground_segment.py" in own_words(tmp_path / "flown")


@pytest.mark.parametrize("command", ["run", "campaign", "budget"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("class Segment", "clas Segment"),
        ("= Segment", "= Segment()"),
        ("pictures = 0", "pointing_limit_deg = '5'"),
        ("pictures = 0", "def __init__(self): 1 / 0"),
    ],
)
def test_a_ground_segment_that_cannot_start_is_refused_first(project, tmp_path, command, old, new):
    (project / "ground_segment.py").write_text(SEGMENT.replace(old, new))
    status, said = in_process_json(command, *flags(project), "--out", tmp_path / "out")
    assert (status, "ground_segment.py" in said["error"]) == (2, True)
    assert not (tmp_path / "out").exists()


def test_a_campaign_is_not_resumed_with_other_mission_code(project):
    before = code_digest(str(project))
    edit(project / "onboard/camera.py", "PERIOD_S = 60", "PERIOD_S = 30")
    assert code_digest(str(project)) != before


@pytest.mark.long
def test_the_budget_has_its_own_modes_devices_and_lines_and_none_of_ideas(project):
    (project / "ground_segment.py").write_text(SEGMENT)
    light, heavy = (
        budget(nominal(project, "budget.mission_years=0.01", f"camera.power_w={watts}")).summary()
        for watts in (0.3, 2.3)
    )
    assert IDEAS_WORDS.findall(json.dumps(light, ensure_ascii=False)) == []
    before, after = (each["sections"]["power"]["figures"]["modes"] for each in (light, heavy))
    added_w = {mode: after[mode]["mean_load_w"] - before[mode]["mean_load_w"] for mode in before}
    assert added_w == pytest.approx({"detumble": 0, "safe": 0, "nominal": 2})
    # 6 bytes of its own, after 16 of headers.
    picture = light["sections"]["data"]["figures"]["packets"]["picture"]
    assert picture == pytest.approx({"size_bytes": 22, "a_day_mb": 22 * 1440 / 1e6})
    assert light["sections"]["optics"]["checks"][0]["margin"] == -10


@pytest.mark.long
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [('{"picture": 1', '{"photo": 1', "'photo' is not one of"), ("30, 20", "'30', 20", "budget")],
)
def test_an_error_in_a_budget_line_names_the_file(project, old, new, words):
    (project / "ground_segment.py").write_text(SEGMENT.replace(old, new))
    with pytest.raises(BadInputError, match=rf"ground_segment\.py.*{words}"):
        budget(nominal(project, "budget.mission_years=0.01"))


@pytest.mark.long
@pytest.mark.usefixtures("no_workers")
def test_a_mission_with_no_attitude_control_has_runs_campaigns_and_a_budget(project, tmp_path):
    (project / "onboard/mission.py").write_text(NO_ATTITUDE_CONTROL)
    scenario = project / "scenarios/drift.toml"
    scenario.write_text('mission = ".."\nduration_h = 0.1\n[budget]\nmission_years = 0.01\n')
    status, summary = in_process_json("run", scenario, "--out", tmp_path / "flown")
    assert (status, summary["modes"], summary["pointing_max_deg"]) == (0, ["drift"], None)
    assert np.max(lines_of(tmp_path / "flown")["number (on board)"]) == 6
    assert in_process("campaign", scenario, "--runs=1", cwd=tmp_path).exit_code == 0
    _, summary = in_process_json("budget", scenario, cwd=tmp_path)
    assert "torquers" not in summary["sections"]
    assert IDEAS_WORDS.findall(json.dumps(summary, ensure_ascii=False)) == []
