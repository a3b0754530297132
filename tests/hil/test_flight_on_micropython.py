import subprocess
from pathlib import Path

import pytest

import flight
from flight.interface import DUST_SENSORS_ON, GPS_ON, TRANSMITTER_ON
from ground.run.script import ScriptedStation
from hil.bench import open_bench
from sim.faults.upsets import lanes_of
from sim.loop import fly, onboard_computer
from sim.scenario import load_scenario

from ..bench import ALL_CODES, EVERY_COMMAND

ROOT = Path(flight.__file__).parent.parent


def test_every_flight_module_imports_from_its_source(micropython):
    folders = (ROOT / "flight", *ROOT.glob("missions/*/onboard"))
    files = [f for folder in folders for f in folder.rglob("*.py") if f.stem != "__init__"]
    names = [".".join(file.relative_to(ROOT).with_suffix("").parts) for file in files]
    script = f"import sys, {', '.join(names)}; print(sys.implementation.name)"
    done = subprocess.run([micropython, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert (done.stdout + done.stderr).strip() == "micropython"


def test_a_computer_that_is_given_no_mission_is_idea_there_too(micropython):
    script = (
        "from flight.computer import Computer; from flight.interface import Inputs, Ram\n"
        "print(Computer({'start_mode': 'observe'}, Ram(98304)).step(Inputs(0)).switches)"
    )
    done = subprocess.run([micropython, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert (done.stdout + done.stderr).strip() == str(GPS_ON | DUST_SENSORS_ON | TRANSMITTER_ON)


# The station is put under the first minutes of the track, so that each run has a pass.
OVERHEAD = ["station.latitude_deg=60", "station.longitude_deg=-20"]
FAULTS = """faults=[
    {at_s=200, kind='noisy', target='gyro', latched=true},
    {at_s=300, kind='reversed', target='torquer.y'},
    {at_s=400, kind='reboot', target='computer'},
    {at_s=500, kind='cell-loss', target='battery'},
    {at_s=600, kind='dead', target='transmitter.a'},
    {at_s=900, kind='overrun', target='computer', duration_s=30},
]"""
TIME_FAULTS = """faults=[
    {at_s=0, kind='wrong-position', target='gps', duration_s=200},
    {at_s=300, kind='wrong-date', target='gps', duration_s=400},
    {at_s=500, kind='lost-time', target='rtc'},
    {at_s=800, kind='dead', target='gps'},
    {at_s=900, kind='reboot', target='computer'},
]"""


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("mission", ["initial.rate_deg_s=[0.5, 0.6, 0.7]", "environment.debris_flux_m2_year=1e6"]),
        ("detumble", ["control.detumble_law=bdot-sign", "duration_h=0.2"]),
        ("one-face", [*ALL_CODES, "link.frame_loss=0.1", EVERY_COMMAND]),
        ("one-face", [FAULTS]),
        pytest.param("one-face", ["rtc.fitted=true", TIME_FAULTS], marks=pytest.mark.long),
        pytest.param("detumble", [], marks=pytest.mark.long),
        pytest.param("two-face", ["control.pointing_law=pd"], marks=pytest.mark.long),
        pytest.param("deorbit", [], marks=pytest.mark.long),
    ],
)
def test_the_deployed_code_gives_every_output_of_cpython(micropython, name, settings):
    scenario = load_scenario(name, ["duration_h=0.5", "epoch=2027-01-01", *OVERHEAD, *settings])
    here = list(fly(scenario, station=ScriptedStation(scenario)))
    with open_bench(scenario, ["emulated"]) as bench:
        there = list(fly(scenario, bench.computer, ScriptedStation(scenario)))
        assert not bench.tracebacks()
        figures = bench.figures()
    assert [stretch.outputs for stretch in there] == [stretch.outputs for stretch in here]
    assert abs(here[0].actuators[:, :3]).max() > 10
    assert sum(len(stretch.transmitted) for stretch in here) > 10_000
    assert figures["boards"][0].startswith("micropython")
    assert figures["board_heap_free_min"] > 690 * 1024 / 4


def test_a_snapshot_means_the_same_on_both_runtimes(micropython):
    settings = ["duration_h=0.15", "orbit.phase_deg=120", *ALL_CODES]
    scenario = load_scenario("one-face", settings)
    computer = onboard_computer(scenario)
    list(fly(scenario, computer))
    with open_bench(scenario, ["emulated"]) as bench:
        (board,) = lanes_of(bench.computer)
        board.restore(computer.snapshot())
        assert board.snapshot() == computer.snapshot()
