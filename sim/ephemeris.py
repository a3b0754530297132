"""The orbit and all that depends on it alone, worked out hours ahead, a row a second.

The libraries behind the field, the air and the Sun are slow to call and quick in bulk, so they
are sampled at nodes and interpolated. For the same reason drag on the orbit uses the mean area
over all attitudes, while the drag torque uses the true attitude.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from datetime import timedelta

import numpy as np
from scipy.interpolate import CubicSpline

from .arrays import Floats
from .environment import atmosphere, field, frames, sun
from .environment.constants import AU_M, EARTH_RATE_RAD_S, EARTH_ZONALS, SUNLIGHT_AT_1_AU_PA
from .orbit.propagator import propagate
from .orbit.start import start_state
from .scenario.schema import Scenario
from .streams import stream

NODE_S = 20  # a spline through the field at this spacing errs by under 0.1 nT
BLOCK_S = 14420  # a little over 4 h, so that a run of 4, 8 or 12 h needs no block for its last row
_SUN_NODES = 5


@dataclass(frozen=True)
class Ephemeris:
    t_s: Floats
    position_inertial_m: Floats
    velocity_inertial_m_s: Floats
    position_earth_m: Floats
    velocity_earth_m_s: Floats
    airspeed_inertial_m_s: Floats
    density_kg_m3: Floats
    field_inertial_t: Floats  # with the part that no model has
    sun_inertial: Floats  # unit vector from the satellite
    sunlit_fraction: Floats
    sunlight_pa: Floats
    elevation_deg: Floats  # over the ground station
    station_inertial_m: Floats  # from the satellite

    def __len__(self) -> int:
        return len(self.t_s)

    def __getitem__(self, rows: slice) -> "Ephemeris":
        return Ephemeris(*(getattr(self, column.name)[rows] for column in fields(self)))


def blocks(scenario: Scenario, latest: Callable[[], Scenario] | None = None) -> Iterator[Ephemeris]:
    """Yield block after block, until re-entry. Each begins with the last row of the one before.

    `latest` gives the body as it now is, so what deploys adds its drag from the next block on.
    """
    state = start_state(scenario.orbit, scenario.epoch)
    stray_field = _StrayField(scenario)
    start_s = 0
    while True:
        scenario = latest() if latest else scenario
        block = _block(scenario, start_s, state, stray_field)
        yield block
        if len(block) <= BLOCK_S:
            return
        state = np.concatenate([block.position_inertial_m[-1], block.velocity_inertial_m_s[-1]])
        start_s += BLOCK_S


class _StrayField:
    """The field of currents in space, which IGRF lacks: a Gauss-Markov process on each axis."""

    def __init__(self, scenario: Scenario) -> None:
        self._random = stream(scenario.seed, "stray field")
        self._sigma_t = 1e-9 * scenario.environment.stray_field_nt
        self._kept = np.exp(-NODE_S / scenario.environment.stray_field_time_s)
        self._latest_t = self._sigma_t * self._random.standard_normal(3)

    def at_nodes(self, count: int) -> Floats:
        kick_t = self._sigma_t * np.sqrt(1.0 - self._kept**2)
        values_t: Floats = kick_t * self._random.standard_normal((count, 3))
        values_t[0] = self._latest_t
        for node in range(1, count):
            values_t[node] += self._kept * values_t[node - 1]
        self._latest_t = values_t[-1]
        return values_t


def _block(scenario: Scenario, start_s: int, state: Floats, stray_field: _StrayField) -> Ephemeris:
    epoch, environment, station = scenario.epoch, scenario.environment, scenario.station
    t_s = np.arange(start_s, start_s + BLOCK_S + 1.0)
    to_earth = frames.inertial_to_earth(epoch, t_s)
    pole = to_earth[0, 2].copy()

    def density_along(position_m: Floats) -> Floats:
        nodes = _nodes(len(position_m))
        at_nodes_m = frames.turn(to_earth[nodes], position_m[nodes])
        found = atmosphere.density_kg_m3(
            epoch, t_s[nodes], at_nodes_m, environment.f107_sfu, environment.ap
        )
        return np.asarray(np.exp(np.interp(t_s[: len(position_m)], t_s[nodes], np.log(found))))

    zonals = np.array(EARTH_ZONALS[: max(environment.zonal_degree - 1, 0)], dtype=float)
    drag_m2_kg = scenario.drag_m2_kg if environment.drag else 0.0
    states, density_kg_m3 = propagate(state, BLOCK_S, pole, zonals, drag_m2_kg, density_along)
    t_s, to_earth, nodes = t_s[: len(states)], to_earth[: len(states)], _nodes(len(states))
    position_m, velocity_m_s = states[:, :3], states[:, 3:]
    position_earth_m = frames.turn(to_earth, position_m)
    airspeed_m_s = velocity_m_s - np.cross(EARTH_RATE_RAD_S * pole, position_m)

    date = epoch + timedelta(seconds=start_s + BLOCK_S // 2)
    field_earth_t = field.field_earth_t(position_earth_m[nodes], date, environment.field_model)
    field_t = frames.turn_back(to_earth[nodes], field_earth_t)
    sun_t_s = np.linspace(start_s, start_s + BLOCK_S, _SUN_NODES)
    sun_m = CubicSpline(sun_t_s, sun.sun_inertial_m(epoch, sun_t_s))(t_s)
    sun_distance_m = np.linalg.norm(sun_m - position_m, axis=1)
    sunlit_fraction = sun.sunlit_fraction(position_m, sun_m)

    site_m = frames.site_earth_m(station.latitude_deg, station.longitude_deg)
    return Ephemeris(
        t_s=t_s,
        position_inertial_m=position_m,
        velocity_inertial_m_s=velocity_m_s,
        position_earth_m=position_earth_m,
        velocity_earth_m_s=frames.turn(to_earth, airspeed_m_s),
        airspeed_inertial_m_s=airspeed_m_s,
        density_kg_m3=density_kg_m3,
        field_inertial_t=CubicSpline(t_s[nodes], field_t + stray_field.at_nodes(len(nodes)))(t_s),
        sun_inertial=(sun_m - position_m) / sun_distance_m[:, None],
        sunlit_fraction=sunlit_fraction,
        sunlight_pa=SUNLIGHT_AT_1_AU_PA * sunlit_fraction * (AU_M / sun_distance_m) ** 2,
        elevation_deg=frames.elevation_deg(
            position_earth_m, station.latitude_deg, station.longitude_deg
        ),
        station_inertial_m=site_m @ to_earth - position_m,
    )


def _nodes(rows: int) -> list[int]:
    return [*range(0, rows - 1, NODE_S), rows - 1]
