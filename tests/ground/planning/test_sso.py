import math
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from ground.planning import plan_sso
from sim.environment import frames
from sim.environment.air_table import AirTable
from sim.environment.constants import DAY_S, EARTH_MU_M3_S2, EARTH_RADIUS_M, YEAR_S
from sim.environment.sun import sun_inertial_m
from sim.orbit.craft import Burn, Craft
from sim.orbit.earth import EARTH, POINT_MASS
from sim.orbit.elements import from_state
from sim.orbit.propagator import Model, fly
from sim.orbit.start import start_state
from sim.scenario.orbit import Orbit

from .flying import TWO_BODY, circle, radius_m

EPOCH = datetime(2027, 1, 1, tzinfo=UTC)


@cache
def textbook(altitude_km=None, **options):
    options.setdefault("disposal_perigee_km", 150)
    return plan_sso(altitude_km, atmosphere="us1976", simple=True, **options)


def ascending_nodes(flight):
    """Return their times, and their angles from X."""
    t_s, states = flight.t_s, flight.states
    before = np.flatnonzero((states[:-1, 2] < 0) & (states[1:, 2] >= 0))
    share = states[before, 2] / (states[before, 2] - states[before + 1, 2])
    times_s = t_s[before] + share * (t_s[before + 1] - t_s[before])
    x, y = CubicSpline(t_s, states[:, :2])(times_s).T
    return times_s, np.unwrap(np.arctan2(y, x))


def flown_as_a_scenario(plan, days):
    state = start_state(Orbit(altitude_km=plan.altitude_km, descending_node_h=10.5), EPOCH)
    of_date = (state.reshape(2, 3) @ frames.inertial_to_equator(EPOCH, 0.0).T).ravel()
    return ascending_nodes(fly(of_date, days * DAY_S, Model(EARTH)))


@pytest.mark.parametrize(("altitude_km", "tilt_deg"), [(600, 97.787), (700, 98.188), (798, 98.594)])
def test_the_flown_node_keeps_pace_with_the_sun(altitude_km, tilt_deg):
    plan = textbook(altitude_km)
    assert plan.inclination_deg == pytest.approx(tilt_deg, abs=0.02)
    times_s, nodes_rad = flown_as_a_scenario(plan, 3)
    year_deg = math.degrees(np.polyfit(times_s, nodes_rad, 1)[0]) * YEAR_S
    assert year_deg == pytest.approx(360, abs=0.5)  # two minutes of local time
    assert np.diff(times_s).mean() == pytest.approx(plan.nodal_period_s, abs=0.05)


@pytest.mark.parametrize(("revolutions", "days"), [(15, 1), (43, 3), (233, 16)])
def test_the_flown_track_repeats(revolutions, days):
    times_s, nodes_rad = flown_as_a_scenario(textbook(repeat=(revolutions, days)), days + 0.2)
    east_rad = nodes_rad - 7.292115e-5 * times_s
    slip_m = EARTH_RADIUS_M * (east_rad[revolutions] - east_rad[0] + math.tau * days)
    assert abs(slip_m) / days < 400  # 1e-5 of a turn: first order in J2 holds to about 10·J2²


def test_a_repeat_is_put_in_lowest_terms_and_is_listed_near_its_altitude():
    (track,) = textbook(repeat=(86, 6)).repeats
    assert (track.revolutions, track.days) == (43, 3)
    assert track in textbook(round(track.altitude_km)).repeats


def test_the_reference_decay_disposal_and_lifetimes():
    plan = textbook(700, disposal_perigee_km=580)
    assert plan.drag.decay_m_day == pytest.approx(3.10, rel=0.01)
    assert plan.disposal.delta_v_m_s == pytest.approx(32.15, abs=0.05)
    assert plan.disposal.life_years == pytest.approx(25.6, rel=0.15)
    assert plan.disposal.life_without_years == pytest.approx(65.9, rel=0.15)


