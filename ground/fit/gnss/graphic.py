"""GRAPHIC as measurements: the mean of code and carrier, which the ionosphere moves opposite ways.

Half the code's noise is left, and a bias for each tracking arc. Those biases and the receiver's
clock at each epoch are solved with the orbit.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from sim.arrays import Floats, Integers
from sim.environment.frames import turn, turn_back

from ..estimator import Guess, Priors, Rows, estimate
from ..forces import ForceModel
from ..positions import Positions
from ..trajectory import Trajectory
from .points import elevation_sine

_SIGMA_M = 0.25  # overhead; a signal near the horizon is weaker and has more echoes
_LOWEST_SINE = 0.1
_POINT_SIGMA_M = 10.0
_FIRST_ORBIT_S, _FIRST_ORBIT_POINTS = 1200.0, 8


@dataclass(frozen=True)
class Graphic:
    """A row for each satellite at each epoch, in order of time.

    `range_m` is without the sender's clock, and without first values of the receiver's clock and
    the bias. `late_s` is how far the true time of reception lies after `gps_s`, the time tag.
    """

    gps_s: Floats
    late_s: Floats
    range_m: Floats
    sender_earth_m: Floats
    point_earth_m: Floats
    arc: Integers
    satellite: Integers
    series_names: tuple[str, ...]  # the satellites'
    unit = "m"

    def between(self, start_gps_s: float, end_gps_s: float) -> Self:
        inside = (start_gps_s <= self.gps_s) & (self.gps_s <= end_gps_s)
        cut = {name: rows[inside] for name, rows in vars(self).items() if name != "series_names"}
        return replace(self, **cut)

    def points(self, model: ForceModel) -> Positions:
        """Return the point positions. Each is off by the flight in `late_s`, some metres."""
        gps_s, rows = np.unique(self.gps_s, return_index=True)
        to_earth = model.orientation.inertial_to_earth(gps_s)
        return Positions(gps_s, turn_back(to_earth, self.point_earth_m[rows]), _POINT_SIGMA_M)

    def first_guess(self, model: ForceModel) -> Guess:
        """Fit a first orbit to the earliest point positions, with a coarse gravity field."""
        points = self.points(model)
        times_s = points.times_gps_s
        end_s = max(times_s[0] + _FIRST_ORBIT_S, times_s[:_FIRST_ORBIT_POINTS][-1])
        early = points.between(times_s[0], end_s)
        guess = Guess(early.first_guess(model).orbit, Priors(eta_sigma=0.0))
        return Guess(estimate(model.coarse(), early, guess).orbit, is_rough=True)

    def linearise(self, trajectory: Trajectory) -> Rows:
        _, firsts, epoch = np.unique(self.gps_s, return_index=True, return_inverse=True)
        received_gps_s = (self.gps_s + self.late_s)[firsts]
        to_earth = trajectory.model.orientation.inertial_to_earth(received_gps_s)
        position_m = turn(to_earth, trajectory.at(received_gps_s)[:, :3])[epoch]
        apart_m = position_m - self.sender_earth_m
        range_m = np.linalg.norm(apart_m, axis=1)
        by_position = turn_back(to_earth[epoch], apart_m / range_m[:, None])
        sine = elevation_sine(self.sender_earth_m, self.point_earth_m)
        arc = np.unique(self.arc, return_inverse=True)[1]
        columns = np.column_stack([epoch, len(firsts) + arc]).ravel()
        return Rows(
            self.range_m - range_m,
            _SIGMA_M / np.sqrt(np.maximum(sine, _LOWEST_SINE)),
            np.hstack([by_position, np.zeros_like(by_position)]),
            self.satellite,
            sparse.csr_array((np.ones(len(columns)), columns, np.arange(0, len(columns) + 1, 2))),
        )
