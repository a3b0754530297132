import json
from dataclasses import asdict
from datetime import timedelta

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from flight.link.radio import MOST_PASSES
from ground.passes import find_passes, timetable_toml, totals
from ground.run.runner import run
from sim import ephemeris
from sim.environment.frames import geodetic
from sim.scenario import load_scenario
from tests.ground.command import ideasat_json, in_process
from tests.sim.elements import ISS

REPORT = ["epoch=2011-06-16T03:00:00Z", "orbit.phase_deg=255"]
# This element set has next to no drag, and the simulator would add the scenario's.
AS_SGP4 = [f"orbit.tle={json.dumps(ISS)}", "environment.drag=false"]


def seconds(forecast, moment):
    return (moment - forecast.start).total_seconds()


def overhead_at(t_s):
    """Return the mission, with its station under the satellite at that second."""
    block = next(ephemeris.blocks(load_scenario("mission")))
    longitude_deg, latitude_deg, _ = geodetic(block.position_earth_m[t_s])
    place = [f"station.latitude_deg={latitude_deg}", f"station.longitude_deg={longitude_deg}"]
    return load_scenario("mission", place)


@pytest.fixture(scope="module")
def week():
    return find_passes(load_scenario("mission", REPORT), 7)


@pytest.mark.parametrize(("latitude_deg", "longitude_deg"), [(33.583, 130.4), (-41.0, -72.0)])
def test_passes_agree_with_skyfield(latitude_deg, longitude_deg):
    place = [f"station.latitude_deg={latitude_deg}", f"station.longitude_deg={longitude_deg}"]
    forecast = find_passes(load_scenario("mission", AS_SGP4 + place), 2)
    scale, site = load.timescale(), wgs84.latlon(latitude_deg, longitude_deg)
    satellite = EarthSatellite(*ISS.split("\n"), ts=scale)
    span = scale.from_datetime(forecast.start), scale.from_datetime(forecast.end)
    times, kinds = satellite.find_events(site, *span, altitude_degrees=5.0)
    assert kinds.tolist() == [0, 1, 2] * len(forecast.passes) != []
    elevation, azimuth, _ = (satellite - site).at(times).altaz()

    ours = [moment for one in forecast.passes for moment in (one.rise, one.peak, one.set)]
    late_s = [(a - b).total_seconds() for a, b in zip(ours, times.utc_datetime(), strict=True)]
    assert np.abs(late_s).max() < 2.0
    for name, theirs in (
        ("peak_elevation_deg", elevation.degrees[1::3]),
        ("rise_azimuth_deg", azimuth.degrees[0::3]),
        ("set_azimuth_deg", azimuth.degrees[2::3]),
    ):
        assert [getattr(one, name) for one in forecast.passes] == pytest.approx(theirs, abs=0.3)


def test_a_week_has_the_totals_of_the_reports_table(week):
    found = totals(week)
    assert 30 <= found["count"] <= 34
    for name, minutes, tolerance in (
        ("longest_pass_min", 12.6, 0.2),
        ("mean_pass_min", 10.1, 0.7),
        ("shortest_day_min", 43.4, 2),
        ("longest_day_min", 48.7, 4),
        ("mean_day_min", 45.0, 2),
        ("shortest_gap_min", 88, 1),
        ("mean_gap_min", 312, 30),
    ):
        assert found[name] == pytest.approx(minutes, abs=tolerance), name


def test_with_the_reports_period_even_its_grazing_passes_are_there():
    # A mean semi-major axis of 798 km over the equator keeps, under J2, a mean height of 802.3 km.
    orbit = ["orbit.altitude_km=802.3", "orbit.inclination_deg=98.594"]
    found = totals(find_passes(load_scenario("mission", REPORT + orbit), 7))
    assert found["count"] == 32
    assert found["longest_gap_min"] == pytest.approx(630, abs=1)
    assert found["mean_gap_min"] == pytest.approx(312, abs=1)
    for name, minutes in (
        ("shortest_pass_min", 4.2),
        ("shortest_day_min", 43.4),
        ("longest_day_min", 48.7),
    ):
        assert found[name] == pytest.approx(minutes, abs=0.2), name


def test_the_margin_follows_the_reports_budget():
    (one,) = find_passes(overhead_at(1200), 0.03).passes
    assert one.peak_elevation_deg == pytest.approx(90, abs=0.05)
    # The report has 6.68 dB down and 24.69 dB up, at 2780 km with an antenna of -5 dBi.
    height_km = geodetic(next(ephemeris.blocks(overhead_at(1200))).position_earth_m[1200])[2] / 1e3
    overhead_db = 6.68 + 20 * np.log10(2780 / height_km) + 10
    assert one.best_downlink_margin_db == pytest.approx(overhead_db, abs=0.1)
    # From the mask the station is 62° off nadir, where the antenna has -2.8 dBi.
    assert one.least_downlink_margin_db == pytest.approx(6.68 + 2.2, abs=0.3)
    # The uplink's BCH code gains 2.1 dB, where the report counts on 5.2.
    stronger_db = one.least_uplink_margin_db - one.least_downlink_margin_db
    assert stronger_db == pytest.approx(18 - 5.2 + 2.1, abs=0.05)


