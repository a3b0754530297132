"""A circular sun-synchronous orbit: its design, what holding it costs, and the burn that ends it.

The orbit is the one that a scenario with the same altitude and local time flies. The air and the
lifetimes are those of `ground.dynamics.lifetime`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from scipy.optimize import brentq

from sim.environment.constants import DAY_S, EARTH_RADIUS_M, TROPICAL_YEAR_S, YEAR_S
from sim.errors import BadInputError, within
from sim.orbit.elements import apsis_burn_m_s, speed_m_s
from sim.scenario import Scenario
from sim.scenario.orbit import HIGHEST_APOGEE_KM, LOWEST_PERIGEE_KM, Orbit

from ..dynamics.averaging import descend
from ..dynamics.lifetime import Case, lifetime_case, lifetime_years
from ..dynamics.lifetime_case import HORIZON_YEARS
from ..dynamics.mean_air import MSIS
from .hohmann import Engine
from .limits import LOWEST_KM
from .repeat import RepeatTrack, axis_and_period, repeat_track, repeats_near

_USUAL_ALTITUDE_KM = 700.0
_SUN_RAD_S = math.tau / TROPICAL_YEAR_S
_OBLIQUITY_RAD = math.radians(23.44)
_TURN_UNDER_PLANE_RAD_S = math.tau / DAY_S
_MINUTES_A_RADIAN = 24.0 * 60.0 / math.tau
_FAINT_DRAG_M2_KG = 1e-7  # so that a year of it samples the air without leaving the altitude
_EVEN_AIR_M = 5e3  # over more, the density changes by a tenth or worse
_NEVER_YEARS = 100.0
_PERIGEE_WITHIN_KM = 0.5


@dataclass(frozen=True)
class DragUpkeep:
    density_kg_m3: float
    decay_m_day: float
    delta_v_m_s_year: float
    propellant_kg_year: float
    band_km: float
    interval_days: float
    burn_m_s: float
    raise_m: float


@dataclass(frozen=True)
class SolarTide:
    """A time of None is over a century."""

    inclination_drift_deg_year: float
    greatest_drift_deg_year: float
    local_time_drift_min_year2: float
    leaves_band_years: float | None
    interval_years: float | None
    delta_v_m_s_year: float


@dataclass(frozen=True)
class DisposalBurn:
    """A life of None is over 500 years."""

    perigee_km: float
    delta_v_m_s: float
    propellant_kg: float
    life_years: float | None
    life_without_years: float | None


@dataclass(frozen=True)
class SsoPlan:
    altitude_km: float
    inclination_deg: float
    descending_node_h: float
    semi_major_axis_km: float
    nodal_period_s: float
    revolutions_day: float
    repeats: list[RepeatTrack]
    drag: DragUpkeep
    tide: SolarTide
    disposal: DisposalBurn
    warnings: list[str]


def plan_sso(
    altitude_km: float | None = None,
    *,
    repeat: tuple[int, int] | None = None,
    descending_node_h: float = 10.5,
    mass_kg: float = 100.0,
    area_m2: float = 1.0,
    cd: float = 2.2,
    isp_s: float = 220.0,
    atmosphere: str = MSIS,
    solar: str | float | None = None,
    simple: bool = False,
    track_band_deg: float = 0.02,
    time_band_min: float = 15.0,
    disposal_perigee_km: float | None = None,
    disposal_years: float = 25.0,
) -> SsoPlan:
    """Give an altitude, or `repeat` as revolutions and days.

    With no `disposal_perigee_km`, take the highest that comes down within `disposal_years`.
    """
    if repeat is not None and altitude_km is not None:
        raise BadInputError("--repeat: it decides the altitude, so leave out --altitude-km")
    if repeat is None:
        height_km = _USUAL_ALTITUDE_KM if altitude_km is None else altitude_km
        within("--altitude-km", height_km, LOWEST_PERIGEE_KM, HIGHEST_APOGEE_KM)
        repeats = repeats_near(height_km)
    else:
        repeats = [repeat_track(*repeat)]
        height_km = repeats[0].altitude_km
    within("--descending-node-h", descending_node_h, 0.0, 24.0)
    within("--track-band-deg", track_band_deg, 1e-5, 10.0)
    within("--time-band-min", time_band_min, 0.01, 180.0)
    within("--disposal-years", disposal_years, 0.1, _NEVER_YEARS)
    if disposal_perigee_km is not None:
        within("--disposal-perigee-km", disposal_perigee_km, 0.0, height_km)
    engine = Engine(mass_kg, isp_s=isp_s)
    orbit = Orbit(altitude_km=height_km, descending_node_h=descending_node_h)

    def case_for(perigee_km: float) -> Case:
        return lifetime_case(
            Scenario(orbit=orbit),
            perigee_km=perigee_km,
            inclination_deg=orbit.mean_inclination_deg,
            mass_kg=mass_kg,
            area_m2=area_m2,
            cd=cd,
            sail_length_m=0.0,
            solar=solar,
            atmosphere=atmosphere,
            simple=simple,
        )

    axis_m, nodal_period_s = axis_and_period(height_km)
    drag = _drag_upkeep(case_for(height_km), height_km, track_band_deg, engine)
    warnings = []
    if drag.interval_days * DAY_S < nodal_period_s:
        warnings.append(
            "the track leaves its band within one orbit, which takes steady thrust; "
            "widen --track-band-deg, or fly higher"
        )
    elif drag.raise_m > _EVEN_AIR_M:
        warnings.append(
            f"the orbit falls {drag.raise_m / 1e3:.0f} km between burns, through air that is taken "
            "as even, so the interval is rough; narrow --track-band-deg"
        )
    return SsoPlan(
        altitude_km=height_km,
        inclination_deg=orbit.mean_inclination_deg,
        descending_node_h=descending_node_h,
        semi_major_axis_km=axis_m / 1e3,
        nodal_period_s=nodal_period_s,
        revolutions_day=DAY_S / nodal_period_s,
        repeats=repeats,
        drag=drag,
        tide=_solar_tide(orbit, time_band_min),
        disposal=_disposal(case_for, height_km, disposal_perigee_km, disposal_years, engine),
        warnings=warnings,
    )


def _drag_upkeep(case: Case, altitude_km: float, band_deg: float, engine: Engine) -> DragUpkeep:
    radius_m = EARTH_RADIUS_M + 1e3 * altitude_km
    flying_m_s = speed_m_s(radius_m, radius_m)
    year = descend(case.orbit, case.air, _FAINT_DRAG_M2_KG, 0.0, YEAR_S)
    fall_m = case.orbit.latus_m - year.last.latus_m
    # The one density that, in da/dt = −(Cd·A/m)·ρ·V·a, gives that year's fall.
    density_kg_m3 = fall_m / YEAR_S / (_FAINT_DRAG_M2_KG * flying_m_s * radius_m)
    if density_kg_m3 <= 0.0:
        raise BadInputError("--atmosphere: it has no air so high; choose nrlmsise00")
    decay_m_s = case.drag_m2_kg(0.0) * density_kg_m3 * flying_m_s * radius_m
    braking_m_s2 = 0.5 * decay_m_s * flying_m_s / radius_m
    # Raised above its altitude at the band's east edge, the track goes to the west edge and back.
    drift_rad_s2 = 1.5 * _TURN_UNDER_PLANE_RAD_S * decay_m_s / radius_m
    interval_s = 4.0 * math.sqrt(math.radians(band_deg) / drift_rad_s2)
    return DragUpkeep(
        density_kg_m3=density_kg_m3,
        decay_m_day=decay_m_s * DAY_S,
        delta_v_m_s_year=braking_m_s2 * YEAR_S,
        propellant_kg_year=engine.propellant_kg(braking_m_s2 * YEAR_S),
        band_km=math.radians(band_deg) * EARTH_RADIUS_M / 1e3,
        interval_days=interval_s / DAY_S,
        burn_m_s=braking_m_s2 * interval_s,
        raise_m=decay_m_s * interval_s,
    )


def _solar_tide(orbit: Orbit, band_min: float) -> SolarTide:
    """The Sun keeps its place beside the plane, so its pull on it never averages out."""
    tilt_rad, radius_m = (
        math.radians(orbit.mean_inclination_deg),
        EARTH_RADIUS_M + 1e3 * orbit.altitude_km,
    )
    in_equator = 1.0 - 0.5 * math.sin(_OBLIQUITY_RAD) ** 2
    greatest_rad_s = 0.75 * _SUN_RAD_S**2 / orbit.rate_rad_s * math.sin(tilt_rad) * in_equator
    node_from_sun_rad = math.tau * orbit.descending_node_h / 24.0
    tilt_rad_year = greatest_rad_s * YEAR_S * math.sin(2.0 * node_from_sun_rad)
    # The node turns as cos i does.
    drift_min_year2 = -_SUN_RAD_S * YEAR_S * math.tan(tilt_rad) * tilt_rad_year * _MINUTES_A_RADIAN

    def years_to_drift(minutes: float) -> float | None:
        is_never = 0.5 * abs(drift_min_year2) * _NEVER_YEARS**2 < minutes
        return None if is_never else math.sqrt(2.0 * minutes / abs(drift_min_year2))

    return SolarTide(
        inclination_drift_deg_year=math.degrees(tilt_rad_year),
        greatest_drift_deg_year=math.degrees(greatest_rad_s * YEAR_S),
        local_time_drift_min_year2=drift_min_year2,
        leaves_band_years=years_to_drift(band_min),
        # Across the whole band and back takes as long as eight half-widths from rest.
        interval_years=years_to_drift(8.0 * band_min),
        delta_v_m_s_year=speed_m_s(radius_m, radius_m) * abs(tilt_rad_year),
    )


def _disposal(
    case_for: Callable[[float], Case],
    altitude_km: float,
    perigee_km: float | None,
    most_years: float,
    engine: Engine,
) -> DisposalBurn:
    low_enough_km = [0.0]

    @cache
    def life_years(perigee_km: float) -> float | None:
        return lifetime_years(case_for(perigee_km))

    def excess(perigee_km: float) -> float:
        years = life_years(perigee_km)
        years = HORIZON_YEARS if years is None else years
        if years <= most_years:
            low_enough_km.append(perigee_km)
        return math.log(0.5 + 0.5 * years / most_years)

    if perigee_km is None:
        if excess(altitude_km) > 0.0:
            brentq(excess, 0.5 * LOWEST_KM, altitude_km, xtol=_PERIGEE_WITHIN_KM)
        perigee_km = float(max(low_enough_km))
    radius_m = EARTH_RADIUS_M + 1e3 * altitude_km
    burn_m_s = abs(apsis_burn_m_s(radius_m, radius_m, EARTH_RADIUS_M + 1e3 * perigee_km))
    return DisposalBurn(
        perigee_km=perigee_km,
        delta_v_m_s=burn_m_s,
        propellant_kg=engine.propellant_kg(burn_m_s),
        life_years=life_years(perigee_km),
        life_without_years=life_years(altitude_km),
    )
