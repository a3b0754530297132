"""How a device is declared."""

from .monitor import SHED
from .numbers import FIRST_MISSION_NUMBER

# The launch holds, as bits.
ACTUATOR, DEPLOYMENT, RADIO = 1, 2, 4

_FIRST_MISSION_BIT = 16  # those below are the bits of `Outputs.switches`


class Device:
    """Something with a power switch, and `struct` formats for its reading and its command.

    It is powered in the modes that name it, or in all if `always_on`; but not while load is
    being `shed`, for which the library gives the responses that do it. One that has fields of its
    own in `Inputs` gives its bit of `Outputs.switches` as `switch`. One with no number is beyond
    `switch_device`. Nothing can power one until its launch `hold` is over.
    """

    def __init__(
        self,
        number: "int | None",
        name: str,
        reading: str = "",
        command: str = "",
        *,
        always_on: bool = False,
        shed: int = True,
        switch: int = 0,
        hold: int = 0,
    ) -> None:
        self.number = number
        self.name = name
        self.reading = reading
        self.command = command
        self.always_on = always_on
        self.shed = SHED if shed is True else int(shed)
        self.switch = switch
        self.hold = hold

    def bit(self) -> int:
        """Return its bit in the masks of what is powered, and of what the ground has forced."""
        return self.switch or 1 << (self.number or 0) - FIRST_MISSION_NUMBER + _FIRST_MISSION_BIT
