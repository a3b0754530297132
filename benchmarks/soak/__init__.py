"""Thirty days of random faults, reboots and lost contact: `python -m benchmarks.soak`."""
