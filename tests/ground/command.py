"""Run the installed command as a user would."""

import json
import signal
import subprocess
import sysconfig
from contextlib import chdir
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ground.cli.tree import app

IDEASAT = Path(sysconfig.get_path("scripts")) / "ideasat"


def ideasat(*arguments, cwd):
    command = [IDEASAT, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def ideasat_json(*arguments, cwd):
    done = ideasat(*arguments, "--json", cwd=cwd)
    return done.returncode, json.loads(done.stdout)


def in_process(*arguments, cwd="."):
    """Run the command here, where a test can meddle with it, and it has nothing to load."""
    with chdir(cwd):
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def in_process_json(*arguments, cwd="."):
    done = in_process(*arguments, "--json", cwd=cwd)
    return done.exit_code, json.loads(done.stdout)


@pytest.fixture
def ctrl_c():
    """Give SIGINT its usual meaning, which a shell takes away from a job in the background."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def no_workers(monkeypatch):
    """Fly a campaign's runs in this process, which has the simulator loaded."""

    def here(function, jobs, _):
        yield from ((number, function(each)) for number, each in jobs.items())

    monkeypatch.setattr("ground.campaign.runner.map_on_pool", here)
