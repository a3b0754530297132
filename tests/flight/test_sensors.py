"""What each sensor's own samples, and the others', say of it."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.adcs.measurements import Measurements
from flight.adcs.plausibility import Plausibility
from flight.adcs.tumble import TumbleDetector
from flight.interface import GYRO_FULL_SCALE, Inputs

from .rigs import idea_parameters

FIELD_NT = np.array([20e3, 10e3, 30e3])


class Rig:
    """A body that turns steadily in a steady field, with IDEA's noise."""

    def __init__(self, rate_deg_s=(0, 0, 0), **design):
        self.parameters = parameters = idea_parameters(design)
        self.sensors, self.plausibility = Measurements(parameters), Plausibility(parameters)
        self.tumble = TumbleDetector(parameters)
        self.rate_deg_s, self.field_nt = np.array(rate_deg_s, float), FIELD_NT
        self.random = np.random.default_rng(1)

    def sample(self):
        design, normal = self.parameters, self.random.normal
        self.field_nt = Rotation.from_rotvec(-self.rate_deg_s, degrees=True).apply(self.field_nt)
        field = normal(self.field_nt, design.magnetometer_noise_nt) / design.magnetometer_count_nt
        rate = normal(self.rate_deg_s, design.gyro_noise_deg_s) / design.gyro_range_deg_s
        spot = normal(0, 18 * design.sun_noise_deg, 2)
        return Inputs(
            0,
            counts(field),
            7,
            counts(GYRO_FULL_SCALE * rate.clip(-1, 1)),
            7,
            counts(spot) + (0,) * 10,
            1,
        )

    def symptoms(self, seconds, spoil=lambda inputs: None, here=None, wants_sun=True):
        """Return each sensor's symptoms over the last ten seconds."""
        sensors, seen = self.sensors, []
        for _ in range(seconds):
            inputs = self.sample()
            spoil(inputs)
            sensors.read(inputs, True, wants_sun)
            self.plausibility.judge(sensors, here)
            self.tumble.update(sensors, False)
            seen.append((sensors.field_symptom, sensors.gyro_symptom, sensors.sun_symptom))
        named = zip(("magnetometer", "gyro", "sun"), zip(*seen[-10:], strict=True), strict=True)
        return {f"{name} {symptom}" for name, all_ in named for symptom in all_ if symptom}


def counts(values):
    return tuple(np.rint(values).astype(int).tolist())


def setting(name, value):
    return lambda inputs: setattr(inputs, name, value)


def adding(name, offsets, noisy=False):
    random = np.random.default_rng(2)

    def spoil(inputs):
        shift = random.normal(0, offsets) if noisy else offsets
        setattr(inputs, name, counts(np.add(getattr(inputs, name), shift)))

    return spoil


def holding(name, value):
    """Hold the first axis."""
    return lambda inputs: setattr(inputs, name, (value, *getattr(inputs, name)[1:]))


def test_counts_become_vectors_in_body_axes():
    sensors = Measurements(idea_parameters())
    # 45° from −X towards +Y, seen by both of those faces.
    sun = (0, 0, 1024, 0, 0, -1024, 0, 0, 0, 0, 0, 0)
    sensors.read(Inputs(0, (100, -200, 0), 7, (0, 0, GYRO_FULL_SCALE), 7, sun, 0b110), True, True)
    assert sensors.field_body_t == pytest.approx((12e-6, -24e-6, 0))
    assert np.degrees(sensors.rate_body_rad_s) == pytest.approx((0, 0, 150))
    assert sensors.sun_body == pytest.approx((-(0.5**0.5), 0.5**0.5, 0))


def test_a_sample_with_the_coils_on_is_kept_only_for_their_test():
    sensors = Measurements(idea_parameters())
    sensors.read(Inputs(0, (1000, 0, 0), 7), False, False)
    assert sensors.raw_field_body_t == pytest.approx((120e-6, 0, 0))
    assert (sensors.field_body_t, sensors.field_symptom, sensors.sun_symptom) == (None,) * 3


@pytest.mark.parametrize("rate_deg_s", [0, 0.1, 3, 30, 90, 140, 175, 250])
def test_sound_sensors_show_nothing_at_any_rate(rate_deg_s):
    rig = Rig(rate_deg_s * np.array([0.6, 0.0, -0.8]))
    assert [rig.symptoms(10, wants_sun=False) for _ in range(20)] == [set()] * 20


def test_perfect_sensors_may_repeat_themselves():
    rig = Rig(magnetometer_noise_nt=0, gyro_noise_deg_s=0, sun_noise_deg=0)
    assert rig.symptoms(300) == set()


