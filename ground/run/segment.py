"""Call a mission's ground segment through a run. Its first error is kept, and the run goes on."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from sim.errors import BadInputError
from sim.scenario import Scenario

from ..api import Interval, Plot
from ..mission import ground_segment, is_number, segment_errors
from .observer import Observation
from .series import Series

MOST_PLOTS = 40


class SegmentRun:
    def __init__(self, scenario: Scenario, draws: bool = False) -> None:
        self._scenario, self._draws = scenario, draws
        self._segment = ground_segment(scenario)
        self._is_behind = False  # it failed to observe an interval, so its figures would be wrong
        self.plots: dict[str, tuple[Plot, Series]] = {}  # by title: the first part, and all of them
        self.error: str | None = None

    def add(self, seen: Observation) -> None:
        if self._is_behind:
            return
        interval = Interval(
            t_s=seen.t_s,
            mode=seen.modes,
            q_body_to_inertial=seen.truth.states[:, :4],
            position_inertial_m=seen.truth.orbit.position_inertial_m,
            written=seen.bench,
            received=seen.radio,
            records=seen.truth.records,
        )
        self._is_behind = True
        with self._noting_errors("observe"):
            self._segment.observe(interval)
            self._is_behind = False
        if self._draws and not self.error:
            with self._noting_errors("plots"):
                for plot in self._segment.plots(interval):
                    self._draw(plot)

    def figures(self, taken: Collection[str]) -> dict[str, Any]:
        """Return the mission's figures, none of which may have a name that is `taken`."""
        if not self._is_behind:
            with self._noting_errors("figures"):
                given = dict(self._segment.figures())
                return {name: _checked(name, value, taken) for name, value in given.items()}
        return {}

    def _draw(self, plot: Plot) -> None:
        t_s, values = np.asarray(plot.t_s, float), np.asarray(plot.values, float)
        if t_s.ndim != 1 or values.shape != t_s.shape:
            raise BadInputError(f"the plot {plot.title!r} needs one value for each of its t_s")
        if not (isinstance(plot.title, str) and isinstance(plot.unit, str)):
            raise BadInputError("a plot's title and unit must be text")
        if plot.limit is not None and not is_number(plot.limit):
            raise BadInputError(f"the limit of the plot {plot.title!r} must be a number or None")
        drawn = np.isfinite(values) & (t_s >= 0) & (t_s <= self._scenario.duration_s)
        if not drawn.any():
            return
        if plot.title not in self.plots:
            if len(self.plots) == MOST_PLOTS:
                raise BadInputError(f"there are over {MOST_PLOTS} titles; keep each plot's fixed")
            self.plots[plot.title] = plot, Series(self._scenario.duration_s)
        self.plots[plot.title][1].add(t_s[drawn], values[drawn])

    @contextmanager
    def _noting_errors(self, method: str) -> Iterator[None]:
        try:
            with segment_errors(self._scenario, method):
                yield
        except BadInputError as error:
            self.error = self.error or str(error)


def _checked(name: object, value: object, taken: Collection[str]) -> Any:
    if not isinstance(name, str) or not name.isidentifier():
        raise BadInputError(f"{name!r} is no name for a figure; write it like mean_brightness")
    if name in taken:
        raise BadInputError(f"the summary already has {name}; choose another name")
    if isinstance(value, np.generic):
        value = value.item()
    if not (value is None or isinstance(value, int | float | str)):
        raise BadInputError(f"{name} must be a number, text or None, not {type(value).__name__}")
    return None if isinstance(value, float) and not math.isfinite(value) else value
