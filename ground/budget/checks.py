"""Short ways to write a budget's checks."""

from ..api import Check


def at_most(
    name: str, value: float | None, limit: float | None, unit: str, *keys: str, needs: str = ""
) -> Check:
    return Check(name, value, limit, unit, True, keys, needs)


def at_least(
    name: str, value: float | None, limit: float | None, unit: str, *keys: str, needs: str = ""
) -> Check:
    return Check(name, value, limit, unit, False, keys, needs)