def test_gyros_past_their_range_are_not_at_fault():
    assert Rig((60, 5, 5), gyro_range_deg_s=20).symptoms(60, wants_sun=False) == set()


@pytest.mark.parametrize(
    ("spoil", "seconds", "symptom"),
    [
        (setting("magnetometer_valid", 0b101), 10, "magnetometer dead"),
        (setting("magnetometer", (160, 80, 250)), 70, "magnetometer stuck"),
        (holding("magnetometer", 167), 250, "magnetometer stuck"),
        (adding("magnetometer", (40, 40, 40), noisy=True), 30, "magnetometer noisy"),
        (adding("magnetometer", (0, 0, 900)), 10, "magnetometer implausible"),
        (setting("magnetometer", (1, 2, 3)), 10, "magnetometer implausible"),
        (setting("gyro_valid", 0b011), 10, "gyro dead"),
        (holding("gyro", 7), 30, "gyro stuck"),
        (adding("gyro", (300, 0, 0), noisy=True), 60, "gyro noisy"),
        (adding("gyro", (4000, 0, 0)), 30, "gyro implausible"),
        (holding("gyro", GYRO_FULL_SCALE), 30, "gyro implausible"),
        (setting("sun_valid", 0), 10, "sun dead"),
        (setting("sun", (5,) * 12), 20, "sun stuck"),
        (adding("sun", (400,) * 12, noisy=True), 30, "sun noisy"),
    ],
)
def test_each_fault_of_a_still_satellite_shows_in_its_own_sensor_alone(spoil, seconds, symptom):
    rig = Rig()
    assert rig.symptoms(20) == set()
    assert rig.symptoms(seconds, spoil) == {symptom}
    assert rig.symptoms(100) == set()


def test_opposite_faces_cannot_both_see_the_sun():
    rig = Rig()
    assert "sun implausible" in rig.symptoms(3, setting("sun_valid", 0b11))
    assert rig.sensors.sun_body is None


@pytest.mark.parametrize("gyro_valid", [7, 0])
def test_noise_across_the_field_shows_though_the_strength_is_steady(gyro_valid):
    noise = adding("magnetometer", (0, 20, 0), noisy=True)

    def spoil(inputs):
        noise(inputs)
        inputs.gyro_valid = gyro_valid

    rig = Rig()
    rig.field_nt = np.array([40e3, 0, 0])
    assert "magnetometer noisy" in rig.symptoms(90, spoil)
    assert not rig.tumble.tumbling


@pytest.mark.parametrize("gyro_valid", [7, 0])
def test_a_fast_wobbling_spin_about_the_field_is_no_noise(gyro_valid):
    rig = Rig()
    rig.field_nt = np.array([2e3, 0, 40e3])

    def wobble(inputs):
        rig.rate_deg_s = np.array([*rig.random.normal(0, 5, 2), 140])
        inputs.gyro_valid = gyro_valid

    assert "magnetometer noisy" not in rig.symptoms(200, wobble, wants_sun=False)


def test_a_stuck_magnetometer_axis_does_not_bring_blame_on_the_gyros():
    rig = Rig((5, 5, 5))
    told = set().union(*(rig.symptoms(10, holding("magnetometer", 167)) for _ in range(30)))
    assert not any(symptom.startswith("gyro") for symptom in told)


def test_a_wrong_gyro_is_not_pardoned_for_want_of_a_witness():
    rig, wrong, stuck = Rig(), adding("gyro", (4000, 0, 0)), setting("magnetometer", (160, 80, 250))
    rig.symptoms(30, wrong)
    assert rig.symptoms(30, lambda inputs: (wrong(inputs), stuck(inputs))) == {"gyro implausible"}


def test_a_gyro_that_reads_wrong_along_the_field_is_no_tumble():
    rig = Rig()
    assert rig.symptoms(400, adding("gyro", FIELD_NT / 10)) == set()
    assert not rig.tumble.tumbling


@pytest.mark.parametrize(
    ("strength", "sun", "told"),
    [
        (1.0, (1, 0, 0), set()),
        (1.0, (-1, 0, 0), {"sun implausible"}),
        (1.15, (-1, 0, 0), set()),  # either may be wrong
        (1.6, (-1, 0, 0), {"magnetometer implausible"}),
    ],
)
def test_the_models_tell_which_of_the_field_and_the_sun_is_wrong(strength, sun, told):
    field_t = tuple(1e-9 * strength * FIELD_NT)
    here = SimpleNamespace(field_inertial_t=field_t, sun_inertial=sun)
    assert Rig().symptoms(10, here=here) == told
