import gzip
import hashlib
import json
import os
import subprocess

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ground.archive import Archive
from ground.link.frames import FrameReader
from ground.run.runner import run
from sim.loop import onboard_computer
from sim.recording import read_inputs
from sim.scenario import load_scenario

from ..sim.test_scenario import OWN
from .command import IDEASAT, ideasat, ideasat_json, in_process, in_process_json

SHORT = ("--set", "duration_h=0.2")


@pytest.fixture(scope="module")
def mission(tmp_path_factory):
    home = tmp_path_factory.mktemp("mission")
    status, summary = ideasat_json("run", "mission", cwd=home)
    return status, summary, home / "runs" / "mission-1"


def test_the_mission_flies_from_a_tumble_to_steady_pointing(mission):
    status, summary, folder = mission
    assert (status, summary["passed"], summary["simulated_s"]) == (0, True, 43200)
    assert summary["modes"] == ["detumble", "checkout", "observe"]
    assert summary["pointing_max_deg"] < 6
    assert (summary["packets_lost"], summary["passes"] >= 1) == (0, True)
    assert json.loads((folder / "summary.json").read_text()) == summary


def test_the_summary_can_be_worked_out_again_from_the_truth_file(mission):
    _, summary, folder = mission
    header = "t_s,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,qw,qx,qy,qz,wx_rad_s,wy_rad_s,wz_rad_s,"
    assert (folder / "truth.csv").read_text().startswith(header)
    rows = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)
    assert rows[:, 0].tolist() == list(range(0, 43201, 10))
    assert np.degrees(rows[0, 11:14]) == pytest.approx([30, 30, 30])
    first_calm_s = rows[np.degrees(np.abs(rows[:, 11:14])).max(axis=1) < 0.5][0, 0]
    assert first_calm_s / 3600 == pytest.approx(summary["detumble_h"], abs=10 / 3600)

    total_deg, ram_deg = [], []
    for row in rows[2880:]:
        attitude = Rotation.from_quat(row[7:11], scalar_first=True)
        wanted, _ = Rotation.align_vectors([-row[1:4], row[4:7]], np.eye(3)[[2, 0]], [np.inf, 1])
        total_deg.append(np.degrees((wanted.inv() * attitude).magnitude()))
        ram_deg.append(
            np.degrees(np.arccos(attitude.apply([1, 0, 0]) @ row[4:7] / np.linalg.norm(row[4:7])))
        )
    assert max(total_deg) == pytest.approx(summary["pointing_max_deg"], abs=0.01)
    assert np.sqrt(np.mean(np.square(total_deg))) == pytest.approx(
        summary["pointing_rms_deg"], abs=0.01
    )
    assert np.sqrt(np.mean(np.square(ram_deg))) == pytest.approx(summary["ram_rms_deg"], abs=0.01)


def test_the_archive_holds_what_the_downlink_carried_with_no_hole(mission):
    _, summary, folder = mission
    heard = {packet for _, packet in FrameReader().feed((folder / "downlink.bin").read_bytes())}
    with Archive.open(folder / "archive.sqlite") as archive:
        assert archive.count() == len(heard) == summary["packets_received"]
        records = archive.columns("record")
        assert [e.detail for e in archive.events() if e.name == "mode_entered"] == summary["modes"]
    assert set(np.diff(records["gps_s"])) == {10}
    rows = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)[2880 : len(records["gps_s"])]
    believed = Rotation.from_quat(records["q_body_to_inertial"][2880:], scalar_first=True)
    error_rad = (believed.inv() * Rotation.from_quat(rows[:, 7:11], scalar_first=True)).magnitude()
    assert np.degrees(np.sqrt(np.mean(error_rad**2))) == pytest.approx(
        summary["knowledge_rms_deg"], abs=0.1
    )


def test_the_recorded_inputs_give_the_digest_again(mission):
    _, summary, folder = mission
    computer, rows = onboard_computer(load_scenario(folder / "scenario.toml")), []
    with gzip.open(folder / "inputs.bin.gz") as file:
        for outputs in map(computer.step, read_inputs(file)):
            rows.append((*outputs.drive, outputs.pulse_ms, outputs.switches))
    assert hashlib.sha256(np.array(rows, "<i2").tobytes()).hexdigest() == summary["outputs_sha256"]


