"""The token that lets its holder command, kept in a file that only the user can read."""

import os
import secrets
import stat
from pathlib import Path

from hil.keys import settings_folder, write_private

from ..folders import writing

_TOKEN_BYTES = 24


def token_file(port: int) -> Path:
    return settings_folder() / f"console-{port}.token"


def read_token(port: int) -> str | None:
    """Return the token of the console on this port, unless others could have read it."""
    path = token_file(port)
    try:
        is_private = os.name != "posix" or not stat.S_IMODE(path.stat().st_mode) & 0o077
        token = path.read_text(encoding="ascii").strip()
    except (OSError, UnicodeError):
        return None
    return token if is_private and len(token) == 2 * _TOKEN_BYTES and token.isalnum() else None


def lasting_token(port: int) -> str:
    """Return the same token after a restart, so that open pages go on working."""
    if (token := read_token(port)) is None:
        token = secrets.token_hex(_TOKEN_BYTES)
        with writing(token_file(port)):
            write_private(token_file(port), token)
    return token
