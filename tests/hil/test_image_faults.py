"""No damaged file, failed start or noise on the console stops a board that flies by itself."""

import random
import shutil
import subprocess
import time
from errno import EIO

import pytest
import serial

from hil import build
from hil import deploy as deploying
from hil.board import wire
from hil.board.image import damaged_files
from hil.check import check
from hil.deploy import deploy
from sim.scenario import Scenario

from .flying import FOR_GOOD, Flying
from .test_bench import replace_module
from .test_deploy import files_of
from .test_store_faults import marked

SCRUB_S = 500  # for both images, even if each is gone over twice
IMAGE_EVENTS = ("image_repaired", "image_fault")
IDLE_DRIVERS = """
from flight.interface import Inputs
class Hardware:
    def sense(self, tick): return Inputs(tick)
    def act(self, outputs): pass
    def rest(self): pass
"""


def software(flying):
    found = files_of(flying.board.flash)
    return {path: data for path, data in found.items() if "store" not in path.parts}


@pytest.mark.parametrize(
    "path",
    marked(
        "a/flight/computer.mpy",
        "a/hil/board/program.mpy",
        "a/hil/board/image.mpy",
        "a/loader.mpy",
        "a/drivers.mpy",
        "a/settings.json",
        "a/manifest.txt",
        "a/main.py",
        "slot",
    ),
)
def test_a_damaged_file_is_repaired_at_boot_and_the_ground_is_told(flying, path):
    sound, file, source = software(flying), flying.files / path, random.Random(path)
    for damage in ("flip", "flip", "empty", "remove"):
        if damage == "flip":
            flying.flip(file, source.getrandbits(20))
        elif damage == "empty":
            file.write_bytes(b"")
        else:
            file.unlink()
        flying.run(2)
        flying.power_off()
        assert software(flying) == sound
    assert flying.obeys()
    flying.run(20)
    assert flying.events(*IMAGE_EVENTS) == [("image_repaired", "1 files")] * 4
    assert flying.boots == 5


@pytest.mark.long
def test_in_flight_both_images_and_main_py_are_scrubbed(flying):
    sound = software(flying)
    assert flying.obeys()
    for path in ("a/flight/api.mpy", "b/onboard/mission.mpy", "b/manifest.txt", "../main.py"):
        flying.flip(flying.files / path, 803)
    flying.run(2 * SCRUB_S)
    assert software(flying) == sound
    assert sum(int(detail.split()[0]) for _, detail in flying.events(*IMAGE_EVENTS)) == 4
    shutil.rmtree(flying.files / "b")
    flying.run(SCRUB_S)
    assert (software(flying), flying.boots) == (sound, 1)


@pytest.mark.long
def test_a_file_that_cannot_be_repaired_brings_the_fallback_with_the_same_store(flying):
    flying.station.send("enter_safe")
    assert flying.obeys()
    flying.power_off()
    flying.flip("ideasat/a/flight/computer.mpy", 3)
    flying.fail(["write", "ideasat/a/.*", FOR_GOOD, EIO])
    assert flying.computer()["held_safe"] == 1
    flying.run(2 * SCRUB_S)
    told = [detail for _, detail in flying.events(*IMAGE_EVENTS)]
    assert (told, (flying.files / "slot").read_text()) == (
        ["fallback_started", "beyond_repair"],
        "b",
    )


@pytest.mark.long
def test_with_a_file_damaged_in_both_slots_it_still_tries(flying):
    for slot in "ab":
        flying.flip(f"ideasat/{slot}/flight/ccsds/reed_solomon.mpy", 3)
    assert flying.obeys()


@pytest.mark.long
@pytest.mark.parametrize("failure", ["1 // 0", "while True: pass", "raise SystemExit"])
@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("flight/tmr/memory.py", "MOST_PAGES = 1024"),
        ("hil/board/flash.py", "        self._folder, self._busy = folder, busy"),
    ],
    ids=["at import", "at boot"],
)
def test_an_image_that_verifies_but_does_not_start_gives_way(flying, name, line, failure):
    indent = line[: -len(line.lstrip())]
    replace_module(flying.board, name, line, f"{indent}{failure}\n{line}", slots="a")
    assert flying.obeys()
    flying.run(10)
    assert flying.events(*IMAGE_EVENTS) == [("image_fault", "fallback_started")]


@pytest.mark.long
@pytest.mark.parametrize("count", ["1", "2", "\x03"])
def test_a_count_of_starts_that_cannot_be_changed_does_not_stop_it(flying, count):
    (flying.files / "starts").write_text(count)
    flying.fail(*([name, "ideasat/s(tarts|lot).*", FOR_GOOD, EIO] for name in ("write", "remove")))
    assert flying.obeys()


ORDER = """
_done = []
class _Micropython:
    def kbd_intr(character):
        _done.append(character)
sys.modules["micropython"] = _Micropython
_guard, _opener = WDT, builtins.open
def WDT(timeout):
    _done.append("watchdog")
    return _guard(timeout)
def _first_open(*arguments):
    print("before any file:", _done)
    builtins.open = _opener
    return _opener(*arguments)
builtins.open = _first_open
"""


