"""Say where in a mission's source something is declared."""

import inspect
import re
from typing import Any


def place_of(kind: Any, attribute: str = "") -> str:
    """Return "file:line" of a class, or of where it first binds an attribute."""
    try:
        (lines, first), file = inspect.getsourcelines(kind), inspect.getsourcefile(kind)
    except (OSError, TypeError):
        return str(kind.__name__)
    binding = re.compile(rf"(def |self\.|^    ){re.escape(attribute)}\b")
    found = (number for number, line in enumerate(lines) if attribute and binding.search(line))
    return f"{file}:{first + next(found, 0)}"


def is_library_app(app: type) -> bool:
    """Return whether it is the library's, or a subclass of one that keeps its number."""
    owner = next(base for base in app.__mro__ if "number" in vars(base))
    return is_library(owner) and vars(owner)["number"] >= 0


def is_library(kind: type) -> bool:
    return kind.__module__.split(".")[0] == "flight"
