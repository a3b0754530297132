"""Fly the true orbit, with more forces than a fit has, and other ones.

Gravity is GGM05S to degree 180, a solution apart from the EGM2008 that fits use. There are the
Sun, the Moon, their solid tides, relativity, sunlight on a sphere, and drag in the air of `air`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from ..arrays import Floats
from ..environment.constants import (
    DAY_S,
    EARTH_MU_M3_S2,
    EARTH_RADIUS_M,
    EARTH_RATE_RAD_S,
    EARTH_ZONALS,
    SUNLIGHT_AT_1_AU_PA,
)
from ..environment.frames import geodetic, turn
from ..errors import BadInputError
from ..streams import stream
from .air import Air
from .case import Case
from .gps_time import GPS_EPOCH_MJD, gps_calendar
from .library import load_brahe
from .msis import Thermosphere, bundled_day, bundled_table

_DEGREE = 180
_LOVE_NUMBER = 0.30  # k2, IERS Conventions 2010
_REFLECTIVITY = 1.3
_SUNLIT_OVER_FRONTAL_AREA = 4.0  # wings fly edge-on to the air, but not to the Sun
_STEP_S = 30.0  # a wavelength of the highest degree, which each step samples twelve times
_REENTRY_M = 120e3


@dataclass(frozen=True)
class Truth:
    """The centre of mass at each time. `model_drag_m_s2` is what drag would be with η = 1."""

    gps_s: Floats
    position_earth_m: Floats
    velocity_earth_m_s: Floats
    eta: Floats
    model_drag_m_s2: Floats

    @property
    def altitude_m(self) -> Floats:
        return geodetic(self.position_earth_m)[2]

    def mean_eta(self, start_gps_s: float = -math.inf, end_gps_s: float = math.inf) -> float:
        """Return η over a span, weighted by drag: the constant that takes away as much energy."""
        inside = (self.gps_s >= start_gps_s) & (self.gps_s <= end_gps_s)
        return float(np.average(self.eta[inside], weights=self.model_drag_m_s2[inside]))


def fly(case: Case, start_gps_s: int, progress: Callable[[int], None]) -> Truth:
    """`progress` is told the seconds flown."""
    forces = _Forces(case, start_gps_s)
    t_s = case.step_s * np.arange(case.epochs, dtype=float)

    def clearance_m(now_s: float, state: Floats) -> float:
        progress(int(now_s))
        return float(np.linalg.norm(state[:3])) - EARTH_RADIUS_M - _REENTRY_M

    clearance_m.terminal = True  # type: ignore[attr-defined]
    # The step is fixed: control of it would only chase the edges of the Earth's shadow.
    steps: dict[str, Any] = {"first_step": _STEP_S, "max_step": _STEP_S, "rtol": 1e-6}
    span_s = (0.0, float(t_s[-1]))
    flown = solve_ivp(
        forces.slope, span_s, _start(case), "DOP853", t_s, events=clearance_m, **steps
    )
    if flown.status != 0:
        raise BadInputError(
            f"the satellite re-enters after {flown.t[-1] / 3600:.1f} h; "
            "raise --altitude-km or lower --hours"
        )
    states = np.ascontiguousarray(flown.y.T)
    to_earth, eta, drag_m_s2 = map(np.array, zip(*map(forces.record, t_s, states), strict=True))
    position_m = turn(to_earth, states[:, :3])
    velocity_m_s = turn(to_earth, states[:, 3:]) - np.cross([0, 0, EARTH_RATE_RAD_S], position_m)
    return Truth(start_gps_s + t_s, position_m, velocity_m_s, eta, drag_m_s2)


def _start(case: Case) -> Floats:
    """Start at the ascending node, at the speed that keeps the orbit round under J2."""
    node_rad = stream(case.seed, "node").uniform(0.0, math.tau)
    tilt_rad = math.radians(case.inclination_deg)
    radius_m = EARTH_RADIUS_M + 1e3 * case.altitude_km
    oblate = EARTH_ZONALS[0] * (EARTH_RADIUS_M / radius_m) ** 2
    squared = EARTH_MU_M3_S2 / radius_m * (1.0 + oblate * (1.5 - math.sin(tilt_rad) ** 2))
    up = np.array([math.cos(node_rad), math.sin(node_rad), 0.0])
    ahead = math.cos(tilt_rad) * np.array([-up[1], up[0], 0.0]) + [0.0, 0.0, math.sin(tilt_rad)]
    return np.concatenate([radius_m * up, math.sqrt(squared) * ahead])


def _install_tables(brahe: Any, start_gps_s: int, hours: float) -> None:
    """Give brahe its bundled Earth orientation, if its space weather covers the flight."""
    last_gps_s = (bundled_table().mjd_last_observed() - GPS_EPOCH_MJD) * DAY_S
    if not 0 <= start_gps_s <= last_gps_s - hours * 3600:
        raise BadInputError(
            "--start: the flight must lie between 1980-01-06, when GPS time begins, and "
            f"{gps_calendar(last_gps_s):%Y-%m-%d}, when brahe's record of space weather ends"
        )
    brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))


class _Forces:
    """States and accelerations are in the GCRF."""

    def __init__(self, case: Case, start_gps_s: int) -> None:
        self._brahe = brahe = load_brahe()
        _install_tables(brahe, start_gps_s, case.hours)
        self._case, self._air = case, Air(case)
        self._thermosphere = Thermosphere(bundled_day)
        self._start = brahe.Epoch.from_gps_seconds(float(start_gps_s))
        self._gravity = brahe.GravityModel.from_model_type(brahe.GravityModelType.GGM05S)
        # The tide below includes its permanent part, so the field must not.
        self._gravity.convert_tide_system(
            self._gravity.tide_system, brahe.GravityModelTideSystem.TideFree
        )

    def slope(self, t_s: float, state: Floats) -> Floats:
        brahe, case, position_m = self._brahe, self._case, state[:3]
        epoch = self._start + float(t_s)
        to_earth = brahe.rotation_gcrf_to_itrf(epoch)
        sun_m, moon_m = brahe.sun_position(epoch), brahe.moon_position(epoch)
        eta, drag_m_s2 = self._drag(t_s, state, to_earth, sun_m)
        sunlit_m2 = _SUNLIT_OVER_FRONTAL_AREA * case.area_m2
        sunlight_m_s2 = brahe.accel_solar_radiation_pressure(
            position_m, sun_m, case.mass_kg, _REFLECTIVITY, sunlit_m2, SUNLIGHT_AT_1_AU_PA
        )
        total_m_s2 = (
            self._gravity.compute_spherical_harmonics(to_earth @ position_m, _DEGREE, _DEGREE)
            @ to_earth
            + eta * drag_m_s2
            + brahe.accel_third_body_sun(epoch, position_m)
            + brahe.accel_third_body_moon(epoch, position_m)
            + _tide_m_s2(position_m, sun_m, brahe.GM_SUN)
            + _tide_m_s2(position_m, moon_m, brahe.GM_MOON)
            + brahe.accel_relativity(state)
            + brahe.eclipse_conical(position_m, sun_m) * sunlight_m_s2
        )
        return np.concatenate([state[3:], total_m_s2])

    def record(self, t_s: float, state: Floats) -> tuple[Floats, float, float]:
        epoch = self._start + float(t_s)
        to_earth = self._brahe.rotation_gcrf_to_itrf(epoch)
        eta, drag_m_s2 = self._drag(t_s, state, to_earth, self._brahe.sun_position(epoch))
        return to_earth, eta, math.hypot(*drag_m_s2)

    def _drag(
        self, t_s: float, state: Floats, to_earth: Floats, sun_m: Floats
    ) -> tuple[float, Floats]:
        """Return η, and the drag that it multiplies."""
        case, position_m = self._case, state[:3]
        up, sun = position_m / math.hypot(*position_m), sun_m / math.hypot(*sun_m)
        earth_m = to_earth @ position_m
        turning_m_s = EARTH_RATE_RAD_S * np.array([-earth_m[1], earth_m[0], 0.0]) @ to_earth
        flow_m_s = turning_m_s + self._air.wind_m_s(t_s, up, sun) - state[3:]
        utc_mjd = (self._start + float(t_s)).mjd_as_time_system(self._brahe.TimeSystem.UTC)
        density_kg_m3 = self._thermosphere.density_kg_m3(utc_mjd, earth_m)
        per_m = 0.5 * density_kg_m3 * case.cd * case.area_m2 / case.mass_kg
        return self._air.eta(t_s, position_m, up, sun), per_m * math.hypot(*flow_m_s) * flow_m_s


def _tide_m_s2(position_m: Floats, body_m: Floats, body_mu_m3_s2: float) -> Floats:
    """Return the pull of the degree-2 bulge that a body raises in an elastic Earth."""
    radius_m, distance_m = math.hypot(*position_m), math.hypot(*body_m)
    up, toward = position_m / radius_m, body_m / distance_m
    cosine = float(up @ toward)
    size = 1.5 * _LOVE_NUMBER * body_mu_m3_s2 * EARTH_RADIUS_M**5 / distance_m**3 / radius_m**4
    return size * (1.0 - 5.0 * cosine**2) * up + 2.0 * size * cosine * toward
