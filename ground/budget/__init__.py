"""The design budgets of a scenario's satellite, by the simulator's own models."""

from ..api import Check, Section
from .study import Budget, budget

__all__ = ["Budget", "Check", "Section", "budget"]
