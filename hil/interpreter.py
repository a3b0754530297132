"""Find a real MicroPython interpreter on this machine."""

import os
import shutil
import sysconfig
from pathlib import Path


def find_micropython() -> Path | None:
    """Return the one that the `micropython` extra installed, else any on PATH."""
    folders = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    found = shutil.which("micropython", path=folders)
    return Path(found) if found else None
