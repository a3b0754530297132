"""`--link`, against a flight computer that the test runs at the far end."""

import os
import random
import select
import socket
import subprocess
import threading
import time
import tty
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from ground.console import live, radios, start
from ground.link.frames import split_packets
from ground.link.sync import symbols_of
from ground.ports import LOOPBACK
from sim.errors import BadInputError
from sim.scenario import load_scenario
from tests.bench import KEY, Bench
from tests.ground.command import IDEASAT, in_process
from tests.ground.consoles import flags, overhead, serving, started, times_run, until
from tests.ground.test_console_restart import (
    assert_each_ran_as_shown,
    assert_nothing_is_lost,
    kept_packets,
    shown,
)

pytestmark = pytest.mark.usefixtures("own_settings")
MARKERS = {"sync_marker": 1, "randomiser": 1, "reed_solomon_depth": 1}
FUTURE = "epoch=2029-12-01T00:00:00Z"
STEP_S = 0.2  # the far end runs fast, which only saves time


def link_settings(coding):
    return [f"link.{k}={v if k.endswith('depth') else 'true'}" for k, v in coding.items()]


def free_port(kind):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


@pytest.fixture
def key_file(tmp_path):
    (tmp_path / "key").write_text(KEY.hex() + "\n")
    return tmp_path / "key"


class Modem(ExitStack):
    """A satellite that is always in view. Its stream is cut anywhere, and has noise between."""

    def __init__(self, kind, folder, **coding):
        super().__init__()
        self.bench, self._kind, self._draw = Bench(**coding), kind, random.Random(5)
        self.bench.do("transmitter_on", duration_s=3600)
        self._line, self._lock, self._stop = None, threading.Lock(), threading.Event()
        self.is_away, self.heard, self._folder = False, b"", folder
        if kind == "serial":
            self.url = f"{folder / 'modem'}@57600"
        else:
            self._socket = self.enter_context(
                socket.socket(type=socket.SOCK_STREAM if kind == "tcp" else socket.SOCK_DGRAM)
            )
            self._socket.bind((LOOPBACK, 0))
            self._socket.setblocking(False)
            self._peer = (LOOPBACK, free_port(socket.SOCK_DGRAM))
            self.url = f"{kind}://{LOOPBACK}:{self._socket.getsockname()[1]}"
            self.url += f"?listen={self._peer[1]}" * (kind == "udp")
            if kind == "tcp":
                self._socket.listen()
        self._connect()
        thread = threading.Thread(target=self._run)
        thread.start()
        self.callback(self._hang_up)
        self.callback(thread.join)
        self.callback(self._stop.set)

    def _connect(self):
        if self._kind == "serial" and self._line is None:
            self._line, self._far = os.openpty()
            tty.setraw(self._far)
            os.set_blocking(self._line, False)
            (self._folder / "modem").symlink_to(os.ttyname(self._far))
        elif self._kind == "tcp" and select.select([self._socket], [], [], 0)[0]:
            self._hang_up()
            self._line = self._socket.accept()[0].detach()
            os.set_blocking(self._line, False)

    def _hang_up(self):
        line, self._line = self._line, None
        if line is not None:
            os.close(line)
            if self._kind == "serial":
                (self._folder / "modem").unlink()
                os.close(self._far)

    def _run(self):
        held = b""
        while not self._stop.wait(STEP_S):
            if self._kind == "tcp" or not self.is_away:
                self._connect()
            if self.is_away:
                self._hang_up()
            line, uplink = self._socket.fileno() if self._kind == "udp" else self._line, b""
            with suppress(OSError):
                while line is not None and (more := os.read(line, 4096)):
                    uplink += more
            self.heard += uplink
            stream = held + self._draw.randbytes(self._draw.choice([0, 0, 0, 37]))
            stream += self.bench.step(b"" if self.is_away else uplink).downlink
            cut = max(len(stream) - self._draw.randrange(200), 0)
            held = stream[cut:]
            with suppress(OSError):
                if self._kind == "udp" and not self.is_away:
                    self._socket.sendto(stream[:cut], self._peer)
                elif self._kind != "udp" and line is not None:
                    os.write(line, stream[:cut])


@contextmanager
def linked(url, key_file, *settings, **options):
    scenario = load_scenario("one-face", settings)
    opening = start.on_link(url, scenario, "session", key_file=key_file, **options)
    with opening as console, serving(console) as web:
        yield web


