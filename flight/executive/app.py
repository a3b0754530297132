"""The base of every app: the executive's, the library's and a mission's."""

import struct

from ..storage.recorder import Span

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..declarations.device import Device
    from ..declarations.event import Event
    from ..declarations.packet import Packet
    from ..interface import Inputs, Outputs
    from ..storage.parameters import Parameters
    from ..storage.state import State
    from .core import Core
    from .status import Status


class App:
    """Its class attributes declare its devices, commands, packets, parameters, events, monitors
    and saved values. Its constructor takes no argument, and is also its restart.

    It may have any of these methods:

    - `sense()`, at the start of a cycle, before commands run and the mode changes;
    - `step()`, after them;
    - `on_mode(was_requested)`, when a mode has been entered;
    - `on_parameters()`, when any parameter has been set.

    Library apps have one more: `fill_packet(name, values)`, to give their fields of the packets
    that every mission has.
    """

    number = -1
    name = ""
    period_s = 1  # between its calls of `sense` and `step`
    essential = False  # if it keeps failing, the satellite goes safe and in the end reboots
    uses: "tuple[Any, ...]" = ()  # classes of other apps; each becomes an attribute, by its name
    restarts = True  # only the executive has apps whose state must outlive an exception

    # The scheduler sets these before the constructor runs.
    status: "Status"
    parameters: "Parameters"
    core: "Core"  # for the library alone, as are the next two
    saved: "State"
    device_commands: "dict[int | None, bytes]"

    def __init__(self) -> None:
        pass

    def is_powered(self, device: "Device") -> bool:
        """Return whether it was on as this cycle's readings were taken, and so owes one."""
        return bool(self.core.was_powered & device.bit())

    def is_held(self, device: "Device") -> bool:
        """Return whether a launch hold still keeps it off."""
        return bool(self.saved.holds & device.hold)

    def read(self, device: "Device") -> "tuple[Any, ...] | None":
        """Return this cycle's reading, or None if there is none of the right length."""
        data = self.core.inputs.devices.get(device.number or 0)
        if data is None or len(data) != struct.calcsize(device.reading):
            return None
        values: tuple[Any, ...] = struct.unpack(device.reading, data)
        return values

    def write(self, device: "Device", *values: "float | bytes") -> None:
        """Give one of its own devices this cycle's command. One that is off gets none."""
        for number, _, owner in self.core.dictionary.numbered:
            if number == device.number and owner != self.name:
                raise ValueError(f"only {owner} may write to {device.name}; call a method of it")
        try:
            whole = tuple([each if isinstance(each, bytes) else round(each) for each in values])
            data = struct.pack(device.command, *whole)
            fits = struct.unpack(device.command, data) == whole  # MicroPython wraps and pads
        except Exception:
            fits = False
        if not fits:
            raise ValueError(f"{device.name} takes {device.command}, which {values} does not fit")
        self.device_commands[device.number] = data

    def send(self, packet: "Packet", values: "dict[str, Any]") -> None:
        """Store a packet for the ground. Each value goes by its field's name, in its unit."""
        packet.check(values)
        self.core.write(packet, values)

    def report(self, event: "Event", argument: "int | str" = 0) -> None:
        self.core.events.report(event, argument)

    def observe(self, subject: str, symptom: "str | None") -> None:
        """Give its monitors one sample of a subject: what is wrong with it, or None."""
        self.core.monitors.observe(subject, symptom)

    def fault(self, subject: str) -> "str | None":
        """Return the symptom whose monitor has tripped, if any has."""
        return self.core.monitors.failed.get(subject)

    def set_parameters(self, values: "dict[str, Any]", save: bool = False) -> None:
        """Set them all, until the next reboot unless they are to `save`; or raise ValueError."""
        self.core.set_parameters(values, save)

    def request_mode(self, name: str) -> bool:
        """Enter a mode as the ground would, and return whether that was allowed."""
        return self.core.request_mode(name)

    def request_target(self, name: str) -> None:
        """Choose the target of the modes that take a commanded one."""
        self.set_parameters({"target": name})

    def kept_room(self) -> int:
        """Return how many more packets the store of kept ones takes."""
        store = self.core.recorder.kept
        return store.slots - store.count()

    def play_back_kept(self) -> None:
        """Have every kept packet sent again, or raise RefusedError."""
        recorder = self.core.recorder
        recorder.request(Span(recorder.kept, 0, 0xFFFFFFFF))

    # For devices that have fields of their own in the hardware interface.

    @property
    def inputs(self) -> "Inputs":
        return self.core.inputs

    @property
    def outputs(self) -> "Outputs":
        return self.core.outputs

    def is_forced_off(self, device: "Device") -> bool:
        return bool(self.saved.forced_off & device.bit())


class CoreApp(App):
    """One that every mission has."""

    essential = True
    restarts = False
