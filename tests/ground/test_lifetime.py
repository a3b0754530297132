"""Expected values: direct propagation, quadrature, and recomputed figures of published cases."""

import json
import math
import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy.integrate import quad

from benchmarks.lifetime import ORBITS, averaged_days, direct_days, simulated, transfer_orbit
from ground.dynamics.lifetime import disposal, lifetime_case, lifetime_years
from ground.dynamics.mean_air import TABLES
from ground.dynamics.mean_orbit import MeanOrbit
from ground.dynamics.solar_activity import LEVELS_SFU, cycle_sfu
from sim.environment.constants import EARTH_MU_M3_S2, EARTH_RADIUS_M, YEAR_S
from sim.orbit.propagator import Model, fly
from sim.orbit.start import start_state
from sim.scenario import load_scenario
from sim.scenario.orbit import Orbit
from sim.scenario.write import resolved_toml

from .command import in_process

MISSION = load_scenario("mission")
TABLE = ("--atmosphere", "us1976")


def case(**given):
    return lifetime_case(MISSION, **given)


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: in_process("orbit", "lifetime", *arguments)


@pytest.mark.parametrize(
    ("air", "expected", "tolerance"),
    [
        ({"atmosphere": "exponential", "simple": True}, (106.8, 37.3, 7.0), 0.03),
        ({"atmosphere": "us1976", "simple": True}, (123.3, 43.0, 8.4), 0.03),
        # These are by MSIS 2.1, averaged over place and season.
        pytest.param({"solar": 100}, (234.5, 81.8, 18.0), 0.15, marks=pytest.mark.long),
        pytest.param({"solar": 150}, (71.5, 24.9, 4.0), 0.15, marks=pytest.mark.long),
        pytest.param({"solar": 200}, (28.5, 10.0, 0.3), 0.15, marks=pytest.mark.long),
    ],
)
def test_ideas_cube_lasts_and_needs_a_sail_as_recomputed(air, expected, tolerance):
    found = disposal(case(area_m2=0.375, **air))
    figures = found.bare_years, found.with_sail_years, found.rules[0].sail_needed_length_m
    assert figures == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("air", [{"atmosphere": "us1976"}, {"solar": 200, "simple": True}])
def test_in_air_that_stays_the_same_life_goes_as_one_over_the_area(air):
    # Under J2 and NRLMSISE-00 it does not stay so: the longer life drifts further from noon.
    cube = case(area_m2=0.375, **air)
    ratio = lifetime_years(cube) / lifetime_years(cube, with_sail=True)
    assert ratio == pytest.approx(2.867, rel=0.01)


@pytest.mark.parametrize(("perigee_km", "years"), [(580, 25.6), (700, 65.9)])
def test_a_lowered_perigee_shortens_life_as_recomputed(perigee_km, years):
    given = {"perigee_km": perigee_km, "apogee_km": 700, "mass_kg": 100, "area_m2": 1}
    for simple, tolerance in ((True, 0.03), (False, 0.15)):
        found = lifetime_years(case(**given, atmosphere="us1976", simple=simple))
        assert found == pytest.approx(years, rel=tolerance)


def test_the_steps_lose_little_against_quadrature():
    rows_km, logs = list(TABLES["us1976"]), np.log(list(TABLES["us1976"].values()))

    def seconds_a_km(height_km):
        root = math.sqrt(EARTH_MU_M3_S2 * (EARTH_RADIUS_M + 1e3 * height_km))
        return 1e3 / (MISSION.drag_m2_kg * math.exp(np.interp(height_km, rows_km, logs)) * root)

    expected_s, _ = quad(seconds_a_km, 100, 798, points=rows_km[2:-5])
    found = lifetime_years(case(atmosphere="us1976", simple=True))
    assert found * YEAR_S == pytest.approx(expected_s, rel=0.005)


@pytest.mark.long
@pytest.mark.parametrize("name", ORBITS)
def test_averaging_is_within_5_percent_of_direct_propagation(name):
    short, state = simulated(*ORBITS[name])
    assert averaged_days(short) == pytest.approx(direct_days(short, state), rel=0.05)


@pytest.mark.long
def test_a_transfer_orbit_is_within_5_percent_of_direct_propagation():
    high, state = transfer_orbit()
    assert averaged_days(high) == pytest.approx(direct_days(high, state), rel=0.05)


@pytest.mark.parametrize("name", ["equatorial", "polar", "elliptic, perigee held south"])
def test_mean_heights_hold_still_round_an_orbit(name):
    planned, state = simulated(*ORBITS[name])
    flight = fly(state, 6000.0, Model())
    for later in flight.states[::50]:
        found = MeanOrbit.from_state(later, planned.air.epoch)
        assert found.heights_m == pytest.approx(planned.orbit.heights_m, abs=400)


