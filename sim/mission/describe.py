"""A mission's dictionary as plain data: all that the ground and the truth know of its software."""

import inspect
import json
import zlib
from typing import Any

from flight.api import Argument, Field, Mission, Mode, Packet
from flight.computer import dictionary_of
from flight.declarations import monitor, numbers
from flight.declarations.dictionary import Dictionary
from flight.declarations.mission import SAFE, SHUTDOWN
from flight.fdir.monitors import failed_bit

_RESPONSES = {
    monitor.DROP: "drop",
    monitor.INVERT: "invert",
    monitor.SHED: "shed",
    monitor.SHED_MORE: "shed more",
    monitor.COILS_OFF: "coils off",
    monitor.POWER_OFF: "power off",
    monitor.POWER_CYCLE: "power-cycle",
    monitor.SWAP: "swap transmitter",
    monitor.UNFORCE: "unforce switches",
}


def describe(mission: Mission) -> dict[str, Any]:
    """Lists of names are indexed by number, with "" where a number has none."""
    declared = dictionary_of(mission)
    alarms = [(each.number, f"{each.subject} {each.symptom}") for each in declared.monitors]
    names = declared.names | {numbers.MONITORS: numbers.by_number(alarms)}
    modes = [*mission.modes, *(m for m in declared.modes.values() if m not in mission.modes)]
    found = {
        "mission": mission.name,
        "id": 0,
        "spacecraft_id": mission.spacecraft_id,
        "packets": [_packet(packet, declared, names) for packet in declared.packets],
        "events": [
            vars(event) | {"labels": numbers.resolved(event.labels, names)}
            for event in declared.events
        ],
        "commands": [
            {
                "code": code,
                **_attributes(command, "name", "help", "hazardous"),
                "arguments": [_argument(argument, names) for argument in command.arguments],
            }
            for code, (_, command) in sorted(declared.commands.items())
        ],
        "parameters": sorted(map(vars, declared.parameters.values()), key=lambda p: p["number"]),
        "monitors": [
            _attributes(each, "number", "subject", "symptom", "trip", "clear", "level")
            | {"responses": [name for bit, name in _RESPONSES.items() if each.responses & bit]}
            for each in declared.monitors
        ],
        "failed_bits": _failed_bits(names[numbers.SUBJECTS]),
        "apps": [
            _attributes(app, "number", "name", "period_s")
            | {"help": inspect.cleandoc(app.__doc__ or "").partition("\n")[0]}
            for app in declared.apps
        ],
        "devices": [
            _attributes(device, "number", "name", "reading", "command", "always_on")
            | {"switch": device.switch or None}
            for device in sorted(declared.devices.values(), key=lambda d: d.bit())
        ],
        "modes": [_mode(mode) for mode in modes],
        "targets": [_attributes(target, "number", "name", "axes") for target in mission.targets],
    }
    plain: dict[str, Any] = json.loads(json.dumps(found))
    return plain | {"id": _format_id(plain)}


def _attributes(thing: object, *names: str) -> dict[str, Any]:
    return {name: getattr(thing, name) for name in names}


def _packet(packet: Packet, declared: Dictionary, names: dict[str, Any]) -> dict[str, Any]:
    fields = [_field(field, names) for field in packet.fields]
    if packet.name == "link" and any(each.name == "strike" for each in declared.packets):
        # The name under which format 1 has this count.
        next(field for field in fields if field["name"] == "kept")["name"] = "strikes"
    return {"apid": packet.number, **_attributes(packet, "name", "help", "kept"), "fields": fields}


def _field(field: Field, names: dict[str, Any]) -> dict[str, Any]:
    labels = numbers.resolved(field.labels, names)
    if isinstance(field.labels, str) and not labels:
        labels = ("",)  # with no target at all, the field is still no number
    return vars(field) | {"parts": list(field.parts), "labels": labels}


def _argument(argument: Argument, names: dict[str, Any]) -> dict[str, Any]:
    labels = numbers.resolved(argument.labels, names)
    if isinstance(argument.labels, str) and not labels:
        labels = ("",)
    limits = (0, len(labels) - 1) if labels else argument.limits
    return vars(argument) | {"labels": labels, "limits": limits}


def _failed_bits(subjects: tuple[str, ...]) -> tuple[str, ...]:
    sharing: dict[int, list[str]] = {}
    for number, subject in enumerate(subjects):
        if subject:
            sharing.setdefault(failed_bit(number), []).append(subject)
    return numbers.by_number([(bit, " or ".join(each)) for bit, each in sharing.items()])


def _mode(mode: Mode) -> dict[str, Any]:
    transitions = [(to, _in_words(condition)) for to, condition in mode.transitions]
    if mode.name == SAFE:
        transitions.insert(0, ("the mode that safe interrupted", "has recovered"))
    elif mode.name != SHUTDOWN:
        transitions.insert(0, (SAFE, "has a fault"))
    return _attributes(mode, "number", "name", "target", "apps") | {
        "phase": mode.phase or None,
        "powered": [entry for entry in mode.powered if isinstance(entry, str)],
        "sometimes_powered": [entry[0] for entry in mode.powered if not isinstance(entry, str)],
        "transitions": [(SHUTDOWN, "shutdown is ordered")] * (mode.name != SHUTDOWN) + transitions,
    }


def _in_words(condition: object) -> str:
    name = getattr(condition, "__name__", "<lambda>")
    return "its condition holds" if name == "<lambda>" else name.replace("_", " ").strip()


def _format_id(dictionary: dict[str, Any]) -> int:
    """Return a check of all that decides what a packet's bytes mean. It is never 0."""
    meaning = ("name", "code", "step", "unit", "parts", "labels")
    packets = [
        (packet["apid"], packet["name"], [[f[key] for key in meaning] for f in packet["fields"]])
        for packet in dictionary["packets"]
    ]
    events = [(e["number"], e["name"], e["unit"], e["labels"]) for e in dictionary["events"]]
    return zlib.crc32(json.dumps([packets, events]).encode()) & 0x7FFFFFFF or 1
