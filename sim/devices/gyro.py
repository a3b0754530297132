"""Three MEMS gyros: 16 bits, white noise, and a bias that walks."""

import numpy as np

from flight.interface import ALL_AXES, GYRO_FULL_SCALE

from ..arrays import Floats, compiled
from ..body import SEEN_RATE
from ..scenario.schema import Scenario
from ..streams import stream
from .mounting import misalignment, to_count


class Gyro:
    def __init__(self, scenario: Scenario) -> None:
        self._design = design = scenario.gyro
        self._random = random = stream(scenario.seed, "gyro")
        self._counts_per_deg_s = GYRO_FULL_SCALE / design.range_deg_s
        mounting = misalignment(random, design.misalignment_deg)
        self._counts_per_rad_s = np.degrees(mounting) * self._counts_per_deg_s
        self.bias_deg_s = design.bias_deg_s * random.standard_normal((1, 3))

    def prepare(self, rows: int) -> None:
        steps, noise = self._random.standard_normal((2, rows, 3))
        walk_deg_s = np.degrees(self._design.walk_rad_s_sqrt_s) * np.cumsum(steps, axis=0)
        self.bias_deg_s = self.bias_deg_s[-1] + walk_deg_s
        self._errors = (self.bias_deg_s + self._design.noise_deg_s * noise) * self._counts_per_deg_s

    def read(self, row: int, seen: Floats) -> tuple[tuple[int, int, int], int]:
        return _read(seen, self._counts_per_rad_s, self._errors, row), ALL_AXES


@compiled
def _read(seen: Floats, counts_per: Floats, errors: Floats, row: int) -> tuple[int, int, int]:
    def count(i: int) -> int:
        value = errors[row, i]
        for j in range(3):
            value += counts_per[i, j] * seen[SEEN_RATE, j]
        return to_count(value, GYRO_FULL_SCALE)

    return count(0), count(1), count(2)
