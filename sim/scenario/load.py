"""Read a scenario: a built-in one or a file, over whatever it extends, under any `--set`."""

import difflib
import os
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from ..environment.coefficients import read_coefficients
from ..errors import BadInputError
from ..mission import DEFAULT_MISSION, builtin_folder, find_mission
from ..orbit.tle import is_inline, nearest, parse_element_sets, read_element_sets
from ..textfile import LONGEST_LINE
from ..tomlfile import parse_toml, read_toml
from .campaign import Dispersion
from .explain import KeyPath
from .mission import checked_scenario
from .orbit import RIVALS
from .schema import FORMAT_VERSION, Scenario, as_utc
from .write import toml_value

DEEPEST_EXTENDS = 16
_BUILTIN = (builtin_folder(DEFAULT_MISSION) or Path()) / "scenarios"
# The user's own words and paths, which keep their letter case.
_VERBATIM = (
    *("name", "description", "extends", "mission", "epoch"),
    *("orbit.tle", "environment.field_model", "budget.mass_items_kg"),
)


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
    _embed_field_model(merged, layers)
    _find_mission(merged, layers)

    def source_of(path: KeyPath) -> str:
        layer = _origin(layers, path)
        if layer.folder == _BUILTIN and merged.get("mission") != DEFAULT_MISSION:
            return f"{layer.source} (a scenario of IDEA; override this key, or extend another)"
        return layer.source

    return checked_scenario(merged, source_of)


def tle_settings(tle: Path | None, satellite: str | None) -> list[str]:
    """Return the settings that `--tle` and `--satellite` stand for."""
    given = {"tle": tle, "satellite": satellite}
    return [f"orbit.{k}={toml_value(str(v))}" for k, v in given.items() if v is not None]


def read_stored(text: str) -> Scenario:
    """Return the scenario that a run or an archive keeps, without importing its mission.

    The tables of the mission's models are kept unchecked. Damaged text raises ValueError.
    """
    return Scenario.model_validate(tomllib.loads(text))


def _chain(name: str, folder: Path, children: list[Path]) -> list[_Layer]:
    """Return the layers of a scenario, from its furthest ancestor to itself."""
    path = folder / os.path.expanduser(name)
    is_builtin = (name if os.path.isfile(path) else name.lower()) in builtin_names()
    if is_builtin:
        name = name.lower()
        path = _BUILTIN / f"{name}.toml"
    if not os.path.exists(path):
        close = difflib.get_close_matches(Path(name).stem.lower(), builtin_names(), n=1)
        hint = f"did you mean {close[0]}?" if close else f"those are {', '.join(builtin_names())}"
        where = f"{children[-1]}: extends: " if children else ""
        raise BadInputError(
            f"{where}{name[:300]} is neither a file nor a built-in scenario; {hint}"
        )
    if any(path.samefile(child) for child in children):
        raise BadInputError(f"{children[-1]}: extends: it leads in a circle, back to {name}")
    if len(children) >= DEEPEST_EXTENDS:
        raise BadInputError(f"{children[0]}: extends: it goes over {DEEPEST_EXTENDS} files deep")
    source = name if is_builtin else str(path)
    values = _with_flat_dispersions(read_toml(path, _VERBATIM))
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


def _setting(text: str) -> _Layer:
    name, equals, value = (part.strip() for part in text.partition("="))
    source = f"--set {name[:80].lower()}"
    if len(text) > LONGEST_LINE:
        raise BadInputError(f"{source}: it has over {LONGEST_LINE:,} characters; use a file")
    if not (name and equals and value) or name[0] in "#[":
        raise BadInputError(f"--set {text[:80]}: write KEY=VALUE, such as orbit.altitude_km=650")
    if name.lower() == "extends":
        raise BadInputError(f"{source}: name that scenario as the argument instead")
    if value.lower() in ("true", "false"):
        value = value.lower()
    try:
        values = parse_toml(f"{name} = {value}", source, _VERBATIM)
    except BadInputError:
        if value[0] in "[{\"'":
            raise
        # The shell strips quotes, so what is not a TOML value is taken as text.
        values = parse_toml(f"{name} = {toml_value(value)}", source, _VERBATIM)
    return _Layer(source, Path(), _with_flat_dispersions(values))


