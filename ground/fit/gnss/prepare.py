"""From a receiver's observations to GRAPHIC: GPS orbits, point positions, then screening."""

from dataclasses import dataclass

import numpy as np

from sim.arrays import Floats
from sim.environment.constants import EARTH_RADIUS_M, LIGHT_M_S
from sim.errors import BadInputError

from .graphic import Graphic
from .points import UNKNOWNS, Points, elevation_sine, solve_points
from .rinex import Observations
from .screening import screen
from .senders import GpsOrbits

_FEWEST_EPOCHS = 10
_SPACING_S = 10.0  # multipath makes closer epochs nearly the same measurement
_LOWEST_M = 80e3
_MANY_SLIPS = 0.1  # of the observations
_HALF_CYCLE = "flagged as ambiguous by half a cycle"
_LEFT_OUT = {
    "half_cycle": f"have a carrier that is {_HALF_CYCLE}",
    "incomplete": "lack either the code or the carrier",
    "below_horizon": "are from below the local horizontal",
    "other_systems": "are not of GPS satellites",
}


@dataclass(frozen=True)
class Prepared:
    """The counts are of the whole file, before it is thinned to an epoch every 10 s."""

    graphic: Graphic
    counts: dict[str, int]
    warnings: list[str]


def prepare(seen: Observations, orbits: GpsOrbits, name: str) -> Prepared:
    """`name` stands for the observations in messages."""
    orbits.check_cover(seen.gps_s)
    sender_m, sender_clock_m = _senders(seen, orbits)
    code_m, carrier_m = seen.code_m + sender_clock_m, seen.carrier_m + sender_clock_m
    points = solve_points(sender_m, code_m)
    _check_points(points, code_m, name)
    sine = elevation_sine(points.sender_earth_m, points.position_earth_m[:, None])
    below_horizon = int(np.sum(np.isfinite(carrier_m) & (sine <= 0.0)))
    carrier_m[~(sine > 0.0)] = np.nan  # a ray that dips may cross the troposphere
    if np.sum(np.isfinite(carrier_m).sum(axis=1) >= UNKNOWNS) < _FEWEST_EPOCHS:
        why = (
            f"{seen.half_cycles} values are {_HALF_CYCLE}" if seen.half_cycles else "record it too"
        )
        raise BadInputError(f"{name} has too little L1 carrier for GRAPHIC; {why}")
    found = screen(seen.gps_s, code_m, carrier_m, seen.lost_lock, points)
    observations = int(np.isfinite(carrier_m).sum())
    if found.slips > _MANY_SLIPS * observations:
        raise BadInputError(
            f"{name}: the carrier slips in {found.slips} of {observations} observations, too "
            "often for GRAPHIC; check that it is in cycles and grows with the range"
        )

    slot = np.floor(np.round(seen.gps_s - seen.gps_s[0], 1) / _SPACING_S)
    used = (found.arc >= 0) & (np.diff(slot, prepend=-1.0) > 0.0)[:, None]
    (epoch, satellite), arc = np.nonzero(used), np.unique(found.arc[used], return_inverse=True)[1]
    half_m = 0.5 * (carrier_m - code_m)[used]
    bias_m = np.bincount(arc, half_m) / np.bincount(arc)
    clock_s = points.clock_m[epoch] / LIGHT_M_S
    graphic = Graphic(
        seen.gps_s[epoch] - np.round(clock_s),
        np.round(clock_s) - clock_s,
        code_m[used] + half_m - bias_m[arc] - points.clock_m[epoch],
        points.sender_earth_m[used],
        points.position_earth_m[epoch],
        arc,
        satellite,
        seen.names,
    )
    counts = {
        "epochs": len(seen.gps_s),
        "unsolved_epochs": int(np.isnan(points.clock_m).sum()),
        "observations": observations,
        "tracking_arcs": len(bias_m),
        "slips": found.slips,
        "outliers": found.outliers,
        "half_cycle": seen.half_cycles,
        "incomplete": seen.incomplete,
        "below_horizon": below_horizon,
        "other_systems": seen.other_systems,
    }
    return Prepared(graphic, counts, _warnings(seen, code_m, counts))


def _senders(seen: Observations, orbits: GpsOrbits) -> tuple[Floats, Floats]:
    position_m = np.full((*seen.code_m.shape, 3), np.nan)
    clock_m = np.full(seen.code_m.shape, np.nan)
    for column, satellite in enumerate(seen.names):
        heard = np.isfinite(seen.code_m[:, column])
        position_m[heard, column], clock_m[heard, column] = orbits.sender(
            satellite, seen.gps_s[heard], seen.code_m[heard, column]
        )
    return position_m, clock_m


def _check_points(points: Points, code_m: Floats, name: str) -> None:
    solved = np.isfinite(points.clock_m)
    heard = np.isfinite(code_m).sum(axis=1)
    if np.sum(heard >= UNKNOWNS) < _FEWEST_EPOCHS:
        raise BadInputError(
            f"{name} has too few satellites: {np.sum(heard >= UNKNOWNS)} of its {len(heard)} "
            f"epochs have {UNKNOWNS} or more that are also in --gps-orbits, and "
            f"{_FEWEST_EPOCHS} such epochs are needed"
        )
    if solved.sum() < _FEWEST_EPOCHS or points.wild.sum() > 0.25 * heard.sum():
        raise BadInputError(
            f"{name}: the codes do not agree on a position; check that --gps-orbits is right for "
            "this day, and that the header names the epochs' time system"
        )
    radius_m = np.median(np.linalg.norm(points.position_earth_m[solved], axis=1))
    if radius_m < EARTH_RADIUS_M + _LOWEST_M:
        raise BadInputError(f"{name} is from a receiver that is not in orbit")


def _warnings(seen: Observations, code_m: Floats, counts: dict[str, int]) -> list[str]:
    warnings = [
        f"{counts[key]} observations {why}, and are left out"
        for key, why in _LEFT_OUT.items()
        if counts[key]
    ]
    lacking = (np.isfinite(seen.code_m) & np.isnan(code_m)).any(axis=0)
    if lacking.any():
        names = ", ".join(np.array(seen.names)[lacking])
        warnings.append(f"left out where --gps-orbits has no orbit or clock for them: {names}")
    if counts["unsolved_epochs"]:
        warnings.append(
            f"{counts['unsolved_epochs']} of {counts['epochs']} epochs are left out: they have "
            "too few satellites that agree on a position"
        )
    return warnings
