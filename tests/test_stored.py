"""What earlier versions stored must open whole. Never change a file in `stored/`: add another.

Each holds the folder of a three-minute run, without its report, and the satellite's memory at its
end. The run saved a parameter, put one entry in each timetable, and ordered safe.
"""

import gzip
import json
import tomllib
import zipfile
from pathlib import Path

import pytest

from flight.interface import Ram
from ground.archive import Archive
from ground.export.csv import export_csv
from ground.replay import replay
from sim.loop import onboard_computer
from sim.recording import read_inputs
from sim.scenario import load_scenario
from sim.scenario.write import resolved_toml

from .flight.rigs import app


@pytest.fixture(
    scope="module",
    params=sorted(Path(__file__).with_name("stored").glob("*.zip")),
    ids=lambda p: p.stem,
)
def folder(request, tmp_path_factory):
    place = tmp_path_factory.mktemp("stored")
    with zipfile.ZipFile(request.param) as stored:
        stored.extractall(place)
    return place / "run"


@pytest.fixture
def summary(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def test_the_scenario_keeps_every_value(folder):
    stored = tomllib.loads((folder / "scenario.toml").read_text("utf-8"))
    loaded = tomllib.loads(resolved_toml(load_scenario(folder / "scenario.toml")))
    for name, value in stored.items():
        if isinstance(value, dict):
            assert value.items() <= loaded[name].items()
        elif name != "format_version":
            assert loaded[name] == value


def test_the_archive_gives_every_packet_and_command(folder, summary, tmp_path):
    with Archive.open(folder) as archive:
        rows = sum(len(archive.columns(name)["gps_s"]) for name in archive.decoder.apids)
        assert rows == summary["packets_received"] > 0
        assert len(archive.columns("strike")["gps_s"]) == summary["impacts_received"] > 0
        assert len(archive.commands()) == summary["commands_sent"]
        assert [e.detail for e in archive.events() if e.name == "mode_entered"] == summary["modes"]
        assert archive.scenario.name == summary["scenario"]
    export_csv(folder, tmp_path)
    assert (tmp_path / "housekeeping.csv").exists()


def test_the_recording_replays_to_its_end(folder, summary):
    """A later flight may act otherwise on it, so the outputs are not compared."""
    with gzip.open(folder / "inputs.bin.gz") as file:
        assert [inputs.tick for inputs in read_inputs(file)] == [*range(summary["simulated_s"] + 1)]
    assert replay(folder)["cycles"] == summary["simulated_s"] + 1


def test_the_satellite_boots_from_its_memory_as_it_was(folder, summary):
    image = (folder.parent / "memory.bin").read_bytes()
    memory = Ram(len(image))
    memory.write(0, image)
    computer = onboard_computer(load_scenario(folder / "scenario.toml"), memory)
    assert (computer.core.state.mode, computer.core.state.held_safe) == ("safe", True)
    assert computer.core.parameters.arm_life_s == 90
    tables = (
        app(computer, "commands").queue,
        app(computer, "plan").schedule,
        app(computer, "radio").passes,
    )
    assert [[entry.number for entry in table.entries()] for table in tables] == [[50002], [7], [8]]
    assert app(computer, "uplink").authenticator.counter >= summary["commands_sent"]
    assert computer.core.recorder.kept.count() == summary["impacts_received"]
    ring = computer.core.recorder.ring
    assert ring.count() > 50
    assert all(ring.read(serial) for serial in range(ring.next_serial))
