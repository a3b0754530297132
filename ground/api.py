"""What a mission's optional ground_segment.py may add to runs, reports and budgets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sim.arrays import Floats
from sim.scenario import Scenario

__all__ = ["Check", "GroundSegment", "Interval", "Plot", "Section"]


@dataclass(frozen=True)
class Interval:
    """Up to 20 minutes of a run. The truth has a row a second, and packets have a row each."""

    t_s: Floats
    mode: NDArray[np.str_]
    q_body_to_inertial: Floats
    position_inertial_m: Floats
    written: Mapping[str, Mapping[str, NDArray[Any]]]  # on board, by packet and field, with t_s
    received: Mapping[str, Mapping[str, NDArray[Any]]]  # by the station, whenever written
    records: Mapping[str, Sequence[Any]]  # what each model recorded, by its device's name


@dataclass(frozen=True)
class Plot:
    """One interval's part of a line in the report. Parts with the same title are joined."""

    title: str
    unit: str
    t_s: ArrayLike
    values: ArrayLike
    limit: float | None = None


@dataclass(frozen=True)
class Check:
    """A line of the budget. With no `value` or `limit` it has no verdict; `needs` says why."""

    name: str
    value: float | None
    limit: float | None
    unit: str
    is_ceiling: bool  # the value must be at most the limit; otherwise, at least
    keys: Sequence[str] = ()  # the scenario's keys behind it, whose defaults are IDEA's
    needs: str = ""

    @property
    def margin(self) -> float | None:
        """Return the room that is left, in the check's unit."""
        if self.value is None or self.limit is None:
            return None
        return float(self.limit - self.value if self.is_ceiling else self.value - self.limit)

    @property
    def passed(self) -> bool | None:
        return None if self.margin is None else self.margin >= 0.0


@dataclass(frozen=True)
class Section:
    """A figure's key ends in its unit. A dict of dicts among them is a table, by column."""

    title: str
    figures: dict[str, Any]
    checks: list[Check]
    notes: list[str] = field(default_factory=list)


class GroundSegment:
    """Set `GROUND_SEGMENT` to a subclass of this. One is made for each run and each budget.

    `__init__` takes no arguments, and can already use `scenario`.
    """

    pointing_limit_deg: float | None = None  # by default, requirements.pointing_max_deg
    scenario: Scenario

    def observe(self, interval: Interval) -> None:
        """Take in each interval of the run, in order."""

    def figures(self) -> Mapping[str, Any]:
        """Return keys to add to the run's summary: numbers, text or None."""
        return {}

    def plots(self, interval: Interval) -> Sequence[Plot]:
        """Return what to draw of the interval that was last observed."""
        return ()

    def packet_rates_hz(self) -> Mapping[str, float]:
        """Return how often each of the mission's own packets is made, for the data budget."""
        return {}

    def budget(self, sections: dict[str, Section]) -> None:
        """Add checks to the budget's sections, or add sections."""
