from datetime import UTC, datetime

import erfa
import numpy as np
import ppigrf
import pytest
from scipy.spatial.transform import Rotation
from skyfield.api import load, wgs84
from skyfield.framelib import itrs

from flight.navigation import earth, sun
from flight.navigation.igrf import FieldModel
from flight.navigation.time import utc_since_j2000_s

from ..flying import Flight, fault

DATES = [datetime(y, m, 9, 7, 30) for y, m in ((2000, 3), (2011, 6), (2027, 1), (2029, 12))]


def j2000_s(date):
    return int((date - datetime(2000, 1, 1, 12)).total_seconds())


def test_gps_time_counts_from_its_own_epoch():
    # GPS week 2190 began on 2021-12-26, 18 s before midnight UTC.
    assert utc_since_j2000_s(2190 * 604800, 18) == j2000_s(datetime(2021, 12, 25, 23, 59, 42))


@pytest.mark.parametrize("date", DATES)
def test_field_agrees_with_ppigrf(date):
    random = np.random.default_rng(1)
    radius_km, longitude = random.uniform(6550, 8300, 50), random.uniform(-np.pi, np.pi, 50)
    colatitude = np.concatenate([np.arccos(random.uniform(-1, 1, 48)), [1e-6, np.pi - 1e-6]])
    expected = np.vstack(ppigrf.igrf_gc(radius_km, *np.degrees([colatitude, longitude]), date)).T
    model = FieldModel(j2000_s(date))
    for r, theta, phi, expected_nt in zip(radius_km, colatitude, longitude, expected, strict=True):
        south, east, up = Rotation.from_euler("ZY", [phi, theta]).as_matrix().T
        field_nt = 1e9 * np.array(model.field_earth_t(tuple(1e3 * r * up)))
        assert np.array([up, south, east]) @ field_nt == pytest.approx(expected_nt, abs=1.0)


def test_field_on_the_axis_is_that_beside_it():
    model = FieldModel(j2000_s(DATES[2]))
    beside_t = model.field_earth_t((50.0, 50.0, 7e6))
    assert model.field_earth_t((0.0, 0.0, 7e6)) == pytest.approx(beside_t, abs=1e-9)


@pytest.mark.parametrize("date", DATES)
def test_earth_orientation_agrees_with_skyfield(date):
    time = load.timescale(builtin=True).from_datetime(date.replace(tzinfo=UTC))
    difference = itrs.rotation_at(time) @ earth.earth_to_inertial(j2000_s(date))
    assert np.degrees(Rotation.from_matrix(difference).magnitude()) < 0.005


def test_earth_orientation_agrees_with_erfa_to_2050():
    """Skyfield will not do so far ahead: it lets UT1 drift seconds from UTC."""
    for day in range(10950, 18628, 97):
        expected = erfa.c2t06a(erfa.DJ00, day, erfa.DJ00, day, 0.0, 0.0)
        difference = expected @ earth.earth_to_inertial(86400 * day)
        assert np.degrees(Rotation.from_matrix(difference).magnitude()) < 0.005


def test_station_position_agrees_with_skyfield():
    position_m, _ = earth.geodetic_site(*np.radians([33.583, 130.4]))
    assert position_m == pytest.approx(wgs84.latlon(33.583, 130.4).itrs_xyz.m, abs=0.1)


def test_sun_agrees_with_erfa_from_2000_to_2050():
    for day in range(0, 18628, 97):
        _, expected = erfa.pn(-erfa.epv00(erfa.DJ00, day)[0]["p"])
        assert np.degrees(erfa.sepp(sun.sun_inertial(86400 * day), expected)) < 0.02


@pytest.fixture(scope="module")
def outage():
    return Flight("one-face", "duration_h=2.2", fault("dead", "gps", at_s=600))


def test_orbit_bridges_an_outage_of_two_hours(outage):
    records = outage.telemetry["record"]
    true_m = outage.all("truth.orbit.position_inertial_m")[::10]
    miss_m = np.linalg.norm(records["position_inertial_m"] - true_m, axis=1)
    assert miss_m[10:60].max() < 400  # the nutation that the flight leaves out
    assert 400 < miss_m[-1] < 10_000  # 10 km is 0.08° of attitude
    assert outage.telemetry["housekeeping"]["fix_age_s"][-1] > 7200
    assert [device for _, device in outage.events("monitor_tripped")] == ["gps dead"]
    assert outage.modes == ["observe"]


def test_eclipse_is_predicted_to_within_a_step(outage):
    housekeeping = outage.telemetry["housekeeping"]
    predicted = housekeeping["eclipse"][20:] == 1
    true = outage.all("truth.orbit.sunlit_fraction")[housekeeping["uptime_s"][20:]] < 0.5
    edges = np.count_nonzero(np.diff(true))
    assert edges >= 3
    assert np.count_nonzero(predicted != true) <= 3 * edges


@pytest.mark.parametrize(
    "damage",
    [
        {"position_earth_m": (0, 0, 0)},
        {"position_earth_m": (2**31 - 1,) * 3},
        {"position_earth_m": (0, 7_200_000, 0)},
        {"velocity_earth_mm_s": (0, 0, 0)},
        {"gps_s": 12345},
    ],
)
def test_one_wild_fix_moves_neither_orbit_nor_clock(damage):
    def meddle(t_s, inputs, _):
        if t_s == 100:
            vars(inputs.gps).update(damage)

    flight = Flight("one-face", "duration_h=0.05", before=meddle)
    records = flight.telemetry["record"]
    miss_m = records["position_inertial_m"] - flight.all("truth.orbit.position_inertial_m")[::10]
    assert np.abs(miss_m[7:]).max() < 400
    assert set(np.diff(records["gps_s"])) == {10}


def test_four_fixes_set_a_clock_that_is_behind():
    def boot_late(t_s, _, computer):
        computer.core.status.gps_s -= 500 * (t_s == 0)

    flight = Flight("one-face", "duration_h=0.05", before=boot_late)
    assert flight.events("clock_set") == [(90, "500 s")]
