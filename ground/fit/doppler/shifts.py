"""One-way Doppler shifts as measurements for the estimator.

The transmitter's frequency is unknown, and has an offset and a steady drift of its own in each
pass. Light time is allowed for; the air, the ionosphere and relativity are not.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from sim.arrays import Floats, Integers
from sim.environment.constants import LIGHT_M_S

from ..estimator import Guess, Rows
from ..forces import ForceModel
from ..trajectory import Trajectory

# 1σ, as shares of the carrier: a plain crystal, and one that is still warming up.
_OFFSET, _DRIFT_PER_S = 2e-5, 2e-10


@dataclass(frozen=True)
class Shifts:
    gps_s: Floats
    shift_hz: Floats
    passes: Integers  # each row's, from 0
    station_inertial: Floats  # its state at each row
    middles_gps_s: Floats  # of each pass
    carrier_hz: float
    noise_hz: float
    guess: Guess
    unit = "hz"

    @property
    def series_names(self) -> list[str]:
        return [f"pass {n + 1}" for n in range(len(self.middles_gps_s))]

    def between(self, start_gps_s: float, end_gps_s: float) -> Self:
        rows = (self.gps_s >= start_gps_s) & (self.gps_s <= end_gps_s)
        names = "gps_s", "shift_hz", "passes", "station_inertial"
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def first_guess(self, model: ForceModel) -> Guess:
        return self.guess

    def linearise(self, trajectory: Trajectory) -> Rows:
        sight_m = trajectory.at(self.gps_s)[:, :3] - self.station_inertial[:, :3]
        sent_gps_s = self.gps_s - np.linalg.norm(sight_m, axis=1) / LIGHT_M_S
        relative = trajectory.at(sent_gps_s) - self.station_inertial
        range_m = np.linalg.norm(relative[:, :3], axis=1, keepdims=True)
        along, rate_m_s = relative[:, :3] / range_m, range_rate_m_s(relative)
        by_position = (relative[:, 3:] - rate_m_s[:, None] * along) / range_m
        hz_per_m_s = -self.carrier_hz / LIGHT_M_S

        # The offset is Doppler-shifted too. Columns are each pass's offset, then its drift.
        heard = 1.0 - rate_m_s / LIGHT_M_S
        slopes = np.column_stack([heard, heard * (self.gps_s - self.middles_gps_s[self.passes])])
        columns = 2 * self.passes[:, None] + [0, 1]
        count, rows = len(self.middles_gps_s), len(heard)
        nuisance = sparse.csr_array(
            (slopes.ravel(), columns.ravel(), 2 * np.arange(rows + 1)),
            shape=(rows, 2 * count),
            dtype=np.float64,
        )
        return Rows(
            self.shift_hz - hz_per_m_s * rate_m_s,
            self.noise_hz,
            hz_per_m_s * np.hstack([by_position, along]),
            self.passes,
            nuisance,
            self.carrier_hz * np.tile([_OFFSET, _DRIFT_PER_S], count),
        )


def range_rate_m_s(relative: Floats) -> Floats:
    """Take states relative to the station's, with the six numbers last."""
    sight_m = relative[..., :3]
    return np.asarray(np.sum(sight_m * relative[..., 3:], -1) / np.linalg.norm(sight_m, axis=-1))
