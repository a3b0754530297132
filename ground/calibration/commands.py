"""The commands that make the flight apply a calibration, in place of any earlier one."""

from typing import Any

import numpy as np

from ..export.commands import as_shell, as_toml
from .ellipsoid import gain_terms
from .magnetometer import Calibration


def commands(calibration: Calibration) -> list[dict[str, Any]]:
    """Return each command's `name` and `args`."""
    parameters = {
        "magnetometer_offset_nt": calibration.bias_nt,
        "magnetometer_gain_ppm": 1e6 * gain_terms(calibration.matrix),
    }
    sets = [
        {"name": "parameter_set", "args": {"parameter": name, "element": element, "value": value}}
        for name, values in parameters.items()
        for element, value in enumerate(np.rint(values).astype(int).tolist())
    ]
    # The filter has learnt a bias and an attitude to suit the old readings, and is sure of them.
    return [*sets, {"name": "parameter_save", "args": {}}, {"name": "restart_filter", "args": {}}]


def commands_toml(calibration: Calibration, at_s: float = 0.0) -> str:
    """Return `[[commands]]` tables for a scenario, to be sent from its second `at_s`."""
    return as_toml(commands(calibration), at_s)


def send_lines(calibration: Calibration) -> str:
    """Return an `ideasat send` for each command, one a line."""
    return as_shell(commands(calibration))
