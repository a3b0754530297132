"""An orbit from one station's Doppler. The truth is the simulator's, on another propagator."""

import json
import re
from datetime import UTC, datetime, timedelta
from importlib.util import find_spec

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from benchmarks.doppler import trial
from ground.fit.doppler.first_orbit import scenario_state
from ground.fit.doppler.source import from_doppler
from ground.fit.forces import ForceModel
from ground.fit.kinds import kind_of
from ground.fit.orbit import Options, fit_orbit
from ground.passes import find_passes
from sim.environment.frames import gps_seconds
from sim.scenario import load_scenario
from sim.tracking.doppler import CARRIER_HZ, doppler_csv, hear_passes

from ..real_data import real_file
from ..sim.test_doppler import TLE
from .command import in_process

POLAR = "station.latitude_deg=80"
CRAFT = ["--mass-kg", 25, "--area-m2", 0.35, "--simulated"]
FIRST = ["--scenario", "mission", "--set", POLAR]


@pytest.fixture(autouse=True)
def brahe(need):
    need(find_spec("brahe"), "brahe")


@pytest.fixture(scope="module")
def truth():
    return load_scenario("mission", [POLAR, "orbit.phase_deg=0.16"])


@pytest.fixture(scope="module")
def heard(truth):
    return hear_passes(truth, 3)


def write(path, epoch, t_s, values, column="shift_hz"):
    rows = zip(t_s.tolist(), values.tolist(), strict=True)
    lines = (f"{(epoch + timedelta(seconds=t)).isoformat()},{value}\n" for t, value in rows)
    path.write_text(f"time,{column}\n{''.join(lines)}")
    return path


def fitted(tmp_path, file, *flags):
    return in_process("orbit", "fit", file, *CRAFT, "--out", tmp_path / "out", "--json", *flags)


def test_one_pass_gives_the_timing_and_says_what_it_leaves_open(tmp_path, truth, heard):
    shift_hz = heard[0].frequency_hz - CARRIER_HZ
    shift_hz[50::50] += 3000.0
    file = write(tmp_path / "in.csv", truth.epoch, heard[0].t_s, shift_hz)
    summary = json.loads(fitted(tmp_path, file, *FIRST).stdout)
    assert (summary["kind"], summary["eta"]) == ("doppler", None)
    assert summary["rejected"] == len(shift_hz[50::50])
    assert summary["rms_hz"] == pytest.approx(5.0, rel=0.1)
    assert "the period" in summary["unobservable"]
    assert "the place along the track" not in summary["unobservable"]
    assert any(text.startswith("one pass leaves the period") for text in summary["warnings"])
    first, *_, last = summary["next_passes"]
    assert last["sigma_s"] > 5 * first["sigma_s"]
    # 0.16° of a revolution of 100.8 minutes
    assert first["moved_s"] == pytest.approx(-2.69, abs=3 * first["sigma_s"])


@pytest.mark.long
def test_three_passes_give_the_transmitter_the_next_passes_and_the_command(tmp_path, truth, heard):
    made = ["mission", tmp_path / "in.csv", "--set", POLAR, "--set", "orbit.phase_deg=0.16"]
    assert in_process("orbit", "simulate-doppler", *made).exit_code == 0
    assert in_process("orbit", "simulate-doppler", *made).exit_code == 2
    # The first orbit is 1,000 km behind.
    done = fitted(tmp_path, tmp_path / "in.csv", *FIRST, "--set", "orbit.phase_deg=352")
    summary = json.loads(done.stdout)
    for found, one in zip(summary["passes"], heard, strict=True):
        assert found["offset_hz"] == pytest.approx(one.offset_hz, abs=10.0)
        assert found["drift_hz_s"] == pytest.approx(one.drift_hz_s, abs=0.05)
    real, told = find_passes(truth, 0.4).passes[3], summary["next_passes"][0]
    assert abs((datetime.fromisoformat(told["rise"]) - real.rise).total_seconds()) < 1.0
    assert told["moved_s"] == pytest.approx(-8.16 / 360 * 100.8 * 60, rel=0.03)
    sent = summary["command"]["args"]
    miss_m = scenario_state(truth, sent["gps_s"])[:3] - [sent["x_m"], sent["y_m"], sent["z_m"]]
    assert np.linalg.norm(miss_m) < 2000.0


