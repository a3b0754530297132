"""Boot a mission in each mode, and refuse an app that cannot start or whose state cannot be saved.

An exception in a cycle is no reason to refuse it: the flight software outlives those.
"""

import traceback
from array import array
from collections.abc import Iterator
from typing import Any

from flight.api import Mission
from flight.computer import Computer, dictionary_of
from flight.interface import Inputs, Ram
from flight.storage.memory_map import SMALLEST_BYTES

from ..errors import BadInputError
from .places import is_library, place_of
from .sources import APP_NAMES

_CYCLES = 3
_LONGEST = 0x7FFF  # of anything that a snapshot holds
_PLAIN = (type(None), bool, int, float, str, bytes, bytearray)


def check_trial_boot(mission: Mission) -> None:
    for mode in filter(None, dictionary_of(mission).parameters["start_mode"].limits):
        launch = {"start_mode": mode, "triple_memory": 0}
        computer = Computer(launch, Ram(SMALLEST_BYTES), mission=mission)
        for error in computer.errors:
            last = traceback.extract_tb(error.__traceback__)[-1]
            raise BadInputError(
                f"{_failed_start(computer) or f'{last.filename}:{last.lineno}'}: the app cannot "
                f"start: {type(error).__name__}: {error}. Its __init__ takes no argument, and must "
                "work before any device has been read"
            )
        for tick in range(_CYCLES + 1):
            if problem := state_problem(computer):
                raise BadInputError(problem)
            computer.step(Inputs(tick))


def _failed_start(computer: Computer) -> str:
    scheduler = computer.core.scheduler
    apps = [app for app in computer.core.status.apps if not is_library(type(app))]
    places = [
        place_of(type(app), "__init__") for app in apps if not scheduler.has_started(app.name)
    ]
    return "".join(places[-1:])


def state_problem(computer: object) -> str:
    """Tell of what an app now holds that no snapshot can, if the computer is in this process."""
    if not isinstance(computer, Computer):
        return ""
    apps = computer.core.status.apps
    given = {id(app) for app in apps} | {id(computer.core), id(computer.core.status)}
    for app in apps:
        for name, value in () if is_library(type(app)) else vars(app).items():
            for what in () if name in APP_NAMES else _unsaveable(value, set(given)):
                return (
                    f"{place_of(type(app), name)}: self.{name} holds {what}, which cannot be saved "
                    "or voted; keep to numbers, text, bytes, lists, tuples, sets, dictionaries, "
                    'array("f"), and objects of the mission\'s own classes'
                )
    return ""


def _unsaveable(value: Any, seen: set[int]) -> Iterator[str]:
    kind, parts = type(value), list[Any]()
    if id(value) in seen:
        return
    seen.add(id(value))
    if kind in (*_PLAIN, list, tuple, set, dict, array):
        if hasattr(value, "__len__") and len(value) * getattr(value, "itemsize", 1) > _LONGEST:
            yield f"over {_LONGEST:,} bytes or items in one piece"
        if kind is array and value.typecode != "f":
            yield f'an array("{value.typecode}")'
        if kind in (set, dict):
            try:
                sorted(value)
            except TypeError:
                yield "keys of mixed types"
        if kind in (list, tuple, set, dict):
            parts = [*value, *(value.values() if kind is dict else ())]
    elif kind.__module__ == "builtins" or callable(value) or not hasattr(value, "__dict__"):
        yield f"a {kind.__name__}"
    else:
        parts = list(vars(value).values())
    for part in parts:
        yield from _unsaveable(part, seen)
