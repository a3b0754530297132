"""The archive, and what a console does when it is killed or its disk lets it down."""

import gc
import json
import os
import random
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from collections import deque
from contextlib import closing
from datetime import UTC, datetime

import pytest

from flight.ccsds.packets import time_and_serial
from flight.storage.recorder import NOT_STORED
from ground.archive import Archive
from ground.console import start
from ground.link.frames import FrameReader, split_packets
from ground.link.station import STATUSES
from ground.run.runner import run
from sim.errors import BadInputError
from sim.loop import Loop
from sim.scenario import load_scenario
from sim.scenario.faults import Fault
from tests.bench import script
from tests.ground.command import IDEASAT, in_process
from tests.ground.consoles import Rig, flags, overhead, serving, started, times_run, until

pytestmark = pytest.mark.usefixtures("own_settings")
READS = ("telemetry/latest", "telemetry/history?field=mode", "events", "alarms", "commands")
READS += ("attitude", "strikes", "debris", "passes", "track", "dictionary")
# Root may write anywhere, unless it gives that up.
UNPRIVILEGED = ("setpriv", "--bounding-set=-dac_override") if os.geteuid() == 0 else ()


def kept_packets(file):
    with closing(sqlite3.connect(file)) as raw:
        return [packet for (packet,) in raw.execute("SELECT bytes FROM packets")]


def shown(web):
    """Return what an operator has seen, in a form in which it can only grow."""
    history = web.get("telemetry/history?field=field_body_nt")
    return {
        "samples": set(map(str, zip(history["gps_s"], history["values"], strict=True))),
        "events": set(map(str, web.get("events?last=10000")["events"])),
        "alarms": {(a["number"], a["subject"]) for a in web.get("alarms")["alarms"]},
        "acknowledged": {a["number"] for a in web.get("alarms")["alarms"] if a["acknowledged"]},
        "commands": {
            (command["number"], command["name"], status)
            for command in web.get("commands?last=2000")["commands"]
            for status in STATUSES[
                : STATUSES.index(command["status"].replace("scheduled", "accepted")) + 1
            ]
        },
    }


def assert_nothing_is_lost(before, web):
    after = shown(web)
    assert [(name, lost) for name in before for lost in before[name] - after[name]] == []


def assert_each_ran_as_shown(file, test_port):
    runs = times_run(test_port)
    assert set(runs.values()) == {1}
    with Archive.open(file) as archive:
        records = [record for record in archive.commands() if record.name != "playback_missed"]
    assert {record.status for record in records} <= {"done", "uncertain"}
    assert [r for r in records if (r.status == "done") != ((r.source, r.count) in runs)] == []
    assert sum(record.status == "done" for record in records) > len(records) / 2


@pytest.mark.parametrize(("seed", "delay_s"), [(0, 0), (1, 0), (2, 3), (3, 3)])
def test_restarts_at_any_second_lose_nothing_and_repeat_nothing(tmp_path, seed, delay_s):
    draw, on_the_way = random.Random(seed), deque([[]] * delay_s)
    with Rig(tmp_path / "session") as rig:
        exchange = rig.exchange
        rig.exchange = lambda *second: on_the_way.append(exchange(*second)) or on_the_way.popleft()
        rig.run(300, in_view=False)
        rig.bench.lose = lambda kind: draw.random() < 0.15 * (seed % 2)
        for _ in range(25):
            rig.desk.submit("no_op")
            rig.run(draw.randrange(1, 14))
            rig.restart()
        rig.bench.lose = lambda kind: False
        rig.run(100)
    assert_each_ran_as_shown(rig.file, rig.bench.written)
    stored = [p for p in split_packets(rig.bench.written)[0] if time_and_serial(p)[1] != NOT_STORED]
    kept = [p for p in kept_packets(rig.file) if time_and_serial(p)[1] != NOT_STORED]
    assert sorted(kept) == sorted(stored)


def test_a_frame_still_on_its_way_at_a_restart_does_not_swallow_the_next_command(tmp_path):
    for phase_s in range(4):
        on_the_way = deque([[]] * 2)
        with Rig(tmp_path / str(phase_s)) as rig:

            def late(*second, exchange=rig.exchange, on_the_way=on_the_way):
                on_the_way.append(exchange(*second))
                return on_the_way.popleft()

            rig.exchange = late
            rig.run(20 + phase_s)
            rig.desk.submit("no_op")
            rig.run(1)
            rig.restart()
            rig.desk.submit("no_op")
            rig.run(30)
            assert [record.status for record in rig.archive.commands()] == ["done", "done"]