@pytest.mark.parametrize(
    "coding", [{}, {"randomiser": 1}, {"reed_solomon_depth": 2, "randomiser": 1}], ids=str
)
def test_frames_with_no_markers_are_found_from_anywhere_in_a_noisy_stream(coding):
    bench, draw = Bench(**coding), random.Random(2)
    link = load_scenario("one-face", link_settings(coding)).link
    bench.do("transmitter_on", duration_s=99)
    sent, size = b"".join(bench.step().downlink for _ in range(30)), link.coded_bytes
    blocks = [sent[at : at + size] for at in range(0, len(sent), size)]
    blocks[9] = draw.randbytes(size)  # damaged in its place, so it is kept, to be counted
    stream = b"".join([blocks[0][50:], *blocks[1:20], draw.randbytes(30_001), *blocks[20:]])
    for most in (7, 300, 99_999):
        aligner, found, at = live.Aligner(link, 478), b"", 0
        while at < len(stream):
            found += aligner.feed(stream[at : (at := at + draw.randint(1, most))])
            assert len(aligner._waiting) < 20 * size
        assert found == b"".join(blocks[1:])


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "coding"), [("serial", {}), ("tcp", MARKERS), ("udp", {})], ids=str
)
def test_a_modem_carries_both_ways_and_may_go_away(tmp_path, key_file, monkeypatch, kind, coding):
    monkeypatch.setattr(live, "_REOPEN_S", 0.3)
    with (
        Modem(kind, tmp_path, **coding) as modem,
        linked(modem.url, key_file, FUTURE, *link_settings(coding)) as web,
    ):
        assert web.send("no_op")["status"] == "done"
        status = web.get("status")
        assert (status["source"], status["link"]["in_contact"]) == ("link", True)
        assert (
            abs(datetime.fromisoformat(status["now_utc"]) - datetime.now(UTC)).total_seconds() < 30
        )
        assert web.raw("GET", "/api/simulation")[0] == 404
        modem.is_away, gone_s = True, modem.bench.t_s
        until(lambda: modem.bench.t_s > gone_s + 4)
        if kind != "udp":
            assert modem.url in until(lambda: web.get("status")["link"]["problem"])
        number, modem.is_away = web.order("no_op"), False
        web.wait_for(number)
        until(lambda: web.get("status")["link"]["problem"] is None)
        until(lambda: set(range(0, gone_s + 4, 4)) <= set(web.history("uptime_s")[1].tolist()))
    assert set(times_run(modem.bench.written).values()) == {1}
    file = tmp_path / "session" / "archive.sqlite"
    assert set(kept_packets(file)) <= set(split_packets(modem.bench.written)[0])
    assert KEY not in file.read_bytes()
    assert KEY.hex().encode() not in file.read_bytes()


@pytest.mark.long
def test_a_link_that_is_killed_in_a_pass_loses_nothing_and_repeats_nothing(tmp_path, key_file):
    draw, before = random.Random(4), {}
    with Modem("tcp", tmp_path) as modem:
        arguments = ("session", "--link", modem.url, "--key", key_file)
        for wanted in ("queued", "sent", "done", "sent"):
            with started(*arguments) as web:
                assert_nothing_is_lost(before, web)
                numbers = [web.order("no_op") for _ in range(3)]
                until(lambda: web.status_of(numbers[-1]) in (wanted, "done", "sent"))  # noqa: B023
                time.sleep(draw.uniform(0.8, 1.5) if wanted == "done" else 0.0)
                before = shown(web)
                web.process.kill()
        with started(*arguments) as web:
            assert_nothing_is_lost(before, web)
            web.send("no_op")
            ran = {
                number for source, number in times_run(modem.bench.written) if source == "uplink"
            }
            until(
                lambda: all(
                    web.status_of(number) == "done" for number in ran if number < numbers[-1] + 1
                )
            )
    assert_each_ran_as_shown(tmp_path / "session" / "archive.sqlite", modem.bench.written)


