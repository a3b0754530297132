from datetime import UTC, datetime
from itertools import islice

import erfa
import numpy as np
import ppigrf
import pymsis
import pytest
from scipy.integrate import solve_ivp
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.framelib import itrs

from sim import ephemeris
from sim.scenario import load_scenario

from .elements import ISS

MU_M3_S2, RADIUS_M = 3.986004418e14, 6378137.0
TIMESCALE = load.timescale(builtin=True)


def first_block(*settings):
    return next(ephemeris.blocks(load_scenario("one-face", settings)))


def column(blocks, name):
    return np.concatenate([getattr(block, name)[:-1] for block in blocks])


@pytest.fixture(scope="module")
def block():
    return first_block()


@pytest.fixture(scope="module")
def week():
    """The week for which the IDEA report lists its passes."""
    scenario = load_scenario("one-face", ["epoch=2011-06-16T03:00:00Z", "orbit.phase_deg=255"])
    return list(islice(ephemeris.blocks(scenario), 42))


def test_the_default_orbit_is_the_reports(week):
    radius_m = np.linalg.norm(column(week, "position_inertial_m"), axis=1)
    assert (radius_m.mean() - RADIUS_M) / 1e3 == pytest.approx(798, abs=0.3)
    assert np.ptp(radius_m) < 25e3
    assert load_scenario("one-face").orbit.mean_inclination_deg == pytest.approx(98.594, abs=0.01)
    edges = np.flatnonzero(np.diff(column(week, "sunlit_fraction") < 0.5))
    assert np.diff(edges).min() / 3600 == pytest.approx(0.586, abs=0.005)


def test_the_descending_node_stays_at_noon(week):
    position_m = column(week, "position_earth_m")
    for t_s in np.flatnonzero(np.diff((position_m[:, 2] > 0).astype(int)) < 0):
        east_h = np.degrees(np.arctan2(position_m[t_s, 1], position_m[t_s, 0])) / 15
        assert (3 + t_s / 3600 + east_h) % 24 == pytest.approx(12, abs=0.01)


def test_passes_are_those_of_the_report(week):
    edges = np.flatnonzero(np.diff(column(week, "elevation_deg")[: 7 * 86400] >= 5, prepend=False))
    minutes = np.diff(edges)[::2] / 60
    assert 30 <= len(minutes) <= 34
    assert minutes.max() == pytest.approx(12.6, abs=0.2)
    assert minutes.sum() / 7 == pytest.approx(45.0, abs=2)


def test_zonal_gravity_is_the_gradient_of_its_potential():
    block = first_block("environment.drag=false")
    pole = itrs.rotation_at(TIMESCALE.utc(2027, 1, 1, 2))[2]
    zonals = [0, 0, 1.08262668e-3, -2.53265649e-6, -1.61962159e-6]

    def potential(r):
        radius = np.sqrt(r @ r)
        terms = zonals * (RADIUS_M / radius) ** np.arange(5)
        return MU_M3_S2 / radius * (1 - np.polynomial.legendre.legval(r @ pole / radius, terms))

    def slope(_, state):
        gravity = [potential(state[:3] + 1j * step).imag for step in np.eye(3)]  # complex step
        return [*state[3:], *gravity]

    start = [*block.position_inertial_m[0], *block.velocity_inertial_m_s[0]]
    end = solve_ivp(slope, (0, 6000), start, method="DOP853", rtol=1e-12, atol=1e-6).y[:3, -1]
    assert block.position_inertial_m[6000] == pytest.approx(end, abs=0.05)


def test_drag_takes_the_energy_that_msis_and_the_area_say():
    low = ("orbit.altitude_km=300", "environment.zonal_degree=0")
    block = first_block(*low)
    r, v, air = block.position_inertial_m, block.velocity_inertial_m_s, block.airspeed_inertial_m_s
    energy = 0.5 * np.sum(v * v, axis=1) - MU_M3_S2 / np.linalg.norm(r, axis=1)
    longitude, latitude, height_m = erfa.gc2gd(1, block.position_earth_m[::50])
    dates = np.datetime64("2027-01-01T00:00:00") + block.t_s[::50].astype("timedelta64[s]")
    flux, aps = [150] * len(dates), [[15] * 7] * len(dates)
    where = np.degrees(longitude), np.degrees(latitude), height_m / 1e3
    density = pymsis.calculate(dates, *where, flux, flux, aps, version=0)[:, 0]
    area_m2 = (2 * 0.5 * 0.5 + 4 * 0.5 * 0.45) / 4
    power = (
        0.5
        * density
        * 2.2
        * area_m2
        / 21.5
        * (np.linalg.norm(air, axis=1) * np.sum(air * v, axis=1))[::50]
    )
    assert energy[0] - energy[-1] == pytest.approx(power.mean() * block.t_s[-1], rel=0.01)


