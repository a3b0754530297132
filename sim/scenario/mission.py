"""Check a scenario against its mission: modes, targets, models' tables, faults and parameters."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from pydantic import ConfigDict, ValidationError, create_model

from flight.interface import DUST_SENSORS_ON, SAIL_BOARD_ON

from ..errors import BadInputError
from ..mission import DEFAULT_MISSION, LoadedMission, load_mission
from ..models import find
from .explain import KeyPath, explain, located
from .faults import DEVICE_KINDS, FAULTS, Fault, FaultTable, Kind
from .parameters import checked_parameter
from .schema import DUST_KEYS, SAIL_KEYS, Environment, Scenario
from .table import KeyProblemError

_NOT_FIRST = ("safe", "shutdown")
# Fault targets that a mission has only with the device of this name.
_OPTIONAL_FAULTS = {"gps": "gps", "torquer": "torquers"}

_Problem = tuple[KeyPath, str]


def checked_scenario(values: dict[str, Any], source_of: Callable[[KeyPath], str]) -> Scenario:
    """Return a scenario with its mission's defaults filled in, or raise BadInputError.

    `source_of` says who set a key. This imports the mission.
    """
    reference = values.get("mission")
    mission = load_mission(reference if isinstance(reference, str) else DEFAULT_MISSION)
    schema = schema_for(mission)
    _refuse(_absent_keys_set(mission, values), source_of)
    values = _with_defaults(mission, values)
    try:
        whole = schema.model_validate(values)
    except ValidationError as error:
        raise BadInputError(explain(error, source_of, schema)) from None
    _refuse(_problems(mission, whole), source_of)
    # The mission's tables are kept as plain data, so that a scenario pickles without its classes.
    for name in schema.model_fields:
        if name not in Scenario.model_fields:
            table = getattr(whole, name)  # validated again, which makes a default of 2 into 2.0
            values[name] = table.model_validate(dict(table)).model_dump()
    if whole.parameters:
        values["parameters"] = {
            name: checked_parameter(mission.dictionary, name, value)
            for name, value in whole.parameters.items()
        }
    return Scenario.model_validate(values)


@cache
def schema_for(mission: LoadedMission) -> type[Scenario]:
    """Return the class that has the tables of the mission's models, and refuses any other."""
    absent = tuple(_absent_keys(mission))

    class Closed(Scenario):
        model_config = ConfigDict(extra="forbid")
        hidden_keys = absent

    tables: dict[str, Any] = {
        each.name: (each.settings, each.settings())
        for each in find.find_models(mission)
        if each.settings
    }
    return create_model("Scenario", __base__=Closed, **tables)


def fault_table(scenario: Scenario) -> FaultTable:
    """Return all the faults that the scenario's mission can have, its models' included."""
    mission = load_mission(scenario.mission)
    devices = {"", *(device["name"] for device in mission.dictionary["devices"])}
    table = {name: row for name, row in FAULTS.items() if _OPTIONAL_FAULTS.get(name, "") in devices}
    if not scenario.rtc.fitted:
        del table["rtc"]
    for each in find.find_models(mission):
        own = {name: Kind(k.meaning, k.size, k.unit) for name, k in each.model.faults.items()}
        table[each.name] = (), DEVICE_KINDS | own
    return table


def checked_fault(scenario: Scenario, values: dict[str, Any]) -> Fault:
    """Return a fault to add to a run that has begun, or raise BadInputError."""
    try:
        fault = Fault.model_validate(values)
        fault.check(fault_table(scenario))
    except ValidationError as error:
        raise BadInputError(explain(error, lambda _: "the fault", Fault)) from None
    except KeyProblemError as error:
        raise BadInputError(f"the fault: {error.name}: {error}") from None
    return fault


def _refuse(problems: Iterator[_Problem], source_of: Callable[[KeyPath], str]) -> None:
    if message := located(problems, source_of):
        raise BadInputError(message)


