"""The commands that uplink a field model: its coefficients at one date, and their trend."""

import struct
import zlib
from datetime import datetime

from flight.navigation.field_uplink import MOST_DIFFERENCE_NT
from sim.environment.coefficients import (
    TERMS,
    Coefficients,
    field_coefficients,
    rms_difference_nt,
    year_of,
)
from sim.errors import BadInputError
from sim.scenario.schema import FIRST_DATE, LAST_DATE

from .commands import Commands

_PIECE_BYTES = 76
_TREND_TERMS = 80  # to degree 8, as far as IGRF forecasts
_COARSE_DEGREE = 3  # up to here the counts are larger, to hold the large terms


def field_model_commands(
    model: Coefficients, date: datetime | None = None
) -> tuple[Commands, list[str]]:
    """Return them, and any warnings. The trend is that around `date`, or else the model's last."""
    if date and not FIRST_DATE <= date < LAST_DATE:
        raise BadInputError(f"--date: choose one from {FIRST_DATE.year} to {LAST_DATE.year - 1}")
    first = model.interval(year_of(date) if date else model.years[-1])
    start, end = model.years[first : first + 2]
    # Rounding of the trend grows with the time from the epoch, so that is put where it is used.
    year = round(year_of(date) if date else 0.5 * (start + end), 1)
    if not FIRST_DATE.year <= year <= LAST_DATE.year:
        raise BadInputError(f"the model's last years are {start:g} to {end:g}; give --date")
    values_nt = model.at(year)
    off_nt = rms_difference_nt(values_nt, field_coefficients(None).at(year))
    if off_nt >= MOST_DIFFERENCE_NT:
        raise BadInputError(
            f"in {year:g} this model is {off_nt:,.0f} nT RMS from IGRF-14, and the flight software "
            f"refuses one over {MOST_DIFFERENCE_NT:,}; check the file"
        )
    pairs = zip(*model.values_nt[first : first + 2], strict=True)
    data = _packed(year, values_nt, [(b - a) / (end - start) for a, b in pairs])
    commands: Commands = [
        {
            "name": "field_model_load",
            "args": {"offset": offset, "data": data[offset : offset + _PIECE_BYTES].hex()},
        }
        for offset in range(0, len(data), _PIECE_BYTES)
    ]
    commands.append({"name": "field_model_use", "args": {"crc": zlib.crc32(data)}})
    warnings = []
    if not start <= year <= end:
        warnings.append(f"The field of {year:g} is extrapolated from {start:g} to {end:g}.")
    if model.years[-1] < field_coefficients(None).years[-1]:
        warnings.append("This model ends before IGRF-14, which the flight software already has.")
    return commands, warnings


def _packed(year: float, values_nt: list[float], rates_nt_year: list[float]) -> bytes:
    steps = [(1.0, 0.5) if n <= _COARSE_DEGREE else (0.1, 0.1) for n, _ in TERMS]
    counts = [round(value / step) for value, (step, _) in zip(values_nt, steps, strict=True)]
    rates = [round(rate / step) for rate, (_, step) in zip(rates_nt_year, steps, strict=True)]
    tenths = round(10 * (year - FIRST_DATE.year))
    try:
        return struct.pack(
            f">H{len(TERMS)}h{_TREND_TERMS}b", tenths, *counts, *rates[:_TREND_TERMS]
        )
    except struct.error:
        raise BadInputError(
            "this model changes too fast to uplink: over 63 nT a year in a term up to degree 3, or "
            "12.7 in a later one; check the file"
        ) from None
