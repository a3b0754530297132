"""A crowded day of the soak, and its judge shown to notice each thing that it looks for."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from benchmarks.soak.__main__ import soak
from benchmarks.soak.judge import checks
from benchmarks.soak.plan import HAZARDS, excused_s, soak_scenario
from flight.ccsds.packets import telemetry_packet
from flight.fdir.failures import APP_FAILED
from flight.storage.log import EVENT
from ground.run.files import TRUTH_COLUMNS


@pytest.mark.parametrize("lanes", HAZARDS)
def test_a_month_has_many_faults_and_yet_most_of_it_is_judged(lanes):
    scenario = soak_scenario(1, 30, lanes)
    assert {fault.device for fault in scenario.faults} >= {"computer", "receiver", "transmitter"}
    assert sum(end - start for start, end in excused_s(scenario)) < 0.4 * scenario.duration_s


def failed(found):
    return [check.name for check in found if check.passed is False]


def lose_a_record(folder):
    with closing(sqlite3.connect(folder / "archive.sqlite")) as archive, archive:
        archive.execute("DELETE FROM packets WHERE apid = 2 AND serial BETWEEN 100 AND 110")


def point_badly(folder):
    head, *rows = [line.split(",") for line in (folder / "truth.csv").read_text().splitlines()]
    for row in rows[::50]:
        row[list(TRUTH_COLUMNS).index("pointing_deg")] = "6.1"
    (folder / "truth.csv").write_text("".join(",".join(row) + "\n" for row in [head, *rows]))


def raise_in_flight(folder):
    data = EVENT.pack({"event": APP_FAILED.number, "argument": 0})
    with (folder / "test_port.bin").open("ab") as port:
        port.write(telemetry_packet(EVENT.number, 0, 0, data))


def run_commands_twice(folder):
    (folder / "test_port.bin").write_bytes(2 * (folder / "test_port.bin").read_bytes())


@pytest.mark.long
def test_the_soak_passes_and_its_judge_notices_each_kind_of_harm(tmp_path):
    scenario = soak_scenario(1, 1.25, crowding=3)
    result, found = soak(scenario, tmp_path / "soak")
    # This process has run other tests, so its memory tells nothing.
    assert [name for name in failed(found) if name != "Peak memory"] == []
    assert failed(checks(scenario, result.folder, result.summary, [100, 100, 103])) == [
        "Peak memory"
    ]
    for harm, noticed in (
        (lose_a_record, "Mission records not down once"),
        (point_badly, "Under 6°, outside faults and recovery"),
        (raise_in_flight, "Exceptions in the flight"),
        (run_commands_twice, "Commands repeated, lost or out of order"),
    ):
        harm(folder := shutil.copytree(result.folder, tmp_path / harm.__name__))
        assert noticed in failed(checks(scenario, folder, result.summary, [100]))
