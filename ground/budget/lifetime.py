"""Whether the orbit outlasts the mission, and is then cleared in time."""

from sim.errors import BadInputError
from sim.scenario import Scenario

from ..api import Section
from ..dynamics.lifetime import lifetime_case, lifetime_years
from ..dynamics.lifetime_case import HORIZON_YEARS
from ..dynamics.limits import MOST_AREA_M2_KG
from ..dynamics.solar_activity import CYCLE
from .checks import at_least, at_most
from .defaults import has_sail, sail_modes


def section(scenario: Scenario) -> Section:
    keys, with_sail = scenario.budget, has_sail(scenario)

    def years(mission_years: float, sail: bool, solar: str | None = None) -> float:
        try:
            case = lifetime_case(
                scenario,
                sail_length_m=None if sail else 0.0,
                solar=solar,
                mission_years=mission_years,
            )
        except BadInputError:  # the one check that a scenario can fail, but its words name flags
            raise BadInputError(
                f"spacecraft.mass_kg: the satellite has over {MOST_AREA_M2_KG:g} m² to the "
                "kilogram; raise it, or lower spacecraft.size_m" + " or sail.length_m" * with_sail
            ) from None
        found = lifetime_years(case, with_sail=sail)
        return HORIZON_YEARS if found is None else found

    def after_mission(solar: str | None) -> float:
        if scenario.sail.open:  # and so it drags through the mission too
            return max(years(0.0, with_sail, solar) - keys.mission_years, 0.0)
        return years(keys.mission_years, with_sail, solar)

    life, after = years(0.0, scenario.sail.open), after_mission(None)
    after_in_cycle = after_mission(CYCLE)
    notes = [f"The verdicts take a steady F10.7 of {scenario.environment.f107_sfu:g} sfu."]
    if after <= keys.disposal_years < after_in_cycle:
        notes.append("Through an idealised solar cycle it would not re-enter in time.")
    if HORIZON_YEARS in (life, after_in_cycle):
        notes.append(f"A life is followed for {HORIZON_YEARS:g} years; this one is longer.")
    may_have_sail = bool(sail_modes(scenario))
    if may_have_sail and not with_sail:
        notes.append("No sail is counted; give sail.width_m and sail.length_m if there is one.")
    behind = ("budget.mission_years", "spacecraft.mass_kg", "spacecraft.size_m")
    sail_keys = ("sail.width_m", "sail.length_m") * with_sail
    checks = [
        at_least("Life in orbit", life, keys.mission_years, "years", *behind),
        at_most("Re-entry after mission", after, keys.disposal_years, "years", *behind, *sail_keys),
    ]
    sail_m2 = scenario.sail.width_m * scenario.sail.length_m * with_sail
    figures = {"sail_m2": sail_m2} if may_have_sail else {}
    figures["after_mission_in_a_solar_cycle_years"] = after_in_cycle
    return Section("Lifetime", figures, checks, notes)
