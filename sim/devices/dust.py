"""Two dust films, whose lines debris cuts for good.

`DustFilms` meets the debris a second at a time, in the closed loop. `steady_strikes` meets years
of it at once, in a fixed attitude. Both draw it through `_Arrivals` and cut it into `_Lines`.
"""

import math
from dataclasses import dataclass

import numpy as np

from flight.interface import DUST_FILM_BYTES, DUST_FILMS, DUST_LINE_PITCH_UM, DUST_LINES

from ..arrays import Floats
from ..attitude import orbit_to_inertial, rotations, targets
from ..environment import debris
from ..environment.constants import YEAR_S
from ..scenario.schema import Scenario
from ..streams import stream

FILM_AREA_M2 = (DUST_LINES * DUST_LINE_PITCH_UM * 1e-6) ** 2


@dataclass(frozen=True)
class Strike:
    t_s: int
    film: str
    size_um: float
    first_line: int
    lines: int
    fresh_lines: tuple[int, ...]  # those of them that were whole until now


_Hole = tuple[int, int, float, int, int]  # second, film, size in µm, first line and lines


class _Arrivals:
    """Debris is drawn through a disc of a film's area that faces it, then kept by the cosine."""

    def __init__(self, population: debris.Background, seed: int, satellite: int = 0) -> None:
        self.population = population
        self.random = stream(seed, f"{population.name}{satellite or ''}")
        flux_m2_s = population.peak_m2_year / YEAR_S
        self.per_s = len(DUST_FILMS) * FILM_AREA_M2 * flux_m2_s / debris.leading_cosine()

    def wait_s(self) -> float:
        return self.random.exponential() / self.per_s if self.per_s else math.inf

    def holes(self, t_s: Floats, place_rad: Floats, orbit_to_body: Floats) -> list[_Hole]:
        random, count = self.random, len(t_s)
        sources_orbit = debris.draw_sources_orbit(random, count)
        films = random.integers(len(DUST_FILMS), size=count)  # film 0 faces +X, film 1 +Y
        cosine = np.sum(orbit_to_body[films] * sources_orbit, axis=1)
        hit = random.random(count) < cosine * self.population.present(random, t_s, place_rad)
        size_um = debris.size_um(1.0 - random.random(hit.sum()))
        # A line is cut when the hole covers its middle, so the count depends on where it falls.
        lines = (size_um / DUST_LINE_PITCH_UM + random.random(hit.sum())).astype(int)
        first_line = random.integers(DUST_LINES - lines + 1)
        columns = t_s[hit].astype(int), films[hit], size_um, first_line, lines
        return list(zip(*(column.tolist() for column in columns), strict=True))


class _Lines:
    def __init__(self) -> None:
        self._cut = np.zeros((len(DUST_FILMS), 8 * DUST_FILM_BYTES), dtype=bool)

    def strike(self, hole: _Hole) -> Strike:
        t_s, film, size_um, first_line, lines = hole
        span = self._cut[film, first_line : first_line + lines]
        fresh_lines = tuple(line for line, cut in enumerate(span.tolist(), first_line) if not cut)
        span[:] = True
        return Strike(t_s, DUST_FILMS[film], size_um, first_line, lines, fresh_lines)

    def pack(self) -> bytes:
        return np.packbits(self._cut, axis=1, bitorder="little").tobytes()


class DustFilms:
    def __init__(self, scenario: Scenario) -> None:
        self._lines = _Lines()
        streams = [_Arrivals(p, scenario.seed) for p in debris.populations(scenario.environment)]
        self._due_s = {each: each.population.from_s + each.wait_s() for each in streams}
        self.next_arrival_s = min(self._due_s.values())
        self.reading = self._lines.pack()

    def arrivals(
        self, t_s: int, q_body_to_inertial: Floats, position_m: Floats, velocity_m_s: Floats
    ) -> list[Strike]:
        """Let in the debris due by now, given the attitude and the inertial state."""
        frame = orbit_to_inertial(position_m, velocity_m_s)
        orbit_to_body = rotations(q_body_to_inertial).as_matrix().T @ frame
        place_rad = debris.place_on_orbit_rad(position_m[None], velocity_m_s[None])
        holes = []
        for each in self._due_s:
            while self._due_s[each] <= t_s:
                self._due_s[each] += each.wait_s()
                holes += each.holes(np.array([float(t_s)]), place_rad, orbit_to_body)
        strikes = [self._lines.strike(hole) for hole in holes]
        self.next_arrival_s = min(self._due_s.values())
        self.reading = self._lines.pack()
        return strikes


def expected_draws(scenario: Scenario, duration_s: float) -> float:
    """Return about how many arrivals `steady_strikes` must draw, hits or not."""
    return sum(
        _Arrivals(each, 0).per_s * max(duration_s - each.from_s, 0.0)
        for each in debris.populations(scenario.environment)
    )


def steady_strikes(
    scenario: Scenario, duration_s: float, satellite: int, start_place_rad: float
) -> list[tuple[Strike, float]]:
    """Return each strike with its place on a circular orbit, with the target held exactly."""
    orbit_to_body, rate_rad_s = (
        targets(scenario)[scenario.control.target].T,
        scenario.orbit.rate_rad_s,
    )
    holes = []
    for population in debris.populations(scenario.environment):
        each = _Arrivals(population, scenario.seed, satellite)
        span_s = max(duration_s - population.from_s, 0.0)
        draws = each.random.poisson(each.per_s * span_s)
        t_s = population.from_s + span_s * each.random.random(draws)
        holes += each.holes(t_s, start_place_rad + rate_rad_s * t_s, orbit_to_body)
    lines = _Lines()
    return [
        (lines.strike(hole), (start_place_rad + rate_rad_s * hole[0]) % math.tau)
        for hole in sorted(holes, key=lambda hole: hole[0])
    ]
