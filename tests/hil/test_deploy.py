import json
import os
import stat
import time
import tty
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from flight.interface import SIMULATION_KEY_MARK, Inputs
from ground.link.dictionary import Decoder
from ground.link.station import Station
from hil import build, port
from hil import deploy as deploying
from hil.bench import open_bench
from hil.check import check
from hil.connection import connect
from hil.deploy import FOREIGN_MAIN, deploy
from hil.emulated.board import EmulatedBoard
from hil.errors import BoardError
from sim.design import simulation_key
from sim.loop import fly
from sim.scenario import Scenario, load_scenario
from sim.scenario.link import Link

from ..ground.command import in_process
from .lines import Relay


def files_of(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_from_the_box_to_a_closed_loop(blank, tmp_path):
    (blank.flash / "main.py").write_text("print('mine')")
    blank.power_on()
    done = in_process("board", "deploy", blank.port, "--scenario", "cubesat-3u", "--json")
    found = json.loads(done.stdout)
    assert (done.exit_code, found["matches"], found["satellite"]) == (0, True, "cubesat-3u")
    assert (blank.flash / FOREIGN_MAIN).read_text() == "print('mine')"

    settings = json.loads((blank.flash / "ideasat" / "a" / "settings.json").read_text())
    key_file = Path(found["key_file"])
    assert key_file.read_text().strip() == settings["key"]
    assert stat.S_IMODE(key_file.stat().st_mode) == 0o600
    assert not bytes.fromhex(settings["key"]).startswith(SIMULATION_KEY_MARK)
    assert settings["key"] not in done.output
    spare = Path(found["spare_key_file"]).read_text().strip()
    assert (spare, spare in settings["key"] + done.output) == (settings["spare_key"], False)
    assert settings["parameters"]["max_dipole_am2"] == 0.2

    brief = ("--set", "duration_h=0.01", "--out", tmp_path / "run", "--json")
    summary = json.loads(in_process("run", "one-face", "--board", blank.port, *brief).stdout)
    assert (summary["ended"], summary["warnings"]) == ("complete", [])

    # The watchdog now runs, so this one must get the board to its prompt through a reset.
    again = deploy(blank.port, Scenario())
    assert (again["slot"], again["passed"], again["renamed_main_to"]) == ("b", True, None)
    assert again["key_name"] != found["key_name"]
    assert key_file.exists()


@pytest.mark.long
def test_the_spare_key_alone_commands_a_board_in_flight_and_on_the_bench(flying):
    flying.keys[0] = None
    flying.new_station()
    assert flying.obeys()

    station = Station(Link(), None, spare_key=simulation_key(Scenario(), spare=True))
    command, uplink = station.send("no_op"), b""
    with open_bench(Scenario(), ["emulated"]) as bench:
        for t_s in range(40):
            downlink = bench.computer.step(Inputs(t_s, uplink=uplink)).downlink
            uplink = b"".join(station.exchange(t_s, downlink))
    assert command.status == "done"


@pytest.mark.long
def test_the_emulators_short_cut_leaves_what_a_deploy_does(blank, tmp_path, monkeypatch):
    for module in (build, deploying):
        monkeypatch.setattr(module, "new_key", lambda: bytes(32))
    blank.power_on()
    deploy(blank.port, Scenario())
    build.install_directly(tmp_path / "flash", Scenario())
    assert files_of(blank.flash) == files_of(tmp_path / "flash")


@pytest.mark.parametrize(
    "share", [0.5, *(pytest.param(s, marks=pytest.mark.long) for s in (0.05, 1))]
)
def test_an_interrupted_deploy_leaves_the_old_version_bootable(board, share):
    def interrupt(done):
        if done >= share:
            raise KeyboardInterrupt

    old = check(board.port)
    with pytest.raises(KeyboardInterrupt):
        deploy(board.port, load_scenario("cubesat-3u"), progress=interrupt)
    board.reset()
    after = check(board.port)
    assert (after["passed"], after["key_name"]) == (True, old["key_name"])


def test_a_file_that_is_spoilt_on_its_way_stops_the_switch(board):
    def spoil(done):
        if done == 1.0:
            (board.flash / "ideasat" / "b" / "flight" / "api.mpy").write_bytes(b"M")

    with pytest.raises(BoardError, match=r"flight/api\.mpy did not arrive intact"):
        deploy(board.port, load_scenario("cubesat-3u"), progress=spoil)
    assert check(board.port)["satellite"] == "scenario"


def test_check_reports_the_board_and_finds_other_code_and_damage(board, monkeypatch):
    found = json.loads(in_process("board", "check", board.port, "--json").stdout)
    assert (found["runtime"].split()[0], found["float_bits"]) == ("micropython", 64)
    assert 100_000 < found["heap_free"] < found["heap_bytes"] <= 690 * 1024
    assert found["matches"]
    assert found["round_trip_ms"] > 0

    (board.flash / "ideasat" / "a" / "hil" / "board" / "alone.mpy").write_bytes(b"M")
    monkeypatch.setattr("hil.check.code_digest", lambda: "another")
    done = in_process("board", "check", board.port)
    assert done.exit_code == 1
    assert "damaged: hil/board/alone.mpy" in done.stdout
    assert "not that of this ideasat" in done.stdout


@pytest.mark.parametrize("command", ["deploy", "check"])
def test_with_no_port_the_likely_ones_are_listed(monkeypatch, command):
    plugged = [
        SimpleNamespace(device="/dev/ttyS0", vid=None, description="n/a"),
        SimpleNamespace(device="/dev/ttyACM0", vid=0x1234, description="A modem"),
        SimpleNamespace(device="/dev/ttyACM1", vid=0x2E8A, description="Board in FS mode"),
    ]
    monkeypatch.setattr(port, "comports", lambda: plugged)
    listed = json.loads(in_process("board", command, "--json").stdout)["ports"]
    assert [found["port"] for found in listed] == ["/dev/ttyACM1", "/dev/ttyACM0"]
    assert "Raspberry Pi" in in_process("board", command).stdout
    plugged.clear()
    assert "No USB serial port" in in_process("board", command).stdout


def test_bad_options_are_refused_before_the_board_is_touched(tmp_path):
    (tmp_path / "drivers.py").write_text("def broken(:")
    for options, words in (
        (("--uart", "zero"), "three numbers"),
        (("--drivers", tmp_path / "none.py"), "cannot read"),
        (("--drivers", tmp_path / "drivers.py"), "does not compile"),
        ((), "no such port"),
    ):
        done = in_process("board", "deploy", tmp_path / "port", *options)
        assert (done.exit_code, words in done.stderr) == (2, True)


@pytest.mark.parametrize("after_a_run", [False, True])
def test_ctrl_c_gives_the_prompt_and_the_next_host_starts_it_again(board, after_a_run):
    connect(board.port)[0].port.close()
    if after_a_run:
        with open_bench(
            scenario := load_scenario("mission", ["duration_h=0.003"]), [board.port]
        ) as b:
            list(fly(scenario, b.computer))
    with serial.Serial(board.port, timeout=5) as terminal:
        time.sleep(0.7)
        terminal.write(b"\x03")
        assert terminal.read_until(b">>> ").endswith(b">>> ")
        terminal.write(b"6 * 7\r")
        assert b"42" in terminal.read_until(b">>> ")
    assert check(board.port)["passed"]


# Stand-ins for a Pico's devices. The UART is a second terminal, and the rest keep a log.
DEVICES = """
import io, random, select, struct
def log(*words):
    with open("devices.log", "a") as file:
        print(*words, file=file)
class Pin:
    OUT = 1
    def __init__(self, number, mode=0, value=0):
        self.number = number
    def value(self, level):
        log("pin", self.number, int(level))
class PWM:
    def __init__(self, pin, freq, duty_u16):
        self.number = pin.number
    def duty_u16(self, duty):
        log("duty", self.number, duty)
class Timer:
    ONE_SHOT = 0
    def __init__(self, number):
        pass
    def init(self, mode, period, callback):
        log("timer", period)
class I2C:
    def __init__(self, number, sda, scl):
        self.awake = set()
    def writeto_mem(self, address, register, data):
        self.awake.add(address)
    def readfrom_mem(self, address, register, length):
        assert address in self.awake
        if address == 0x68:
            return struct.pack(">hhh", 131 * 5, 0, 0)
        return struct.pack("<hhh", 2000 + random.getrandbits(3), 0, random.getrandbits(3) - 1000)
class UART(io.IOBase):
    def __init__(self, number, baud, timeout, **more):
        self.file, self.timeout = open({uart!r}, "r+b"), timeout
        self.write, self.poll = self.file.write, select.poll()
        self.poll.register(self.file, select.POLLIN)
    def ioctl(self, request, argument):
        return self.file.fileno() if request == 10 else -1
    def read(self, size=9999):
        data = b""
        while len(data) < size and self.poll.poll(min(self.timeout, 20)):
            data += self.file.read(1)
        return data or None
"""


@pytest.fixture
def wired(micropython):
    """A board with devices, and the far end of its UART."""
    far, near = os.openpty()
    tty.setraw(near)
    with EmulatedBoard(more_machine=DEVICES.format(uart=os.ttyname(near))) as board:
        board.power_on()
        yield board, far
    os.close(far)
    os.close(near)


def test_it_serves_on_a_uart_as_it_does_on_usb(wired):
    board, far = wired
    assert deploy(board.port, Scenario(), uart=(0, 0, 1))["passed"]
    scenario = load_scenario("one-face", ["duration_h=0.02"])
    with Relay(far) as line, open_bench(scenario, [line.url]) as bench:
        assert next(fly(scenario, bench.computer)).outputs == next(fly(scenario)).outputs


@pytest.mark.long
def test_the_example_drivers_fly_alone_and_obey_the_deployed_key(wired):
    board, far = wired
    scaled = ["magnetometer.count_nt=14.62", "magnetometer.range_nt=4e5", "gyro.range_deg_s=250"]
    drivers = build.BOARD / "example_drivers.py"
    found = deploy(board.port, load_scenario("mission", scaled), drivers=drivers)
    assert (found["drivers"], found["passed"]) == (True, True)

    station = Station(Link(), bytes.fromhex(Path(found["key_file"]).read_text()))
    order = station.send("enter_safe")
    os.set_blocking(far, False)
    for t_s in range(60):
        try:
            heard = os.read(far, 9999)
        except BlockingIOError:
            heard = b""
        os.write(far, b"".join(station.exchange(t_s, heard)))
        time.sleep(0.5)
        if order.status == "done" and t_s > 16:
            break
    assert order.status == "done"
    latest = Decoder().decode(station.take()[1])["housekeeping"]
    assert latest["gyro_deg_s"][-1] == pytest.approx([5.0, 0, 0], abs=0.02)
    assert latest["field_body_nt"][-1] == pytest.approx([29_240, 0, -14_620], abs=150)
    log = [line.split() for line in (board.flash / "devices.log").read_text().splitlines()]
    assert any(words[0] == "duty" and int(words[2]) for words in log)
    assert all(0 < int(words[1]) <= 900 for words in log if words[0] == "timer")

    with (
        pytest.raises(BoardError, match="flies its own drivers"),
        open_bench(Scenario(), [board.port]),
    ):
        pass
    assert (board.flash / "ideasat" / "store" / "size").exists()
    deploy(board.port, Scenario(), erase=True)
    assert not (board.flash / "ideasat" / "store").exists()


def test_a_board_that_serves_on_a_uart_can_be_checked_and_deployed_to_again(wired):
    board, _ = wired
    build.install_directly(board.flash, Scenario(), uart=(0, 0, 1))
    board.reset()
    assert check(board.port)["passed"]
    deploying._reach_prompt(board.port)