@pytest.mark.long
def test_the_flown_disposal_burn_gives_the_perigee_that_meets_the_rule():
    end = textbook(700, disposal_perigee_km=None, disposal_years=5).disposal
    assert 4.9 < end.life_years <= 5
    flight = fly(circle(700, 98.2), 6e3, TWO_BODY, burns=[Burn(0.0, (-end.delta_v_m_s, 0, 0))])
    assert flight.height_m.min() == pytest.approx(1e3 * end.perigee_km, abs=20)


def test_an_orbit_that_falls_in_time_needs_no_burn():
    end = textbook(400, disposal_perigee_km=None).disposal
    assert (end.delta_v_m_s, end.perigee_km) == (0, 400)


def test_a_flown_make_up_cycle_crosses_the_band_and_comes_back():
    drag = textbook(500).drag
    air = AirTable(np.array([0.0, 1e6]), np.full(2, drag.density_kg_m3))
    model = Model(replace(POINT_MASS, air_rate_rad_s=0.0), air)
    low, interval_s = circle(500 - drag.raise_m / 2e3, 97.4), drag.interval_days * DAY_S
    halves = [Burn(t_s, (drag.burn_m_s / 2, 0, 0)) for t_s in (0.0, 2838.0)]
    flight = fly(low, interval_s, model, Craft(100.0, 1.0), halves)
    assert from_state(flight.states[-1]).axis_m == pytest.approx(from_state(low).axis_m, abs=2)

    times_s, _ = ascending_nodes(flight)
    period_s = math.tau * math.sqrt(radius_m(500) ** 3 / EARTH_MU_M3_S2)
    late_s = times_s - period_s * np.arange(1, len(times_s) + 1)
    west_km = late_s * math.tau / DAY_S * EARTH_RADIUS_M / 1e3
    assert west_km.max() == pytest.approx(2 * drag.band_km, rel=0.05)
    assert abs(west_km[-1]) < 0.2 * drag.band_km


def test_the_solar_tide_is_the_published_one():
    assert textbook(700).tide.inclination_drift_deg_year == pytest.approx(-0.03268, rel=0.01)
    assert textbook(600).tide.greatest_drift_deg_year == pytest.approx(0.04528, rel=0.005)
    assert textbook(700).tide.greatest_drift_deg_year == pytest.approx(0.04622, rel=0.005)
    assert 2 < textbook(700).tide.leaves_band_years < 3


@pytest.mark.parametrize("hour", [10.5, 14.0])
def test_the_solar_tide_is_the_real_suns_torque_on_the_orbit(hour):
    plan, t_s = textbook(700, descending_node_h=hour), np.arange(0, 365.25, 0.25) * DAY_S
    sun_m, orbit = sun_inertial_m(EPOCH, t_s), Orbit(altitude_km=700, descending_node_h=hour)
    node = from_state(start_state(orbit, EPOCH)).node_rad + math.tau * t_s / YEAR_S
    line = np.column_stack([np.cos(node), np.sin(node), 0 * node])
    tilt = math.radians(plan.inclination_deg)
    pole = math.cos(tilt) * np.eye(3)[2] + math.sin(tilt) * np.cross(line, [0, 0, 1])
    pull = np.sum(sun_m * line, 1) * np.sum(sun_m * pole, 1) / np.linalg.norm(sun_m, axis=1) ** 5
    drift_deg_year = math.degrees(1.5 * 1.327124e20 * pull.mean() / orbit.rate_rad_s) * YEAR_S
    assert plan.tide.inclination_drift_deg_year == pytest.approx(drift_deg_year, rel=0.01)

    # After a year the node turns as that inclination makes it, in minutes of local time a year.
    faster = math.cos(tilt + math.radians(drift_deg_year)) / math.cos(tilt) - 1
    assert plan.tide.local_time_drift_min_year2 == pytest.approx(1440 * faster, rel=0.01)


def test_a_noon_orbit_keeps_its_local_time():
    assert textbook(700, descending_node_h=12).tide.leaves_band_years is None


def test_upkeep_that_outruns_its_model_is_warned_of():
    assert "rough" in textbook(160).warnings[0]
    assert "steady thrust" in textbook(160, track_band_deg=1e-4).warnings[0]
    assert textbook(700).warnings == []
