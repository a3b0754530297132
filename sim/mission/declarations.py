"""Check what a mission's apps declare: each thing by itself, then against all the others."""

import inspect
import math
import struct
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flight import api
from flight.ccsds.packets import DATA_START
from flight.computer import FIRST_APPS, LAST_APPS
from flight.declarations import monitor
from flight.declarations.command import LONGEST_COMMAND_BYTES
from flight.declarations.dictionary import DECLARATIONS, declared_in
from flight.declarations.packet import COUNT_LIMITS
from flight.declarations.saved import AT_ONCE
from flight.storage.memory_map import RECORDS
from flight.storage.packet_store import LONGEST_PACKET_BYTES
from flight.storage.parameters import Parameters
from flight.storage.records import capacity_bytes
from flight.storage.state import MISSION_ENTRY_BYTES

from ..errors import BadInputError
from .modes import mode_problems
from .numbering import Numbering, is_sequence, name_problem
from .places import is_library, is_library_app, place_of
from .sources import APP_NAMES

_MOST_PROBLEMS = 5
_HEADER_COLUMNS = ("gps_s", "serial", "t_s", "utc", "header", "fraction")
_CODES = ", ".join(COUNT_LIMITS)
_HOOKS = {"sense": (), "step": (), "on_mode": ("was_requested",), "on_parameters": ()}
_MOST_WHOLE = 2**24  # the link and the memory hold a parameter as a 32-bit float
_MOST_ELEMENTS = 8  # of a vector; nine are an inertia


@dataclass(frozen=True)
class _Declared:
    app: Any
    attribute: str
    thing: Any
    owner: type  # the app's class or the base of it that has the attribute

    @property
    def place(self) -> str:
        return place_of(self.owner, self.attribute)


def check_declarations(mission: api.Mission, file: Path, package: str) -> None:
    """Raise BadInputError, with a line for each of the first few mistakes."""
    if problems := list(dict.fromkeys(_problems(mission, file, package))):
        raise BadInputError("\n".join(problems[:_MOST_PROBLEMS]))


def _problems(mission: api.Mission, file: Path, package: str) -> Iterator[str]:
    if not is_sequence(mission.apps) or not all(_is_app(app) for app in mission.apps):
        yield f"{file}: apps must be a tuple of subclasses of App, such as (Camera,)"
        return
    apps: list[Any] = [*FIRST_APPS, *LAST_APPS]
    apps += sorted(mission.apps, key=lambda app: not is_library(app))  # so a clash is the user's
    declared = [
        _Declared(app, name, thing, next(base for base in app.__mro__ if name in vars(base)))
        for app in dict.fromkeys(apps)
        for name, thing in declared_in(app)
    ]
    numbering, problems = Numbering(), list[str]()
    for app in dict.fromkeys(apps):
        where = file if is_library(app) else place_of(app)
        found = numbering.add("app", app.number, app.name, is_library_app(app), str(where))
        found += [f"{app.__name__} is in apps twice; list it once"] * (apps.count(app) > 1)
        problems += [f"{where}: {problem}" for problem in (*found, *_app(app, apps))]
    for each in declared:
        thing, is_ours = each.thing, is_library(each.owner)
        kind = next(kind for kind in DECLARATIONS if isinstance(thing, kind)).__name__.lower()
        name = thing.name if kind in ("device", "event", "packet") else each.attribute
        if isinstance(thing, api.Monitor):
            name = f"{thing.subject} {thing.symptom}"
        place = "the library" if is_ours else each.place
        found = numbering.add(kind, getattr(thing, "number", None), name, is_ours, place)
        if not is_ours:
            found += _own(each, declared)
        problems += [f"{place}: {kind} {name}: {problem}" for problem in found]
    yield from problems
    yield from _left_out(package, declared)
    yield from (f"{file}: {problem}" for problem in _capacity(declared) if not problems)
    things = [(each.app, each.thing) for each in declared]
    yield from (f"{file}: {p}" for p in mode_problems(mission, apps, things, numbering))


def _is_app(app: object) -> bool:
    return isinstance(app, type) and issubclass(app, api.App)


def _app(app: Any, apps: list[Any]) -> Iterator[str]:
    if type(app.period_s) is not int or app.period_s < 1:
        yield "period_s must be a whole number of seconds, 1 or more"
    if not is_sequence(app.uses) or not all(map(_is_app, app.uses)):
        yield "uses must be a tuple of apps' classes, such as (Estimator,)"
        return
    for used in app.uses:
        if not any(issubclass(other, used) and other.name == used.name for other in apps):
            yield f"{app.__name__} uses {used.__name__}; add that to the mission's apps"
        elif hasattr(app, used.name) or used.name in APP_NAMES:
            yield f"self.{used.name} is to be the app that it uses; rename its own attribute"
    for name in () if is_library(app) else sorted(APP_NAMES & vars(app).keys()):
        yield f"every app already has {name}; choose another name"
    for hook, arguments in _HOOKS.items():
        if hasattr(app, hook) and not _takes(getattr(app, hook), arguments):
            yield f"{hook} must take ({', '.join(['self', *arguments])})"


