"""Compile `flight`, a mission and the board program into the files that go on a board."""

import ast
import hashlib
import json
import struct
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import flight
from sim.design import flight_parameters
from sim.loop import memory_bytes
from sim.mission import LoadedMission, load_mission
from sim.mission.sources import compiled
from sim.scenario import Scenario
from sim.textfile import read_text

from .board.image import MANIFEST
from .keys import key_name, new_key
from .trim import compacted, trimmed, with_short_names

HOME = "ideasat"  # the folder on the board that holds all but main.py
SLOTS = ("a", "b")
BYTECODE_VERSION = 6
BOARD = Path(__file__).with_name("board")

_FLIGHT = Path(flight.__file__).parent
_NOT_COMPILED = (
    "hil/board/main.py",
    "hil/board/loader.py",
    "hil/board/example_drivers.py",
    "flight/redundancy/voter.py",
)


@cache
def code_digest() -> str:
    """Return a digest of all the source that a board runs, but for its mission's."""
    return _digest({**board_sources(), "main.py": main_py(), "loader.py": _loader_py()})


def mission_digest(mission: LoadedMission) -> str:
    return _digest(mission.sources)


def joined(*names: str) -> str:
    """Return the text of some of the board program's files, one after another."""
    return "".join((BOARD / name).read_text(encoding="utf-8") for name in names)


def main_py() -> str:
    return joined("main.py")


def _loader_py() -> str:
    return joined("image.py", "loader.py")


def slot_files(
    scenario: Scenario,
    key: bytes,
    spare_key: bytes,
    uart: tuple[int, int, int] | None = None,
    drivers: Path | None = None,
) -> dict[str, bytes]:
    """Return each file of one version by its path in a slot, with a manifest of them."""
    mission = load_mission(scenario.mission)
    settings: dict[str, Any] = {
        "code": code_digest(),
        "mission": mission.onboard.name,
        "mission_code": mission_digest(mission),
        "dictionary_id": mission.onboard.dictionary_id,
        "satellite": scenario.name,
        "parameters": flight_parameters(scenario),
        "memory_bytes": memory_bytes(scenario),
        "key": key.hex(),
        "key_name": key_name(key),
        "spare_key": spare_key.hex(),
        "spare_key_name": key_name(spare_key),
        "uart": uart,
        "drivers": drivers is not None,
    }
    files = {**_compiled_sources(mission), "settings.json": json.dumps(settings).encode()}
    loader = _compiled("loader.py", with_short_names(_loader_py()))
    files["loader.mpy"] = loader + struct.pack("<I", zlib.crc32(loader))
    files["main.py"] = main_py().encode()
    if drivers is not None:
        files["drivers.mpy"] = compiled(drivers.name, read_text(drivers))
    return with_manifest(files)


def with_manifest(files: dict[str, bytes]) -> dict[str, bytes]:
    rows = (f"{hashlib.sha256(data).hexdigest()} {path}\n" for path, data in sorted(files.items()))
    return {**files, MANIFEST: "".join(rows).encode()}


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def install_directly(flash: Path, scenario: Scenario, **options: Any) -> None:
    """Lay out in a folder just what a first deploy leaves on a board."""
    files = slot_files(scenario, new_key(), new_key(), **options)
    for slot in SLOTS:
        write_files(flash / HOME / slot, files)
    write_files(flash, {f"{HOME}/slot": SLOTS[0].encode(), "main.py": main_py().encode()})


def board_sources() -> dict[str, str]:
    files = [*_FLIGHT.rglob("*.py"), *BOARD.glob("*.py")]
    named = {file.relative_to(_FLIGHT.parent).as_posix(): file for file in files}
    return {n: f.read_text(encoding="utf-8") for n, f in named.items() if n not in _NOT_COMPILED}


def _digest(sources: dict[str, str]) -> str:
    total = hashlib.sha256()
    for name, source in sorted(sources.items()):
        total.update(f"{name}\0{source}\0".encode())
    return total.hexdigest()


def _compiled_sources(mission: LoadedMission) -> dict[str, bytes]:
    ours = {name: compacted(text) for name, text in board_sources().items()}
    return {
        name.removesuffix(".py") + ".mpy": _compiled(name, source)
        for name, source in {**ours, **mission.sources}.items()
        if not _is_empty(source)  # MicroPython needs no empty __init__.py
    }


def _is_empty(source: str) -> bool:
    tree = ast.parse(source)
    return len(tree.body) == (ast.get_docstring(tree) is not None)


@cache
def _compiled(name: str, source: str) -> bytes:
    return compiled(name, trimmed(source))
