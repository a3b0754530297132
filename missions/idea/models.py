"""The truth for IDEA's own devices. Their keys are in [environment], [power] and [sail]."""

import math
from typing import Any

from sim.api import Model, Truth

# The physics is imported where it is used: it takes seconds, and a scenario is checked without it.


class Films(Model):
    """Two dust films, which debris cuts whether or not they are powered. Records each `Strike`."""

    device = "dust"
    heated_faces = ("+x", "+y")

    def __init__(self) -> None:
        from sim.devices.dust import DustFilms
        from sim.power.sizing import design

        self.power_w = design(self.scenario).dust_w
        self._films = DustFilms(self.scenario)

    def read(self, truth: Truth) -> tuple[bytes]:
        self.act(truth, None)
        return (self._films.reading,)

    def act(self, truth: Truth, command: tuple[Any, ...] | None) -> None:
        if truth.t_s >= self._films.next_arrival_s:
            self.records += self._films.arrivals(
                truth.t_s,
                truth.q_body_to_inertial,
                truth.position_inertial_m,
                truth.velocity_inertial_m_s,
            )
        self.idle_until_s = self._films.next_arrival_s


class Sail(Model):
    """The board that releases the drag sail, which opens at once. Records that second."""

    device = "sail_board"
    idle_until_s = math.inf

    def __init__(self) -> None:
        from sim.power.sizing import design

        self.power_w = design(self.scenario).sail_board_w

    def act(self, truth: Truth, command: tuple[Any, ...] | None) -> None:
        if command and not self.scenario.sail.open:
            self.scenario = self.scenario.with_sail(True)
            self.records.append(truth.t_s)

    def parameters(self) -> dict[str, Any]:
        from sim.design import body_parameters

        opened = body_parameters(self.scenario.with_sail(True))
        return {f"sail_{name}": value for name, value in opened.items()}
