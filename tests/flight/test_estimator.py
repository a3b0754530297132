import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.algebra import quaternion

from ..flying import AT_DUSK, IN_SUNLIGHT, ON_TARGET, Flight, fault
from .rigs import app

ATTITUDES = Rotation.random(6, rng=11).as_euler("ZYX", degrees=True).tolist()


def starts(*settings):
    for seed, attitude in enumerate(ATTITUDES):
        yield Flight("one-face", f"seed={seed}", f"initial.attitude_deg={attitude}", *settings)


def test_cold_start_in_sunlight_takes_a_few_minutes():
    for flight in starts(IN_SUNLIGHT, "duration_h=0.1", "gps.outages_per_day=0"):
        assert flight.events("filter_started") == [(79, "field and Sun")]
        assert flight.events("filter_tracking")[0][0] < 200
        assert flight.knowledge_deg(200).max() < 3.0


def test_cold_start_in_eclipse_converges_before_sunrise():
    for flight in starts(AT_DUSK, "duration_h=0.55"):
        assert not flight.telemetry["record"]["sun_faces"].any()
        assert flight.telemetry["record"]["filter"][-1] == "tracking"
        assert flight.knowledge_deg(1500).max() < 10.0


def test_cold_start_needs_no_gyro():
    for flight in starts(IN_SUNLIGHT, "duration_h=0.3", fault("dead", "gyro")):
        assert flight.knowledge_deg(700).max() < 3.0


def test_biases_and_residual_dipole_are_learnt():
    extra_nt, extra_deg_s = np.array([600, -360, 480]), np.array([0.2, -0.1, 0.15])

    def add_biases(_, inputs, __):
        inputs.magnetometer = tuple((inputs.magnetometer + extra_nt // 120).tolist())
        inputs.gyro = tuple(np.rint(inputs.gyro + extra_deg_s * 32767 / 150).astype(int).tolist())

    settings = ("duration_h=3", "magnetometer.bias_nt=500", "gyro.walk_rad_s_sqrt_s=0")
    plain, biased = (
        {name: values[-1] for name, values in flight.telemetry["housekeeping"].items()}
        for flight in (Flight("one-face", *settings, before=b) for b in (None, add_biases))
    )
    gained = {name: biased[name] - plain[name] for name in plain if "bias" in name}
    assert gained["magnetometer_bias_nt"] == pytest.approx(extra_nt, abs=60)
    assert gained["gyro_bias_deg_s"] == pytest.approx(extra_deg_s, abs=0.005)
    assert biased["residual_dipole_am2"] == pytest.approx([0.05, -0.04, 0.06], abs=0.005)


@pytest.mark.parametrize(("sensor", "jump"), [("magnetometer", 80), ("gyro", 400), ("sun", 700)])
def test_wild_samples_are_gated_out(sensor, jump):
    def spike(t_s, inputs, _):
        if t_s > 1200 and t_s % 37 == 0:
            setattr(inputs, sensor, tuple(count + jump for count in getattr(inputs, sensor)))

    flight = Flight("one-face", "orbit.phase_deg=70", "duration_h=0.7", *ON_TARGET, before=spike)
    rejected = flight.telemetry["housekeeping"]["samples_rejected"]
    assert rejected[300] == 0
    assert rejected[-1] == pytest.approx(1320 / 37, abs=5)
    assert not flight.events("filter_lost") + flight.events("monitor_tripped")
    assert flight.knowledge_deg(1200).max() < 1.0


@pytest.mark.parametrize("start", ["orbit.phase_deg=70", "orbit.phase_deg=250"])
@pytest.mark.parametrize("turn_rad", [(0.0, 0.5, 0.0), (0.0, 3.0, 0.0)])
def test_a_wrong_estimate_is_noticed_and_replaced(start, turn_rad):
    def upset(t_s, _, computer):
        if t_s == 1200:
            ekf = app(computer, "estimator").ekf
            turn = quaternion.from_rotation(turn_rad)
            ekf.q_body_to_inertial = quaternion.multiply(ekf.q_body_to_inertial, turn)

    flight = Flight("one-face", start, "duration_h=1.1", *ON_TARGET, before=upset)
    assert 1200 < flight.events("filter_lost")[0][0] < 1300
    assert "cross-product" in flight.telemetry["housekeeping"]["law"][300:]
    sunlit = flight.telemetry["record"]["sun_faces"][-len(flight.knowledge_deg(1600)) :] > 0
    assert np.median(flight.knowledge_deg(1600)[sunlit]) < 1.0
    assert flight.telemetry["record"]["filter"][-1] == "tracking"


@pytest.mark.parametrize(
    "design",
    [["spacecraft.inertia_error=0.1"], ["gyro.range_deg_s=2000", "gyro.noise_deg_s=0.005"]],
)
def test_the_filter_stays_honest_with_other_hardware(design):
    flight = Flight("one-face", IN_SUNLIGHT, "duration_h=4", *design)
    error_deg, sigma_deg = (
        flight.all("knowledge.error_body_deg"),
        flight.all("knowledge.sigma_body_deg"),
    )
    assert np.all(np.abs(error_deg) < 3 * sigma_deg, axis=1).mean() > 0.97


def test_a_nan_in_the_filter_never_reaches_the_coils():
    def upset(t_s, _, computer):
        if t_s == 600:
            app(computer, "estimator").ekf.rate_body_rad_s = (float("nan"),) * 3

    flight = Flight("one-face", IN_SUNLIGHT, "duration_h=0.3", *ON_TARGET, before=upset)
    assert len(flight.events("filter_lost")) == 1
    assert flight.knowledge_deg(900).max() < 3.0
    assert np.abs(flight.rate_deg_s).max() < 0.3
