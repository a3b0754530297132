"""The summary's figures, gathered stretch by stretch from the truth of every second."""

import hashlib
import math
from typing import Any

import numpy as np

from flight.declarations.mission import SHUTDOWN
from sim.arrays import Floats
from sim.scenario import Scenario

from ..mission import detumbling_modes, pointing_limit_deg
from .observer import Observation

DETUMBLED_DEG_S = 0.5
_RESTARTS = ("filter_lost", "filter_retried")


class Settling:
    """When a value fell under a limit for good, counted from the first sample."""

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._start_s: float | None = None
        self._since_s: float | None = None

    def add(self, t_s: Floats, values: Floats) -> None:
        if not len(t_s):
            return
        if self._start_s is None:
            self._start_s = float(t_s[0])
        over = np.flatnonzero(~(values < self._limit))
        if len(over):
            self._since_s = float(t_s[over[-1] + 1]) if over[-1] + 1 < len(t_s) else None
        elif self._since_s is None:
            self._since_s = float(t_s[0])

    @property
    def hours(self) -> float | None:
        if self._since_s is None or self._start_s is None:
            return None
        return (self._since_s - self._start_s) / 3600.0


class Spread:
    """The peak and the root mean square of a value; None with no samples."""

    def __init__(self) -> None:
        self.samples = 0
        self._squares = self._peak = 0.0

    def add(self, values: Floats) -> None:
        self.samples += len(values)
        self._squares += float(np.sum(values**2))
        self._peak = float(np.max(values, initial=self._peak))

    @property
    def peak(self) -> float | None:
        return self._peak if self.samples else None

    @property
    def rms(self) -> float | None:
        return math.sqrt(self._squares / self.samples) if self.samples else None


class Metrics:
    def __init__(self, scenario: Scenario) -> None:
        self._last_third_s = 2.0 * scenario.duration_s / 3.0
        self._modes: list[str] = []
        self._detumbled_s: float | None = None
        self._detumbled = Settling(DETUMBLED_DEG_S)
        self._rate_after = Spread()
        self._detumbling_modes = detumbling_modes(scenario)
        self._pointing_began = False
        limit_deg = pointing_limit_deg(scenario) or 0.0  # with no limit, nothing is acquired
        self._acquired, self._ram_acquired = Settling(limit_deg), Settling(limit_deg)
        self._total, self._ram, self._rate = Spread(), Spread(), Spread()
        self._knowledge, self._sigma = Spread(), Spread()
        self._estimates = self._inside = self._restarts = 0
        self._late_records = 0
        self._digest = hashlib.sha256()
        self.simulated_s = 0
        self._cpu_s = 0.0

    def add(self, seen: Observation, cpu_s: float) -> None:
        """Take in a stretch, and the CPU time that the link took over it."""
        self._modes += [event.detail for _, event in seen.events if event.name == "mode_entered"]
        self._restarts += sum(event.name in _RESTARTS for _, event in seen.events)
        self._add_rates(seen)
        self._add_pointing(seen)
        self._add_knowledge(seen)
        self._digest.update(seen.truth.commanded)
        self.simulated_s = int(seen.t_s[-1])
        self._cpu_s += seen.truth.cpu_s + cpu_s

    def figures(self) -> dict[str, Any]:
        detumbled = any(mode in self._detumbling_modes for mode in self._modes)
        error_deg, sigma_deg = self._knowledge.rms, self._sigma.rms
        # An estimate that is missing for most of the span would flatter the figure.
        known = self._knowledge.samples >= 0.5 * self._late_records
        first_h = None if self._detumbled_s is None else self._detumbled_s / 3600.0
        return {
            "modes": self._modes,
            "detumble_h": first_h if detumbled else None,
            "detumble_settled_h": self._detumbled.hours if detumbled else None,
            "rate_after_detumble_deg_s": self._rate_after.peak if detumbled else None,
            "acquire_h": self._acquired.hours,
            "ram_acquire_h": self._ram_acquired.hours,
            "pointing_max_deg": self._total.peak,
            "pointing_rms_deg": self._total.rms,
            "ram_rms_deg": self._ram.rms,
            "rate_error_max_deg_s": self._rate.peak,
            "knowledge_rms_deg": error_deg if known else None,
            "inside_3_sigma": self._inside / self._estimates if self._estimates else None,
            "sigma_over_rms": sigma_deg / error_deg if sigma_deg and error_deg else None,
            "filter_restarts": self._restarts,
            "outputs_sha256": self._digest.hexdigest(),
            "simulated_s": self.simulated_s,
            "loop_cpu_s": round(self._cpu_s, 3),
        }

    def _add_rates(self, seen: Observation) -> None:
        fastest_deg_s = seen.fastest_axis_deg_s
        self._detumbled.add(seen.t_s, fastest_deg_s)
        if self._detumbled_s is None and (slow := fastest_deg_s < DETUMBLED_DEG_S).any():
            self._detumbled_s = float(seen.t_s[slow][0])
        if self._detumbled_s is not None:
            self._rate_after.add(fastest_deg_s[seen.t_s >= self._detumbled_s])

    def _add_pointing(self, seen: Observation) -> None:
        # Once pointing has begun every second counts, even one spent back in detumble or safe.
        begun = np.logical_or.accumulate(seen.pointing) | self._pointing_began
        self._pointing_began = bool(begun[-1])
        t_s, errors = seen.t_s, seen.errors
        alive = seen.modes != SHUTDOWN  # but none after it has shut down
        begun &= alive
        self._acquired.add(t_s[begun], errors.total_deg[begun])
        self._ram_acquired.add(t_s[begun], errors.ram_deg[begun])
        if self._pointing_began:
            late = alive & (t_s >= self._last_third_s)
            self._total.add(errors.total_deg[late])
            self._ram.add(errors.ram_deg[late])
            self._rate.add(errors.rate_deg_s[late])

    def _add_knowledge(self, seen: Observation) -> None:
        error_deg, sigma_deg = seen.knowledge.error_body_deg, seen.knowledge.sigma_body_deg
        self._estimates += len(error_deg)
        self._inside += int(np.all(np.abs(error_deg) <= 3.0 * sigma_deg, axis=1).sum())
        self._late_records += int(np.sum(seen.bench["record"]["t_s"] >= self._last_third_s))
        late = seen.knowledge.t_s >= self._last_third_s
        self._knowledge.add(np.linalg.norm(error_deg[late], axis=1))
        self._sigma.add(np.linalg.norm(sigma_deg[late], axis=1))
