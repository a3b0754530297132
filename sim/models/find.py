"""Find a mission's models, and check them against its devices before anything flies."""

import ast
import inspect
import traceback
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from flight.interface import DUST_SENSORS_ON, SAIL_BOARD_ON

from ..errors import BadInputError
from ..mission import LoadedMission, load_mission
from ..scenario.faults import FACES, FAULTS
from ..scenario.schema import Scenario
from ..scenario.table import Table
from ..scenario.write import toml_value
from ..streams import stream
from ..tomlfile import parse_toml
from .model import FaultKind, Model

MODELS_FILE = "models.py"
# These two have fields and switch bits of their own in the hardware interface.
_MODELLED_SWITCHES = (DUST_SENSORS_ON, SAIL_BOARD_ON)


@dataclass(frozen=True)
class Modelled:
    """A device's entry in the dictionary, with its model."""

    device: dict[str, Any]
    model: type[Model]
    file: Path

    @property
    def name(self) -> str:
        return self.model.device

    @property
    def settings(self) -> type[Table] | None:
        return getattr(self.model, "Settings", None)

    def build(self, scenario: Scenario) -> Model:
        model = self.model.__new__(self.model)
        model.scenario, model.random = scenario, stream(scenario.seed, f"model {self.name}")
        values = dict(scenario.mission_tables.get(self.name, ()))
        model.settings = self.settings and self.settings.model_validate(values)
        model.powered, model.active_faults, model.records = False, {}, []
        try:
            self.model.__init__(model)
        except Exception as error:
            raise self.raised("__init__", error) from error
        return model

    def mistake(self, problem: str) -> BadInputError:
        return BadInputError(f"{self.file}: {self.model.__name__}: {problem}")

    def raised(self, method: str, error: Exception, when: str = "") -> BadInputError:
        return BadInputError(
            f"{_place(self.file, error)}: {self.model.__name__}.{method} raised "
            f"{type(error).__name__}{when}: {error}; correct the model"
        )


def models_of(scenario: Scenario) -> tuple[Modelled, ...]:
    return find_models(load_mission(scenario.mission))


@cache
def find_models(mission: LoadedMission) -> tuple[Modelled, ...]:
    """Return a model for each device that needs one, or raise BadInputError."""
    file = mission.folder / MODELS_FILE
    devices = {each["name"]: each for each in mission.dictionary["devices"] if _needs_model(each)}
    found: dict[str, Modelled] = {}
    for model in _classes(mission, file):
        each = Modelled(devices.get(str(model.device), {}), model, file)
        if not each.device:
            raise each.mistake(
                f"the mission has no device {model.device!r} to model; set `device` to one of its "
                f"own ({', '.join(devices) or 'it has none'}), or declare that Device in an app"
            )
        if each.name in found:
            other = found[each.name].model.__name__
            raise each.mistake(f"{other} also models {each.name}; keep one of them")
        _check(each)
        found[each.name] = each
    for name in devices:
        if name not in found:
            raise BadInputError(
                f"{file}: the device {name} has no model; add a subclass of sim.api.Model with "
                f'device = "{name}"'
            )
    return tuple(found[name] for name in devices)


def _needs_model(device: dict[str, Any]) -> bool:
    if device["switch"] is None:
        return device["number"] is not None
    return device["switch"] in _MODELLED_SWITCHES


def _classes(mission: LoadedMission, file: Path) -> list[type[Model]]:
    """Return the models that the file defines or imports, except those that are only bases."""
    try:
        if file.is_file():
            _refuse_onboard_imports(file)
        module = mission.module(file.stem)
    except BadInputError:
        raise
    except Exception as error:
        raise BadInputError(
            f"{_place(file, error)}: it cannot be imported: {type(error).__name__}: {error}"
        ) from error
    members = vars(module).values() if module else ()
    models = dict.fromkeys(m for m in members if inspect.isclass(m) and issubclass(m, Model))
    return [
        model
        for model in models
        if model is not Model
        and not any(
            other is not model and issubclass(other, model) and model.device in ("", other.device)
            for other in models
        )
    ]


def _refuse_onboard_imports(file: Path) -> None:
    for node in ast.walk(ast.parse(file.read_bytes(), str(file))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            if "onboard" in ".".join(names).split("."):
                raise BadInputError(
                    f"{file}:{node.lineno}: a model may not import on-board code, or one mistake "
                    "would be in both and no run could show it; state the value here again"
                )


def _check(each: Modelled) -> None:
    model = each.model
    if each.name in FAULTS:
        raise each.mistake(f"the simulator has a {each.name} of its own; rename the device")
    if not isinstance(model.faults, dict) or not all(
        isinstance(name, str) and name == name.lower() and isinstance(kind, FaultKind)
        for name, kind in model.faults.items()
    ):
        raise each.mistake('write faults = {"name": FaultKind("what it does")}, in lower case')
    if not set(model.heated_faces) <= set(FACES):
        raise each.mistake(f"heated_faces must be a tuple of some of {', '.join(FACES)}")
    if each.device["reading"] and model.read is Model.read:
        raise each.mistake(f"{each.name} gives a reading; add a method read(self, truth)")
    for name, member in vars(model).items():
        if inspect.isclass(member) and issubclass(member, Table) and each.settings is None:
            raise each.mistake(f"rename its table {name} to Settings")
    if each.settings is not None:
        _check_settings(each, each.settings)


def _check_settings(each: Modelled, settings: type[Table]) -> None:
    if not (inspect.isclass(settings) and issubclass(settings, Table)):
        raise each.mistake("Settings must be a subclass of sim.api.Table")
    if each.name == "extends" or hasattr(Scenario, each.name) or each.name in Scenario.model_fields:
        raise each.mistake(f"a scenario already uses the name {each.name}; rename the device")
    for name, field in settings.model_fields.items():
        if name != name.lower() or field.is_required() or not field.description:
            raise each.mistake(f'write Settings.{name} in lower case, as = key(default, "meaning")')
        if field.default is None:
            continue
        try:
            value = parse_toml(f"value = {toml_value(field.default)}", name)["value"]
            if value != field.default:
                raise ValueError("a scenario's text is read in lower case")
            settings.__pydantic_validator__.validate_assignment(settings(), name, value)
        except (TypeError, ValueError):
            raise each.mistake(
                f"a scenario could not set Settings.{name} to its default, {field.default!r}; keep "
                "that within the key's limits, and use numbers, bool, lower-case text or lists"
            ) from None


def _place(file: Path, error: Exception) -> str:
    """Return the last line of the mission's own code that the error passed through."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}:{error.lineno}"
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).parent == file.parent]
    return f"{own[-1].filename}:{own[-1].lineno}" if own else str(file)
