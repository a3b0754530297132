"""What the emulator would hide: a real board is slow, has littlefs, and loses its port."""

import errno
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
import serial

from hil import client, connection, port
from hil import deploy as deploying
from hil.bench import open_bench
from hil.build import install_directly
from hil.check import check
from hil.connection import connect
from hil.deploy import deploy
from hil.emulated.board import EmulatedBoard
from hil.errors import BoardError
from hil.remote import BoardLane, LoneBoard
from sim.scenario import Scenario

from .lines import Relay
from .test_bench import brief, flown, replace_module

SLEEP = "__import__('time').sleep"


@pytest.fixture
def installed(blank):
    install_directly(blank.flash, Scenario())
    return blank


def test_a_board_that_is_slow_to_load_is_not_taken_to_be_at_its_prompt(installed):
    replace_module(installed, "hil/board/line.py", "import select", f"import select; {SLEEP}(1.2)")
    (installed.flash / "ideasat" / "prompt").touch()
    installed.power_on()
    assert check(installed.port)["passed"]


def test_a_lane_that_is_slow_to_say_hello_rejoins(installed):
    replace_module(installed, "hil/board/about.py", "    told = {", f"    {SLEEP}(0.6); told = {{")
    installed.power_on()
    lane = BoardLane(installed.port)
    lane.start({}, bytes(32), 1 << 20)
    lane.close()
    assert lane.look()
    lane.close()


@pytest.mark.long
def test_slow_flash_is_waited_for(installed, monkeypatch):
    monkeypatch.setattr(client, "SILENCE_S", 1.2)
    slow = f"{SLEEP}(0.4); data = bytearray(PAGE_BYTES)"
    replace_module(installed, "hil/board/flash.py", "data = bytearray(PAGE_BYTES)", slow)
    installed.power_on()
    scenario = brief(5, "faults=[{at_s=2, kind='reboot', target='computer'}]")
    with open_bench(scenario, [installed.port]) as bench:
        assert flown(scenario, bench.computer)[0].outputs == flown(scenario)[0].outputs
        assert bench.figures()["board_resets"] == 0


def test_text_on_the_console_does_not_hold_the_program_up(board):
    """Linux's modem manager writes this to each new port, and an arrow key is three bytes."""
    connect(board.port)[0].port.close()
    with serial.Serial(board.port, timeout=3) as terminal:
        time.sleep(0.3)
        terminal.write(b"AT\r\x1b[A")
        time.sleep(0.8)
        terminal.write(b"\x03")
        assert terminal.read_until(b">>> ").endswith(b">>> ")


def test_a_port_that_comes_back_under_another_name_is_found(board, tmp_path, monkeypatch):
    monkeypatch.setattr(port, "_BY_ID", by_id := tmp_path / "by-id")
    by_id.mkdir()
    (first := tmp_path / "ttyACM0").symlink_to(board.port)
    (by_id / "usb-MicroPython").symlink_to(board.port)
    lane = BoardLane(str(first))
    lane.start({}, bytes(32), 1 << 20)
    lane.close()
    first.unlink()
    assert lane.look()
    lane.close()


@pytest.mark.parametrize("number", [errno.EACCES, errno.EBUSY])
def test_a_port_that_is_back_but_not_yet_ready_is_waited_for(board, monkeypatch, number):
    opener, errors = serial.serial_for_url, [OSError(number, "not yet")] * 2

    def at_last(*arguments, **options):
        if errors:
            raise errors.pop()
        return opener(*arguments, **options)

    monkeypatch.setattr(serial, "serial_for_url", at_last)
    connect(board.port, wait_for_port=True)[0].port.close()


@pytest.mark.long
def test_a_port_that_vanishes_as_a_deploy_seeks_the_prompt_is_waited_for(blank, tmp_path):
    far, near = os.openpty()
    (name := tmp_path / "ttyACM0").symlink_to(os.ttyname(near))

    def replug():
        name.unlink()
        os.close(far)
        name.symlink_to(blank.port)

    blank.power_on()
    threading.Timer(0.8, replug).start()
    deploying._reach_prompt(str(name))
    os.close(near)


