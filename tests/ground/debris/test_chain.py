"""From strikes in the simulator, through the film, the flight and the link, to the flux."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from scipy.stats import poisson

from ground.archive import Archive
from ground.debris import find_breakups, measure_flux, read_survey
from ground.run.runner import run
from sim.errors import BadInputError
from sim.scenario import load_scenario
from tests.ground.dictionaries import PACKETS

from ...flying import ON_TARGET, STATION

FLUX = 1e7  # per m² a year: a strike in 20 s
ONE_PASS = (*ON_TARGET, *STATION, "duration_h=0.45", f"environment.debris_flux_m2_year={FLUX}")


def flown(folder, *settings):
    return run(load_scenario("one-face", [*ONE_PASS, *settings]), folder).folder


def assert_finds(flux_m2_year, strikes, exposure_m2_year):
    low, high = poisson.interval(0.999, flux_m2_year * exposure_m2_year)
    assert 0 < low <= strikes <= high


def less(folder, copy, where):
    """Return a copy of an archive that lacks some packets. `t` counts from the epoch."""
    shutil.copy(folder / "archive.sqlite", copy)
    with Archive.open(copy) as archive:
        where = where.replace("{t}", f"(gps_s - {archive.epoch_gps_s})")
    with closing(sqlite3.connect(copy)) as raw, raw:
        assert raw.execute(f"DELETE FROM packets WHERE {where}").rowcount
    return copy


def facts(*inputs):
    found = read_survey(inputs).facts()
    return found | {"seconds": round(86400 * found["watched_days"])}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return flown(tmp_path_factory.mktemp("first"))


@pytest.mark.long
@pytest.mark.parametrize(("target", "side"), [("one-face", 0.26), ("two-face", 1.0)])
def test_the_whole_chain_finds_the_flux_that_was_put_in(tmp_path, target, side):
    settings = "duration_h=3.9", f"control.target='{target}'", "link.frame_loss=0.1"
    found = measure_flux(read_survey(flown(tmp_path, *settings)))
    assert found["strikes"] > 400  # so an error of a sixth would show
    assert_finds(FLUX, found["strikes"], found["exposure_m2_year"])
    for face in found["faces"]:
        assert_finds(FLUX, face["strikes"], face["strikes"] / face["leading_flux_m2_year"]["value"])
    x, y = (face["flux_m2_year"]["value"] for face in found["faces"])
    assert y / x == pytest.approx(side, rel=0.35)
    assert found["model_test"]["altitude_km"] == pytest.approx(798, abs=2)


@pytest.mark.long
def test_a_cloud_in_the_closed_loop_is_found_where_it_was_put(tmp_path):
    cloud = "breakup_day=0.07", "breakup_place_deg=200", "debris_flux_m2_year=5e5"
    folder = flown(tmp_path, "duration_h=3.9", *(f"environment.{key}" for key in cloud))
    alert = find_breakups(read_survey(folder))["alerts"][0]
    assert alert["alert_utc"] > "2027-01-01T01:40"
    assert alert["place_deg"] == pytest.approx(200, abs=5)


def test_one_pass_brings_down_the_flux(first):
    found = facts(first)
    assert_finds(FLUX, found["strikes"], found["exposure_m2_year"])


def test_the_same_satellite_counts_once_however_its_archives_overlap(first, tmp_path):
    early = less(first, tmp_path / "early", f"apid = {PACKETS['record']['apid']} AND {{t}} > 900")
    late = less(first, tmp_path / "late", f"apid = {PACKETS['record']['apid']} AND {{t}} < 600")
    whole = facts(first)
    for inputs in ((first, first / "archive.sqlite"), (early, late), (late, early, first)):
        found = facts(*inputs)
        assert (len(found["satellites"]), found["strikes"]) == (1, whole["strikes"])
        assert found["exposure_m2_year"] == pytest.approx(whole["exposure_m2_year"])


@pytest.mark.parametrize("setting", ["seed=2", "orbit.phase_deg=1"])
@pytest.mark.long
def test_two_satellites_count_twice(first, tmp_path, setting):
    second = flown(tmp_path, setting)
    both = facts(first, second)
    assert len(both["satellites"]) == 2
    for key in ("strikes", "exposure_m2_year"):
        assert both[key] == pytest.approx(facts(first)[key] + facts(second)[key])
    assert any("own seed" in warning for warning in both["warnings"]) == ("seed" not in setting)


def test_a_gap_in_the_records_takes_its_strikes_with_it(first, tmp_path):
    gap = less(
        first, tmp_path / "gap", f"apid = {PACKETS['record']['apid']} AND {{t}} BETWEEN 401 AND 699"
    )
    with Archive.open(first) as archive:
        gps_s = read_survey(first).strikes["gps_s"] - archive.epoch_gps_s
    whole, found = facts(first), facts(gap)
    assert whole["seconds"] - found["seconds"] == 300
    assert whole["strikes"] - found["strikes"] == np.sum((gps_s > 400) & (gps_s <= 700)) > 0
    assert "because records are missing" in found["warnings"][0]


def test_strikes_that_never_came_down_take_their_time_with_them(first, tmp_path):
    lost = less(
        first,
        tmp_path / "lost",
        f"apid = {PACKETS['strike']['apid']} AND {{t}} BETWEEN 400 AND 900",
    )
    found = facts(lost)
    assert facts(first)["seconds"] - found["seconds"] > 500
    assert "playback_strikes" in found["warnings"][1]


@pytest.mark.parametrize(
    "setting",
    [
        "faults=[{at_s=300, duration_s=400, target='dust', kind='dead'}]",
        "commands=[{at_s=0, name='no_op'}, "
        "{name='switch_device', args={device='dust', state='off'}, run_at_s=1150}, "
        "{name='switch_device', args={device='dust', state='auto'}, run_at_s=1550}]",
    ],
)
@pytest.mark.long
def test_what_a_film_shows_on_waking_is_neither_flux_nor_a_breakup(first, tmp_path, setting):
    folder = flown(tmp_path, setting)
    found = facts(folder)
    assert facts(first)["seconds"] - found["seconds"] >= 390
    assert found["strikes_left_out"] > facts(first)["strikes_left_out"] + 5
    assert find_breakups(read_survey(folder), 1.0)["alerts"] == []


@pytest.mark.long
def test_an_archive_with_no_attitude_has_no_exposure(tmp_path):
    with Archive.create(tmp_path / "empty"):
        pass
    tumbling = flown(tmp_path / "run", "initial.mode='detumble'", "initial.rate_deg_s=[5, 5, 5]")
    for place in (tmp_path / "empty", tumbling):
        with pytest.raises(BadInputError, match="there is no exposure"):
            read_survey(place)
