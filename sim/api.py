"""All that a mission's models.py needs to simulate its own devices."""

from .models.burn_wire import BurnWire
from .models.model import Effect, FaultKind, Model
from .models.truth import Truth
from .scenario.table import Table, key

__all__ = ["BurnWire", "Effect", "FaultKind", "Model", "Table", "Truth", "key"]
