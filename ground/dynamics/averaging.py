"""Follow a mean orbit down, in steps that last from minutes to decades.

Each step averages Gauss's equations for drag over points spread through its time and round the
orbit. Every point has its own date, node and perigee, so the day-night bulge, the seasons and the
Earth's flattening count as they would in flight, however long the step. The Sun's and the Moon's
pull and the push of sunlight are left out.
"""

import cmath
import math
from dataclasses import dataclass, replace

import erfa
import numpy as np

from sim.arrays import Floats
from sim.environment import frames
from sim.environment.constants import (
    DAY_S,
    EARTH_MU_M3_S2,
    EARTH_RADIUS_M,
    EARTH_RATE_RAD_S,
    YEAR_S,
)
from sim.orbit.earth import REENTRY_HEIGHT_M

from .mean_air import Air
from .mean_orbit import MeanOrbit

_FALL_A_STEP = 0.2  # of a scale height; the error in time is about its square over 12
_ROUNDING_A_STEP = 0.04  # of e(1 − e)
_FIRST_STEP_S, _LONGEST_STEP_S = 60.0, 20.0 * YEAR_S
_MOST_GROWTH = 4.0
_NUDGE = 1e-6  # of the eccentricity, for a derivative
_POINT_SPACING_S = DAY_S
# Fibonacci lattices: the number of points, and the stride that spreads them round the orbit.
_LATTICES = ((89, 55), (233, 144), (610, 377), (1597, 987))


@dataclass(frozen=True)
class Descent:
    t_s: Floats  # from the epoch
    perigee_m: Floats
    apogee_m: Floats
    last: MeanOrbit
    is_down: bool


@dataclass(frozen=True)
class _Drift:
    """What drag does in a second; to the eccentricity, in axes that turn with the perigee."""

    latus_m_s: float = 0.0
    eccentricity_1_s: complex = 0j
    inclination_rad_s: float = 0.0

    def applied(self, orbit: MeanOrbit, span_s: float) -> MeanOrbit:
        return replace(
            orbit,
            latus_m=orbit.latus_m + self.latus_m_s * span_s,
            eccentricity=orbit.eccentricity + self.eccentricity_1_s * span_s,
            inclination_rad=orbit.inclination_rad + self.inclination_rad_s * span_s,
        )


def descend(orbit: MeanOrbit, air: Air, drag_m2_kg: float, from_s: float, to_s: float) -> Descent:
    """Go on until the perigee is at the height of re-entry, or until `to_s`; drag is Cd·A/m."""
    t_s, step_s, drift = from_s, _FIRST_STEP_S, _Drift()
    rows = [(t_s, *orbit.heights_m)]
    while t_s < to_s and rows[-1][1] > REENTRY_HEIGHT_M:
        step_s = min(step_s, air.steady_s, _LONGEST_STEP_S, to_s - t_s)
        # The step is implicit: a first pass finds the path along which the second averages.
        for _ in range(2):
            drift = _average(orbit, drift, air, drag_m2_kg, t_s, step_s)
            if step_s > 1.5 * (safe_s := _safe_step_s(orbit, drift)):
                break
        else:
            node_rad_s, perigee_rad_s = drift.applied(orbit, 0.5 * step_s).turning_rad_s
            orbit, turn = drift.applied(orbit, step_s), cmath.exp(1j * perigee_rad_s * step_s)
            node_rad = (orbit.node_rad + node_rad_s * step_s) % math.tau
            orbit = replace(orbit, eccentricity=orbit.eccentricity * turn, node_rad=node_rad)
            drift = replace(drift, eccentricity_1_s=drift.eccentricity_1_s * turn)
            t_s += step_s
            rows.append((t_s, *orbit.heights_m))
            safe_s = _safe_step_s(orbit, drift)
        step_s = min(safe_s, _MOST_GROWTH * step_s)
    times_s, perigee_m, apogee_m = np.array(rows).T
    return Descent(times_s, perigee_m, apogee_m, orbit, rows[-1][1] <= REENTRY_HEIGHT_M)


def _scale_height_m(orbit: MeanOrbit) -> float:
    """Return a rough one at the perigee. It only chooses steps and points."""
    height_m = max(orbit.heights_m[0], REENTRY_HEIGHT_M)
    return min(6e3 + 0.3 * (height_m - REENTRY_HEIGHT_M), 20e3 + 0.08 * height_m)


def _safe_step_s(orbit: MeanOrbit, drift: _Drift) -> float:
    size, fall_m = abs(orbit.eccentricity), _FALL_A_STEP * _scale_height_m(orbit)
    rounding_1_s = (drift.eccentricity_1_s * cmath.exp(-1j * cmath.phase(orbit.eccentricity))).real
    perigee_m_s = (drift.latus_m_s - orbit.latus_m * rounding_1_s / (1.0 + size)) / (1.0 + size)
    rounding = _ROUNDING_A_STEP * size * (1.0 - size) + fall_m / orbit.latus_m
    steps_1_s = max(abs(perigee_m_s) / fall_m, abs(drift.eccentricity_1_s) / rounding)
    return 1.0 / steps_1_s if steps_1_s else math.inf


