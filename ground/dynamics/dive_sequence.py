"""A dive's steps: sequences A and B of NAL TR-507, or those in a user's file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, model_validator

from sim.errors import BadInputError
from sim.orbit.elements import apsis_burn_m_s
from sim.scenario.explain import explain
from sim.scenario.table import KeyProblemError, Table, Vector
from sim.tomlfile import read_toml

from .decay_case import EARTH_1977
from .limits import HIGHEST_KM

_Height = Annotated[float, Field(ge=0.0, le=HIGHEST_KM)]
_ACTIONS = ("perigee_km", "apogee_km", "delta_v_m_s", "coast_to_apogee_km", "coast_revolutions")


class Step(Table):
    perigee_km: _Height | None = None
    apogee_km: _Height | None = None
    delta_v_m_s: Vector | None = None
    at: Literal["now", "perigee", "apogee"] = "now"
    coast_to_apogee_km: _Height | None = None
    coast_revolutions: Annotated[float, Field(ge=0.0, le=1e5)] | None = None

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if sum(getattr(self, name) is not None for name in _ACTIONS) != 1:
            raise ValueError(f"give each [[step]] just one of {', '.join(_ACTIONS)}")
        if self.at != "now" and self.delta_v_m_s is None:
            raise KeyProblemError("at", "it goes only with delta_v_m_s; leave it out")
        return self


class Sequence(Table):
    name: str = "dive"
    start_perigee_km: _Height
    start_apogee_km: _Height
    budget_m_s: Annotated[float, Field(ge=0.0, le=1e5)] | None = None
    repeat: Annotated[int, Field(ge=1, le=100)] = 1
    step: list[Step]

    @model_validator(mode="after")
    def _is_a_flight(self) -> Self:
        if self.start_apogee_km < self.start_perigee_km:
            raise KeyProblemError("start_apogee_km", "it is below start_perigee_km; raise it")
        if not 1 <= self.repeat * len(self.step) <= 1000:
            raise KeyProblemError("step", "give from 1 to 1000 steps, counting their repeats")
        return self


@dataclass(frozen=True)
class PublishedBurn:
    """A line of Table 5.1 or 5.2."""

    revolution: float
    from_km: tuple[float, float]
    to_km: tuple[float, float]
    published_m_s: float

    @property
    def two_body_m_s(self) -> float:
        """The burn at the apsis that stays, over a sphere of the report's radius."""
        kept = int(self.from_km[1] == self.to_km[1])
        heights_km = self.from_km[kept], self.from_km[1 - kept], self.to_km[1 - kept]
        here_m, from_m, to_m = (EARTH_1977.radius_m + 1e3 * km for km in heights_km)
        return abs(apsis_burn_m_s(here_m, from_m, to_m, EARTH_1977.mu_m3_s2))


PUBLISHED = {
    "A": (
        PublishedBurn(0, (1000, 1000), (160, 1000), 225.28),
        PublishedBurn(233, (132, 650), (132, 1000), 92.52),
        PublishedBurn(233.5, (132, 1000), (120, 1000), 3.49),
        PublishedBurn(255, (116.4, 638), (116.4, 1000), 95.85),
        PublishedBurn(255.5, (116.4, 1000), (114.5, 1000), 0.55),
        PublishedBurn(273.5, (110, 570), (250, 570), 40.99),
    ),
    "B": (
        PublishedBurn(0, (250, 1000), (120, 1000), 37.38),
        PublishedBurn(19, (117.1, 703), (117.1, 1000), 78.18),
        PublishedBurn(19.5, (117.1, 1000), (250, 1000), 38.23),
    ),
}
_REPEATS = {"A": 1, "B": 3}
_BUDGET_M_S = 470.0


def load_sequence(source: str | Path) -> Sequence:
    """Return "A", "B" or the sequence in a TOML file."""
    if str(source).upper() in PUBLISHED:
        return _built_in(str(source).upper())
    path = Path(source)
    if not path.exists():
        raise BadInputError(f"{source} is neither a file nor a built-in sequence; those are A, B")
    values = read_toml(path, verbatim=("name",))
    try:
        return Sequence.model_validate({"name": path.stem} | values)
    except ValidationError as error:
        raise BadInputError(explain(error, lambda _: str(path), Sequence)) from None


def published_ledger(sequence: Sequence) -> tuple[PublishedBurn, ...]:
    """Return the report's burns for one round of a built-in sequence; none for any other."""
    is_built_in = sequence.name in PUBLISHED and sequence == _built_in(sequence.name)
    return PUBLISHED[sequence.name] if is_built_in else ()


def _built_in(name: str) -> Sequence:
    """Coasts end at the report's apogees, not its revolutions, as drag is what sets them."""
    steps: list[Step] = []
    start_km = latest_km = PUBLISHED[name][0].from_km
    for burn in PUBLISHED[name]:
        if burn.from_km[1] < latest_km[1]:
            steps.append(Step(coast_to_apogee_km=burn.from_km[1]))
        perigee_km, apogee_km = latest_km = burn.to_km
        moves_perigee = apogee_km == burn.from_km[1]
        steps.append(Step(perigee_km=perigee_km) if moves_perigee else Step(apogee_km=apogee_km))
    return Sequence(
        name=name,
        start_perigee_km=start_km[0],
        start_apogee_km=start_km[1],
        budget_m_s=_BUDGET_M_S,
        repeat=_REPEATS[name],
        step=steps,
    )