def test_it_does_not_ask_again_for_what_it_has_and_drops_what_comes_twice(rig):
    rig.run(400, in_view=False)
    rig.run(80)
    asked, count = len(rig.archive.commands()), rig.archive.count("housekeeping")
    rig.restart()
    rig.run(20)
    assert len(rig.archive.commands()) == asked
    rig.web.order("playback_span", {"from_gps_s": "-500", "to_gps_s": "+0"})
    rig.run(40)
    assert rig.archive.count("housekeeping") == count + 60 // 4
    heard = FrameReader().feed(b"".join(frame for _, frame in rig.archive.frames()))
    assert len(heard) > rig.archive.count() + count
    assert {packet for _, packet in heard} == set(kept_packets(rig.file))


def test_a_full_disk_stops_the_link_and_nothing_unlogged_is_sent(rig):
    rig.run(20)
    rig.archive._connection.execute("PRAGMA max_page_count = 1")
    with pytest.raises(BadInputError, match="disk is full"):
        rig.run(500)
    radiated, before = len(rig.bench.radiated), shown(rig.web)
    link = rig.web.get("status")["link"]
    assert (link["in_contact"], "disk is full" in link["problem"]) == (False, True)
    for path, body in (("commands", {"name": "no_op"}), ("alarms/acknowledge", {"numbers": []})):
        status, _, answer = rig.web.raw("POST", f"/api/{path}", json.dumps(body))
        assert (status in (400, 503), b"disk is full" in answer) == (True, True)
    rig.archive._connection.execute("PRAGMA max_page_count = 99999")
    with pytest.raises(BadInputError, match="start the console again"):
        rig.run(20)
    assert len(rig.bench.radiated) == radiated
    rig.restart()
    rig.run(40)
    assert_nothing_is_lost(before, rig.web)
    assert rig.archive.count("housekeeping") == -(-rig.bench.t_s // 4)


def test_memory_does_not_grow_with_the_session(tmp_path):
    def held(thing, seen):
        if id(thing) in seen or isinstance(thing, type) or callable(thing):
            return 0
        seen.add(id(thing))
        return sys.getsizeof(thing) + sum(held(each, seen) for each in gc.get_referents(thing))

    with Rig(tmp_path / "session") as rig:
        sizes = []
        for _ in range(10):
            rig.desk.submit("no_op")
            rig.run(300, in_view=False)
            rig.run(100)
            sizes.append(held(rig.desk, set()))
    assert sizes[-1] - sizes[2] < 4000


def test_a_read_only_console_beside_a_live_one_shows_the_same(rig):
    with start.on_archive(rig.folder) as console, serving(console) as partner:
        for _ in range(2):
            rig.web.order("no_op")
            rig.run(20)
            assert [partner.get(r) for r in READS] == [rig.web.get(r) for r in READS]
        assert partner.get("status")["read_only"]


def test_a_real_links_data_go_on_ageing_when_its_console_is_gone(tmp_path):
    epoch = datetime.fromtimestamp(int(time.time()) - 600, UTC)
    if epoch.year > 2050:
        pytest.skip("no scenario can begin today")
    with Rig(tmp_path / "session", f"epoch={epoch.isoformat()}") as rig:
        rig.archive.note(source="link")
        rig.run(20)
    with start.on_archive(rig.folder) as console, serving(console) as web:
        assert not web.get("status")["link"]["in_contact"]
        latest = web.get("telemetry/latest")["packets"]["housekeeping"]
        assert (latest["stale"], 570 < latest["age_s"] < 700) == (True, True)


def test_a_folder_takes_one_console_and_one_satellite(tmp_path):
    scenario, folder = load_scenario("one-face", overhead()), tmp_path / "session"
    with start.on_simulation(scenario, folder):
        second = in_process("console", folder, "--sim", "one-face", "--port", 0)
        assert (second.exit_code, "another console is writing" in second.stderr) == (2, True)
    assert sorted(path.name for path in folder.iterdir()) == ["archive.sqlite", "lock"]
    with pytest.raises(BadInputError, match="another scenario"):
        start.on_simulation(load_scenario("two-face"), folder).__enter__()


def test_the_log_of_a_deleted_archive_is_not_taken_for_a_new_ones(rig, tmp_path):
    rig.run(30)
    (tmp_path / "new").mkdir()
    shutil.copy(f"{rig.file}-wal", tmp_path / "new")
    opening = start.on_simulation(load_scenario("two-face"), tmp_path / "new", from_start=True)
    with opening as new, new.reading() as archive:
        assert (archive.scenario.name, archive.count()) == ("two-face", 0)


def test_ctrl_c_before_it_serves_says_where_the_session_is(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(start, "Simulation", interrupted)
    done = in_process("console", "session", "--sim", "one-face", "--port", 0)
    assert (done.exit_code, "is in session." in done.stderr) == (130, True)
    with start.on_archive("session") as console:
        assert console.scenario.name == "one-face"


def test_ctrl_c_before_there_is_a_session_leaves_no_folder(monkeypatch, tmp_path):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(start, "_kept", interrupted)
    done = in_process("console", tmp_path / "session", "--sim", "one-face", "--port", 0)
    assert (done.exit_code, (tmp_path / "session").exists()) == (130, False)


def test_a_finished_run_opens_and_cannot_be_written_over(tmp_path):
    fault = 'faults=[{at_s = 100, kind = "dead", target = "gyro"}]'
    settings = [*overhead(), "duration_h=0.15", fault, script(("no_op", {}, {"run_at_s": 200}))]
    result = run(scenario := load_scenario("one-face", settings), tmp_path / "run")
    before = (result.folder / "archive.sqlite").read_bytes()
    with start.on_archive(result.folder) as console, serving(console) as web:
        assert all(web.get(route) for route in (*READS, "status"))
        assert web.latest("uptime_s") == 540
        assert web.get("passes")["orbit_source"] == "telemetry"
        assert "gyro dead" in [alarm["detail"] for alarm in web.get("alarms")["alarms"]]
        assert [(c["name"], c["status"]) for c in web.get("commands")["commands"]] == [
            ("no_op", "done")
        ]
    with pytest.raises(BadInputError, match="give it alone"):
        start.on_simulation(scenario, result.folder).__enter__()
    assert (result.folder / "archive.sqlite").read_bytes() == before


def test_an_archive_whose_writer_was_killed_in_mid_commit_opens(tmp_path):
    with Archive.create(tmp_path / "archive.sqlite") as archive, archive.together():
        archive._connection.execute("PRAGMA cache_size = 1")
        archive.add(bytes([0, 9]) + n.to_bytes(200) for n in range(5000))
        shutil.copytree(tmp_path, tmp_path / "killed")
    with Archive.open(tmp_path / "killed") as archive:
        assert archive.count() == 0


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ("PRAGMA user_version = 3", "newer ideasat"),
        ("DROP TABLE notes", "not an ideasat archive"),
        ("DROP TABLE alarms", "not an ideasat archive"),
        ("UPDATE dictionary SET json = '{\"words\": 1}'", "not an ideasat archive"),
        ("DELETE FROM dictionary", "not an ideasat archive"),
        ("DELETE FROM notes", "scenario cannot be read"),
    ],
)
def test_a_newer_or_foreign_archive_gets_one_message(tmp_path, change, told):
    with Archive.create(tmp_path / "archive.sqlite") as archive:
        archive._connection.execute(change)
    before = (tmp_path / "archive.sqlite").read_bytes()
    for command in (
        ["console", "--port", 0],
        ["console", "--port", 0, "--sim", "one-face"],
        ["export", "csv"],
    ):
        done = in_process(*command, tmp_path)
        assert (done.exit_code, told in done.stderr or "another kind" in done.stderr) == (2, True)
    assert (tmp_path / "archive.sqlite").read_bytes() == before