def test_mean_heights_hold_still_round_a_transfer_orbit():
    high, state = transfer_orbit()
    for later in fly(state, 38000.0, Model()).states[::190]:
        found = MeanOrbit.from_state(later, high.air.epoch)
        assert found.heights_m[0] == pytest.approx(high.orbit.heights_m[0], abs=100)


def test_a_tle_is_taken_at_the_height_that_it_flies():
    cubesat = load_scenario("cubesat-3u")
    flight = fly(start_state(cubesat.orbit, cubesat.epoch), 5680.0, Model())
    flown_m = np.linalg.norm(flight.states[:, :3], axis=1).mean() - EARTH_RADIUS_M
    assert np.mean(lifetime_case(cubesat).orbit.heights_m) == pytest.approx(flown_m, abs=100)


def test_a_table_keeps_its_last_scale_height_above_its_top():
    air, position_m = case(atmosphere="exponential").air, [[EARTH_RADIUS_M + 3680e3, 0.0, 0.0]]
    (density,) = air.density_kg_m3(np.zeros(1), np.array(position_m))
    assert density / 3.019e-15 == pytest.approx(math.exp(-2680 / 268))


def test_the_areas_are_the_simulators():
    scenario = load_scenario("deorbit", ["spacecraft.drag_coefficient=2.6", "sail.length_m=3"])
    found = lifetime_case(scenario)
    assert found.drag_m2_kg(found.sail_m2) == pytest.approx(scenario.drag_m2_kg)
    assert found.drag_m2_kg(0.0) == pytest.approx(scenario.with_sail(False).drag_m2_kg)


def test_only_idea_has_a_sail_that_nobody_asked_for(tmp_path):
    cubesat = load_scenario("cubesat-3u")
    (stored := tmp_path / "scenario.toml").write_text(resolved_toml(cubesat), "utf-8")
    heavier = load_scenario("mission", ["spacecraft.mass_kg=50"])
    others = [*map(lifetime_case, (cubesat, load_scenario(stored), heavier))]
    assert [each.sail_m2 for each in (*others, case(mass_kg=4), case(area_m2=1))] == [0] * 5
    sized = load_scenario("cubesat-3u", ["sail.width_m=0.35", "sail.length_m=4"])
    for each in (case(), case(altitude_km=600, cd=2), lifetime_case(sized, mass_kg=5)):
        assert each.sail_m2 == pytest.approx(1.4)
    assert lifetime_case(cubesat, sail_width_m=1, sail_length_m=2).sail_m2 == 2


def test_a_satellite_with_no_sail_gets_no_verdict_with_one(command):
    told = command(*TABLE, "--altitude-km", 400, "--mass-kg", 4, "--area-m2", 0.04).stdout
    assert ("with no sail" in told, "With the sail" in told) == (True, False)


def test_a_new_height_stays_sun_synchronous_unless_an_inclination_was_chosen():
    assert math.degrees(case(altitude_km=600).orbit.inclination_rad) == pytest.approx(
        97.787, abs=0.02
    )
    inclined = lifetime_case(
        load_scenario("mission", ["orbit.inclination_deg=40"]), altitude_km=600
    )
    assert math.degrees(inclined.orbit.inclination_rad) == pytest.approx(40)


@pytest.mark.parametrize(("altitude_km", "eccentricity"), [(300, 0), (798, 0), (1000, 0.1)])
def test_a_flag_and_a_scenario_have_the_same_sun_synchronous_orbit(altitude_km, eccentricity):
    swing_km = eccentricity * (EARTH_RADIUS_M / 1e3 + altitude_km)
    flagged = case(perigee_km=altitude_km - swing_km, apogee_km=altitude_km + swing_km)
    planned = Orbit(altitude_km=altitude_km, eccentricity=eccentricity)
    assert math.degrees(flagged.orbit.inclination_rad) == pytest.approx(
        planned.mean_inclination_deg
    )


def test_the_cycle_runs_from_low_to_high_about_the_mean():
    flux = [cycle_sfu(MISSION.epoch, t) for t in np.linspace(0, 11 * YEAR_S, 500, endpoint=False)]
    assert [min(flux), np.mean(flux), max(flux)] == pytest.approx([*LEVELS_SFU.values()], abs=0.1)


@pytest.mark.long
def test_a_short_life_in_the_cycle_is_that_of_its_part_of_the_cycle():
    trough = datetime(2019, 11, 1, tzinfo=UTC)
    for level, epoch in (("low", trough), ("high", trough + timedelta(days=4.5 * 365))):
        scenario = load_scenario("mission", [f"epoch={epoch:%Y-%m-%d}"])
        cycling, steady = (
            lifetime_years(lifetime_case(scenario, altitude_km=320, solar=solar))
            for solar in ("cycle", level)
        )
        assert cycling == pytest.approx(steady, rel=0.01)


