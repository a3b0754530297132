"""Cut tracking data into arcs, at gaps, manoeuvres and changes of the air too, and fit each."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from sim.arrays import Floats

from . import density, stages
from .estimator import Measurements, Solution
from .forces import FitError
from .manoeuvres import Manoeuvre
from .options import Options, Source
from .stages import FEWEST_EPOCHS, FIRST_PIECE_S, ManoeuvreError
from .trajectory import Trajectory
from .variation import with_varying_eta

_LONGEST_GAP_S = 6 * 3600.0  # that an arc may bridge
_LONGEST_ARC_S = 24 * 3600.0
_SINKING_M = 100.0  # Tsubame's requirement: η for each 100 m lost
# By Hill's equations, errors of drag that repeat each revolution drop out of η over this many.
FEWEST_REVOLUTIONS = 2.16
_WANTED_SHARE = 0.1 / 3  # and within 10 %, taken as 3σ
_STORM_AP = 20.0  # a change as from Kp 2 to Kp 4, which the model follows only roughly
_WORST_HALF_SHARE = 0.15  # of η: an arc is not split into halves more uncertain than this
_EPOCHS_IN_DEFAULT_ARC = 30
_SPARE = 0.05  # of an arc, by which the data may run over without making another
_BURN_MARGIN_S = 120.0
_TOO_FEW = f"it has too few epochs; a fit needs at least {FEWEST_EPOCHS}"


@dataclass(frozen=True)
class Arc:
    start_gps_s: float
    end_gps_s: float
    solution: Solution | None = None
    eta: density.Eta | None = None
    problem: str = ""  # why it has no solution, or no η
    a_dot_check_percent: float | None = None


@dataclass
class Fitter:
    """After `arcs` has run, `manoeuvres` holds those announced and those found."""

    source: Source
    options: Options
    manoeuvres: list[Manoeuvre] = field(default_factory=list)

    def arcs(self, progress: Callable[[int], None]) -> list[Arc]:
        """`progress` is told the percentage done."""
        times_s = np.unique(self.source.measurements.gps_s)
        if self.source.is_one_arc:
            return [self._arc(times_s[0], times_s[-1], watch=False)]
        done: list[Arc] = []
        waiting = list(self._stretches(times_s))
        while waiting:
            stretch_s = waiting.pop(0)
            try:
                spans = self._spans(stretch_s)
                while spans:
                    start_s, end_s = spans.pop(0)
                    arc = self._arc(start_s, end_s)
                    while spans and self._wants_more(arc):
                        taken = max(sum(e - start_s < 2 * (end_s - start_s) for _, e in spans), 1)
                        end_s, spans = spans[taken - 1][1], spans[taken:]
                        arc = self._arc(start_s, end_s)
                    done += self._split(arc)
                    progress(int(50 * (end_s - times_s[0]) / max(np.ptp(times_s), 1.0)))
            except ManoeuvreError as found:
                self.manoeuvres.append(found.manoeuvre)
                waiting[:0] = self._stretches(stretch_s[stretch_s >= start_s])
        checked = []
        for arc in done:
            checked.append(replace(arc, a_dot_check_percent=self._double_arc(arc, times_s)))
            progress(50 + 50 * len(checked) // len(done))
        return checked

    def _wants_more(self, arc: Arc) -> bool:
        """An arc whose length nobody chose grows until it gives η as well as the mission asks."""
        if self.options.arc_h or arc.end_gps_s - arc.start_gps_s > 0.5 * _LONGEST_ARC_S:
            return False
        if arc.eta is None:
            return arc.problem in (density.TOO_SHORT, _TOO_FEW)
        return arc.eta.uncertainty > _WANTED_SHARE * arc.eta.value

    def _split(self, arc: Arc) -> list[Arc]:
        """Halve an arc in which the air changes, for as long as each half still measures it."""
        if (eta := arc.eta) is None:
            return [arc]
        start_s, end_s = arc.start_gps_s, arc.end_gps_s
        if eta.variation is None and self.source.model.weather.ap_range(start_s, end_s) < _STORM_AP:
            return [arc]
        times_s = np.unique(self._between(start_s, end_s).gps_s)
        pieces = np.split(times_s, [np.searchsorted(times_s, 0.5 * (start_s + end_s))])
        if min(map(np.ptp, pieces)) < FEWEST_REVOLUTIONS * eta.period_s:
            return [arc]
        halves = [self._arc(piece[0], piece[-1], watch=False) for piece in pieces]
        if all(h.eta and h.eta.uncertainty < _WORST_HALF_SHARE * h.eta.value for h in halves):
            return [piece for half in halves for piece in self._split(half)]
        return [arc]

    def _stretches(self, times_s: Floats) -> Iterator[Floats]:
        """Yield the times of each run of data that has no manoeuvre or long gap in it."""
        burns_s = np.sort([one.gps_s for one in self.manoeuvres])
        for burn_s in burns_s:
            times_s = times_s[np.abs(times_s - burn_s) > _BURN_MARGIN_S]
        is_burn = np.diff(np.searchsorted(burns_s, times_s)) > 0
        cuts = np.flatnonzero(is_burn | (np.diff(times_s) > _LONGEST_GAP_S)) + 1
        yield from filter(len, np.split(times_s, cuts))

    def _spans(self, times_s: Floats) -> list[tuple[float, float]]:
        """Share a stretch equally among arcs within the limit, or near the default length."""
        arc_s = 3600.0 * self.options.arc_h if self.options.arc_h else self._default_arc_s(times_s)
        is_limit = self.options.arc_h or arc_s == _LONGEST_ARC_S
        count = max(math.ceil(np.ptp(times_s) / arc_s - (_SPARE if is_limit else 0.5)), 1)
        edges = np.searchsorted(times_s, np.linspace(times_s[0], times_s[-1], count + 1)[:-1])
        places = np.unique([*edges, len(times_s)])
        return [(times_s[first], times_s[after - 1]) for first, after in pairwise(places)]

    def _default_arc_s(self, times_s: Floats) -> float:
        if len(times_s) >= FEWEST_EPOCHS:
            with suppress(FitError):
                end_s = max(times_s[0] + FIRST_PIECE_S, times_s[FEWEST_EPOCHS - 1])
                model, piece = self.source.model.coarse(), self._between(times_s[0], end_s)
                first = stages.grown(model, piece, piece.first_guess(model))
                orbit = replace(first.orbit, eta=1.0)
                period_s = density.period_s(orbit.state_inertial)
                flown = Trajectory(model, orbit, orbit.epoch_gps_s + period_s)
                sinking_s = _SINKING_M / max(-density.axis_rate_m_s(flown), 1e-12)
                fewest_s = _EPOCHS_IN_DEFAULT_ARC * float(np.median(np.diff(times_s)))
                return min(max(sinking_s, FEWEST_REVOLUTIONS * period_s, fewest_s), _LONGEST_ARC_S)
        return _LONGEST_ARC_S

    def _between(self, start_s: float, end_s: float) -> Measurements:
        return self.source.measurements.between(start_s, end_s)

    def _arc(self, start_s: float, end_s: float, watch: bool = True) -> Arc:
        """Raises ManoeuvreError if it is to `watch` for one."""
        data = self._between(start_s, end_s)
        if len(np.unique(data.gps_s)) < FEWEST_EPOCHS:
            return Arc(start_s, end_s, problem=_TOO_FEW)
        try:
            solution = stages.solve(self.source.model, data, self.options, watch)
            if not self.source.is_one_arc:
                solution = with_varying_eta(data, solution)
            eta = density.measure(solution)
            if not (problem := eta.problem()):
                return Arc(start_s, end_s, solution, eta)
            if not eta.is_significant:
                solution = stages.with_eta_near_one(data, solution)
            return Arc(start_s, end_s, solution, problem=problem)
        except FitError as error:
            problem = f"the fit did not converge: {error}"
            return Arc(start_s, end_s, problem="; ".join(filter(None, [problem, self.source.hint])))

    def _double_arc(self, arc: Arc, times_s: Floats) -> float | None:
        """Return 100 (ȧ₁/ȧ₂ − 1) over the arc, where ȧ₂ is from one twice as long around it."""
        if arc.eta is None or arc.solution is None:
            return None
        start_s, end_s = arc.start_gps_s, arc.end_gps_s
        stretch_s = next((s for s in self._stretches(times_s) if s[0] <= start_s <= s[-1]), None)
        double_s = 2.0 * (end_s - start_s)
        if (
            stretch_s is None
            or end_s > stretch_s[-1]
            or np.ptp(stretch_s) < (1 - _SPARE) * double_s
        ):
            return None
        first_s = max(min(start_s - 0.25 * double_s, stretch_s[-1] - double_s), stretch_s[0])
        try:
            data = self._between(first_s, min(first_s + double_s, stretch_s[-1]))
            if np.ptp(data.gps_s) < 0.75 * double_s:  # it grew mostly into gaps
                return None
            longer = stages.solve(self.source.model, data, self.options, watch=False).trajectory
        except FitError:
            return None
        own, other = (
            density.axis_rate_m_s(one, start_s, end_s) for one in (arc.solution.trajectory, longer)
        )
        return 100.0 * (own / other - 1.0) if other < 0.0 else None
