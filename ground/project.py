"""`init_project`: write a small mission project from the template."""

import os
import re
import unicodedata
from pathlib import Path

from sim.errors import BadInputError
from sim.mission import builtin_folder

from . import folders

TEMPLATE = Path(__file__).with_name("template")
SCENARIO = Path("scenarios", "nominal.toml")

_TEMPLATE_NAME = "my_sat"
_LONGEST_NAME = 32
_IGNORED = "runs/\n.venv/\n__pycache__/\n.pytest_cache/\n"
_CURE = "name a new or empty folder"


def init_project(folder: str | Path) -> list[Path]:
    """Write a mission that flies at once, and return its files. Nothing is ever overwritten."""
    folder = Path(folder)
    if os.path.lexists(folder) and not folder.is_dir():
        raise BadInputError(f"cannot write to {folder}: it is a file; {_CURE}")
    if folder.is_dir() and any(each.name != ".git" for each in folder.iterdir()):
        raise BadInputError(f"{folder} is not empty; {_CURE}")
    name = mission_name(folder)
    texts = {
        path.relative_to(TEMPLATE): path.read_text(encoding="utf-8").replace(_TEMPLATE_NAME, name)
        for path in sorted(TEMPLATE.rglob("*"))
        if path.suffix in (".py", ".toml", ".md")
    }
    texts[Path(".gitignore")] = _IGNORED
    with folders.all_or_nothing():
        return [folders.write_new(folder / path, text, _CURE) for path, text in texts.items()]


def mission_name(folder: Path) -> str:
    """Return the folder's name in lower-case ASCII letters, digits and underscores."""
    letters = unicodedata.normalize("NFKD", Path(os.path.abspath(folder)).name).casefold()
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    name = "_".join(re.findall("[a-z0-9]+", unaccented))[:_LONGEST_NAME] or _TEMPLATE_NAME
    if name[0].isdigit() or builtin_folder(name):
        name = f"sat_{name}"
    return name[:_LONGEST_NAME].rstrip("_")
