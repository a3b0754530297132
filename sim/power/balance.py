"""What the array gives over one orbit, without running the model.

The orbit is a circle, the Sun is that of the epoch, the shadow is a cylinder, and the cells are
at one temperature.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..attitude import targets
from ..environment.constants import EARTH_RADIUS_M
from ..scenario.schema import Scenario
from .sizing import CELLS_RATED_C, cell_areas_m2, sun_at_epoch

TUMBLING = "tumbling"
SIZING_CELL_C = 70.0  # the temperature at which the IDEA report sizes its array
_POINTS = 3600


@dataclass(frozen=True)
class Generation:
    """Power at the bus, before the shunt."""

    orbit_mean_w: float
    sunlit_mean_w: float
    sunlit_share: float  # of the orbit


def orbit_balance(scenario: Scenario, target: str, cell_c: float = SIZING_CELL_C) -> Generation:
    """Return the generation of a body held on a target, or "tumbling" through all attitudes."""
    power = scenario.power
    sun_orbit, light_w_m2 = sun_at_epoch(scenario)
    cosines, share = sunlit_cosines(scenario, target, sun_orbit[1])
    kept = max(1.0 - power.cell_loss_per_k * max(cell_c - CELLS_RATED_C, 0.0), 0.0)
    caught_w = light_w_m2 * float(cosines @ cell_areas_m2(scenario))
    sunlit_w = caught_w * power.cell_efficiency * kept * power.path_efficiency
    return Generation(sunlit_w * share, sunlit_w, share)


def sunlit_cosines(scenario: Scenario, target: str, aside: float) -> tuple[Floats, float]:
    """Return the Sun's mean cosine on each face while it shines, and that share of the orbit.

    `aside` is the y of the Sun's direction in the orbit frame.
    """
    angle_rad = math.tau * (np.arange(_POINTS) + 0.5) / _POINTS
    along, down = math.sqrt(1.0 - aside**2) * np.array([np.sin(angle_rad), np.cos(angle_rad)])
    is_lit = down < math.sqrt(1.0 - mean_sine_limb(scenario) ** 2)
    if target == TUMBLING:
        return np.full(6, 0.25), float(is_lit.mean())  # a plate's mean projection
    known = targets(scenario)
    if target not in known:
        raise ValueError(f"{target!r} is not one of {', '.join([*known, TUMBLING])}")
    sun_body = np.column_stack([along, np.full(_POINTS, aside), down])[is_lit] @ known[target]
    cosines = np.repeat(sun_body, 2, axis=1) * np.tile([1.0, -1.0], 3)
    return np.maximum(cosines, 0.0).mean(axis=0), float(is_lit.mean())


def mean_sine_limb(scenario: Scenario) -> float:
    """Return the sine of the angle from nadir to the horizon."""
    return EARTH_RADIUS_M / (EARTH_RADIUS_M + 1e3 * scenario.orbit.mean_altitude_km)
