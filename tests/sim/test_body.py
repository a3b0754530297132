import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from flight.interface import Outputs
from sim.attitude import orbit_to_inertial, rotations
from sim.body import true_inertia_kg_m2
from sim.loop import fly
from sim.scenario import load_scenario
from sim.scenario.hardware import is_possible_inertia

from ..flying import IN_SUNLIGHT, ON_TARGET

NO_TORQUE = (
    "environment.gravity_gradient=false",
    "environment.drag=false",
    "environment.sunlight=false",
    "spacecraft.residual_dipole_am2=[0, 0, 0]",
)


class Coils:
    def __init__(self, drive=(0, 0, 0)):
        self.drive = drive

    def step(self, _):
        return Outputs(self.drive, 900, 0, b"", b"")


def coast(name, *settings, drive=(0, 0, 0)):
    scenario = load_scenario(name, settings)
    stretches = list(fly(scenario, Coils(drive)))
    return true_inertia_kg_m2(scenario), np.vstack([s.states for s in stretches]), stretches


@pytest.mark.parametrize("sail", ["false", "true"])
def test_energy_and_momentum_are_conserved_without_torque(sail):
    inertia, states, _ = coast("detumble", "duration_h=4.2", f"sail.open={sail}", *NO_TORQUE)
    momentum_body = states[:, 4:] @ inertia
    energy = np.sum(momentum_body * states[:, 4:], axis=1)
    momentum = rotations(states[:, :4]).apply(momentum_body)
    assert np.ptp(energy) < 1e-5 * energy[0]
    assert np.ptp(momentum, axis=0).max() < 1e-5 * np.linalg.norm(momentum[0])


def test_a_driven_spin_of_52_degrees_a_second_agrees_with_scipy():
    settings = ("duration_h=0.1", *NO_TORQUE[1:3], "torquers.gain_error=0")
    inertia, states, (stretch,) = coast("detumble", *settings, drive=(1023, -500, 0))
    orbit = stretch.orbit
    field = CubicSpline(orbit.t_s, orbit.field_inertial_t)
    position = CubicSpline(orbit.t_s, orbit.position_inertial_m)

    def slope(t_s, y, dipole):
        matrix, rate = y[:9].reshape(3, 3), y[9:]
        r = position(t_s) @ matrix
        gradient = 3 * 3.986004418e14 * np.cross(r, inertia @ r) / np.linalg.norm(r) ** 5
        torque = np.cross(dipole, field(t_s) @ matrix) + gradient - np.cross(rate, inertia @ rate)
        return [*np.cross(matrix, rate).ravel(), *np.linalg.solve(inertia, torque)]

    residual = np.array([0.05, -0.04, 0.06])
    coils = 0.9 * 2.776 * np.array([1, -500 / 1023, 0])
    y = [*rotations(states[0, :4]).as_matrix().ravel(), *states[0, 4:]]
    for t_s in range(120):
        for span, dipole in (
            ((t_s, t_s + 0.9), coils + residual),
            ((t_s + 0.9, t_s + 1), residual),
        ):
            y = solve_ivp(slope, span, y, "DOP853", args=(dipole,), rtol=1e-11, atol=1e-12).y[:, -1]
    assert rotations(states[120, :4]).as_matrix().ravel() == pytest.approx(y[:9], abs=2e-6)
    assert states[120, 4:] == pytest.approx(y[9:], rel=1e-7, abs=1e-7)


def test_pitch_librates_at_the_textbook_frequency():
    _, states, stretches = coast(
        "one-face",
        *NO_TORQUE[1:],
        *ON_TARGET,
        "initial.attitude_deg=[0, 5, 0]",
        "spacecraft.inertia_kg_m2=[[2, 0, 0], [0, 2.5, 0], [0, 0, 1]]",
        "spacecraft.inertia_error=0",
        "duration_h=5",
    )
    ahead = np.vstack(
        [
            orbit_to_inertial(s.orbit.position_inertial_m, s.orbit.velocity_inertial_m_s)
            for s in stretches
        ]
    )[:, :, 0]
    pitch = np.sum(rotations(states[:, :4]).apply([0, 0, 1]) * ahead, axis=1)
    crossings = np.flatnonzero(np.diff(pitch > 0))
    assert crossings[4] - crossings[0] == pytest.approx(
        2 * 6050 / np.sqrt(3 * (2 - 1) / 2.5), rel=0.02
    )


@pytest.mark.parametrize("cause", ["drag", "sunlight"])
def test_a_black_box_feels_its_shadow_area_at_its_centre(cause):
    black = ("spacecraft.specular_reflection=0", "spacecraft.diffuse_reflection=0")
    still = ("initial.rate_deg_s=[0, 0, 0]", "duration_h=0.001", IN_SUNLIGHT)
    inertia, states, (stretch,) = coast(
        "one-face", *NO_TORQUE, f"environment.{cause}=true", *black, *still
    )
    orbit, to_body = stretch.orbit, rotations(states[0, :4]).inv()
    if cause == "drag":
        airspeed = to_body.apply(orbit.airspeed_inertial_m_s[0])
        pressure = 0.5 * 2.2 * orbit.density_kg_m3[0] * np.linalg.norm(airspeed) * airspeed
    else:
        pressure = 1361 / 299792458 / 0.9833**2 * to_body.apply(orbit.sun_inertial[0])  # January
    shadow_m2 = np.abs(pressure) @ [0.225, 0.225, 0.25] / np.linalg.norm(pressure)
    expected_nm = np.cross([-0.021, 0.002, -0.053], -shadow_m2 * pressure)
    assert inertia @ states[1, 4:] == pytest.approx(
        expected_nm, abs=0.003 * np.linalg.norm(expected_nm)
    )


def test_the_true_inertia_is_off_by_the_stated_shares():
    scenario = load_scenario("one-face")
    draws = np.array(
        [true_inertia_kg_m2(scenario.model_copy(update={"seed": s})) for s in range(600)]
    )
    shares = (draws / scenario.spacecraft.inertia_kg_m2 - 1).std(axis=0)
    assert shares == pytest.approx(np.where(np.eye(3), 0.015, 0.1), rel=0.12)


def test_a_flat_plate_keeps_a_possible_inertia():
    plate = "spacecraft.inertia_kg_m2=[[1, 0, 0], [0, 1, 0], [0, 0, 2]]"
    for seed in range(20):
        inertia = true_inertia_kg_m2(load_scenario("one-face", [plate, f"seed={seed}"]))
        assert is_possible_inertia(inertia)


@pytest.mark.parametrize(
    ("name", "ram_body", "nadir_body"),
    [
        ("one-face", [1, 0, 0], [0, 0, 1]),
        ("two-face", [0.7071, 0.7071, 0], [0, 0, 1]),
        ("deorbit", [1, 0, 0], [0, -1, 0]),
    ],
)
def test_each_target_faces_the_way_the_report_says(name, ram_body, nadir_body):
    _, states, (stretch,) = coast(name, "initial.attitude_deg=[0, 0, 0]", "duration_h=0.001")
    to_body = rotations(states[0, :4]).inv()
    r, v = stretch.orbit.position_inertial_m[0], stretch.orbit.velocity_inertial_m_s[0]
    assert to_body.apply(v / np.linalg.norm(v)) == pytest.approx(ram_body, abs=0.002)
    assert to_body.apply(-r / np.linalg.norm(r)) == pytest.approx(nadir_body, abs=1e-9)
