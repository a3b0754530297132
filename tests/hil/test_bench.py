"""Runs with boards in the loop, and all that can go wrong with them."""

import json
import os
import shutil
import signal
import threading
import time

import pytest
import serial

from benchmarks.board import heap_by_hour
from ground.project import init_project
from ground.replay import replay
from ground.run.runner import run
from ground.run.script import ScriptedStation
from hil import connection, remote
from hil.bench import open_bench, with_lanes_for
from hil.board import wire
from hil.build import board_sources, install_directly
from hil.emulated.board import EmulatedBoard
from hil.errors import BoardError
from sim.errors import BadInputError
from sim.loop import fly
from sim.pace import Pace
from sim.scenario import Scenario, load_scenario

from ..bench import ALL_CODES, EVERY_COMMAND, decoded
from ..ground.command import in_process
from .lines import Noise, Relay

IN_A_PASS = ["orbit.phase_deg=120", "station.latitude_deg=42", "station.longitude_deg=-174"]


def brief(seconds, *settings):
    return load_scenario("one-face", [f"duration_h={seconds / 3600}", *IN_A_PASS, *settings])


class Meddled:
    """Calls `actions[t_s]` before that second's cycle."""

    def __init__(self, computer, actions):
        self._computer, self._actions, self._t_s = computer, actions, 0

    def step(self, inputs):
        self._actions.get(self._t_s, int)()
        self._t_s += 1
        return self._computer.step(inputs)


def flown(scenario, computer=None):
    return list(fly(scenario, computer, ScriptedStation(scenario)))


def events(stretches):
    columns = decoded(b"".join(b"".join(s.test_port) for s in stretches))["event"]
    return list(zip(columns["event"].tolist(), columns["argument"].tolist(), strict=True))


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_noisy_line_with_banners_gives_the_outputs_of_a_clean_one(board, scheme):
    scenario, noises = brief(300 if scheme == "socket" else 30), (Noise(1), Noise(2))
    with Relay(board.port, *noises, scheme) as line, open_bench(scenario, [line.url]) as bench:
        (noisy,) = flown(scenario, bench.computer)
        assert bench.figures()["board_resets"] == 0
    (clean,) = flown(scenario)
    assert noisy.outputs == clean.outputs
    if scheme == "socket":
        assert len(clean.transmitted) > 20_000
        assert min(noise.hits for noise in noises) > 100


@pytest.mark.long
@pytest.mark.parametrize("codes", [(), ALL_CODES])
def test_the_busiest_second_of_a_pass_fits_the_line(micropython, codes):
    scenario = brief(
        1300, "station.latitude_deg=-29", "station.longitude_deg=169", EVERY_COMMAND, *codes
    )
    with open_bench(scenario, ["emulated"]) as bench:
        stretches = flown(scenario, bench.computer)
        most_bytes = bench.figures()["board_line_bytes_max"]
    assert max(stretch.sent.max() for stretch in stretches) > 2000
    # A byte is ten bits, and a third of the second is for computing.
    assert 10 * most_bytes / wire.BAUD < 2 / 3


def test_a_board_that_is_reset_is_picked_up_and_keeps_its_state(board, tmp_path):
    scenario = brief(400, "commands=[{name='enter_safe'}]")
    with open_bench(scenario, [board.port]) as bench:
        resets = dict.fromkeys([200, 201], board.reset)
        summary = run(scenario, tmp_path / "run", computer=Meddled(bench.computer, resets)).summary
        assert bench.figures()["board_resets"] == 2
    assert (summary["ended"], summary["reboots"]) == ("complete", 2)
    assert summary["modes"] == ["observe", "safe"]
    last = decoded((tmp_path / "run" / "test_port.bin").read_bytes())["housekeeping"]
    assert last["mode"][-1] == "safe"


@pytest.mark.long
def test_a_port_that_vanishes_with_the_reset_is_waited_for(board, tmp_path):
    name = tmp_path / "ttyACM0"
    name.symlink_to(board.port)
    with EmulatedBoard() as second:

        def replug():
            board.power_off()
            name.unlink()
            os.rename(board.flash, second.flash)
            second.power_on()
            threading.Timer(4.0, name.symlink_to, [second.port]).start()

        with open_bench(brief(60), [str(name)]) as bench:
            stretches = flown(brief(60), Meddled(bench.computer, {30: replug}))
    assert ("rebooted", 1) in events(stretches)


@pytest.mark.long
def test_the_watchdog_resets_a_board_that_hangs(board):
    with open_bench(brief(60), [board.port]) as bench:
        hang = {30: lambda: board.process.send_signal(signal.SIGSTOP)}
        assert ("rebooted", 1) in events(flown(brief(60), Meddled(bench.computer, hang)))


