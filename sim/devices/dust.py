"""Two dust films, whose lines debris cuts for good.

The flux is that on a plate facing the flow. The spread of debris in direction and size is this
project's assumption: near the local horizontal, mostly from ahead, and mostly small.
"""

import math
from dataclasses import dataclass

import numpy as np

from flight.interface import DUST_FILM_BYTES, DUST_FILMS, DUST_LINE_PITCH_UM, DUST_LINES

from ..arrays import Floats
from ..attitude import orbit_to_inertial, rotations
from ..environment.constants import DAY_S
from ..ephemeris import Ephemeris
from ..scenario.schema import Scenario
from ..streams import stream

FILM_AREA_M2 = (DUST_LINES * DUST_LINE_PITCH_UM * 1e-6) ** 2
SMALLEST_UM, LARGEST_UM = 100.0, 1000.0
SIZE_EXPONENT = 2.5  # the number larger than a size falls as this power of it
AZIMUTH_SIGMA_RAD = math.radians(35.0)
ELEVATION_SIGMA_RAD = math.radians(2.5)
_YEAR_S = 365.25 * DAY_S


@dataclass(frozen=True)
class Strike:
    t_s: int
    film: str
    size_um: float
    first_line: int
    lines: int
    fresh_lines: tuple[int, ...]  # those of them that were whole until now


class DustFilms:
    def __init__(self, scenario: Scenario) -> None:
        self._random = stream(scenario.seed, "debris")
        # Debris is drawn through a disc of a film's area that faces it, then kept by the cosine.
        mean_cosine = math.exp(-0.5 * (AZIMUTH_SIGMA_RAD**2 + ELEVATION_SIGMA_RAD**2))
        flux_m2_s = scenario.environment.debris_flux_m2_year / _YEAR_S
        self._arrivals_per_s = len(DUST_FILMS) * FILM_AREA_M2 * flux_m2_s / mean_cosine
        self._cut = np.zeros((len(DUST_FILMS), 8 * DUST_FILM_BYTES), dtype=bool)
        self.next_arrival_s = 0.0
        self._wait()
        self.reading = self._pack()

    def arrivals(self, t_s: int, state: Floats, here: Ephemeris) -> list[Strike]:
        """Let in the debris due by now, given the body's state and the one row of this second."""
        frame = orbit_to_inertial(here.position_inertial_m[0], here.velocity_inertial_m_s[0])
        orbit_to_body = rotations(state[:4]).as_matrix().T @ frame
        strikes = []
        while self.next_arrival_s <= t_s:
            self._wait()
            azimuth, elevation = self._random.normal(0.0, (AZIMUTH_SIGMA_RAD, ELEVATION_SIGMA_RAD))
            level = math.cos(elevation)
            source = [level * math.cos(azimuth), level * math.sin(azimuth), -math.sin(elevation)]
            film = int(self._random.integers(len(DUST_FILMS)))  # film 0 faces +X, film 1 +Y
            if self._random.random() < orbit_to_body[film] @ source:
                strikes.append(self._strike(t_s, film))
        self.reading = self._pack()
        return strikes

    def _strike(self, t_s: int, film: int) -> Strike:
        share = self._random.uniform((SMALLEST_UM / LARGEST_UM) ** SIZE_EXPONENT, 1.0)
        size_um = SMALLEST_UM * share ** (-1.0 / SIZE_EXPONENT)
        # A line is cut when the hole covers its middle, so the count depends on where it falls.
        lines = int(size_um / DUST_LINE_PITCH_UM + self._random.random())
        first_line = int(self._random.integers(DUST_LINES - lines + 1))
        span = self._cut[film, first_line : first_line + lines]
        fresh_lines = tuple((first_line + np.flatnonzero(~span)).tolist())
        span[:] = True
        return Strike(t_s, DUST_FILMS[film], size_um, first_line, lines, fresh_lines)

    def _wait(self) -> None:
        rate = self._arrivals_per_s
        self.next_arrival_s += self._random.exponential() / rate if rate else math.inf

    def _pack(self) -> bytes:
        return np.packbits(self._cut, axis=1, bitorder="little").tobytes()
