"""The geomagnetic field to degree 13, by ppigrf: IGRF-14, or a scenario's own coefficients."""

import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
import ppigrf

from ..arrays import Floats
from .coefficients import Coefficients, field_coefficients, igrf_14_file, year_of

_OFF_AXIS_RAD = 1e-9  # ppigrf divides by the sine of the colatitude


def field_earth_t(position_earth_m: Floats, date: datetime, model: str | None = None) -> Floats:
    """`model` is as a scenario's `environment.field_model`."""
    coefficients = field_coefficients(model)
    if model is None and coefficients.covers(date, date):
        return _field_earth_t(position_earth_m, date, igrf_14_file())
    # ppigrf takes only a file and does not extrapolate, so it gets a model that stands still.
    now_nt = tuple(coefficients.at(year_of(date)))
    with tempfile.TemporaryDirectory() as folder:
        still = Coefficients((date.year, date.year + 1), (now_nt, now_nt))
        (file := Path(folder, "field.shc")).write_text(still.shc(), encoding="ascii")
        return _field_earth_t(position_earth_m, date, file)


def _field_earth_t(position_earth_m: Floats, date: datetime, file: Path) -> Floats:
    x, y, z = position_earth_m.T
    radius_m = np.linalg.norm(position_earth_m, axis=1)
    colatitude = np.clip(np.arctan2(np.hypot(x, y), z), _OFF_AXIS_RAD, np.pi - _OFF_AXIS_RAD)
    longitude = np.arctan2(y, x)
    place = radius_m / 1e3, np.degrees(colatitude), np.degrees(longitude)
    parts_nt = ppigrf.igrf_gc(*place, date.replace(tzinfo=None), coeff_fn=file)
    up, south, east = (1e-9 * part_nt[0] for part_nt in parts_nt)
    outward = up * np.sin(colatitude) + south * np.cos(colatitude)
    return np.column_stack(
        [
            outward * np.cos(longitude) - east * np.sin(longitude),
            outward * np.sin(longitude) + east * np.cos(longitude),
            up * np.cos(colatitude) - south * np.sin(colatitude),
        ]
    )
