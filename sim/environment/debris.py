"""Where small debris comes from, how large it is, and the cloud that a break-up adds.

The flux is that on a plate facing the flow. The spread in direction and size is this project's
assumption: near the local horizontal, mostly from ahead, and mostly small. So is the cloud, which
has the same spread and is met at one place on the orbit.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import i0e

from ..arrays import Floats
from ..scenario.schema import Environment
from .constants import DAY_S

SMALLEST_UM, LARGEST_UM = 100.0, 1000.0
SIZE_EXPONENT = 2.5  # the number larger than a size falls as this power of it
AZIMUTH_SIGMA_RAD = math.radians(35.0)
ELEVATION_SIGMA_RAD = math.radians(2.5)


def toward_orbit(azimuth_rad: ArrayLike, elevation_rad: ArrayLike) -> Floats:
    """Return unit vectors in the orbit frame, which has x along the track and z to nadir."""
    azimuth, elevation = np.broadcast_arrays(azimuth_rad, elevation_rad)
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), -np.sin(elevation)], -1)


def draw_sources_orbit(random: np.random.Generator, count: int) -> Floats:
    """Return the directions that debris comes from."""
    angles_rad = random.normal(0.0, (AZIMUTH_SIGMA_RAD, ELEVATION_SIGMA_RAD), (count, 2))
    return toward_orbit(angles_rad[:, 0], angles_rad[:, 1])


def size_um(share: Floats) -> Floats:
    """Return the size that this share of the debris lies under."""
    least = (SMALLEST_UM / LARGEST_UM) ** SIZE_EXPONENT
    return np.asarray(SMALLEST_UM * (1.0 - (1.0 - least) * share) ** (-1.0 / SIZE_EXPONENT))


def mean_cosine(normals_orbit: Floats) -> Floats:
    """Return a one-sided plate's strikes, over those of a disc that faces each arrival."""
    sources_orbit, weights = _sky()
    return np.asarray(np.maximum(normals_orbit @ sources_orbit.T, 0.0) @ weights)


@cache
def leading_cosine() -> float:
    return float(mean_cosine(np.eye(3)[0]))


@cache
def _sky() -> tuple[Floats, Floats]:
    """Return a grid of directions out to five sigma, and the share of the debris from each."""
    around, up = np.meshgrid(np.linspace(-5.0, 5.0, 140), np.linspace(-5.0, 5.0, 30))
    weights = np.exp(-0.5 * (around**2 + up**2)).ravel()
    sources = toward_orbit(AZIMUTH_SIGMA_RAD * around.ravel(), ELEVATION_SIGMA_RAD * up.ravel())
    return sources, weights / weights.sum()


class Background:
    """Debris that is the same everywhere and always."""

    name, from_s = "debris", 0.0

    def __init__(self, environment: Environment) -> None:
        self.peak_m2_year = environment.debris_flux_m2_year

    def present(self, random: np.random.Generator, t_s: Floats, place_rad: Floats) -> Floats:
        """Of arrivals drawn at the peak flux, return 1 for each that is really there, or 0."""
        return np.ones(len(t_s))


class Cloud(Background):
    """A break-up's debris: a von Mises hump in the argument of latitude, which may fade."""

    name = "breakup"

    def __init__(self, environment: Environment, from_s: float) -> None:
        self.from_s = from_s
        self._place_rad = math.radians(environment.breakup_place_deg)
        self._sharpness = math.radians(environment.breakup_width_deg) ** -2
        self._fade_s = DAY_S * (environment.breakup_fade_days or math.inf)
        added_m2_year = environment.debris_flux_m2_year * (environment.breakup_factor - 1.0)
        self.peak_m2_year = added_m2_year / float(i0e(self._sharpness))

    def present(self, random: np.random.Generator, t_s: Floats, place_rad: Floats) -> Floats:
        away = self._sharpness * (1.0 - np.cos(place_rad - self._place_rad))
        share = np.exp(-away - (t_s - self.from_s) / self._fade_s)
        return (random.random(len(t_s)) < share).astype(float)


def populations(environment: Environment) -> list[Background]:
    if environment.breakup_day is None:
        return [Background(environment)]
    return [Background(environment), Cloud(environment, DAY_S * environment.breakup_day)]


def place_on_orbit_rad(position_m: Floats, velocity_m_s: Floats) -> Floats:
    """Return each row's argument of latitude: its angle from the ascending node."""
    normal = np.cross(position_m, velocity_m_s)
    node_rad = np.arctan2(normal[:, 0], 0.0 - normal[:, 1])
    node = toward_orbit(node_rad, 0.0)
    ahead = np.cross(normal / np.linalg.norm(normal, axis=1, keepdims=True), node)
    return np.asarray(np.arctan2(np.sum(position_m * ahead, 1), np.sum(position_m * node, 1)))
