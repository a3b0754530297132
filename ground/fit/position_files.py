"""Positions from an SP3 or a CSV file."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sim.arrays import Floats
from sim.environment.constants import EARTH_RADIUS_M
from sim.errors import BadInputError

from ..columns.header import Naming
from ..timed_csv import read_timed_csv
from .forces import ForceModel
from .options import Options, Source
from .positions import Positions
from .sp3 import read_sp3

_FRAMES = ("itrf", "gcrf")
COLUMNS = ("x_m", "y_m", "z_m"), ("x_km", "y_km", "z_km")
_RADII_M = (EARTH_RADIUS_M + 80e3, 10 * EARTH_RADIUS_M)
_EMPIRICAL_SPACING_S = 30.0  # denser positions would only cost memory
_SAME_TIME_S = 1e-3


def from_sp3(path: Path, options: Options, model: ForceModel) -> Source:
    sp3 = read_sp3(path)
    names = list(sp3.tracks)
    name = (options.satellite or (names[0] if len(names) == 1 else "")).upper()
    if name not in names:
        raise BadInputError(f"give --satellite one of those in {path}: {' '.join(names)}")
    track = sp3.tracks[name]
    source = from_positions(path, sp3.gps_s, track.position_earth_m, options, model)
    flagged = np.flatnonzero(track.manoeuvred[1:])
    cut = [] if sp3.is_whole else [f"{path} has no EOF line, so it may have been cut short"]
    return replace(
        source,
        warnings=[*cut, *source.warnings],
        breaks_gps_s=(0.5 * (sp3.gps_s[flagged] + sp3.gps_s[flagged + 1])).tolist(),
        details={"satellite": name, "time_system": sp3.time_system},
    )


def from_csv(path: Path, options: Options, model: ForceModel) -> Source:
    frame = (options.frame or _FRAMES[0]).lower()
    if frame not in _FRAMES:
        raise BadInputError(f"--frame must be itrf (Earth-fixed) or gcrf (inertial), not {frame!r}")
    table = read_timed_csv(path, COLUMNS[0], naming=Naming(options.columns))
    warnings = [*table.warnings]
    if options.frame is None and table.is_inertial:
        frame = "gcrf"
        warnings.append(
            "the headings' frame was read as the GCRF; if the positions are in "
            "another inertial frame, such as TEME, convert them first"
        )
    position_m = table.values.clip(-1e12, 1e12)
    radius_m = np.linalg.norm(position_m, axis=1)
    if not any(table.units) and _is_orbit(1e3 * radius_m).sum() > _is_orbit(radius_m).sum():
        position_m *= 1e3  # no orbit in kilometres could be one in metres
    source = from_positions(path, table.gps_s, position_m, options, model, frame == "gcrf")
    other = (
        "gcrf if the positions are inertial"
        if frame == "itrf"
        else "itrf if the positions are Earth-fixed"
    )
    hint = f"check the mass and area, and give --frame {other}"
    return replace(source, warnings=[*warnings, *source.warnings], hint=hint)


def from_positions(
    path: Path,
    gps_s: Floats,
    position_m: Floats,
    options: Options,
    model: ForceModel,
    is_inertial: bool = False,
) -> Source:
    """Leave out what is NaN, is in no orbit, or repeats a time. The times are in rising order.

    An inertial position may have its velocity after it, in the same row.
    """
    good = _is_orbit(np.linalg.norm(position_m[:, :3], axis=1))
    if not good.any():
        raise BadInputError(f"{path} has no position that is in Earth orbit; check its units")
    total = len(good)
    gps_s, position_m = gps_s[good], position_m[good]
    once = np.diff(gps_s, prepend=-np.inf) > _SAME_TIME_S
    gps_s, position_m = gps_s[once], position_m[once]
    warnings = []
    if len(gps_s) < total:
        warnings.append(
            f"{total - len(gps_s)} of {total} positions are missing, marked as bad, in no orbit "
            "or repeated, and were left out"
        )
    if options.empirical_m_s2:
        _, firsts = np.unique((gps_s - gps_s[0]) // _EMPIRICAL_SPACING_S, return_index=True)
        if len(firsts) < len(gps_s):
            warnings.append(
                f"--empirical-m-s2 keeps a position every {_EMPIRICAL_SPACING_S:g} s: "
                f"{len(firsts)} of {len(gps_s)}"
            )
        gps_s, position_m = gps_s[firsts], position_m[firsts]
    if not is_inertial:
        model.orientation.check(gps_s[0], gps_s[-1])
        position_m = model.orientation.to_inertial(gps_s, position_m)[:, :3]
    velocity_m_s = position_m[:, 3:] if position_m.shape[1] > 3 else None
    positions = Positions(gps_s, position_m[:, :3], velocity_inertial_m_s=velocity_m_s)
    return Source(positions, model, warnings, rows_per_point=3)


def _is_orbit(radius_m: Floats) -> NDArray[np.bool_]:
    return (_RADII_M[0] < radius_m) & (radius_m < _RADII_M[1])
