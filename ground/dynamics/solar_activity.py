"""The Sun's radio flux F10.7 over the years: steady, or an idealised cycle. None is a forecast."""

import math
from datetime import UTC, datetime

from sim.environment.constants import YEAR_S
from sim.errors import BadInputError, within

CYCLE = "cycle"
# Round figures for the trough, the mean and the crest of a middling cycle.
LEVELS_SFU = {"low": 70.0, "mean": 130.0, "high": 190.0}

_MINIMUM = datetime(2019, 12, 1, tzinfo=UTC)  # the start of cycle 25
_RISE_YEARS, _FALL_YEARS = 4.5, 6.5


def steady_sfu(solar: str | float | None, usual_sfu: float) -> float | None:
    """Return the flux that `--solar` names; None for the cycle."""
    if solar is None:
        return usual_sfu
    if (name := str(solar).lower()) == CYCLE:
        return None
    try:
        flux_sfu = float(LEVELS_SFU.get(name, name))
    except ValueError:
        raise BadInputError(
            f"--solar: {solar!r} is not one of {', '.join(LEVELS_SFU)}, {CYCLE}, or an F10.7 in sfu"
        ) from None
    return within("--solar", flux_sfu, 50.0, 400.0)


def cycle_sfu(epoch: datetime, t_s: float) -> float:
    years = ((epoch - _MINIMUM).total_seconds() + t_s) / YEAR_S % (_RISE_YEARS + _FALL_YEARS)
    from_crest = (years - _RISE_YEARS) / (_RISE_YEARS if years < _RISE_YEARS else _FALL_YEARS)
    low_sfu, high_sfu = LEVELS_SFU["low"], LEVELS_SFU["high"]
    return low_sfu + (high_sfu - low_sfu) * math.cos(0.5 * math.pi * from_crest) ** 2
