"""Element sets as OMM in each of its forms, and one satellite picked from a list."""

import json
import random
import tomllib

import numpy as np
import pytest
from sgp4 import exporter
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from ground.calibration.strength import tle_positions
from sim.environment.frames import gps_seconds
from sim.errors import BadInputError
from sim.orbit.start import start_state
from sim.orbit.tle import parse_element_sets, read_element_sets
from sim.scenario import load_scenario
from sim.scenario.load import read_stored
from sim.scenario.write import resolved_toml

from ..ground.command import in_process_json
from ..real_data import real_file
from .elements import ISS

ZARYA = exporter.export_omm(Satrec.twoline2rv(*ISS.splitlines()), "ISS (ZARYA)")
NEW = ZARYA | {"OBJECT_NAME": "Mine-1", "OBJECT_ID": "2027-001A", "NORAD_CAT_ID": 799500001}
NEW |= {"INCLINATION": 97.123456789, "ECCENTRICITY": 0.00067031234}


def as_kvn(messages):
    units = {"MEAN_MOTION": " [rev/day]", "INCLINATION": " [deg]", "BSTAR": " [1/ER]"}
    return "".join(
        "CCSDS_OMM_VERS = 3.0\nCOMMENT a = b\n"
        + "".join(f"{key:20} = {value}{units.get(key, '')}\n" for key, value in fields.items())
        for fields in messages
    )


def as_xml(messages, namespace=""):
    each = ("".join(f"<{k}>{v}</{k}>" for k, v in fields.items()) for fields in messages)
    body = "".join(f"<omm><body><segment>{text}</segment></body></omm>" for text in each)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm{namespace}>{body}</ndm>'


def as_csv(messages, separator=","):
    rows = [messages[0], *(fields.values() for fields in messages)]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


FORMS = {
    "json": json.dumps,
    "json of text": lambda each: json.dumps([{k: str(v) for k, v in m.items()} for m in each]),
    "json lines": lambda each: "\n".join(map(json.dumps, each)),
    "json under a title": lambda each: "// saved\n" + json.dumps(each, indent=1),
    "csv of floats": lambda each: as_csv(each).replace(",0,U,25544,", ",0.0,U,25544.0,"),
    "kvn": as_kvn,
    "xml": as_xml,
    "xml in a namespace": lambda each: as_xml(each, ' xmlns="urn:ccsds:schema:ndmxml"'),
    "csv": as_csv,
    "csv with decimal commas": lambda each: as_csv(each, ";").replace(".", ","),
}


def tle(number, name):
    lines = (fix_checksum(line.replace("25544", number)) for line in ISS.splitlines())
    return "\n".join([name, *lines, ""])


LIST = tle("25544", "0 ISS (ZARYA)") + tle("49044", "ISS (NAUKA)") + tle("A0005", "Cube  1")
LIST += tle("00005", "CUBE 10") + tle("00006", "DEB") + tle("00007", "DEB") + tle("25544", "")


@pytest.mark.parametrize("form", FORMS)
def test_an_omm_flies_as_the_tle_that_it_was_made_from(tmp_path, form):
    (path := tmp_path / "list").write_text(FORMS[form]([NEW, ZARYA]), "utf-16")
    (expected,), (found,) = parse_element_sets(ISS, ""), read_element_sets(path, "iss")
    assert (found.designator, expected.designator) == ("1998-067A", "1998-067A")
    states = [each.record().sgp4(2454732.0, 0.3)[1] for each in (found, expected)]
    assert states[0] == pytest.approx(states[1], abs=1e-4)
    assert parse_element_sets(found.text, "") == [found]
    assert read_element_sets(path, 799500001)[0].record().ecco == NEW["ECCENTRICITY"]


def test_a_catalogue_may_be_on_one_line(tmp_path):
    many = [ZARYA | {"NORAD_CAT_ID": number} for number in range(400)]
    for form in (json.dumps, as_xml):
        (path := tmp_path / "all").write_text(form(many))
        assert "NORAD_CAT_ID = 399" in read_element_sets(path, 399)[0].text


def test_an_omm_needs_no_catalogue_number_and_any_spelling_of_its_epoch():
    unused = ("NORAD_CAT_ID", "REV_AT_EPOCH", "MEAN_MOTION_DOT", "OBJECT_ID", "REF_FRAME")
    fields = {k: v for k, v in ZARYA.items() if k not in unused} | {"EPOCH": "2008-264T12:25:40Z"}
    (found,) = parse_element_sets(as_kvn([fields]), "")
    assert gps_seconds(found.epoch) == gps_seconds(parse_element_sets(ISS, "")[0].epoch)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"MEAN_ELEMENT_THEORY": "DSST"}, "only elements for SGP4"),
        ({"MEAN_ELEMENT_THEORY": "SGP4-XP"}, "only elements for SGP4"),
        ({"EPHEMERIS_TYPE": 4}, "EPHEMERIS_TYPE is '4'"),
        ({"REF_FRAME": "EME2000"}, "with TEME"),
        ({"TIME_SYSTEM": "TAI"}, "with UTC"),
        ({"BSTAR": ""}, "BSTAR"),
        ({"EPOCH": "2008-09-20 12:25"}, "needs its seconds"),
        ({"ECCENTRICITY": 6703}, "ECCENTRICITY is '6703'"),
        ({"MEAN_ANOMALY": "1.2 [rad]"}, "in deg"),
        ({"RA_OF_ASC_NODE": "nan"}, "RA_OF_ASC_NODE"),
        ({"MEAN_MOTION": 19}, "decayed"),
    ],
)
def test_elements_that_sgp4_cannot_take_are_refused_unless_another_satellites(change, told):
    for form in (json.dumps, as_kvn, as_xml, as_csv):
        text = form([NEW, ZARYA | change])
        with pytest.raises(BadInputError, match=rf"^file, (line \d+|message 2): .*{told}"):
            parse_element_sets(text, "file", 25544)
        assert len(parse_element_sets(text, "file", "mine-1")) == 1