def test_a_damaged_archive_gets_a_message_and_not_an_internal_error(rig):
    rig.run(200)
    rig.archive.settle()
    rig.close()
    with closing(sqlite3.connect(rig.file)) as raw:
        (page,) = raw.execute(
            "SELECT rootpage FROM sqlite_master WHERE name = 'packets'"
        ).fetchone()
    with rig.file.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(b"\xff" * 4096)
    status, _, body = rig.web.raw("GET", "/api/telemetry/history?field=mode")
    assert (status, b"malformed" in body) == (503, True)
    assert in_process("export", "csv", rig.folder).exit_code == 2


def test_an_older_dictionary_reads_its_own_packets(rig):
    rig.run(70)
    older = json.loads(json.dumps(rig.archive.decoder.dictionary).replace("uptime_s", "awake_s"))
    older["packets"] = [packet for packet in older["packets"] if packet["name"] != "computer"]
    rig.archive._connection.execute("UPDATE dictionary SET json = ?", [json.dumps(older)])
    rig.close()
    assert all(rig.web.get(route) for route in READS)
    assert rig.web.latest("awake_s") == 68
    assert "computer" not in rig.web.get("telemetry/latest")["packets"]


@pytest.mark.long
def test_a_read_only_folder_is_shown_but_not_written(rig, tmp_path, need):
    need(not UNPRIVILEGED or shutil.which("setpriv"), "setpriv")
    rig.run(30)
    shutil.copytree(rig.folder, tmp_path / "killed")
    rig.close()  # which leaves one file, that still asks for a log
    for folder in (rig.folder, tmp_path / "killed"):
        for path in (*folder.iterdir(), folder):
            path.chmod(0o555)
        with started(folder, before=UNPRIVILEGED) as web:
            assert web.latest("uptime_s") == 28
    command = [*UNPRIVILEGED, IDEASAT, "console", rig.folder, "--sim", "one-face", "--port", "0"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr[:22]) == (2, "error: cannot write in")


