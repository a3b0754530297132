"""Six pinhole Sun sensors, one a face, each with a square field of view. They see no albedo."""

import math

import numpy as np

from flight.interface import SUN_COUNTS_PER_TANGENT, SUN_FACES

from ..arrays import Floats, Integers, compiled
from ..body import SEEN_SUN
from ..ephemeris import Ephemeris
from ..scenario.schema import Scenario
from ..streams import stream
from .mounting import misalignment, to_count

_LEAST_SUNLIGHT = 0.5  # share of the Sun's disc that makes a usable spot
_FULL_SCALE = 32767
_DARK = ((0,) * 2 * len(SUN_FACES), 0)


class SunSensors:
    def __init__(self, scenario: Scenario) -> None:
        self._design = design = scenario.sun_sensors
        self._random = stream(scenario.seed, "sun sensors")
        # For each face, the rows are its normal and its two detector axes.
        axes = []
        for name in SUN_FACES:
            face = np.roll(np.eye(3), -"xyz".index(name[1]), axis=0)
            face[0] *= 1.0 if name[0] == "+" else -1.0
            axes.append(face @ misalignment(self._random, design.misalignment_deg))
        self._axes = np.array(axes)
        self._edge = math.tan(math.radians(design.half_view_deg))
        self._counts = np.zeros(2 * len(SUN_FACES), dtype=np.int64)

    def prepare(self, block: Ephemeris) -> None:
        self._lit: list[bool] = (block.sunlit_fraction > _LEAST_SUNLIGHT).tolist()
        noise = self._random.standard_normal((len(block), len(self._counts)))
        self._noise_rad = math.radians(self._design.noise_deg) * noise

    def read(self, row: int, seen: Floats) -> tuple[tuple[int, ...], int]:
        if not self._lit[row]:
            return _DARK
        valid = _read(seen, self._axes, self._edge, self._noise_rad, row, self._counts)
        return tuple(self._counts.tolist()), valid


@compiled
def _read(
    seen: Floats, axes: Floats, edge: float, noise_rad: Floats, row: int, counts: Integers
) -> int:
    valid = 0
    for face in range(len(axes)):
        normal = u = v = 0.0
        for j in range(3):
            normal += axes[face, 0, j] * seen[SEEN_SUN, j]
            u += axes[face, 1, j] * seen[SEEN_SUN, j]
            v += axes[face, 2, j] * seen[SEEN_SUN, j]
        counts[2 * face] = counts[2 * face + 1] = 0
        if max(abs(u), abs(v)) < edge * normal:
            valid |= 1 << face
            for place, across in ((2 * face, u), (2 * face + 1, v)):
                tangent = math.tan(math.atan2(across, normal) + noise_rad[row, place])
                counts[place] = to_count(SUN_COUNTS_PER_TANGENT * tangent, _FULL_SCALE)
    return valid
