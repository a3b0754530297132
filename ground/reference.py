"""The reference pages, written from the scenario schema and a mission's dictionary.

`python -m ground.reference docs` rewrites them, and a test fails while they are stale.
"""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pydantic.fields import FieldInfo

from flight.declarations.command import BYTES, REASONS
from sim.models.find import models_of
from sim.scenario import Scenario
from sim.scenario.faults import Fault, FaultTable
from sim.scenario.hardware import Rtc
from sim.scenario.mission import fault_table
from sim.scenario.table import Table
from sim.scenario.write import LISTS, meaning, tables, toml_value

from .link.dictionary import Dictionary, Entry, choices
from .mission import dictionary_for

_NOTICE = "`make docs` writes this page from the source; edit the source, not the page."
_GUIDES = (
    "This is IDEA's. `ideasat export reference SCENARIO` writes the same for any mission.\n"
    "[Modes](faults.md#modes) explains the modes, and [Faults](faults.md) the monitors."
)
_KEY_HEAD = ("Key", "Default", "Range", "Meaning")
_FAULT_HEAD = ("Device", "Parts", "Kind", "It", "Size")
_TYPES = dict(zip("BHIbhif", ("u8", "u16", "u32", "i8", "i16", "i32", "f32"), strict=True))
_TYPES[BYTES] = "bytes"


def pages() -> dict[str, str]:
    """Return each page's text by its file name."""
    dictionary = [
        "# The flight dictionary",
        _NOTICE,
        _GUIDES,
        *_dictionary(dictionary_for(Scenario())),
    ]
    return {"scenario-keys.md": _scenario_keys(), "dictionary.md": "\n\n".join(dictionary) + "\n"}


def mission_reference(scenario: Scenario) -> str:
    """Return the reference page of a scenario's mission."""
    dictionary = dictionary_for(scenario)
    parts = [f"# The mission {_text(dictionary['mission'])}"]
    parts.append("`ideasat export reference` writes this page from the mission's source.")
    parts += _dictionary(dictionary)
    models, faults = models_of(scenario), fault_table(scenario)
    for each in models:
        if each.settings:
            parts += [f"## Scenario table `[{each.name}]`", _text(each.settings.__doc__ or "")]
            parts.append(_table(_KEY_HEAD, _keys(each.settings())))
    if models:
        own = {each.name: faults[each.name] for each in models}
        parts += ["## Faults of its own devices", _table(_FAULT_HEAD, _fault_kinds(own))]
    return "\n\n".join(filter(None, parts)) + "\n"


def _scenario_keys() -> str:
    parts = ["# Scenario keys", _NOTICE]
    parts.append(
        "[Scenarios](scenarios.md) explains the file and `extends`. [Campaigns](campaigns.md) has\n"
        "`[campaign.dispersions]`, `[campaign.requirements]` and `[campaign.every_run]`.\n"
        "`[parameters]` sets any [flight parameter](scenarios.md#flight-parameters), and a\n"
        "mission's models add [tables of their own](simulator.md#models)."
    )
    for header, table in tables(Scenario().model_copy(update={k: [v] for k, v in LISTS.items()})):
        if not header.startswith("[campaign."):
            parts += [f"## {f'`{header}`' if header else 'Top level'}", table.__doc__ or ""]
            parts.append(_table(_KEY_HEAD, _keys(table)))
        if isinstance(table, Fault):
            faults = fault_table(Scenario(rtc=Rtc(fitted=True)))
            parts.append(_table(_FAULT_HEAD, _fault_kinds(faults)))
    return "\n\n".join(parts) + "\n"


def _fault_kinds(faults: FaultTable) -> Iterable[Sequence[str]]:
    for device, (parts, kinds) in faults.items():
        for place, (name, kind) in enumerate(kinds.items()):
            size = "" if kind.size is None else f"{kind.size:g} {kind.unit}"
            which = ("", "") if place else (f"`{device}`", ", ".join(parts))
            yield *which, f"`{name}`", kind.meaning, size


def _keys(table: Table) -> Iterable[Sequence[str]]:
    for name, field in type(table).model_fields.items():
        if field.description:
            unset = field.is_required() or field.default is None or field.default_factory
            default = "" if unset else f"`{toml_value(field.default)}`"
            yield f"`{name}`", default, _range(field), meaning(table, name)


def _range(field: FieldInfo) -> str:
    limits = [
        getattr(rule, end) for end in ("ge", "le") for rule in field.metadata if hasattr(rule, end)
    ]
    return " to ".join(f"{limit:g}" for limit in limits) + " or more" * (len(limits) == 1)


def _dictionary(dictionary: Dictionary) -> list[str]:
    parts = [f"Spacecraft id {dictionary['spacecraft_id']}; dictionary id {dictionary['id']}."]
    for title, head, rows, note in _sections(dictionary):
        if listed := list(rows):
            parts += filter(None, (f"## {title}", _text(note), _table(head, listed)))
    return parts


