"""The whole link in the closed loop, and that the figures on it can fail."""

import numpy as np
import pytest

from flight.ccsds.farm import Farm
from flight.interface import Ram
from ground.archive import Archive
from ground.link.dictionary import Decoder
from ground.link.station import Station
from ground.run.runner import run
from missions.idea import ground_segment
from sim.attitude import rotations
from sim.body import true_inertia_kg_m2
from sim.loop import onboard_computer
from sim.scenario import load_scenario

from ..bench import ALL_CODES, script
from ..flying import STATION, Flight
from .command import ideasat

ONE_PASS = (*STATION, "duration_h=0.45", "environment.debris_flux_m2_year=4e6")
TEN_COMMANDS = script(*[("no_op", {})] * 9, ("no_op", {}, {"run_at_s": 1500}))


def summary_of(tmp_path, *settings, memory=None):
    scenario = load_scenario("one-face", [*ONE_PASS, TEN_COMMANDS, *settings])
    return run(scenario, tmp_path, computer=onboard_computer(scenario, memory)).summary


@pytest.fixture(autouse=True)
def short_deadline(request, monkeypatch):
    if not request.node.get_closest_marker("long"):
        monkeypatch.setattr(ground_segment, "DEADLINE_S", 200)


@pytest.mark.parametrize(
    "link",
    [
        (),
        ALL_CODES,
        ALL_CODES[:3],
        ALL_CODES[2:3],
        (ALL_CODES[0], ALL_CODES[3]),
        ("link.authenticate=false",),
    ],
)
def test_every_coding_delivers_everything_through_lost_frames(tmp_path, link):
    summary = summary_of(tmp_path, "link.frame_loss=0.1", *link)
    assert summary["oldest_missing_h"] * 3600 < 60
    assert summary["impacts_true"] > 5
    assert [
        summary[k] for k in ("strikes_overdue", "commands_not_run", "commands_out_of_turn")
    ] == [0] * 3
    assert summary["commands_sent"] > 10  # it had to ask again


def test_without_asking_again_packets_go_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(Station, "_ask_again", lambda *_: None)
    assert summary_of(tmp_path, "link.frame_loss=0.1")["oldest_missing_h"] > 0.3


def test_without_cop_1_commands_run_out_of_turn(tmp_path, monkeypatch):
    real = Farm.accept_sequenced
    monkeypatch.setattr(Farm, "accept_sequenced", lambda *arguments: real(*arguments) or True)
    assert summary_of(tmp_path, "link.frame_loss=0.3")["commands_out_of_turn"] > 0


def test_with_no_signal_a_small_store_loses_packets_and_nothing_arrives(tmp_path):
    summary = summary_of(tmp_path, "link.downlink_w=1e-5", memory=Ram(3 << 15))
    assert (summary["packets_received"], summary["passes"], summary["commands_not_run"]) == (
        0,
        0,
        10,
    )
    kinds = Decoder().decode_stream((tmp_path / "test_port.bin").read_bytes())
    written, slots = (
        sum(len(kinds[name]["serial"]) for name in kinds.keys() - {"link", "authentication"}),
        96,
    )
    assert summary["packets_lost"] == pytest.approx(written - slots, abs=40)
    assert summary["strikes_overdue"] > 5


def test_commands_end_the_mission_and_the_sail_really_opens():
    flight = Flight(
        "one-face",
        *STATION,
        "duration_h=0.45",
        script(
            ("diagnose", {"level": 3}),
            ("arm", {"action": "sail"}, {"at_s": 1200}),
            ("open_sail", {}, {"at_s": 1200}),
            ("arm", {"action": "shutdown"}, {"at_s": 1400}),
            ("shut_down", {}, {"at_s": 1400}),
        ),
    )
    assert flight.modes == ["observe", "deorbit", "shutdown"]
    assert [step.record.status for step in flight.station.steps] == ["done"] * 5
    ((opened_s, _),) = flight.events("sail_opened")
    states = flight.all("truth.states")[[opened_s - 2, opened_s]]
    inertias = [true_inertia_kg_m2(flight.scenario.with_sail(is_open)) for is_open in (False, True)]
    before, after = rotations(states[:, :4]).apply(
        [j @ w for j, w in zip(inertias, states[:, 4:], strict=True)]
    )
    assert np.linalg.norm(after - before) < 3e-4  # two seconds of the coils
    assert np.linalg.norm(states[1, 4:] - states[0, 4:]) > 1e-3


def test_a_clock_set_far_wrong_does_not_break_the_run(tmp_path):
    wrong = script(("switch_device", {"device": "gps", "state": "off"}), ("set_time", {"gps_s": 5}))
    summary = run(load_scenario("one-face", [*ONE_PASS, wrong]), tmp_path).summary
    assert (summary["ended"], summary["commands_not_run"]) == ("complete", 0)
    assert summary["oldest_missing_h"] <= 0.45


def test_a_bad_scripted_command_is_refused_before_anything_is_written(tmp_path):
    for command in ("run", "campaign"):
        done = ideasat(
            command, "mission", "--set", script(("diagnose", {"level": 9})), cwd=tmp_path
        )
        assert (done.returncode, "commands[0]: diagnose: level" in done.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


@pytest.mark.long
def test_two_days_over_a_bad_link_lose_nothing(tmp_path):
    scenario = load_scenario("two-days")
    assert (scenario.duration_h, scenario.link.frame_loss) == (48, 0.1)
    summary = run(scenario, tmp_path).summary
    assert (summary["passed"], summary["packets_lost"]) == (True, 0)
    with Archive.open(tmp_path / "archive.sqlite") as archive:
        records, strikes, commands = (
            archive.columns("record"),
            archive.columns("strike"),
            archive.commands(),
        )
    assert (records["gps_s"][:8641] - records["gps_s"][0]).tolist() == list(range(0, 86401, 10))
    assert (
        len(set(zip(strikes["film"], strikes["first_line"], strict=True)))
        == len(strikes["film"])
        > 15
    )
    assert {c.status for c in commands if c.sent_s is not None and c.sent_s < 86400} == {"done"}
