"""Values that are kept three times in RAM, and voted each time that they are read."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeVar
    from typing import Generic as Generic

    Value = TypeVar("Value")
else:  # `class Typed(Generic[Value])` then derives from `object`
    Value = None
    Generic = {None: object}


class Tmr:
    """The base of a class that has `Voted` attributes, numbered from 0 to under `size`."""

    def __init__(self, size: int) -> None:
        self.copies: tuple[list[Any], ...] = ([None] * size, [None] * size, [None] * size)

    def scrub(self) -> int:
        """Correct each value of which one copy differs, and return how many there were."""
        first, second, third = self.copies
        if first == second == third:
            return 0
        corrected = 0
        for number, (a, b, c) in enumerate(zip(first, second, third)):
            if not a == b == c:
                self.put(number, a if a == b else c)
                corrected += 1
        return corrected

    def get(self, number: int) -> "Any":
        first, second, third = self.copies
        return first[number] if first[number] == second[number] else third[number]

    def put(self, number: int, value: "Any") -> None:
        first, second, third = self.copies
        if type(value) is int:  # by far the most often
            first[number], second[number], third[number] = value, value * 1, value * 1
        else:
            first[number], second[number], third[number] = value, twin(value), twin(value)


class Voted:
    """An attribute of a `Tmr`."""

    def __init__(self, number: int) -> None:
        self.number = number

    def __get__(self, owner: "Tmr | None", kind: "type | None" = None) -> "Any":
        if owner is None:
            return self
        (first, second, third), number = owner.copies, self.number
        value = first[number]
        return value if value == second[number] else third[number]

    def __set__(self, owner: Tmr, value: "Any") -> None:
        owner.put(self.number, value)


def voted(number: int) -> "Any":
    """Declare a voted attribute, under the type of its value."""
    return Voted(number)


def vote(copies: "tuple[Value, ...]") -> "Value":
    """Return a constant that is held three times, where a `Tmr` would cost too much heap."""
    return copies[0] if copies[0] == copies[1] else copies[2]


def twin(value: "Any") -> "Any":
    """Return an equal value in other memory, since three references would share one upset.

    Names are constants of the program. This recurses twice at most, for a matrix.
    """
    if value is None or isinstance(value, (bool, str)):
        return value
    if isinstance(value, tuple):
        return tuple([twin(part) for part in value])
    return bytes(bytearray(value)) if isinstance(value, bytes) else value * 1
