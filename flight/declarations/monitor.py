"""How an FDIR monitor is declared."""

# Health levels. The satellite's is the lowest of those of its tripped monitors.
FATAL = 1
RECOVERABLE = 2  # this or less means safe mode
MISSION_LOST = 3
HEALTHY = 4

# Responses, as bits. These hold while the monitor is tripped.
DROP = 1  # its app does not use the device
INVERT = 2  # its app drives the torquer the other way
SHED = 4  # payloads go off
SHED_MORE = 8  # the GPS and the gyros too
COILS_OFF = 16
POWER_OFF = 256
# These are tried when it trips, and again at growing intervals while the symptom lasts.
POWER_CYCLE = 32
SWAP = 64  # to the other transmitter
UNFORCE = 128  # devices that the ground has forced on go back to the mode


class Monitor:
    """One symptom of a subject. It trips after `trip` such samples in a row, and clears after
    `clear` good ones; with 0, only by command. Of a subject of the library's, a new symptom
    replaces the one that is latched. Those of a mission's are latched side by side.

    `POWER_CYCLE` and `POWER_OFF` act on `devices`, by default the one named as the subject. Once
    every subject of a `group` has failed, the level is `FATAL`. A subject goes by the number of
    its first monitor, unless that one gives `subject_number`.
    """

    def __init__(
        self,
        number: int,
        subject: str,
        symptom: str,
        trip: int,
        clear: int,
        level: int = HEALTHY,
        responses: int = 0,
        *,
        devices: "tuple[str, ...]" = (),
        group: str = "",
        subject_number: "int | None" = None,
    ) -> None:
        self.number = number
        self.subject = subject
        self.symptom = symptom
        self.trip = trip
        self.clear = clear
        self.level = level
        self.responses = responses
        self.devices = devices or (subject,)
        self.group = group
        self.subject_number = number if subject_number is None else subject_number
