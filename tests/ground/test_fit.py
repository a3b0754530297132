"""`ideasat orbit fit` on positions."""

import json
import re
import sys
from dataclasses import replace
from datetime import UTC, datetime
from importlib.util import find_spec

import numpy as np
import pytest

from ground.fit import arcs, estimator
from ground.fit.forces import ForceModel
from ground.fit.orbit import Options, fit_orbit
from ground.fit.timescales import gps_s_of, utc_stamp
from ground.fit.trajectory import Orbit, Trajectory
from ground.fit.weather import Weather
from ground.run.runner import run
from sim.environment.frames import gps_seconds
from sim.errors import BadInputError
from sim.scenario import load_scenario
from tests.bench import BOOT_GPS_S, Bench
from tests.real_data import real_file

from .command import in_process
from .tracks import (
    CRAFT,
    EPOCH,
    STEP_S,
    circular,
    fitted,
    fly,
    noisy,
    sp3_text,
    space_weather_csv,
    write_csv,
)

FLAGS = ("--mass-kg", 400, "--area-m2", 1, "--frame", "gcrf")
STEADY = ("--simulated", "--solar", 150, "--ap", 15)


@pytest.fixture(autouse=True)
def brahe(need):
    need(find_spec("brahe"), "brahe")


@pytest.fixture(scope="module")
def low():
    return fly(circular(250), 5400)


def command(path, *flags):
    done = in_process("orbit", "fit", path, *flags, "--json", "--out", path.parent / "out")
    return done.exit_code, json.loads(done.stdout)


def said(summary, words):
    return any(words in warning for warning in summary["warnings"])


def test_the_command_gives_eta_and_a_report(tmp_path, low):
    status, summary = command(write_csv(tmp_path / "a.csv", noisy(low)), *FLAGS, *STEADY)
    assert (status, summary["warnings"]) == (0, [])
    assert summary["eta"] == pytest.approx(0.68, rel=0.01)
    assert summary["cd_area_over_mass_m2_kg"] == pytest.approx(0.68 * 2.2 / 400, rel=0.01)
    assert summary["rms_m"] == pytest.approx(3**0.5, rel=0.05)
    assert "against altitude" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_wild_points_markers_and_gaps_are_left_out_and_named(tmp_path, low):
    position_m = noisy(low)
    position_m[[0, 50, 400]] += [[4e5], [30.0], [-2e3]]
    position_m[[7, 8]] = [[0.0], [np.nan]]
    heard = np.r_[0:200, 290 : len(low)]
    summary = fitted(tmp_path, position_m[heard], STEP_S * heard)
    assert summary["eta"] == pytest.approx(0.68, rel=0.01)
    assert summary["rejected"] == 3
    assert summary["gaps"] == [{"start": "2018-10-02T00:33:10Z", "duration_s": 910.0}]
    assert said(summary, "1 of 451 rows was skipped: 1 with a missing value (line 10)")
    assert said(summary, "1 of 450 positions")


def test_an_arc_too_short_to_show_drag_gives_an_orbit_but_no_eta(tmp_path, low):
    summary = fitted(tmp_path, noisy(low[:30]))
    assert summary["eta"] is summary["cd_area_over_mass_m2_kg"] is None
    assert said(summary, "too short to show drag")
    assert summary["command"]["args"]["x_m"] == pytest.approx(low[29, 0], abs=2)


def test_default_arcs_grow_over_gaps_until_they_show_drag(tmp_path):
    states = fly(circular(250), 11400)
    heard = np.flatnonzero(np.arange(len(states)) % 540 < 60)
    summary = fitted(tmp_path, noisy(states)[heard], STEP_S * heard)
    assert summary["arcs"][0]["eta"] == pytest.approx(0.68, rel=0.02)


def test_a_fit_that_does_not_settle_is_no_result(tmp_path, low, monkeypatch):
    monkeypatch.setattr(estimator, "_MOST_ITERATIONS", 1)
    with pytest.raises(BadInputError, match="did not converge: it was still moving"):
        fitted(tmp_path, noisy(low))


