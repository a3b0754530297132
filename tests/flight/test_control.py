import math

import numpy as np
import pytest

from flight.adcs.bdot import sign_bdot_am2
from flight.adcs.torquers import dipole_for, shrink_to

from ..bench import Bench
from ..flying import IN_SUNLIGHT, Flight, fault
from .rigs import app


def test_a_dipole_makes_the_part_of_the_torque_across_the_field():
    torque_nm, field_t = np.array([1e-6, 2e-6, -3e-6]), np.array([2e-5, -1e-5, 3e-5])
    across_nm = torque_nm - field_t * (torque_nm @ field_t) / (field_t @ field_t)
    assert np.cross(dipole_for(torque_nm, field_t), field_t) == pytest.approx(across_nm)


def test_saturation_keeps_the_direction():
    assert shrink_to((4.0, -8.0, 2.0), 2.0) == (1.0, -2.0, 0.5)


def test_full_drive_is_the_reports_current_and_leaves_a_quiet_window():
    torquers = app(Bench().computer, "torquers")
    torquers.command((100.0, -100.0, math.nan), [True] * 3)
    assert (torquers.drive, torquers.pulse_ms) == ((1023, -1023, 0), 900)
    torquers.fill_packet("housekeeping", housekeeping := {})
    assert housekeeping["coil_current_a"] == pytest.approx((0.25, -0.25, 0.0))
    assert torquers.dipole_body_am2 == pytest.approx((0.9 * 2.776, -0.9 * 2.776, 0.0))


def test_a_dipole_under_one_step_is_made_on_average():
    torquers, total = app(Bench().computer, "torquers"), np.zeros(3)
    for _ in range(1000):
        torquers.command((0.0007, -0.0001, 0.5), [True] * 3)
        total += torquers.dipole_body_am2
    assert total / 1000 == pytest.approx((0.0007, -0.0001, 0.5), abs=2e-6)


def test_the_sign_law_is_the_reports():
    assert sign_bdot_am2((3e-7, -1e-9, 0.0), 2.5) == (-2.5, 2.5, 0.0)


@pytest.mark.parametrize("law", ["bdot", "bdot-sign"])
def test_bdot_stops_a_slow_tumble_with_the_gyros_dead(law):
    settings = ("duration_h=1.6", "initial.rate_deg_s=[3, -3, 3]", f"control.detumble_law={law}")
    flight = Flight("mission", *settings, fault("dead", "gyro"))
    assert np.abs(flight.rate_deg_s[-600:]).max() < (0.5 if law == "bdot" else 1.5)
    assert law == "bdot-sign" or flight.modes[:2] == ["detumble", "checkout"]


@pytest.mark.parametrize("rate_deg_s", [52, 90, 140])
def test_bdot_keeps_its_grip_on_a_fast_spin(rate_deg_s):
    def slowing_deg_s(rate):
        flight = Flight("detumble", "duration_h=0.3", f"initial.rate_deg_s={[rate / 3**0.5] * 3}")
        momentum = flight.rate_deg_s @ np.array(flight.scenario.spacecraft.inertia_kg_m2)
        return np.linalg.norm(momentum[0]) - np.linalg.norm(momentum[-1])

    # A pulse of 0.9 s smeared over the turn loses this much, and no law can do better.
    smear = np.sinc(0.9 * rate_deg_s / 360)
    assert slowing_deg_s(rate_deg_s) > 0.85 * smear * slowing_deg_s(15)


def test_without_the_quiet_window_the_coils_blind_the_magnetometer():
    slow = ("duration_h=0.5", "initial.rate_deg_s=[0.3, 0.3, 0.3]")
    quiet, noisy = Flight("detumble", *slow), Flight("detumble", *slow, "torquers.quiet_ms=0")
    assert np.abs(quiet.all("truth.dipole_am2")).mean() < 0.2
    assert np.abs(noisy.all("truth.dipole_am2"))[:20].mean() > 0.5
    assert noisy.events("monitor_tripped")[0][1].startswith("magnetometer")


GRADIENT_ALONE = (
    "spacecraft.inertia_kg_m2=[[0.87, 0, 0], [0, 0.9, 0], [0, 0, 0.85]]",
    "spacecraft.residual_dipole_am2=[0, 0, 0]",
    "environment.drag=false",
    "environment.sunlight=false",
)


@pytest.mark.long
@pytest.mark.parametrize("law", ["pd", "cross-product"])
@pytest.mark.parametrize(
    "inertia", [[], ["spacecraft.inertia_kg_m2=[[0.852, 0, 0], [0, 0.868, 0], [0, 0, 0.897]]"]]
)
def test_the_reports_laws_converge_on_a_diagonal_body_under_gravity_gradient(law, inertia):
    flight = Flight("one-face", f"control.pointing_law={law}", *GRADIENT_ALONE, *inertia)
    assert flight.telemetry["housekeeping"]["law"][-1] == law
    assert flight.all("errors.total_deg")[8 * 3600 :].max() < 6.0


@pytest.mark.parametrize("law", ["lqr", "pd", "cross-product"])
def test_each_law_pulls_in_a_small_error(law):
    start = ("initial.attitude_deg=[10, 15, -10]", "initial.rate_deg_s=[0, -0.0595, 0]")
    settings = (f"control.pointing_law={law}", "duration_h=4", IN_SUNLIGHT, *GRADIENT_ALONE)
    error_deg = Flight("one-face", *start, *settings).all("errors.total_deg")
    assert error_deg[0] > 20.0
    assert error_deg[-1800:].max() < 6.0
