"""The orbit's table: mean elements, a sun-synchronous altitude and local time, or a TLE."""

import math
from typing import Self

from pydantic import model_validator
from sgp4.api import Satrec

from ..environment.constants import EARTH_MU_M3_S2, EARTH_RADIUS_M, EARTH_ZONALS, TROPICAL_YEAR_S
from ..orbit.tle import parse_element_sets
from .table import KeyProblemError, Table, key

LOWEST_PERIGEE_KM, HIGHEST_APOGEE_KM = 150.0, 2000.0
_ELEMENTS = (
    "altitude_km",
    "eccentricity",
    "inclination_deg",
    "descending_node_h",
    "raan_deg",
    "argument_of_perigee_deg",
)
# Keys that say the same thing in different ways: choosing one side sets the other aside.
RIVALS = ((("tle",), _ELEMENTS), (("raan_deg",), ("descending_node_h",)))


class Orbit(Table):
    """Mean elements against the equator of date, or a TLE in their place."""

    altitude_km: float = key(798.0, "Mean of perigee and apogee, above the equatorial radius")
    eccentricity: float = key(0.0, "Eccentricity", 0.0, 0.2)
    inclination_deg: float | None = key(None, "By default, the sun-synchronous one", 0.0, 180.0)
    descending_node_h: float = key(12.0, "Mean local time of the descending node", 0.0, 24.0)
    raan_deg: float | None = key(None, "The ascending node, in place of the local time", -360, 360)
    argument_of_perigee_deg: float = key(0.0, "Argument of perigee", -360.0, 360.0)
    tle: str | None = key(None, "A file of TLEs or OMMs, or their text; see also satellite")
    satellite: str | int | None = key(None, "Which of several in tle: a name or catalogue number")
    phase_deg: float = key(0.0, "Mean anomaly at the start; added to a TLE's", -360.0, 360.0)

    @property
    def mean_altitude_km(self) -> float:
        if self.tle is None:
            return self.altitude_km
        motion_rad_s = self._record(self.tle).no_kozai / 60.0
        return (math.cbrt(EARTH_MU_M3_S2 / motion_rad_s**2) - EARTH_RADIUS_M) / 1e3

    @property
    def perigee_km(self) -> float:
        return self.mean_altitude_km - self._swing_km

    @property
    def mean_inclination_deg(self) -> float:
        if self.tle is not None:
            return math.degrees(self._record(self.tle).inclo)
        if self.inclination_deg is not None:
            return self.inclination_deg
        # J2 must turn the plane once a year.
        axis_m = EARTH_RADIUS_M + 1e3 * self.altitude_km
        latus_m = axis_m * (1.0 - self.eccentricity**2)
        drift_rad_s = 1.5 * EARTH_ZONALS[0] * (EARTH_RADIUS_M / latus_m) ** 2 * self.rate_rad_s
        return math.degrees(math.acos(-math.tau / TROPICAL_YEAR_S / drift_rad_s))

    @property
    def rate_rad_s(self) -> float:
        return math.sqrt(EARTH_MU_M3_S2 / (EARTH_RADIUS_M + 1e3 * self.mean_altitude_km) ** 3)

    @property
    def _swing_km(self) -> float:
        eccentricity = self.eccentricity if self.tle is None else self._record(self.tle).ecco
        return float(eccentricity * (EARTH_RADIUS_M / 1e3 + self.mean_altitude_km))

    def unused_keys(self) -> set[str]:
        """Return the keys that another key has set aside."""
        return {
            name for (chosen,), rest in RIVALS if getattr(self, chosen) is not None for name in rest
        }

    @staticmethod
    def _record(text: str) -> Satrec:
        return parse_element_sets(text, "orbit.tle")[0].record()

    @model_validator(mode="after")
    def _is_a_low_orbit(self) -> Self:
        for (chosen,), rest in RIVALS:
            if chosen in self.model_fields_set and (both := self.model_fields_set & set(rest)):
                raise KeyProblemError(min(both), f"give this or orbit.{chosen}, not both")
        if self.satellite is not None and self.tle is None:
            raise KeyProblemError("satellite", "it picks from orbit.tle, so give that too")
        name = "tle" if self.tle else "altitude_km"
        if LOWEST_PERIGEE_KM <= self.mean_altitude_km <= HIGHEST_APOGEE_KM and not self.tle:
            name = "eccentricity"
        if self.perigee_km < LOWEST_PERIGEE_KM:
            where = "inside the Earth" if self.perigee_km < 0.0 else "in the thick air"
            raise KeyProblemError(
                name,
                f"the perigee is at {self.perigee_km:.0f} km, {where}; the orbit's altitude_km "
                f"and eccentricity must keep it above {LOWEST_PERIGEE_KM:.0f} km",
            )
        if (apogee_km := self.mean_altitude_km + self._swing_km) > HIGHEST_APOGEE_KM:
            raise KeyProblemError(
                name,
                f"the apogee is at {apogee_km:.0f} km; magnetorquers need a low orbit, so keep "
                f"it under {HIGHEST_APOGEE_KM:.0f} km",
            )
        return self
