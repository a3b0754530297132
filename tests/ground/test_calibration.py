"""The magnetometer's calibration, on planted errors, on real data and in the closed loop."""

import json
import re
import shlex
import tomllib
from datetime import UTC, datetime, timedelta

import numpy as np
import ppigrf
import pytest
from scipy.spatial.transform import Rotation
from sgp4.io import fix_checksum
from skyfield.api import EarthSatellite, load, wgs84

from benchmarks.calibration import BAD, OFFSETS_NT, recovery
from ground.archive import Archive
from ground.calibration import calibrate_magnetometer, commands_toml, send_lines
from ground.link.commands import encode_command, typed
from ground.run.runner import run
from sim.errors import BadInputError
from sim.scenario import load_scenario

from ..fields import igrf_nt, txt_text
from ..real_data import real_file
from .command import in_process

START = datetime(2024, 3, 1, tzinfo=UTC)
TIMES = [START + timedelta(seconds=12 * n) for n in range(500)]
BIAS_NT = np.array([60e3, -25e3, 9e3])
# Rows are the sensing axes: X and Y lean 5° together, and the whole is turned, which cannot show.
SCALE, SKEW_DEG = np.array([1.15, 0.88, 1.04]), [5.0, 0.0, 0.0]
AXES = np.diag(SCALE) @ [[1, 0, 0], [np.sin(np.radians(5)), np.cos(np.radians(5)), 0], [0, 0, 1]]
POLAR = "station.latitude_deg=90"


def element_set(day=61.0, anomaly_deg=10.0):
    lines = (
        f"1 99999U 24001A   24{day:012.8f}  .00000000  00000+0  00000+0 0  999",
        f"2 99999  97.5000  40.0000 0010000  80.0000 {anomaly_deg:8.4f} 15.10000000    1",
    )
    return "".join(fix_checksum(line) + "\n" for line in lines)


@pytest.fixture(scope="module")
def strength_nt():
    """By Skyfield and ppigrf's geodetic form, neither of which the calibration uses."""
    satellite = EarthSatellite(*element_set().splitlines())
    place = wgs84.geographic_position_of(satellite.at(load.timescale().from_datetimes(TIMES)))
    where = place.longitude.degrees, place.latitude.degrees, place.elevation.km
    return np.linalg.norm(ppigrf.igrf(*where, START.replace(tzinfo=None)), axis=0)[0]


@pytest.fixture
def files(tmp_path, strength_nt):
    def write(directions=None, noise_nt=50.0, spoil=lambda readings: readings, tle=None, seed=1):
        random = np.random.default_rng(seed)
        if directions is None:
            directions = Rotation.random(len(TIMES), random).apply([1, 0, 0])
        field_nt = directions * strength_nt[:, None]
        readings = spoil(random.normal(field_nt @ AXES.T + BIAS_NT, noise_nt))
        rows = (
            f"{t.isoformat()},{x},{y},{z}\n" for t, (x, y, z) in zip(TIMES, readings, strict=False)
        )
        (tmp_path / "mag.csv").write_text("time,mag_x,mag_y,mag_z\n" + "".join(rows))
        (tmp_path / "sat.tle").write_text(tle or element_set())
        return tmp_path / "mag.csv", tmp_path / "sat.tle"

    return write


def assert_within_four_sigma(summary, *planted):
    names = ("bias", "_nt"), ("scale", ""), ("skew", "_deg")
    for (name, unit), truths in zip(names, planted, strict=True):
        found = zip(summary[name + unit], summary[f"{name}_sigma{unit}"], truths, strict=True)
        assert all(value is None or abs(value - true) < 4 * sigma for value, sigma, true in found)


def assert_recovered(summary):
    assert summary["bias_nt"] == pytest.approx(BIAS_NT, abs=25)
    assert summary["scale"] == pytest.approx(SCALE, abs=1e-3)
    assert summary["skew_deg"] == pytest.approx(SKEW_DEG, abs=0.1)
    assert summary["rms_nt"] == pytest.approx(50, rel=0.15)


