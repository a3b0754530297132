"""The base class of a device's truth model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:  # numba is slow to import, and a scenario is checked without it
    import numpy as np

    from ..arrays import Floats
    from ..scenario.schema import Scenario
    from .truth import Truth


@dataclass(frozen=True)
class FaultKind:
    """One way in which a device can fail. `size` is the default, for a kind that has a size."""

    meaning: str
    size: float | None = None
    unit: str = ""


@dataclass(frozen=True, kw_only=True)
class Effect:
    """What a device does to the satellite during one second."""

    power_w: float | None = None  # drawn only while powered; by default, the model's `power_w`
    torque_body_nm: Sequence[float] | Floats = (0.0, 0.0, 0.0)  # external, as from a thruster


class Model:
    """The truth for one device. Each subclass in a mission's models.py is used.

    A nested `class Settings(Table)` becomes the scenario table with the device's name. `__init__`
    takes no arguments, and can already use `settings`, `scenario` and `random`.
    """

    device: ClassVar[str] = ""  # its name on board
    faults: ClassVar[Mapping[str, FaultKind]] = {}  # besides "dead" and "stuck"
    heated_faces: ClassVar[Sequence[str]] = ()  # such as "+x"; by default its heat goes inside

    # The model may set these.
    power_w: float = 0.0  # nominal, while powered; budgets use the value after `__init__`
    # Stored, as in a wheel. The body takes the reaction to each change, and the gyroscopic torque.
    momentum_body_nms: Sequence[float] | Floats = (0.0, 0.0, 0.0)
    idle_until_s: float = 0.0  # for speed: until then, `act` only on a command or a power switch

    # The simulator sets these.
    scenario: Scenario
    settings: Any
    random: np.random.Generator  # its own stream, from the scenario's seed
    powered: bool
    active_faults: dict[str, float]  # the size of each kind that is in force; 0.0 if it has none
    records: list[Any]  # append truth here, for the ground segment's figures

    def read(self, truth: Truth) -> Sequence[Any] | None:
        """Return the values of the device's reading, or None. Called only while it is powered."""
        return None

    def act(self, truth: Truth, command: tuple[Any, ...] | None) -> Effect | None:
        """Run one second, powered or not. `command` is None unless one came in this cycle.

        To deploy something, assign `self.scenario` a copy that describes the new body.
        """
        return None

    def parameters(self) -> Mapping[str, Any]:
        """Return the design values of any flight parameters that follow from the scenario."""
        return {}
