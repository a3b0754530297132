"""Turn a command's name and arguments into its bytes, and back, by a mission's dictionary.

Wherever the dictionary is left out, it is IDEA's.
"""

import difflib
import struct
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from flight.ccsds.packets import COUNT_MODULUS, UNSEGMENTED
from flight.declarations.command import BYTES, COMMAND_IDENTITY
from sim.environment.frames import gps_seconds
from sim.errors import BadInputError

from ..times import read_time
from .dictionary import LISTED, UNKNOWN, Dictionary, Entry, by_name, choices, default_dictionary

_NAME_A_PARAMETER = ("parameter_get", "parameter_set")


def encode_command(
    name: str,
    arguments: Mapping[str, Any] | None = None,
    *,
    epoch_gps_s: int | None = None,
    dictionary: Dictionary | None = None,
) -> bytes:
    """Return a command's code and arguments, or raise BadInputError.

    A choice or a parameter goes by its name, and bytes may be given in hexadecimal. A time is
    GPS seconds, a datetime, or text such as "+3600" for seconds after `epoch_gps_s`.
    """
    dictionary = dictionary or default_dictionary()
    commands = by_name(dictionary["commands"])
    if name not in commands:
        raise BadInputError(f"{name!r} is not a command; {_nearest(name, commands)}")
    command, given = commands[name], dict(arguments or {})
    if name in _NAME_A_PARAMETER:
        given = _with_parameter_numbers(name, given, by_name(dictionary["parameters"]))
    names = [argument["name"] for argument in command["arguments"]]
    takes = f"it takes {', '.join(names) or 'none'}"
    if unknown := [key for key in given if key not in names]:
        raise BadInputError(f"{name} has no argument {unknown[0]!r}; {takes}")
    if missing := [key for key in names if key not in given]:
        raise BadInputError(f"{name} needs the argument {missing[0]}; {takes}")
    data = bytes([command["code"]])
    for argument in command["arguments"]:
        try:
            data += _pack(argument, given[argument["name"]], epoch_gps_s)
        except ValueError as error:
            raise BadInputError(f"{name}: {argument['name']}: {error}") from None
    return data


def typed(
    name: str, arguments: Mapping[str, Any], now_gps_s: int, dictionary: Dictionary | None = None
) -> dict[str, Any]:
    """Read arguments that were typed as text, each by its kind. "+60" is a minute from now."""
    command = by_name((dictionary or default_dictionary())["commands"]).get(name)
    declared = by_name(command["arguments"]) if command else {}
    found = dict(arguments)
    for key, value in arguments.items():
        if not isinstance(value, str) or (argument := declared.get(key)) is None:
            continue
        found[key] = value = value.strip()
        if argument["unit"] == "GPS s":
            found[key] = read_time(value, now_gps_s, f"{name}: {key}")
        elif argument["code"] != BYTES and not argument["labels"]:
            for kind in (float, int):  # what is neither may be a name, and is checked later
                with suppress(ValueError):
                    found[key] = kind(value)
    return found


def command_of(data: bytes, dictionary: Dictionary) -> Entry | None:
    """Return the command whose code these bytes begin with."""
    return next((c for c in dictionary["commands"] if data and c["code"] == data[0]), None)


def decode_command(data: bytes, dictionary: Dictionary | None = None) -> tuple[str, dict[str, Any]]:
    """Undo `encode_command`. Bytes that spell no command have no arguments."""
    dictionary = dictionary or default_dictionary()
    if (command := command_of(data, dictionary)) is None:
        return UNKNOWN, {}
    try:
        found = _unpack(command["arguments"], data)
    except (struct.error, ValueError):
        return command["name"], {}
    if command["name"] in _NAME_A_PARAMETER and "parameter" in found:
        names = {each["number"]: each["name"] for each in dictionary["parameters"]}
        found["parameter"] = names.get(found["parameter"], found["parameter"])
    return command["name"], found


def hazards(data: bytes, dictionary: Dictionary | None = None) -> list[Entry]:
    """Return the hazardous command that these bytes are, or would run at a later time."""
    dictionary = dictionary or default_dictionary()
    name, arguments = decode_command(data, dictionary)
    if name == "queue_add":
        return hazards(bytes.fromhex(arguments.get("command", "")), dictionary)
    command = command_of(data, dictionary)
    return [command] if command and command["hazardous"] else []


