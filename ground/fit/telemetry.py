"""GPS fixes from an archive.

A mission record holds the on-board orbit. That is the latest fix while the receiver has one, and
otherwise a drag-free prediction, which housekeeping's `fix_age_s` gives away. Its axes lack
nutation, so the flight's own rotation is undone to get the Earth-fixed fix back.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from flight.navigation.earth import earth_to_inertial
from flight.navigation.environment import STEP_S
from flight.navigation.time import utc_since_j2000_s
from sim.arrays import Floats
from sim.environment.frames import turn_back
from sim.errors import BadInputError
from sim.scenario import Scenario

from ..archive import Archive
from ..link.versions import only_known
from .estimator import Mask
from .forces import ForceModel
from .options import Options, Source
from .orientation import Orientation
from .position_files import from_positions
from .timescales import leap_s, utc_stamp
from .weather import Weather

_LONGEST_UNWATCHED_S = 120  # between housekeeping packets; a prediction drifts 12 m in this time


def from_archive(path: Path, options: Options, model: ForceModel) -> Source:
    with Archive.open(path) as archive:
        records, seen = archive.columns("record"), archive.columns("housekeeping")
        is_simulated = options.simulated or archive.notes().get("source") != "link"
        scenario = archive.scenario
        sail_gps_s = [float(e.gps_s) for e in archive.events() if e.name == "sail_opened"][:1]
    total = len(records["gps_s"])
    records = only_known(records, "position_inertial_m", "velocity_inertial_m_s")
    seen = only_known(seen, "fix_age_s")
    gps_s = records["gps_s"].astype(float)
    is_fix = _is_fix(gps_s, seen["gps_s"].astype(float), seen["fix_age_s"].astype(float))
    if not is_fix.any():
        raise BadInputError(
            f"{path} has {total} mission records, and none that housekeeping shows to hold a "
            "GPS fix; records come down in passes, so a short run may have none"
        )
    gps_s = gps_s[is_fix]
    to_inertial = [
        earth_to_inertial(utc_since_j2000_s(int(t), int(leap)))
        for t, leap in zip(gps_s, leap_s(gps_s), strict=True)
    ]
    position_earth_m = turn_back(np.array(to_inertial), records["position_inertial_m"][is_fix])
    warnings = [
        f"the sail opened at {utc_stamp(t)}, so --area-m2 can be right on one side of that only"
        for t in sail_gps_s
        if gps_s[0] < t < gps_s[-1]
    ]
    if is_simulated:
        model = _as_simulated(model, scenario, options)
        flown_m2_kg = scenario.drag_m2_kg if scenario.environment.drag else 0.0
        warnings.append(
            "this flight was simulated, so it is fitted with the simulator's forces (zonal "
            f"gravity, and drag at {model.weather.source}) and says nothing of the real air; "
            f"it began with Cd·A/m = {flown_m2_kg:.4g} m²/kg"
        )
    source = from_positions(path, gps_s, position_earth_m, options, model)
    return replace(
        source,
        warnings=[*warnings, *source.warnings],
        breaks_gps_s=sail_gps_s,
        hint="" if is_simulated else "give --simulated if a simulator was at the end of the link",
        details={"records_without_fix": total - len(gps_s)},
    )


def _is_fix(gps_s: Floats, seen_gps_s: Floats, fix_age_s: Floats) -> Mask:
    """A record is a fix if housekeeping names its second, or is fresh on both sides of it."""
    is_fresh = np.concatenate([[False], fix_age_s < STEP_S, [False]])
    times = np.concatenate([[-np.inf], seen_gps_s, [np.inf]])
    after = np.searchsorted(times, gps_s)
    is_watched = times[after] - times[after - 1] <= _LONGEST_UNWATCHED_S
    is_named = np.isin(gps_s, seen_gps_s - fix_age_s)
    return np.asarray(is_named | (is_watched & is_fresh[after - 1] & is_fresh[after]))


def _as_simulated(model: ForceModel, scenario: Scenario, options: Options) -> ForceModel:
    world = scenario.environment
    is_chosen = model.weather.is_steady or options.space_weather is not None
    return replace(
        model,
        weather=model.weather if is_chosen else Weather(None, world.f107_sfu, world.ap),
        orientation=Orientation(measured=False),
        degree=world.zonal_degree,
        zonal_only=True,
    )
