"""Consoles for tests, each on a port and in a folder of its own."""

import http.client
import json
import os
import signal
import subprocess
import time
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import pytest

from ground.archive import Archive
from ground.client import Client
from ground.console import guard, serve
from ground.console.access import token_file
from ground.console.desk import Desk
from ground.console.session import Console
from ground.ports import LOOPBACK
from hil.keys import write_private
from sim import ephemeris
from sim.environment.frames import geodetic
from sim.mission import builtin_folder
from sim.scenario import load_scenario
from tests.bench import KEY, Bench, decoded
from tests.ground.command import IDEASAT

PATIENCE_S = 120  # only ever spent on a failure


@pytest.fixture
def own_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "settings"))
    monkeypatch.setenv("IDEASAT_URL", "nowhere")  # so no client falls back on the default port
    monkeypatch.delenv("IDEASAT_TOKEN", raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Starting one takes longer than most tests, so each `rig` puts its own session behind this."""
    console = Console(Path(), desk=object())
    with ExitStack() as stack:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.mktemp("settings")))
            web = stack.enter_context(serving(console))
        yield console, web


@pytest.fixture
def rig(tmp_path, monkeypatch, own_settings, server):
    """A served console on a bench's wire, with no limit on the rate of requests."""
    for name in ("READ_RATE", "WRITE_RATE"):
        monkeypatch.setattr(guard, name, (1e9, 1e9))
    with Rig(tmp_path / "session") as made:
        console, made.web = server
        console.__dict__, made.console = vars(made.console), console
        write_private(token_file(made.web.port), made.web.token)
        yield made


def until(test):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := test()):
        assert time.monotonic() < deadline_s
        time.sleep(0.05)
    return found


@cache
def overhead(name="one-face", t_s=300):
    """Return the settings that put the station under the satellite at that second."""
    block = next(ephemeris.blocks(load_scenario(name)))
    longitude_deg, latitude_deg, _ = geodetic(block.position_earth_m[t_s])
    return f"station.latitude_deg={latitude_deg}", f"station.longitude_deg={longitude_deg}"


def flags(*settings):
    return [word for setting in settings for word in ("--set", setting)]


class Web(Client):
    def __init__(self, url):
        super().__init__(url)
        self.start_url, self.token = url, url.partition("#token=")[2]
        self.port = int(self.url.rpartition(":")[2])

    def get(self, route):
        return self.request("GET", route)

    def post(self, route, **body):
        return self.request("POST", route, body)

    def order(self, name, args=None, **options):
        return self.post("commands", name=name, args=args or {}, **options)["number"]

    def status_of(self, number):
        return self.get(f"commands/{number}")["status"]

    def raw(self, method, path, body=None, **headers):
        """Return the status, headers and body. A header of None is left out."""
        usual = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        headers = {name: value for name, value in (usual | headers).items() if value is not None}
        connection = http.client.HTTPConnection(LOOPBACK, self.port, timeout=PATIENCE_S)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()


@contextmanager
def serving(console, *more_hosts):
    with serve.listen(LOOPBACK, 0) as listener, serve.serving(console, listener, more_hosts) as at:
        yield Web(at.start_url)


class Rig(ExitStack):
    """A desk at the end of a bench's wire. Time passes only in `run`."""

    def __init__(self, folder, *settings, bench=None):
        super().__init__()
        folder.mkdir()
        self.folder, self.file = folder, folder / "archive.sqlite"
        with Archive.create(self.file, load_scenario("one-face", settings)) as new:
            new.note(source="simulation")
        self.bench, self.console = bench or Bench(), Console(self.file)
        self.console.pages = builtin_folder("idea") / "pages"
        self.restart()

    def restart(self):
        """Lose all that is not in the archive."""
        self.close()
        self.archive = self.enter_context(Archive.open(self.file, to_write=True))
        self.desk = self.console.desk = Desk(self.archive, KEY, is_real=False)
        self.bench.station = self

    def exchange(self, t_s, heard):
        return self.desk.exchange(t_s - 1, heard)  # the bench has already counted the second

    def run(self, seconds, in_view=True):
        self.bench.in_view = in_view
        self.bench.run(seconds)
        self.desk.note(self.bench.t_s)


def times_run(test_port):
    """Return how often each (source, number) was accepted, by the satellite's own account."""
    reports, counts = decoded(test_port)["command_report"], {}
    accepted = reports["stage"] == "accepted"
    for key in zip(*(reports[n][accepted].tolist() for n in ("source", "number")), strict=True):
        counts[key] = counts.get(key, 0) + 1
    return counts


@contextmanager
def started(*arguments, before=(), **options):
    """Run `ideasat console`. Afterwards `.said` has its standard error."""
    command = [*before, IDEASAT, "console", *map(str, arguments), "--port", "0", "--json"]
    environment = {name: v for name, v in os.environ.items() if name != "PYTHONUNBUFFERED"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=environment, **pipes, **options) as process:
        try:
            text = ""
            while not text.endswith("}\n") and (line := process.stdout.readline()):
                text += line
            assert "url" in text, process.stderr.read()
            web = Web(json.loads(text)["url"])
            web.process, web.told = process, json.loads(text)
            yield web
        finally:
            process.terminate()
            more, said = process.communicate(timeout=PATIENCE_S)
    web.said = said
    assert process.returncode in (0, -signal.SIGKILL), said
    assert more == ""
    if process.returncode == 0 and web.token:
        assert said.endswith("the same command resumes it.\n"), said
    assert "Traceback" not in said, said
    assert not web.token or web.token not in said
