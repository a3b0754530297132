"""Write a scenario as a commented file to edit."""

from typing import Any

from ..design import flight_parameters
from ..mission import load_mission
from ..models.find import models_of
from . import budget, power
from .link import ScriptedCommand
from .parameters import settable
from .schema import Scenario
from .write import LISTS, dispersion_lines, entries, meaning, tables, toml_value

_COMMENT_COLUMN = 42
# What the commented file shows for a key that has no value.
_EXAMPLES = {
    "inclination_deg": 98.0,
    "raan_deg": 0.0,
    "tle": "satellite.tle",
    "field_model": "IGRF15.shc",
    "centre_of_pressure_m": [-0.021, 0.002, -0.053],
    "at_least": {"my_figure": 1},
    "at_most": {"my_figure": 10},
    "actuator_wait_s": 1800,
    "breakup_day": 0.25,
    "breakup_fade_days": 30.0,
    **power.EXAMPLES,
    **budget.EXAMPLES,
}
_HEADER_NOTES = {
    "[campaign.requirements]": "Changes to [requirements] for the runs of a campaign.",
    "[campaign.every_run]": "Keys as in [requirements]; a run that misses one has diverged.",
}


def commented_toml(scenario: Scenario, parent: str) -> str:
    """Return a file that extends `parent` and shows each of its keys, commented out."""
    lines = [
        f"# An ideasat scenario. As it stands it flies {parent}: the values shown are that",
        "# scenario's. Remove the # before a key to change it. Units are in the keys' names.",
        "",
        f"extends = {toml_value(parent)}",
        f"format_version = {scenario.format_version}",
    ]
    dictionary = load_mission(scenario.mission).dictionary
    examples = _EXAMPLES | {"modes": [mode["name"] for mode in dictionary["modes"][:3]]}
    declared = {each.name: each.build(scenario).settings for each in models_of(scenario)}
    with_models = scenario.model_copy(update={n: t for n, t in declared.items() if t is not None})
    for header, table in tables(with_models):
        if header.startswith("[["):
            continue
        note = _HEADER_NOTES.get(header, table.__doc__ or f"The {header[1:-1]}.")
        lines += ["", f"# {' '.join(note.split())}", header] if header else []
        for name, value in entries(scenario, header, table, unused_too=True):
            is_for_a_list = (header, name) == ("[orbit]", "satellite")  # it cannot stand alone
            if not is_for_a_list and name not in (
                "format_version",
                "name",
                "description",
                "mission",
            ):
                shown = examples.get(name, False) if value is None else value
                lines.append(_line(name, shown, meaning(table, name)))
    lines += ["", "# Flight parameters. One set here overrides what follows from the keys above."]
    lines += ["[parameters]", *_parameters(scenario)]
    lines += ["", "# How each run of a campaign is drawn. Set one to false to hold that key still."]
    lines += ["[campaign.dispersions]", *(f"# {line}" for line in dispersion_lines(scenario))]
    lists = dict(LISTS)
    if scenario.absent_keys:  # the usual example is a command of IDEA's
        lists["commands"] = ScriptedCommand(name="no_op", run_at_s=40000)
    for header, example in lists.items():
        lines += ["", f"# {example.__doc__} Repeat for more.", f"# [[{header}]]"]
        lines += [_line(name, value, meaning(example, name)) for name, value in example]
    return "\n".join(lines) + "\n"


def _parameters(scenario: Scenario) -> list[str]:
    values = flight_parameters(scenario)
    return [
        _line(name, values.get(name, declared["default"]), declared["help"])
        for name, declared in settable(load_mission(scenario.mission).dictionary).items()
    ]


def _line(name: str, value: Any, comment: str) -> str:
    return f"{f'# {name} = {toml_value(value)}':<{_COMMENT_COLUMN}} # {' '.join(comment.split())}"
