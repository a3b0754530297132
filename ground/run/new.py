"""`new_scenario`: write a commented scenario to edit."""

import os
from pathlib import Path

from sim.errors import BadInputError
from sim.scenario import builtin_names, load_scenario
from sim.scenario.commented import commented_toml

from ..folders import write_new


def new_scenario(file: str | Path, extends: str = "mission") -> Path:
    """Write a file that extends another scenario and shows all its keys; never overwrite."""
    parent = extends
    if extends not in builtin_names():
        if not os.path.isfile(extends):
            names = ", ".join(builtin_names())
            raise BadInputError(f"--extends: {extends} is not one of {names}, nor a file")
        parent = Path(
            os.path.relpath(Path(extends).resolve(), Path(file).resolve().parent)
        ).as_posix()
    text = commented_toml(load_scenario(extends), parent)
    return write_new(Path(file), text, "choose another name")
