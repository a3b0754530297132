"""The expected values are the figures in docs/simulator.md, taken from the raw counts."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

from flight.interface import GPS_ON, Outputs
from sim import ephemeris
from sim.attitude import rotations
from sim.design import flight_parameters
from sim.devices.gyro import Gyro
from sim.devices.magnetometer import Magnetometer
from sim.devices.sun_sensors import SunSensors
from sim.devices.torquers import Torquers
from sim.errors import BadInputError
from sim.loop import fly
from sim.recording import MAGIC, encode_inputs, read_inputs
from sim.scenario import load_scenario

from ..flying import ON_TARGET, Flight


class Bench:
    """Keeps every input, under fixed outputs."""

    def __init__(self, *settings, drive=(0, 0, 0), pulse_ms=900):
        self._outputs, self.inputs = Outputs(drive, pulse_ms, GPS_ON, b"", b""), []
        self.stretches = list(fly(load_scenario("one-face", settings), self))
        self.states = np.vstack([s.states for s in self.stretches])

    def step(self, inputs):
        self.inputs.append(inputs)
        return self._outputs

    def counts(self, name):
        return np.array([getattr(inputs, name) for inputs in self.inputs])

    def orbit(self, name):
        return np.concatenate([getattr(s.orbit, name) for s in self.stretches])

    def in_body(self, name):
        return rotations(self.states[:, :4]).inv().apply(self.orbit(name))


@pytest.fixture(scope="module")
def bench():
    return Bench("duration_h=24", "initial.rate_deg_s=[1, -1.5, 0.7]")


def leftover(measured, true):
    """Return what a fitted bias and mounting do not explain."""
    model = np.column_stack([true, np.ones(len(true))])
    return measured - model @ np.linalg.lstsq(model, measured, rcond=None)[0]


def test_magnetometer_noise_and_counts(bench):
    noise_nt = leftover(120 * bench.counts("magnetometer"), 1e9 * bench.in_body("field_inertial_t"))
    assert noise_nt.std() == pytest.approx(np.sqrt(40**2 + 120**2 / 12), rel=0.02)


def test_gyro_noise_and_walk(bench):
    error_deg_s = bench.counts("gyro") * 150 / 32767 - np.degrees(bench.states[:, 4:])
    assert np.diff(error_deg_s, axis=0).std() / np.sqrt(2) == pytest.approx(0.05, rel=0.02)
    # The Allan variance of a random walk is a third of its growth over the averaging time.
    hourly = error_deg_s[:86400].reshape(24, 3600, 3).mean(axis=1)
    allan_deg_s = np.sqrt(0.5 * np.mean(np.diff(hourly, axis=0) ** 2))
    assert allan_deg_s == pytest.approx(np.degrees(2e-6) * np.sqrt(1200), rel=0.3)


def test_biases_gains_and_mountings_have_their_spread():
    base = load_scenario(
        "one-face",
        [
            "magnetometer.noise_nt=0",
            "magnetometer.count_nt=1",
            "gyro.noise_deg_s=0",
            "sun_sensors.noise_deg=0",
        ],
    )
    block = next(ephemeris.blocks(base))[3000:3001]  # noon
    rows = []
    for seed in range(400):
        scenario = base.model_copy(update={"seed": seed})
        magnetometer, gyro, sun = Magnetometer(scenario), Gyro(scenario), SunSensors(scenario)
        magnetometer.prepare(1), gyro.prepare(1), sun.prepare(block)
        dark, lit = np.zeros((3, 3)), np.array([[1e-4, 0, 0], [1, 0, 0], [2, 0, 0]])
        bias_nt, field_nt = (
            magnetometer.read(0, s, (0.0, 0.0, 0.0), 1.0)[0][1] for s in (dark, lit)
        )
        bias_counts, rate_counts = (gyro.read(0, seen)[0][1] for seen in (dark, lit))
        rows.append(
            [
                bias_nt / 100,
                np.degrees((field_nt - bias_nt) / 1e5) / 0.1,
                bias_counts * 150 / 32767 / 0.1,
                (rate_counts - bias_counts) * 150 / 32767 / 2 / 0.1,
                np.degrees(sun.read(0, lit)[0][0] / 1024) / 0.1,
                (Torquers(scenario).dipole_am2((0, 1023, 0))[1] / 2.776 - 1) / 0.02,
            ]
        )
    assert np.std(rows, axis=0) == pytest.approx(1.0, abs=0.12)


def test_sun_sensors_see_a_square_field_to_a_degree_and_nothing_in_eclipse(bench):
    valid, counts, sun = (
        bench.counts("sun_valid"),
        bench.counts("sun"),
        bench.in_body("sun_inertial"),
    )
    lit = bench.orbit("sunlit_fraction") > 0.5
    assert not valid[~lit].any()
    assert valid[lit].all()
    for face in range(6):
        normal, u, v = np.roll(sun, -(face // 2), axis=1).T
        angles_deg = np.degrees(np.arctan2([u, v], -normal if face % 2 else normal)).T
        sees = valid >> face & 1 == 1
        assert np.abs(angles_deg[sees]).max() < 50.5
        assert np.abs(angles_deg[lit & ~sees]).max(axis=1).min() > 49.5
        read_deg = np.degrees(np.arctan(counts[sees, 2 * face : 2 * face + 2] / 1024))
        assert (read_deg - angles_deg[sees]).std() == pytest.approx(1.0, rel=0.05)


def test_gps_noise_and_outages(bench):
    fixed = np.array([inputs.gps is not None for inputs in bench.inputs])
    fixes = [inputs.gps for inputs in bench.inputs if inputs.gps]
    position_m = [fix.position_earth_m for fix in fixes] - bench.orbit("position_earth_m")[fixed]
    true_m_s = np.gradient(bench.orbit("position_earth_m"), axis=0, edge_order=2)[fixed]
    velocity_m_s = 1e-3 * np.array([fix.velocity_earth_mm_s for fix in fixes]) - true_m_s
    assert (position_m.std(), velocity_m_s.std()) == pytest.approx((10, 0.1), rel=0.03)
    outages = np.count_nonzero(np.diff(fixed.astype(int)) < 0)
    assert poisson.ppf(0.001, 11) <= outages <= poisson.ppf(0.999, 11)
    assert fixes[0].gps_s == (2451 * 7 + 5) * 86400 + 18 + 60  # 2027-01-01 is day 5 of week 2451


def test_gps_has_no_fix_in_a_fast_tumble():
    assert not any(i.gps for i in Bench("duration_h=0.1", "initial.rate_deg_s=[6, 0, 0]").inputs)


@pytest.mark.parametrize(
    ("pulse_ms", "low_nt", "high_nt"),
    [(1000, 50_000, 60_000), (990, 18_000, 22_000), (900, -130, 130)],
)
def test_the_magnetometer_sees_the_torquers_until_they_rest(pulse_ms, low_nt, high_nt):
    driven = Bench("duration_h=0.001", drive=(1023, 0, 0), pulse_ms=pulse_ms)
    change = driven.counts("magnetometer")[1] - Bench("duration_h=0.001").counts("magnetometer")[1]
    assert low_nt < 120 * change[0] < high_nt


def test_one_devices_draws_do_not_move_anothers():
    plain, changed = Bench("duration_h=0.05"), Bench("duration_h=0.05", "gyro.noise_deg_s=0.3")
    assert np.array_equal(plain.counts("magnetometer"), changed.counts("magnetometer"))
    assert not np.array_equal(plain.counts("gyro"), changed.counts("gyro"))


def test_the_leading_film_is_struck_at_the_stated_flux():
    flight = Flight(
        "one-face",
        *ON_TARGET,
        "duration_h=0.1",
        "environment.debris_flux_m2_year=1e8",
        "initial.mode=observe",
        "spacecraft.residual_dipole_am2=[0, 0, 0]",
        "torquers.output_fraction=0",
    )
    films = [strike.film for seen in flight.seen for strike in seen.truth.records["dust"]]
    expected = 1e8 * 0.1225 * 360 / 31_557_600
    assert poisson.ppf(0.001, expected) <= films.count("+x") <= poisson.ppf(0.999, expected)
    assert 0 < films.count("+y") < 0.5 * films.count("+x")


def test_the_flight_is_told_nothing_that_depends_on_truth():
    truths = [
        "seed=9",
        "spacecraft.residual_dipole_am2=[1, 1, 1]",
        "torquers.output_fraction=0.5",
        "environment.f107_sfu=250",
        "initial.attitude_deg=[1, 2, 3]",
        "orbit.phase_deg=77",
    ]
    assert flight_parameters(load_scenario("mission", truths)) == flight_parameters(
        load_scenario("mission")
    )


@given(st.data())
def test_a_recording_cut_anywhere_yields_whole_cycles_or_says_so(bench, data):
    cycles = bench.inputs[58:62]
    cycles[2].dust = b"films"
    records = [encode_inputs(inputs) for inputs in cycles]
    cut = data.draw(st.integers(0, sum(map(len, records))))
    ends = np.cumsum([0, *map(len, records)]).tolist()
    reader = read_inputs(io.BytesIO(MAGIC + b"".join(records)[:cut]))
    whole = sum(end <= cut for end in ends) - 1
    assert [encode_inputs(next(reader)) for _ in range(whole)] == records[:whole]
    with pytest.raises(StopIteration if cut in ends else BadInputError):
        next(reader)
