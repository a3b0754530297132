"""What a lifetime depends on: taken from a scenario, with any part replaced, and checked."""

import cmath
import math
from dataclasses import dataclass

from sim.environment.constants import EARTH_RADIUS_M
from sim.errors import BadInputError, within
from sim.orbit.start import start_state
from sim.scenario import Scenario
from sim.scenario.orbit import Orbit

from .limits import AREA_M2, CD, MASS_KG, MOST_AREA_M2_KG, check_lightness, heights_km
from .mean_air import MSIS, TABLES, Air
from .mean_orbit import MeanOrbit
from .sail import is_idea, states_sail
from .solar_activity import steady_sfu

HORIZON_YEARS = 500.0
IDEA_AREAS_M2 = 0.349, 0.376  # bare, with its box 0.45 or 0.5 m deep


@dataclass(frozen=True)
class Case:
    name: str
    orbit: MeanOrbit
    air: Air
    mass_kg: float
    area_m2: float  # of the bare satellite, as a mean over all attitudes
    drag_coefficient: float
    sail_width_m: float
    sail_length_m: float
    mission_years: float
    horizon_years: float

    @property
    def sail_m2(self) -> float:
        return self.sail_width_m * self.sail_length_m

    @property
    def most_area_m2(self) -> float:
        return MOST_AREA_M2_KG * self.mass_kg

    def mean_area_m2(self, sail_m2: float) -> float:
        """A sail has two faces, and the mean area is a quarter of the surface."""
        return self.area_m2 + 0.5 * sail_m2

    def drag_m2_kg(self, sail_m2: float) -> float:
        return self.drag_coefficient * self.mean_area_m2(sail_m2) / self.mass_kg


def lifetime_case(
    scenario: Scenario,
    *,
    altitude_km: float | None = None,
    perigee_km: float | None = None,
    apogee_km: float | None = None,
    inclination_deg: float | None = None,
    mass_kg: float | None = None,
    area_m2: float | None = None,
    cd: float | None = None,
    sail_width_m: float | None = None,
    sail_length_m: float | None = None,
    solar: str | float | None = None,
    atmosphere: str = MSIS,
    simple: bool = False,
    mission_years: float = 0.0,
    horizon_years: float = HORIZON_YEARS,
) -> Case:
    """Each keyword is the flag of `ideasat orbit lifetime` of that name; None is the scenario's.

    Only IDEA has a sail by default, and another mass or area makes it another satellite.
    """
    craft, sail = scenario.spacecraft, scenario.sail
    is_ideas_area = area_m2 is None or IDEA_AREAS_M2[0] < area_m2 < IDEA_AREAS_M2[1]
    is_still_idea = is_idea(scenario) and mass_kg in (None, craft.mass_kg) and is_ideas_area
    has_sail = is_still_idea or states_sail(scenario) or bool(sail_width_m)
    case = Case(
        scenario.name,
        _orbit(scenario, (altitude_km, perigee_km, apogee_km), inclination_deg, simple),
        _air(scenario, atmosphere, solar),
        within("--mass-kg", mass_kg, *MASS_KG, craft.mass_kg),
        within("--area-m2", area_m2, *AREA_M2, scenario.with_sail(False).mean_area_m2),
        within("--cd", cd, *CD, craft.drag_coefficient),
        within("--sail-width-m", sail_width_m, 0.0, 1e3, sail.width_m),
        within("--sail-length-m", sail_length_m, 0.0, 1e3, sail.length_m * has_sail),
        within("--mission-years", mission_years, 0.0, 100.0),
        within("--horizon-years", horizon_years, 25.0, 5000.0),
    )
    check_lightness(case.mean_area_m2(case.sail_m2), case.mass_kg, "--area-m2 or --sail-length-m")
    return case


def _air(scenario: Scenario, model: str, solar: str | float | None) -> Air:
    if model != MSIS and model not in TABLES:
        raise BadInputError(f"--atmosphere: {model!r} is not one of {', '.join([MSIS, *TABLES])}")
    if model != MSIS and solar is not None:
        raise BadInputError(f"--solar: the {model} table has no solar activity; leave one out")
    given = scenario.environment
    return Air(scenario.epoch, model, steady_sfu(solar, given.f107_sfu), given.ap)


def _orbit(
    scenario: Scenario,
    given_km: tuple[float | None, float | None, float | None],
    inclination_deg: float | None,
    simple: bool,
) -> MeanOrbit:
    planned = scenario.orbit
    flown = MeanOrbit.from_state(start_state(planned, scenario.epoch), scenario.epoch)
    if planned.tle or planned.eccentricity:  # SGP4 starts an ellipse a few km from its elements
        usual_km, perigee_rad = [m / 1e3 for m in flown.heights_m], cmath.phase(flown.eccentricity)
    else:
        usual_km = [planned.altitude_km] * 2
        perigee_rad = math.radians(planned.argument_of_perigee_deg)
    perigee_km, apogee_km = heights_km(*given_km, (usual_km[0], usual_km[1]))
    heights_m = 1e3 * perigee_km, 1e3 * apogee_km
    tilt_deg = within(
        "--inclination-deg", inclination_deg, 0.0, 180.0, planned.mean_inclination_deg
    )
    follows_sun = inclination_deg is None and planned.inclination_deg is None and not planned.tle
    if follows_sun and given_km != (None, None, None):
        tilt_deg = _sun_synchronous_deg(perigee_km, apogee_km)
    angles_rad = math.radians(tilt_deg), flown.node_rad, perigee_rad
    return MeanOrbit.from_heights(*heights_m, *angles_rad, oblate=not simple)


def _sun_synchronous_deg(perigee_km: float, apogee_km: float) -> float:
    """Return what a scenario would have, were it allowed heights so far from a low orbit."""
    altitude_km = 0.5 * (perigee_km + apogee_km)
    eccentricity = (apogee_km - altitude_km) / (EARTH_RADIUS_M / 1e3 + altitude_km)
    orbit = Orbit.model_construct(altitude_km=altitude_km, eccentricity=eccentricity)
    try:
        return orbit.mean_inclination_deg
    except ValueError:  # its cosine would be under −1
        raise BadInputError("no orbit so high is sun-synchronous; give --inclination-deg") from None