def test_a_board_that_is_gone_for_good_ends_the_run_with_all_so_far_saved(
    board, tmp_path, monkeypatch
):
    monkeypatch.setattr(remote, "COMEBACK_S", 0.5)
    step, steps = remote.LoneBoard.step, iter(range(10**6))

    def unplug(self, inputs):
        if next(steps) == 100:
            board.power_off()
        return step(self, inputs)

    monkeypatch.setattr(remote.LoneBoard, "step", unplug)
    done = in_process("run", "one-face", "--board", board.port, "--out", tmp_path / "run", "--json")
    summary = json.loads(done.stdout)
    assert (done.exit_code, summary["ended"], summary["simulated_s"]) == (2, "board lost", 99)
    assert f"error: {board.port}: the board does not answer" in done.stderr
    assert (tmp_path / "run" / "report.html").stat().st_size > 100_000
    replayed = replay(tmp_path / "run")
    assert (replayed["identical"], replayed["cycles"]) == (True, 100)


@pytest.mark.parametrize("victim", [0, pytest.param(2, marks=pytest.mark.long)])
def test_one_of_three_boards_is_killed_and_rejoins_and_no_output_changes(micropython, victim):
    scenario = with_lanes_for(brief(260), ["emulated"] * 3)
    with open_bench(scenario, ["emulated"] * 3) as bench:
        # Simulated time would otherwise run far ahead while the board starts.
        actions = {150: bench.emulators[victim].reset, 152: lambda: time.sleep(1.5)}
        (voted,) = flown(scenario, Meddled(bench.computer, actions))
        assert bench.computer.states == [0, 0, 0]
        assert len({board.snapshot() for board in bench.boards}) == 1
        assert bench.figures()["board_heap_free_min"] > 690 * 1024 / 4
    assert (voted.actuators == flown(brief(260))[0].actuators).all()
    told = [event for event in events([voted]) if event[0].startswith("lane")]
    assert told == [("lane_failed", 3 * victim + 1), ("lane_reloaded", victim)]


@pytest.mark.long
def test_upsets_reach_boards_too(micropython, tmp_path):
    flips = "faults=[{at_s=31, kind='flip', target='lane', count=6, every_s=20}]"
    scenario = brief(170, "computer.lanes=3", flips)
    summary = run(scenario, tmp_path / "run", boards=["emulated"]).summary
    assert summary["outputs_sha256"] == run(brief(170), tmp_path / "calm").summary["outputs_sha256"]
    assert summary["lane_failures"] >= 3
    assert (len(summary["boards"]), summary["packets_lost"]) == (3, 0)


def refusal(tmp_path, *arguments):
    began_s = time.monotonic()
    done = in_process("run", "one-face", "--out", tmp_path / "run", *arguments)
    assert done.exit_code == 2
    assert not (tmp_path / "run").exists()
    assert time.monotonic() - began_s < 15  # a guard against hanging, not a measure of speed
    return done.stderr


def test_a_missing_port_or_a_bad_url_is_named(tmp_path):
    assert "nowhere: there is no such port" in refusal(tmp_path, "--board", tmp_path / "nowhere")
    assert "no port or pyserial URL" in refusal(tmp_path, "--board", "teletype://x")
    assert "once, or 3 times" in refusal(tmp_path, "--board", "a", "--board", "b")
    assert "different ports" in refusal(tmp_path, *["--board", "a"] * 3)
    assert "computer.lanes" in refusal(tmp_path, "--board", "a", "--set", "computer.lanes=3")


def test_a_busy_port_is_named(board, tmp_path):
    with serial.Serial(board.port, exclusive=True):
        assert f"{board.port} is busy" in refusal(tmp_path, "--board", board.port)


def test_a_silent_port_is_named_with_whatever_it_said(blank, tmp_path, monkeypatch):
    monkeypatch.setattr(connection.connect, "__defaults__", (1.0, False))
    assert "no board answers" in refusal(tmp_path, "--board", blank.port)
    assert "no board answers" in refusal(tmp_path, "--board", "loop://")
    (blank.flash / "main.py").write_text(
        "import time\nwhile 1:\n print('$GPGGA,123519,4807.038')\n time.sleep(0.1)"
    )
    blank.power_on()
    assert "$GPGGA,123519" in refusal(tmp_path, "--board", blank.port)


def test_a_board_with_nothing_deployed_is_told_so(blank, tmp_path):
    blank.power_on()
    assert "prompt; run `ideasat board deploy" in refusal(tmp_path, "--board", blank.port)


def replace_module(board, name, old, new, slots="ab"):
    """Have an edited source run in the place of a compiled module, which still verifies."""
    source = board_sources()[name]
    assert old in source
    for slot in slots:  # MicroPython takes a source first
        (board.flash / "ideasat" / slot / name).write_text(source.replace(old, new), "utf-8")


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("hil/board/wire.py", "VERSION = 1", "VERSION = 7", "speaks protocol version 7"),
        ("hil/board/line.py", "import select", "import selekt", "no module named 'selekt'"),
        ("hil/board/flash.py", "self._retried = 0", "self._retried = 1 // 0", "ZeroDivisionError"),
    ],
)
def test_another_protocol_or_a_traceback_is_passed_on(blank, tmp_path, name, old, new, words):
    install_directly(blank.flash, Scenario())
    replace_module(blank, name, old, new)
    blank.power_on()
    assert words in refusal(tmp_path, "--board", blank.port)


