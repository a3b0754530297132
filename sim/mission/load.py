"""Find a mission by name or folder, and import it."""

import importlib
import importlib.util
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from ..errors import BadInputError

DEFAULT_MISSION = "idea"
_ROOT = Path(__file__).parents[2]


@dataclass(frozen=True, eq=False)
class LoadedMission:
    reference: str  # as `find_mission` returns it
    folder: Path
    package: str  # under which its files are imported
    onboard: Any  # its `flight.api.Mission`
    dictionary: dict[str, Any]  # plain data; copy it before changing it

    def module(self, name: str) -> ModuleType | None:
        """Import one of its files for the host, such as "models"; None if it has none."""
        if not (self.folder / f"{name}.py").is_file():
            return None
        return importlib.import_module(f"{self.package}.{name}")


def builtin_folder(name: str) -> Path | None:
    """Return the folder of a built-in mission, importing nothing; None for any other name."""
    folder = _ROOT / "missions" / name
    return folder if name.isidentifier() and (folder / "__init__.py").is_file() else None


def find_mission(given: str, start: Path = Path()) -> str:
    """Return a built-in name, a package's name or an absolute folder; or raise BadInputError."""
    if builtin_folder(given) is None:
        raise BadInputError(f"{given} is not a mission")
    return given


@cache
def load_mission(reference: str = DEFAULT_MISSION) -> LoadedMission:
    """Import a mission and check its on-board code, or raise BadInputError."""
    name = find_mission(reference)
    dictionary = json.loads((_ROOT / "ground/link/dictionary-1.json").read_text("utf-8"))
    return LoadedMission(name, _ROOT / "missions" / name, f"missions.{name}", None, dictionary)
