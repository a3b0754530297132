"""Find a mission by name or folder, and import it."""

import difflib
import hashlib
import importlib
import importlib.util
import os
import sys
import traceback
from dataclasses import dataclass
from functools import cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from flight.api import Mission

from ..errors import BadInputError
from .declarations import check_declarations
from .describe import describe
from .sources import MISSION_FILE, check_sources, onboard_sources
from .trial import check_trial_boot

DEFAULT_MISSION = "idea"
_BUILTIN = Path(__file__).parents[2] / "missions"


@dataclass(frozen=True, eq=False)
class LoadedMission:
    reference: str  # as `find_mission` returns it
    folder: Path
    package: str  # under which its files are imported
    onboard: Mission
    dictionary: dict[str, Any]  # plain data; copy it before changing it
    sources: dict[str, str]  # all that runs on board, by its path in the folder

    def module(self, name: str) -> ModuleType | None:
        """Import one of its files for the host, such as "models"; None if it has none."""
        if not (self.folder / f"{name}.py").is_file():
            return None
        return importlib.import_module(f"{self.package}.{name}")


def builtin_folder(name: str) -> Path | None:
    """Return the folder of a built-in mission, importing nothing; None for any other name."""
    return _BUILTIN / name if name in _builtin_names() else None


def find_mission(given: str, start: Path = Path()) -> str:
    """Return a built-in name, a package's name or an absolute folder; or raise BadInputError."""
    if builtin_folder(given):
        return given
    folder = start / os.path.expanduser(given)
    if given and os.path.isfile(folder / MISSION_FILE):
        return str(folder.resolve())
    if _installed_folder(given):
        return given
    if given and os.path.isdir(folder):
        raise BadInputError(
            f"{folder.resolve()} has no {MISSION_FILE}; give the folder that `ideasat init` wrote"
        )
    close = difflib.get_close_matches(given.lower(), _builtin_names(), n=1)
    cure = f"did you mean {close[0]}?" if close else "`ideasat init DIR` writes one"
    raise BadInputError(
        f"{given[:300]!r} is not a folder, an installed package or a built-in mission "
        f"({', '.join(_builtin_names())}); {cure}"
    )


def load_mission(reference: str = DEFAULT_MISSION) -> LoadedMission:
    """Import a mission and check its on-board code, once a process; or raise BadInputError."""
    return _loaded.get(reference) or _load(find_mission(reference))


_loaded: dict[str, LoadedMission] = {}


def _load(reference: str) -> LoadedMission:
    if reference in _loaded:
        return _loaded[reference]
    builtin = builtin_folder(reference)
    folder = builtin or _installed_folder(reference) or Path(reference)
    sources = onboard_sources(folder)
    if builtin:  # the tests check these, which saves every command the time
        package = f"missions.{reference}"
        onboard = importlib.import_module(f"{package}.onboard.mission").MISSION
    else:
        package, onboard = import_checked(folder, sources)
    dictionary = describe(onboard)
    onboard.dictionary_id = dictionary["id"]
    _loaded[reference] = LoadedMission(reference, folder, package, onboard, dictionary, sources)
    return _loaded[reference]


def import_checked(folder: Path, sources: dict[str, str]) -> tuple[str, Mission]:
    """Import a folder as a package with a name of its own, so that no two missions meet."""
    if (folder / "ground.py").exists():
        raise BadInputError(
            f"{folder / 'ground.py'}: it would hide ideasat's own package `ground`; name it "
            "ground_segment.py"
        )
    check_sources(folder, sources)
    digest = hashlib.sha256(repr((str(folder), sorted(sources.items()))).encode())
    package = f"ideasat_mission_{digest.hexdigest()[:12]}"
    spec = ModuleSpec(package, None, is_package=True)
    spec.submodule_search_locations = [str(folder)]
    sys.modules[package] = importlib.util.module_from_spec(spec)
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(f"{package}.onboard.mission")
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if Path(frame.filename).is_relative_to(folder)]
        place = f"{own[-1].filename}:{own[-1].lineno}" if own else folder / MISSION_FILE
        cause = str(error).replace(f"{package}.", "")
        raise BadInputError(f"{place}: {type(error).__name__}: {cause}") from None
    onboard = getattr(module, "MISSION", None)
    if not isinstance(onboard, Mission):
        raise BadInputError(f"{folder / MISSION_FILE}: it must set MISSION = Mission(...)")
    check_declarations(onboard, folder / MISSION_FILE, package)
    check_trial_boot(onboard)
    return package, onboard


@cache
def _builtin_names() -> list[str]:
    return sorted(file.parents[1].name for file in _BUILTIN.glob(f"*/{MISSION_FILE}"))


def _installed_folder(name: str) -> Path | None:
    """Find a package as an import would, but run none of it."""
    top, *inner = name.split(".")
    if not all(part.isidentifier() for part in (top, *inner)):
        return None
    try:
        spec = importlib.util.find_spec(top)
    except ValueError:  # it has been imported, and is no package
        return None
    places = (spec.submodule_search_locations or ()) if spec else ()
    folders = (Path(place, *inner) for place in places)
    return next((folder for folder in folders if (folder / MISSION_FILE).is_file()), None)