def _absent_keys(mission: LoadedMission) -> dict[str, str]:
    """Return the keys of hardware that the mission lacks, each with that hardware's name."""
    switches = [device["switch"] for device in mission.dictionary["devices"]]
    dust = () if DUST_SENSORS_ON in switches else DUST_KEYS
    sail = () if SAIL_BOARD_ON in switches else SAIL_KEYS
    return dict.fromkeys(dust, "dust films") | dict.fromkeys(sail, "drag sail")


def _absent_keys_set(mission: LoadedMission, values: dict[str, Any]) -> Iterator[_Problem]:
    def at(path: tuple[str, ...]) -> Any:
        found: Any = values
        for name in path:
            found = found.get(name) if isinstance(found, dict) else None
        return found

    dispersions = at(("campaign", "dispersions"))
    for name, hardware in _absent_keys(mission).items():
        table, _, leaf = name.partition(".")
        paths = [tuple(name.split("."))]
        if table == "requirements":
            paths += [("campaign", "requirements", leaf), ("campaign", "every_run", leaf)]
        for dispersed in dispersions if isinstance(dispersions, dict) else ():
            if f"{dispersed}.".startswith(f"{name}."):
                paths.append(("campaign", "dispersions", dispersed))
        for path in paths:
            if at(path) is not None and at(path) is not False:
                yield path, f"{mission.dictionary['mission']} has no {hardware}; leave this out"


def _with_defaults(mission: LoadedMission, values: dict[str, Any]) -> dict[str, Any]:
    if mission.reference == DEFAULT_MISSION:  # whose defaults are the schema's
        return dict(values)
    declared = {each["name"]: each["default"] for each in mission.dictionary["parameters"]}
    defaults: dict[str, Any] = {
        "launch": {name: declared[name] for name in ("radio_silence_s", "deploy_wait_s")},
        "link": {"spacecraft_id": declared["spacecraft_id"]},
        "initial": {"mode": _first_modes(mission)[0]},
        "control": {"target": _targets(mission)[0]},
    }
    # By these two `Scenario.absent_keys` can tell, with no import, what the mission has.
    absent = _absent_keys(mission)
    if SAIL_KEYS[0] not in absent:
        defaults["sail"] = {}
    if DUST_KEYS[0] not in absent:
        defaults["environment"] = {"debris_flux_m2_year": Environment().debris_flux_m2_year}
    given = {name: values.get(name, {}) for name in defaults}
    return values | {n: defaults[n] | t for n, t in given.items() if isinstance(t, dict)}


def _first_modes(mission: LoadedMission) -> list[str]:
    return [mode["name"] for mode in mission.dictionary["modes"] if mode["name"] not in _NOT_FIRST]


def _targets(mission: LoadedMission) -> list[str]:
    return [target["name"] for target in mission.dictionary["targets"]] or [""]


def _problems(mission: LoadedMission, scenario: Scenario) -> Iterator[_Problem]:
    dictionary = mission.dictionary

    def choice(path: KeyPath, value: str, what: str, choices: list[str]) -> Iterator[_Problem]:
        if value not in choices:
            cure = f"it must be one of {', '.join(choices)}" if any(choices) else "it has none"
            yield path, f"{value[:60]!r} is not a {what} of {dictionary['mission']}; {cure}"

    modes = [mode["name"] for mode in dictionary["modes"]]
    yield from choice(
        ("initial", "mode"), scenario.initial.mode, "first mode", _first_modes(mission)
    )
    yield from choice(("control", "target"), scenario.control.target, "target", _targets(mission))
    for table, bounds in (
        (("requirements",), scenario.requirements),
        (("campaign", "requirements"), scenario.campaign.requirements),
        (("campaign", "every_run"), scenario.campaign.every_run),
    ):
        for place, mode in enumerate(bounds.modes or ()):
            yield from choice((*table, "modes", place), mode, "mode", modes)
    faults = fault_table(scenario)
    for place, fault in enumerate(scenario.faults):
        try:
            fault.check(faults)
        except KeyProblemError as error:
            yield ("faults", place, error.name), str(error)
    for name, value in scenario.parameters.items():
        try:
            checked_parameter(dictionary, name, value)
        except ValueError as error:
            yield ("parameters", name), str(error)