def _with_flat_dispersions(values: dict[str, Any]) -> dict[str, Any]:
    """Give each dispersion its dotted name, whether or not the file put that in quotes."""

    def flatten(table: dict[str, Any], prefix: str) -> dict[str, Any]:
        flat: dict[str, Any] = {}
        for name, value in table.items():
            is_group = isinstance(value, dict) and value.keys().isdisjoint(Dispersion.model_fields)
            flat |= flatten(value, f"{prefix}{name}.") if is_group else {prefix + name: value}
        return flat

    if dispersions := _table(_table(values, "campaign"), "dispersions"):
        values["campaign"]["dispersions"] = flatten(dispersions, "")
    return values


def _lay_over(merged: dict[str, Any], values: dict[str, Any]) -> None:
    """Merge a layer in, after dropping inherited keys that would contradict it."""
    new_orbit, old_orbit = _table(values, "orbit"), _table(merged, "orbit")
    had_tle = "tle" in old_orbit
    for one, other in RIVALS:
        for chosen, rivals in ((one, other), (other, one)):
            if any(name in new_orbit for name in chosen):
                for name in rivals:
                    old_orbit.pop(name, None)
    if had_tle and "tle" not in old_orbit:
        old_orbit.pop("satellite", None)
    for name, given in _table(values, "requirements").items():
        for bounds in ("requirements", "every_run"):
            inherited = _table(_table(merged, "campaign"), bounds)
            if isinstance(given, dict):
                for figure in given:
                    _table(inherited, name).pop(figure, None)
            else:
                inherited.pop(name, None)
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


def _find_mission(merged: dict[str, Any], layers: list[_Layer]) -> None:
    """Replace the mission's path by one that holds in any working folder."""
    given, origin = merged.get("mission"), _origin(layers, ("mission",))
    if given is None or origin.folder == _BUILTIN:
        for layer in layers:
            folder = layer.folder.resolve()
            if (
                layer.source.endswith(".toml")
                and folder.name == "scenarios"
                and folder != _BUILTIN.resolve()
                and (folder.parent / "onboard" / "mission.py").is_file()
            ):
                raise BadInputError(
                    f"{layer.source}: it is in a mission's folder but would fly IDEA; add mission "
                    '= ".." above its first table'
                )
    if isinstance(given, str):
        try:
            merged["mission"] = find_mission(given, origin.folder)
        except BadInputError as error:
            is_flag = origin.source == "--set mission"
            cure = "" if is_flag else "\nIf the mission has moved, add --set mission=FOLDER."
            where = origin.source if is_flag else f"{origin.source}: mission"
            raise BadInputError(f"{where}: {error}{cure}") from None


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
    except ValueError:
        epoch = None  # the schema will say what is wrong with it
    try:
        satellite = merged["orbit"].pop("satellite", None)
        if is_inline(text):
            sets = parse_element_sets(text, "the text", satellite)
        else:
            sets = read_element_sets(layer.folder / os.path.expanduser(text), satellite)
        elements = nearest(sets, epoch if isinstance(epoch, datetime) else None)
        if "epoch" not in merged:
            merged["epoch"] = as_utc(elements.epoch)
    except ValueError as error:
        raise BadInputError(f"{layer.source}: orbit.tle: {error}") from None
    merged["orbit"]["tle"] = elements.text


def _embed_field_model(merged: dict[str, Any], layers: list[_Layer]) -> None:
    """Replace a field model's file by its coefficients, so that the scenario stands alone."""
    name = _table(merged, "environment").get("field_model")
    if isinstance(name, str) and "\n" not in name.strip():
        layer = _origin(layers, ("environment", "field_model"))
        try:
            found = read_coefficients(layer.folder / os.path.expanduser(name))
        except BadInputError as error:
            raise BadInputError(f"{layer.source}: environment.field_model: {error}") from None
        merged["environment"]["field_model"] = found.shc()


def _origin(layers: list[_Layer], path: KeyPath) -> _Layer:
    """Return the latest layer among those that set the most of a key's path."""

    def depth(layer: _Layer) -> int:
        table: Any = layer.values
        for found, name in enumerate(path):
            if not isinstance(table, dict) or name not in table:
                return found
            table = table[name]
        return len(path)

    return max(reversed(layers), key=depth)
