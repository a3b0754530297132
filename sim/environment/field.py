"""The geomagnetic field: IGRF-14 to degree 13, by ppigrf."""

from datetime import datetime

import numpy as np
import ppigrf

from ..arrays import Floats

_OFF_AXIS_RAD = 1e-9  # ppigrf divides by the sine of the colatitude


def field_earth_t(position_earth_m: Floats, date: datetime) -> Floats:
    x, y, z = position_earth_m.T
    radius_m = np.linalg.norm(position_earth_m, axis=1)
    colatitude = np.clip(np.arctan2(np.hypot(x, y), z), _OFF_AXIS_RAD, np.pi - _OFF_AXIS_RAD)
    longitude = np.arctan2(y, x)
    up, south, east = (
        1e-9 * part_nt[0]
        for part_nt in ppigrf.igrf_gc(
            radius_m / 1e3, np.degrees(colatitude), np.degrees(longitude), date.replace(tzinfo=None)
        )
    )
    outward = up * np.sin(colatitude) + south * np.cos(colatitude)
    return np.column_stack(
        [
            outward * np.cos(longitude) - east * np.sin(longitude),
            outward * np.sin(longitude) + east * np.cos(longitude),
            up * np.cos(colatitude) - south * np.sin(colatitude),
        ]
    )