@pytest.mark.long
def test_a_sized_sail_meets_its_rule_and_a_smaller_one_does_not():
    cycling = case(altitude_km=650, solar="cycle", mission_years=2)
    loose, strict = disposal(cycling).rules
    assert (loose.met_bare, loose.sail_needed_m2, strict.met_bare) == (True, 0.0, False)
    enough, smaller = (
        lifetime_years(replace(cycling, sail_length_m=length_m), with_sail=True)
        for length_m in (strict.sail_needed_length_m, 0.98 * strict.sail_needed_length_m)
    )
    assert enough <= 5.0 < smaller


def test_the_rules_count_from_the_end_of_the_mission():
    at_once, later = (
        disposal(case(altitude_km=570, atmosphere="us1976", mission_years=n)) for n in (0, 2)
    )
    assert later.bare_years == pytest.approx(at_once.bare_years - 2, rel=0.005)
    assert (at_once.rules[1].met_bare, later.rules[1].met_bare) == (False, True)


@pytest.mark.long
def test_any_orbit_and_satellite_gets_a_finite_answer(command):
    draw = random.Random(1)
    for _ in range(12):
        perigee_km, apogee_km = sorted(
            10 ** draw.uniform(1.99, draw.choice([3, 4.6])) for _ in range(2)
        )
        done = command(
            *("--perigee-km", perigee_km, "--apogee-km", apogee_km, "--json"),
            *("--inclination-deg", draw.choice([0, 63.43, 90, 180, draw.uniform(0, 180)])),
            *("--mass-kg", 10 ** draw.uniform(-1.2, 5), "--horizon-years", 50),
            *("--atmosphere", draw.choice(["nrlmsise00", *TABLES])),
        )
        summary = json.loads(done.stdout, parse_constant=pytest.fail)
        assert 0 <= (summary["with_sail_years"] or 0) <= (summary["bare_years"] or 50)


def test_the_command_says_that_ideas_two_lifetimes_cannot_both_hold(command, tmp_path):
    done = command(*TABLE, "--area-m2", 0.375, "--out", "here")
    assert "Both cannot hold" in done.stdout
    assert "by 2.87, so 243 years would become 85" in done.stdout
    assert "25-year rule" in (tmp_path / "here" / "report.html").read_text("utf-8")
    assert command(*TABLE, "--out", "here").exit_code == 2
    assert "IDEA" not in command("cubesat-3u", *TABLE).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--altitude-km 80", "already down"),
        ("--perigee-km 0", "already down"),
        ("--altitude-km 100", "already down"),
        ("--altitude-km 300 --mission-years 2", "before its mission ends"),
        ("--altitude-km 130", "too few revolutions"),
        ("--altitude-km 1500", "still up after 500 years"),
        pytest.param(
            "--altitude-km 35786 --inclination-deg 0", "no sail would", marks=pytest.mark.long
        ),
        pytest.param(
            "--set spacecraft.drag_coefficient=0", "no sail would", marks=pytest.mark.long
        ),
        pytest.param(
            "--perigee-km 250 --apogee-km 35786 --inclination-deg 6",
            "the Moon",
            marks=pytest.mark.long,
        ),
        pytest.param("--altitude-km 1100", "sunlight", marks=pytest.mark.long),
    ],
)
def test_an_odd_case_gets_a_clear_answer(command, arguments, words):
    done = command(*TABLE, *arguments.split())
    assert done.exit_code == 0
    assert words in done.output


@pytest.mark.long
def test_a_sail_of_no_width_is_sized_by_its_area_alone(command):
    (row,) = (r for r in command(*TABLE, "--sail-width-m", 0).stdout.splitlines() if " 5 y" in r)
    assert row.rstrip().endswith("m²")


NUMBERS = "altitude-km perigee-km apogee-km inclination-deg mass-kg area-m2 cd sail-width-m"
NUMBERS += " sail-length-m solar mission-years horizon-years"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        *((f"--{f} {x}", f"--{f}") for f in NUMBERS.split() for x in ("nan", "inf", "-1", "1e300")),
        ("--mass-kg 0", "--mass-kg"),
        ("--mass-kg 0.01", "to the kilogram"),
        ("--perigee-km 700 --apogee-km 600", "below the perigee"),
        ("--altitude-km 700 --apogee-km 800", "not both"),
        ("--altitude-km 9000", "--inclination-deg"),
        ("--solar stormy", "low, mean, high, cycle"),
        ("--atmosphere us1976 --solar low", "no solar activity"),
        ("--atmosphere mars", "us1976"),
    ],
)
def test_bad_input_names_its_cure_and_writes_nothing(command, tmp_path, arguments, words):
    done = command(*arguments.split(), "--json")
    assert done.exit_code == 2
    assert words in json.loads(done.stdout)["error"]
    assert not any(tmp_path.iterdir())
