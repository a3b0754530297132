"""The air that a lifetime is reckoned in: NRLMSISE-00, or a table of density against height."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import cache

import numpy as np

from sim.arrays import Floats
from sim.environment import atmosphere, frames
from sim.environment.air_table import AirTable
from sim.environment.constants import YEAR_S

from .limits import HIGHEST_KM
from .solar_activity import cycle_sfu

MSIS = "nrlmsise00"
# Height in km and density in kg/m³, log-linear between the rows and beyond the last.
# fmt: off
TABLES = {
    # U.S. Standard Atmosphere, 1976.
    "us1976": {
        90: 3.416e-6, 100: 5.604e-7, 110: 9.708e-8, 120: 2.222e-8, 130: 8.152e-9, 140: 3.831e-9,
        150: 2.076e-9, 160: 1.233e-9, 180: 5.194e-10, 200: 2.541e-10, 250: 6.073e-11,
        300: 1.916e-11, 350: 7.014e-12, 400: 2.803e-12, 450: 1.184e-12, 500: 5.215e-13,
        550: 2.384e-13, 600: 1.137e-13, 650: 5.712e-14, 700: 3.070e-14, 750: 1.788e-14,
        800: 1.136e-14, 850: 7.824e-15, 900: 5.759e-15, 950: 4.453e-15, 1000: 3.561e-15,
    },
    # The piecewise-exponential model of the astrodynamics textbooks.
    "exponential": {
        90: 3.396e-6, 100: 5.297e-7, 110: 9.661e-8, 120: 2.438e-8, 130: 8.484e-9, 140: 3.845e-9,
        150: 2.070e-9, 180: 5.464e-10, 200: 2.789e-10, 250: 7.248e-11, 300: 2.418e-11,
        350: 9.518e-12, 400: 3.725e-12, 450: 1.585e-12, 500: 6.967e-13, 600: 1.454e-13,
        700: 3.614e-14, 800: 1.170e-14, 900: 5.245e-15, 1000: 3.019e-15,
        1268: 3.019e-15 / math.e,  # its last scale height
    },
}
# fmt: on


@dataclass(frozen=True)
class Air:
    epoch: datetime
    model: str  # MSIS, or a key of TABLES
    f107_sfu: float | None  # None follows the cycle; a table takes no notice
    ap: float

    @property
    def steady_s(self) -> float:
        """Return the longest span for which one value of the flux will do."""
        return 0.5 * YEAR_S if self.model == MSIS and self.f107_sfu is None else math.inf

    def density_kg_m3(self, t_s: Floats, position_earth_m: Floats) -> Floats:
        if self.model == MSIS:
            flux_sfu = self.f107_sfu or cycle_sfu(self.epoch, float(t_s.mean()))
            return atmosphere.density_kg_m3(self.epoch, t_s, position_earth_m, flux_sfu, self.ap)
        return _table(self.model).density_at(frames.geodetic(position_earth_m)[2])


@cache
def _table(name: str) -> AirTable:
    """Carry the last scale height on, to well over any apogee."""
    rows_km, densities = list(TABLES[name]), list(TABLES[name].values())
    top_km = 2.0 * HIGHEST_KM
    spans = (top_km - rows_km[-1]) / (rows_km[-1] - rows_km[-2])
    top_kg_m3 = densities[-1] * (densities[-1] / densities[-2]) ** spans
    return AirTable(1e3 * np.array([*rows_km, top_km]), np.array([*densities, top_kg_m3]))