def test_eta_is_the_mean_of_an_arc_though_a_constant_one_weighs_its_middle(tmp_path, monkeypatch):
    def eta(t_s):
        return 0.675 - 0.075 * np.cos(2 * np.pi * t_s / 11400)

    states = fly(circular(200), 11400, eta)[::3]
    t_s = 3.0 * STEP_S * np.arange(len(states))
    angle = t_s * np.linalg.norm(states[0, 3:]) / np.linalg.norm(states[0, :3])
    cos, sin, one = np.cos(angle), np.sin(angle), np.ones(len(angle))
    # Each is a motion up and along the track: the four free ones, then that after an impulse.
    free = [(0 * one, one), (one, -1.5 * angle), (cos, -2 * sin), (sin, 2 * cos)]
    kicked = 2 * (1 - cos), 4 * sin - 3 * angle
    steady, swelling = ([np.convolve(f, k)[: len(f)] for k in kicked] for f in (one, eta(t_s)))
    hill = np.linalg.lstsq(np.reshape([*free, steady], (5, -1)).T, np.ravel(swelling))[0][-1]
    assert hill > 1.05 * eta(t_s).mean()
    (arc,) = fitted(tmp_path, noisy(states), t_s)["arcs"]
    assert arc["eta"] == pytest.approx(0.675, rel=0.015)
    assert arc["eta_variation"] == pytest.approx(0.075 / 2**0.5, rel=0.15)
    monkeypatch.setattr(arcs, "with_varying_eta", lambda data, solution: solution)
    assert fitted(tmp_path, noisy(states), t_s)["eta"] == pytest.approx(hill, rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize(("later", "count"), [(0.68, 1), (1.0, 2)])
def test_an_arc_is_split_where_the_air_changes_though_no_index_says_so(tmp_path, later, count):
    states = fly(circular(300), 25200, lambda t_s: np.where(t_s < 12600, 0.68, later))[::3]
    found = fitted(tmp_path, noisy(states), 30 * np.arange(len(states)), arc_h=7)["arcs"]
    assert [arc["eta"] for arc in found] == pytest.approx([0.68, later][:count], rel=0.02)
    assert [arc["eta_variation"] for arc in found] == [None] * count


@pytest.mark.long
@pytest.mark.parametrize(("ap", "count"), [(12, 1), (56, 2)])
def test_an_arc_is_split_where_a_storm_begins(tmp_path, ap, count):
    days = {f"2018-09-{day}": (70, 70, *[4] * 9) for day in (28, 29, 30)}
    days |= {"2018-10-01": days["2018-09-30"], "2018-10-02": (70, 70, ap, 4, *[ap] * 7)}
    (indices := tmp_path / "indices.csv").write_text(space_weather_csv(days))
    model, start_s = ForceModel(**CRAFT, weather=Weather(indices), degree=2), gps_seconds(EPOCH)
    states = Trajectory(model, Orbit(start_s, circular(300), 0.68), start_s + 25200).states
    options = Options(**CRAFT, degree=2, frame="gcrf", space_weather=indices, arc_h=7)
    found = fit_orbit(write_csv(tmp_path / "a.csv", noisy(states)), options).summary["arcs"]
    assert [arc["eta"] for arc in found] == pytest.approx([0.68] * count, rel=0.02)


@pytest.mark.long
def test_thrust_is_not_taken_for_a_change_of_the_air(tmp_path):
    states = fly(circular(300), 11400, lambda t_s: 1.0 + 3.0 * np.cos(t_s / 900.0))
    summary = fitted(tmp_path, noisy(states), arc_h=3.2)
    assert [arc["eta_variation"] for arc in summary["arcs"]] == [None]
    assert said(summary, "far above the noise")


def burned(at_s, delta_v_m_s, end_s=10800):
    before = fly(circular(400), at_s)
    state = before[-1].copy()
    state[3:] *= 1 + delta_v_m_s / np.linalg.norm(state[3:])
    return np.vstack([before[:-1], fly(state, end_s - at_s, start_s=at_s)])


@pytest.mark.parametrize(
    ("at_s", "delta_v_m_s"),
    [(5000, 0.05), *(pytest.param(*c, marks=pytest.mark.long) for c in ((9900, -0.3), (6000, 30)))],
)
def test_a_manoeuvre_is_found_and_no_arc_crosses_it(tmp_path, at_s, delta_v_m_s):
    states = burned(at_s, delta_v_m_s)
    summary = fitted(tmp_path, noisy(states))
    (found,) = summary["manoeuvres"]
    assert (datetime.fromisoformat(found["time"]) - EPOCH).seconds == pytest.approx(at_s, abs=60)
    assert found["delta_v_m_s"] == pytest.approx(abs(delta_v_m_s), rel=0.1)
    assert summary["rms_m"] < 1.9
    assert summary["command"]["args"]["x_m"] == pytest.approx(states[-1, 0], abs=2)


def test_an_orbit_from_before_the_last_manoeuvre_is_not_offered_for_upload(tmp_path, low):
    summary = fitted(tmp_path, noisy(low[:200]), manoeuvre=["2018-10-02T00:32:30Z"])
    assert summary["command"] is None
    assert said(summary, "too few data follow the last manoeuvre")


@pytest.mark.long
@pytest.mark.parametrize("swell", [lambda t: t > 5000, lambda t: np.abs(t - 5000) < 400])
def test_a_storm_is_not_taken_for_a_manoeuvre(tmp_path, swell):
    states = fly(circular(200), 10800, lambda t_s: 0.68 + 0.6 * swell(t_s))
    assert fitted(tmp_path, noisy(states), arc_h=3)["manoeuvres"] == []


@pytest.mark.long
def test_the_double_arc_check_tracks_a_planted_error_with_slope_one(tmp_path):
    """The middle arc's positions get the error that looks most like more drag."""
    states, middle = fly(circular(250), 16190), slice(540, 1080)

    def path_m(change=0.0, eta=0.68):
        return fly(states[540] + change, 5390, lambda _: eta, 5400)[:, :3].ravel()

    nudges = np.diag([1.0] * 3 + [1e-3] * 3)
    by_state = np.column_stack([path_m(nudge) - path_m() for nudge in nudges])
    error_m = path_m(eta=0.68 * 1.01) - path_m()
    error_m -= by_state @ np.linalg.lstsq(by_state, error_m)[0]
    planted, checks = np.array([-10.0, -3.0, 5.0, 10.0]), []
    for percent in planted:
        position_m = noisy(states, 3.0)
        position_m[middle] += percent * error_m.reshape(-1, 3)
        arc = fitted(tmp_path, position_m, arc_h=1.5)["arcs"][1]
        assert 100 * (arc["eta"] / 0.68 - 1) == pytest.approx(percent, abs=1.5)
        checks.append(arc["a_dot_check_percent"])
    slope = np.polyfit(planted, checks, 1)[0]
    print(f"slope {slope:.2f}")
    assert slope == pytest.approx(1.0, abs=0.1)


def test_a_table_of_areas_takes_attitude_out_of_eta(tmp_path):
    def attack_deg(t_s):
        return 30.0 * np.sin(t_s / 1500.0) ** 2

    states = fly(circular(250), 5400, lambda t_s: 0.68 * (1 + attack_deg(t_s) / 30))
    grid = [(h, a, s) for h in (200, 300) for a in (-10, 40) for s in (-5, 5)]
    rows = "".join(f"{h},{a},{s},{2.2 * (1 + a / 30) + s / 10}\n" for h, a, s in grid)
    (table := tmp_path / "table.csv").write_text(
        f"altitude_km,attack_deg,sideslip_deg,cd_area_m2\n{rows}"
    )
    flown = [f"{utc_stamp(gps_seconds(EPOCH) + t)},{attack_deg(t)},0" for t in range(0, 5401, 60)]
    (attitude := tmp_path / "attitude.csv").write_text(
        "\n".join(["time,attack_deg,sideslip_deg", *flown])
    )
    files = {"drag_table": table, "attitude": attitude}
    summary = fitted(tmp_path, noisy(states), **files)
    assert (summary["eta"], summary["rms_m"]) == pytest.approx((0.68, 3**0.5), rel=0.03)
    attitude.write_text(attitude.read_text() + "\n2018-10-02T01:31:00Z,,0")
    assert said(fitted(tmp_path, noisy(states[:30]), **files), "1 with a missing value")
    plain = table.read_text()
    table.write_text("Panel model\n" + plain.replace(",", ";").replace(".", ","), "utf-16")
    assert fitted(tmp_path, noisy(states), **files)["eta"] == summary["eta"]
    table.write_text(plain)
    for path, old, new, words in (
        (table, ",40,", ",20,", "covers -10 to 20"),
        (table, "300,40,5", "301,40,5", "one row for each"),
        (table, "200,-10,5", "200,nan,5", "line 3"),
        (attitude, "T01:", "T02:", "no attitude near 2018-10-02T00:59"),
    ):
        text = path.read_text()
        path.write_text(text.replace(old, new))
        with pytest.raises(BadInputError, match=words):
            fitted(tmp_path, noisy(states), **files)
        path.write_text(text)


@pytest.mark.long
def test_sunlight_and_pushes_across_the_flow_are_recovered(tmp_path):
    model, start_s = ForceModel(10.0, 1.0, degree=4), gps_seconds(EPOCH)
    options = Options(mass_kg=10.0, area_m2=1.0, degree=4, frame="gcrf")

    def fit(orbit, **more):
        states = Trajectory(model, orbit, start_s + 5400).states
        return fit_orbit(write_csv(tmp_path / "a.csv", states[:, :3]), replace(options, **more))

    lit = fit(Orbit(start_s, circular(500), 0.7, 3.0), sunlight=True).summary["arcs"][0]
    assert lit["sunlight_scale"] == pytest.approx(3.0, abs=0.3)
    pushed = Orbit(start_s, circular(500), 0.7, 1.0, np.tile([0.0, 1e-5], (10, 1)))
    plain, free = fit(pushed).summary, fit(pushed, empirical_m_s2=1e-5).summary
    assert plain["manoeuvres"] == []
    assert free["rms_m"] < 0.05 * plain["rms_m"]
    assert free["arcs"][0]["empirical_rms_m_s2"] == pytest.approx(1e-5 / 2**0.5, rel=0.3)


@pytest.mark.parametrize("form", ["csv", "UTC", "GPS"])
def test_an_arc_across_a_leap_second_fits_in_either_time_scale(tmp_path, form):
    model = ForceModel(**CRAFT, degree=4)
    start_s = gps_s_of(2016, 12, 31, 23, 50, 0.0, "UTC")
    flown = Trajectory(model, Orbit(start_s, circular(200), 0.68), start_s + 1200)
    position_m = model.orientation.to_earth(flown.gps_s, flown.states[:, :3])
    clock_s = np.arange(0, 1201, 10)
    if form == "GPS":
        texts = np.datetime64("2016-12-31T23:50:17") + clock_s
    else:
        texts = np.datetime64("2016-12-31T23:50:00") + clock_s - (clock_s >= 600)
    texts = [str(text).replace("23:59:59", "23:59:60") for text in texts]
    if form == "csv":
        rows = (f"{t};{x};{y};{z}" for t, (x, y, z) in zip(texts, position_m / 1e3, strict=True))
        text = "\n".join(["time;x_km;y_km;z_km", *rows])
    else:
        stamps = [list(map(int, t.replace("T", "-").replace(":", "-").split("-"))) for t in texts]
        text = sp3_text(stamps, position_m, form)
    (path := tmp_path / "leap").write_text(text)
    summary = fit_orbit(path, Options(**CRAFT, degree=4)).summary
    assert (summary["end"], summary["rejected"]) == ("2017-01-01T00:09:59Z", 0)
    assert summary["rms_m"] < 0.01
    assert summary["eta"] == pytest.approx(0.68, rel=0.005)


@pytest.mark.parametrize(("seconds", "is_warned"), [(5400, True), (11400, False)])
def test_eta_from_about_one_revolution_of_real_air_is_doubted(tmp_path, seconds, is_warned):
    model, start_s = ForceModel(**CRAFT, degree=2), gps_seconds(EPOCH)
    flown = Trajectory(model, Orbit(start_s, circular(220), 0.68), start_s + seconds)
    path = write_csv(tmp_path / "a.csv", flown.states[:, :3])
    summary = fit_orbit(path, Options(**CRAFT, degree=2, frame="gcrf")).summary
    assert said(summary, "they cancel in arcs of 3.2 h") == is_warned


def test_the_flight_takes_the_orbit_command_and_then_knows_where_it_is(tmp_path):
    model = ForceModel(**CRAFT, weather=Weather(None, 150, 15), degree=8)
    options = Options(**CRAFT, degree=8, frame="gcrf", solar=150, ap=15, command_at="+300")
    epoch = datetime(2026, 12, 31, 23, 30, tzinfo=UTC)
    truth = Trajectory(model, Orbit(gps_seconds(epoch), circular(500)), BOOT_GPS_S + 100)
    path = write_csv(tmp_path / "a.csv", noisy(truth.states[:151]), epoch=epoch)
    upload, bench = fit_orbit(path, options).summary["command"], Bench()
    assert upload["args"]["gps_s"] == BOOT_GPS_S
    assert bench.do(upload["name"], **upload["args"]) == "done"
    bench.wait(25)
    navigation = bench.computer.core.status.app("navigation")
    (state,) = truth.at(np.array([float(navigation.status.gps_s)]))
    assert navigation.state_inertial()[0] == pytest.approx(state[:3], abs=2.0)
    assert navigation.state_inertial()[1] == pytest.approx(state[3:], abs=0.02)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        *(
            ((flag, value), f"{flag}: .* must be")
            for flag in ("--mass-kg", "--area-m2", "--cd", "--arc-h", "--empirical-m-s2")
            for value in ("nan", "inf", 0, -1, 1e99)
        ),
        (("--degree", 121), "--degree: 121 must be"),
        (("--solar", 100), "together"),
        (("--solar", "nan", "--ap", 3), "--solar: nan must be"),
        (("--solar", "cycle", "--ap", 3), "steady flux"),
        (("--solar", "low", "--ap", -1), "--ap: -1 must be"),
        (("--frame", "teme"), "--frame must be"),
        (("--frame", "itrf"), "did not converge.*--frame gcrf"),
        (("--satellite", "L47"), "is for sp3"),
        (("--manoeuvre", "2019-01-01T00:00Z"), "outside the data"),
        (("--command-at", "-600"), "--command-at must be"),
        (("--attitude", "a.csv"), "together"),
        (("--space-weather", __file__), "--space-weather: "),
        (("--eop", __file__), "--eop: "),
        (("--simulated", "--sunlight"), "feels no sunlight"),
    ],
)
def test_a_bad_flag_is_named(tmp_path, low, flags, words):
    status, summary = command(write_csv(tmp_path / "a.csv", low[:200, :3]), *FLAGS, *flags)
    assert status == 2
    assert re.search(words, summary["error"])
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("rows", "scale", "year", "flags", "words"),
    [
        (5, 1.0, 2018, (), "too few epochs"),
        (60, 1e-3, 2018, (), "check its units"),
        (60, 1.0, 2060, (), "give --space-weather"),
        (60, 1.0, 2060, STEADY[1:], "give --eop"),
    ],
)
def test_unusable_data_are_refused(tmp_path, low, rows, scale, year, flags, words):
    path = write_csv(tmp_path / "a.csv", scale * low[:rows, :3], epoch=EPOCH.replace(year=year))
    status, summary = command(path, *FLAGS, *flags)
    assert status == 2
    assert words in summary["error"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty; give SP3, RINEX"),
        (b"time,mag_x,mag_y,mag_z\n", "no known kind.*x_m,y_m,z_m.*shift_hz"),
        (bytes(range(256)), "no known kind"),
        (b"time,x_m,y_m\n", "needs a header line"),
        (b"#dP2018 10  2\n", "cut short"),
        (b"\x1f\x8b\x08\0", "cannot read"),
        (b"\x1f\x9d\x90#", "gzip -d"),
        (b"SQLite format 3\0", "archive"),
    ],
)
def test_an_empty_cut_or_foreign_file_is_named(tmp_path, content, words):
    (path := tmp_path / "a").write_bytes(content)
    status, summary = command(path, *FLAGS[:4])
    assert status == 2
    assert re.search(words, summary["error"].replace(str(path), ""))