# The mission's own figures, stated here so that a scenario file cannot quietly relax them.
@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("detumble", {"detumble_h": 3.5, "rate_after_detumble_deg_s": 0.5}),
        (
            "one-face",
            {
                "acquire_h": 3,
                "pointing_max_deg": 6,
                "ram_rms_deg": 1.0,
                "knowledge_rms_deg": 0.5,
                "rate_error_max_deg_s": 0.1,
            },
        ),
        ("two-face", {"ram_acquire_h": 3, "ram_rms_deg": 1.5, "pointing_max_deg": 6}),
        ("deorbit", {"sail_acquire_h": 2, "rate_error_max_deg_s": 0.1}),
    ],
)
def test_each_built_in_scenario_meets_its_figures(tmp_path, name, limits):
    summary = run(load_scenario(name), tmp_path).summary
    assert summary["passed"]
    assert {key: summary[key] for key, limit in limits.items() if not summary[key] < limit} == {}
    assert (summary["acquire_h"] is None) == (name == "detumble") or name == "deorbit"


def test_another_satellite_flies_with_no_tuning_and_a_stuck_gyro(tmp_path):
    (tmp_path / "own.toml").write_text(OWN, "utf-8")
    assert run(
        load_scenario(tmp_path / "own.toml", ["torquers.max_dipole_am2=4"]), tmp_path / "out"
    ).summary["passed"]


def test_the_same_seed_gives_the_same_bytes_and_another_does_not(tmp_path):
    ideasat("run", "one-face", *SHORT, cwd=tmp_path)  # in a process with other hashes and history
    for settings in ((), ("--set", "seed=2")):
        in_process("run", "one-face", *SHORT, *settings, cwd=tmp_path)
    for name in ("truth.csv", "inputs.bin.gz", "test_port.bin", "report.html"):
        first, again, other = ((tmp_path / f"runs/one-face-{n}" / name).read_bytes() for n in "123")
        assert first == again != other


def test_a_missed_requirement_is_exit_1_and_is_named(tmp_path):
    done = in_process("run", "detumble", *SHORT, cwd=tmp_path)
    assert done.exit_code == 1
    assert ["FAIL", "detumble_h", "not", "reached"] in [
        line.split()[:4] for line in done.stdout.splitlines()
    ]
    assert "100 %" in done.stderr
    assert done.stderr.index("warning: Detumbling will take") < done.stderr.index("%")


def test_bad_input_is_exit_2_and_writes_nothing(tmp_path):
    (tmp_path / "bad.toml").write_text("[orbit]\naltitdue_km = 600\n")
    done = in_process("run", "bad.toml", cwd=tmp_path)
    assert (done.exit_code, done.stdout) == (2, "")
    assert (
        done.stderr
        == "error: bad.toml: orbit.altitdue_km: unknown key; did you mean orbit.altitude_km?\n"
    )
    assert [path.name for path in tmp_path.iterdir()] == ["bad.toml"]


def test_no_command_overwrites_anything(tmp_path):
    (tmp_path / "kept").write_text("mine")
    for arguments in (
        ["run", "mission", "--out", "."],
        ["run", "mission", "--out", "kept"],
        ["new", "kept"],
    ):
        assert in_process(*arguments, cwd=tmp_path).exit_code == 2
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"kept": "mine"}


def test_a_new_scenario_runs_as_it_stands_and_its_name_stays_inside_runs(tmp_path):
    assert in_process("new", "my sat.toml", cwd=tmp_path).exit_code == 0
    _, summary = in_process_json(
        "run", "my sat.toml", *SHORT, "--set", "name=../[b]x", cwd=tmp_path
    )
    assert (summary["scenario"], summary["modes"]) == ("../[b]x", ["detumble"])
    assert (tmp_path / "runs/b-x-1/report.html").exists()


def test_re_entry_ends_a_run_as_a_failure(tmp_path):
    settings = ["orbit.altitude_km=155", "spacecraft.mass_kg=5", "requirements={detumble_h=false}"]
    summary = run(load_scenario("detumble", settings), tmp_path).summary
    assert (summary["ended"], summary["passed"]) == ("re-entry", False)


@pytest.mark.parametrize("command", [["run"], ["campaign", "--runs", "1"]])
def test_a_warning_is_printed_clear_of_the_progress_bar(tmp_path, command):
    flat = ["one-face", "--set", "duration_h=0.01", "--set", "orbit.inclination_deg=5"]
    terminal = os.environ | {"FORCE_COLOR": "1", "TERM": "xterm"}
    done = subprocess.run(
        [IDEASAT, *command, *flat], cwd=tmp_path, env=terminal, capture_output=True, check=False
    )
    before, found, _ = done.stderr.decode().partition("warning:")
    assert found
    assert "\x1b[?25l" in before  # the bar is up: it has hidden the cursor
    assert "Flying" not in before.rpartition("\x1b[2K")[2]  # and has cleared its line