@pytest.mark.long
def test_a_tle_can_be_the_first_orbit_on_any_carrier(tmp_path):
    (tle := tmp_path / "sat.tle").write_text("\n".join(TLE))
    truth = load_scenario("mission", [f"orbit.tle='{tle}'", "orbit.phase_deg=-0.17"])
    one = max(hear_passes(truth, 2), key=lambda each: len(each.t_s))  # the first only grazes
    uhf_hz = one.frequency_hz * 437e6 / CARRIER_HZ
    file = write(tmp_path / "in.csv", truth.epoch, one.t_s[::5], uhf_hz[::5], "Frequency Hz")
    options = Options(mass_kg=4e5, area_m2=1e3, simulated=True, tle=tle, carrier_mhz=437.0)
    coming = fit_orbit(file, options).summary["next_passes"][0]
    assert coming["moved_s"] == pytest.approx(0.17 / 360 * 86400 / 15.72, abs=3 * coming["sigma_s"])


@pytest.mark.long
def test_moved_s_is_against_sgp4_whatever_the_scenarios_drag(tmp_path):
    (tle := tmp_path / "sat.tle").write_text("\n".join(TLE))
    truth = load_scenario("mission", [f"orbit.tle='{tle}'", "environment.drag=false"])
    passes = [one for one in hear_passes(truth, 6) if len(one.t_s) > 300]
    (tmp_path / "in.csv").write_text(doppler_csv(truth.epoch, passes))
    options = Options(mass_kg=4e5, area_m2=1.0, simulated=True, tle=tle)
    coming = fit_orbit(tmp_path / "in.csv", options).summary["next_passes"]

    scale, site = load.timescale(), truth.station
    seen = EarthSatellite(*TLE[-2:], ts=scale) - wgs84.latlon(site.latitude_deg, site.longitude_deg)
    assert len(coming) > 2
    for one in coming:
        peak, later_s = datetime.fromisoformat(one["peak"]), np.arange(-300.0, 300.0, 0.2)
        times = scale.utc(*peak.timetuple()[:5], peak.second + later_s)
        theirs_s = later_s[seen.at(times).altaz()[0].degrees.argmax()]
        assert one["moved_s"] == pytest.approx(-theirs_s, abs=0.8)  # `peak` is to the second


@pytest.mark.long
@pytest.mark.parametrize("name", ["smogp_1_pass.csv", "smogp_2_passes.csv"])
def test_moved_s_of_smog_p_is_the_same_from_one_pass_and_from_two(name):
    station = ["station.latitude_deg=-34.72", "station.longitude_deg=138.69"]
    first = {"tle": real_file("field/orbits/smogp.tle"), "settings": station}
    options = Options(mass_kg=0.18, area_m2=0.00375, degree=20, carrier_mhz=437.15, **first)
    coming = fit_orbit(real_file(f"field/orbits/{name}"), options).summary["next_passes"][0]
    assert coming["peak"] == "2019-12-08T00:43:13Z"  # SGP4 on the element set gives 00:43:15
    assert coming["moved_s"] == pytest.approx(-2.0, abs=1.0)


def strf_text(epoch, one):
    mjd = (epoch - datetime(1858, 11, 17, tzinfo=UTC)).total_seconds() / 86400 + one.t_s / 86400
    rows = zip(mjd, one.frequency_hz, strict=True)
    return "".join(f"{day:12.8f}\t{hz:14.3f}\t   0.002\t0042\n" for day, hz in rows)


