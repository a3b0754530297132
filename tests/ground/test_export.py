import io
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import space_packet_parser as spp

from ground.export.xtce import export_xtce, xtce
from ground.link.frames import apid_of
from ground.run.script import ScriptedStation
from sim.loop import fly
from sim.scenario import load_scenario
from tests.ground.command import in_process, in_process_json
from tests.ground.dictionaries import IDEA, command, field
from tests.ground.flat import flat_values

SCHEMA = Path(spp.__file__).parent / "xtce" / "schemas" / "SpaceSystem.xsd"


@pytest.fixture(scope="module")
def document(tmp_path_factory):
    return export_xtce(tmp_path_factory.mktemp("xtce") / "ideasat.xml")


@pytest.fixture(scope="module")
def packets():
    """Return two hours' packets from a polar station, strikes and replies to commands included."""
    settings = ["duration_h=2", "station.latitude_deg=80", "environment.debris_flux_m2_year=1e6"]
    scenario = load_scenario("two-days", settings)
    station = ScriptedStation(scenario)
    for _ in fly(scenario, station=station):
        pass
    return station.take()[1]


def test_space_packet_parser_gets_our_values_from_every_kind_of_packet(document, packets):
    assert {apid_of(packet) for packet in packets} == {layout["apid"] for layout in IDEA["packets"]}
    definition = spp.load_xtce(document)
    for packet in packets:
        theirs, ours = definition.parse_bytes(packet), flat_values(packet)
        ours |= {"version": 0, "type": 0, "has_secondary_header": 1, "sequence_flags": 3}
        ours |= {"sequence_count": int.from_bytes(packet[2:4]) & 0x3FFF, "fraction": 0}
        ours |= {"data_length": len(packet) - 7}
        assert dict(theirs) == ours


def test_the_document_is_valid_by_the_xtce_schema(document):
    result = spp.validate_xtce(
        document, local_xsd=SCHEMA, allow_schema_download=False, raise_on_error=False
    )
    assert [str(error) for error in result.errors] == []


def test_text_stays_text():
    awkward = 'a < b & "c" ]]> µ²'
    level = field("level", "B", unit=awkward, help=awkward, labels=[awkward])
    packet = {"apid": 1, "name": "one", "help": awkward, "fields": [level]}
    text = xtce({"packets": [packet], "commands": [command(1, "go", help=awkward)]})
    assert text.isascii()
    root = ElementTree.parse(io.StringIO(text))
    assert root.find(".//{*}EnumeratedParameterType//{*}Unit").text == awkward
    assert root.find(".//{*}Enumeration").get("label") == awkward
    for name in ("one_level", "one", "go"):
        assert root.find(f".//*[@name='{name}']").get("shortDescription") == awkward


def test_xtce_goes_to_standard_output_or_a_new_file_but_never_over_an_old_one(tmp_path):
    printed = in_process("export", "xtce", cwd=tmp_path).stdout
    assert in_process_json("export", "xtce", cwd=tmp_path) == (0, {"xtce": printed})
    assert in_process_json("export", "xtce", "--out", "a.xml", cwd=tmp_path) == (
        0,
        {"file": "a.xml"},
    )
    assert (tmp_path / "a.xml").read_text() == printed == xtce()
    (tmp_path / "a.xml").write_text("mine")
    done = in_process("export", "xtce", "--out", "a.xml", cwd=tmp_path)
    assert (done.exit_code, (tmp_path / "a.xml").read_text()) == (2, "mine")
    assert "already exists" in done.stderr


def test_the_yamcs_configuration_follows_the_link_and_the_ports(tmp_path):
    options = ["--set", "link.reed_solomon_depth=2", "--tm-port", 7001, "--http-port", 7003]
    status, made = in_process_json("export", "yamcs", "--out", "y", *options, cwd=tmp_path)
    assert status == 0
    text = "".join((tmp_path / file).read_text() for file in made["files"])
    assert all(line in text for line in ("frameLength: 446", "port: 7001", "port: 7003"))
    assert in_process("export", "yamcs", "--out", "y", cwd=tmp_path).exit_code == 2
    assert text == "".join((tmp_path / file).read_text() for file in made["files"])


def test_the_start_script_says_when_java_is_missing(tmp_path):
    in_process("export", "yamcs", "--out", "y", cwd=tmp_path)
    script, bare = tmp_path / "y" / "start.sh", {"PATH": str(tmp_path)}
    done = subprocess.run([script], env=bare, capture_output=True, text=True, check=False)
    assert (done.returncode, "needs Java" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["one-face"], "--set link.authenticate=false"),
        (["--set", "link.uplink_randomiser=true"], "--set link.uplink_randomiser=false"),
        (["--http-port", "70000"], "from 1 to 65535"),
        (["--tm-port", "7001", "--tc-port", "7001"], "give each its own"),
    ],
)
def test_what_yamcs_cannot_do_is_refused_before_anything_is_written(tmp_path, arguments, cure):
    done = in_process("export", "yamcs", "--out", "y", *arguments, cwd=tmp_path)
    assert (done.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert cure in done.stderr
