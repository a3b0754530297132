"""Where to point the antenna, and how far to tune."""

from dataclasses import dataclass

import numpy as np

from sim.arrays import Floats
from sim.devices.radio import DOWN_GHZ, UP_GHZ
from sim.environment import frames
from sim.environment.constants import LIGHT_M_S
from sim.scenario.schema import Station


@dataclass(frozen=True)
class Look:
    """Azimuth is from north, through east. There is no refraction."""

    azimuth_deg: Floats
    elevation_deg: Floats
    range_km: Floats
    range_rate_m_s: Floats
    downlink_shift_hz: Floats  # at which the station hears it, from its nominal frequency
    uplink_shift_hz: Floats  # at which to send, for the satellite to hear its nominal one


def look(station: Station, position_earth_m: Floats, velocity_earth_m_s: Floats) -> Look:
    sight_m = position_earth_m - frames.site_earth_m(station.latitude_deg, station.longitude_deg)
    range_m = np.linalg.norm(sight_m, axis=1)
    rate_m_s = np.sum(sight_m * velocity_earth_m_s, axis=1) / range_m
    return Look(
        azimuth_deg(station, position_earth_m),
        frames.elevation_deg(position_earth_m, station.latitude_deg, station.longitude_deg),
        range_m / 1e3,
        rate_m_s,
        -1e9 * DOWN_GHZ * rate_m_s / LIGHT_M_S,
        1e9 * UP_GHZ * rate_m_s / LIGHT_M_S,
    )


def azimuth_deg(station: Station, position_earth_m: Floats) -> Floats:
    x, y, z = (
        position_earth_m - frames.site_earth_m(station.latitude_deg, station.longitude_deg)
    ).T
    latitude, longitude = np.radians([station.latitude_deg, station.longitude_deg])
    east = y * np.cos(longitude) - x * np.sin(longitude)
    outward = x * np.cos(longitude) + y * np.sin(longitude)
    north = z * np.cos(latitude) - outward * np.sin(latitude)
    return np.asarray(np.degrees(np.arctan2(east, north)) % 360.0)
