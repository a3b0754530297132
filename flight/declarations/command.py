"""How a command is declared, and how its bytes become checked values.

A command is a telecommand space packet on `COMMAND_APID`, with no secondary header. Its data is
the command's code, one byte, then its arguments, big-endian.
"""

import struct

from .numbers import resolved
from .packet import COUNT_LIMITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .numbers import Labels, Names

COMMAND_APID = 16
COMMAND_IDENTITY = 0x1000 | COMMAND_APID  # version 0, telecommand, no secondary header
BYTES = "bytes"  # an argument's code for a one-byte length and that many bytes
LONGEST_COMMAND_BYTES = 80  # its code and arguments, so that it can be time-tagged

# Why a command failed. Telemetry carries the place in this tuple, so only append.
REASONS = (
    "none",
    "malformed",
    "unknown_command",
    "out_of_range",
    "wrong_mode",
    "not_armed",
    "table_full",
    "not_found",
    "in_the_past",
    "implausible",
    "fixed",
    "internal_error",
    "busy",
    "already_done",
)


class RefusedError(Exception):
    """A command cannot be done; the one argument is one of `REASONS`. Nothing has changed."""


class Argument:
    """A number within `limits`, one of `labels`, or bytes whose length is within `limits`."""

    def __init__(
        self,
        name: str,
        code: str,
        unit: str,
        help: str,
        limits: "tuple[float, float] | None" = None,
        labels: "Labels" = (),
    ) -> None:
        self.name = name
        self.code = code
        self.unit = unit
        self.help = help
        self.limits = limits or COUNT_LIMITS.get(code, (0, 0xFF))
        self.labels = labels


class Command:
    """Decorates its handler, a method of an app, whose name becomes the command's.

    The handler does all of its work, or raises `RefusedError` having changed nothing.
    `hazardous` marks a command that cannot be undone, or that can cost the link or the data.
    With `arm` it is refused unless the command `arm` has just named it; a pair gives another
    number and name for that.
    """

    def __init__(
        self,
        number: int,
        help: str,
        *arguments: Argument,
        hazardous: bool = False,
        arm: "bool | tuple[int, str]" = False,
    ) -> None:
        self.number = number
        self.name = ""
        self.help = help
        self.arguments = arguments
        self.hazardous = hazardous or bool(arm)
        self.arm = arm
        self.handler: Any = None

    def __call__(self, handler: "Callable[..., None]") -> "Command":
        self.handler = handler
        return self

    def __get__(self, app: "Any", kind: "type | None" = None) -> "Any":
        """An app can call its handler like any other method."""
        return self if app is None else lambda *given, **named: self.handler(app, *given, **named)

    def arming(self) -> "tuple[int, str]":
        return self.arm if isinstance(self.arm, tuple) else (self.number, self.name)

    def unpack(self, data: bytes, names: "Names") -> "list[Any]":
        """Return the arguments that follow the code in `data`, or raise RefusedError."""
        values: list[Any] = []
        at = 1
        for argument in self.arguments:
            layout = ">B" if argument.code == BYTES else ">" + argument.code
            if at + struct.calcsize(layout) > len(data):
                raise RefusedError("malformed")
            number = struct.unpack_from(layout, data, at)[0]
            at += struct.calcsize(layout)
            if argument.labels:
                labels = resolved(argument.labels, names)
                if not (number < len(labels) and labels[number]):
                    raise RefusedError("out_of_range")
                values.append(labels[number])
            elif not argument.limits[0] <= number <= argument.limits[1]:
                raise RefusedError("out_of_range")
            elif argument.code == BYTES:
                values.append(data[at : at + number])
                at += number
            else:
                values.append(number)
        if at != len(data):
            raise RefusedError("malformed")
        return values