def _takes(method: Any, arguments: Sequence[str]) -> bool:
    try:
        inspect.signature(method).bind(None, *arguments)
    except TypeError:
        return False
    return True


def _own(each: _Declared, declared: list[_Declared]) -> Iterator[str]:
    thing = each.thing
    is_attribute = isinstance(thing, api.Command | api.Parameter | api.Saved | api.SavedBlock)
    if is_attribute and vars(each.owner)[each.attribute] is not thing:
        yield "give each an attribute of its own, and not a place in a tuple"
    if not all(isinstance(getattr(thing, text, ""), str) for text in ("help", "unit")):
        yield "its unit and its help must be text; check the order of its arguments"
    elif isinstance(thing, api.Command):
        yield from _command(thing)
    elif isinstance(thing, api.Packet):
        yield from _packet(thing)
    elif isinstance(thing, api.Parameter):
        yield from _parameter(thing, each.attribute)
    elif isinstance(thing, api.Device):
        yield from _device(thing)
    elif isinstance(thing, api.Monitor):
        yield from _monitor(thing, declared)
    elif isinstance(thing, api.Event):
        yield from _labels(thing.labels)
        if thing.severity not in (api.INFO, api.WARNING):
            yield "its severity must be INFO or WARNING"
    elif isinstance(thing, api.Saved):
        default = thing.default
        if type(default) not in (bool, int, float) or not abs(default) < 2**63:
            yield (
                f"{default!r} cannot be saved; a Saved value is a bool, a 64-bit int or a finite "
                "float, and bytes go in a SavedBlock"
            )
        if thing.when not in (AT_ONCE, api.PERIODIC, api.NEVER):
            yield "its third argument is PERIODIC or NEVER, imported from flight.api"


def _command(command: api.Command) -> Iterator[str]:
    if command.handler is None:
        yield "it has no handler; write @Command(...) on the line above the method that does it"
        return
    if not all(isinstance(argument, api.Argument) for argument in command.arguments):
        yield "after its number and its help, give only Argument(...)s"
        return
    names, length = [argument.name for argument in command.arguments], 1
    if not _takes(command.handler, names):
        yield f"its handler must take ({', '.join(['self', *names])})"
    for argument in command.arguments:
        if problem := name_problem(argument.name) or _repeated(argument.name, names):
            yield f"argument {argument.name}: {problem}"
        if argument.code not in (*COUNT_LIMITS, api.BYTES):
            yield f"argument {argument.name}: its code must be BYTES or one of {_CODES}"
            continue
        least, most = COUNT_LIMITS.get(argument.code, COUNT_LIMITS["B"])
        if not (
            _is_range(argument.limits)
            and least <= min(argument.limits) <= max(argument.limits) <= most
        ):
            yield f"argument {argument.name}: its limits must be a pair from {least} to {most}"
            continue
        yield from _labels(argument.labels)
        if argument.labels and argument.code != "B":
            yield f'argument {argument.name}: one with labels has the code "B"'
        is_bytes = argument.code == api.BYTES
        length += 1 + int(argument.limits[1]) if is_bytes else struct.calcsize(f">{argument.code}")
    if length > LONGEST_COMMAND_BYTES:
        yield f"it can be {length} bytes long; shorten it to {LONGEST_COMMAND_BYTES}"


def _packet(packet: api.Packet) -> Iterator[str]:
    if not packet.fields or not all(isinstance(field, api.Field) for field in packet.fields):
        yield "after its number, name and help, give one Field(...) or more"
        return
    names, length = [field.name for field in packet.fields], 0
    for field in packet.fields:
        if not (isinstance(field.parts, str | tuple) and all(type(p) is str for p in field.parts)):
            yield f'field {field.name}: its parts are names, such as "xyz" or ("left", "right")'
            continue
        problems = [name_problem(field.name), _repeated(field.name, [*names, *_HEADER_COLUMNS])]
        if field.code not in COUNT_LIMITS:
            problems.append(f"its code must be one of {_CODES}")
        else:
            length += struct.calcsize(f">{field.code}") * (len(field.parts) or 1)
        if not (_is_number(field.step) and field.step > 0) or (
            field.code == "f" and field.step != 1
        ):
            problems.append('its step is the value of one count: over 0, and 1 with the code "f"')
        if not (isinstance(field.unit, str) and isinstance(field.help, str)):
            problems.append("give its name, code, step, unit and help, in that order")
        if field.limits is not None and not _is_range(field.limits):
            problems.append("its limits must be (lowest, highest)")
        if field.labels and (field.parts or field.step != 1 or field.code == "f"):
            problems.append("one with labels is a single whole number with a step of 1")
        problems += _labels(field.labels)
        yield from (f"field {field.name}: {problem}" for problem in problems if problem)
    if length > (most := LONGEST_PACKET_BYTES - DATA_START):
        yield f"its fields take {length} bytes, and {most} fit; split it, or use narrower codes"


