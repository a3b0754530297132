import math
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from sim.environment.constants import EARTH_MU_M3_S2, EARTH_RADIUS_M, LIGHT_M_S
from sim.errors import BadInputError
from sim.tracking.air import Air
from sim.tracking.case import Case
from sim.tracking.receiver import WAVELENGTH_M, antenna_earth_m
from sim.tracking.signals import trace
from sim.tracking.simulate import simulate
from sim.tracking.truth import _tide_m_s2

from .. import rtklib
from ..tracked import tracking, write


def test_rtklib_reads_the_rinex_file_as_it_was_meant(tmp_path):
    seen, theirs = tracking().observations, rtklib.observations(write(tmp_path) / "receiver.rnx")
    assert len(theirs) == np.isfinite(seen.code_m).sum()
    cells = np.nonzero(np.isfinite(seen.code_m))
    read = [theirs[seen.gps_s[epoch], seen.names[one]] for epoch, one in zip(*cells, strict=True)]
    ours = [seen.code_m[cells], seen.carrier_cycles[cells], seen.lost_lock[cells]]
    assert np.abs(np.transpose(read) - ours).max() < 0.001


@pytest.mark.parametrize("satellite", [0, 11, 23])
def test_the_range_agrees_with_rtklib_reading_the_sp3_file(tmp_path, satellite):
    truth, gps = tracking().truth, tracking().gps
    path = truth.gps_s[::40], truth.position_earth_m[::40]
    theirs_m = rtklib.pseudoranges_m(write(tmp_path) / "gps.sp3", gps.names[satellite], *path)
    assert trace(gps, satellite, *path)[0] == pytest.approx(theirs_m, abs=0.01, rel=0)


def test_the_ionosphere_delays_the_code_as_much_as_it_advances_the_carrier():
    truth, seen = tracking().truth, tracking().observations
    antenna_m = antenna_earth_m(truth) - truth.velocity_earth_m_s * seen.clock_s[:, None]
    code, carrier = [], []
    for one in range(len(seen.names)):
        exact_m = trace(tracking().gps, one, seen.gps_s - seen.clock_s, antenna_m)[0]
        exact_m += LIGHT_M_S * seen.clock_s
        cycles = seen.carrier_cycles[:, one] - np.cumsum(seen.slip_cycles[:, one])
        for changes, error_m in (
            (code, seen.code_m[:, one] - exact_m),
            (carrier, WAVELENGTH_M * cycles - exact_m),
        ):
            changes.extend(error_m[60:] - error_m[:-60])
    code, carrier = np.array(code), np.array(carrier)
    plain = np.abs(code + carrier) < 8.0
    assert plain.sum() > 0.95 * np.isfinite(code).sum()
    assert np.std(carrier[plain]) > 1.0
    assert np.polyfit(carrier[plain], code[plain], 1)[0] == pytest.approx(-1.0, abs=0.1)


def test_doubling_eta_costs_the_height_that_the_recorded_drag_says():
    case = Case(altitude_km=190.0, hours=0.2)
    thin, thick = (simulate(replace(case, eta=eta)).truth for eta in (0.68, 1.36))
    lost_m_s = np.trapezoid(thin.eta * thin.model_drag_m_s2, thin.gps_s)
    speeds_m_s = [np.linalg.norm(one.velocity_earth_m_s[-1]) for one in (thin, thick)]
    radii_m = [np.linalg.norm(one.position_earth_m[-1]) for one in (thin, thick)]
    energy = [v**2 / 2 - EARTH_MU_M3_S2 / r for v, r in zip(speeds_m_s, radii_m, strict=True)]
    assert energy[0] - energy[1] == pytest.approx(lost_m_s * speeds_m_s[0], rel=0.02)


def test_the_tide_is_the_gradient_of_loves_potential():
    moon_m, mu_m3_s2, place_m = np.array([2e8, 3e8, 1e8]), 4.9e12, np.array([3e6, -1e6, 5.8e6])

    def potential(at_m):
        r_m, d_m = np.linalg.norm(at_m), np.linalg.norm(moon_m)
        legendre = 1.5 * (at_m @ moon_m / r_m / d_m) ** 2 - 0.5
        return 0.3 * mu_m3_s2 * EARTH_RADIUS_M**5 / (d_m * r_m) ** 3 * legendre

    slope = [(potential(place_m + step) - potential(place_m - step)) / 2 for step in np.eye(3)]
    assert _tide_m_s2(place_m, moon_m, mu_m3_s2) == pytest.approx(slope, rel=1e-5)


def test_a_storm_raises_eta_itself():
    ups = np.random.default_rng(0).normal(size=(500, 3))
    ups /= np.linalg.norm(ups, axis=1, keepdims=True)
    quiet, storm = (
        np.mean([air.eta(7 * 3600.0, 6.6e6 * up, up, np.eye(3)[0]) for up in ups])
        for air in (Air(Case()), Air(Case(storm=True)))
    )
    assert (quiet, storm) == pytest.approx((0.68, 0.68 * 1.4), rel=0.02)


@pytest.mark.parametrize("value", [math.nan, math.inf, -1.0, 1e30])
@pytest.mark.parametrize(
    "name", ["altitude_km", "inclination_deg", "hours", "step_s", "mass_kg", "area_m2", "cd", "eta"]
)
def test_a_senseless_number_is_refused_by_its_flag(name, value):
    with pytest.raises(BadInputError, match=name.replace("_", "-")):
        Case(**{name: value})


@pytest.mark.parametrize("year", [1, 1975, 2090, 9999])
def test_a_day_without_space_weather_is_refused(year):
    with pytest.raises(BadInputError, match="--start"):
        simulate(Case(start=datetime(year, 1, 1)))


def test_re_entry_is_said():
    with pytest.raises(BadInputError, match="re-enters"):
        simulate(Case(altitude_km=150.0, mass_kg=1.5, eta=10.0, cd=10.0))
