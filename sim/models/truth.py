"""What a model may know of the world."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:  # numba is slow to import, and a scenario is checked without it
    from ..arrays import Floats
    from ..satellite import Satellite


class Truth:
    """The true state at the start of this second. Inertial axes are GCRS; arrays are copies."""

    def __init__(self, satellite: Satellite) -> None:
        self._satellite = satellite

    @property
    def t_s(self) -> int:
        """Seconds since the scenario's epoch."""
        return self._satellite.t_s

    @property
    def position_inertial_m(self) -> Floats:
        return self._now(self._satellite.block.position_inertial_m)

    @property
    def velocity_inertial_m_s(self) -> Floats:
        return self._now(self._satellite.block.velocity_inertial_m_s)

    @property
    def position_earth_m(self) -> Floats:
        """In Earth-fixed axes (ECEF)."""
        return self._now(self._satellite.block.position_earth_m)

    @property
    def q_body_to_inertial(self) -> Floats:
        """A Hamilton quaternion, scalar first."""
        return self._satellite.body.state[:4].copy()

    @property
    def rate_body_rad_s(self) -> Floats:
        return self._satellite.body.state[4:].copy()

    @property
    def field_body_t(self) -> Floats:
        """The Earth's magnetic field, without that of the torquers."""
        return self.to_body(self._now(self._satellite.block.field_inertial_t))

    @property
    def sun_body(self) -> Floats:
        """A unit vector, in eclipse too."""
        return self.to_body(self._now(self._satellite.block.sun_inertial))

    @property
    def nadir_body(self) -> Floats:
        position_m = self.position_inertial_m
        return self.to_body(-position_m / np.linalg.norm(position_m))

    @property
    def sunlit_fraction(self) -> float:
        """The share of the Sun's disc that the Earth does not hide."""
        return float(self._satellite.block.sunlit_fraction[self._satellite.row])

    @property
    def density_kg_m3(self) -> float:
        return float(self._satellite.block.density_kg_m3[self._satellite.row])

    @property
    def interior_c(self) -> float:
        return self._satellite.power.interior_c

    def to_body(self, inertial: ArrayLike) -> Floats:
        """Return an inertial vector in body axes."""
        return np.array(self._satellite.body.to_body(np.array(inertial, dtype=float).reshape(3)))

    def _now(self, column: Floats) -> Floats:
        return np.array(column[self._satellite.row])
