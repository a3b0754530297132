"""Read a dictionary that an archive keeps. It may be a stranger's, so its shape is checked."""

import json
from importlib import resources
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from flight.ccsds.packets import IDLE_APID

from .dictionary import Dictionary

_Code = Literal["B", "H", "I", "b", "h", "i", "f"]
_Name = Annotated[str, Field(min_length=1, max_length=200)]
_Labels = list[Annotated[str, Field(max_length=200)]]
_Limits = Annotated[list[float], Field(min_length=2, max_length=2)]
_LARGEST_STEP = 2**31  # times any count, it still fits 64 bits


def _unique(*keys: str) -> AfterValidator:
    def check(entries: list[Any]) -> list[Any]:
        for key in keys:
            if len({getattr(entry, key) for entry in entries}) < len(entries):
                raise ValueError(f"two have the same {key}")
        return entries

    return AfterValidator(check)


class _Named(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)
    name: _Name


class _Described(_Named):
    help: str
    unit: str


class _Field(_Described):
    code: _Code
    step: Annotated[float, Field(ge=-_LARGEST_STEP, le=_LARGEST_STEP)]
    parts: _Labels
    labels: _Labels
    limits: _Limits | None

    @model_validator(mode="after")
    def _labels_name_counts(self) -> Self:
        if self.labels and self.code == "f":
            raise ValueError("a float has no labels")
        return self


class _Packet(_Named):
    apid: Annotated[int, Field(ge=0, lt=IDLE_APID)]
    help: str
    fields: Annotated[list[_Field], _unique("name")]

    @model_validator(mode="after")
    def _events_can_be_read(self) -> Self:
        shape = [(f.name, bool(f.labels), bool(f.parts), f.code == "f") for f in self.fields]
        wanted = [("event", True, False, False), ("argument", False, False, False)]
        if self.name == "event" and shape != wanted:
            raise ValueError("its fields must be event and argument")
        return self


class _Event(_Described):
    severity: str
    labels: _Labels


class _Argument(_Described):
    code: _Code | Literal["bytes"]
    limits: _Limits
    labels: _Labels


class _Command(_Named):
    code: Annotated[int, Field(ge=0, le=255)]
    help: str
    hazardous: bool
    arguments: Annotated[list[_Argument], _unique("name")]


class _Parameter(_Described):
    number: int
    fixed: bool
    default: str | float | list[float] | list[list[float]]
    limits: _Limits | _Labels


class _Dictionary(BaseModel):
    model_config = ConfigDict(strict=True)
    mission: str
    id: int
    spacecraft_id: int
    packets: Annotated[list[_Packet], _unique("name", "apid")]
    events: list[_Event]
    commands: Annotated[list[_Command], _unique("name", "code")]
    parameters: list[_Parameter]
    failed_bits: _Labels
    devices: list[_Named]
    targets: list[_Named]


def read_dictionary(text: str) -> Dictionary:
    """Return a whole dictionary, or raise ValueError. Nothing of a mission is imported."""
    try:
        found = json.loads(text)
        if isinstance(found, dict) and found.keys() == {"packets", "events"}:
            # An archive of format 1 kept only these, and was always IDEA's.
            released = resources.files(__package__) / "dictionary-1.json"
            found = json.loads(released.read_text("utf-8")) | found
        json.dumps(found, allow_nan=False, ensure_ascii=False).encode()  # so it can be served
        _Dictionary.model_validate(found)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the whole"
        raise ValueError(f"its dictionary is malformed at {place}: {first['msg']}") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"its dictionary is not sound JSON: {error}") from None
    return dict(found)
