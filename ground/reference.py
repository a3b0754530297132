"""The reference pages, written from the scenario schema and the flight's dictionary.

`python -m ground.reference docs` rewrites them, and a test fails while they are stale.
"""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from pydantic.fields import FieldInfo

from flight.dictionary.command import BYTES, REASONS, Argument
from flight.dictionary.commands import COMMANDS
from flight.dictionary.events import EVENTS
from flight.dictionary.layout import Field
from flight.dictionary.monitors import MONITORS, RESPONSES
from flight.dictionary.names import SUBJECTS
from flight.dictionary.parameters import declarations
from flight.dictionary.telemetry import LAYOUTS
from flight.modes import TRANSITIONS
from sim.scenario import Scenario
from sim.scenario.faults import FAULTS, Fault
from sim.scenario.table import Table
from sim.scenario.write import LISTS, meaning, tables, toml_value

_NOTICE = "`make docs` writes this page from the source; edit the source, not the page."
_TYPES = dict(zip("BHIbhif", ("u8", "u16", "u32", "i8", "i16", "i32", "f32"), strict=True))
_TYPES[BYTES] = "bytes"


def pages() -> dict[str, str]:
    """Return each page's text by its file name."""
    return {"scenario-keys.md": _scenario_keys(), "dictionary.md": _dictionary()}


def _scenario_keys() -> str:
    parts = ["# Scenario keys", _NOTICE]
    parts.append(
        "[Scenarios](scenarios.md) explains the file and `extends`. [Campaigns](campaigns.md) has\n"
        "`[campaign.dispersions]`, `[campaign.requirements]` and `[campaign.every_run]`."
    )
    for header, table in tables(Scenario().model_copy(update={k: [v] for k, v in LISTS.items()})):
        if not header.startswith("[campaign."):
            parts += [f"## {f'`{header}`' if header else 'Top level'}", table.__doc__ or ""]
            parts.append(_table(("Key", "Default", "Range", "Meaning"), _keys(table)))
        if isinstance(table, Fault):
            parts.append(_table(("Device", "Parts", "Kind", "It", "Size"), _fault_kinds()))
    return "\n\n".join(parts) + "\n"


def _fault_kinds() -> Iterable[Sequence[str]]:
    for device, (parts, kinds) in FAULTS.items():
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


def _dictionary() -> str:
    parts = ["# The flight dictionary", _NOTICE, "## Mode transitions"]
    parts.append("The first row that applies is taken. [Modes](faults.md#modes) explains them.")
    rows = ((a, b, when.__name__.replace("_", " ")) for a, b, when in TRANSITIONS)
    parts.append(_table(("From", "To", "When"), rows))
    parts += ["## Health monitors", "[Faults](faults.md) explains the columns."]
    head = ("Subject", "Symptom", "Samples to trip", "To clear", "Level", "Response")
    parts.append(_table(head, ((*map(str, row[:5]), _responses(row[5])) for row in MONITORS)))
    parts.append(f"The bits of `failed_devices`, from the lowest: {', '.join(SUBJECTS)}.")
    commands = (
        (
            str(c.code),
            f"`{c.name}`",
            c.help + " (**hazardous**)" * c.hazardous,
            "<br>".join(map(_argument, c.arguments)),
        )
        for c in COMMANDS
    )
    parts += ["## Commands", _table(("Code", "Command", "Does", "Arguments"), commands)]
    parts.append(f"A command fails as one of: {', '.join(REASONS[1:])}.")
    for layout in LAYOUTS:
        parts += [f"## Packet {layout.apid}: `{layout.name}`", f"{layout.help}."]
        parts.append(
            _table(
                ("Field", "Type", "Step", "Alarm outside", "Meaning"), map(_field, layout.fields)
            )
        )
    events = (
        (str(number), f"`{e.name}`", e.severity, e.help, e.unit or ", ".join(e.labels))
        for number, e in enumerate(EVENTS)
    )
    parts += ["## Events", _table(("Number", "Event", "Severity", "Meaning", "Argument"), events)]
    parameters = (
        (
            str(p.number),
            f"`{name}`",
            f"{p.default} {p.unit}".strip(),
            (", " if isinstance(p.default, str) else " to ").join(map(str, p.limits)),
            p.help + " (no command changes it)" * p.fixed,
        )
        for name, p in sorted(declarations().items(), key=lambda item: item[1].number)
    )
    parts += [
        "## Parameters",
        _table(("Number", "Parameter", "Default", "Range", "Meaning"), parameters),
    ]
    return "\n\n".join(parts) + "\n"


def _responses(bits: int) -> str:
    return ", ".join(name for bit, name in enumerate(RESPONSES) if bits >> bit & 1)


def _argument(argument: Argument) -> str:
    values = ", ".join(argument.labels) or " to ".join(f"{limit:.10g}" for limit in argument.limits)
    values = f"{values} {argument.unit}".strip()
    return f"`{argument.name}` ({_TYPES[argument.code]}, {values}): {argument.help}"


def _field(field: Field) -> Sequence[str]:
    count = f" × {len(field.parts)}" if field.parts else ""
    labels = ", ".join(f"{number} {label}" for number, label in enumerate(field.labels))
    step = f"{field.step:g} {field.unit}".strip()
    return (
        f"`{field.name}`",
        _TYPES[field.code] + count,
        step,
        " to ".join(dict.fromkeys(f"{limit:g}" for limit in field.limits or ())),
        field.help + (labels and f": {labels}"),
    )


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))


if __name__ == "__main__":
    for file_name, text in pages().items():
        Path(sys.argv[1], file_name).write_text(text, encoding="utf-8")
