"""Time scales, SP3, the force model and the estimator."""

import gzip
import os
from dataclasses import dataclass, replace
from importlib.util import find_spec

import numpy as np
import pymsis
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from ground.fit.estimator import Guess, Priors, Rows, estimate
from ground.fit.forces import REFLECTIVITY, ForceModel
from ground.fit.kinds import kind_of
from ground.fit.options import Options
from ground.fit.orientation import Orientation
from ground.fit.positions import Positions
from ground.fit.sp3 import read_sp3
from ground.fit.timescales import gps_s_of, utc_stamp
from ground.fit.trajectory import ETA, Orbit, Trajectory
from ground.fit.weather import Weather
from sim.environment.frames import geodetic
from sim.errors import BadInputError
from sim.tracking.library import load_brahe
from tests.real_data import real_file

from .tracks import circular, sp3_text

START_S = 2021 * 604800 + 172800.0  # 2018-10-02 00:00 GPS, as SP3 headers give its week and second
LEAP_S = 1930 * 604800 + 17.0  # 2016-12-31 23:59:60 UTC; GPS week 1930 began 17 s before


@pytest.fixture(scope="module")
def model(brahe):
    return ForceModel(100.0, 1.0)


@pytest.fixture(scope="module")
def brahe(need):
    need(find_spec("brahe"), "brahe")
    library = load_brahe()
    library.set_global_eop_provider(library.FileEOPProvider.from_default_standard(True, "Hold"))
    return library


@pytest.mark.parametrize(
    ("scale", "behind_s"), [("GPS", 0), ("UTC", 18), ("TAI", -19), ("BDT", 14), ("GLO", 18)]
)
def test_each_time_scale_has_its_published_offset(scale, behind_s):
    assert gps_s_of(2018, 10, 2, 0, 0, 0.0, scale) == START_S + behind_s


def test_a_leap_second_is_read_and_written():
    assert gps_s_of(2016, 12, 31, 23, 59, 60.0, "UTC") == LEAP_S
    assert gps_s_of(2017, 1, 1, 0, 0, 0.0, "UTC") == LEAP_S + 1
    assert [utc_stamp(LEAP_S + k)[11:] for k in (-1, 0, 1)] == [
        "23:59:59Z",
        "23:59:60Z",
        "00:00:00Z",
    ]
    with pytest.raises(ValueError, match="no second 60"):
        gps_s_of(2017, 12, 31, 23, 59, 60.0, "UTC")


def test_the_earth_turns_evenly_through_a_leap_second():
    matrices = Orientation().inertial_to_earth(LEAP_S + 600.0 * np.arange(-200, 200))
    steps = matrices[1:] @ matrices[:-1].mT
    assert np.arcsin(steps[:, 0, 1]) == pytest.approx(600 * 7.292115e-5, abs=1e-8)


def test_the_earths_orientation_is_brahes(brahe):
    theirs = brahe.rotation_eci_to_ecef(brahe.Epoch.from_gps_seconds(START_S + 4000))
    ours = Orientation().inertial_to_earth(np.array([START_S + 4000]))[0]
    assert ours == pytest.approx(theirs, abs=1e-9)


def test_the_orbit_without_drag_agrees_with_brahes_own_propagator(model, brahe):
    state, span_s = circular(300), 5400.0
    ours = Trajectory(replace(model, degree=30), Orbit(START_S, state, 0.0), START_S + span_s)
    value = brahe.ParameterSource.value
    forces = brahe.ForceModelConfig(
        gravity=brahe.GravityConfiguration(degree=30, order=30),
        srp=brahe.SolarRadiationPressureConfiguration(
            value(1.0), value(REFLECTIVITY), brahe.EclipseModel.CONICAL
        ),
        third_body=[
            brahe.ThirdBodyConfiguration(body, brahe.EphemerisSource.LowPrecision)
            for body in (brahe.ThirdBody.SUN, brahe.ThirdBody.MOON)
        ],
        relativity=True,
        mass=value(100.0),
        tides=brahe.TidesConfiguration(brahe.PermanentTideConfig.AUTO, brahe.SolidTideConfig()),
    )
    epoch = brahe.Epoch.from_gps_seconds(START_S)
    config = brahe.NumericalPropagationConfig.high_precision()
    theirs = brahe.NumericalOrbitPropagator(epoch, state, config, forces, None)
    theirs.propagate_to(epoch + span_s)
    # The solid tide alone moves it by 1 m. Drag is checked against the simulator.
    assert np.linalg.norm(ours.states[-1, :3] - theirs.current_state()[:3]) < 0.2


