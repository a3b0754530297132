"""Thin a long signal for plotting, in fixed memory and without losing its peaks."""

import numpy as np
from numpy.typing import NDArray

from sim.arrays import Floats

BUCKETS = 900
_SHORTEST_BUCKET_S = 10  # the slowest telemetry, so that an empty bucket is a real gap
_MOST_SPANS = 2000


class Series:
    """Keeps the lowest and the highest sample of each stretch of time, and when they came."""

    def __init__(self, duration_s: int, buckets: int = BUCKETS) -> None:
        self.bucket_s = max(-(-(duration_s + 1) // buckets), _SHORTEST_BUCKET_S)
        count = duration_s // self.bucket_s + 1
        # Row 0 holds the lowest values; row 1 the highest, negated so that both are minima.
        self._least = np.full((2, count), np.inf)
        self._at_s = np.full((2, count), np.nan)

    def add(self, t_s: NDArray[np.generic], values: Floats) -> None:
        times_s = t_s.astype(float)
        buckets = (times_s // self.bucket_s).astype(int)
        for least, at_s, signed in zip(self._least, self._at_s, (values, -values), strict=True):
            np.minimum.at(least, buckets, signed)
            holders = signed == least[buckets]
            at_s[buckets[holders]] = times_s[holders]

    def points(self) -> tuple[Floats, Floats]:
        """Return times and values in order, with NaN where a bucket had no sample."""
        values = np.where(np.isnan(self._at_s), np.nan, self._least * [[1.0], [-1.0]])
        order = np.argsort(self._at_s, axis=0)
        at_s, values = (
            np.take_along_axis(a, order, axis=0).T.ravel() for a in (self._at_s, values)
        )
        return at_s, values

    def highest(self) -> Floats:
        """Return each bucket's highest value, or NaN."""
        return np.where(np.isnan(self._at_s[1]), np.nan, -self._least[1])


class Spans:
    """The stretches of time for which a state held. Past a limit, the last one just grows."""

    def __init__(self) -> None:
        self.spans: list[tuple[float, float, str]] = []

    def add(self, t_s: NDArray[np.generic], states: NDArray[np.generic]) -> None:
        if not len(t_s):
            return
        for row in [0, *(np.flatnonzero(states[1:] != states[:-1]) + 1).tolist()]:
            start_s, state = float(t_s[row].item()), str(states[row])
            if not self.spans or self.spans[-1][2] != state:
                self._extend(start_s)
                if len(self.spans) == _MOST_SPANS:
                    state = "(too many changes to show)"
                if len(self.spans) <= _MOST_SPANS:
                    self.spans.append((start_s, start_s, state))
        self._extend(float(t_s[-1].item()))

    def _extend(self, end_s: float) -> None:
        if self.spans:
            start_s, _, state = self.spans[-1]
            self.spans[-1] = (start_s, end_s, state)