@pytest.mark.long
def test_the_bridge_is_a_far_end():
    down, up = free_port(socket.SOCK_DGRAM), free_port(socket.SOCK_DGRAM)
    plain = "link.authenticate=false"
    command = [IDEASAT, "bridge", "one-face", *flags(plain, *overhead(), *link_settings(MARKERS))]
    command += ["--speed", "4", "--tm-port", str(down), "--tc-port", str(up)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as bridge:
        try:
            with linked(f"udp://{LOOPBACK}:{up}?listen={down}", None, plain) as web:
                web.send("enter_safe")
                assert web.wait_until("mode", "safe")
        finally:
            bridge.kill()


class Quiet:
    """A driver that hears nothing."""

    def __init__(self, url):
        self.sent, self.polls = [], 0
        Quiet.last = self

    def receive(self):
        self.polls += 1
        return b""

    def send(self, cltu):
        self.sent.append(cltu)

    def close(self):
        self.is_closed = True


@pytest.mark.parametrize("ago_s", [300, 2000, -40 * 86400, 40 * 86400])
def test_in_passes_radiates_only_in_a_pass_and_says_if_it_knows_of_none(
    key_file, monkeypatch, ago_s
):
    monkeypatch.setitem(radios.DRIVERS, "quiet", Quiet)
    monkeypatch.setattr(live.LiveLink, "now_s", lambda self: ago_s)
    with linked("quiet://", key_file, *overhead(), in_passes=True) as web:
        now_gps_s, number = web.get("status")["now_gps_s"], web.order("no_op", expedited=True)
        until(
            lambda: Quiet.last.sent if ago_s == 300 else web.get("status")["now_gps_s"] > now_gps_s
        )
        assert web.status_of(number) == ("sent" if ago_s == 300 else "queued")
        problem = web.get("status")["link"]["problem"]
        assert ("No orbit is known" in problem) if abs(ago_s) > 86400 else problem is None
    assert bool(Quiet.last.sent) == (ago_s == 300)
    assert Quiet.last.is_closed


class Demodulator(Quiet):
    """A driver that gives soft symbols, in pieces that fit no frame."""

    def __init__(self, url):
        super().__init__(url)
        self._bench, self._held = Bench(sync_marker=1, convolutional=1), np.empty(0, np.int8)

    def receive(self):
        uplink, self.sent = b"".join(self.sent), []
        symbols = np.concatenate([self._held, symbols_of(self._bench.step(uplink).downlink)])
        self._held = symbols[-999:]
        return symbols[:-999]


@pytest.mark.long
def test_a_driver_comes_from_another_package(tmp_path, key_file, monkeypatch):
    about = tmp_path / "site" / "dish-1.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text("Name: dish\nVersion: 1\n")
    entries = f"[ideasat.radios]\ndish = {__name__}:Demodulator\nbroken = no_such_module:Radio\n"
    (about / "entry_points.txt").write_text(entries)
    monkeypatch.syspath_prepend(about.parent)
    with pytest.raises(BadInputError, match="broken:// does not load"):
        radios.open_radio("broken://")
    with linked("dish://a", key_file, "link.sync_marker=true", "link.convolutional=true") as web:
        assert web.send("no_op")["status"] == "done"


def test_a_newer_element_set_goes_on_in_the_same_session(key_file, monkeypatch):
    from sgp4.io import fix_checksum

    from tests.sim.elements import ISS

    monkeypatch.setitem(radios.DRIVERS, "quiet", Quiet)
    first, second = ISS.split("\n")
    for days_ago in (200, 1):
        day = datetime.now(UTC) - timedelta(days=days_ago)
        lines = fix_checksum(f"{first[:18]}{day:%y%j}{first[23:]}"), second
        (key_file.parent / "new.tle").write_text("\n".join(lines))
        with linked("quiet://", key_file, 'orbit.tle="new.tle"') as web:
            assert bool(web.get("passes")["passes"]) == (days_ago == 1)
            assert web.order("no_op") == (days_ago == 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_key_is_read_however_an_editor_saved_it(key_file, encoding):
    for text in (KEY.hex(), f"  {KEY.hex().upper()} \r\n\r\n", f"{KEY.hex(' ')}\xa0\r"):
        key_file.write_bytes(text.encode(encoding))
        assert start._keys(key_file)[0] == KEY


def test_a_bad_link_or_key_gets_one_message_that_keeps_the_key(tmp_path, key_file):
    (tmp_path / "short").write_text(KEY.hex()[:-1])
    with closing(socket.socket()) as deaf:
        deaf.bind((LOOPBACK, 0))
        for url, key, told in (
            (f"tcp://{LOOPBACK}:{deaf.getsockname()[1]}", key_file, "cannot open"),
            ("tcp://", key_file, "needs a host and a port"),
            ("tcp://a..b:5", key_file, "needs a host and a port"),
            (f"tcp://{LOOPBACK}:99999", key_file, "needs a host and a port"),
            (f"udp://{LOOPBACK}:5", key_file, "?listen="),
            ("smoke://", key_file, "no driver"),
            (tmp_path / "absent", key_file, "no such port"),
            (f"{tmp_path / 'absent'}@fast", key_file, "@57600"),
            (tmp_path / "short", key_file, "cannot open"),
            ("smoke://", "short", "64 hexadecimal digits"),
            ("smoke://", "absent", "cannot read"),
        ):
            done = in_process("console", "--port", 0, "--link", url, "--key", key)
            assert (done.exit_code, told in done.stderr) == (2, True), done.stderr
            assert KEY.hex()[:20] not in done.stderr
    assert "needs --key" in in_process("console", "--port", 0, "--link", "smoke://").stderr
