"""All that a mission's models.py needs to simulate its own devices."""

from .models.model import Effect, FaultKind, Model
from .models.truth import Truth
from .scenario.table import Table, key

__all__ = ["Effect", "FaultKind", "Model", "Table", "Truth", "key"]
