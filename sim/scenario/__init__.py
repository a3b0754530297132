"""Scenario files: a satellite, an orbit, a start and what the run must show."""

from .load import builtin_names, load_scenario, read_stored
from .schema import Scenario

__all__ = ["Scenario", "builtin_names", "load_scenario", "read_stored"]
