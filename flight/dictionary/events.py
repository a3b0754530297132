"""Things that happen, each reported once. The number sent is the place in `EVENTS`: only append."""

from . import names

INFO = "info"
WARNING = "warning"


class Event:
    """An event with at most one argument: a number in `unit`, or one of `labels`."""

    def __init__(
        self, name: str, severity: str, help: str, unit: str = "", labels: "tuple[str, ...]" = ()
    ) -> None:
        self.name = name
        self.severity = severity
        self.help = help
        self.unit = unit
        self.labels = labels


MODE_ENTERED = Event("mode_entered", INFO, "A mode began", labels=names.MODES)
HEALTH_CHANGED = Event("health_changed", WARNING, "The health level changed", "level")
DEVICE_FAILED = Event("device_failed", WARNING, "A device failed", labels=names.DEVICES)
DEVICE_RECOVERED = Event("device_recovered", INFO, "A device works again", labels=names.DEVICES)
CHECKOUT_FINISHED = Event("checkout_finished", INFO, "Every device has been tested")
ORBIT_FOUND = Event("orbit_found", INFO, "A GPS fix gave the orbit")
CLOCK_SET = Event("clock_set", WARNING, "A fix or a command moved the clock", "s")
FILTER_STARTED = Event(
    "filter_started", INFO, "The attitude filter started cold", labels=("field", "field and Sun")
)
FILTER_TRACKING = Event("filter_tracking", INFO, "The attitude filter has converged")
FILTER_LOST = Event("filter_lost", WARNING, "The sensors contradict the attitude filter")
PASS_BEGAN = Event("pass_began", INFO, "The transmitter came on, for a pass")
PASS_ENDED = Event("pass_ended", INFO, "The transmitter went off")
FIRST_CONTACT = Event(
    "first_contact", INFO, "The ground was heard for the first time since boot, or in a day"
)
TARGET_CHANGED = Event(
    "target_changed", INFO, "Pointing turns to a new target", labels=names.TARGETS
)
SAIL_OPENED = Event("sail_opened", INFO, "The sail's switch shows it open")
ORBIT_UPLOADED = Event("orbit_uploaded", INFO, "An uploaded orbit came into use")
STRIKE_STORE_FULL = Event("strike_store_full", WARNING, "Later strikes share the ordinary ring")

EVENTS = (
    MODE_ENTERED,
    HEALTH_CHANGED,
    DEVICE_FAILED,
    DEVICE_RECOVERED,
    CHECKOUT_FINISHED,
    ORBIT_FOUND,
    CLOCK_SET,
    FILTER_STARTED,
    FILTER_TRACKING,
    FILTER_LOST,
    PASS_BEGAN,
    PASS_ENDED,
    FIRST_CONTACT,
    TARGET_CHANGED,
    SAIL_OPENED,
    ORBIT_UPLOADED,
    STRIKE_STORE_FULL,
)


class EventLog:
    """Collects a cycle's events until telemetry takes them."""

    def __init__(self) -> None:
        self.pending: list[tuple[Event, int]] = []

    def report(self, event: Event, argument: "int | str" = 0) -> None:
        number = event.labels.index(argument) if isinstance(argument, str) else argument
        self.pending.append((event, number))