def test_strfs_rows_are_read_in_any_order_and_repeats_are_counted(tmp_path, truth, heard):
    rows = strf_text(truth.epoch, heard[0]).splitlines(keepends=True)
    (path := tmp_path / "a.dat").write_text("".join(["# MJD Hz\n", *rows[::-1], *rows[:3]]))
    options = Options(mass_kg=25.0, area_m2=0.35, scenario="mission", settings=[POLAR])
    source = kind_of(path, options).read(path, options, ForceModel(25.0, 0.35))
    data = source.measurements
    assert data.gps_s - gps_seconds(truth.epoch) == pytest.approx(heard[0].t_s, abs=1e-3)
    assert data.carrier_hz + data.shift_hz == pytest.approx(heard[0].frequency_hz, abs=1e-3, rel=0)
    assert data.carrier_hz == pytest.approx(CARRIER_HZ + heard[0].offset_hz, abs=5e3)
    assert source.warnings == ["3 rows repeat another, and are left out"]


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("61406.5 2250000000.0 0.1 7", "the sites 0007, 0042"),
        ("61406.5 2250000000.0 0.1 42 7", "only one-way"),
        *(
            (row, "line 2 is not a row of strf")
            for row in ("61406.5 225", "6140.5 2e9 1 42", "x", "#NAME? 2e9 1 42")
        ),
    ],
)
def test_a_row_that_is_not_of_one_strf_station_is_refused(tmp_path, truth, heard, row, told):
    (tmp_path / "a.dat").write_text(strf_text(truth.epoch, heard[0]).replace("\n", f"\n{row}\n", 1))
    assert told in fitted(tmp_path, tmp_path / "a.dat", *FIRST).stderr


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_three_passes_cut_20_km_along_the_track_to_under_2(tmp_path, seed):
    found = trial(tmp_path, seed)
    assert np.abs(found.before_km).min() > 14.0
    assert np.abs(found.after_km).max() < 2.0
    assert found.summary["eta"] is None  # at 798 km, half a day shows no drag


@pytest.mark.parametrize(
    ("change", "flags", "told"),
    [
        (lambda t, f: (t, -f), FIRST, "no pass like .* frequency falls"),
        (lambda t, f: (t + 9 * 3600, f), FIRST, "no pass like .* UTC"),
        (lambda t, f: (t, f / 1e3), FIRST, r"no pass like .*latitude_deg=\d.* its unit"),
        (lambda t, f: (t, f + 1e8), [*FIRST, "--carrier-mhz", "437"], "; correct the carrier"),
        (lambda t, f: (t, f + CARRIER_HZ), FIRST, "does not suit a carrier of 2250 MHz"),
        (lambda t, f: (t[:60], f[:60]), FIRST, "no pass of at least"),
        (lambda t, f: (t - 86400, f), FIRST, "not in the 30 days after"),
        (lambda t, f: (t, f), [], "--scenario or --tle"),
        (lambda t, f: (t, f), [*FIRST, "--carrier-mhz", "nan"], "--carrier-mhz: .* must be"),
        (lambda t, f: (t, f), [*FIRST, "--carrier-mhz", "0"], "--carrier-mhz: .* must be"),
    ],
)
def test_data_that_are_not_of_this_orbit_are_refused(tmp_path, truth, heard, change, flags, told):
    columns = change(heard[0].t_s, heard[0].frequency_hz - CARRIER_HZ)
    done = fitted(tmp_path, write(tmp_path / "in.csv", truth.epoch, *columns), *flags)
    assert (done.exit_code, (tmp_path / "out").exists()) == (2, False)
    assert re.search(told, done.stderr)


@pytest.mark.long
def test_a_pass_of_another_satellite_gives_no_orbit(tmp_path, truth, heard):
    other = hear_passes(load_scenario("mission", [POLAR, "orbit.altitude_km=700"]), 3)
    (tmp_path / "in.csv").write_text(doppler_csv(truth.epoch, [*heard[:2], other[2]]))
    done = fitted(tmp_path, tmp_path / "in.csv", *FIRST)
    assert done.exit_code == 2
    assert "did not converge" in done.stderr


@pytest.mark.parametrize("unit_hz", [1e3, 1e6, 1e9])
def test_the_carrier_shows_the_unit_of_bare_frequencies(tmp_path, truth, heard, unit_hz):
    values = heard[0].frequency_hz / unit_hz
    unix_s = truth.epoch.timestamp() + heard[0].t_s
    path = tmp_path / "in.csv"
    np.savetxt(path, np.column_stack([unix_s, values]), delimiter=",", header="unix,Frequency")
    options = Options(mass_kg=25, area_m2=0.35, scenario="mission", settings=(POLAR,))
    found = from_doppler(path, options, ForceModel(25.0, 0.35, degree=2)).measurements
    assert found.shift_hz == pytest.approx(heard[0].frequency_hz - CARRIER_HZ, abs=1e-3)