@pytest.mark.long
def test_firmware_that_lacks_a_parameter_flies_while_that_is_at_its_default(blank):
    install_directly(blank.flash, Scenario())
    lookup = "if name not in declared:"
    lacking = "if name not in declared or name == 'radio_silence_s':"
    replace_module(blank, "flight/storage/parameters.py", lookup, lacking)
    blank.power_on()
    with open_bench(brief(5), [blank.port]) as bench:
        assert flown(brief(5), bench.computer)[0].outputs == flown(brief(5))[0].outputs
    with (
        pytest.raises(BoardError, match="radio_silence_s is not a flight parameter"),
        open_bench(brief(5, "launch.radio_silence_s=60"), [blank.port]),
    ):
        pass


def test_a_traceback_in_mid_run_is_passed_on_and_the_run_so_far_is_saved(blank, tmp_path):
    install_directly(blank.flash, Scenario())
    broken = "assert self._now_s < 50, 'worn out'\n        spare = 1 +"
    replace_module(blank, "hil/board/flash.py", "spare = 1 +", broken)
    blank.power_on()
    summary = run(brief(100), tmp_path / "run", boards=[blank.port]).summary
    assert (summary["ended"], summary["simulated_s"]) == ("board lost", 48)
    assert "flash.py" in summary["error"]
    assert "AssertionError: worn out" in summary["error"]


def test_an_exception_that_the_flight_outlives_is_shown(blank, tmp_path):
    install_directly(blank.flash, Scenario())
    replace_module(blank, "flight/adcs/bdot.py", "    return scale(", "    return 1 // 0 + scale(")
    blank.power_on()
    summary = run(brief(20), tmp_path / "run", boards=[blank.port]).summary
    assert summary["ended"] == "complete"
    assert any("bdot.py" in text and "ZeroDivision" in text for text in summary["warnings"])


def test_a_small_flash_is_warned_of_and_a_memory_flip_refused(board):
    scenario = load_scenario("one-face")
    with open_bench(scenario, [board.port], 1_500_000) as bench:
        assert "holds about 3.0 h of packets" in bench.warnings[0]
        with pytest.raises(BadInputError, match="memory is out of the simulator's reach"):
            flown(brief(9, "faults=[{at_s=1, kind='flip', target='memory'}]"), bench.computer)


class Clock:
    now_s = 100.0

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds


def test_pacing_holds_each_second_counts_the_late_ones_and_never_bursts(monkeypatch):
    monkeypatch.setattr("sim.pace.time", clock := Clock())
    pace, starts_s = Pace(), []
    for work_s in (0.3, 0.9, 2.5, 0.1, 1.2, 0.1, 0.0):
        pace.wait()
        starts_s.append(clock.now_s - 100.0)
        clock.now_s += work_s
    assert starts_s == pytest.approx([0, 1, 2, 4.5, 5.5, 6.7, 7.7])
    assert pace.missed == 2


@pytest.mark.long
def test_a_realtime_run_takes_its_own_time(micropython, tmp_path):
    began_s = time.monotonic()
    summary = run(brief(4), tmp_path / "run", boards=["emulated"], realtime=True).summary
    assert time.monotonic() - began_s > 4
    assert (summary["simulated_s"], type(summary["missed_deadlines"])) == (4, int)


@pytest.mark.long
@pytest.mark.parametrize("name", ["one-face", "mission"])
def test_the_built_in_scenarios_meet_their_requirements_on_the_board(micropython, tmp_path, name):
    done = in_process("run", name, "--board", "emulated", "--out", tmp_path / "run", "--json")
    summary = json.loads(done.stdout)
    assert (done.exit_code, summary["alarms"], summary["warnings"]) == (0, 0, [])
    assert summary["board_heap_free_min"] > 690 * 1024 / 4
    assert 0 < summary["board_cycle_ms_mean"] < summary["board_cycle_ms_max"]
    assert replay(tmp_path / "run")["identical"]


@pytest.mark.long
def test_over_a_day_with_every_code_on_the_heap_is_flat_and_a_quarter_free(micropython):
    least, typical = heap_by_hour(load_scenario("one-face", ["duration_h=24", *ALL_CODES]))
    assert min(least) > 690 * 1024 / 4
    assert abs(sum(typical[2:8]) - sum(typical[-6:])) / 6 < 1000


def test_a_board_with_another_mission_is_refused_and_one_with_older_apps_warned_of(blank, tmp_path):
    init_project(tmp_path / "sat")
    file = tmp_path / "sat" / "scenarios" / "nominal.toml"
    install_directly(blank.flash, load_scenario(file))
    blank.power_on()
    with pytest.raises(BoardError, match="has the mission sat, and this scenario flies idea"):
        run(brief(5), tmp_path / "run", boards=[blank.port])
    shutil.copytree(tmp_path / "sat", tmp_path / "later")
    with (tmp_path / "later" / "onboard" / "camera.py").open("a") as app:
        app.write("LATER = 1\n")
    for folder, count in (("sat", 0), ("later", 1)):
        scenario = load_scenario(file, [f"mission='{tmp_path / folder}'"])
        with open_bench(scenario, [blank.port]) as bench:
            assert sum("mission's code has changed" in text for text in bench.warnings) == count
