"""Three magnetorquers on the body axes: linear, with a gain error each and no hysteresis."""

from flight.interface import DRIVE_FULL_SCALE

from ..arrays import Triple
from ..scenario.schema import Scenario
from ..streams import stream


class Torquers:
    def __init__(self, scenario: Scenario) -> None:
        design = scenario.torquers
        gains = 1.0 + design.gain_error * stream(scenario.seed, "torquers").standard_normal(3)
        step_am2 = design.output_fraction * design.max_dipole_am2 / DRIVE_FULL_SCALE
        self._step_am2: list[float] = (step_am2 * gains).tolist()

    def dipole_am2(self, drive: tuple[int, int, int]) -> Triple:
        if max(drive) > DRIVE_FULL_SCALE or min(drive) < -DRIVE_FULL_SCALE:
            raise ValueError(f"the flight computer asked for a drive of {drive}, past full scale")
        x, y, z = self._step_am2
        return (x * drive[0], y * drive[1], z * drive[2])
