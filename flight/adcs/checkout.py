"""Checkout: have each torquer tested, give each monitor time to trip, and wait for the orbit."""

from ..api import HEALTHY, INFO, App, Event
from .control import Control

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..api import Status

CHECKOUT_S = 130  # long enough for each sensor's monitor but the GPS's to trip


class Checkout(App):
    """Tests the devices, in the mode that names it."""

    number, name = 17, "checkout"
    essential = True
    uses = (Control,)
    control: Control

    FINISHED = Event(4, "checkout_finished", INFO, "Every device has been tested")

    def __init__(self) -> None:
        self.on_mode(False)

    def on_mode(self, was_requested: bool) -> None:
        self._cycles, self.finished = 0, False

    def sense(self) -> None:
        coil_test = self.control.coil_test
        if not self._cycles:
            coil_test.test_all()
        self._cycles += 1
        is_due = self._cycles >= CHECKOUT_S and not (self.finished or coil_test.owed)
        if is_due and self.status.orbit() is not None:
            self.finished = True
            self.report(self.FINISHED)


def has_passed_checkout(status: "Status") -> bool:
    """It is fully healthy, and the ground lets the satellite advance unaided."""
    is_fit = status.app(Checkout).finished and status.health == HEALTHY
    return is_fit and bool(status.parameters.auto_advance)