def test_the_density_agrees_with_pymsis(model):
    steady = replace(model, weather=Weather(None, 120.0, 30.0), degree=2)
    flown = Trajectory(steady, Orbit(START_S, circular(250)), START_S + 5400)
    longitude, latitude, height_m = geodetic(
        model.orientation.to_earth(flown.gps_s, flown.states[:, :3])
    )
    dates = np.datetime64("2018-10-02") + (flown.gps_s - START_S - 18).astype("timedelta64[s]")
    flux, aps = np.full(len(dates), 120.0), np.full((len(dates), 7), 30.0)
    theirs = pymsis.calculate(
        dates, longitude, latitude, height_m / 1e3, flux, flux, aps, version=0
    )
    assert flown.forces.density_kg_m3 / theirs[:, 0] == pytest.approx(1.0, abs=1e-4)


def test_partial_derivatives_agree_with_differences(model):
    model = replace(model, degree=12)
    orbit = Orbit(START_S, circular(220), empirical_m_s2=np.zeros((2, 2)))
    orbit = replace(orbit, eta_terms=np.array([0.1, -0.1]), eta_span_s=3000.0)
    times_s = np.full(3, START_S + 2995.0)
    flown = Trajectory(model, orbit, times_s[0])
    partials = flown.chain(times_s, np.eye(3, 6))
    for column, step in enumerate([1.0] * 3 + [1e-3] * 3 + [0.01, 1.0] + [1e-6] * 4 + [0.01] * 2):
        moved = orbit.with_vector(orbit.vector() + step * np.eye(14)[column])
        change_m = (Trajectory(model, moved, times_s[0]).at(times_s) - flown.at(times_s))[0, :3]
        error_m = np.linalg.norm(step * partials[:, column] - change_m)
        assert error_m < 0.01 * np.linalg.norm(change_m), column


@dataclass
class Ranges:
    """Six distances an epoch along fixed directions, each with the epoch's clock and a bias."""

    gps_s: np.ndarray
    sight: np.ndarray
    nuisance: sparse.csr_array
    seen_m: np.ndarray

    def linearise(self, trajectory):
        computed_m = np.sum(self.sight * trajectory.at(self.gps_s)[:, :3], axis=1)
        by_state = np.hstack([self.sight, 0 * self.sight])
        return Rows(self.seen_m - computed_m, 0.5, by_state, nuisance=self.nuisance)


