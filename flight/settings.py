"""Save the parameters that differ from their launch values, and restore them at boot.

Each is its number, how many numbers it has, and those as 32-bit floats. One that this version
does not know, or would refuse, is left out.
"""

import struct

from .dictionary.parameters import Parameters, declarations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .saved import SavedRecord


class Settings:
    def __init__(self, launch: "dict[str, Any]", saved: "SavedRecord") -> None:
        self._launch = launch
        self._saved = saved
        self.parameters = Parameters(launch)
        by_number = {p.number: (name, p) for name, p in declarations().items() if not p.fixed}
        data, at = saved.load(), 0
        while at < len(data):
            number, count = data[at], data[at + 1]
            numbers = list(struct.unpack_from(f">{count}f", data, at + 2))
            at += 2 + 4 * count
            try:
                name, parameter = by_number[number]
                self.parameters.change({name: parameter.from_numbers(numbers)})
            except (KeyError, ValueError):
                continue

    def launch_values(self) -> "dict[str, Any]":
        """Return the launch value of each parameter that a command can change."""
        launch = Parameters(self._launch)
        return {name: getattr(launch, name) for name, p in declarations().items() if not p.fixed}

    def save(self) -> None:
        declared, parts = declarations(), []
        for name, launch_value in self.launch_values().items():
            value = getattr(self.parameters, name)
            if value != launch_value:
                numbers = declared[name].to_numbers(value)
                layout = f">BB{len(numbers)}f"
                parts.append(struct.pack(layout, declared[name].number, len(numbers), *numbers))
        self._saved.save(b"".join(sorted(parts)))
