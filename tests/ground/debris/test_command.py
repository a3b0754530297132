"""`ideasat debris` on typed and simulated tables."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import poisson

from ground.debris import find_breakups, measure_flux, read_survey, simulate_strikes
from ground.debris.simulate import simulated_logs
from ground.debris.survey import pool
from sim.errors import BadInputError
from sim.scenario import load_scenario

from ..command import in_process

HEAD = "kind,satellite,face,time,until,area_m2,off_flow_deg,size_um\n"
WATCHED = "exposure,a,x,2027-01-01,2028-01-01T06:00,0.5,0,\n"  # half a square metre year
TYPED = HEAD + WATCHED + "strike,a,x,2027-01-01,,,,100\nstrike,a,+X,2027-06-01 10:00,,,,350\n"


@pytest.fixture(autouse=True)
def typed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text(TYPED)


def debris(line):
    done = in_process("debris", *line.split(), "--json")
    return json.loads(done.stdout, parse_constant=pytest.fail) | {"status": done.exit_code}


def flux_of(text, encoding="utf-8"):
    Path("b.csv").write_bytes(text.encode(encoding))
    return measure_flux(read_survey("b.csv"))


def test_a_typed_table_gives_strikes_over_area_and_time():
    found = debris("flux a.csv")
    assert found["flux_m2_year"]["value"] == pytest.approx(4.0)
    assert [size["strikes"] for size in found["sizes"]] == [1, 0, 1, 0]
    assert found["model_test"]["verdict"] == "neither"
    assert "Debris flux" in Path(found["report"]).read_text("utf-8")


@pytest.mark.parametrize("line", ["flux a.csv", "risk a.csv --box-m 1 1 1", "breakup a.csv"])
def test_no_strikes_give_an_upper_limit_and_no_alert(line):
    Path("a.csv").write_text(HEAD + WATCHED)
    assert "0 strikes on 1 satellite" in in_process("debris", *line.split()).stdout
    found = debris(line)
    if "alerts" in found:
        assert found["alerts"] == []
    else:
        high = pytest.approx(-math.log(0.025) / 0.5)
        assert found["flux_m2_year"] == {"value": 0.0, "low": 0.0, "high": high}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TYPED.replace(",", ";").replace("0.5", "0,5").replace("\n", "\r\n"), "utf-8-sig"),
        (TYPED.replace(",", "\t"), "utf-16"),
        ("Dust log\n\n" + TYPED.upper().replace(",", ", ") + ",,,\n# the end\n", "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text, encoding):
    assert flux_of(text, encoding)["flux_m2_year"]["value"] == pytest.approx(4.0)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (WATCHED, "", "no exposure"),
        ("0.5", "0", "no exposure"),
        ("2028-01-01T06:00", "2027-01-01", "no exposure"),
        ("2028", "2026", "line 2: until is before time"),
        ("0.5", "nan", "line 2: area_m2 'nan'"),
        ("0.5", "-1", "line 2: area_m2 '-1'"),
        ("0.5,0", "0.5,", "line 2: off_flow_deg: each exposure needs one"),
        ("350", "0.35", "line 4: size_um '0.35'"),
        ("350", "350,1", "line 4: it has more values"),
        ("2027-06-01 10:00", "01/06/2027", "line 4: write the time '01/06/2027' like"),
        (",a,", ',"a\nb",', "line 2: a quoted value does not end"),
        ("strike", "hit", "line 3: kind is 'hit'"),
        ("size_um", "sise_um", "line 1: 'sise_um' is not one of"),
        (WATCHED, 2 * WATCHED, "overlap in time"),
        (HEAD, "", "neither an archive nor a CSV"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(old, new, words):
    with pytest.raises(BadInputError, match=words):
        flux_of(TYPED.replace(old, new))


def test_a_damaged_table_gives_finite_numbers_or_a_message():
    random, outcomes = np.random.default_rng(1), set()
    for _ in range(200):
        text = list(TYPED)
        for place in random.integers(len(HEAD), len(text), 1):
            text[place] = str(random.choice([*',;"\n-.e90 é', "", "inf", "1e308"]))
        try:
            found = flux_of("".join(text)), find_breakups(read_survey("b.csv"))
            outcomes.add(type(json.dumps(found, allow_nan=False)))
        except BadInputError:
            outcomes.add(BadInputError)
    assert outcomes == {str, BadInputError}


def test_one_satellite_twice_counts_once_and_two_count_twice():
    Path("b.csv").write_text(TYPED.replace(",a,", ",b,"))
    Path("later.csv").write_text(TYPED.replace("2028-01-01T06", "2028-12-31T12"))
    for line, strikes, exposure in (("a", 2, 0.5), ("b", 4, 1.0), ("later", 2, 1.0)):
        found = measure_flux(read_survey(["a.csv", f"{line}.csv"]))
        assert (found["strikes"], found["exposure_m2_year"]) == (strikes, pytest.approx(exposure))


def test_an_orbit_outside_the_models_table_is_not_tested():
    found = flux_of(TYPED.replace("size_um", "size_um,altitude_km").replace(",0,\n", ",0,,400\n"))
    assert found["model_test"] is None
    assert "400 km" in found["warnings"][0]


def test_rows_far_apart_in_height_are_not_averaged_into_the_models_table():
    rows = "exposure,a,x,2027-01-01,2028-01-01,1,0,,400\n"
    rows += "exposure,a,x,2028-01-01,2029-01-01,1,0,,1000\n"
    found = flux_of(HEAD.replace("size_um", "size_um,altitude_km") + rows)
    assert found["model_test"] is None
    assert "from 400 to 1000 km" in found["warnings"][0]


def test_strikes_whose_exposure_is_in_another_file_are_not_dropped_in_silence():
    Path("watched.csv").write_text(HEAD + WATCHED)
    Path("struck.csv").write_text(TYPED.replace(WATCHED, ""))
    found = read_survey(["watched.csv", "struck.csv", "struck.csv"]).facts()
    assert (found["strikes"], found["strikes_left_out"]) == (0, 2)
    assert "in their own input" in found["warnings"][0]
    found = read_survey(["struck.csv", "a.csv"]).facts()
    assert (found["strikes"], found["strikes_left_out"]) == (2, 0)


def test_a_face_of_vanishing_area_has_an_unknown_flux_and_not_an_infinite_one():
    found = flux_of(TYPED + WATCHED.replace(",x,", ",y,").replace("0.5", "1e-310"))
    assert found["faces"][1]["flux_m2_year"]["high"] is None


@pytest.mark.parametrize(("time", "is_warned"), [("", True), (" 10:00", False)])
def test_an_alert_from_dates_without_times_is_doubted(time, is_warned):
    flux_of(TYPED + 12 * f"strike,a,x,2027-07-01{time},,,,100\n")
    found = find_breakups(read_survey("b.csv"))
    assert found["alerts"]
    assert any("no time of day" in warning for warning in found["warnings"]) == is_warned


@pytest.mark.parametrize(("per_year", "is_warned"), [(100.0, True), (1.0, False)])
def test_a_false_alarm_rate_beyond_reach_is_not_promised(per_year, is_warned):
    found = find_breakups(read_survey("a.csv"), per_year, background_m2_year=100.0)
    assert any("fewer than stated" in warning for warning in found["warnings"]) == is_warned


def test_many_expected_false_alarms_are_printed_with_no_exponent():
    done = in_process("debris", "breakup", "a.csv", "--false-alarms-per-year", 200)
    assert "would raise 200 in this time" in done.stdout


def test_a_neighbours_rate_follows_its_area_and_attitude():
    plate = debris("risk a.csv --face 0.25,2,0,0 --years 2")
    assert plate["strikes_per_year"]["value"] == pytest.approx(1.0)
    assert plate["probability"]["value"] == pytest.approx(1.0 - math.exp(-2.0))
    # A yaw of 90° takes +X to the side, and brings −Y into the flow.
    turned = debris("risk a.csv --box-m 1 2 3 --attitude-deg 90 0 0")["faces"]
    assert max(turned, key=lambda face: face["facing"])["face"] == "-y"
    assert (turned[3]["area_m2"], turned[3]["facing"]) == pytest.approx((3.0, 1.0))


def test_the_simulated_table_holds_what_was_simulated_and_keeps_names_as_text():
    scenario = load_scenario("two-face", ["name='=1+1'"])
    simulate_strikes(scenario, "s.csv", years=3.0, satellites=2)
    with Path("s.csv").open() as file:
        assert {row["satellite"][:5] for row in csv.DictReader(file)} == {"'=1+1"}
    read, made = read_survey("s.csv").facts(), pool(simulated_logs(scenario, 3.0, 2)).facts()
    assert read == made | {"exposure_m2_year": pytest.approx(made["exposure_m2_year"])}
    low, high = poisson.interval(0.999, 171.4 * read["exposure_m2_year"])
    assert low <= read["strikes"] <= high


def test_a_simulated_cloud_is_found_with_its_time_size_and_place():
    cloud = "--breakup-day 400 --set environment.breakup_place_deg=-5"
    made = debris(f"simulate --satellites 5 {cloud} --out s.csv")["breakup"]
    (alert,) = debris("breakup s.csv --false-alarms-per-year 0.001")["alerts"]
    began, true = (np.datetime64(utc[:-1]) for utc in (alert["began_utc"], made["utc"]))
    assert abs(began - true) < np.timedelta64(3, "D")
    assert alert["active"]
    assert alert["factor"]["value"] == pytest.approx(10.0, rel=0.3)  # three sigma
    assert alert["place_deg"] == pytest.approx(355.0, abs=4 * alert["place_sigma_deg"])
    assert alert["place_sigma_deg"] < 1.0


def test_an_alert_ends_when_its_cloud_has_faded():
    debris("simulate --satellites 5 --breakup-day 300 --set environment.breakup_fade_days=30")
    alerts = debris("breakup runs/strikes-1/strikes.csv --false-alarms-per-year 0.001")["alerts"]
    assert [alert["active"] for alert in alerts] == [False]


def test_more_area_in_the_flow_is_no_breakup():
    month = "exposure,a,x,2027-0{}-01,2027-0{}-01,{},0,\n"
    strikes = [f"strike,a,x,2027-01-{day:02},,,,100\n" for day in range(2, 30, 2)]
    strikes += [f"strike,a,x,2027-02-01T{hour:02}:00,,,,100\n" for hour in range(1, 24, 2)]
    for area_m2, alerts in ((24, 0), (1, 1)):
        flux_of(HEAD + month.format(1, 2, 1) + month.format(2, 3, area_m2) + "".join(strikes))
        assert len(find_breakups(read_survey("b.csv"))["alerts"]) == alerts


@pytest.mark.parametrize("value", ["nan", "inf", "-1", "0", "1e300"])
@pytest.mark.parametrize(
    "line",
    [
        "flux a.csv --altitude-km {}",
        "risk a.csv --box-m 1 1 1 --years {}",
        "risk a.csv --box-m 1 {} 1",
        "risk a.csv --face {},1,0,0",
        "breakup a.csv --false-alarms-per-year {}",
        "breakup a.csv --background-m2-year {}",
        "simulate --years {}",
    ],
)
def test_a_wild_number_is_refused_by_its_flag(line, value):
    found = debris(line.format(value))
    assert (found["status"], found["error"].partition(":")[0]) == (
        2,
        "--" + line.split("--")[-1].split()[0],
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("flux a.csv gone", "there is no gone"),
        ("flux .", "not an ideasat archive"),
        ("risk a.csv", "--box-m"),
        ("risk a.csv --face 1,0,0,0", "points nowhere"),
        ("risk a.csv --face 1,x", "like 0.25,1,0,0"),
        ("risk a.csv --box-m 1 1 1 --tumbling --attitude-deg 0 0 0", "not both"),
        ("simulate --out a.csv", "already exists"),
        ("simulate --breakup-day 1 --set environment.debris_flux_m2_year=1e8", "breakup_factor"),
        ("simulate --satellites 6", "--satellites"),
        ("simulate --breakup-day 800", "after the end"),
        ("simulate --breakup-day nan", "breakup_day"),
        ("simulate --set environment.debris_flux_m2_year=1e8", "lower --years"),
    ],
)
def test_bad_input_gets_one_message(line, words):
    found = debris(line)
    assert found["status"] == 2
    assert words in found["error"]
    assert Path("a.csv").read_text() == TYPED
