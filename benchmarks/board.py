"""The flight on the emulated board: time a cycle, heap over a day, and wear of a littlefs flash.

Times are those of the desktop interpreter, with collections, framing and the flash included.
"""

import json
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from flight.interface import TRANSMITTER_ON, Inputs, Outputs
from ground.run.script import ScriptedStation
from hil.bench import Bench, open_bench
from hil.build import install_directly
from hil.interpreter import find_micropython
from sim.loop import fly
from sim.scenario import Scenario, load_scenario

CODES = ["link.sync_marker=true", "link.randomiser=true", "link.uplink_randomiser=true"]
CODES += ["link.reed_solomon_depth=2", "link.convolutional=true"]
ROUNDS = 3
PICO_2_FLASH_BYTES = 3 << 20  # of its file system

_WEAR = """
import json, os, sys, vfs
sys.path[:] = [os.getcwd() + "/ideasat/a"]
from flight.computer import Computer
from flight.interface import Inputs
from hil.board.flash import Flash, for_computer
from onboard.mission import MISSION
class Chip:
    def __init__(self):
        self.data, self.erases = bytearray({size}), [0] * ({size} // 4096)
    def readblocks(self, block, buffer, at=0):
        buffer[:] = self.data[4096 * block + at : 4096 * block + at + len(buffer)]
    def writeblocks(self, block, buffer, at=0):
        self.data[4096 * block + at : 4096 * block + at + len(buffer)] = buffer
    def ioctl(self, request, block):
        if request == 6:
            self.erases[block] += 1
            self.writeblocks(block, b"\\xff" * 4096)
        return dict([(4, len(self.erases)), (5, 4096)]).get(request, 0)
chip = Chip()
vfs.VfsLfs2.mkfs(chip, progsize=256)
vfs.mount(vfs.VfsLfs2(chip, progsize=256), "/chip")
os.chdir("/chip")
flash = Flash("store", 12 << 20)
computer = Computer(dict(), flash, mission=MISSION)
for_computer(flash, computer)
for tick in range({seconds}):
    computer.step(Inputs(tick))
    flash.commit()
assert not computer.errors, computer.errors
print(json.dumps([sum(chip.erases), max(chip.erases), len(chip.erases), flash.size]))
"""


class _Watched:
    """Notes what the board says of each cycle, which comes with the next one's reply."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self.cycle_ms: list[float] = []
        self.free_bytes: list[int] = []
        self.in_pass: list[bool] = []

    def step(self, inputs: Inputs) -> Outputs:
        outputs, tally = self._bench.computer.step(inputs), self._bench.boards[0].tally
        if self.in_pass:
            self.cycle_ms.append(tally.latest_us / 1e3)
            self.free_bytes.append(tally.latest_free_bytes)
        self.in_pass.append(bool(outputs.switches & TRANSMITTER_ON))
        return outputs


def _watch(scenario: Scenario) -> tuple[_Watched, dict[str, Any]]:
    with open_bench(scenario, ["emulated"]) as bench:
        watched = _Watched(bench)
        for _ in fly(scenario, watched, ScriptedStation(scenario)):
            pass
        if bench.tracebacks():
            raise RuntimeError(bench.tracebacks()[0])
        return watched, bench.figures()


def heap_by_hour(scenario: Scenario) -> tuple[list[int], list[float]]:
    """Return each hour's least and median free heap."""
    free_bytes = _watch(scenario)[0].free_bytes
    hours = [free_bytes[start : start + 3600] for start in range(0, len(free_bytes), 3600)]
    return [min(hour) for hour in hours], [statistics.median(hour) for hour in hours]


def flash_wear(hours: float) -> dict[str, float]:
    """Store the routine packets on littlefs, on a chip that counts its erases."""
    with tempfile.TemporaryDirectory() as folder:
        install_directly(Path(folder), Scenario())
        script = _WEAR.format(size=PICO_2_FLASH_BYTES, seconds=int(3600 * hours))
        command = [str(find_micropython()), "-X", "heapsize=5M", "-c", script]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stdout + done.stderr)
    total, most, blocks, size = json.loads(done.stdout)
    return {
        "erases_an_hour": total / hours,
        "most_a_day": 24 * most / hours,
        "blocks": blocks,
        "size": size,
    }


def _cycle_times(label: str, settings: list[str]) -> None:
    scenario = load_scenario("one-face", ["duration_h=4.2", *settings])
    runs = [_watch(scenario) for _ in range(ROUNDS)]
    # Each round does the very same work, so what the rounds do not share is the machine's doing.
    least_ms = [min(times) for times in zip(*(run.cycle_ms for run, _ in runs), strict=True)]
    in_pass = [ms for ms, sending in zip(least_ms, runs[0][0].in_pass, strict=False) if sending]
    figures = [each for _, each in runs]
    print(
        f"| {label} | {statistics.median(f['board_cycle_ms_mean'] for f in figures):.2f} "
        f"| {statistics.mean(in_pass):.2f} | {max(least_ms):.1f} "
        f"| {', '.join(format(f['board_cycle_ms_max'], '.1f') for f in figures)} "
        f"| {figures[0]['board_line_bytes_max']:,} |",
        flush=True,
    )


def main() -> None:
    cases = {"default": [], "every channel code": CODES}
    print("| Link | Mean, ms | In a pass | Worst cycle | Worst of each round | Most line bytes |")
    print("|---|---|---|---|---|---|")
    for label, settings in cases.items():
        _cycle_times(label, settings)
    print(
        "\n| A day of mission | Least free heap | Median in hour 6 | In hour 24 |"
        "\n|---|---|---|---|"
    )
    for label, settings in cases.items():
        least, typical = heap_by_hour(load_scenario("mission", ["duration_h=24", *settings]))
        print(f"| {label} | {min(least):,} | {typical[5]:,.0f} | {typical[-1]:,.0f} |", flush=True)
    print(f"\nA day on 3 MB of littlefs: {flash_wear(24)}")


if __name__ == "__main__":
    main()