def test_a_pass_is_cut_by_the_start_or_the_end_and_left_out_of_the_lengths():
    early = find_passes(overhead_at(100), 0.02)
    assert [(one.cut, one.rise) for one in early.passes] == [(True, early.start)]
    late = find_passes(overhead_at(1200), 1100 / 86400)
    assert [(one.cut, one.peak, one.set) for one in late.passes] == [(True, late.end, late.end)]
    within = find_passes(overhead_at(100), 60 / 86400)
    assert [one.duration_s for one in within.passes] == [60]
    assert totals(within)["mean_pass_min"] is totals(within)["mean_gap_min"] is None
    assert totals(within)["mean_day_min"] == pytest.approx(24 * 60)


@pytest.mark.parametrize("moment", ["rise", "peak", "set"])
@pytest.mark.parametrize("later_s", [0, 1])
def test_the_end_of_a_block_does_not_disturb_a_pass(monkeypatch, moment, later_s):
    scenario = overhead_at(1200)
    whole = find_passes(scenario, 0.03)
    block = next(ephemeris.blocks(scenario))
    edge = int(seconds(whole, getattr(whole.passes[0], moment))) + later_s
    monkeypatch.setattr(ephemeris, "blocks", lambda _: iter([block[: edge + 1], block[edge:]]))
    assert asdict(find_passes(scenario, 0.03)) == asdict(whole)


def test_the_timetable_covers_just_the_seconds_that_a_run_has_in_view(tmp_path):
    scenario = overhead_at(ephemeris.BLOCK_S)
    file = tmp_path / "mine.toml"
    file.write_text('extends = "mission"\n' + timetable_toml(find_passes(scenario, 0.3)))
    listed = set()
    for command in load_scenario(file).commands:
        first_s = int((command.args["gps_s"] - scenario.epoch).total_seconds())
        listed |= set(range(first_s, first_s + command.args["duration_s"]))
    blocks = ephemeris.blocks(scenario)
    in_view = {t for b in (next(blocks), next(blocks)) for t in b.t_s[b.elevation_deg >= 5]}
    assert listed == {t_s for t_s in in_view if t_s <= 0.3 * 86400}
    assert ephemeris.BLOCK_S in listed


def test_the_flight_takes_more_passes_than_its_timetable_holds(tmp_path):
    polar = ["station.latitude_deg=80", "duration_h=4"]
    arguments = [word for setting in polar for word in ("--set", setting)]
    done = in_process("passes", "one-face", *arguments, "--days", 3, "--commands")
    file = tmp_path / "mine.toml"
    file.write_text('extends = "one-face"\n' + done.stdout)
    scenario = load_scenario(file, polar)
    first, waiting = scenario.commands[0].args, scenario.commands[MOST_PASSES]
    ends = first["gps_s"] + timedelta(seconds=first["duration_s"])
    assert scenario.epoch + timedelta(seconds=waiting.at_s) == ends
    due = scenario.model_copy(update={"commands": scenario.commands[: MOST_PASSES + 1]})
    assert run(due, tmp_path / "run").summary["commands_not_run"] == 0


def test_the_command_lists_the_passes_of_a_tle_file(tmp_path):
    (tmp_path / 'i "s".tle').write_text(ISS)
    status, found = ideasat_json("passes", "--tle", 'i "s".tle', "--days", 1, cwd=tmp_path)
    assert (status, found["start"]) == (0, "2008-09-20T12:25:40Z")
    assert found["totals"]["count"] == len(found["passes"]) > 0
    assert "Drag then follows" in found["warnings"][0]
    table = in_process("passes", "--tle", tmp_path / 'i "s".tle', "--days", 1).stdout
    assert all(one["rise"][11:19] in table for one in found["passes"])


def test_a_satellite_that_is_never_seen_and_comes_down_is_no_error():
    low = ["orbit.altitude_km=170", "orbit.inclination_deg=0"]
    done = in_process("passes", "--set", low[0], "--set", low[1])
    assert (done.exit_code, done.stdout[:8]) == (0, "0 passes")
    assert "re-enters" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--days", "0"], "--days"),
        (["--days", "nan"], "--days"),
        (["--days", "400"], "--days"),
        (["--tle", "absent.tle"], "absent.tle"),
    ],
)
def test_bad_input_gets_one_message(arguments, named):
    done = in_process("passes", *arguments)
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert named in done.stderr
