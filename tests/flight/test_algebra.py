from array import array

import numpy as np
import pytest
from scipy.linalg import expm, solve_discrete_are
from scipy.spatial.transform import Rotation

from flight.adcs import covariance
from flight.adcs.riccati import Riccati, discretise
from flight.algebra import matrix, quaternion
from flight.algebra.vector import perpendicular

HALF_TURNS = Rotation.from_rotvec(np.pi * np.eye(3))
ROTATIONS = Rotation.concatenate([Rotation.random(30, rng=1), HALF_TURNS, Rotation.identity()])


def test_quaternions_agree_with_scipy():
    for one, other in zip(ROTATIONS, ROTATIONS[::-1], strict=True):
        p, q = (tuple(r.as_quat(scalar_first=True)) for r in (one, other))
        assert np.allclose(quaternion.to_matrix(p), one.as_matrix())
        product = quaternion.multiply(p, q)
        assert np.allclose(quaternion.to_matrix(product), (one * other).as_matrix())
        assert abs(np.dot(quaternion.from_matrix(one.as_matrix()), p)) == pytest.approx(1)
        assert abs(np.dot(quaternion.from_rotation(one.as_rotvec()), p)) == pytest.approx(1)


def test_small_angle_goes_the_short_way_for_either_sign():
    q = np.array(quaternion.from_rotation((0.01, -0.02, 0.03)))
    assert quaternion.small_angle(q) == pytest.approx((0.01, -0.02, 0.03), rel=1e-3)
    assert quaternion.small_angle(-q) == quaternion.small_angle(q)


def test_matrices_agree_with_numpy():
    a, b = np.random.default_rng(2).normal(size=(2, 3, 3))
    assert np.allclose(matrix.multiply(a, b), a @ b)
    assert np.allclose(matrix.inverse(a), np.linalg.inv(a))
    assert np.allclose(matrix.apply(matrix.skew(a[0]), b[0]), np.cross(a[0], b[0]))


@pytest.mark.parametrize("direction", [*np.eye(3), *-np.eye(3), (1, 1, 1)])
def test_every_direction_has_a_perpendicular(direction):
    found = perpendicular(direction)
    assert (np.dot(found, direction), np.linalg.norm(found)) == pytest.approx((0, 1))


@pytest.fixture
def filled():
    size = covariance.SIZE
    root = np.random.default_rng(3).normal(size=(size, size))
    sparse = covariance.Covariance()
    sparse.rows = [array("f", row) for row in root @ root.T]
    return sparse, np.array(sparse.rows, dtype=float)


def test_sparse_propagation_is_the_textbook_product(filled):
    sparse, p = filled
    by_attitude, by_dipole, turn = np.random.default_rng(4).normal(size=(3, 3, 3))
    phi = np.eye(len(p))
    phi[3:6, 0:3], phi[3:6, 6:9] = by_attitude, by_dipole
    phi[0:3] += turn @ (phi[3:6] + np.eye(len(p))[3:6]) / 2
    sparse.propagate(((covariance.ATTITUDE, by_attitude), (covariance.DIPOLE, by_dipole)), turn)
    assert np.allclose(sparse.rows, phi @ p @ phi.T, rtol=1e-6)
    assert np.array_equal(sparse.rows, np.transpose(sparse.rows))


@pytest.mark.parametrize("split", [0, 1, 2])
def test_scalar_updates_equal_one_joint_kalman_update(filled, split):
    sparse, p = filled
    random = np.random.default_rng(5)
    h, residuals = np.zeros((3, len(p))), random.normal(size=3)
    h[:, 0:3], h[:, -3:] = random.normal(size=(2, 3, 3))
    rows = [((0, row[:3]), (covariance.MAGNETOMETER_BIAS, row[-3:])) for row in h]
    measurements = list(zip(rows, residuals, strict=True))
    for group in filter(None, (measurements[:split], measurements[split:])):
        sparse.update(group, 0.5)
    gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + 0.5 * np.eye(3))
    after, rounding = p - gain @ h @ p, np.finfo(np.float32).eps * 4 * p.max()
    assert np.allclose(sparse.block(3), after[3:6, 3:6], atol=rounding)  # while it is still owed
    assert sparse.trace(21) == pytest.approx(np.trace(after[21:, 21:]), abs=3 * rounding)
    sparse.settle()
    assert np.allclose(sparse.rows, after, atol=rounding)
    assert np.array_equal(sparse.rows, np.transpose(sparse.rows))
    assert np.allclose(np.ravel(sparse.take_correction()), gain @ residuals, atol=1e-6)


def test_discretising_matches_the_matrix_exponential():
    slope = 0.05 * np.random.default_rng(6).normal(size=(6, 6))
    both = expm(np.block([[slope, np.eye(6)], [np.zeros((6, 12))]]))
    transition, integral = discretise(slope.tolist())
    assert np.allclose(transition, both[:6, :6], atol=1e-5)
    assert np.allclose(integral, both[:6, 6:], atol=1e-5)


def test_a_long_sweep_reaches_the_algebraic_riccati_solution_and_its_feedforward():
    random = np.random.default_rng(7)
    a = np.eye(6) + 0.1 * random.normal(size=(6, 6))
    b, push = random.normal(size=(6, 3)), random.normal(size=6)
    weights = random.uniform(0.2, 2.0, 6)
    sweep = Riccati(a.tolist(), weights.tolist(), terminal=20.0)
    for _ in range(600):
        gain, offset = sweep.step_back(b.T.tolist(), push.tolist())

    p = solve_discrete_are(a, b, np.diag(weights), np.eye(3))
    assert np.allclose(gain, np.linalg.solve(np.eye(3) + b.T @ p @ b, b.T @ p @ a))
    # Under a steady push the loop must settle at the cheapest of all equilibria.
    balance = np.hstack([np.eye(6) - a, -b])
    inverse_cost = np.diag(1.0 / np.concatenate([weights, np.ones(3)]))
    cheapest = inverse_cost @ balance.T @ np.linalg.solve(balance @ inverse_cost @ balance.T, push)
    settled = np.linalg.solve(np.eye(6) - a + b @ gain, push - b @ offset)
    assert np.allclose(settled, cheapest[:6])
