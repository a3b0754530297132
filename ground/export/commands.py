"""Write a list of commands, each a `name` and its `args`, for a scenario or for a console."""

from typing import Any

from sim.scenario.write import toml_value

Commands = list[dict[str, Any]]


def as_toml(commands: Commands, at_s: float = 0.0) -> str:
    """Return `[[commands]]` tables, to be sent from a scenario's second `at_s`."""
    wait = f"at_s = {toml_value(at_s)}\n" if at_s else ""
    return "".join(
        f'\n[[commands]]\n{wait}name = "{each["name"]}"\n'
        + (f"args = {toml_value(each['args'])}\n" if each["args"] else "")
        for each in commands
    )


def as_shell(commands: Commands) -> str:
    """Return an `ideasat send` for each, one a line."""
    return "".join(
        " ".join(["ideasat send", each["name"], *(f"{k}={v}" for k, v in each["args"].items())])
        + "\n"
        for each in commands
    )
