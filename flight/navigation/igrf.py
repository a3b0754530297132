"""The geomagnetic field of IGRF-14, from 2000 to 2030. Outside, its trend is carried on."""

from array import array
from math import sqrt

from .igrf_table import COEFFICIENTS, EPOCH_STEP_YEARS, EPOCHS, WIDE_VALUES
from .time import years_since_j2000

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.vector import Vector

FULL_DEGREE = 13
_REFERENCE_RADIUS_M = 6371200.0
_LEAST_AXIS_DISTANCE_M = 1.0  # longitude has no meaning on the axis itself


class FieldModel:
    """The model frozen at one date, to a chosen degree; or else the coefficients `gauss_t`."""

    def __init__(
        self, j2000_s: int, degree: int = FULL_DEGREE, gauss_t: "array[float] | None" = None
    ) -> None:
        self._degree = degree
        gauss_t = gauss_t or coefficients_t(years_since_j2000(j2000_s), degree)
        # For each order m, three numbers a degree n: the k that steps the Legendre recurrence to
        # n + 1, and g and h with the Schmidt factor in them. Arrays take a tenth of tuples' memory.
        self._orders: list[array[float]] = []
        sectoral = 1.0
        for m in range(degree + 1):
            if m > 1:
                sectoral *= sqrt((2 * m - 1) / (2 * m))
            schmidt, numbers = sectoral, []
            for n in range(m, degree + 1):
                numbers.append((n * n - m * m) / (4 * n * n - 1))
                first = n * n - 1  # each degree is listed as g0, g1, h1, g2, h2 and so on
                numbers.append(schmidt * gauss_t[first + max(2 * m - 1, 0)] if n else 0.0)
                numbers.append(schmidt * gauss_t[first + 2 * m] if m else 0.0)
                schmidt *= (2 * n + 1) / sqrt((n + 1) ** 2 - m * m)
            self._orders.append(array("f", numbers))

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
        for m, order in enumerate(self._orders):
            numbers = iter(order)
            # A Legendre function and its slope in colatitude, at degree n and the one before.
            p, slope = sectoral, m * cos_colat * sectoral / sin_colat
            p_before = slope_before = across = 0.0
            for n, k, g, h in zip(range(m, FULL_DEGREE + 1), numbers, numbers, numbers):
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


def coefficients_t(years: float, degree: int) -> "array[float]":
    """Return the Gauss coefficients in the table's order."""
    steps = years / EPOCH_STEP_YEARS
    epoch = min(max(int(steps), 0), EPOCHS - 2)
    gauss_t = array("f")
    for row in range(degree * (degree + 2)):
        before, after = _value_nt(row * EPOCHS + epoch), _value_nt(row * EPOCHS + epoch + 1)
        gauss_t.append(1e-9 * (before + (after - before) * (steps - epoch)))
    return gauss_t


def _value_nt(place: int) -> float:
    start, size = 2 * place + min(place, WIDE_VALUES), 3 if place < WIDE_VALUES else 2
    return (int.from_bytes(COEFFICIENTS[start : start + size], "big") - (128 << 8 * size - 8)) / 100
