"""Fly an orbit through the force model, and tell how it depends on what it was flown with."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicHermiteSpline

from sim.arrays import Floats
from sim.environment.frames import geodetic, turn

from .forces import ForceModel, Forces
from .integrator import ORDER, integrate

STEP_S = 10.0
EMPIRICAL_STEP_S = 600.0
ETA, SUNLIGHT, EMPIRICAL = 6, 7, 8  # places in Orbit.vector(), after the state
_NEAR_M = 300.0  # paths this close have the same partial derivatives, to a part in 10,000


@dataclass(frozen=True)
class Orbit:
    """All that a fit can adjust.

    The empirical accelerations are radial and normal to the orbit: a pair every
    EMPIRICAL_STEP_S from the epoch, joined by straight lines, and none after the last.

    For `eta_span_s` from the epoch, η is `eta` plus the cosines of 1, 2, … half waves over that
    span, times `eta_terms`. After it η is `eta`, which is also its mean over time.
    """

    epoch_gps_s: float
    state_inertial: Floats  # m and m/s
    eta: float = 1.0
    sunlight_scale: float = 1.0
    empirical_m_s2: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    eta_terms: Floats = field(default_factory=lambda: np.zeros(0))
    eta_span_s: float = math.inf

    def vector(self) -> Floats:
        scales = [self.eta, self.sunlight_scale]
        pushes_m_s2 = self.empirical_m_s2.ravel()
        return np.concatenate([self.state_inertial, scales, pushes_m_s2, self.eta_terms])

    def with_vector(self, v: Floats) -> "Orbit":
        scales = float(v[ETA]), float(v[SUNLIGHT])
        pushes_m_s2, terms = np.split(v[EMPIRICAL:], [self.empirical_m_s2.size])
        pushes_m_s2 = pushes_m_s2.reshape(-1, 2)
        return Orbit(self.epoch_gps_s, v[:ETA], *scales, pushes_m_s2, terms, self.eta_span_s)


class Trajectory:
    """An orbit from its epoch to `end_gps_s`; it may be read a second beyond either end."""

    def __init__(self, model: ForceModel, orbit: Orbit, end_gps_s: float) -> None:
        self.model, self.orbit, self._end_gps_s = model, orbit, end_gps_s
        nodes = max(math.ceil((end_gps_s - orbit.epoch_gps_s) / STEP_S), ORDER) + 1
        self._t_s = STEP_S * np.arange(nodes)
        self.gps_s = orbit.epoch_gps_s + self._t_s
        self.forces = forces = Forces(model, self.gps_s)
        pushes_m_s2 = np.zeros((nodes, 2))
        for knot, pair_m_s2 in enumerate(orbit.empirical_m_s2):
            pushes_m_s2 += np.outer(self._share(knot), pair_m_s2)
        is_pushed = bool(pushes_m_s2.any())
        self.eta = orbit.eta + orbit.eta_terms @ self.eta_cosines()  # at each node
        eta = self.eta.tolist()

        def perturbed(k: int, state: Floats) -> Floats:
            rate = np.zeros(6)
            rate[3:] = forces.perturbation_m_s2(k, state, eta[k], orbit.sunlight_scale)
            if is_pushed:
                rate[3:] += pushes_m_s2[k] @ orbit_axes(state)[::2]
            return rate

        self.states, rates = integrate(
            forces.central, perturbed, orbit.state_inertial, nodes, STEP_S
        )
        self._spline = CubicHermiteSpline(self._t_s, self.states, rates)

    def adjusted(self, orbit: Orbit) -> "Trajectory":
        """Fly another orbit from the same epoch to the same end."""
        flown = Trajectory(self.model, orbit, self._end_gps_s)
        if np.abs(flown.states - self.states)[:, :3].max() < _NEAR_M:
            flown._transition, flown._back = self._transition, self._back
        return flown

    def with_eta_terms(self, count: int) -> "Trajectory":
        """Return this path of constant η, with so many terms of zero for a fit to adjust."""
        same = copy.copy(self)
        same.orbit = replace(self.orbit, eta_terms=np.zeros(count), eta_span_s=float(self._t_s[-1]))
        return same

    def eta_cosines(self) -> Floats:
        """Return a row for each of `eta_terms`: what one unit adds to η at each node."""
        share = self._t_s / self.orbit.eta_span_s
        orders = np.arange(1, len(self.orbit.eta_terms) + 1)
        return np.asarray(np.cos(math.pi * np.outer(orders, share)) * (share <= 1.0))

    def at(self, gps_s: Floats) -> Floats:
        """Return a row of inertial position and velocity for each time."""
        return np.asarray(self._spline(gps_s - self.orbit.epoch_gps_s))

    def heights_m(self) -> Floats:
        """Return the height over the ellipsoid at each of `self.gps_s`."""
        return geodetic(self.model.orientation.to_earth(self.gps_s, self.states[:, :3]))[2]

    def chain(self, gps_s: Floats, by_state: Floats) -> Floats:
        """Turn rows of derivatives by the state at `gps_s` into those by Orbit.vector()."""
        transition = self._transition(gps_s - self.orbit.epoch_gps_s)
        found = np.empty((len(gps_s), len(self.orbit.vector())), order="F")
        found[:, :ETA] = np.einsum("ni,nij->nj", by_state, transition)
        for column, push_m_s2 in enumerate(self._pushes_m_s2(), ETA):
            found[:, column] = self.chain_push(found, gps_s, push_m_s2)
        return found

    def chain_push(self, chained: Floats, gps_s: Floats, push_m_s2: Floats) -> Floats:
        """Turn rows from `chain` into the change that an acceleration at each node would make."""
        # Variation of constants: a push is worth some change of the initial state.
        worth = cumulative_trapezoid(turn(self._back, push_m_s2), dx=STEP_S, axis=0, initial=0)
        steps = (gps_s - self.orbit.epoch_gps_s) / STEP_S
        node = np.clip(steps.astype(int), 0, len(self._t_s) - 2)
        before, after = (
            np.einsum("ni,ni->n", chained[:, :ETA], worth[n]) for n in (node, node + 1)
        )
        return np.asarray(before + (steps - node) * (after - before))

    def chain_event(self, chained: Floats, gps_s: Floats, event_gps_s: float) -> Floats:
        """Turn rows from `chain` into derivatives by an impulse (three) and a step in η (one)."""
        t_s = event_gps_s - self.orbit.epoch_gps_s
        by_initial = chained[:, :ETA]
        by_impulse = by_initial @ np.linalg.inv(self._transition(t_s))[:, 3:]
        before = self._t_s <= t_s
        worth = np.trapezoid(
            turn(self._back[before], self.forces.drag_m_s2[before]), dx=STEP_S, axis=0
        )
        by_step = chained[:, ETA] - by_initial @ worth
        return np.asarray(np.column_stack([by_impulse, by_step]) * (gps_s > event_gps_s)[:, None])

    def _pushes_m_s2(self) -> Iterator[Floats]:
        """Yield the acceleration that one unit of each parameter after the state gives."""
        yield self.forces.drag_m_s2
        yield self.forces.sunlight_m_s2
        axes = orbit_axes(self.states)
        for knot in range(len(self.orbit.empirical_m_s2)):
            for axis in (0, 2):
                yield self._share(knot)[:, None] * axes[:, axis]
        for cosine in self.eta_cosines():
            yield cosine[:, None] * self.forces.drag_m_s2

    def _share(self, knot: int) -> Floats:
        return np.asarray(np.maximum(1.0 - np.abs(self._t_s / EMPIRICAL_STEP_S - knot), 0.0))

    @cached_property
    def _back(self) -> Floats:
        """The change of the initial state that an impulse at each node is worth."""
        return np.asarray(np.linalg.inv(self._transition(self._t_s))[:, :, 3:], dtype=float)

    @cached_property
    def _transition(self) -> CubicHermiteSpline:
        jacobians = self.forces.jacobians(self.states, self.eta)
        nothing = np.zeros(36)
        matrices, rates = integrate(
            lambda k, matrix: (jacobians[k] @ matrix.reshape(6, 6)).ravel(),
            lambda k, matrix: nothing,
            np.eye(6).ravel(),
            len(self._t_s),
            STEP_S,
        )
        return CubicHermiteSpline(self._t_s, matrices.reshape(-1, 6, 6), rates.reshape(-1, 6, 6))


def orbit_axes(states: Floats) -> Floats:
    """Return, for a state or each of many, the rows radial, along the track and across it."""
    radial = states[..., :3]
    normal = np.cross(radial, states[..., 3:])
    axes = np.stack([radial, np.cross(normal, radial), normal], axis=-2)
    return np.asarray(axes / np.linalg.norm(axes, axis=-1, keepdims=True))
