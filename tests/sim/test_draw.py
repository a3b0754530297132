from datetime import timedelta

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from sim.campaign.draw import draw_run
from sim.errors import BadInputError
from sim.scenario import builtin_names, load_scenario

RUNS = 300


def dispersed(name, how):
    return f"campaign.dispersions.{name}={how}"


def draws(*settings, runs=RUNS):
    scenario = load_scenario("detumble", settings)
    return [draw_run(scenario, number) for number in range(1, runs + 1)]


def follows(values, distribution):
    return stats.kstest(values, distribution.cdf).pvalue > 0.001


def test_the_default_draws_cover_attitude_axis_phase_season_and_sun():
    runs = draws()
    attitudes = Rotation.from_euler("ZYX", [run.initial.attitude_deg for run in runs], degrees=True)
    rates = np.array([run.initial.rate_deg_s for run in runs])
    # A direction is uniform on the sphere when each of its components is uniform.
    for component in (
        *attitudes.apply([0, 0, 1]).T,
        *attitudes.apply([1, 0, 0]).T,
        *rates.T / 51.9615,
    ):
        assert follows(component, stats.uniform(-1, 2))
    assert np.linalg.norm(rates, axis=1) == pytest.approx(30 * 3**0.5, rel=1e-4)
    days = [(run.epoch - load_scenario("detumble").epoch) / timedelta(days=1) for run in runs]
    assert follows(days, stats.uniform(0, 365))
    assert follows([run.orbit.phase_deg for run in runs], stats.uniform(0, 360))
    assert follows([run.environment.f107_sfu for run in runs], stats.uniform(70, 180))
    assert len({run.seed for run in runs}) == RUNS
    assert len({tuple(run.spacecraft.residual_dipole_am2) for run in runs}) == RUNS


def test_a_scenario_can_disperse_any_number_and_hold_any_default():
    runs = draws(
        dispersed("orbit.altitude_km", "{distribution='normal', sigma=10}"),
        dispersed('"torquers.quiet_ms"', "{distribution='shift', low=0, high=50}"),
        dispersed("spacecraft.inertia_kg_m2", "{distribution='scale', sigma=0.05}"),
        dispersed("epoch", "false"),
    )
    assert follows([run.orbit.altitude_km for run in runs], stats.norm(798, 10))
    assert follows(
        [np.log(run.spacecraft.inertia_kg_m2[1][0] / -0.058) for run in runs], stats.norm(0, 0.05)
    )
    assert {run.torquers.quiet_ms for run in runs} <= set(range(100, 151))
    assert len({run.epoch for run in runs}) == 1
    assert runs[6].initial == draws(runs=7)[6].initial  # the other keys' draws have not moved


def test_a_run_takes_the_campaigns_requirements_unless_the_user_sets_their_own():
    assert draws(runs=1)[0].requirements.stated() == {"detumble_settled_h": 4}
    stated = draws("requirements.detumble_settled_h=1", runs=1)[0].requirements.stated()
    assert stated == {"detumble_settled_h": 1}


def test_keys_whose_default_is_worked_out_vary_about_that():
    how = "{distribution='normal', sigma=0.001}"
    (run,) = draws(
        dispersed("spacecraft.centre_of_pressure_m", how),
        dispersed("orbit.inclination_deg", how),
        runs=1,
    )
    assert run.spacecraft.box_centre_m == pytest.approx([-0.021, 0.002, -0.053], abs=0.005)
    assert (
        0
        < abs(run.orbit.inclination_deg - load_scenario("detumble").orbit.mean_inclination_deg)
        < 0.005
    )


def test_seasons_past_the_end_of_the_field_model_are_flown_a_year_earlier():
    assert {run.epoch.year for run in draws("epoch=2050-10-01", runs=30)} <= {2049, 2050}


@pytest.mark.parametrize("name", builtin_names())
def test_every_built_in_scenario_can_be_dispersed(name):
    scenario = load_scenario(name)
    assert draw_run(scenario, 1) == draw_run(scenario, 1) != draw_run(scenario, 2)


@pytest.mark.parametrize(
    ("name", "how", "told"),
    [
        (
            "orbit.altitud_km",
            "{distribution='normal', sigma=1}",
            r"did you mean orbit\.altitude_km",
        ),
        ("orbit.altitude_km", "{distribution='normal'}", "needs sigma"),
        ("orbit.altitude_km", "{distribution='gauss', sigma=1}", "it must be 'uniform'"),
        ("orbit.altitude_km", "{distribution='uniform', low=2, high=1}", "above high"),
        ("orbit.altitude_km", "{distribution='uniform', low=0, high=10}", "Narrow that key"),
        ("orbit.altitude_km", "{distribution='any-direction'}", "three numbers"),
        ("orbit.raan_deg", "{distribution='normal', sigma=1}", "no value to vary about"),
        ("control.target", "{distribution='normal', sigma=1}", "only numbers"),
        ("faults.at_s", "{distribution='normal', sigma=1}", "cannot be dispersed"),
        ("epoch", "{distribution='normal', sigma=1}", "shift"),
        ("epoch", "{distribution='shift', low=10000, high=11000}", "outside the field model"),
        ("epoch", "{distribution='shift', low=1e300, high=1e301}", "epoch"),
    ],
)
def test_a_bad_dispersion_is_named(name, how, told):
    with pytest.raises(BadInputError, match=told):
        draws(dispersed(name, how), runs=1)
