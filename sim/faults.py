"""Break devices as the scenario says, on the wires between them and the computer."""

from flight.interface import SUN_FACES, Inputs

from .scenario.schema import Fault

_AXES = ("x", "y", "z")
# For each sensor: its name in `Inputs`, and its parts.
_SENSORS = {
    "magnetometer": ("magnetometer", _AXES),
    "gyro": ("gyro", _AXES),
    "sun": ("sun", SUN_FACES),
}


class Faults:
    def __init__(self, faults: list[Fault]) -> None:
        self._faults = faults
        self._frozen: dict[int, tuple[tuple[int, ...], int]] = {}

    def corrupt_inputs(self, t_s: int, inputs: Inputs) -> None:
        for number, fault in enumerate(self._faults):
            if not fault.is_active(t_s):
                continue
            if fault.device in _SENSORS:
                self._corrupt_sensor(number, fault, inputs)
            elif fault.device == "gps":
                inputs.gps = None
            elif fault.device == "dust":
                inputs.dust = None

    def corrupt_drive(self, t_s: int, drive: tuple[int, int, int]) -> tuple[int, int, int]:
        levels = list(drive)
        for fault in self._faults:
            if fault.device == "torquer" and fault.is_active(t_s):
                for axis in _struck(fault, _AXES):
                    levels[axis] *= -1 if fault.kind == "reversed" else 0
        return (levels[0], levels[1], levels[2])

    def _corrupt_sensor(self, number: int, fault: Fault, inputs: Inputs) -> None:
        name, parts = _SENSORS[fault.device]
        counts, valid = list(getattr(inputs, name)), getattr(inputs, name + "_valid")
        if fault.kind == "stuck":
            given, given_valid = self._frozen.setdefault(number, (tuple(counts), valid))
        else:
            given, given_valid = (0,) * len(counts), 0
        width = len(counts) // len(parts)
        for part in _struck(fault, parts):
            span = slice(part * width, (part + 1) * width)
            counts[span] = given[span]
            valid = valid & ~(1 << part) | given_valid & 1 << part
        setattr(inputs, name, tuple(counts))
        setattr(inputs, name + "_valid", valid)


def _struck(fault: Fault, parts: tuple[str, ...]) -> list[int]:
    return [index for index, part in enumerate(parts) if fault.part in ("", part)]
