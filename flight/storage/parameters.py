"""The value of every parameter, voted; and the record of those that differ from launch.

In the record each is its number, how many numbers it has, and those as 32-bit floats. One that
this version does not know, or would refuse, is left out.
"""

import struct

from ..tmr.values import Tmr

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from ..declarations.dictionary import Dictionary
    from ..declarations.parameter import Parameter
    from .records import SavedRecord


class Parameters(Tmr):
    """Each is an attribute, to read. `launch` has values by name, in place of the defaults."""

    def __init__(
        self, dictionary: "Dictionary", launch: "dict[str, Any]", record: "SavedRecord"
    ) -> None:
        declared = dictionary.parameters.values()
        super().__init__(1 + max(parameter.number for parameter in declared))
        self._dictionary, self._launch, self._record = dictionary, launch, record
        for parameter in declared:
            self.put(parameter.number, parameter.default)
        self.change(launch)
        entries = _entries(self._record)
        for parameter in declared:
            if parameter.number in entries and not parameter.fixed:
                try:
                    self.put(parameter.number, _value(parameter, entries[parameter.number]))
                except ValueError:
                    continue

    def __getattr__(self, name: str) -> "Any":
        if name[0] == "_" or name not in self._dictionary.parameters:
            raise AttributeError(f"{name} is not a flight parameter")
        return self.get(self._dictionary.parameters[name].number)

    def change(self, values: "dict[str, Any]") -> None:
        """Set these values; or raise ValueError, having set none."""
        declared, checked = self._dictionary.parameters, []
        for name, value in values.items():
            if name not in declared:
                raise ValueError(f"{name} is not a flight parameter")
            checked.append((declared[name].number, declared[name].checked(value)))
        for number, value in checked:
            self.put(number, value)

    def launch_values(self) -> "dict[str, Any]":
        """Return the launch value of each parameter that a command can change."""
        return {
            name: parameter.checked(self._launch.get(name, parameter.default))
            for name, parameter in self._dictionary.parameters.items()
            if not parameter.fixed
        }

    def save(self, names: "Iterable[str]") -> None:
        """Save the present value of these, and leave the others as they were saved."""
        entries, launch = _entries(self._record), self.launch_values()
        for name in names:
            parameter, value = self._dictionary.parameters[name], self.__getattr__(name)
            entries.pop(parameter.number, None)
            if value != launch.get(name, value):
                numbers = parameter.to_numbers(value)
                entries[parameter.number] = struct.pack(
                    f">BB{len(numbers)}f", parameter.number, len(numbers), *numbers
                )
        self._record.save(b"".join(sorted(entries.values())))


def keep_only_calibrations(dictionary: "Dictionary", record: "SavedRecord") -> None:
    """The record may be what made a boot raise, so nothing is kept that cannot be read."""
    entries, kept = _entries(record), []
    for parameter in dictionary.parameters.values():
        if parameter.calibration and parameter.number in entries:
            try:
                _value(parameter, entries[parameter.number])
            except Exception:
                continue
            kept.append(entries[parameter.number])
    record.save(b"".join(sorted(kept)))


def _entries(record: "SavedRecord") -> "dict[int, bytes]":
    data, at, entries = record.load(), 0, {}
    while at + 1 < len(data):
        end = at + 2 + 4 * data[at + 1]
        entries[data[at]], at = data[at:end], end
    return entries


def _value(parameter: "Parameter[Any]", entry: bytes) -> "Any":
    numbers = list(struct.unpack_from(f">{entry[1]}f", entry, 2))
    return parameter.checked(parameter.from_numbers(numbers))