# A Pico 2's file system, on a chip that is a file and so outlasts a reset.
LITTLEFS = """
import vfs
class Chip:
    file = open("../chip", "r+b")
    def readblocks(self, block, buffer, at=0):
        self.file.seek(4096 * block + at)
        self.file.readinto(buffer)
    def writeblocks(self, block, buffer, at=0):
        self.file.seek(4096 * block + at)
        self.file.write(buffer)
    def ioctl(self, request, block):
        if request == 6:
            self.writeblocks(block, b"\\xff" * 4096)
        return {4: 768, 5: 4096}.get(request, 0)
try:
    vfs.VfsLfs2(Chip(), progsize=256)
except OSError:
    vfs.VfsLfs2.mkfs(Chip(), progsize=256)
vfs.mount(vfs.VfsLfs2(Chip(), progsize=256), "/chip")
os.chdir("/chip")
"""
FILL = """
import sys
sys.path.insert(0, "ideasat/" + read_text(SLOT_FILE))
from hil.board.flash import Flash
flash = Flash("ideasat/store", 12 << 20)
for start in range(0, flash.size, 4096):
    flash.write(start, b"full")
    flash.commit()
flash.close()
print({answer!r}, flash.size)
"""


@pytest.mark.long
def test_on_a_picos_littlefs_a_full_store_leaves_room_for_the_next_deploys(micropython):
    with EmulatedBoard(more_machine=LITTLEFS) as board:
        (board.flash.parent / "chip").write_bytes(b"\xff" * (3 << 20))
        board.power_on()
        deploy(board.port, Scenario())
        with open_bench(scenario := brief(200), [board.port]) as bench:
            assert (
                flown(scenario, bench.computer)[0].actuators == flown(scenario)[0].actuators
            ).all()
        deploy(board.port, Scenario())
        deploying._reach_prompt(board.port)
        assert 1.25e6 < deploying._run(board.port, FILL) < 1.6e6
        found = [deploy(board.port, Scenario()) for _ in range(2)]
        assert [(each["slot"], each["passed"]) for each in found] == [("a", True), ("b", True)]


@pytest.mark.long
@pytest.mark.parametrize("method", ["__init__", "sense"])
def test_drivers_that_raise_are_quoted_and_can_be_deployed_over(blank, tmp_path, method):
    drivers = tmp_path / "drivers.py"
    drivers.write_text(f"class Hardware:\n def rest(s): pass\n def {method}(*_): raise OSError(5)")
    blank.power_on()
    with pytest.raises(BoardError, match=rf"(?s)drivers\.py.* in {method}.*OSError"):
        deploy(blank.port, Scenario(), drivers=drivers)
    assert deploy(blank.port, Scenario())["passed"]


def test_firmware_whose_replies_make_no_sense_is_named(board, monkeypatch):
    with pytest.raises(BoardError, match="lacks runtime, machine, float_bits"):
        connection._checked("port", b'{"protocol": 1, "float_bits": "32"}')
    lone, ask = LoneBoard(board.port), client.Client.ask
    monkeypatch.setattr(
        client.Client, "ask", lambda s, kind, *a: b"7" if kind in b"SV" else ask(s, kind, *a)
    )
    with pytest.raises(BoardError, match="start makes no sense"):
        lone.start({}, bytes(32), 1)
    lone.close()
    with pytest.raises(BoardError, match="verify makes no sense"):
        check(board.port)


HOST = """
from hil.emulated.board import EmulatedBoard
from hil.build import install_directly, Scenario
board = EmulatedBoard()
install_directly(board.flash, Scenario())
board.power_on()
print(board.flash.parent, board.process.pid, flush=True)
input()
"""


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, check=False)
    return state.stdout.strip()[:1] not in (b"", b"Z")


@pytest.mark.long
def test_a_host_that_is_killed_leaves_no_emulator_and_no_folder(micropython):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOST], text=True, **pipes) as host:
        folder, pid = host.stdout.readline().split()
        time.sleep(1)
        host.send_signal(signal.SIGKILL)
    deadline_s = time.monotonic() + 10
    while Path(folder).exists() or is_running(pid):
        assert time.monotonic() < deadline_s
        time.sleep(0.1)


@pytest.mark.parametrize(
    "left", [b"\x01\x05A\x01w(b'half", pytest.param(b"\x05", marks=pytest.mark.long)]
)
def test_a_board_that_mpremote_left_in_mid_copy_is_started_again(installed, left):
    (installed.flash / "ideasat" / "prompt").touch()
    installed.power_on()
    with serial.Serial(installed.port, timeout=5) as terminal:
        terminal.read_until(b">>> ")
        terminal.write(left)
        time.sleep(0.1)
    assert check(installed.port)["passed"]


@pytest.mark.long
def test_a_soft_reset_that_is_lost_on_the_way_is_sent_again(installed):
    lost = []

    def lose_one(data):
        if b"\x02\x04" in data and not lost:
            lost.append(data)
            return data.replace(b"\x04", b"")
        return data

    (installed.flash / "ideasat" / "prompt").touch()
    installed.power_on()
    with Relay(installed.port, lose_one) as line:
        assert check(line.url)["passed"]
    assert lost
