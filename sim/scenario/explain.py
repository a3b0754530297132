"""Say what is wrong with a scenario in the user's terms: where, which key, and the cure."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from .campaign import Dispersion
from .schema import Scenario
from .table import KeyProblemError

KeyPath = tuple[str | int, ...]

_MOST_PROBLEMS = 5
_LONGEST_VALUE = 60
_RULES = {
    "finite_number": "it must be a finite number",
    "float_type": "it must be a number, without quotes",
    "int_type": "it must be a whole number, without quotes",
    "bool_type": "it must be true or false",
    "string_type": "it must be text, in quotes",
    "list_type": "it must be a list, in square brackets",
    "model_type": "it must be a table of keys",
    "dict_type": "it must be a table of keys",
    "datetime_type": "it must be a date like 2027-01-01T00:00:00Z",
    "too_short": "it must have {min_length} entries",
    "too_long": "it must have {max_length} entries",
    "greater_than_equal": "it must be at least {ge:g}",
    "less_than_equal": "it must be at most {le:g}",
    "literal_error": "it must be {expected}",
}


def explain(
    error: ValidationError, source_of: Callable[[KeyPath], str], root: type[BaseModel] = Scenario
) -> str:
    """Return a line for each of the first few problems; `source_of` says who set a key."""
    return located((_describe(problem, root) for problem in error.errors()), source_of)


def located(problems: Iterable[tuple[KeyPath, str]], source_of: Callable[[KeyPath], str]) -> str:
    """Return a line for each of the first few messages, after its source and key."""
    lines = []
    for path, message in islice(problems, _MOST_PROBLEMS):
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]
        source = source_of(path)
        where = source if source == f"--set {name}" else f"{source}: {name}"
        lines.append(f"{where}: {message}")
    return "\n".join(lines)


def suggestion(name: str, root: type[BaseModel] = Scenario) -> str:
    """Return the cure for an unknown dotted key: the nearest one, in its table or another."""
    keys = list(dotted_keys(root))
    if issubclass(root, Scenario):
        hidden = tuple(f"{key}." for key in root.hidden_keys)
        keys = [key for key in [*keys, "extends"] if not f"{key}.".startswith(hidden)]
    table, _, leaf = name.lower().replace("-", "_").rpartition(".")
    siblings = {k.rpartition(".")[2]: k for k in keys if k.rpartition(".")[0] == table}
    others = {k.rpartition(".")[2]: k for k in reversed(keys)}
    begun = [known for known in siblings if known.startswith(leaf + "_")]
    if leaf in others and leaf not in siblings:
        return f"did you mean {others[leaf]}?"
    for known in (siblings, others):
        if close := begun or difflib.get_close_matches(leaf, known, n=1):
            return f"did you mean {known[close[0]]}?"
    return f"the keys here are {', '.join(siblings)}" if siblings else "see `ideasat new`"


def dotted_keys(table: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in table.model_fields.items():
        yield prefix + name
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, BaseModel):
                yield from dotted_keys(inner, f"{prefix}{name}.")


def _describe(problem: ErrorDetails, root: type[BaseModel]) -> tuple[KeyPath, str]:
    path, kind = problem["loc"], problem["type"]
    context: dict[str, Any] = problem.get("ctx", {})
    if kind == "extra_forbidden":
        if path[:2] == ("campaign", "dispersions"):
            return path, f"unknown key; the keys here are {', '.join(Dispersion.model_fields)}"
        name = ".".join(part for part in path if isinstance(part, str))
        cure = suggestion(name, root)
        if len(path) == 1 and isinstance(problem["input"], dict):
            tables = sorted({key.partition(".")[0] for key in dotted_keys(root) if "." in key})
            close = difflib.get_close_matches(name, tables, n=1)
            cure = f"did you mean {close[0]}?" if close else f"the tables are {', '.join(tables)}"
        if any(isinstance(part, int) for part in path):  # a [[list]]'s keys have no dotted form
            cure = cure.replace(f" {path[0]}.", " ")
        return path, f"unknown key; {cure}"
    if kind == "missing":
        return path, "this key is needed"
    if kind == "value_error":
        cause = context["error"]
        extra = cause.name.split(".") if isinstance(cause, KeyProblemError) else []
        return (*path, *extra), str(cause)
    given = problem["input"]
    value = str(given).lower() if isinstance(given, bool) else repr(given)
    if len(value) > _LONGEST_VALUE:
        value = value[:_LONGEST_VALUE] + "…"
    rule = _RULES[kind].format(**context) if kind in _RULES else problem["msg"].lower()
    return path, f"{value} will not do; {rule}"