@pytest.mark.long
def test_a_real_console_whose_disk_fills_says_so_and_goes_on_serving():
    arguments = ("session", "--sim", "one-face", *flags(*overhead()), "--speed", 20)
    with started(*arguments) as web:
        web.wait_until("uptime_s", lambda t_s: t_s > 20)
        resource.prlimit(web.process.pid, resource.RLIMIT_FSIZE, (100_000, 100_000))
        problem = until(lambda: web.get("status")["link"]["problem"])
        before = shown(web)
    assert "cannot be written" in problem
    assert problem in web.said
    with start.on_archive("session") as console, serving(console) as web:
        assert_nothing_is_lost(before, web)


def flown_again(file):
    """Return all that a satellite writes, which gets the archive's uplink and faults, unbroken."""
    with Archive.open(file) as archive:
        scenario, notes, sent = archive.scenario, archive.notes(), list(archive.radiated())

    class Station:
        def exchange(self, t_s, signal):
            return [cltu for at_s, cltu in sent if at_s == t_s]

    loop, written = Loop(scenario, None, Station()), []
    for t_s in range(notes["now_s"]):
        for fault in (each for each in notes["faults"] if each["at_s"] == t_s):
            loop.add_fault(Fault(**fault))
        assert loop.can_go_on()
        written += loop.run(1)[0].test_port
    return b"".join(written)


@pytest.mark.long
def test_a_simulation_that_is_killed_in_a_pass_goes_on_as_the_same_satellite(tmp_path):
    steps = [("no_op", {}, {"at_s": at_s}) for at_s in range(0, 80, 7)]
    steps += [
        (
            "plan_add",
            {
                "number": 1,
                "gps_s": datetime(2027, 2, 1, tzinfo=UTC),
                "target": "two-face",
                "period_s": 5,
            },
        )
    ]
    settings = [*overhead(), "link.frame_loss=0.1", "computer.lanes=3", script(*steps)]
    settings += ['faults=[{at_s = 30, kind = "flip", target = "lane.2", count = 9, every_s = 20}]']
    arguments = ("session", "--sim", "one-face", *flags(*settings), "--speed", 30)
    faults = [("noisy", "gyro.x"), ("flip", "memory.2"), ("crash", "lane.2"), ("kick", "body")]
    draw, before, t_s, sent = random.Random(3), {}, 0, 0
    for life in range(4):
        with started(*arguments) as web:
            assert_nothing_is_lost(before, web)
            assert web.get("simulation")["t_s"] >= t_s
            kind, target = faults[life % len(faults)]
            web.post(
                "simulation/faults",
                kind=kind,
                target=target,
                **({"size": 0.2} if kind == "kick" else {}),
            )
            until(lambda: web.get("status")["link"]["in_contact"])
            web.post(
                "alarms/acknowledge", numbers=[a["number"] for a in web.get("alarms")["alarms"]]
            )
            time.sleep(draw.uniform(0.0, 0.5))
            web.post("simulation", paused=True)
            before, t_s = shown(web), web.get("simulation")["t_s"]
            sent += len([web.order("no_op") for _ in range(4)])
            web.post("simulation", paused=False)
            time.sleep(draw.uniform(0.0, 0.1))
            web.process.kill()
    with started(*arguments, "--skip-gaps") as web:
        assert_nothing_is_lost(before, web)
        web.post("simulation", speed=300)
        until(lambda: web.get("simulation")["t_s"] > 200)
        web.send("no_op")
        until(lambda: web.get("simulation")["skipping"])
        assert len(web.get("commands")["commands"]) == len(steps) + sent + 1
        web.process.send_signal(signal.SIGINT)  # and SIGTERM follows, while it closes
    assert sorted(os.listdir("session")) == ["archive.sqlite", "lock"]
    file = tmp_path / "session" / "archive.sqlite"
    written = flown_again(file)
    assert set(kept_packets(file)) <= set(split_packets(written)[0])
    assert_each_ran_as_shown(file, written)
