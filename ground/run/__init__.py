"""Fly a scenario, judge it against its requirements, and keep the results."""
