"""The forces on a low satellite, in the inertial frame (GCRF).

From brahe: EGM2008, the Sun and Moon as point masses, sunlight on a sphere with a conical shadow,
and relativity. It offers the solid tide only inside its own propagator, so the degree-2 term is
written here. The air is NRLMSISE-00's; it turns with the Earth, and has no wind.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import erfa
import numpy as np
from scipy.interpolate import CubicSpline

from sim.arrays import Floats
from sim.environment.constants import AU_M, EARTH_RADIUS_M, EARTH_RATE_RAD_S, SUNLIGHT_AT_1_AU_PA
from sim.environment.frames import geodetic
from sim.tracking.library import load_brahe

from .orientation import Orientation, slow_times, tt_date
from .timescales import utc_mjd
from .weather import Weather

HIGHEST_DEGREE = 120
REFLECTIVITY = 1.3  # the usual guess for Cr; the sunlight scale multiplies it
_LOVE_NUMBER = 0.30  # k2, IERS Conventions (2010), table 6.3
_LOWEST_M = 80e3
_HIGHEST_AIR_M = 2500e3
_GRADIENT_DEGREE = 12  # partial derivatives only steer the iteration
_COARSE_DEGREE = 20
_NUDGE_M = 10.0

# Given times, return heights and, for each time and height, Cd·S in m².
DragAreas = Callable[[Floats], tuple[Floats, Floats]]


class FitError(ArithmeticError):
    """These data give no orbit; the message says why."""


@dataclass(frozen=True)
class ForceModel:
    """`zonal_only` leaves J2 to J4 and drag, which is all that the simulator's truth has."""

    mass_kg: float
    area_m2: float
    cd: float = 2.2
    weather: Weather = field(default_factory=Weather)
    orientation: Orientation = field(default_factory=Orientation)
    degree: int = HIGHEST_DEGREE
    zonal_only: bool = False
    drag_areas: DragAreas | None = None  # in place of cd × area_m2

    def coarse(self) -> "ForceModel":
        """Return a quicker model, for an orbit that need be right only to some tens of metres."""
        return replace(self, degree=min(self.degree, _COARSE_DEGREE))


@cache
def _egm2008() -> Any:
    brahe = load_brahe()
    return brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120)