def _average(
    start: MeanOrbit, guess: _Drift, air: Air, drag_m2_kg: float, from_s: float, span_s: float
) -> _Drift:
    """Return the mean drift over a span in which the orbit drifts as guessed."""
    count, stride = next((x for x in _LATTICES if x[0] * _POINT_SPACING_S > span_s), _LATTICES[-1])
    since_s = span_s * (np.arange(count) + 0.5) / count
    half_rad = math.pi * ((np.arange(count) * stride % count + 0.5) / count - 0.5)

    middle = guess.applied(start, 0.5 * span_s)
    node_rad_s, perigee_rad_s = middle.turning_rad_s
    turn = np.exp(1j * perigee_rad_s * since_s)
    free = (start.eccentricity + guess.eccentricity_1_s * since_s) * turn
    axis_m = (start.latus_m + guess.latus_m_s * since_s) / (1.0 - np.abs(free) ** 2)
    frozen = middle.frozen_eccentricity * middle.axis_m / axis_m
    eccentricity = free + frozen
    latus_m = axis_m * (1.0 - np.abs(eccentricity) ** 2)

    # A long ellipse meets the air only near perigee, so the points are crowded there.
    reach = 4.0 * _scale_height_m(middle) / middle.latus_m
    crowding = math.sqrt(reach / (reach + abs(middle.eccentricity)))
    anomaly_rad = 2.0 * np.arctan(crowding * np.tan(half_rad))
    spacing = crowding / (np.cos(half_rad) ** 2 + (crowding * np.sin(half_rad)) ** 2)
    size, from_node_rad = np.abs(eccentricity), anomaly_rad + np.angle(eccentricity)
    radius_m = latus_m / (1.0 + size * np.cos(anomaly_rad))
    weight = spacing * (radius_m / latus_m) ** 2 * (1.0 - size**2) ** 1.5 / count  # share of time

    outward, momentum_m2_s = np.exp(1j * from_node_rad), np.sqrt(EARTH_MU_M3_S2 * latus_m)
    velocity_m_s = 1j * (outward + eccentricity) * momentum_m2_s / latus_m
    t_s, node_rad = from_s + since_s, start.node_rad + node_rad_s * since_s
    lift_m = middle.lift_m(eccentricity, from_node_rad)
    places_m = _earth_m(middle, air, t_s, node_rad, outward, radius_m + lift_m)
    density_kg_m3 = air.density_kg_m3(t_s, places_m)

    wind_m_s = middle.oblate * EARTH_RATE_RAD_S * radius_m
    airspeed_m_s = velocity_m_s - 1j * outward * wind_m_s * math.cos(middle.inclination_rad)
    across_m_s = wind_m_s * math.sin(middle.inclination_rad) * outward.real
    braking_1_s = 0.5 * drag_m2_kg * density_kg_m3 * np.hypot(np.abs(airspeed_m_s), across_m_s)
    push_m_s2 = -braking_1_s * airspeed_m_s
    torque_m2_s2 = radius_m * (push_m_s2 / outward).imag
    # The eccentricity vector is v × h / μ less the outward unit vector.
    rounding_1_s = -1j * (push_m_s2 * momentum_m2_s + velocity_m_s * torque_m2_s2) / EARTH_MU_M3_S2
    axis_m_s = 2.0 * axis_m**2 * (push_m_s2 * velocity_m_s.conjugate()).real / EARTH_MU_M3_S2
    # Drag does not move the satellite, so the ellipse gives way as J2's lift changes with it.
    nudged = eccentricity + _NUDGE * np.exp(1j * np.angle(rounding_1_s))
    lift_m_s = (middle.lift_m(nudged, from_node_rad) - lift_m) / _NUDGE * np.abs(rounding_1_s)
    lift_m_s -= 2.0 * lift_m * torque_m2_s2 / momentum_m2_s
    rounding_1_s += outward * lift_m_s / axis_m
    # J3's part is inverse to the axis, so it grows as the orbit shrinks.
    rounding_1_s += frozen * axis_m_s / axis_m
    latus_m_s = axis_m_s * (1.0 - np.abs(free) ** 2)
    latus_m_s -= 2.0 * axis_m * (rounding_1_s * free.conjugate()).real
    return _Drift(
        float(weight @ latus_m_s),
        complex(np.sum(weight * rounding_1_s / turn)),
        float(weight @ (-braking_1_s * across_m_s * radius_m * outward.real / momentum_m2_s)),
    )


def _earth_m(
    orbit: MeanOrbit, air: Air, t_s: Floats, node_rad: Floats, outward: Floats, radius_m: Floats
) -> Floats:
    """Return where to ask for the density."""
    node_east_rad = node_rad - erfa.era00(erfa.DJ00, frames.utc_days(air.epoch, t_s))
    level = outward.real + 1j * outward.imag * math.cos(orbit.inclination_rad)
    level = level * np.exp(1j * node_east_rad)
    north = outward.imag * math.sin(orbit.inclination_rad)
    if orbit.oblate:
        return np.column_stack([level.real, level.imag, north]) * radius_m[:, None]
    # The air lies on the ellipsoid, so go to the place that is as high over that.
    latitude_rad = np.arctan2(north, np.abs(level))
    return np.asarray(
        erfa.gd2gc(erfa.WGS84, np.angle(level), latitude_rad, radius_m - EARTH_RADIUS_M)
    )
