"""Swing-bys, flown by numerical integration that shares no formula with the plan."""

import json
import math
import random
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ground.planning import plan_swing_by
from ground.planning.planets import SUN_MU_M3_S2, planet_named
from sim.environment.constants import AU_M, DAY_S
from sim.environment.frames import tt_days
from sim.errors import BadInputError
from sim.orbit.elements import apsis_radii_m

from ..command import in_process, in_process_json

MARINER_10 = ("venus", "earth", "1973-11-03T05:45", "1974-02-05T17:01")
VOYAGER_2 = ("jupiter", "earth", "1977-08-20T14:29", "1979-07-09T22:29")


def fly(plan, seconds, sun_mu=SUN_MU_M3_S2):
    """Return the probe's state from the planet, and the planet's, so long from periapsis."""
    planet = planet_named("", plan.via)
    velocity = np.array(plan.periapsis_velocity_m_s)
    velocity *= 1.0 + (seconds > 0) * plan.periapsis_burn_m_s / np.linalg.norm(velocity)

    def pull(mu, r):
        return -mu * r / np.linalg.norm(r) ** 3

    def rate(_, y):
        on_planet = pull(sun_mu, y[6:9])
        on_probe = pull(planet.mu_m3_s2, y[:3]) + pull(sun_mu, y[:3] + y[6:9]) - on_planet
        return np.concatenate([y[3:6], on_probe, y[9:], on_planet])

    (start,) = planet.states(np.array([float(tt_days(plan.arrive, 0.0))]))
    first = np.concatenate([1e3 * np.array(plan.periapsis_position_km), velocity, start])
    end = solve_ivp(rate, (0.0, seconds), first, "DOP853", rtol=1e-10, atol=1e-6).y[:, -1]
    return end[:6], end[6:]


def given(via="venus", excess=(3000, -4000, 1500), **flags):
    return plan_swing_by(via, arrive="2027-03-01", excess_m_s=excess, **flags)


@pytest.mark.parametrize(
    "flags",
    [
        {"periapsis_km": 300},
        {"via": "mars", "periapsis_km": 5000, "b_plane_deg": 70},
        {"via": "jupiter", "periapsis_km": 5e5, "slow": True},
        {"via": "earth", "excess": (0, 0, -6000)},
    ],
)
def test_flown_about_the_planet_it_comes_and_goes_as_planned(flags):
    plan = given(**flags)
    (came, _), (went, _) = (fly(plan, seconds, 0.0) for seconds in (-1e11, 1e11))
    assert came[3:] == pytest.approx(plan.incoming_excess_m_s, abs=0.1)
    assert went[3:] == pytest.approx(plan.outgoing_excess_m_s, abs=0.1)
    speed = np.linalg.norm(came[3:])
    turn_deg = math.degrees(math.acos(came[3:] @ went[3:] / speed**2))
    assert turn_deg == pytest.approx(plan.turn_deg, abs=1e-3)
    aim_km = np.linalg.norm(np.cross(came[:3], came[3:])) / speed / 1e3
    assert aim_km == pytest.approx(plan.impact_parameter_km, rel=1e-3)


@pytest.mark.parametrize(
    ("flags", "days", "share"),
    [
        ({}, 15, 0.003),
        ({"slow": True}, 15, 0.003),
        ({"via": "earth", "b_plane_deg": 90}, 20, 0.003),
        ({"via": "mars", "b_plane_deg": -140}, 20, 0.003),
        # Its sphere of influence takes months to cross, which patched conics take for an instant.
        (
            {"via": "jupiter", "excess": (-4000, 7000, 0), "periapsis_km": 1e6, "slow": True},
            700,
            0.05,
        ),
    ],
)
def test_flown_with_the_sun_it_has_the_orbits_that_were_planned(flags, days, share):
    plan = given(**flags)
    for orbit, sign in (plan.before, -1), (plan.after, 1):
        state = sum(fly(plan, sign * days * DAY_S))
        flown_au = np.array(apsis_radii_m(state, SUN_MU_M3_S2)) / AU_M
        assert flown_au == pytest.approx([orbit.perihelion_au, orbit.aphelion_au], rel=share)
        pole = np.cross(state[:3], state[3:])
        tilt_deg = math.degrees(math.acos(pole[2] / np.linalg.norm(pole)))
        assert tilt_deg == pytest.approx(orbit.inclination_deg, abs=0.3)


