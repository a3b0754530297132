"""Positions as measurements: three rows to each, radial, along the track and across it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.integrate import solve_ivp

from sim.arrays import Floats
from sim.environment.constants import EARTH_MU_M3_S2
from sim.environment.frames import turn

from .estimator import Guess, Rows
from .forces import FitError, ForceModel
from .trajectory import Orbit, Trajectory, orbit_axes

_BASELINE_S = 200.0  # long enough to average noise, and short enough to ignore J2
_LONGEST_BASELINE_S = 2000.0  # under half a revolution
_CANDIDATES = 7
_SLOWEST_M_S = 1000.0  # under that of any orbit which is fitted


@dataclass(frozen=True)
class Positions:
    times_gps_s: Floats
    position_inertial_m: Floats
    sigma_m: float = 1.0  # nothing within five times this is rejected
    velocity_inertial_m_s: Floats | None = None  # only for the first guess
    unit = "m"
    series_names = ("radial", "along the track", "across the track")

    @property
    def gps_s(self) -> Floats:
        return np.repeat(self.times_gps_s, 3)

    def between(self, start_gps_s: float, end_gps_s: float) -> Self:
        inside = (start_gps_s <= self.times_gps_s) & (self.times_gps_s <= end_gps_s)
        velocity_m_s = self.velocity_inertial_m_s
        return replace(
            self,
            times_gps_s=self.times_gps_s[inside],
            position_inertial_m=self.position_inertial_m[inside],
            velocity_inertial_m_s=None if velocity_m_s is None else velocity_m_s[inside],
        )

    def first_guess(self, model: ForceModel) -> Guess:
        """Take the median of the orbits through several early pairs, in case some are wild."""
        t_s = self.times_gps_s - self.times_gps_s[0]
        partners = np.minimum(np.searchsorted(t_s, t_s + _BASELINE_S), len(t_s) - 1)
        spans_s = t_s[partners] - t_s
        firsts = np.flatnonzero((spans_s > 0.0) & (spans_s < _LONGEST_BASELINE_S))
        # A file's velocity may be rounded, or zero, so it serves only where the pairs are wide.
        if self.velocity_inertial_m_s is not None and spans_s[0] > 2 * _BASELINE_S:
            state = np.concatenate([self.position_inertial_m[0], self.velocity_inertial_m_s[0]])
            if np.linalg.norm(state[3:]) > _SLOWEST_M_S:
                return Guess(Orbit(float(self.times_gps_s[0]), state), is_rough=True)
        if not len(firsts):
            raise FitError("no two positions are within half an hour, to give a first velocity")
        firsts = firsts[t_s[firsts] < t_s[firsts[0]] + 2 * _LONGEST_BASELINE_S][:_CANDIDATES]
        position_m = self.position_inertial_m
        states = [
            _coast(_through(position_m[k], position_m[partners[k]], spans_s[k]), -t_s[k])
            for k in firsts
        ]
        return Guess(Orbit(float(self.times_gps_s[0]), np.median(states, axis=0)), is_rough=True)

    def linearise(self, trajectory: Trajectory) -> Rows:
        states = trajectory.at(self.times_gps_s)
        axes = orbit_axes(states)
        residual_m = turn(axes, self.position_inertial_m - states[:, :3]).ravel()
        by_state = np.hstack([axes.reshape(-1, 3), np.zeros((len(residual_m), 3))])
        return Rows(residual_m, self.sigma_m, by_state, np.tile(np.arange(3), len(states)))


def _through(first_m: Floats, second_m: Floats, span_s: float) -> Floats:
    """Return the state at the first position, by the f and g of a nearly circular orbit."""
    radius_m = 0.5 * (np.linalg.norm(first_m) + np.linalg.norm(second_m))
    rate_rad_s = np.sqrt(EARTH_MU_M3_S2 / radius_m**3)
    f, g_s = np.cos(rate_rad_s * span_s), np.sin(rate_rad_s * span_s) / rate_rad_s
    return np.concatenate([first_m, (second_m - f * first_m) / g_s])


def _coast(state: Floats, span_s: float) -> Floats:
    def rate(_: float, y: Floats) -> Floats:
        return np.concatenate([y[3:], -EARTH_MU_M3_S2 * y[:3] / np.linalg.norm(y[:3]) ** 3])

    return np.asarray(solve_ivp(rate, (0.0, span_s), state, rtol=1e-7).y[:, -1])