def _sections(
    dictionary: Dictionary,
) -> Iterator[tuple[str, Sequence[str], Iterable[Sequence[object]], str]]:
    """Yield each section's title, its table's head and rows, and the words above that."""
    modes = dictionary["modes"]
    head: Sequence[str] = ("Number", "Mode", "Phase", "Attitude", "Also runs", "Powers")
    yield "Modes", head, map(_mode, modes), ""
    transitions = ((mode["name"], *row) for mode in modes for row in mode["transitions"])
    note = "The first row that applies is taken."
    yield "Mode transitions", ("From", "To", "When"), transitions, note
    targets = (
        (t["number"], t["name"], *(", ".join(f"{n + 0.0:.3g}" for n in row) for row in t["axes"]))
        for t in dictionary["targets"]
    )
    note = "Where each body axis should lie, in the orbit frame (LVLH)."
    yield "Pointing targets", ("Number", "Target", "+X", "+Y", "+Z"), targets, note
    apps = ((a["number"], _code(a), f"{a['period_s']} s", a["help"]) for a in dictionary["apps"])
    yield "Apps", ("Number", "App", "Period", "Does"), apps, ""
    head = ("Number", "Device", "Powered", "Reading", "Command")
    note = "A reading or a command is given as its `struct` format."
    yield "Devices", head, map(_device, dictionary["devices"]), note
    head = ("Subject", "Symptom", "Samples to trip", "To clear", "Level", "Response")
    keys = ("subject", "symptom", "trip", "clear", "level")
    monitors = ((*map(m.get, keys), ", ".join(m["responses"])) for m in dictionary["monitors"])
    note = f"The bits of `failed_devices`: {_numbered(dictionary['failed_bits'])}."
    yield "Health monitors", head, monitors, note
    head = ("Code", "Command", "Does", "Arguments")
    note = f"A command fails as one of: {', '.join(REASONS[1:])}."
    yield "Commands", head, map(_command, dictionary["commands"]), note
    for packet in dictionary["packets"]:
        head = ("Field", "Type", "Step", "Alarm outside", "Meaning")
        note = (
            f"{packet['help']}."
            + " It goes to the store that is never overwritten." * packet["kept"]
        )
        yield f"Packet {packet['apid']}: {_code(packet)}", head, map(_field, packet["fields"]), note
    events = (
        (
            e["number"],
            _code(e),
            e["severity"],
            e["help"],
            e["unit"] or ", ".join(choices(e["labels"])),
        )
        for e in dictionary["events"]
    )
    yield "Events", ("Number", "Event", "Severity", "Meaning", "Argument"), events, ""
    head = ("Number", "Parameter", "Default", "Range", "Meaning")
    yield "Parameters", head, map(_parameter, dictionary["parameters"]), ""


def _mode(mode: Entry) -> Sequence[object]:
    words = {None: "rates damped", "detumble": "detumbling", "commanded": "the parameter `target`"}
    attitude = "" if mode["name"] == "shutdown" else words.get(mode["target"], mode["target"])
    powered = [*mode["powered"], *(f"{name} (at times)" for name in mode["sometimes_powered"])]
    runs = ", ".join(mode["apps"])
    return mode["number"], _code(mode), mode["phase"] or "", attitude, runs, ", ".join(powered)


def _device(device: Entry) -> Sequence[object]:
    formats = (device[key] and f"`{device[key]}`" for key in ("reading", "command"))
    number = "" if device["number"] is None else device["number"]
    return number, _code(device), "always" if device["always_on"] else "by mode", *formats


def _command(command: Entry) -> Sequence[object]:
    does = command["help"] + " (**hazardous**)" * command["hazardous"]
    return command["code"], _code(command), does, "\n".join(map(_argument, command["arguments"]))


def _argument(argument: Entry) -> str:
    limits = " to ".join(f"{limit:.10g}" for limit in argument["limits"])
    values = f"{', '.join(choices(argument['labels'])) or limits} {argument['unit']}".strip()
    return f"{_code(argument)} ({_TYPES[argument['code']]}, {values}): {argument['help']}"


def _field(field: Entry) -> Sequence[object]:
    count = f" × {len(field['parts'])}" if field["parts"] else ""
    labels = _numbered(field["labels"])
    return (
        _code(field),
        _TYPES[field["code"]] + count,
        f"{field['step']:g} {field['unit']}".strip(),
        " to ".join(dict.fromkeys(f"{limit:g}" for limit in field["limits"] or ())),
        field["help"] + (labels and f": {labels}"),
    )


def _parameter(parameter: Entry) -> Sequence[object]:
    default, limits = parameter["default"], parameter["limits"]
    return (
        parameter["number"],
        _code(parameter),
        f"{default} {parameter['unit']}".strip(),
        ", ".join(choices(limits)) if isinstance(default, str) else " to ".join(map(str, limits)),
        parameter["help"] + " (no command changes it)" * parameter["fixed"],
    )


def _numbered(labels: list[str]) -> str:
    return ", ".join(f"{number} {label}" for number, label in enumerate(labels) if label)


def _code(entry: Entry) -> str:
    return f"`{entry['name']}`"


def _text(words: str) -> str:
    """Keep a mission's words from being read as HTML. Inside backquotes they are not anyway."""
    return re.sub(r"`[^`]*`|<", lambda found: "&lt;" if found[0] == "<" else found[0], words)


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        return _text(str(value)).replace("|", "\\|").replace("\n", "<br>")

    lines = (head, ["---"] * len(head), *rows)
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in lines)


if __name__ == "__main__":
    for file_name, text in pages().items():
        Path(sys.argv[1], file_name).write_text(text, encoding="utf-8")
