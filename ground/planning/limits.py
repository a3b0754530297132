"""Refuse what a planner cannot work with. Messages name the flag, which is the argument's name."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from sim.arrays import Floats, Triple
from sim.dates import date_after, in_utc
from sim.errors import BadInputError, within

LOWEST_KM = 100.0  # below this the air ends an orbit within a revolution
FARTHEST_KM = 900e3  # the edge of the Earth's sphere of influence
FIRST_YEAR, LAST_YEAR = 1900, 2099  # where ERFA's Earth keeps its accuracy

Vector = Sequence[float] | Floats


def vector(flag: str, values: Vector, largest: float) -> Floats:
    if np.shape(values) != (3,):
        raise BadInputError(f"{flag}: give three numbers")
    return np.array([within(flag, float(value), -largest, largest) for value in values])


def triple(values: Vector) -> Triple:
    x, y, z = (float(value) + 0.0 for value in values)  # adding zero drops the sign of −0.0
    return x, y, z


def moment(flag: str, given: datetime | str) -> datetime:
    """Take a date or a time. One with no zone is in UTC."""
    example = f"2027-01-31, from {FIRST_YEAR} to {LAST_YEAR}"
    when = date_after(flag, given, example) if isinstance(given, str) else given
    if not FIRST_YEAR <= when.year <= LAST_YEAR:
        raise BadInputError(f"{flag}: choose a date from {FIRST_YEAR} to {LAST_YEAR}")
    return in_utc(when)


def today() -> datetime:
    return datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
