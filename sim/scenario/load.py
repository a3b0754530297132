"""Read a scenario: a built-in one or a file, over whatever it extends, under any `--set`."""

import difflib
import os
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import BadInputError
from ..orbit.tle import nearest, parse_element_sets
from ..textfile import read_text
from .explain import explain
from .orbit import RIVALS
from .schema import FORMAT_VERSION, Scenario, as_utc

DEEPEST_EXTENDS = 16
_BUILTIN = Path(str(resources.files(__package__) / "builtin"))


@dataclass(frozen=True)
class _Layer:
    source: str  # how a message names it
    folder: Path  # where its relative paths start
    values: dict[str, Any]


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def load_scenario(scenario: str | Path, settings: Iterable[str] = ()) -> Scenario:
    """Return a checked scenario, or raise BadInputError.

    `scenario` is a built-in name or a file. Each setting is `dotted.key=TOML value`.
    """
    layers = _chain(str(scenario), Path(), []) + [_setting(text) for text in settings]
    merged: dict[str, Any] = {}
    for layer in layers:
        _lay_over(merged, layer.values)
    _embed_tle(merged, layers)
    try:
        return Scenario.model_validate(merged)
    except ValidationError as error:
        raise BadInputError(explain(error, lambda path: _origin(layers, path).source)) from None


def _chain(name: str, folder: Path, children: list[Path]) -> list[_Layer]:
    """Return the layers of a scenario, from its furthest ancestor to itself."""
    builtin = name in builtin_names()
    path = _BUILTIN / f"{name}.toml" if builtin else folder / os.path.expanduser(name)
    if not os.path.exists(path):
        close = difflib.get_close_matches(Path(name).stem.lower(), builtin_names(), n=1)
        hint = f"did you mean {close[0]}?" if close else f"those are {', '.join(builtin_names())}"
        where = f"{children[-1]}: extends: " if children else ""
        raise BadInputError(f"{where}{name} is neither a file nor a built-in scenario; {hint}")
    if any(path.samefile(child) for child in children):
        raise BadInputError(f"{children[-1]}: extends: it leads in a circle, back to {name}")
    if len(children) >= DEEPEST_EXTENDS:
        raise BadInputError(f"{children[0]}: extends: it goes over {DEEPEST_EXTENDS} files deep")
    source = name if builtin else str(path)
    values = _parse(read_text(path), source)
    if not values:
        raise BadInputError(f"{source} sets no key; `ideasat new` writes a scenario to start from")
    values.setdefault("name", path.stem)
    values.setdefault("description", "")
    version = values.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise BadInputError(f"{source}: format_version {version} needs a newer ideasat")
    parent = values.pop("extends", None)
    if parent is not None and not isinstance(parent, str):
        raise BadInputError(f"{source}: extends: give one name or path, in quotes")
    ancestors = [] if parent is None else _chain(parent, path.parent, [*children, path])
    return [*ancestors, _Layer(source, path.parent, values)]


def _parse(text: str, source: str) -> dict[str, Any]:
    try:
        values = tomllib.loads(text)
        _flatten_dispersions(values)
    except RecursionError:
        raise BadInputError(f"{source}: its tables or lists nest too deeply") from None
    except ValueError as error:
        raise BadInputError(f"{source}: this is not valid TOML: {error}") from None
    for name, value in values.items():
        if isinstance(value, str) and "\ufffd" in value:
            raise BadInputError(f"{source}: {name}: its text is not UTF-8; save the file as UTF-8")
    return values


def _setting(text: str) -> _Layer:
    name, equals, value = (part.strip() for part in text.partition("="))
    source = f"--set {name}"
    if not (name and equals and value):
        raise BadInputError(f"--set {text}: write KEY=VALUE, such as orbit.altitude_km=650")
    if name == "extends":
        raise BadInputError(f"{source}: name that scenario as the argument instead")
    try:
        values = _parse(f"{name} = {value}", source)
    except BadInputError:
        if value[0] in "[{\"'":
            raise
        # The shell strips quotes, so what is not a TOML value is taken as text.
        values = _parse(f"{name} = 0", source)
        table = values
        while isinstance(inner := next(iter(table.values())), dict) and inner:
            table = inner
        table[next(iter(table))] = value
    return _Layer(source, Path(), values)


def _flatten_dispersions(values: dict[str, Any]) -> None:
    """Give each dispersion its dotted name, whether or not the file put that in quotes."""

    def flatten(table: dict[str, Any], prefix: str) -> dict[str, Any]:
        flat: dict[str, Any] = {}
        for name, value in table.items():
            is_group = isinstance(value, dict) and not {
                "distribution",
                "low",
                "high",
                "sigma",
            } & set(value)
            flat |= flatten(value, f"{prefix}{name}.") if is_group else {prefix + name: value}
        return flat

    campaign = values.get("campaign")
    if isinstance(campaign, dict) and isinstance(campaign.get("dispersions"), dict):
        campaign["dispersions"] = flatten(campaign["dispersions"], "")


def _lay_over(merged: dict[str, Any], values: dict[str, Any]) -> None:
    """Merge a layer in, after dropping inherited keys that would contradict it."""
    new_orbit, old_orbit = _table(values, "orbit"), _table(merged, "orbit")
    for one, other in RIVALS:
        for chosen, rivals in ((one, other), (other, one)):
            if any(name in new_orbit for name in chosen):
                for name in rivals:
                    old_orbit.pop(name, None)
    for name in _table(values, "requirements"):
        for bounds in ("requirements", "every_run"):
            _table(_table(merged, "campaign"), bounds).pop(name, None)
    _merge(merged, values)


def _merge(merged: dict[str, Any], values: dict[str, Any]) -> None:
    for name, value in values.items():
        if isinstance(value, dict):
            if "distribution" in value or not isinstance(merged.get(name), dict):
                merged[name] = {}
            _merge(merged[name], value)
        else:
            merged[name] = value


def _table(values: dict[str, Any], name: str) -> dict[str, Any]:
    table = values.get(name)
    return table if isinstance(table, dict) else {}


def _embed_tle(merged: dict[str, Any], layers: list[_Layer]) -> None:
    """Replace a TLE's file by the one set to fly, so that the scenario stands alone."""
    text = _table(merged, "orbit").get("tle")
    if not isinstance(text, str):
        return
    layer = _origin(layers, ("orbit", "tle"))
    if _origin(layers, ("epoch",)).folder == _BUILTIN != layer.folder:
        merged.pop("epoch", None)  # a built-in's date has nothing to do with the user's TLE
    try:
        epoch = as_utc(merged.get("epoch"))
        epoch = epoch if hasattr(epoch, "tzinfo") and hasattr(epoch, "year") else None
    except ValueError:
        epoch = None  # the schema will say what is wrong with it
    try:
        source = "the text"
        if "\n" not in text.strip():
            path = layer.folder / os.path.expanduser(text)
            text, source = read_text(path), str(path)
        elements = nearest(parse_element_sets(text, source), epoch)
        if "epoch" not in merged:
            merged["epoch"] = as_utc(elements.epoch)
    except ValueError as error:
        raise BadInputError(f"{layer.source}: orbit.tle: {error}") from None
    merged["orbit"]["tle"] = elements.text


def _origin(layers: list[_Layer], path: tuple[str | int, ...]) -> _Layer:
    """Return the latest layer among those that set the most of a key's path."""

    def depth(layer: _Layer) -> int:
        table: Any = layer.values
        for found, name in enumerate(path):
            if not isinstance(table, dict) or name not in table:
                return found
            table = table[name]
        return len(path)

    return max(reversed(layers), key=depth)
