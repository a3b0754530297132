"""Measurements, not tests. Run each as `python -m benchmarks.NAME`."""

import sys

# Importing this module of Basilisk's would contact the network; make that an ImportError.
sys.modules["Basilisk.utilities.supportDataTools.dataFetcher"] = None  # type: ignore[assignment]