@pytest.mark.parametrize(("unit", "size_nt"), [(None, 1), ("uT", 1000), ("mG", 100)])
def test_planted_errors_are_found_in_any_unit(files, unit, size_nt):
    summary = calibrate_magnetometer(*files(spoil=lambda nt: nt / size_nt), unit).summary
    assert_recovered(summary)
    assert (summary["warnings"], summary["outliers"]) == ([], 0)
    assert_within_four_sigma(summary, BIAS_NT, SCALE, SKEW_DEG)


def test_other_coefficients_set_the_strength_and_are_doubted_outside_their_years(files, tmp_path):
    stronger = {year: 1.02 * igrf_nt(year) for year in (2025, 2030)}
    (file := tmp_path / "new.txt").write_text(txt_text(stronger))
    summary = calibrate_magnetometer(*files(), field_model=file).summary
    assert summary["scale"] == pytest.approx(SCALE / 1.02, abs=1e-3)
    assert ["covers 2025 to 2030" in warning for warning in summary["warnings"]] == [True]


def test_a_quarter_of_wild_samples_does_not_move_the_fit(files):
    def spoil(readings):
        readings[::8] += np.random.default_rng(2).normal(0, 3e4, readings[::8].shape)
        readings[1::16], readings[2::16] = 0.0, [-9999e3, 1e300, 0]
        return readings

    summary = calibrate_magnetometer(*files(spoil=spoil)).summary
    assert_recovered(summary)
    assert 120 <= summary["outliers"] <= 127
    assert "outliers" in summary["warnings"][0]


@pytest.mark.parametrize("noise_nt", [5.0, 50.0, 1000.0])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_field_kept_in_one_plane_shows_only_that_planes_terms(files, noise_nt, seed):
    angle = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(TIMES))
    flat = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    found = calibrate_magnetometer(*files(flat, noise_nt, seed=seed))
    summary = found.summary
    assert set(summary["unobservable"]) - {"bias Z"} == {"scale Z", "skew XZ", "skew YZ"}
    assert "scale Z, skew XZ, skew YZ unobservable" in summary["warnings"][0]
    assert (summary["scale"][2], found.matrix[2].tolist()) == (None, [0, 0, 1])
    assert_within_four_sigma(summary, BIAS_NT, SCALE, SKEW_DEG)


def test_a_field_kept_in_one_direction_gives_no_calibration(files):
    with pytest.raises(BadInputError, match=r"unobservable|that it turned"):
        calibrate_magnetometer(*files(np.array([[0.6, 0.0, 0.8]])))


def test_the_nearest_element_set_is_used_and_a_far_one_is_doubted(files):
    several = element_set(55.0, 200.0) + element_set() + element_set(63.0, 100.0)
    assert_recovered(calibrate_magnetometer(*files(tle=several)).summary)
    # Ten days earlier on the same orbit: the node, the perigee and the anomaly have all moved.
    was = EarthSatellite(*element_set().splitlines()).model
    node, perigee, anomaly = (
        np.degrees([was.nodeo, was.argpo, was.mo])
        - 14400 * np.degrees([was.nodedot, was.argpdot, was.mdot])
    ) % 360
    old = element_set(51.0, anomaly).replace(" 40.0000", f"{node:8.4f}")
    lines = old.replace(" 80.0000", f"{perigee:8.4f}").splitlines()
    summary = calibrate_magnetometer(*files(tle="\n".join(map(fix_checksum, lines)))).summary
    assert "10.1 days" in summary["warnings"][0]
    with pytest.raises(BadInputError, match="50 days from"):
        calibrate_magnetometer(*files(tle=element_set(11.0)))