class Forces:
    """The model at a row of times. Each evaluation notes its parts, for the partial derivatives."""

    def __init__(self, model: ForceModel, gps_s: Floats) -> None:
        self._brahe = brahe = load_brahe()
        self._model, self._field = model, _egm2008()
        self._mu_m3_s2: float = self._field.gm
        self._size = (min(model.degree, 4), 0) if model.zonal_only else (model.degree,) * 2
        self._utc_mjd = utc_mjd(gps_s).tolist()
        self._to_earth = model.orientation.inertial_to_earth(gps_s)
        # The air's velocity is this matrix times the position.
        self._spin = np.cross(np.eye(3), EARTH_RATE_RAD_S * self._to_earth[:, None, 2])
        self._sun_m, self._moon_m = _sun_and_moon_m(gps_s)
        self._bodies = ((self._sun_m, brahe.GM_SUN), (self._moon_m, brahe.GM_MOON))
        self._tide = sum(_tide_tensor(*body) for body in self._bodies) + np.zeros((1, 3, 3))
        self._areas = model.drag_areas(gps_s) if model.drag_areas else None
        self.drag_m_s2, self.sunlight_m_s2 = np.zeros((2, len(gps_s), 3))
        self.density_kg_m3 = np.zeros(len(gps_s))
        self.drag_area_m2 = np.full(len(gps_s), model.cd * model.area_m2)

    def central(self, _: int, state: Floats) -> Floats:
        """Return the state's rate about a point mass."""
        x, y, z, *velocity = state.tolist()
        pull = -self._mu_m3_s2 / math.hypot(x, y, z) ** 3
        return np.array([*velocity, pull * x, pull * y, pull * z])

    def perturbation_m_s2(self, k: int, state: Floats, eta: float, sunlight: float) -> Floats:
        brahe, model, position_m = self._brahe, self._model, state[:3]
        radius_m = math.hypot(*position_m.tolist())
        if not EARTH_RADIUS_M + _LOWEST_M < radius_m < 100 * EARTH_RADIUS_M:
            raise FitError("the orbit that it tried fell to Earth or left it")
        total = brahe.accel_gravity_spherical_harmonics(
            position_m, self._to_earth[k], self._field, *self._size
        )
        total += self._mu_m3_s2 / radius_m**3 * position_m
        if radius_m < EARTH_RADIUS_M + _HIGHEST_AIR_M:
            total += eta * self._drag_m_s2(k, state)
        if model.zonal_only:
            return np.asarray(total)
        for body_m, mu_m3_s2 in self._bodies:
            total += brahe.accel_point_mass_gravity(position_m, body_m[k], mu_m3_s2)
        stretched = self._tide[k] @ position_m
        total += (2 * stretched - 5 * (stretched @ position_m) / radius_m**2 * position_m) / (
            radius_m**5
        )
        sun_m = self._sun_m[k]
        lit_m2 = model.area_m2 * brahe.eclipse_conical(position_m, sun_m)
        self.sunlight_m_s2[k] = light = brahe.accel_solar_radiation_pressure(
            position_m, sun_m, model.mass_kg, REFLECTIVITY, lit_m2, SUNLIGHT_AT_1_AU_PA
        )
        return np.asarray(total + sunlight * light + brahe.accel_relativity(state))

    def jacobians(self, states: Floats, eta: Floats) -> Floats:
        """Return the derivative of the state's rate by the state, along the path just flown."""
        size = [min(n, _GRADIENT_DEGREE) for n in self._size]
        gravity = self._brahe.accel_gravity_spherical_harmonics
        nudges_m = _NUDGE_M * np.vstack([np.eye(3), -np.eye(3)])
        pulls = np.array(
            [
                [gravity(point_m, matrix, self._field, *size) for point_m in points_m]
                for points_m, matrix in zip(
                    states[:, None, :3] + nudges_m, self._to_earth, strict=True
                )
            ]
        )
        found = np.zeros((len(states), 6, 6))
        found[:, :3, 3:] = np.eye(3)
        found[:, 3:, :3] = (pulls[:, :3] - pulls[:, 3:]).mT / (2 * _NUDGE_M)
        # Drag feeds on itself: the lower the orbit, the thicker the air.
        up = states[:, :3] / np.linalg.norm(states[:, :3], axis=1, keepdims=True)
        drag = eta[:, None] * self.drag_m_s2
        for k in np.flatnonzero(self.density_kg_m3).tolist():
            above = self._density_kg_m3(k, states[k, :3] + _NUDGE_M * up[k])
            drag[k] *= (above / self.density_kg_m3[k] - 1.0) / _NUDGE_M
        found[:, 3:, :3] += drag[:, :, None] * up[:, None, :]
        return found

    def _density_kg_m3(self, k: int, position_m: Floats) -> float:
        air = self._model.weather.thermosphere
        return air.density_kg_m3(self._utc_mjd[k], self._to_earth[k] @ position_m)

    def _drag_m_s2(self, k: int, state: Floats) -> Floats:
        self.density_kg_m3[k] = density = self._density_kg_m3(k, state[:3])
        if self._areas is not None:
            heights_m, areas_m2 = self._areas
            height_m = geodetic(self._to_earth[k] @ state[:3])[2]
            self.drag_area_m2[k] = np.interp(height_m, heights_m, areas_m2[k])
        flow = state[3:] - self._spin[k] @ state[:3]
        pressure = 0.5 * density * math.hypot(*flow.tolist())
        self.drag_m_s2[k] = drag = -pressure * self.drag_area_m2[k] / self._model.mass_kg * flow
        return np.asarray(drag)


def _sun_and_moon_m(gps_s: Floats) -> tuple[Floats, Floats]:
    slow_s = slow_times(gps_s)
    sun_au = -erfa.epv00(*tt_date(slow_s))[0]["p"]
    moon_au = erfa.moon98(*tt_date(slow_s))["p"]
    sun_m, moon_m = (AU_M * CubicSpline(slow_s, au)(gps_s) for au in (sun_au, moon_au))
    return np.ascontiguousarray(sun_m), np.ascontiguousarray(moon_m)


def _tide_tensor(body_m: Floats, mu_m3_s2: float) -> Floats:
    """Return T for each time, where the potential of the tide that a body raises is rᵀTr / r⁵."""
    distance_m = np.linalg.norm(body_m, axis=1)[:, None, None]
    shape = 1.5 * body_m[:, :, None] * body_m[:, None, :] / distance_m**2 - 0.5 * np.eye(3)
    return np.asarray(_LOVE_NUMBER * mu_m3_s2 * EARTH_RADIUS_M**5 / distance_m**3 * shape)
