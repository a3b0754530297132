"""Files from real missions and other people's tools. They are not part of this repository."""

from pathlib import Path

import pytest

_FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"


def real_file(name: str) -> Path:
    """Return the path of a file of real data, or skip the test where it is absent."""
    path = _FOLDER / name
    if not path.is_file():
        pytest.skip(f"the real data file {name} is not in {_FOLDER}")
    return path
