"""`ideasat export csv`, and the same over HTTP."""

import csv
import json

import pytest

from ground.export.csv import export_csv, rows_text
from tests.bench import decoded
from tests.ground.command import in_process
from tests.ground.dictionaries import IDEA

pytestmark = pytest.mark.usefixtures("own_settings")


def rows(file):
    with open(file, encoding="utf-8", newline="") as text:
        return list(csv.DictReader(text))


def test_the_files_hold_what_the_flight_wrote(rig, tmp_path):
    rig.bench.sensors = {"temperatures": (0,) * 6 + (-53,)}
    rig.web.order("set_observation", {"target": "two-face", "period_s": 20})
    rig.run(61)
    told = json.loads(in_process("export", "csv", rig.folder, "--out", "out", "--json").stdout)
    assert len(told["files"]) == len(IDEA["packets"]) + 1
    found, written = rows("out/housekeeping.csv"), decoded(rig.bench.written)["housekeeping"]
    assert [int(row["field_body_nt_z"]) for row in found] == written["field_body_nt"][:, 2].tolist()
    assert (found[-1]["utc"], found[-1]["interior_c"]) == ("2027-01-01T00:01:00Z", "-5.3")
    (command,) = rows("out/commands.csv")
    assert (command["arguments"], command["status"]) == ("target=two-face period_s=20", "done")
    for name in ("housekeeping", "event", "strike", "commands"):
        served = rig.web.raw("GET", f"/api/telemetry/csv?packet={name}")[2]
        assert served == (tmp_path / "out" / f"{name}.csv").read_bytes()
    (span,) = export_csv(
        rig.folder, packets=["housekeeping"], start="-9", end="2027-01-01T00:00:56"
    )
    assert [row["uptime_s"] for row in rows(span)] == ["52", "56"]


def test_bad_input_writes_nothing_and_nothing_is_overwritten(rig, tmp_path):
    for words in (["--packet", "nothing"], ["--from", "noon"], ["--from", "+9", "--to", "-9"]):
        assert in_process("export", "csv", rig.folder, "--out", "out", *words).exit_code == 2
    assert in_process("export", "csv", "absent", "--out", "out").exit_code == 2
    assert not (tmp_path / "out").exists()
    assert "not empty" in in_process("export", "csv", rig.folder, "--out", rig.folder).stderr


def test_text_that_a_spreadsheet_would_run_stays_text():
    cells = ["=1+1", " +A1", "-x", "@a", "\t=1", 'a,"b"\n=c', -1.5]
    wanted = ["'=1+1", "' +A1", "'-x", "'@a", "'\t=1", 'a,"b"\n=c', "-1.5"]
    assert list(csv.reader(rows_text([cells]).splitlines(keepends=True))) == [wanted]


def test_a_strangers_dictionary_reaches_no_formula_and_no_other_folder(rig, tmp_path):
    rig.run(10)
    text = json.dumps(rig.archive.decoder.dictionary).replace('"housekeeping"', '"../../up"')
    text = text.replace('"uptime_s"', '"=NOW()"').replace('"detumble"', '"@SUM(1)"')
    rig.archive._connection.execute("UPDATE dictionary SET json = ?", [text])
    assert {file.parent for file in export_csv(rig.folder, tmp_path / "out")} == {tmp_path / "out"}
    row = rows("out/up.csv")[0]
    assert (row["mode"], "'=NOW()" in row) == ("'@SUM(1)", True)
