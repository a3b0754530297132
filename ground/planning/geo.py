"""The ΔV of a geostationary satellite, from its transfer orbit to its graveyard.

The two series are those of the IEICE Knowledge Base, group 11, part 2, chapter 4 (2008).
Sunlight's push on the eccentricity is left out.
"""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from scipy.optimize import brentq

from sim.arrays import Floats
from sim.environment.constants import (
    DAY_S,
    EARTH_MU_M3_S2,
    EARTH_RADIUS_M,
    EARTH_RATE_RAD_S,
    YEAR_S,
)
from sim.errors import BadInputError, within

from .hohmann import Engine, HohmannPlan, into_circle
from .limits import FARTHEST_KM, LOWEST_KM, moment, today

RING_M = math.cbrt(EARTH_MU_M3_S2 / EARTH_RATE_RAD_S**2)
RING_SPEED_M_S = RING_M * EARTH_RATE_RAD_S
# A change of speed changes the drift by three times as much, over the radius.
EAST_WEST_M_S_PER_DEG_DAY2 = math.radians(RING_M) / DAY_S / 3.0 * (YEAR_S / DAY_S)

_DRIFT_SCALE_DEG_DAY2 = -6.822e-4
_DRIFT_TERMS = (  # order, sine, cosine
    (1, 0.114, -0.014),
    (2, -2.155, -1.252),
    (3, -0.157, 0.307),
    (4, 0.009, 0.013),
)
_TILT_TERMS_DEG_YEAR = (0.859, 0.098, -0.008)  # of cos 0, cos N and cos 2N; N is the Moon's node
_MOON_NODE_DEG, _MOON_NODE_DEG_YEAR = 125.1, -19.34
_SERIES_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
_GRAVEYARD_M = RING_M + 300e3
_APOGEE_ENGINE = Engine(mass_kg=3000.0, thrust_n=500.0, isp_s=320.0)


@dataclass(frozen=True)
class GeoPlan:
    longitude_deg: float
    date: datetime
    years: float
    radius_km: float
    speed_m_s: float
    drift_deg_day2: float
    east_west_m_s_year: float
    east_west_burns: str
    east_west_interval_days: float | None
    stable_longitudes_deg: list[float]
    unstable_longitudes_deg: list[float]
    inclination_drift_deg_year: float
    north_south_m_s_year: float
    transfer: HohmannPlan
    life_east_west_m_s: float
    life_north_south_m_s: float
    graveyard_m_s: float
    delta_v_m_s: float
    propellant_kg: float
    warnings: list[str]


def plan_geo(
    longitude_deg: float = 140.0,
    date: datetime | str | None = None,
    *,
    years: float = 15.0,
    box_deg: float = 0.1,
    gto_perigee_km: float = 250.0,
    gto_apogee_km: float | None = None,
    gto_inclination_deg: float = 28.5,
    engine: Engine | None = None,
) -> GeoPlan:
    """Budget `years` at an east longitude from `date`, by default today."""
    longitude_deg = within("--longitude-deg", longitude_deg, -360.0, 360.0) % 360.0
    start = today() if date is None else moment("--date", date)
    within("--years", years, 0.0, 100.0)
    within("--box-deg", box_deg, 0.001, 5.0)
    engine = engine or _APOGEE_ENGINE
    transfer = _from_gto(gto_perigee_km, gto_apogee_km, gto_inclination_deg, engine)

    drift = float(drift_deg_day2(longitude_deg))
    east_west_m_s_year = EAST_WEST_M_S_PER_DEG_DAY2 * abs(drift)
    # Each burn throws the satellite across the box, against the drift, and it falls back.
    interval_days = 4.0 * math.sqrt(box_deg / abs(drift)) if drift else None
    stable_deg, unstable_deg = _resting_longitudes_deg()
    midpoints_years = years * (np.arange(1000) + 0.5) / 1000
    north_south_m_s = years * float(north_south_m_s_year(start, midpoints_years).mean())
    graveyard_m_s = into_circle(RING_M, RING_M, _GRAVEYARD_M, 0.0, engine).delta_v_m_s
    total_m_s = transfer.delta_v_m_s + years * east_west_m_s_year + north_south_m_s + graveyard_m_s
    return GeoPlan(
        longitude_deg=longitude_deg,
        date=start,
        years=years,
        radius_km=RING_M / 1e3,
        speed_m_s=RING_SPEED_M_S,
        drift_deg_day2=drift,
        east_west_m_s_year=east_west_m_s_year,
        # A westward pull is a rising orbit, which braking brings back down.
        east_west_burns="retrograde" if drift < 0.0 else "prograde",
        east_west_interval_days=interval_days,
        stable_longitudes_deg=stable_deg,
        unstable_longitudes_deg=unstable_deg,
        inclination_drift_deg_year=float(_tilt_deg_year(start, 0.0)),
        north_south_m_s_year=float(north_south_m_s_year(start, 0.0)),
        transfer=transfer,
        life_east_west_m_s=years * east_west_m_s_year,
        life_north_south_m_s=north_south_m_s,
        graveyard_m_s=graveyard_m_s,
        delta_v_m_s=total_m_s,
        propellant_kg=engine.propellant_kg(total_m_s),
        warnings=transfer.warnings,
    )


def drift_deg_day2(longitude_deg: Floats | float) -> Floats:
    """Return the eastward acceleration in longitude that the Earth's uneven equator gives."""
    angle = np.radians(longitude_deg)
    series = sum(s * np.sin(m * angle) + c * np.cos(m * angle) for m, s, c in _DRIFT_TERMS)
    return np.asarray(_DRIFT_SCALE_DEG_DAY2 * series)


def north_south_m_s_year(start: datetime, years_on: Floats | float) -> Floats:
    return np.asarray(RING_SPEED_M_S * np.radians(_tilt_deg_year(start, years_on)))


def _tilt_deg_year(start: datetime, years_on: Floats | float) -> Floats:
    years = (start - _SERIES_EPOCH).total_seconds() / YEAR_S + years_on
    node_rad = np.radians(_MOON_NODE_DEG + _MOON_NODE_DEG_YEAR * years)
    return np.asarray(sum(c * np.cos(m * node_rad) for m, c in enumerate(_TILT_TERMS_DEG_YEAR)))


def _resting_longitudes_deg() -> tuple[list[float], list[float]]:
    """Return where the drift vanishes: first where it pulls back, then where it pushes away."""
    stable: list[float] = []
    unstable: list[float] = []
    for west_deg in range(0, 360, 10):
        west, east = drift_deg_day2(west_deg), drift_deg_day2(west_deg + 10)
        if west * east < 0.0:
            root_deg = brentq(lambda at: float(drift_deg_day2(at)), west_deg, west_deg + 10)
            (stable if west > 0.0 else unstable).append(float(root_deg))
    return stable, unstable


def _from_gto(
    perigee_km: float, apogee_km: float | None, inclination_deg: float, engine: Engine
) -> HohmannPlan:
    perigee_m = EARTH_RADIUS_M + 1e3 * within("--gto-perigee-km", perigee_km, LOWEST_KM, 35786.0)
    apogee_m = RING_M
    if apogee_km is not None:
        apogee_m = EARTH_RADIUS_M + 1e3 * within("--gto-apogee-km", apogee_km, 0.0, FARTHEST_KM)
    if apogee_m < perigee_m:
        raise BadInputError(f"--gto-apogee-km: give at least the perigee's {perigee_km:g} km")
    turn_rad = math.radians(within("--gto-inclination-deg", inclination_deg, 0.0, 180.0))
    return into_circle(apogee_m, perigee_m, RING_M, turn_rad, engine)
