"""The precise-orbit library, and the tables that it reads from a user's files."""

from collections.abc import Callable
from typing import Any

from sim.errors import BadInputError


def read_with_brahe(read: Callable[[], Any], complaint: str) -> Any:
    """Return the table that `read` loads, or refuse a file that gives none."""
    try:
        table = read()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in its Rust is no Exception
        raise BadInputError(f"{complaint} ({str(error)[:120]})") from None
    if not table.len():
        raise BadInputError(complaint)
    return table
