import os

import pytest
from hypothesis import settings

# As the command does; a worker's spare threads would only take cores from the other workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def need():
    """Return a function that passes an extra through, or skips without it; in CI it fails."""

    def check(found, name):
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return found

    return check


def pytest_collection_modifyitems(items):
    """The board's flights take minutes, so they start first, or one core would end up waiting."""
    items.sort(key=lambda item: (item.path.parent.name, item.path.name) != ("hil", "test_bench.py"))