def meaning(data: bytes, dictionary: Dictionary) -> list[Any]:
    """Return what these bytes order. They are safe to send under any dictionary that agrees."""
    name, arguments = decode_command(data, dictionary)
    command = command_of(data, dictionary) or {"arguments": [], "hazardous": False}
    found = [name, arguments, command["hazardous"], [a["unit"] for a in command["arguments"]]]
    if name == "queue_add" and "command" in arguments:
        found.append(meaning(bytes.fromhex(arguments["command"]), dictionary))
    if name == "parameter_set":
        parameter = by_name(dictionary["parameters"]).get(arguments.get("parameter", ""))
        if parameter and isinstance(parameter["default"], str):
            found.append(dict(enumerate(parameter["limits"])).get(arguments.get("value", -1)))
        elif parameter:
            found.append(parameter["unit"])
    return found


def longest_command_bytes(dictionary: Dictionary) -> int:
    def most_bytes(argument: Entry) -> int:
        if argument["code"] == BYTES:
            return 1 + int(argument["limits"][1])
        return struct.calcsize(">" + argument["code"])

    return 1 + max(
        (sum(map(most_bytes, c["arguments"])) for c in dictionary["commands"]), default=0
    )


def command_packet(count: int, data: bytes) -> bytes:
    sequence = UNSEGMENTED | count % COUNT_MODULUS
    return struct.pack(">HHH", COMMAND_IDENTITY, sequence, len(data) - 1) + data


def _with_parameter_numbers(
    command: str, given: dict[str, Any], declared: dict[str, Entry]
) -> dict[str, Any]:
    if command == "parameter_set":
        given.setdefault("element", 0)
    name = given.get("parameter")
    if not isinstance(name, str):
        return given
    if name not in declared:
        raise BadInputError(f"{command}: {name!r} is not a parameter; {_nearest(name, declared)}")
    parameter, value = declared[name], given.get("value")
    given["parameter"], limits = parameter["number"], parameter["limits"]
    if command != "parameter_set" or value is None:
        return given
    if parameter["fixed"]:
        raise BadInputError(f"parameter_set: no command can change {name}")
    if isinstance(parameter["default"], str):
        if value not in choices(limits):
            raise BadInputError(f"parameter_set: {name} is one of {', '.join(choices(limits))}")
        given["value"] = limits.index(value)
    elif isinstance(value, int | float) and not limits[0] <= value <= limits[1]:
        low, high = limits
        raise BadInputError(f"parameter_set: {name} must be a number from {low:g} to {high:g}")
    return given


def _pack(argument: Entry, value: Any, epoch_gps_s: int | None) -> bytes:
    (low, high), code = argument["limits"], argument["code"]
    if labels := argument["labels"]:
        if value not in choices(labels):
            raise ValueError(f"{value!r} is not one of {', '.join(choices(labels))}")
        return struct.pack(">" + code, labels.index(value))
    if code == BYTES:
        if not isinstance(value, str | bytes):
            raise ValueError(f"{value!r} must be hexadecimal text")
        data = bytes.fromhex(value) if isinstance(value, str) else value
        if not low <= len(data) <= high:
            raise ValueError(f"it must be {low} to {high} bytes long, not {len(data)}")
        return bytes([len(data)]) + data
    if argument["unit"] == "GPS s":
        value = _gps_s(value, epoch_gps_s)
    kinds, kind = ((int, float), "number") if code == "f" else ((int,), "whole number")
    if isinstance(value, bool) or not isinstance(value, kinds) or not low <= value <= high:
        raise ValueError(f"{value!r} must be a {kind} from {low} to {high}")
    return struct.pack(">" + code, value)


def _unpack(arguments: list[Entry], data: bytes) -> dict[str, Any]:
    """Raise ValueError or struct.error for whatever the flight software would refuse."""
    found, at = {}, 1
    value: Any
    for argument in arguments:
        code, (low, high) = argument["code"], argument["limits"]
        layout = struct.Struct(">B" if code == BYTES else ">" + code)
        (value,) = layout.unpack_from(data, at)
        at += layout.size
        if not low <= value <= high:
            raise ValueError("out of range")
        if code == BYTES:
            at, value = at + value, data[at : at + value].hex()
        elif argument["labels"]:
            value = dict(enumerate(argument["labels"])).get(value) or UNKNOWN
        elif code == "f":
            value = float(f"{value:.7g}")
        found[argument["name"]] = value
    if at != len(data):
        raise ValueError("the wrong length")
    return found


def _gps_s(value: Any, epoch_gps_s: int | None) -> Any:
    if isinstance(value, datetime):
        return gps_seconds(value.replace(tzinfo=value.tzinfo or UTC))
    if isinstance(value, str):
        if epoch_gps_s is None or not (value[:1] in ("+", "-") and value[1:].isdecimal()):
            raise ValueError(f'write {value!r} as a date and time, or as seconds like "+3600"')
        return epoch_gps_s + int(value)
    return value


def _nearest(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), list(known), n=1)
    return f"did you mean {close[0]}?" if close else LISTED
