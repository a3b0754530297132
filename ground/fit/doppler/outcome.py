"""What a Doppler fit shows: the transmitter, the next passes, and what it leaves open."""

from datetime import datetime
from typing import Any

import numpy as np

from sim.arrays import Floats
from sim.environment.constants import DAY_S, LIGHT_M_S
from sim.environment.frames import gps_seconds
from sim.errors import BadInputError
from sim.scenario import Scenario

from ...passes.find import Pass, find_passes, passes_along
from ..estimator import Solution
from ..forces import FitError
from ..quality import correlated_rows, noise
from ..timescales import utc_stamp
from ..trajectory import Trajectory, orbit_axes
from .first_orbit import DOUBTS_M, sgp4_passes, spread
from .shifts import Shifts

_AHEAD_S = DAY_S
_SAME_PASS_S = 1200.0
_LEARNT = 0.5  # what keeps more than this share of its first doubt is unobservable
# The residuals' RMS in noises, and at the least in m/s: the air alone gives tenths at the horizon.
_POOR, _USELESS = (2.0, 0.5), (10.0, 5.0)


def outcome(
    scenario: Scenario, is_tle: bool, shifts: Shifts, hint: str, solution: Solution
) -> tuple[dict[str, Any], list[str]]:
    """Return more of the summary, and its warnings. `is_tle` if the first orbit is from --tle."""
    noise_hz, hz_per_m_s = noise(solution), shifts.carrier_hz / LIGHT_M_S
    is_poor, is_useless = (
        solution.rms > max(noises * noise_hz, least_m_s * hz_per_m_s)
        for noises, least_m_s in (_POOR, _USELESS)
    )
    miss = f"the orbit misses by {solution.rms:.1f} Hz, where the noise is {noise_hz:.1f} Hz"
    if is_useless:
        raise BadInputError(f"the fit did not converge: {miss}; {hint}")
    warnings = [f"{miss}; the transmitter may wander, or a force be missing"] * is_poor

    covariance = solution.covariance
    to_doubts = np.linalg.inv(spread(shifts.guess.orbit.state_inertial))
    left = np.sqrt(np.diag(to_doubts @ covariance[:6, :6] @ to_doubts.T))
    names = (name for (name, _), share in zip(DOUBTS_M, left, strict=True) if share > _LEARNT)
    if unobservable := list(dict.fromkeys(names)):
        count = len(shifts.middles_gps_s)
        heard = "one pass leaves" if count == 1 else f"these {count} passes leave"
        warnings.append(
            f"{heard} {' and '.join(unobservable)} unobservable, and so much as the first orbit "
            "had it; add passes, best both northbound and southbound"
        )
    try:
        coming = _next_passes(scenario, is_tle, solution, covariance * correlated_rows(solution))
    except FitError as error:
        coming = []
        warnings.append(f"there is no forecast of passes: {error}")
    found = {"passes": _heard(shifts, solution), "next_passes": coming}
    return found | {"unobservable": unobservable}, warnings


def _heard(shifts: Shifts, solution: Solution) -> list[dict[str, Any]]:
    return [
        {
            "start": utc_stamp(shifts.gps_s[shifts.passes == number][0]),
            "end": utc_stamp(shifts.gps_s[shifts.passes == number][-1]),
            "used": int(solution.kept[shifts.passes == number].sum()),
            "offset_hz": offset_hz,
            "drift_hz_s": drift_hz_s,
        }
        for number, (offset_hz, drift_hz_s) in enumerate(solution.nuisance.reshape(-1, 2).tolist())
    ]


def _next_passes(
    scenario: Scenario, is_tle: bool, solution: Solution, covariance: Floats
) -> list[dict[str, Any]]:
    """Return the next day's passes, each against the same in the first orbit's forecast."""
    epoch_gps_s, end_gps_s = gps_seconds(scenario.epoch), np.ceil(solution.gps_s[-1])
    gps_s = end_gps_s + np.arange(_AHEAD_S)
    flown = Trajectory(solution.trajectory.model, solution.orbit, gps_s[-1])
    position_earth_m = flown.model.orientation.to_earth(gps_s, flown.at(gps_s)[:, :3])
    track = np.column_stack([gps_s - epoch_gps_s, position_earth_m])
    last_s = track[-1, 0] + 2 * _SAME_PASS_S
    if is_tle:
        before = sgp4_passes(scenario, track[0, 0] - 2 * _SAME_PASS_S, last_s)
    else:
        before = find_passes(scenario, last_s / DAY_S).passes

    def moved_s(one: Pass) -> float | None:
        moves_s = [(one.peak - old.peak).total_seconds() for old in before if not old.cut]
        return min((s for s in moves_s if abs(s) < _SAME_PASS_S), key=abs, default=None)

    def gps_s_of(moment: datetime) -> float:
        return epoch_gps_s + (moment - scenario.epoch).total_seconds()

    def sigma_s(one: Pass) -> float:
        peak_gps_s = np.array([gps_s_of(one.peak)])
        (state,) = flown.at(peak_gps_s)
        by_state = np.append(orbit_axes(state)[1], np.zeros(3)) / np.linalg.norm(state[3:])
        (slopes,) = flown.chain(peak_gps_s, by_state[None])
        return float(np.sqrt(slopes @ covariance @ slopes))

    return [
        {
            **{name: utc_stamp(gps_s_of(getattr(one, name))) for name in ("rise", "peak", "set")},
            "peak_elevation_deg": one.peak_elevation_deg,
            "moved_s": moved_s(one),
            "sigma_s": sigma_s(one),
        }
        for one in passes_along(scenario, track)
        if not one.cut
    ]