def _parameter(parameter: "api.Parameter[Any]", name: str) -> Iterator[str]:
    default, parameter.name = parameter.default, name
    if name == "copies" or hasattr(Parameters, name):
        yield "that name is taken; choose another"
    if isinstance(default, str):
        yield from _labels(parameter.limits or None)
    elif not _is_range(parameter.limits):
        yield "its limits must be (lowest, highest)"
        return
    elif bool in (kinds := set(map(type, default if isinstance(default, tuple) else (default,)))):
        yield "write 1 for True, and 0 for False"
    elif int in kinds and not parameter.fixed and max(map(abs, parameter.limits)) > _MOST_WHOLE:
        yield f"keep its limits within ±{_MOST_WHOLE:,}, or use a Saved value and a command"
    try:
        numbers = parameter.to_numbers(parameter.checked(default))
        is_matrix = len(numbers) == 9 and isinstance(default[0], tuple)
        if len({type(n) for n in numbers}) > 1 or (len(numbers) > _MOST_ELEMENTS and not is_matrix):
            raise TypeError
    except ValueError as error:
        yield f"its default will not do: {error}"
    except (TypeError, IndexError):
        yield f"its default must be a choice, a number, or up to {_MOST_ELEMENTS} of one type"


def _device(device: api.Device) -> Iterator[str]:
    if type(device.hold) is not int or device.hold not in (0, api.ACTUATOR, api.DEPLOYMENT):
        yield "hold must be ACTUATOR or DEPLOYMENT"
    for what, layout in (("reading", device.reading), ("command", device.command)):
        try:
            is_sound = not layout or (layout[0] in "<>" and struct.calcsize(layout) <= 0xFF)
        except (struct.error, TypeError):
            is_sound = False
        if not is_sound or set(layout[1:]) - set("0123456789bBhHiIqQs"):
            yield (
                f'its {what} must be a struct format such as "<Hh": < or >, then up to 255 bytes '
                "of b, B, h, H, i, I, q, Q and s. Devices deal in counts, not floats"
            )


def _monitor(each: api.Monitor, declared: list[_Declared]) -> Iterator[str]:
    if not (type(each.trip) is type(each.clear) is int and each.trip > 0 <= each.clear):
        yield "trip is a number of samples, 1 or more; so is clear, or 0 if only the ground may"
    if each.level not in range(monitor.FATAL, monitor.HEALTHY + 1):
        yield "its level must be HEALTHY, MISSION_LOST or RECOVERABLE"
    if problem := name_problem(each.subject):
        yield problem
    monitors = [other for other in declared if isinstance(other.thing, api.Monitor)]
    if len({other.app for other in monitors if other.thing.subject == each.subject}) > 1:
        yield f"another app watches {each.subject}; give this one a subject of its own"
    devices = [other.thing.name for other in declared if isinstance(other.thing, api.Device)]
    for name in each.devices if each.responses & (api.POWER_CYCLE | api.POWER_OFF) else ():
        if name not in devices:
            yield f'its response needs a device {name}; name another by devices=("camera",)'


def _labels(labels: Any) -> Iterator[str]:
    if not (isinstance(labels, tuple) and all(isinstance(n, str) and n for n in labels)):
        yield 'its labels or choices must be a tuple of names, such as ("off", "on")'
    elif len(set(labels)) < len(labels) or len(labels) > 0x100:
        yield "it may have up to 256 labels, all different"


def _left_out(package: str, declared: list[_Declared]) -> Iterator[str]:
    """Tell of a declaration that stands in a file but in no app, and so would do nothing."""
    known = {id(each.thing) for each in declared}
    for name, module in list(sys.modules.items()):
        for attribute, thing in vars(module).items() if name.startswith(f"{package}.") else ():
            if isinstance(thing, DECLARATIONS) and id(thing) not in known:
                yield f"{module.__file__}: {attribute} is in no app; move it into the app's class"


def _capacity(declared: list[_Declared]) -> Iterator[str]:
    own = [each.thing for each in declared if not is_library(each.owner)]
    saved = sum(isinstance(thing, api.Saved) and thing.when != api.NEVER for thing in own)
    if saved > (most := capacity_bytes(RECORDS["mission state"][1]) // MISSION_ENTRY_BYTES):
        yield f"its apps have {saved} Saved values, and {most} fit; pack some into a SavedBlock"
    if sum(isinstance(thing, api.SavedBlock) for thing in own) > 1:
        yield "there is room for one SavedBlock; keep the rest in it, or in Saved values"
    parameters = [d.thing for d in declared if isinstance(d.thing, api.Parameter)]
    size = sum(2 + 4 * _elements(each.default) for each in parameters if not each.fixed)
    if size > (most := capacity_bytes(RECORDS["parameters"][1])):
        yield f"saving every parameter takes {size} bytes, and {most} fit; make some fixed=True"


def _elements(value: Any) -> int:
    return sum(map(_elements, value)) if isinstance(value, tuple) else 1


def _repeated(name: str, names: list[str]) -> str:
    return "that name is taken; choose another" if names.count(name) > 1 else ""


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _is_range(limits: Any) -> bool:
    is_pair = is_sequence(limits) and len(limits) == 2 and all(map(_is_number, limits))
    return is_pair and limits[0] <= limits[1]
