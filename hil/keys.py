"""The uplink keys of deployed boards, kept where only the user can read them."""

import hashlib
import os
import re
import secrets
from pathlib import Path

from flight.interface import KEY_BYTES
from sim.errors import BadInputError
from sim.textfile import read_text

_NAME_DIGITS = 12
_KEY = re.compile(f"[0-9a-f]{{{2 * KEY_BYTES}}}")
_ORNAMENT = re.compile(r"""#.*|0x|[\s:,"'-]""")  # comments, and what tools put between bytes


def new_key() -> bytes:
    return secrets.token_bytes(KEY_BYTES)


def key_name(key: bytes) -> str:
    """Return a name that tells keys apart and reveals nothing of them."""
    return hashlib.sha256(b"name of " + key).hexdigest()[:_NAME_DIGITS]


def settings_folder() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "ideasat")


def key_file(name: str) -> Path:
    return settings_folder() / "keys" / f"{name}.key"


def read_key(path: Path) -> bytes:
    """Return the file's one key, on a line or spread over all. No message shows any of it."""
    lines = [_ORNAMENT.sub("", line) for line in read_text(path).lower().split("\n")]
    keys = set(filter(_KEY.fullmatch, [*lines, "".join(lines)]))
    if len(keys) != 1:
        several = f", but has {len(keys)} keys; keep one" if keys else ""
        raise BadInputError(f"{path} must hold {2 * KEY_BYTES} hexadecimal digits{several}")
    return bytes.fromhex(keys.pop())


def save_key(key: bytes) -> Path:
    """Write a key as hexadecimal, under its own name, so that no other is ever overwritten."""
    return write_private(key_file(key_name(key)), key.hex())


def write_private(path: Path, secret: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    path.unlink(missing_ok=True)  # an old file would keep its permissions
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(secret + "\n")
        file.flush()
        os.fsync(file.fileno())
    return path