def test_ctrl_c_is_off_and_the_watchdog_on_before_any_file_is_read(micropython, tmp_path):
    with Flying(tmp_path, ORDER) as flying:
        flying.run(1)
        assert b"before any file: [-1, 'watchdog']" in flying.said


def test_no_noise_on_the_console_stops_or_resets_it(flying):
    source = random.Random(0)
    half_a_frame = wire.fragment(wire.PROMPT, 1, bytes(range(1, 200)))[:30]
    flying.type(b"\x03")  # while it starts
    for noise in (b"\x03", b"\r\x03\x03", b"\x04", half_a_frame, source.randbytes(4000)):
        flying.run(3)
        flying.type(noise)
        assert flying.obeys()
    assert flying.boots == 1


@pytest.mark.long
@pytest.mark.parametrize(
    "trouble", ["none", "drivers hang", "imports hang", "no loader", "main.py"]
)
def test_a_deploy_reaches_a_board_that_flies_by_itself_or_fails_to(blank, tmp_path, trouble):
    hang = "while True: pass"
    (drivers := tmp_path / "drivers.py").write_text(IDLE_DRIVERS + hang * ("drivers" in trouble))
    build.install_directly(blank.flash, Scenario(), drivers=drivers)
    if trouble == "imports hang":
        replace_module(blank, "hil/board/line.py", "import select", hang)
    elif trouble == "no loader":
        for slot in "ab":
            (blank.flash / "ideasat" / slot / "loader.mpy").write_bytes(b"M")
    elif trouble == "main.py":
        (blank.flash / "main.py").write_text(build.main_py().replace("sys.path", "sys.pbth"))
    blank.power_on()
    assert deploy(blank.port, Scenario())["passed"]
    assert files_of(blank.flash / "ideasat" / "a") == files_of(blank.flash / "ideasat" / "b")
    if trouble == "no loader":  # the prompt that it was given must outlast the watchdog
        deploying._reach_prompt(blank.port)
        with serial.Serial(blank.port, timeout=5) as terminal:
            time.sleep(9)
            terminal.write(b"6 * 7\r")
            assert b"42" in terminal.read_until(b">>> ")


@pytest.mark.long
def test_a_deploy_keeps_the_sound_slot_though_the_other_is_named(blank):
    def interrupt(share):
        raise KeyboardInterrupt

    build.install_directly(blank.flash, Scenario())
    (blank.flash / "ideasat" / "a" / "flight" / "api.mpy").write_bytes(b"M")
    (blank.flash / "ideasat" / "prompt").touch()
    blank.power_on()
    with pytest.raises(KeyboardInterrupt):
        deploy(blank.port, Scenario(), progress=interrupt)
    blank.reset()
    assert check(blank.port)["passed"]


@pytest.mark.long
def test_a_store_that_leaves_no_room_for_a_fallback_is_kept_and_that_is_said(blank):
    (store := blank.flash / "ideasat" / "store").mkdir(parents=True)
    (store / "size").write_text(size := str(shutil.disk_usage(store).total))
    blank.power_on()
    (problem,) = deploy(blank.port, Scenario())["problems"]
    assert ("no fallback" in problem, (store / "size").read_text()) == (True, size)
    assert deploy(blank.port, Scenario(), erase=True)["passed"]


# Ends the interpreter in the place of a change to the file system.
POWER_CUT = """
import os as real, sys
class Os:
    left = {}
    def __getattr__(self, name):
        if name in ("rename", "remove", "rmdir"):
            Os.left -= 1
            if Os.left < 0:
                sys.exit(9)
        return getattr(real, name)
sys.modules["os"] = Os()
"""
FIRST_MAIN_PY = """\"\"\"ideasat: as in the first release.\"\"\"
import gc, sys
gc.threshold(8192)
slot = "ideasat/" + open("ideasat/slot").read()
sys.path.insert(0, slot)
from hil.board.program import main
main(slot)
"""


@pytest.mark.long
@pytest.mark.parametrize("changes", [0, 1, 2, 3, 4, 60, 170])
def test_a_power_cut_as_a_deploy_switches_over_leaves_a_version_that_flies_and_a_fallback(
    flying, micropython, changes
):
    new = build.slot_files(Scenario(), b"1" * 32, b"2" * 32, drivers=flying.drivers)
    shutil.rmtree(flying.files / "b")
    build.write_files(flying.files / "b", new)
    (flying.files / "b" / "manifest.txt").rename(flying.files / "b" / deploying._UNFINISHED)
    (flying.board.flash / "main.py").write_text(FIRST_MAIN_PY)
    given = {"slot": "ideasat/b", "erase": False, "set_aside": False, "needed": 0}
    script = deploying._source(deploying._SWITCH, **given)
    command = [micropython, "-c", POWER_CUT.format(changes) + script]
    assert subprocess.run(command, cwd=flying.board.flash, capture_output=True).returncode == 9
    flying.take_keys((flying.files / "slot").read_text())
    assert flying.obeys()
    flying.run(SCRUB_S)
    flying.power_off()
    assert (flying.board.flash / "main.py").read_text() == build.main_py()
    assert [damaged_files(str(flying.files / slot), int) for slot in "ab"] == [[], []]
    is_copy = len({(flying.files / slot / "manifest.txt").read_text() for slot in "ab"}) == 1
    assert is_copy == (changes not in (1, 2))  # between these renames, both versions are whole
