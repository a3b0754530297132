import io
import json
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest

import flight
from ground.run.script import ScriptedStation
from hil.interpreter import find_micropython
from sim.design import flight_parameters, simulation_key
from sim.loop import fly
from sim.recording import MAGIC, read_inputs
from sim.scenario import load_scenario

from ..bench import ALL_CODES, EVERY_COMMAND

ROOT = Path(flight.__file__).parent.parent


@pytest.fixture(scope="module")
def micropython(need):
    def run(*arguments):
        command = [need(find_micropython(), "micropython"), "-X", "heapsize=512K", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr
        return done.stdout

    return run


def test_every_flight_module_imports(micropython):
    files = [f for f in (ROOT / "flight").rglob("*.py") if f.stem != "__init__"]
    names = [".".join(file.relative_to(ROOT).with_suffix("").parts) for file in files]
    script = f"import sys, {', '.join(names)}; print(sys.implementation.name)"
    assert micropython("-c", script).strip() == "micropython"


# The station is put under the first minutes of the track, so that each run has a pass.
OVERHEAD = ["station.latitude_deg=60", "station.longitude_deg=-20"]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("mission", ["initial.rate_deg_s=[0.5, 0.6, 0.7]", "environment.debris_flux_m2_year=1e6"]),
        ("detumble", []),
        ("detumble", ["control.detumble_law=bdot-sign"]),
        ("two-face", ["control.pointing_law=pd"]),
        ("deorbit", []),
        ("one-face", [*ALL_CODES, "link.frame_loss=0.1", EVERY_COMMAND]),
    ],
)
def test_micropython_gives_the_outputs_of_cpython(micropython, tmp_path, name, settings):
    scenario = load_scenario(name, ["duration_h=0.7", "epoch=2027-01-01", *OVERHEAD, *settings])
    stretches = list(fly(scenario, station=ScriptedStation(scenario)))
    lines = [json.dumps([flight_parameters(scenario), simulation_key(scenario).hex()])]
    for inputs in read_inputs(io.BytesIO(MAGIC + b"".join(s.inputs for s in stretches))):
        parts = {"gps": inputs.gps and vars(inputs.gps), "dust": inputs.dust and inputs.dust.hex()}
        lines.append(json.dumps(vars(inputs) | parts | {"uplink": inputs.uplink.hex()}))
    (tmp_path / "inputs").write_text("\n".join(lines))

    script = Path(__file__).with_name("step_flight.py")
    printed = micropython(script, ROOT, tmp_path / "inputs", tmp_path / "memory")

    cycles = [json.loads(line) for line in printed.splitlines()]
    actuators = np.array([[*drive, pulse, switches] for drive, pulse, switches, _, _ in cycles])
    assert np.array_equal(actuators, np.vstack([s.actuators for s in stretches]))
    assert np.abs(actuators[:, :3]).max() > 10
    downlink, start = b"".join(s.transmitted for s in stretches), 0
    for length, check in (cycle[3] for cycle in cycles):
        assert zlib.crc32(downlink[start : start + length]) == check
        start += length
    assert start == len(downlink) > 10_000
    assert max(cycle[4] for cycle in cycles) < 0.75 * 512 * 1024
