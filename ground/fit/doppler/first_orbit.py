"""The orbit to start from, slid along its track to suit the first pass, and how well it is known.

A pass or two leave most of an orbit open, so the rest is held near this one.
"""

import math
from contextlib import suppress
from datetime import timedelta

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from sim import ephemeris
from sim.arrays import Floats
from sim.environment.constants import DAY_S, EARTH_MU_M3_S2
from sim.environment.frames import gps_seconds, inertial_to_earth, turn
from sim.errors import BadInputError
from sim.orbit.propagator import Model, fly
from sim.orbit.start import TLE_LIFE, start_state
from sim.scenario import Scenario

from ...passes.find import Pass, passes_along
from ..timescales import utc_stamp
from ..trajectory import orbit_axes
from .shifts import range_rate_m_s

# 1σ, in metres, with room for an element set that is days old. Each is a column of `spread`.
DOUBTS_M = (
    ("the place along the track", 50e3),
    ("the period", 500.0),  # as the semi-major axis
    ("the eccentricity", 2e3),
    ("the eccentricity", 2e3),
    ("the orbit's plane", 2e3),
    ("the orbit's plane", 2e3),
)
MOST_SLIDE_S = 600.0
_SLIDE_STEP_S = 0.25
_SLIDE_ROWS = 100
_SGP4_STEP_S = 120.0  # between which a cubic is good to metres


def scenario_state(scenario: Scenario, gps_s: int) -> Floats:
    """Return the inertial state that `ideasat passes` would have at this time."""
    epoch_gps_s = gps_seconds(scenario.epoch)
    t_s = gps_s - epoch_gps_s
    if not 0 <= t_s <= TLE_LIFE.total_seconds():
        raise BadInputError(
            f"the data begin at {utc_stamp(gps_s)}, which is not in the {TLE_LIFE.days} days after "
            f"the scenario's epoch, {utc_stamp(epoch_gps_s)}; give --tle, or a --scenario of then"
        )
    for block in ephemeris.blocks(scenario):
        if (row := t_s - int(block.t_s[0])) < len(block):
            return np.concatenate(
                [block.position_inertial_m[row], block.velocity_inertial_m_s[row]]
            )
    raise BadInputError(
        f"the scenario's satellite re-enters within {t_s / DAY_S:.1f} days, before the data begin; "
        "give --tle, or a later --scenario"
    )


def sgp4_passes(scenario: Scenario, start_s: float, end_s: float) -> list[Pass]:
    """Return the passes between two times from the epoch, by SGP4 on the scenario's element set.

    An element set is fitted for SGP4, and drifts by minutes in a few days under any other model.
    """
    nodes_s, states = np.arange(start_s, end_s + _SGP4_STEP_S, _SGP4_STEP_S), []
    with suppress(BadInputError):  # by this element set, the satellite has re-entered
        for node_s in nodes_s.tolist():
            states.append(start_state(scenario.orbit, scenario.epoch + timedelta(seconds=node_s)))
    if len(states) < 2:
        return []
    position_m, velocity_m_s = np.hsplit(np.array(states), 2)
    path = CubicHermiteSpline(nodes_s[: len(states)], position_m, velocity_m_s)
    t_s = np.arange(start_s, path.x[-1])
    position_earth_m = turn(inertial_to_earth(scenario.epoch, t_s), path(t_s))
    return passes_along(scenario, np.column_stack([t_s, position_earth_m]))


def slid(
    state: Floats, t_s: Floats, station_inertial: Floats, heard_m_s: Floats
) -> tuple[Floats, Floats]:
    """Return the state, moved to where its range rate is most like one pass's, and what is left.

    `t_s` counts from the state's time.
    """
    model, backwards = Model(), np.array([1, 1, 1, -1, -1, -1])
    earlier = fly(backwards * state, MOST_SLIDE_S, model).states[-1] * backwards
    flight = fly(earlier, t_s[-1] + MOST_SLIDE_S, model, start_s=-MOST_SLIDE_S)
    path = CubicSpline(flight.t_s, flight.states)

    def misses_m_s(slide_s: Floats, rows: slice) -> Floats:
        relative = path(np.add.outer(slide_s, t_s[rows])) - station_inertial[rows]
        found = heard_m_s[rows] - range_rate_m_s(relative)
        return np.asarray(found - np.median(found, axis=-1, keepdims=True))

    slides_s = np.arange(-MOST_SLIDE_S, MOST_SLIDE_S, _SLIDE_STEP_S)
    some = slice(None, None, len(t_s) // _SLIDE_ROWS + 1)
    # The quartile still sees the steep middle of the pass, and yet forgives some wild rows.
    best_s = slides_s[np.quantile(np.abs(misses_m_s(slides_s, some)), 0.75, axis=1).argmin()]
    return path(best_s), misses_m_s(best_s, slice(None))


def spread(state: Floats) -> Floats:
    """Return the square root of a state's covariance: the change that each of DOUBTS_M makes."""
    radial, along, across = orbit_axes(state)
    radius_m, speed_m_s = math.hypot(*state[:3]), math.hypot(*state[3:])
    rate_rad_s, nothing = speed_m_s / radius_m, np.zeros(3)
    per_metre = (
        (state[3:] / speed_m_s, -EARTH_MU_M3_S2 / radius_m**2 / speed_m_s * radial),
        (nothing, 0.5 * rate_rad_s * along),
        (radial, -rate_rad_s * along),  # which leaves the energy alone
        (nothing, rate_rad_s * radial),
        (across, nothing),
        (nothing, rate_rad_s * across),
    )
    return np.asarray(np.reshape(per_metre, (6, 6)).T * [size_m for _, size_m in DOUBTS_M])
