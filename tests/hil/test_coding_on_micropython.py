import re
import subprocess
from pathlib import Path

import pytest

import flight
from flight.ccsds.randomiser import randomise_tc
from hil.interpreter import find_micropython
from tests.downlinks import CODINGS, encoded, random_frames

ROOT = Path(flight.__file__).parent.parent


@pytest.fixture(scope="module")
def printed(need):
    def run(script, heap="128K"):
        command = [need(find_micropython(), "micropython"), "-X", f"heapsize={heap}", "-c", script]
        done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr
        return done.stdout.splitlines()

    return run


@pytest.mark.parametrize("coding", [*CODINGS, (True, True, 5, True)], ids=str)
def test_micropython_codes_frames_as_cpython_does(printed, coding):
    size = 223 * max(coding[2], 1)
    frames = [*random_frames(2, size), bytes(size), b"\xff" * size]
    script = (
        f"from flight.ccsds.coding import Encoder\nencoder = Encoder{coding}\n"
        f"for frame in {frames}: print(encoder.encode(frame).hex())"
    )
    assert printed(script) == [coded.hex() for coded in encoded(frames, coding)]


def test_micropython_randomises_commands_as_cpython_does(printed):
    samples = [b"", b"\xff", b"\xff\x39\x00", *random_frames(1, 700)]
    script = (
        "from flight.ccsds.randomiser import randomise_tc\n"
        f"for data in {samples}: print(randomise_tc(data).hex())"
    )
    assert printed(script) == [randomise_tc(data).hex() for data in samples]


def test_all_the_tables_together_take_little_heap(printed):
    script = (
        "import gc\nfrom flight.ccsds.coding import Encoder\n"
        "from flight.ccsds import convolutional, randomiser, reed_solomon\n"
        "gc.collect(); before = gc.mem_alloc()\n"
        "encoder = Encoder(True, True, 5, True)\n"
        "for _ in range(20): encoder.encode(bytes(1115))\n"
        "gc.collect(); print(gc.mem_alloc() - before)"
    )
    assert int(printed(script)[0]) < 12_000


def test_a_computer_imports_no_code_and_no_library_app_that_it_does_not_use(printed):
    script = (
        "import sys\nfrom flight.api import Mission, Mode\nfrom flight.computer import Computer\n"
        "from flight.interface import Inputs, Ram\n"
        "mission = Mission('bare', apps=(), modes=(Mode(128, 'on'),), radio_silence_s=0)\n"
        "computer = Computer({'triple_memory': 0}, Ram(32768), mission=mission)\n"
        "assert computer.step(Inputs(0)).downlink and not computer.errors\n"
        "print(*sys.modules)"
    )
    (imported,) = printed(script, heap="690K")
    assert "flight.link.downlink" in imported
    assert not re.search("adcs|navigation|missions|convolutional|reed_solomon|randomiser", imported)
