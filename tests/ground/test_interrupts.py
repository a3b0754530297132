"""Ctrl-C, SIGTERM, a closed pipe and a full disk, at each moment that is unlike the others."""

import errno
import gzip
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from flight.computer import Computer
from ground import folders
from ground.archive import Archive
from ground.campaign import job
from ground.campaign import runner as campaigns
from ground.export.csv import export_csv
from ground.export.oem import true_track
from ground.replay import replay
from ground.run import files, runner
from ground.run.observer import Observer
from sim import interrupts, loop
from sim.recording import read_outputs
from sim.scenario import load_scenario

from .command import IDEASAT, in_process

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.usefixtures("ctrl_c")

# Four stretches, in view of the station.
SETTINGS = ["duration_h=0.02", "orbit.phase_deg=120"]
SETTINGS += ["station.latitude_deg=42", "station.longitude_deg=-174"]
SET = [word for setting in SETTINGS for word in ("--set", setting)]
RUN = ["run", "one-face", *SET, "--out", "out", "--json"]
CAMPAIGN = ["campaign", "one-face", *SET, "--runs", 3, "--out", "out", "--json"]
STRETCH_S, LAST_S = 20, 72


@pytest.fixture(autouse=True)
def _brief(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(loop, "STRETCH_S", STRETCH_S)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Return a run's folder. Flying it first also keeps numba's cache away from any full disk."""
    return runner.run(load_scenario("one-face", SETTINGS), tmp_path_factory.mktemp("run")).folder


def before_call(monkeypatch, owner, name, number, act):
    """Act just before a function's call of this number, from 1."""
    real, calls = getattr(owner, name), []

    def meddled(*arguments, **keywords):
        calls.append(None)
        if len(calls) == number:
            act()
        return real(*arguments, **keywords)

    monkeypatch.setattr(owner, name, meddled)


def press_twice():
    for _ in range(2):
        signal.raise_signal(signal.SIGINT)


def no_space():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@contextmanager
def files_limited_to(size_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def readable_to_s(printed):
    """Check that all that a run left ends at one second, and return that."""
    folder, summary = Path("out"), json.loads(printed)
    last_s = summary["simulated_s"]
    assert json.loads((folder / "summary.json").read_text()) == summary
    assert not [*folder.glob(".*"), *folder.glob("*-journal")]
    rows = (folder / "truth.csv").read_text().splitlines(keepends=True)
    assert {(row.count(","), row[-1]) for row in rows} == {(len(files.TRUTH_COLUMNS) - 1, "\n")}
    assert true_track(folder).segments[0][:, 0].tolist() == list(range(0, last_s + 1, 10))
    with Archive.open(folder) as archive:
        assert (archive.notes()["now_s"], archive.count()) == (last_s, summary["packets_received"])
        assert b"".join(f for _, f in archive.frames()) == (folder / "downlink.bin").read_bytes()
    with gzip.open(folder / "outputs.bin.gz") as file:
        assert len(list(read_outputs(file))) == last_s + 1
    assert replay(folder)["identical"]
    assert export_csv(folder, "csv", packets=["housekeeping"])
    return last_s


@pytest.mark.parametrize(
    ("owner", "name", "number", "last_s"),
    [
        (Computer, "step", 31, 30),
        (Observer, "observe", 1, 19),
        (files, "_truth_rows", 2, 39),
        (Archive, "log", 2, 39),
    ],
)
def test_ctrl_c_ends_a_run_at_a_whole_second(whole, monkeypatch, owner, name, number, last_s):
    before_call(monkeypatch, owner, name, number, press_twice)
    done = in_process(*RUN)
    assert (done.exit_code, readable_to_s(done.stdout)) == (130, last_s)
    assert "Interrupted: the partial result is in out." in done.stderr
    assert "ended early" in Path("out/report.html").read_text("utf-8")


def test_ctrl_c_while_the_report_is_made_lets_a_command_finish_but_reaches_a_script(monkeypatch):
    monkeypatch.setattr(runner, "run_page", lambda *_: press_twice() or "the report")
    with pytest.raises(KeyboardInterrupt), interrupts.held():  # as the command's process holds it
        done = in_process(*RUN)
    assert (json.loads(done.stdout)["ended"], readable_to_s(done.stdout)) == ("complete", LAST_S)
    with pytest.raises(KeyboardInterrupt):
        runner.run(load_scenario("one-face", SETTINGS), "script")
    assert Path("script/report.html").read_text() == "the report"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("changed_into", [None, SystemError])
def test_ctrl_c_while_compiling_leaves_nothing(monkeypatch, changed_into):
    def press():
        try:
            press_twice()
        except KeyboardInterrupt as error:
            raise changed_into or error from None

    monkeypatch.setattr(loop, "_missions_tried", set())
    before_call(monkeypatch, Computer, "step", 1, press)
    done = in_process(*RUN)
    assert (done.exit_code, json.loads(done.stdout)["ended"]) == (130, "interrupted")
    assert not list(Path().iterdir())


def test_a_later_ctrl_c_breaks_into_flight_code_that_hangs(whole, monkeypatch):
    def hang():
        signal.raise_signal(signal.SIGINT)
        time.sleep(0.02)
        signal.raise_signal(signal.SIGINT)
        pytest.fail("it hangs")

    monkeypatch.setattr(interrupts, "PATIENCE_S", 0.01)
    before_call(monkeypatch, Computer, "step", 31, hang)
    done = in_process(*RUN)
    assert (done.exit_code, readable_to_s(done.stdout)) == (130, 29)


def test_a_disk_that_fills_in_the_middle_of_a_row_costs_only_that_stretch(whole, monkeypatch):
    class Filling(files.io.FileIO):
        def write(self, data):
            if self.name.name == "truth.csv" and data.startswith(b"40,"):
                return super().write(data[:50]) and no_space()
            return super().write(data)

    monkeypatch.setattr(files.io, "FileIO", Filling)
    done = in_process(*RUN)
    assert (done.exit_code, json.loads(done.stdout)["ended"]) == (2, "disk full")
    assert readable_to_s(done.stdout) == 39
    assert all(words in done.stderr for words in ("truth.csv", "make room", "result is in out."))


def test_an_archive_that_fills_takes_the_stretch_back_from_every_file(whole, monkeypatch):
    log, calls = Archive.log, []

    def fill(archive, commands):
        log(archive, commands)
        calls.append(None)
        if len(calls) == 2:
            archive._connection.execute("PRAGMA max_page_count = 1")  # no more than it has
            archive.note(large="x" * 10**5)

    monkeypatch.setattr(Archive, "log", fill)
    done = in_process(*RUN)
    assert (done.exit_code, json.loads(done.stdout)["ended"]) == (2, "disk full")
    assert readable_to_s(done.stdout) == 19


def test_a_report_that_does_not_fit_is_left_out_and_the_summary_says_so(whole):
    with files_limited_to(10**6):
        done = in_process(*RUN)
    assert (done.exit_code, readable_to_s(done.stdout)) == (2, LAST_S)
    assert "report.html" in json.loads(done.stdout)["error"]
    assert not Path("out/report.html").exists()
    assert ("whole but for its report" in done.stderr, "Report:" in done.stderr) == (True, False)


def test_the_summary_needs_no_room_but_its_reserve():
    reserve, summary = folders.Reserve(Path()), {"error": None}
    reserved = Path(".reserve").stat().st_ino
    with files_limited_to(1000):
        reserve.conclude(summary, lambda: "x" * 2000)
    assert [path.name for path in Path().iterdir()] == ["summary.json"]
    assert Path("summary.json").stat().st_ino == reserved
    assert folders.read_json(Path("summary.json")) == summary != {"error": None}


@pytest.mark.parametrize(
    "line",
    [
        "run one-face --out a/b",
        "campaign one-face --runs 1",
        "new a/b.toml",
        "export xtce --out a/b.xml",
        "export yamcs --out a/b",
        "export csv {run}",
        "export oem {run} --out a/b.oem",
        "decode {run}/test_port.bin --layer packets --packets-out a/b",
        "plan rendezvous",
    ],
)
def test_with_no_room_a_result_is_absent_and_so_are_its_folders(whole, line):
    for size_bytes in (0, 700):
        with files_limited_to(size_bytes):
            done = in_process(*(word.format(run=whole) for word in line.split()), "--json")
        assert (done.exit_code, list(Path().iterdir())) == (2, [])
        assert all(
            words in json.loads(done.stdout)["error"] for words in ("make room", "No result")
        )


def test_ctrl_c_between_the_files_of_an_export_empties_only_what_it_filled(whole, monkeypatch):
    Path("out").mkdir()
    before_call(monkeypatch, folders, "claim", 3, lambda: (Path("out/mine").touch(), press_twice()))
    assert in_process("export", "csv", whole, "--out", "out").exit_code == 130
    assert [path.name for path in Path("out").iterdir()] == ["mine"]


@pytest.mark.parametrize("cause", ["ctrl-c", "disk", "worker's disk"])
def test_a_campaign_that_is_stopped_sums_up_and_resumes(no_workers, monkeypatch, cause):
    monkeypatch.setattr(campaigns, "campaign_page", lambda *_: "the report")
    if cause == "worker's disk":
        before_call(monkeypatch, job, "measure", 2, no_space)
    else:  # as it moves a file into place: the first two are the campaign's, then two for each run
        number, act = (3, press_twice) if cause == "ctrl-c" else (6, no_space)
        before_call(monkeypatch, Path, "replace", number, act)
    done = in_process(*CAMPAIGN)
    summary = json.loads(done.stdout)
    wanted = (130, "interrupted") if cause == "ctrl-c" else (2, "disk full")
    assert (done.exit_code, summary["ended"], summary["finished_runs"]) == (*wanted, 1)
    assert folders.read_json(Path("out/summary.json")) == summary
    assert ("same command" in done.stderr, list(Path().rglob(".*"))) == (True, [])
    summary = json.loads(in_process(*CAMPAIGN).stdout)
    assert (summary["ended"], summary["resumed_runs"], summary["crashed_runs"]) == (
        "complete",
        1,
        0,
    )


def test_real_signals_one_after_another_leave_a_readable_partial_run():
    command = [IDEASAT, *RUN, "--set", "duration_h=48", "--realtime"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        while process.poll() is None and not Path("out/archive.sqlite").exists():
            time.sleep(0.05)
        time.sleep(1.0)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            process.send_signal(number)
        printed, said = process.communicate()
    summary = json.loads(printed)
    assert (process.returncode, summary["ended"], summary["passed"]) == (130, "interrupted", False)
    assert ("Traceback" in said, folders.read_json(Path("out/summary.json"))) == (False, summary)
    assert "ended early" in Path("out/report.html").read_text("utf-8")


# The real process, around a command whose work is given.
COMMAND = """
import os, signal, sys, time
from ground.cli import main, terminal, tree

class Doomed:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

@tree.app.command()
def work():
    with terminal.plain_errors(True):
        {}
        for _ in range(6000):
            time.sleep(0.01)

main.main()
"""


@pytest.mark.parametrize(
    "work",
    ["Doomed()", "import stubborn", "print('to a closed pipe', file=sys.stderr)"],
    ids=["in a destructor", "in an import", "by a closed pipe"],
)
def test_no_request_to_stop_is_lost(work):
    swallow = "try:\n signal.raise_signal(signal.SIGTERM)\nexcept BaseException:\n pass"
    Path("stubborn.py").write_text(f"import signal\n{swallow}")
    command = [sys.executable, "-c", COMMAND.format(work), "work"]
    with closed_pipe() as closed:
        errors = closed if "closed" in work else subprocess.PIPE
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=errors, check=False)
    assert (done.returncode, json.loads(done.stdout)["ended"]) == (130, "interrupted")
    assert done.stderr is None or done.stderr.count(b"\n") == 1


@contextmanager
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        yield pipe


def test_a_reader_that_has_seen_enough_is_no_error_but_output_that_is_cut_short_is():
    command = [IDEASAT, "export", "xtce"]
    with closed_pipe() as closed:
        done = subprocess.run(command, stdout=closed, stderr=subprocess.PIPE, check=False)
    assert (done.returncode, done.stderr) == (0, b"")
    with open("a.xml", "wb") as file, files_limited_to(1000):
        done = subprocess.run(command, stdout=file, stderr=subprocess.PIPE, check=False)
    assert (done.returncode, b"cut short" in done.stderr, done.stderr.count(b"\n")) == (2, True, 1)