def test_a_level_of_solar_activity_means_what_it_does_in_orbit_decay():
    assert Weather(None, "high", 4).source == "steady F10.7 = 190 and Ap = 4"


def test_without_the_extra_both_commands_say_what_to_install(tmp_path, low, monkeypatch):
    monkeypatch.setitem(sys.modules, "brahe", None)
    for arguments in (("fit", write_csv(tmp_path / "a.csv", low[:, :3]), *FLAGS), ("simulate",)):
        done = in_process("orbit", *arguments, "--json", "--out", tmp_path / "out")
        assert done.exit_code == 2
        assert re.search("the precise extra.* install .*brahe", json.loads(done.stdout)["error"])


@pytest.mark.long
def test_a_simulated_run_gives_back_the_drag_that_it_flew_with(tmp_path):
    scenario = load_scenario("one-face", ["duration_h=4", "orbit.altitude_km=400"])
    run(scenario, tmp_path / "run")
    status, summary = command(tmp_path / "run", "--mass-kg", 21.5, "--area-m2", 0.35)
    assert status == 0
    assert summary["cd_area_over_mass_m2_kg"] == pytest.approx(scenario.drag_m2_kg, rel=0.02)
    assert summary["rms_m"] == pytest.approx(3**0.5 * scenario.gps.position_noise_m, rel=0.05)
    assert (summary["rejected"], summary["records_without_fix"] > 0) == (0, True)
    assert said(summary, "this flight was simulated")


