"""What a fitted arc says about the air, and how far to trust it."""

import math
from dataclasses import dataclass

import numpy as np

from sim.arrays import Floats
from sim.environment.constants import EARTH_MU_M3_S2
from sim.orbit import elements

from .estimator import Solution
from .forces import FitError
from .quality import correlated_rows, rows_by_batch_means
from .trajectory import ETA, STEP_S, Trajectory

TOO_SHORT = "it is too short to show drag at this height and noise"

# The forces left out, chiefly ocean tides, are about 1e-7 m/s² and turn within a radian of orbit.
_UNMODELLED_M_S = 1e-4
_UNMODELLED_IN_SIMULATOR_M_S = 1e-5  # its J2 is EGM96's, and its pole moves in steps
_DETECTION_SIGMAS, _SURPRISE_SIGMAS = 3.0, 10.0
_WORST_UNCERTAINTY, _PLAIN_UNCERTAINTY = 0.2, 0.03


@dataclass(frozen=True)
class Eta:
    """The means are weighted by drag, as η itself is."""

    value: float
    sigma: float  # formal
    uncertainty: float  # with correlated residuals and the forces left out
    altitude_m: float
    model_density_kg_m3: float
    cd_area_m2: float
    period_s: float
    variation: float | None = None  # the RMS about `value`, if η was let vary within the arc

    @property
    def is_significant(self) -> bool:
        """Drag that the model says is too weak to see must stand out further, or it may be luck."""
        is_expected = self.uncertainty < _WORST_UNCERTAINTY
        sigmas = _DETECTION_SIGMAS if is_expected else _SURPRISE_SIGMAS
        return abs(self.value) > sigmas * self.uncertainty

    def problem(self) -> str:
        """Return why this is no measurement of the air, if it is none."""
        if self.is_significant:
            return "" if self.value > 0 else "the orbit gained energy, which drag cannot give it"
        if self.uncertainty < _PLAIN_UNCERTAINTY:
            return "it shows no drag, though the model's would be plain; check the mass and area"
        return TOO_SHORT


def measure(solution: Solution) -> Eta:
    trajectory = solution.trajectory
    forces = trajectory.forces
    drag_m_s2 = np.linalg.norm(forces.drag_m_s2, axis=1)
    if not drag_m_s2.any():
        return Eta(0.0, math.inf, math.inf, 0.0, 0.0, 0.0, math.inf)
    orbit, rows, variation = solution.orbit, correlated_rows(solution), None
    slopes = np.zeros(len(orbit.vector()))  # of the mean η, by each parameter
    slopes[ETA] = 1.0
    value = float(np.average(trajectory.eta, weights=drag_m_s2))
    if count := len(orbit.eta_terms):
        slopes[-count:] = trajectory.eta_cosines() @ drag_m_s2 / drag_m_s2.sum()
        rows = max(rows, rows_by_batch_means(solution, solution.residual[solution.kept]))
        variation = math.sqrt(np.average((trajectory.eta - value) ** 2, weights=drag_m_s2))
    sigma = math.sqrt(slopes @ solution.covariance @ slopes)
    missing_m_s = _UNMODELLED_IN_SIMULATOR_M_S if trajectory.model.zonal_only else _UNMODELLED_M_S
    unmodelled = missing_m_s / (STEP_S * drag_m_s2.sum())
    return Eta(
        value,
        sigma,
        math.hypot(sigma * math.sqrt(rows), unmodelled),
        float(np.average(trajectory.heights_m(), weights=drag_m_s2)),
        float(forces.density_kg_m3.mean()),
        float(np.average(forces.drag_area_m2, weights=drag_m_s2 / forces.drag_area_m2)),
        period_s(orbit.state_inertial),
        variation,
    )


def axis_rate_m_s(
    trajectory: Trajectory, start_gps_s: float = 0.0, end_gps_s: float = math.inf
) -> float:
    """Return the mean rate at which drag changes the semi-major axis, from the work it does."""
    states = trajectory.states
    power_w_kg = trajectory.eta * np.sum(trajectory.forces.drag_m_s2 * states[:, 3:], axis=1)
    rate_m_s = 2.0 * _axis_m(states) ** 2 / EARTH_MU_M3_S2 * power_w_kg
    times_s = np.linspace(
        max(start_gps_s, trajectory.gps_s[0]), min(end_gps_s, trajectory.gps_s[-1]), len(states)
    )
    return float(np.interp(times_s, trajectory.gps_s, rate_m_s).mean())


def period_s(state: Floats) -> float:
    if (axis_m := float(_axis_m(state))) <= 0.0:
        raise FitError("the orbit that it tried is not closed")
    return elements.period_s(axis_m)


def _axis_m(states: Floats) -> Floats:
    speed_m2_s2 = np.sum(states[..., 3:] ** 2, axis=-1)
    radius_m = np.linalg.norm(states[..., :3], axis=-1)
    return np.asarray(1.0 / (2.0 / radius_m - speed_m2_s2 / EARTH_MU_M3_S2))