@pytest.mark.parametrize(
    ("spoil", "flags", "told"),
    [
        (lambda nt: nt / 100, [], "too weak .* in nT; .*may be .*mG.* --unit"),
        (lambda nt: nt, ["--unit", "uT"], "too widely spread .* in uT; .*may be nT,.* --unit"),
        (lambda nt: nt / 1000, ["--unit", "mG"], "--unit"),
        (lambda nt: nt, ["--unit", "counts"], "not one of nT, uT, mG"),
        (lambda nt: nt[:20], [], "20 usable samples"),
        (lambda nt: 0 * nt + 2e4, [], "stuck"),
        (lambda nt: nt * [1, 1, 0], [], "no calibration fits"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(files, tmp_path, spoil, flags, told):
    file, tle = files(spoil=spoil)
    out = tmp_path / "out"
    done = in_process("calibrate", "magnetometer", file, "--tle", tle, "--out", out, *flags)
    assert (done.exit_code, out.exists()) == (2, False)
    assert re.search(told, done.stderr)


def test_a_long_log_is_thinned_and_says_so(files, monkeypatch):
    monkeypatch.setattr("ground.calibration.magnetometer._MOST_SAMPLES", 400)
    summary = calibrate_magnetometer(*files(), unit="NT").summary
    assert_recovered(summary)
    assert (summary["samples"], summary["skipped"]) == (400, 100)
    assert "400 drawn at random" in summary["warnings"][0]


def test_a_csv_needs_element_sets(files):
    with pytest.raises(BadInputError, match="give --tle"):
        calibrate_magnetometer(files()[0])


def test_the_command_writes_the_same_commands_in_each_form(files, tmp_path):
    file, tle = files()
    out = tmp_path / "out"
    done = in_process("calibrate", "magnetometer", file, "--tle", tle, "--out", out, "--json")
    summary, found = json.loads(done.stdout), calibrate_magnetometer(file, tle)
    assert_recovered(summary)
    assert (out / "commands.sh").read_text().endswith(send_lines(found))
    tables = tomllib.loads((out / "commands.toml").read_text())["commands"]
    lines = map(shlex.split, send_lines(found).splitlines())
    for told, table, (_, _, name, *pairs) in zip(summary["commands"], tables, lines, strict=True):
        given = typed(name, dict(pair.split("=") for pair in pairs), 0)
        wanted = encode_command(told["name"], told["args"])
        assert encode_command(name, given) == wanted
        assert encode_command(table["name"], table.get("args", {})) == wanted


def test_suchai_3_is_calibrated_to_2500_nt():
    found = calibrate_magnetometer(
        real_file("magnetometer/suchai3_2023-09-04.csv"),
        real_file("magnetometer/suchai3.tle"),
        "mG",
    )
    assert found.summary["raw_rms_nt"] == pytest.approx(77e3, rel=0.01)
    assert found.summary["rms_with_outliers_nt"] <= 2500
    assert found.summary["bias_nt"] == pytest.approx([100.9e3, -30.4e3, -28.9e3], abs=1000)


@pytest.mark.long
def test_an_archive_gives_raw_quiet_samples_whatever_the_flight_corrects(tmp_path):
    tumbling = ["initial.mode='detumble'", "initial.rate_deg_s=[3, -2, 2]", "duration_h=3.5"]
    settings = [*BAD, "magnetometer.offset_nt=[4000, 0, -3000]", POLAR, *tumbling]
    settings.append("magnetometer.bias_nt=0")
    first = calibrate_magnetometer(run(load_scenario("one-face", settings), tmp_path / "a").folder)
    (tmp_path / "b.toml").write_text(f'extends = "one-face"\n{commands_toml(first)}')
    folder = run(load_scenario(str(tmp_path / "b.toml"), settings), tmp_path / "b").folder
    again = calibrate_magnetometer(folder / "archive.sqlite")
    for found in first, again:
        assert found.summary["bias_nt"][0] == pytest.approx(4000, rel=0.1)
        assert_within_four_sigma(found.summary, [4000, 0, -3000], [1.12, 0.9, 1.05], [4, -3, 5])
        assert (found.summary["outliers"], found.summary["skipped"] > 0) == (0, True)
    with pytest.raises(BadInputError, match="--unit is for a CSV"):
        calibrate_magnetometer(folder, unit="nT")


@pytest.mark.long
@pytest.mark.parametrize("offset_nt", OFFSETS_NT.values())
def test_uplinking_what_the_archive_shows_restores_pointing(tmp_path, offset_nt):
    settings = [*BAD, f"magnetometer.offset_nt={offset_nt}", POLAR]
    before, _, after = recovery(tmp_path, settings, 4.0, 8.0)
    assert (before["acquire_h"], before["ram_rms_deg"] > 30) == (None, True)
    assert 4.0 < after["acquire_h"] < 9.0  # under 6° from then to the end
    with Archive.open(tmp_path / "after") as archive:
        last = archive.columns("housekeeping", last=1)
    assert last["failed_devices"][0] == 0
    assert np.abs(last["magnetometer_bias_nt"]).max() < 200
