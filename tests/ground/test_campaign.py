import json
import shlex
import signal
import socket
import subprocess
import sys

import pytest

from ground.campaign import job
from ground.campaign.runner import campaign
from ground.campaign.statistics import sum_up
from sim.scenario import load_scenario
from sim.scenario.write import resolved_toml

from .command import IDEASAT, in_process, in_process_json

# Slow enough to finish in a second; some runs stop within 0.12 h and some do not.
SETTINGS = (
    "duration_h=0.4",
    "initial.rate_deg_s=[1, 0, 0]",
    "requirements.detumble_settled_h=0.12",
)
QUICK = ("campaign", "detumble", *(word for setting in SETTINGS for word in ("--set", setting)))


def outcomes(summary):
    rows = [{k: v for k, v in row.items() if k != "command"} for row in summary["results"]]
    return rows, summary["percentiles"]


@pytest.fixture(scope="module")
def eight(tmp_path_factory):
    home = tmp_path_factory.mktemp("a campaign")
    return home, *in_process_json(*QUICK, "--runs", 8, "--workers", 1, "--out", "my runs", cwd=home)


def test_it_counts_passes_and_ranks_the_worst_first(eight):
    home, status, summary = eight
    kept = [
        json.loads(path.read_text())["summary"] for path in sorted(home.glob("my runs/runs/*.json"))
    ]
    hours = [run["detumble_settled_h"] or 99 for run in kept]
    assert (status, summary["runs"], len(kept)) == (1, 8, 8)
    assert 0 < summary["passed_runs"] == sum(value <= 0.12 for value in hours) < 8
    assert [hours[run["run"] - 1] for run in summary["worst_runs"]] == sorted(hours)[:2:-1]
    assert summary["percentiles"]["detumble_settled_h"]["p50"] == sorted(hours)[3]


def test_the_command_beside_a_run_repeats_it_exactly(eight):
    home, _, summary = eight
    worst = summary["worst_runs"][0]
    status, again = in_process_json(*shlex.split(worst["command"])[1:], cwd=home)
    assert (status, again["outputs_sha256"]) == (1, worst["outputs_sha256"])


def test_it_will_not_mix_with_or_shrink_an_earlier_campaign(eight):
    home, _, summary = eight
    for extra, told in (
        (["--runs", 3], "up to run 8"),
        (["--runs", 8, "--set", "seed=5"], "another scenario"),
    ):
        done = in_process(*QUICK, *extra, "--out", "my runs", cwd=home)
        assert (done.exit_code, told in done.stderr) == (2, True)
    assert json.loads((home / "my runs/summary.json").read_text()) == summary


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.usefixtures("no_workers", "ctrl_c")
def test_the_same_command_resumes_to_the_same_result(eight, tmp_path, stop):
    command = [IDEASAT, *QUICK, "--runs", "8", "--workers", "1"]
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL
    ) as first:
        for _ in range(2):
            assert b"%" in first.stderr.readline()
        first.send_signal(stop)
        assert b"Traceback" not in first.stderr.read()  # this ends only once the worker has too
    assert first.returncode == (130 if stop == signal.SIGINT else -stop)
    damaged, untouched, *others = sorted(tmp_path.glob("runs/*/runs/*.json"))
    damaged.write_text(damaged.read_text()[:100])
    written_ns = untouched.stat().st_mtime_ns

    _, summary = in_process_json(*QUICK, "--runs", 8, cwd=tmp_path)
    assert summary["resumed_runs"] == 1 + len(others) < 7
    assert untouched.stat().st_mtime_ns == written_ns
    assert outcomes(summary) == outcomes(eight[2])


def test_a_crashed_run_fails_the_campaign_and_comes_first(monkeypatch):
    scenario = load_scenario("detumble", ["duration_h=0.01", "initial.rate_deg_s=[0, 0, 0]"])
    results = dict.fromkeys(range(1, 40), job.fly_job(resolved_toml(scenario)))
    assert sum_up(scenario, 39, results, str)["passed"]
    monkeypatch.setattr("flight.computer.Computer.step", lambda *_: 1 / 0)
    results[40] = job.fly_job(resolved_toml(scenario))
    summary = sum_up(scenario, 40, results, str)
    assert (summary["passed"], summary["passed_runs"], summary["crashed_runs"]) == (False, 39, 1)
    assert summary["worst_runs"][0]["reason"] == "crashed: ZeroDivisionError: division by zero"


def test_it_warns_of_what_the_draws_bring(tmp_path, no_workers):
    flat = "campaign.dispersions.orbit.inclination_deg={distribution='uniform', low=0, high=5}"
    done = in_process(*QUICK, "--runs", 1, "--set", flat, cwd=tmp_path)
    assert "In 1 of the first 1 runs: The orbit is near-equatorial" in done.stderr


def test_bad_options_write_nothing(tmp_path):
    for options in (
        ["--runs", 0],
        ["--workers", 0],
        ["--set", "campaign.dispersions.nothing=false"],
    ):
        assert in_process(*QUICK, *options, cwd=tmp_path).exit_code == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.long
def test_a_dask_cluster_gives_the_same_results_even_when_it_loses_a_worker(eight, tmp_path):
    import distributed

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, local_directory=tmp_path, **local) as cluster:
        address = cluster.scheduler_address
        _, summary = in_process_json(*QUICK, "--runs", 8, "--scheduler", address, cwd=tmp_path)
        assert outcomes(summary) == outcomes(eight[2])
        with distributed.Client(cluster) as client:
            done = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert len(done) == 2
        assert sum(done.values()) == 8

        victim = cluster.workers[0].process.process
        scenario = load_scenario("detumble", SETTINGS)
        shaken = campaign(
            scenario,
            8,
            tmp_path / "shaken",
            scheduler=address,
            progress=lambda n: n == 1 and victim.kill(),
        )
        assert victim.exitcode == -signal.SIGKILL
        assert outcomes(shaken.summary) == outcomes(eight[2])


@pytest.mark.long
def test_a_scheduler_that_is_not_there_is_bad_input(monkeypatch, tmp_path):
    monkeypatch.setattr("sim.campaign.cluster._CONNECT_S", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        done = in_process(*QUICK, "--runs", 1, "--scheduler", address, cwd=tmp_path)
    assert (done.exit_code, address in done.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


def test_without_dask_the_extra_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match="dask extra"):
        campaign(load_scenario("detumble"), 1, tmp_path, scheduler="unused")
