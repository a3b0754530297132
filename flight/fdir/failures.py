"""Count the exceptions that apps raise, and say when safe mode or a reboot is the next step."""

from ..declarations.event import WARNING, Event
from ..declarations.numbers import APPS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..storage.log import EventLog
    from ..storage.state import State

APP_FAILED = Event(22, "part_failed", WARNING, "An app raised an exception", labels=APPS)

FORGOTTEN_S = 60  # a spell of failures ends after so long without one
FAILING = 3  # failures in a spell that trip the monitor; later ones are told once an app
HOPELESS = 120  # and that call for a reboot


class Spell:
    """Failures that follow each other closely."""

    def __init__(self) -> None:
        self.count = self._sound_s = 0
        self._named: set[str] = set()

    def add(self, app: str) -> bool:
        """Return whether this one is news."""
        self._sound_s = 0
        self.count += 1
        is_news = self.count <= FAILING or app not in self._named
        self._named.add(app)
        return is_news

    def age(self) -> None:
        """Let a second pass."""
        self._sound_s += 1
        if self._sound_s >= FORGOTTEN_S:
            self.count = 0
            self._named.clear()


class Failures:
    """Only those of essential apps escalate, so that a payload cannot stop the satellite."""

    def __init__(self, state: "State", events: "EventLog", errors: "list[Exception]") -> None:
        self._state = state
        self._events = events
        self._errors = errors
        self.essential, self.other = Spell(), Spell()

    def note(self, app: str, error: "Exception | None" = None, essential: bool = True) -> None:
        if error is not None:
            self._errors[:] = [error]
        self._state.part_failures += 1
        if (self.essential if essential else self.other).add(app):
            self._events.report(APP_FAILED, app)