def test_the_usual_aim_gains_most_and_slow_loses_most():
    speeds = [math.hypot(*given(b_plane_deg=at).after.velocity_m_s) for at in range(0, 360, 3)]
    assert 0 <= math.hypot(*given().after.velocity_m_s) - max(speeds) < 5
    assert 0 <= min(speeds) - math.hypot(*given(slow=True).after.velocity_m_s) < 5


def test_an_aim_along_r_passes_south_and_is_turned_north():
    plan = given(excess=(5000, 0, 0), b_plane_deg=90)
    assert plan.periapsis_position_km[2] < 0 < plan.outgoing_excess_m_s[2]
    assert given(excess=(5000, 0, 0), b_plane_deg=0).periapsis_position_km[1] < 0


def test_mariner_10s_dates_give_its_pass_of_venus_and_its_day_at_mercury():
    plan = plan_swing_by(*MARINER_10, destination="mercury")
    assert plan.periapsis_km == pytest.approx(5768, rel=0.03)
    assert abs(plan.onward.date - datetime(1974, 3, 29, 12, tzinfo=UTC)).days < 1
    assert abs(plan.periapsis_burn_m_s) < 1


def test_a_pass_with_a_burn_flies_on_to_the_next_planet():
    plan = plan_swing_by(*VOYAGER_2, destination="saturn", reach="1981-05-01")
    assert plan.periapsis_burn_m_s > 300
    assert plan.after.aphelion_au is None
    flight_s = (plan.onward.date - plan.arrive).total_seconds()
    went, _ = fly(plan, 1e11, 0.0)
    assert went[3:] == pytest.approx(plan.outgoing_excess_m_s, abs=0.1)
    (saturn,) = planet_named("", "saturn").states(np.array([float(tt_days(plan.onward.date, 0))]))
    miss_m = np.linalg.norm(sum(fly(plan, flight_s))[:3] - saturn[:3])
    assert miss_m < planet_named("", "saturn").influence_m / 2


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        ({"periapsis_km": -1}, "--periapsis-km"),
        ({"periapsis_km": 1e6}, "--periapsis-km"),
        ({"b_plane_deg": math.nan}, "--b-plane-deg"),
        ({"b_plane_deg": 0, "slow": True}, "not both"),
        ({"excess": (0, 0, 0)}, "at least 10"),
        ({"via": "pluto"}, "--via"),
        ({"origin": "earth"}, "no --from"),
        ({"reach": "2028-01-01"}, "give --to"),
        ({"destination": "mars", "periapsis_km": 300}, "--to decides"),
        ({"destination": "mars", "reach": "2027-03-01"}, "at least a day"),
        ({"destination": "mars", "reach": "2027-03-11"}, "needs a turn of"),
        ({"via": "mercury", "destination": "neptune", "excess": (0, 0, 1e5)}, "no pass of mercury"),
    ],
)
def test_what_cannot_be_flown_is_refused(flags, told):
    with pytest.raises(BadInputError, match=told):
        given(**flags)


def test_a_low_or_slow_pass_is_doubted():
    assert not given(slow=True).warnings
    assert "under 200 km" in given(periapsis_km=50).warnings[-1]
    assert "rough guide" in given(excess=(500, 0, 0)).warnings[-1]


def test_a_turn_that_overshoots_on_every_side_is_told_of():
    ahead_m_s = 0.1 * np.subtract(given().before.velocity_m_s, given().incoming_excess_m_s)
    assert "loses speed on every side" in given(excess=ahead_m_s).warnings[0]
    assert "gains speed on every side" in given(excess=-ahead_m_s, slow=True).warnings[0]


def test_the_command_gives_any_pass_in_finite_numbers(tmp_path):
    chance = random.Random(1)
    for via in ("mercury", "earth", "jupiter", "neptune"):
        excess = [chance.uniform(-3e4, 3e4) for _ in "xyz"]
        flags = "plan", "transfer", "swing-by", "--via", via, "--arrive", "2030-01-01"
        status, found = in_process_json(*flags, "--excess-m-s", *excess, cwd=tmp_path)
        assert (status, "NaN" in json.dumps(found)) == (0, False)
        assert math.hypot(*found["outgoing_excess_m_s"]) == pytest.approx(math.hypot(*excess))
    assert "Turn angle" in in_process(*flags, "--excess-m-s", *excess, cwd=tmp_path).stdout
