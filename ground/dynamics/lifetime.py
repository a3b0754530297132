"""How long an orbit lasts, whether that meets the disposal rules, and the sail that would.

The satellite flies bare through its mission and opens the sail at the end. Lifetimes and rules
count from then.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from scipy.optimize import brentq

from sim.environment.constants import YEAR_S

from .averaging import Descent, descend
from .lifetime_case import Case, lifetime_case

__all__ = ["Case", "Disposal", "Rule", "disposal", "lifetime_case", "lifetime_years"]

RULES_YEARS = (25.0, 5.0)
STAGES = 2 + len(RULES_YEARS)  # what `progress` counts up to

_AREA_TOLERANCE = 0.003
_OVERRUN = 2.0  # a trial sail is followed for this many times the rule's years


@dataclass(frozen=True)
class Rule:
    years: float
    met_bare: bool
    met_with_sail: bool
    sail_needed_m2: float | None  # one face; 0 if none is needed, None if none would do
    sail_needed_length_m: float | None  # at the case's width


@dataclass(frozen=True)
class Disposal:
    case: Case
    mission: Descent
    bare: Descent
    with_sail: Descent
    rules: tuple[Rule, ...]

    @property
    def bare_years(self) -> float | None:
        return _years(self.bare)

    @property
    def with_sail_years(self) -> float | None:
        return _years(self.with_sail)


def lifetime_years(case: Case, *, with_sail: bool = False) -> float | None:
    """Return the years from the mission's end to re-entry; None if that is past the horizon."""
    sail_m2 = case.sail_m2 if with_sail else 0.0
    return _years(_after(case, _mission(case), sail_m2, case.horizon_years))


def disposal(case: Case, *, progress: Callable[[int], None] = lambda done: None) -> Disposal:
    """Return both descents, and for each rule the verdicts and the sail that meets it."""
    mission = _mission(case)
    bare = _after(case, mission, 0.0, case.horizon_years)
    progress(1)
    with_sail = _after(case, mission, case.sail_m2, case.horizon_years) if case.sail_m2 else bare
    progress(2)
    rules: list[Rule] = []
    for years in RULES_YEARS:
        met_bare, met_with_sail = (
            d.is_down and _flown_years(d) <= years for d in (bare, with_sail)
        )
        sail_m2 = 0.0 if met_bare else _sail_m2(case, mission, years, _flown_years(bare))
        length_m = sail_m2 and (sail_m2 / case.sail_width_m if case.sail_width_m else None)
        rules.append(Rule(years, met_bare, met_with_sail, sail_m2, length_m))
        progress(2 + len(rules))
    return Disposal(case, mission, bare, with_sail, tuple(rules))


def _mission(case: Case) -> Descent:
    return descend(case.orbit, case.air, case.drag_m2_kg(0.0), 0.0, case.mission_years * YEAR_S)


def _after(case: Case, mission: Descent, sail_m2: float, most_years: float) -> Descent:
    from_s = float(mission.t_s[-1])
    to_s = from_s + most_years * YEAR_S
    return descend(mission.last, case.air, case.drag_m2_kg(sail_m2), from_s, to_s)


def _flown_years(descent: Descent) -> float:
    return float(descent.t_s[-1] - descent.t_s[0]) / YEAR_S


def _years(descent: Descent) -> float | None:
    return _flown_years(descent) if descent.is_down else None


def _sail_m2(case: Case, mission: Descent, years: float, bare_years: float) -> float | None:
    """Return the least sail that was tried and came down in time.

    Life goes nearly as 1/area, so the search is in the logarithm of the area's growth.
    """
    enough_m2: list[float] = []

    @cache
    def excess(growth: float) -> float:
        sail_m2 = 2.0 * case.area_m2 * math.expm1(growth)
        descent = _after(case, mission, sail_m2, _OVERRUN * years)
        if (flown_years := _flown_years(descent)) <= years:
            enough_m2.append(sail_m2)
        return math.log(flown_years / years)

    most = math.log(case.most_area_m2 / case.area_m2)
    low = high = min(math.log(bare_years / years), most)
    stride = 0.05
    while excess(high) > 0.0:
        if high == most:
            return None
        low, high, stride = high, min(high + excess(high) + stride, most), 2.0 * stride
    while excess(low) <= 0.0:
        if low == 0.0:
            return 0.0
        high, low, stride = low, max(low + excess(low) - stride, 0.0), 2.0 * stride
    brentq(excess, low, high, xtol=_AREA_TOLERANCE)
    return min(enough_m2)
