"""The base of every table in a scenario: strict types, finite numbers, no unknown keys."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

THREE = Field(min_length=3, max_length=3)
Vector = Annotated[list[Annotated[float, Field(ge=-1e4, le=1e4)]], THREE]
# TOML has no null, so `false` is how a scenario drops what it inherited.
DROPPABLE = BeforeValidator(lambda value: None if value is False else value)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True, frozen=True)


class PlainTable(Table):
    """A table of a mission's model, as data: checked once, and readable without the mission."""

    model_config = ConfigDict(extra="allow")


class KeyProblemError(ValueError):
    """Raised by a check across a table's keys, to name the one at fault."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.name = name


def key(default: Any, meaning: str, low: float | None = None, high: float | None = None) -> Any:
    """Declare a key. Its meaning becomes its comment in `ideasat new` and the reference page."""
    return Field(default, description=meaning, ge=low, le=high)
