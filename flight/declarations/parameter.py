"""How a parameter is declared, checked, and carried as plain numbers."""

from ..algebra.matrix import diagonal
from ..algebra.vector import cross, dot
from ..tmr.values import Generic, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..algebra.matrix import Matrix

_LEAST_MOMENT_KG_M2 = 5e-7
_LEAST_MOMENT_SHARE = 2e-5  # of the trace
_ROUNDING = 2e-7  # a limit that has been through 32 bits is still that limit


class Parameter(Generic[Value]):
    """An attribute of an app that the ground and scenarios can set by name, unless it is `fixed`.

    Its default shows its type: a whole number, a float, a choice, a vector or an inertia.
    `limits` is the lowest and the highest, or all the choices. A reboot loop returns it to its
    launch value, unless it is a `calibration`.
    """

    def __init__(
        self,
        number: int,
        default: "Value",
        unit: str,
        limits: "Any",
        help: str,
        *,
        fixed: bool = False,
        calibration: bool = False,
    ) -> None:
        self.number = number
        self.name = ""
        self.default: Any = default
        self.unit = unit
        self.limits = limits
        self.help = help
        self.fixed = fixed
        self.calibration = calibration

    def __get__(self, app: "Any", kind: "type | None" = None) -> "Value":
        if app is None:
            return self  # type: ignore[return-value]
        (first, second, third), number = app.parameters.copies, self.number
        value: Value = first[number]
        return value if value == second[number] else third[number]

    def __set__(self, app: "Any", value: "Value") -> None:
        app.set_parameters({self.name: value})

    def checked(self, value: "Any") -> "Any":
        """Return the value in the declared type, or raise ValueError."""
        name = self.name
        if isinstance(self.default, str):
            if not value or value not in self.limits:
                choices = ", ".join([choice for choice in self.limits if choice])
                raise ValueError(f"{name} is {value}; it must be one of {choices}")
            return value
        value = self._like(self.default, name, value)
        if len(self.to_numbers(value)) == 9 and not _is_an_inertia(value):
            raise ValueError(f"{name} is not the inertia of a real body")
        return value

    def to_numbers(self, value: "Any") -> "list[float]":
        """Return a value as the link carries it: a flat list, with a choice as its place."""
        if isinstance(value, str):
            return [self.limits.index(value)]
        if not isinstance(value, tuple):
            return [value]
        return [x for row in value for x in row] if isinstance(value[0], tuple) else list(value)

    def from_numbers(self, numbers: "list[float]") -> "Any":
        """Undo `to_numbers`, or raise ValueError."""
        if len(numbers) != len(self.to_numbers(self.default)):
            raise ValueError("the parameter has another shape")
        if isinstance(self.default, tuple):
            if isinstance(self.default[0], int):
                return [round(number) for number in numbers]
            return [numbers[:3], numbers[3:6], numbers[6:]] if len(numbers) == 9 else numbers
        if isinstance(self.default, float):
            return numbers[0]
        whole = int(numbers[0])
        if whole != numbers[0] or (
            isinstance(self.default, str) and not 0 <= whole < len(self.limits)
        ):
            raise ValueError("the parameter takes a whole number in its range")
        return self.limits[whole] if isinstance(self.default, str) else whole

    def _like(self, model: "Any", name: str, value: "Any") -> "Any":
        """Check a number, a vector or a matrix against a model; this recurses twice at most."""
        if isinstance(model, tuple):
            if not isinstance(value, (list, tuple)) or len(value) != len(model):
                raise ValueError(f"{name} must have the shape of {self.default}")
            return tuple(self._like(part, name, given) for part, given in zip(model, value))
        if isinstance(value, bool):  # which on MicroPython is no int
            value = int(value)
        if isinstance(model, (bool, int)) and not isinstance(value, int):
            raise ValueError(f"{name} is {value}; it must be a whole number")
        low, high = self.limits
        for limit in (low, high) if isinstance(value, float) else ():
            if abs(value - limit) <= _ROUNDING * abs(limit):
                return type(model)(limit)
        if not isinstance(value, (int, float)) or not low <= value <= high:
            raise ValueError(f"{name} is {value}; it must be a number from {low} to {high}")
        return type(model)(value)


def _is_an_inertia(m: "Matrix") -> bool:
    """Test that it is safely invertible, and that no moment is far over the sum of the others.

    The slack lets a real inertia be changed one element at a time.
    """
    moments = diagonal(m)
    total = moments[0] + moments[1] + moments[2]
    floor = max(_LEAST_MOMENT_KG_M2, _LEAST_MOMENT_SHARE * total)
    minor = m[0][0] * m[1][1] - m[0][1] * m[1][0]
    definite = (
        m[0][0] > floor and minor > floor * m[0][0] and dot(m[0], cross(m[1], m[2])) > floor * minor
    )
    return definite and max(moments) < 0.75 * total
