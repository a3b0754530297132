"""The commands on parameters."""

from ..declarations.command import Argument, Command, RefusedError
from ..declarations.packet import Field, Packet
from .app import CoreApp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..declarations.parameter import Parameter

_PARAMETER = Argument("parameter", "B", "", "Its number in the dictionary")


class ParameterCommands(CoreApp):
    """Reports, changes and saves any app's parameters."""

    number, name = 12, "parameters"

    VALUE = Packet(
        6,
        "parameter",
        "One element of a parameter",
        Field("parameter", "B", 1, "", "Its number in the dictionary"),
        Field("element", "B", 1, "", "Of a vector or a matrix, row by row"),
        Field("value", "f", 1, "", "In the parameter's own unit; for a choice, its number"),
    )

    @Command(30, "Report each element of a parameter", _PARAMETER)
    def parameter_get(self, number: int) -> None:
        for element, value in enumerate(self._find(number)[1]):
            self.send(self.VALUE, {"parameter": number, "element": element, "value": value})

    @Command(
        31,
        "Change a parameter until the next reboot",
        _PARAMETER,
        Argument("element", "B", "", "Of a vector or a matrix, row by row; else 0", (0, 8)),
        Argument("value", "f", "", "In its own unit; for a choice, its number", (-1e9, 1e9)),
    )
    def parameter_set(self, number: int, element: int, value: float) -> None:
        parameter, numbers = self._find(number)
        if parameter.fixed:
            raise RefusedError("fixed")
        if element >= len(numbers):
            raise RefusedError("out_of_range")
        numbers[element] = value
        if len(numbers) == 9:
            numbers[3 * (element % 3) + element // 3] = value  # every matrix here is symmetric
        try:
            self.set_parameters({parameter.name: parameter.from_numbers(numbers)})
        except ValueError:
            raise RefusedError("out_of_range") from None

    @Command(32, "Keep the present parameters across reboots")
    def parameter_save(self) -> None:
        self.parameters.save(self.core.dictionary.parameters)

    @Command(33, "Return to the launch parameters, saved too", hazardous=True)
    def parameter_reset(self) -> None:
        self.set_parameters(self.parameters.launch_values(), save=True)

    def _find(self, number: int) -> "tuple[Parameter[Any], list[float]]":
        """Return a parameter, and its value as the link carries it."""
        for parameter in self.core.dictionary.parameters.values():
            if parameter.number == number:
                return parameter, parameter.to_numbers(parameter.__get__(self))
        raise RefusedError("not_found")
