"""How a telemetry packet is declared, and how its values become bytes."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .numbers import Labels

# Big-endian `struct` codes, with the counts that each can hold.
COUNT_LIMITS: "dict[str, tuple[float, float]]" = {
    "B": (0, 0xFF),
    "H": (0, 0xFFFF),
    "I": (0, 0xFFFFFFFF),
    "b": (-0x80, 0x7F),
    "h": (-0x8000, 0x7FFF),
    "i": (-0x80000000, 0x7FFFFFFF),
    "f": (-1e38, 1e38),
}


class Field:
    """One value, or one for each of `parts`, sent as a whole number of `step`s.

    `labels` names the values of a state. `limits` is the range outside which an operator should
    look; it does not change what is sent.
    """

    def __init__(
        self,
        name: str,
        code: str,
        step: float,
        unit: str,
        help: str,
        parts: "str | tuple[str, ...]" = (),
        labels: "Labels" = (),
        limits: "tuple[float, float] | None" = None,
    ) -> None:
        self.name = name
        self.code = code
        self.step = step
        self.unit = unit
        self.help = help
        self.parts = parts
        self.labels = labels
        self.limits = limits


class Packet:
    """The fields of one kind of packet, in the order sent. Its number is its APID.

    One that is `kept` goes to a store that is never overwritten, and is played back first.
    """

    def __init__(
        self, number: int, name: str, help: str, *fields: Field, kept: bool = False
    ) -> None:
        self.number = number
        self.name = name
        self.help = help
        self.fields = fields
        self.kept = kept
        self._format = ""  # worked out at the first `pack`, after the host has checked the fields

    def _prepare(self) -> None:
        fields = self.fields
        self._names = tuple(field.name for field in fields)
        # For each field: True if it has parts, its own labels, or False. Where the labels are the
        # mission's, the value is given as its number.
        self._kinds: tuple[Any, ...] = tuple(
            bool(field.parts) or (not isinstance(field.labels, str) and field.labels)
            for field in fields
        )
        slots = [field for field in fields for _ in range(len(field.parts) or 1)]
        # A step of 1 stays an integer, since single precision would round a large count.
        gains = {field.step: 1 if field.step == 1 else 1.0 / field.step for field in fields}
        self._gains = tuple(gains[field.step] for field in slots)
        self._limits = tuple(COUNT_LIMITS[field.code] for field in slots)
        self._floats = tuple(slot for slot, field in enumerate(slots) if field.code == "f")
        self._format = ">" + "".join(field.code for field in slots)

    def check(self, values: "dict[str, Any]") -> None:
        """Raise ValueError, naming the field, unless `pack` can take these values."""
        for field in self.fields:
            value = values.get(field.name)
            if field.labels and not isinstance(field.labels, str):
                fits, wanted = value in field.labels, "one of " + ", ".join(field.labels)
            elif field.parts:
                fits = isinstance(value, (tuple, list)) and len(value) == len(field.parts)
                fits = fits and all(map(_is_number, value or ()))
                wanted = f"{len(field.parts)} numbers"
            else:
                fits, wanted = _is_number(value), "a number"
            if not fits:
                raise ValueError(f"{self.name} needs {field.name} to be {wanted}, not {value}")
        if len(values) > len(self.fields):
            unknown = set(values) - {field.name for field in self.fields}
            raise ValueError(f"{self.name} has no field {min(unknown)}")

    def pack(self, values: "dict[str, Any]") -> bytes:
        """Return the values, given by field name and in the field's unit, as bytes.

        A value out of range is sent as the nearest count, and a NaN as the lowest, because
        MicroPython's `struct` would silently wrap it.
        """
        if not self._format:
            self._prepare()
        flat: list[float] = []
        for name, kind in zip(self._names, self._kinds):
            if kind is True:
                flat.extend(values[name])
            else:
                flat.append(kind.index(values[name]) if kind else values[name])
        if not self._floats:
            try:  # nearly always all fit, which unpacking shows sooner than a test of each
                whole = tuple([round(value * gain) for value, gain in zip(flat, self._gains)])
                data = struct.pack(self._format, *whole)
                if struct.unpack(self._format, data) == whole:
                    return data
            except Exception:
                pass
        counts: list[float] = [
            round(count) if low < (count := value * gain) < high else high if count >= high else low
            for value, gain, (low, high) in zip(flat, self._gains, self._limits)
        ]
        for slot in self._floats:
            counts[slot] = flat[slot] if not abs(flat[slot]) > 1e38 else counts[slot]
        return struct.pack(self._format, *counts)


def _is_number(value: object) -> bool:
    return isinstance(value, (bool, int, float))