def test_clocks_and_biases_that_depend_on_each_other_are_eliminated(model):
    model, random = replace(model, zonal_only=True), np.random.default_rng(1)
    truth = Trajectory(model, Orbit(START_S, circular(220), 0.7), START_S + 3000)
    gps_s, rows = np.repeat(truth.gps_s, 6), np.arange(6 * len(truth.gps_s))
    sight = np.vstack([np.eye(3), -np.eye(3)])[rows % 6]
    nuisance = sparse.csr_array(np.hstack([np.eye(301)[rows // 6], np.eye(6)[rows % 6]]))
    seen_m = np.sum(sight * truth.at(gps_s)[:, :3], axis=1) + random.normal(0, 0.5, len(rows))
    seen_m += nuisance @ random.normal(0, 1e6, 307)
    seen_m[500] += 300
    start = Orbit(START_S, circular(220) + np.array([50, 0, 0, 0, 0.1, 0]))
    found = estimate(model, Ranges(gps_s, sight, nuisance, seen_m), Guess(start))
    assert np.flatnonzero(~found.kept).tolist() == [500]
    assert found.scatter == pytest.approx(1.0, abs=0.06)
    assert found.orbit.eta == pytest.approx(0.7, abs=4 * np.sqrt(found.covariance[ETA, ETA]))
    assert found.covariance[ETA, ETA] < 0.02**2


@pytest.mark.long
def test_formal_errors_match_the_scatter_of_many_fits_and_a_prior_pulls_as_bayes_says(model):
    model, random = replace(model, zonal_only=True), np.random.default_rng(2)
    truth = Trajectory(model, Orbit(START_S, circular(220)), START_S + 600)
    sigmas = []
    for _ in range(40):
        data = Positions(truth.gps_s, random.normal(truth.states[:, :3], 1.0))
        free = estimate(model, data, Guess(truth.orbit))
        sigmas.append((free.orbit.eta - 1.0) / np.sqrt(free.covariance[ETA, ETA]))
    assert np.std(sigmas) == pytest.approx(1.0, abs=0.3)
    prior = Priors(eta_sigma=np.sqrt(free.covariance[ETA, ETA]) / free.scatter)
    pulled = estimate(model, data, Guess(replace(truth.orbit, eta=1.5), prior))
    assert pulled.orbit.eta == pytest.approx(0.5 * (1.5 + free.orbit.eta), abs=0.002)


def test_data_better_than_their_sigma_do_not_shrink_a_prior_that_they_cannot_test(model):
    model = replace(model, zonal_only=True)
    truth = Trajectory(model, Orbit(START_S, circular(900)), START_S + 600)
    data = Positions(truth.gps_s, np.random.default_rng(0).normal(truth.states[:, :3], 0.01))
    found = estimate(model, data, Guess(truth.orbit, Priors(eta_sigma=0.5)))
    assert np.sqrt(found.covariance[ETA, ETA]) == pytest.approx(0.5, rel=0.01)
    assert np.sqrt(found.covariance[0, 0]) < 0.01  # what the data do fix follows their scatter


def test_brahe_is_offline_whatever_the_environment_says(brahe, monkeypatch):
    monkeypatch.setenv("BRAHE_NETWORK_MODE", "online")
    load_brahe()
    assert os.environ["BRAHE_NETWORK_MODE"] == "offline"


SP3 = sp3_text([(2018, 10, 2, 0, 0, 10.0 * k) for k in range(4)], [[7e6, 1e3, -2e3]] * 4)


def test_sp3_markers_flags_and_gzip(tmp_path):
    lines = SP3.split("\n")
    lines[3] = "PL47      0.000000      0.000000      0.000000     12.500000"
    lines[5] = "PL47 999999.999999 999999.999999 999999.999999 999999.999999"
    lines[9] = lines[9].ljust(78) + "M"
    (path := tmp_path / "a.gz").write_bytes(gzip.compress("\r\n".join(lines).encode()))
    track = read_sp3(path).tracks["L47"]
    assert np.isnan(track.position_earth_m[:2]).all()
    assert track.position_earth_m[2].tolist() == [7e6, 1e3, -2e3]
    assert track.clock_s == pytest.approx([12.5e-6, np.nan, np.nan, np.nan], nan_ok=True)
    assert track.manoeuvred.tolist() == [False, False, False, True]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_an_sp3_is_read_however_it_was_saved(tmp_path, encoding, newline):
    (path := tmp_path / "a").write_text(SP3, encoding, newline=newline)
    assert kind_of(path, Options(mass_kg=1.0, area_m2=1.0)).name == "sp3"
    assert read_sp3(path).tracks["L47"].position_earth_m.tolist() == [[7e6, 1e3, -2e3]] * 4


def test_an_sp3_cut_in_a_number_loses_that_line(tmp_path):
    (path := tmp_path / "a").write_text(SP3[: SP3.rindex("-2.0")])
    sp3 = read_sp3(path)
    assert not sp3.is_whole
    assert np.isnan(sp3.tracks["L47"].position_earth_m[:, 0]).tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SP3.replace("*  2018 10  2  0  0 10.00000000\n", ""), "line 5 .*L47 comes twice"),
        (SP3 + SP3.split("\n", 2)[2], "line 12 is an epoch .* after the EOF"),
        (SP3 + SP3.replace("GPS", "UTC").replace("10  2", "10  3"), "GPS and UTC time"),
    ],
    ids=range(3),
)
def test_an_sp3_that_would_lose_or_mistime_positions_is_refused(tmp_path, text, words):
    (path := tmp_path / "a").write_text(text)
    with pytest.raises(BadInputError, match=words):
        read_sp3(path)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(SP3)), st.integers(0, 20), st.text("0123456789 .-e*P\nnaif", max_size=12))
def test_a_damaged_sp3_is_read_or_refused(tmp_path_factory, at, cut, put):
    (path := tmp_path_factory.getbasetemp() / "damaged.sp3").write_text(
        SP3[:at] + put + SP3[at + cut :]
    )
    try:
        sp3 = read_sp3(path)
    except BadInputError:
        return
    assert (np.diff(sp3.gps_s) > 0).all()
    assert not any(np.isinf(track.position_earth_m).any() for track in sp3.tracks.values())


def test_real_gps_orbits_and_clocks_are_read():
    sp3 = read_sp3(real_file("orbits/gps_2010-07-01.sp3"))
    assert (sp3.gps_s[0], len(sp3.gps_s), len(sp3.tracks)) == (1590 * 604800 + 345600, 96, 32)
    assert sp3.tracks["G02"].clock_s[0] == pytest.approx(269.108429e-6)
    assert np.isnan(sp3.tracks["G01"].clock_s[0])


@pytest.mark.parametrize("saved", [{}, {"encoding": "utf-16", "newline": "\r\n"}])
def test_a_users_earth_orientation_is_used(tmp_path, saved):
    rows = (
        f"40 1 {day} {66153 + day}.00 I  0.000000 0.000091  0.000000 0.000091  I 0.5000000"
        " 0.0000102  0.0000 0.0069  I     0.000    0.128     0.000    0.160"
        for day in range(1, 5)
    )
    (path := tmp_path / "finals.all").write_text("".join(f"{row:187}\n" for row in rows), **saved)
    times_s = np.array([gps_s_of(2040, 1, 2, 0, 0, 0.0)])
    assert Orientation(path).check(times_s[0], times_s[0]) == []
    half_second_on = Orientation(measured=False).inertial_to_earth(times_s + 0.5)
    assert Orientation(path).inertial_to_earth(times_s) == pytest.approx(half_second_on, abs=1e-9)