def test_a_damaged_omm_is_read_or_refused():
    chance = random.Random(1)
    for _ in range(600):
        text = list(chance.choice(list(FORMS.values()))([ZARYA]))
        for _ in range(2):
            text[chance.randrange(len(text))] = chance.choice(["", *'09,;:."-e[]{}<>=\n µ'])
        try:
            (found,) = parse_element_sets("".join(text), "file")
        except BadInputError:
            continue
        assert parse_element_sets(found.text, "")[0].epoch == found.epoch


@pytest.mark.parametrize(
    ("satellite", "numbers"),
    [
        *((name, ["25544"] * 2) for name in (25544, "iss (zarya)", "Zarya")),
        *((name, ["A0005"]) for name in (100005, "a0005", " cube 1")),
        *((name, ["00005"]) for name in (5, "00005", "CUBE 10")),
    ],
)
def test_a_satellite_is_picked_by_name_or_number_with_all_its_sets(satellite, numbers):
    damaged = LIST + tle("00008", "CUT")[:-9]
    assert [each.text[2:7] for each in parse_element_sets(damaged, "", satellite)] == numbers


@pytest.mark.parametrize(
    ("satellite", "told"),
    [
        (None, r"6 satellites \(25544 ISS \(ZARYA\), .*--satellite"),
        ("ISS", "2 satellites of that name .*by number"),
        ("deb", r"\(6 DEB, 7 DEB\)"),
        ("CUBE", "no satellite 'CUBE'; the nearest are 100005 CUBE 1"),
        (12345, "no satellite '12345'; it has 25544"),
        ("", "no satellite"),
    ],
)
def test_an_unclear_pick_is_refused_with_the_candidates(satellite, told):
    with pytest.raises(BadInputError, match=told):
        parse_element_sets(LIST, "file", satellite)


def test_a_stored_scenario_holds_its_omm_and_needs_no_file(tmp_path):
    (listed := tmp_path / "all.json").write_text(json.dumps([ZARYA, NEW]))
    (file := tmp_path / "a.toml").write_text('[orbit]\ntle = "all.json"\nsatellite = 799500001')
    scenario = load_scenario(file)
    listed.unlink()
    assert scenario.orbit.mean_inclination_deg == pytest.approx(NEW["INCLINATION"], abs=1e-12)
    (stored := tmp_path / "stored.toml").write_text(text := resolved_toml(scenario))
    assert "satellite" not in tomllib.loads(text)["orbit"]
    for again in (read_stored(text), load_scenario(stored)):
        np.testing.assert_array_equal(*(start_state(s.orbit, s.epoch) for s in (again, scenario)))
    assert load_scenario(file, ["orbit.altitude_km=500"]).orbit.tle is None
    with pytest.raises(BadInputError, match=r"orbit\.satellite: it picks from orbit\.tle"):
        load_scenario("mission", ["orbit.satellite=5"])


def test_commands_take_an_omm_and_a_satellite(tmp_path):
    (tmp_path / "iss").write_text(ISS)
    (tmp_path / "all").write_text(as_xml([NEW, ZARYA]))
    one, other = (
        in_process_json("passes", "--days", 0.5, "--tle", *flags, cwd=tmp_path)[1]["passes"]
        for flags in (["iss"], ["all", "--satellite", "ISS"])
    )
    assert [each["peak"] for each in one] == [each["peak"] for each in other] != []
    gps_s = gps_seconds(parse_element_sets(ISS, "")[0].epoch) + np.arange(3.0)
    expected_m, _ = tle_positions(tmp_path / "iss", gps_s)
    assert tle_positions(tmp_path / "all", gps_s, 25544)[0] == pytest.approx(expected_m, abs=0.1)


@pytest.mark.parametrize(
    ("name", "satellite", "inclination_deg"),
    [
        ("vanguard_omm.json", 5, 34.2493),
        ("vanguard_omm.xml", "Vanguard 1", 34.2443),
        ("vanguard_omm.csv", "1958-002B", 34.2443),
        ("starlette_omm.kvn", None, 49.8237),
        ("three_cubesats.tle", "CO-57", 98.6940),
    ],
)
def test_real_catalogues(name, satellite, inclination_deg):
    (found,) = read_element_sets(real_file(f"field/orbits/{name}"), satellite)
    assert np.degrees(found.record().inclo) == pytest.approx(inclination_deg)
