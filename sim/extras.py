"""Optional libraries: import one, or say how to install it into this very environment.

ideasat is on no package index, so `pip install ideasat[extra]` could fetch a stranger's package.
The command names the extra's own libraries instead, as pyproject.toml declares them.
"""

import importlib
import os
import re
import shlex
import sys
from importlib.metadata import PackageNotFoundError, requires
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .errors import BadInputError


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Return a module that an extra brings. `purpose` is what needs it, such as "--scheduler"."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        reason = "" if error.name == module else f", and {module} does not load ({error})"
        raise BadInputError(
            f"{purpose} needs the {extra} extra{reason}; install it with: {install_command(extra)}"
        ) from None


def install_command(extra: str) -> str:
    """Return a line for the shell that adds an extra to the environment that is running."""
    prefix, libraries = Path(sys.prefix), _libraries(extra) or [f".[{extra}]"]
    if (prefix / "pipx_metadata.json").exists():
        words = ["pipx", "inject", prefix.name]
    elif find_spec("pip") is None:  # uv's environments have none
        words = ["uv", "pip", "install", "--python", sys.executable]
    else:
        words = [sys.executable, "-m", "pip", "install"]
    return " ".join(map(_quoted, words + libraries))


def _libraries(extra: str) -> list[str]:
    """Return the extra's requirements; or none, if this is a checkout that was never installed."""
    try:
        declared = [line.partition(";") for line in requires("ideasat") or ()]
    except PackageNotFoundError:
        return []
    own = re.compile(rf"""extra *== *["']{extra}["']""")
    return [library.strip() for library, _, marker in declared if own.search(marker)]


def _quoted(word: str) -> str:
    if os.name == "nt":  # its shell knows no single quotes
        return f'"{word}"' if re.search(r"[\s<>,&]", word) else word
    return shlex.quote(word)
