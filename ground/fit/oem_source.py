"""An Orbit Ephemeris Message as the input of a fit: one object's segments, turned into the GCRF."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import erfa
import numpy as np

from sim.arrays import Floats
from sim.environment.frames import turn_back
from sim.errors import BadInputError

from .forces import ForceModel
from .oem import Segment, read_oem
from .options import Options, Source
from .orientation import Orientation, tt_date
from .position_files import from_positions

_EARTH_FIXED = re.compile(r"ITRF[-_ ]?\d*")
# For a date in TT, the matrix from the GCRF. They neglect the frames' own slow turning.
_FROM_GCRF = {
    **dict.fromkeys(("GCRF", "ICRF"), lambda *tt: np.eye(3)),
    **dict.fromkeys(("EME2000", "J2000"), lambda *tt: erfa.bp06(erfa.DJ00, 0.0)[0]),
    "MOD": erfa.pmat06,
    "TOD": erfa.pnm06a,
    "TEME": lambda *tt: erfa.rz(erfa.gst06a(*tt, *tt) - erfa.gmst82(*tt), erfa.pnm06a(*tt)),
}
_SAME_STATE = (1e-3, 1.0, 1e-3)  # in s, m and m/s


def from_oem(path: Path, options: Options, model: ForceModel) -> Source:
    segments = _chosen(read_oem(path), options.satellite, path)
    warnings = []
    if unusable := sum(one.unusable for one in segments):
        warnings.append(f"{unusable} states are outside their useable span, and were left out")
    if not all(one.is_whole for one in segments):
        warnings.append(f"{path} has states that end before STOP_TIME, so it may be cut short")
    tables = [_inertial(one, model.orientation, path) for one in segments if len(one.gps_s)]
    if not tables:
        raise BadInputError(f"{path} has no state between USEABLE_START_TIME and USEABLE_STOP_TIME")
    tables.sort(key=lambda table: table[0, 0])
    breaks_gps_s = []
    for before, after in pairwise(tables):
        step = np.split(after[0] - before[-1], [1, 4])
        if step[0] < -_SAME_STATE[0]:
            raise BadInputError(f"{path} has segments that overlap in time; keep one of them")
        if np.any(np.array([np.linalg.norm(part) for part in step]) > _SAME_STATE):
            breaks_gps_s.append(float(0.5 * (before[-1, 0] + after[0, 0])))
    table = np.vstack(tables)
    source = from_positions(path, table[:, 0], table[:, 1:], options, model, is_inertial=True)
    first = segments[0]
    return replace(
        source,
        warnings=[*warnings, *source.warnings],
        breaks_gps_s=breaks_gps_s,
        hint="check the mass and area, and give --simulated if the simulator flew this orbit",
        details={"satellite": first.names[0], "time_system": first.time_system},
    )


def _chosen(segments: list[Segment], satellite: str | None, path: Path) -> list[Segment]:
    found = [one for one in segments if not satellite or satellite.strip().upper() in one.names]
    if len({one.names for one in found}) != 1:
        listed = ", ".join(dict.fromkeys(" or ".join(one.names) for one in segments))
        raise BadInputError(f"give --satellite one of those in {path}: {listed}")
    return found


def _inertial(segment: Segment, orientation: Orientation, path: Path) -> Floats:
    """Return rows of time, position and velocity, in order of time."""
    order = np.argsort(segment.gps_s, kind="stable")
    gps_s, states = segment.gps_s[order], segment.states[order]
    if _EARTH_FIXED.fullmatch(segment.frame):
        orientation.check(gps_s[0], gps_s[-1])
        found = orientation.to_inertial(gps_s, states[:, :3])
        found[:, 3:] += turn_back(orientation.inertial_to_earth(gps_s), states[:, 3:])
        return np.column_stack([gps_s, found])
    if segment.frame not in _FROM_GCRF:
        raise BadInputError(
            f"{path}: the frame {segment.frame!r} is none of ITRF, {', '.join(_FROM_GCRF)}"
        )
    dates_s = gps_s if segment.frame_gps_s is None else np.array([segment.frame_gps_s])
    matrices = np.broadcast_to(_FROM_GCRF[segment.frame](*tt_date(dates_s)), (len(gps_s), 3, 3))
    return np.column_stack([gps_s, *(turn_back(matrices, half) for half in np.hsplit(states, 2))])
