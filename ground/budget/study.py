"""Work out every budget, and gather them into one summary."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sim.environment.constants import DAY_S
from sim.scenario import Scenario

from ..api import Check, Section
from ..folders import json_text
from ..mission import ground_segment, has_attitude_control, segment_errors
from . import data, impact, lifetime, link, mass, power, structure, thermal, torquers, visibility
from .defaults import borrowed
from .report import page
from .seasons import seasons

STAGES = visibility.DAYS + 3  # what `progress` counts up to


@dataclass(frozen=True)
class Budget:
    scenario: Scenario
    sections: dict[str, Section]

    @property
    def passed(self) -> bool:
        """Return whether no check failed. One with no verdict has not."""
        return all(c.passed is not False for s in self.sections.values() for c in s.checks)

    def summary(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        ways = self.sections["link"].figures["ways"]
        sections = {
            name: {
                "title": section.title,
                "figures": section.figures,
                "checks": [self._plain(check) for check in section.checks],
                "notes": section.notes,
            }
            for name, section in self.sections.items()
        }
        return {
            "scenario": self.scenario.name,
            "passed": self.passed,
            "downlink_margin_db": ways["downlink"]["margin_db"],
            "uplink_margin_db": ways["uplink"]["margin_db"],
            "ballistic_limit_mm": impact.ballistic_limit_mm(self.scenario),
            "sections": sections,
        }

    def _plain(self, check: Check) -> dict[str, Any]:
        has_verdict = check.passed is not None
        return {
            "name": check.name,
            "value": check.value,
            "rule": "at most" if check.is_ceiling else "at least",
            "limit": check.limit,
            "margin": check.margin,
            "unit": check.unit,
            "passed": check.passed,
            "needs": None if has_verdict else check.needs,
            "from_idea": borrowed(self.scenario, check.keys) if has_verdict else [],
        }


def budget(scenario: Scenario, *, progress: Callable[[int], None] = lambda done: None) -> Budget:
    """Return all the budgets of a scenario's satellite, orbit and station."""
    segment = ground_segment(scenario)
    life = lifetime.section(scenario)  # first, since it alone may refuse the scenario
    progress(1)
    seen = visibility.contact(scenario, lambda done_s: progress(1 + done_s // DAY_S))
    year = seasons(scenario, sorted({c.attitude for c in power.mode_cases(scenario).values()}))
    progress(STAGES - 1)
    sections = {
        "mass": mass.section(scenario),
        "power": power.modes(scenario, year, seen.sending_share),
        "sizing": power.sizing(scenario, year, seen.longest_pass_s),
        "data": data.section(scenario, seen),
        "visibility": visibility.section(scenario, seen),
        "link": link.section(scenario),
        **({"torquers": torquers.section(scenario)} if has_attitude_control(scenario) else {}),
        "thermal": thermal.section(scenario, year),
        "structure": structure.section(scenario),
        "impact": impact.section(scenario),
        "lifetime": life,
    }
    found = Budget(scenario, sections)
    with segment_errors(scenario, "budget"):
        segment.budget(sections)
        json_text(summary := found.summary())  # so that what cannot be shown is blamed on its file
        page(summary)
    progress(STAGES)
    return found
