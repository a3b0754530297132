"""Integrate the orbit under zonal gravity and drag, in inertial axes.

The air turns with the Earth. Sunlight, the Moon and the tesseral terms are left out: they move
a low orbit by a few kilometres a day, which no attitude result depends on.
"""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Floats, compiled
from ..environment.constants import EARTH_MU_M3_S2, EARTH_RADIUS_M, EARTH_RATE_RAD_S

REENTRY_RADIUS_M = EARTH_RADIUS_M + 100e3
_SETTLED_M = 100.0  # the density changes by well under 1 % over this distance
_MOST_PASSES = 30


def propagate(
    state: Floats,
    seconds: int,
    pole: Floats,
    zonals: Floats,
    drag_m2_kg: float,
    density_along: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """Return the state and the density at each second from 0; fewer if the satellite re-enters.

    The atmosphere is cheap only in bulk, so the path is flown with the densities of its previous
    pass until it stops moving: twice at 800 km. `drag_m2_kg` is Cd·A/m.
    """
    density_kg_m3 = np.zeros(seconds + 1)
    states = _integrate(state, pole, zonals, density_kg_m3)
    for _ in range(_MOST_PASSES):
        found = density_along(states[:, :3])
        density_kg_m3 = np.pad(found, (0, seconds + 1 - len(found)), mode="edge")
        before, states = states, _integrate(state, pole, zonals, drag_m2_kg * density_kg_m3)
        if len(before) == len(states) and np.abs(states - before)[:, :3].max() < _SETTLED_M:
            break
    return states, density_kg_m3[: len(states)]


@compiled
def _integrate(state: Floats, pole: Floats, zonals: Floats, drag_per_m: Floats) -> Floats:
    """Take classical Runge-Kutta steps of one second."""
    states = np.empty((len(drag_per_m), 6))
    states[0] = state
    slopes, trial = np.zeros((5, 6)), np.empty(6)
    for k in range(len(drag_per_m) - 1):
        for stage, part in enumerate((0.0, 0.5, 0.5, 1.0)):
            for i in range(6):
                trial[i] = states[k, i] + part * slopes[stage, i]
            drag = drag_per_m[k] + part * (drag_per_m[k + 1] - drag_per_m[k])
            _slope(trial, pole, zonals, drag, slopes[stage + 1])
        for i in range(6):
            change = slopes[1, i] + 2.0 * (slopes[2, i] + slopes[3, i]) + slopes[4, i]
            states[k + 1, i] = states[k, i] + change / 6.0
        if not trial[0] ** 2 + trial[1] ** 2 + trial[2] ** 2 > REENTRY_RADIUS_M**2:
            return states[: k + 2]
    return states


@compiled
def _slope(state: Floats, pole: Floats, zonals: Floats, drag_per_m: float, out: Floats) -> None:
    x, y, z = state[0], state[1], state[2]
    radius_m = math.sqrt(x * x + y * y + z * z)
    sine = (x * pole[0] + y * pole[1] + z * pole[2]) / radius_m

    # Legendre polynomials of the latitude's sine and their slopes, degree by degree from 2.
    radial, polar = -1.0, 0.0
    older, legendre, legendre_slope = 1.0, sine, 1.0
    falloff = EARTH_RADIUS_M / radius_m
    for n in range(2, 2 + len(zonals)):
        legendre_slope = n * legendre + sine * legendre_slope
        older, legendre = legendre, ((2 * n - 1) * sine * legendre - (n - 1) * older) / n
        falloff *= EARTH_RADIUS_M / radius_m
        radial += zonals[n - 2] * falloff * ((n + 1) * legendre + sine * legendre_slope)
        polar -= zonals[n - 2] * falloff * legendre_slope
    gravity_m_s2 = EARTH_MU_M3_S2 / (radius_m * radius_m)

    airspeed = (
        state[3] - EARTH_RATE_RAD_S * (pole[1] * z - pole[2] * y),
        state[4] - EARTH_RATE_RAD_S * (pole[2] * x - pole[0] * z),
        state[5] - EARTH_RATE_RAD_S * (pole[0] * y - pole[1] * x),
    )
    braking = 0.5 * drag_per_m * math.sqrt(airspeed[0] ** 2 + airspeed[1] ** 2 + airspeed[2] ** 2)
    for i in range(3):
        out[i] = state[3 + i]
        pull = radial * state[i] / radius_m + polar * pole[i]
        out[3 + i] = gravity_m_s2 * pull - braking * airspeed[i]
