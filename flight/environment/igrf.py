"""The geomagnetic field of IGRF-14, from 2000 to 2030. Outside, its trend is carried on."""

from math import sqrt

from .igrf_table import COEFFICIENTS_NT, EPOCH_STEP_YEARS, EPOCHS
from .time import years_since_j2000

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..vector import Vector

FULL_DEGREE = 13
_REFERENCE_RADIUS_M = 6371200.0
_LEAST_AXIS_DISTANCE_M = 1.0  # longitude has no meaning on the axis itself


class FieldModel:
    """The model frozen at one date, to a chosen degree."""

    def __init__(self, j2000_s: int, degree: int = FULL_DEGREE) -> None:
        self._degree = degree
        gauss_t = _coefficients_t(years_since_j2000(j2000_s), degree)
        # For each order m, the terms (n, k, g, h): g and h carry the Schmidt factor, and k
        # steps the Legendre recurrence from degree n to n + 1.
        self._orders: list[list[tuple[int, float, float, float]]] = []
        sectoral = 1.0
        for m in range(degree + 1):
            if m > 1:
                sectoral *= sqrt((2 * m - 1) / (2 * m))
            schmidt = sectoral
            terms = []
            for n in range(m, degree + 1):
                k = (n * n - m * m) / (4 * n * n - 1)
                g, h = gauss_t.get((n, m), 0.0), gauss_t.get((n, -m), 0.0) if m else 0.0
                terms.append((n, k, schmidt * g, schmidt * h))
                schmidt *= (2 * n + 1) / sqrt((n + 1) ** 2 - m * m)
            self._orders.append(terms)

    def field_earth_t(self, position_earth_m: "Vector") -> "Vector":
        x, y, z = position_earth_m
        axis_distance_m = sqrt(x * x + y * y)
        if axis_distance_m < _LEAST_AXIS_DISTANCE_M:
            x, y, axis_distance_m = _LEAST_AXIS_DISTANCE_M, 0.0, _LEAST_AXIS_DISTANCE_M
        radius_m = sqrt(axis_distance_m * axis_distance_m + z * z)
        cos_colat, sin_colat = z / radius_m, axis_distance_m / radius_m
        cos_lon, sin_lon = x / axis_distance_m, y / axis_distance_m
        ratio = _REFERENCE_RADIUS_M / radius_m
        falloff = [ratio ** (n + 2) for n in range(self._degree + 1)]

        up = south = east = 0.0
        cos_m, sin_m = 1.0, 0.0  # of m times the longitude
        sectoral = 1.0  # sin(colatitude) to the power m
        for m, terms in enumerate(self._orders):
            # A Legendre function and its slope in colatitude, at degree n and the one before.
            p, slope = sectoral, m * cos_colat * sectoral / sin_colat
            p_before = slope_before = across = 0.0
            for n, k, g, h in terms:
                weight = falloff[n]
                wave = weight * (g * cos_m + h * sin_m)
                up += (n + 1) * wave * p
                south -= wave * slope
                across += weight * (g * sin_m - h * cos_m) * p
                slope, slope_before = cos_colat * slope - sin_colat * p - k * slope_before, slope
                p, p_before = cos_colat * p - k * p_before, p
            east += m * across / sin_colat
            sectoral *= sin_colat
            cos_m, sin_m = cos_m * cos_lon - sin_m * sin_lon, sin_m * cos_lon + cos_m * sin_lon

        outward = up * sin_colat + south * cos_colat
        return (
            outward * cos_lon - east * sin_lon,
            outward * sin_lon + east * cos_lon,
            up * cos_colat - south * sin_colat,
        )


def _coefficients_t(years: float, degree: int) -> "dict[tuple[int, int], float]":
    """Return the Gauss coefficients by (n, m), where a negative m marks an h."""
    steps = years / EPOCH_STEP_YEARS
    epoch = min(max(int(steps), 0), EPOCHS - 2)
    gauss_t = {}
    for line in COEFFICIENTS_NT[: degree * (degree + 2)]:
        words = line.split()
        before, after = float(words[2 + epoch]), float(words[3 + epoch])
        gauss_t[int(words[0]), int(words[1])] = 1e-9 * (before + (after - before) * (steps - epoch))
    return gauss_t
