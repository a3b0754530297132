import re
import tomllib
from datetime import UTC, datetime
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim.advice import advice
from sim.environment.coefficients import igrf_14_file
from sim.errors import BadInputError
from sim.loop import onboard_computer
from sim.scenario import Scenario, builtin_names, load_scenario
from sim.scenario.commented import commented_toml
from sim.scenario.explain import dotted_keys
from sim.scenario.write import resolved_toml, tables

from .elements import ISS

OWN = """\
extends = "one-face"
seed = 7  # 種
duration_h = 12
epoch = 2027-01-01T00:00:00Z

[orbit]
altitude_km = 650
inclination_deg = 98.0

[spacecraft]
mass_kg = 30
inertia_kg_m2 = [[1.4, 0, 0], [0, 1.6, 0], [0, 0, 1.1]]

[computer]
lanes = 1

[[faults]]
at_s = 3600
kind = "stuck"
target = "gyro.x"
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, name="own.toml", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding, errors="replace"))
        return tmp_path / name

    return save


def test_a_file_extends_a_built_in_and_set_has_the_last_word(saved):
    scenario = load_scenario(saved(OWN), ["orbit.altitude_km=700", "control.pointing_law=pd"])
    assert (scenario.name, scenario.seed, scenario.initial.mode) == ("own", 7, "observe")
    assert (scenario.orbit.altitude_km, scenario.orbit.inclination_deg) == (700, 98)
    assert (scenario.control.pointing_law, scenario.requirements.acquire_h) == ("pd", 3)


def test_it_reads_the_same_however_it_was_saved(saved):
    clean = load_scenario(saved(OWN))
    unicode = "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"
    for encoding, newline in product((*unicode, "shift-jis", "cp1252"), ("\n", "\r\n", "\r")):
        assert load_scenario(saved(OWN.replace("\n", newline), encoding=encoding)) == clean


@pytest.mark.parametrize(
    "epoch",
    ["2027-01-01", "2027-01-01T09:00:00+09:00", "2027-01-01 00:00:00", '"2027-01-01T00:00Z"'],
)
def test_dates_are_taken_in_utc(epoch):
    assert load_scenario("mission", [f"epoch={epoch}"]).epoch == datetime(2027, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("setting", "told"),
    [
        (
            "orbit.altitud_km=600",
            r"orbit\.altitud_km: unknown key; did you mean orbit\.altitude_km",
        ),
        ("orbit.altitude=600", r"did you mean orbit\.altitude_km"),
        ("Orbits.altitude_km=600", r"orbits: unknown key; did you mean orbit"),
        ("mass_kg=3", r"did you mean spacecraft\.mass_kg"),
        ("orbit.altitude_km=-100", r"orbit\.altitude_km: .*inside the Earth"),
        ("orbit.altitude_km=-7000", r"orbit\.altitude_km: .*inside the Earth"),
        ("orbit.eccentricity=0.15", r"orbit\.eccentricity: .*inside the Earth"),
        ("orbit.altitude_km=35786", r"orbit\.altitude_km: .*low orbit"),
        ("orbit.altitude_km=nan", r"orbit\.altitude_km: .*finite"),
        ("orbit.altitude_km=600km", r"orbit\.altitude_km: .*must be a number"),
        ("initial.rate_deg_s=[0, inf, 0]", r"initial\.rate_deg_s\[1\]: .*finite"),
        ("initial.rate_deg_s=[1, 2]", r"initial\.rate_deg_s: .*3 entries"),
        ("requirements.acquire_h=nan", r"requirements\.acquire_h: .*finite"),
        ("spacecraft.inertia_kg_m2=[[1,0,0],[0,1,0],[0,0,3]]", r"inertia_kg_m2: no real body"),
        ("spacecraft.inertia_kg_m2=[[1,0,0],[0,1,0],[0,0,-1]]", r"inertia_kg_m2: no real body"),
        ("spacecraft.inertia_kg_m2=[[1,2,0],[2,1,0],[0,0,1]]", r"inertia_kg_m2: no real body"),
        ("spacecraft.inertia_kg_m2=[[1,0.1,0],[0,1,0],[0,0,1]]", r"inertia_kg_m2: .*symmetric"),
        ("epoch=2051-01-01", r"epoch: 2051-01-01 is outside the field model"),
        ("epoch=1899-01-01", r"epoch: .*outside the field model"),
        ("epoch=2050-12-31T20:00:00Z", r"duration_h: .*field model ends"),
        ("epoch=01/02/2027", r"epoch: write '01/02/2027' as a date like"),
        ("duration_h=0", r"duration_h: .*at least"),
        ("seed=true", r"seed: .*whole number"),
        ("control.pointing_law=pid", r"control\.pointing_law: .*'lqr', 'pd' or 'cross-product'"),
        ("faults=[{at_s=1, kind='stuck', target='gyro.w'}]", r"faults\[0\]\.target: .*gyro\.x"),
        ("faults=[{at_s=1, kind='noisy', target='dust'}]", r"faults\[0\]\.kind: dust can be dead"),
        ("faults=[{kind='dead', target='gps'}]", r"faults\[0\]\.at_s: this key is needed"),
        ("orbit.tle=nowhere.tle", r"orbit\.tle: cannot read nowhere\.tle"),
        ("format_version=2", r"format_version"),
        ("seed", r"write KEY=VALUE"),
    ],
)
def test_bad_input_names_the_key_and_the_cure(setting, told):
    with pytest.raises(BadInputError, match=told):
        load_scenario("one-face", [setting])


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("[orbit]\naltitude_km = 6 50", r"own\.toml: this is not valid TOML.*line 2"),
        ("[orbit]\nraan_deg = 1\ndescending_node_h = 6", r"own\.toml: orbit\.descending_node_h"),
        ("extends = 'own.toml'", r"circle"),
        ("extends = 'one_face'", r"did you mean one-face"),
        ("# nothing", r"sets no key"),
        ("format_version = 7", r"needs a newer ideasat"),
        ("seed = " + "[" * 5000, r"nest too deeply"),
        ("\0\1\2binary\0 data that is not text", r"not a text file"),
    ],
)
def test_a_bad_file_is_named(saved, text, told):
    with pytest.raises(BadInputError, match=told):
        load_scenario(saved(text))


def test_a_mistake_is_blamed_on_the_file_that_made_it(saved):
    saved("[gyro]\nnoise_deg_s = -1", "parent.toml")
    with pytest.raises(BadInputError, match=r"parent\.toml: gyro\.noise_deg_s"):
        load_scenario(saved("extends = 'parent.toml'\n[gyro]\nbias_deg_s = 1"))


VALUES = [
    "0",
    "-1",
    "1e308",
    "9" * 30,
    "nan",
    "true",
    "false",
    "''",
    "'x'",
    "[]",
    "[0, 0, 0]",
    "[[1]]",
    "{}",
    "{a=1}",
    "12:00:00",
    "0001-01-01T00:00:00+09:00",
    '"\\u0000"',
]


def test_no_value_of_any_key_ends_in_a_traceback():
    accepted, flown = 0, set()
    for name in dotted_keys(Scenario):
        for value in VALUES:
            try:
                scenario = load_scenario("one-face", [f"{name}={value}"])
            except BadInputError as error:
                assert name.split(".")[0] in str(error)  # noqa: PT017
            else:
                accepted += 1
                if (values := scenario.model_dump_json()) not in flown:  # many change nothing
                    flown.add(values)
                    advice(scenario)
                    onboard_computer(scenario)
    assert accepted > 50


def test_every_limit_of_the_schema_is_one_that_the_flight_accepts():
    tried = 0
    for header, table in tables(load_scenario("one-face")):
        for name, field in type(table).model_fields.items():
            for rule in field.metadata if header.count(".") == 0 else ():
                for limit in {getattr(rule, "ge", None), getattr(rule, "le", None)} - {None}:
                    try:
                        scenario = load_scenario(
                            "one-face", [f"{header[1:-1]}.{name}={limit}".lstrip(".")]
                        )
                    except BadInputError:
                        continue  # it contradicts another key
                    tried += onboard_computer(scenario).core.state.mode == "observe"
    assert tried > 80


@given(st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, data):
    start = data.draw(st.integers(0, len(OWN)))
    end = data.draw(st.integers(start, min(start + 12, len(OWN))))
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_text(
        OWN[:start] + data.draw(st.text("[]{}=.,'\"#\n0e-x", max_size=4)) + OWN[end:], "utf-8"
    )
    try:
        outcome = load_scenario(path).name
    except BadInputError as error:
        outcome = str(error)
    assert "damaged" in outcome


@pytest.mark.parametrize("name", builtin_names())
def test_the_resolved_scenario_reads_back_whole(saved, name):
    settings = [
        'description="a \\"b\\" \\\\ \\u007f σ\\n"',
        "faults=[{at_s=1, kind='dead', target='gps'}]",
    ]
    scenario = load_scenario(name, settings)
    again = load_scenario(saved(resolved_toml(scenario)))
    assert again.model_dump() == scenario.model_dump()
    assert resolved_toml(again) == resolved_toml(scenario)


def test_each_line_of_the_commented_file_can_be_switched_on(saved):
    saved(ISS, "satellite.tle")
    saved(igrf_14_file().read_text("utf-8"), "IGRF15.shc")
    lines = commented_toml(load_scenario("mission"), "mission").splitlines()
    keys = [
        k
        for k, line in enumerate(lines[: lines.index("# [[faults]]")])
        if re.match(r"# \S+ = ", line)
    ]
    assert len(keys) > 80
    for k in keys:
        text = "\n".join([*lines[:k], lines[k][2:], *lines[k + 1 :]])
        assert tomllib.loads(text) != tomllib.loads("\n".join(lines))
        load_scenario(saved(text))


def test_a_tle_file_is_found_beside_its_scenario_and_kept_inside_it(saved):
    saved(f"ISS (ZARYA)  \r\n{ISS}  \r\n\r\n", "iss.txt", "utf-16")
    saved(OWN, "parent.toml")
    scenario = load_scenario(saved("extends = 'mission'\n[orbit]\ntle = 'iss.txt'"))
    assert (scenario.orbit.tle, scenario.epoch.year) == (ISS, 2008)
    assert load_scenario(saved(resolved_toml(scenario), "again.toml")).orbit == scenario.orbit
    dated = load_scenario(saved("extends = 'parent.toml'\n[orbit]\ntle = 'iss.txt'"))
    saved("extends = 'mission'", "plain.toml")
    assert (
        load_scenario(saved("extends = 'plain.toml'\n[orbit]\ntle = 'iss.txt'")).epoch.year == 2008
    )
    named = saved("epoch = 2008-09-21", "mission.toml")
    assert load_scenario(named, [f"orbit.tle={named.with_name('iss.txt')}"]).epoch.day == 21
    assert (dated.epoch.year, round(dated.orbit.mean_inclination_deg)) == (2027, 52)


@given(st.integers(2, 68), st.integers(0, 1))
def test_a_changed_digit_or_lost_character_in_a_tle_is_refused(column, row):
    lines = ISS.split("\n")
    old = lines[row][column]
    lines[row] = (
        lines[row][:column]
        + (str((int(old) + 1) % 10) if old.isdigit() else "")
        + lines[row][column + 1 :]
    )
    with pytest.raises(BadInputError, match=f"orbit.tle: the text, line {row + 1}"):
        load_scenario("one-face", ['orbit.tle="""' + "\n".join(lines) + '"""'])


@pytest.mark.parametrize("name", builtin_names())
def test_built_in_scenarios_state_requirements_and_draw_no_needless_warning(name):
    scenario = load_scenario(name)
    assert scenario.requirements.stated()
    assert len(advice(scenario)) == (name == "cubesat-3u")  # which is told not to expect 6°


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        (["orbit.inclination_deg=5"], "near-equatorial"),
        (["orbit.inclination_deg=175"], "near-equatorial"),
        (["torquers.max_dipole_am2=0.05"], "weaker than the disturbances.*residual dipole"),
        (["orbit.altitude_km=220"], "weaker than the disturbances.*drag"),
        (["orbit.altitude_km=500"], "larger torquers will not help"),
        (["orbit.eccentricity=0.05"], "eccentricity"),
        (
            ["initial.rate_deg_s=[30, 30, 30]", "duration_h=1"],
            r"Detumbling will take about 2\.\d h",
        ),
        (["initial.rate_deg_s=[200, 0, 0]"], "cannot follow the spin"),
        (["torquers.quiet_ms=20"], "quiet_ms"),
        (["spacecraft.mass_kg=1"], "inertia_kg_m2 does not suit"),
        ([f'orbit.tle="""{ISS}"""', "epoch=2009-01-01"], "TLE is 102 days"),
    ],
)
def test_it_says_beforehand_where_physics_is_against_the_user(settings, told):
    assert any(re.search(told, line) for line in advice(load_scenario("one-face", settings)))
