"""`new_scenario`: write a commented scenario to edit."""

from pathlib import Path

from sim.errors import BadInputError
from sim.scenario import builtin_names, load_scenario
from sim.scenario.write import commented_toml


def new_scenario(file: str | Path, extends: str = "mission") -> Path:
    """Write a file that extends a built-in scenario and shows all its keys; never overwrite."""
    if extends not in builtin_names():
        raise BadInputError(f"--extends: {extends} is not one of {', '.join(builtin_names())}")
    path = Path(file)
    text = commented_toml(load_scenario(extends), extends)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as new:
            new.write(text)
    except OSError as error:
        reason = "it already exists" if path.exists() else error.strerror
        raise BadInputError(f"cannot write {path}: {reason}; choose another name") from None
    return path
