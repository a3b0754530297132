"""Write a scenario as TOML, whole, to keep with a run. This imports no mission."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, Literal, get_args, get_origin

from .faults import Fault
from .link import ScriptedCommand
from .requirements import Requirements
from .schema import Scenario
from .table import Table

# The lists of tables, with an example of each.
LISTS: dict[str, Table] = {
    "faults": Fault(at_s=3600, kind="stuck", target="gyro.x", duration_s=600),
    "commands": ScriptedCommand(
        name="set_observation", args={"target": "two-face", "period_s": 10}, run_at_s=40000
    ),
}


def resolved_toml(scenario: Scenario) -> str:
    """Return every value that is in force, so that no later default can change the run."""
    lines = []
    for header, table in tables(scenario):
        lines += ["", header] if header else []
        lines += [
            f"{name} = {toml_value(v)}"
            for name, v in entries(scenario, header, table)
            if v is not None
        ]
    if scenario.parameters:
        lines += ["", "[parameters]"]
        lines += [f"{name} = {toml_value(v)}" for name, v in scenario.parameters.items()]
    lines += ["", "[campaign.dispersions]", *dispersion_lines(scenario)]
    return "\n".join(lines) + "\n"


def tables(scenario: Scenario) -> Iterator[tuple[str, Table]]:
    """Yield each table under its header, in the order of a file."""
    yield "", scenario
    for name, value in scenario:
        if isinstance(value, Table) and name not in scenario.absent_keys:
            yield f"[{name}]", value
        elif name in LISTS:
            yield from ((f"[[{name}]]", item) for item in value)
    yield "[campaign.requirements]", scenario.campaign.requirements
    yield "[campaign.every_run]", scenario.campaign.every_run


def meaning(table: Table, name: str) -> str:
    field = type(table).model_fields[name]
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    listed = ": " + ", ".join(map(toml_value, choices)) if len(choices) > 1 else ""
    return f"{field.description}{listed}"


def toml_value(value: Any) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone(UTC) if value.tzinfo else value:%Y-%m-%dT%H:%M:%SZ}"
    if isinstance(value, dict):
        return (
            "{ " + ", ".join(f"{_toml_key(k)} = {toml_value(v)}" for k, v in value.items()) + " }"
        )
    # JSON spells numbers, truth values, text and lists of them as TOML does, but for DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _toml_key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else toml_value(name)


def entries(
    scenario: Scenario, header: str, table: Table, unused_too: bool = False
) -> Iterator[tuple[str, Any]]:
    unused = scenario.orbit.unused_keys() if table is scenario.orbit and not unused_too else set()
    section = "requirements" if isinstance(table, Requirements) else header.strip("[]")
    apart = {"": (*LISTS, "parameters"), "campaign": ("dispersions",)}.get(section, ())
    absent = scenario.absent_keys
    for name, value in table:
        if isinstance(value, Table) or name in (*apart, *unused) or f"{section}.{name}" in absent:
            continue
        overlays = (scenario.campaign.requirements, scenario.campaign.every_run)
        # A campaign's `false` drops one of the scenario's requirements, so it must be kept.
        dropped = table is scenario.campaign.requirements and name in table.model_fields_set
        if value is None and any(table is t for t in overlays) and not dropped:
            continue
        yield name, False if value is None and dropped else value


def dispersion_lines(scenario: Scenario) -> list[str]:
    return [
        f"{toml_value(name)} = {toml_value(how.model_dump(exclude_none=True) if how else False)}"
        for name, how in scenario.campaign.dispersions.items()
    ]
