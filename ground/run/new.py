"""`new_scenario`: write a commented scenario to edit."""

from pathlib import Path

from sim.errors import BadInputError
from sim.scenario import builtin_names, load_scenario
from sim.scenario.write import commented_toml

from ..folders import write_new


def new_scenario(file: str | Path, extends: str = "mission") -> Path:
    """Write a file that extends a built-in scenario and shows all its keys; never overwrite."""
    if extends not in builtin_names():
        raise BadInputError(f"--extends: {extends} is not one of {', '.join(builtin_names())}")
    text = commented_toml(load_scenario(extends), extends)
    return write_new(Path(file), text, "choose another name")
