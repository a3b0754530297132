"""A GPS receiver: white noise, random outages, and no lock while off or tumbling fast."""

import math

import numpy as np

from flight.interface import GpsFix

from ..environment import frames
from ..environment.constants import DAY_S
from ..ephemeris import Ephemeris
from ..scenario.schema import Scenario
from ..streams import stream


class Gps:
    def __init__(self, scenario: Scenario) -> None:
        self._design = scenario.gps
        self._random = stream(scenario.seed, "gps")
        self._outages = stream(scenario.seed, "gps outages")
        self._epoch_gps_s = frames.gps_seconds(scenario.epoch)
        self._gps_minus_utc_s = frames.gps_minus_utc_s(scenario.epoch)
        self._max_rate_rad_s = math.radians(self._design.max_rate_deg_s)
        self._locked_from_s = self._design.first_fix_s
        self._outage_ends_s = 0.0
        self._plan_outage()

    def prepare(self, block: Ephemeris) -> None:
        position, velocity = self._random.standard_normal((2, len(block), 3))
        position_m = block.position_earth_m + self._design.position_noise_m * position
        velocity_m_s = block.velocity_earth_m_s + self._design.velocity_noise_m_s * velocity
        self._fixes = np.rint(np.hstack([position_m, 1e3 * velocity_m_s])).astype(np.int64)

    def read(self, t_s: int, row: int, powered: bool, rate_rad_s: float) -> GpsFix | None:
        while t_s >= self._outage_ends_s:
            self._plan_outage()
        if not powered or rate_rad_s > self._max_rate_rad_s:
            self._locked_from_s = t_s + 1 + self._design.first_fix_s
        if t_s < self._locked_from_s or t_s >= self._outage_begins_s:
            return None
        x, y, z, vx, vy, vz = self._fixes[row].tolist()
        return GpsFix(self._epoch_gps_s + t_s, self._gps_minus_utc_s, (x, y, z), (vx, vy, vz))

    def _plan_outage(self) -> None:
        design = self._design
        gap, length = self._outages.exponential(size=2).tolist()
        gap_s = gap * DAY_S / design.outages_per_day if design.outages_per_day else math.inf
        self._outage_begins_s = self._outage_ends_s + gap_s
        self._outage_ends_s = self._outage_begins_s + length * design.outage_s