def test_a_tle_starts_where_skyfield_puts_it_and_stays_near():
    scenario = load_scenario("mission", [f'orbit.tle="""{ISS}"""'])
    block = next(ephemeris.blocks(scenario))
    assert scenario.epoch == datetime(2008, 9, 20, 12, 25, 40, tzinfo=UTC)
    times = TIMESCALE.utc(2008, 9, 20, 12, 25, 40 + np.array([0, 5400]))
    expected_m = EarthSatellite(*ISS.splitlines()).at(times).position.m.T
    assert block.position_inertial_m[0] == pytest.approx(expected_m[0], abs=2.0)
    assert block.position_inertial_m[5400] == pytest.approx(expected_m[1], abs=3e3)


def test_elements_come_out_as_given():
    elements = ("altitude_km=900", "eccentricity=0.05", "inclination_deg=51", "raan_deg=200")
    block = first_block("epoch=2000-01-02", *(f"orbit.{element}" for element in elements))
    r, v = block.position_inertial_m[:6200], block.velocity_inertial_m_s[:6200]
    x, y, z = erfa.pn(np.cross(r, v).mean(axis=0))[1]
    assert np.degrees([np.arccos(z), np.arctan2(x, -y) % (2 * np.pi)]) == pytest.approx(
        [51, 200], abs=0.2
    )
    height_km = (np.linalg.norm(r, axis=1) - RADIUS_M) / 1e3
    assert (height_km[0], height_km.max()) == pytest.approx((536, 1264), abs=10)


def test_frames_and_elevation_agree_with_skyfield(block):
    for t_s in (0, 7000, 14420):
        time = TIMESCALE.ut1(2027, 1, 1, 0, 0, t_s)
        earth_m = itrs.rotation_at(time) @ block.position_inertial_m[t_s]
        assert block.position_earth_m[t_s] == pytest.approx(earth_m, abs=1.0)
        station = wgs84.latlon(33.583, 130.4)
        sight_m = block.position_inertial_m[t_s] - station.at(time).position.m
        up = erfa.pn(station.rotation_at(time) @ sight_m)[1][2]
        assert block.elevation_deg[t_s] == pytest.approx(np.degrees(np.arcsin(up)), abs=1e-4)


def test_the_field_between_nodes_agrees_with_ppigrf_in_geodetic_terms():
    block = first_block("environment.stray_field_nt=0")
    rows = np.arange(7, 14400, 611)
    longitude, latitude, height_m = erfa.gc2gd(1, block.position_earth_m[rows])
    where = np.degrees(longitude), np.degrees(latitude)
    east, north, up = (
        part[0] for part in ppigrf.igrf(*where, height_m / 1e3, datetime(2027, 1, 1))
    )
    for k, row in enumerate(rows):
        local = wgs84.latlon(where[1][k], where[0][k]).rotation_at(
            TIMESCALE.ut1(2027, 1, 1, 0, 0, row)
        )
        found_nt = 1e9 * local @ block.field_inertial_t[row]
        assert found_nt == pytest.approx([north[k], east[k], up[k]], abs=0.5)


def test_the_stray_field_has_its_size_and_is_slow(week):
    settings = ["epoch=2011-06-16T03:00:00Z", "orbit.phase_deg=255", "environment.stray_field_nt=0"]
    clean = list(islice(ephemeris.blocks(load_scenario("one-face", settings)), 10))
    stray_nt = 1e9 * (column(week[:10], "field_inertial_t") - column(clean, "field_inertial_t"))
    assert stray_nt.std() == pytest.approx(60, rel=0.1)
    assert np.abs(np.diff(stray_nt, axis=0)).max() < 6.0


def test_the_sun_crosses_the_equator_at_the_equinox():
    # The US Naval Observatory gives 2027-03-20 20:25 UTC.
    block = first_block("epoch=2027-03-20T20:25:00Z")
    of_date = TIMESCALE.utc(2027, 3, 20, 20, 25).M @ block.sun_inertial[0]
    assert np.degrees(erfa.sepp(of_date, [1, 0, 0])) < 0.004  # the satellite's own parallax


def test_the_penumbra_lasts_as_long_as_the_suns_disc_takes_to_set():
    block = first_block("epoch=2027-04-15")  # the Sun is in the orbit's plane
    partial = (block.sunlit_fraction[:3000] > 0) & (block.sunlit_fraction[:3000] < 1)
    assert partial.sum() == pytest.approx(0.532 / 360 * 6050, abs=1.1)


def test_a_very_low_orbit_ends_in_re_entry():
    scenario = load_scenario("one-face", ["orbit.altitude_km=155", "spacecraft.mass_kg=5"])
    *_, last = islice(ephemeris.blocks(scenario), 5)
    assert np.linalg.norm(last.position_inertial_m[-1]) - RADIUS_M == pytest.approx(100e3, abs=1e3)
