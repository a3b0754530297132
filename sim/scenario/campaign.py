"""How a campaign varies a scenario from run to run, and what it asks of the runs."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .requirements import Requirements
from .table import DROPPABLE, KeyProblemError, Table, key

# What each distribution needs.
_ARGUMENTS = {
    "uniform": ("low", "high"),
    "shift": ("low", "high"),
    "normal": ("sigma",),
    "scale": ("sigma",),
    "any-direction": (),
    "any-attitude": (),
}


class Dispersion(Table):
    """How one key is drawn. A list is drawn element by element; a matrix stays symmetric."""

    distribution: Literal[
        "uniform", "shift", "normal", "scale", "any-direction", "any-attitude"
    ] = key(..., "How the key is drawn")
    low: float | None = key(None, "Lowest value, or lowest shift (in days, for the epoch)")
    high: float | None = key(None, "Highest value, or highest shift")
    sigma: float | None = key(None, "1σ about the scenario's value; for scale, as a share", 0.0)

    @model_validator(mode="after")
    def _has_its_arguments(self) -> Self:
        needed = _ARGUMENTS[self.distribution]
        for name in ("low", "high", "sigma"):
            if (name in needed) != (getattr(self, name) is not None):
                verb = "needs" if name in needed else "takes no"
                raise KeyProblemError(name, f"the {self.distribution} distribution {verb} {name}")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise KeyProblemError("low", "it is above high")
        return self


DEFAULT_DISPERSIONS: dict[str, Any] = {
    "epoch": {"distribution": "shift", "low": 0.0, "high": 365.0},
    "orbit.phase_deg": {"distribution": "uniform", "low": 0.0, "high": 360.0},
    "initial.attitude_deg": {"distribution": "any-attitude"},
    "initial.rate_deg_s": {"distribution": "any-direction"},
    "spacecraft.residual_dipole_am2": {"distribution": "any-direction"},
    "environment.f107_sfu": {"distribution": "uniform", "low": 70.0, "high": 250.0},
    "environment.ap": {"distribution": "uniform", "low": 2.0, "high": 40.0},
}


def _over_the_defaults(given: Any) -> Any:
    return {**DEFAULT_DISPERSIONS, **given} if isinstance(given, dict) else given


Dispersions = Annotated[
    dict[str, Annotated[Dispersion | None, DROPPABLE]],
    BeforeValidator(_over_the_defaults),
]


class Campaign(Table):
    """Used by `ideasat campaign`. Each run also draws its own inertia and device errors."""

    pass_fraction: float = key(0.95, "Share of the runs that must pass", 0.0, 1.0)
    requirements: Requirements = Requirements()  # laid over the scenario's own
    every_run: Requirements = Requirements()  # a run that misses one of these has diverged
    dispersions: Dispersions = Field(default_factory=dict, validate_default=True)
