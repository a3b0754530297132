"""How an event is declared."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .numbers import Labels

INFO = "info"
WARNING = "warning"


class Event:
    """Something that happens, with at most one argument: a number in `unit`, or one of `labels`."""

    def __init__(
        self,
        number: int,
        name: str,
        severity: str,
        help: str,
        unit: str = "",
        labels: "Labels" = (),
    ) -> None:
        self.number = number
        self.name = name
        self.severity = severity
        self.help = help
        self.unit = unit
        self.labels = labels
