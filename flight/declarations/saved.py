"""How an app declares state that outlives an upset, its own restart, and a reboot."""

from math import isfinite

from ..tmr.values import Generic, Value
from .numbers import FIRST_MISSION_NUMBER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# When a value is written to the non-volatile memory.
AT_ONCE = 0  # by the end of the cycle
PERIODIC = 1  # with the next checkpoint, since it changes too often for the memory to bear
NEVER = 2  # a reboot returns it to its default


class Saved(Generic[Value]):
    """An attribute that is kept three times and voted. Its default shows its type.

    A reboot loop returns one with `factory_reset` to its default. A boot that raises does so to
    all the library's but those that are `salvaged`. Only the executive has names among its values;
    `labels` is then the set that they come from.
    """

    def __init__(
        self,
        number: int,
        default: "Value",
        when: int = AT_ONCE,
        *,
        factory_reset: bool = False,
        salvaged: bool = False,
        labels: str = "",
    ) -> None:
        self.number = number
        self.default = default
        self.when = when
        self.factory_reset = factory_reset
        self.salvaged = salvaged
        self.labels = labels

    def __get__(self, owner: "Any", kind: "type | None" = None) -> "Value":
        if owner is None:
            return self  # type: ignore[return-value]
        (first, second, third), number = owner.saved.copies, self.number
        value: Value = first[number]
        return value if value == second[number] else third[number]

    def __set__(self, owner: "Any", value: "Any") -> None:
        if value != self.__get__(owner):
            if type(value) is not int or type(self.default) is not int or value >> 62:
                value = self._checked(value)
            state = owner.saved
            state.put(self.number, value)
            state.unsaved = state.unsaved or self.when == AT_ONCE

    def _checked(self, value: "Any") -> "Any":
        """What cannot be saved must fail the app that sets it, and not the checkpoint."""
        default = self.default
        if isinstance(default, float):
            fits = isinstance(value, (bool, int, float)) and isfinite(value)
        elif isinstance(default, (bool, int)):  # on MicroPython a bool is no int
            highest = int(self.number < FIRST_MISSION_NUMBER)  # a mask of the library's has 64 bits
            fits = isinstance(value, (bool, int)) and -1 <= value >> 63 <= highest
        else:
            fits = bool(self.labels)
        if not fits:
            raise ValueError(
                f"Saved({self.number}, {default}) cannot take {value}: it holds a finite number "
                "of the type of its default"
            )
        return type(default)(value)  # type: ignore[call-arg]


class SavedBlock:
    """An attribute that is bytes in the non-volatile memory, read or written at each use.

    It is empty until it is first set, and None while the computer does without its memory.
    """

    def __get__(self, app: "Any", kind: "type | None" = None) -> "bytes | None":
        if app is None:
            return self  # type: ignore[return-value]
        storage = app.core.storage
        return None if storage.is_bare else bytes(storage.record("block").load())

    def __set__(self, app: "Any", data: bytes) -> None:
        app.core.storage.record("block").save(bytes(data))