@pytest.mark.long
def test_a_real_day_of_swarm_a():
    path = real_file("orbits/swarm_a_2018-10-02.sp3")
    summary = fit_orbit(path, Options(mass_kg=473.0, area_m2=1.0)).summary
    assert summary["rms_m"] <= 3.0
    assert summary["cd_area_over_mass_m2_kg"] == pytest.approx(0.00446, rel=0.1)
    assert summary["warnings"] == []


@pytest.mark.long
def test_a_real_day_on_which_a_storm_begins_agrees_with_its_own_short_arcs():
    path, swarm = real_file("orbits/swarm_a_2019-09-27.sp3"), Options(mass_kg=430.0, area_m2=1.0)
    day, quarters = (fit_orbit(path, replace(swarm, arc_h=h)).summary for h in (None, 6.0))
    assert len(quarters["arcs"]) == 4
    assert day["eta"] == pytest.approx(np.mean([arc["eta"] for arc in quarters["arcs"]]), rel=0.05)
    assert day["rms_m"] <= 3.0


def test_an_hour_of_swarm_a_fits_to_centimetres_yet_shows_no_drag(tmp_path):
    lines = real_file("orbits/swarm_a_2018-10-02.sp3").read_text().split("\n")[: 22 + 3 * 360]
    lines[23 + 3 * 330] = lines[23 + 3 * 330].ljust(78) + "M"
    (path := tmp_path / "hour.sp3").write_text("\n".join(lines))
    summary = fit_orbit(path, Options(mass_kg=473.0, area_m2=1.0)).summary
    assert summary["rms_m"] < 0.1
    assert summary["eta"] is None
    assert len(summary["arcs"]) == 2
    assert said(summary, "no arc crosses the manoeuvre at 2018-10-02T00:54:37Z")
    assert said(summary, "cut short")


def test_an_orbit_above_the_air_is_fitted_without_eta(tmp_path):
    summary = fitted(tmp_path, noisy(fly(circular(4000), 900)))
    assert (summary["eta"], summary["rms_m"]) == (None, pytest.approx(3**0.5, rel=0.15))


@pytest.mark.parametrize("header", ["ECI X (m),ECI Y (m),ECI Z (m)", "x_j2000,y_j2000,z_j2000"])
def test_headings_may_say_that_positions_are_inertial(tmp_path, header):
    path = write_csv(tmp_path / "a.csv", fly(circular(300), 600, lambda t_s: 1.0)[:, :3])
    path.write_text(path.read_text().replace("x_m,y_m,z_m", header))
    summary = fit_orbit(path, Options(**CRAFT, simulated=True, solar=150, ap=15)).summary
    assert summary["rms_m"] < 1.0
    assert said(summary, "was read as the GCRF")
