"""All that a mission's apps declare, gathered once into the tables that the executive reads.

Nothing is checked here, to spare the board: the host does that before anything flies.
"""

from . import numbers
from .command import Command
from .device import Device
from .event import Event
from .mission import SAFE, SHUTDOWN, SHUTDOWN_NUMBER, Mode, safe_mode
from .monitor import Monitor
from .packet import Packet
from .parameter import Parameter
from .saved import Saved, SavedBlock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from .mission import Condition, Mission

NOTHING = "nothing"  # is armed
# The methods that the executive calls, of each app that has them.
HOOKS = ("sense", "step", "on_mode", "on_parameters", "fill_packet")
DECLARATIONS = (Command, Device, Event, Monitor, Packet, Parameter, Saved, SavedBlock)


def declared_in(kind: "Any") -> "list[tuple[str, Any]]":
    """Return the declarations of a class and its bases, alone or in tuples, by attribute name."""
    members: dict[str, Any] = {}
    classes = [kind]
    while classes:
        kind = classes.pop(0)
        for name, member in kind.__dict__.items():
            members.setdefault(name, member)
        classes += [base for base in kind.__bases__ if base is not object]
    return [
        (name, each)
        for name in sorted(members)
        for each in (members[name] if isinstance(members[name], tuple) else (members[name],))
        if isinstance(each, DECLARATIONS)
    ]


class Dictionary:
    """`apps` is every class that runs, the executive's too; `state` is that of its saved values."""

    def __init__(self, mission: "Mission", apps: "Sequence[Any]", state: type) -> None:
        self.mission = mission
        self.apps = tuple(apps)
        self.modes = {SAFE: safe_mode(), SHUTDOWN: Mode(SHUTDOWN_NUMBER, SHUTDOWN, phase="end")}
        self.modes.update({mode.name: mode for mode in mission.modes})
        self.targets = {target.name: target for target in mission.targets}
        self.commands: dict[int, tuple[str, Command]] = {}  # by code, each with its app
        self.devices: dict[str, Device] = {}
        self.numbered: list[tuple[int, int, str]] = []  # the number, bit and app of a device
        self.parameters: dict[str, Parameter[Any]] = {}
        self.packets: list[Packet] = []
        self.events: list[Event] = []
        self.monitors: list[Monitor] = []
        self.saved: list[Saved[Any]] = [each for _, each in declared_in(state)]
        for app in apps:
            for name, each in declared_in(app):
                self._add(app.name, name, each)
        ordered: list[list[Any]] = [self.packets, self.events, self.monitors, self.saved]
        for table in ordered:
            table.sort(key=lambda each: each.number)
        self.names = self._names()
        self.places = {app.name: place for place, app in enumerate(apps)}
        self.hooks = {h: [self.places[app.name] for app in apps if hasattr(app, h)] for h in HOOKS}
        # For each app that some mode names, those modes. Any other runs in all.
        naming = {
            name: [n for n, m in self.modes.items() if name in m.apps] for name in self.places
        }
        self._modes_of = {name: modes for name, modes in naming.items() if modes}
        self.sensing, self.stepping = self._calls("sense"), self._calls("step")
        self.power = {name: self._power_in(mode) for name, mode in self.modes.items()}
        self._resolve_parameters()

    def runs(self, app: str, mode: str) -> bool:
        return mode in self._modes_of[app] if app in self._modes_of else app in self.places

    def held(self, holds: int) -> int:
        """Return a mask of the devices that these launch holds keep off."""
        return sum(device.bit() for device in self.devices.values() if device.hold & holds)

    def _add(self, app: str, name: str, each: "Any") -> None:
        if isinstance(each, Command):
            each.name = name
            self.commands[each.number] = (app, each)
        elif isinstance(each, Parameter):
            each.name = name
            self.parameters[name] = each
        elif isinstance(each, Device):
            self.devices[each.name] = each
            if each.number is not None and not each.switch:
                self.numbered.append((each.number, each.bit(), app))
        elif isinstance(each, Packet):
            self.packets.append(each)
        elif isinstance(each, Event):
            self.events.append(each)
        elif isinstance(each, Monitor):
            self.monitors.append(each)
        elif isinstance(each, Saved):
            self.saved.append(each)

    def _names(self) -> "numbers.Names":
        subjects: dict[str, int] = {}
        for monitor in self.monitors:
            subjects.setdefault(monitor.subject, monitor.subject_number)
        armed = [command.arming() for _, command in self.commands.values() if command.arm]
        named = {
            numbers.SUBJECTS: [(number, name) for name, number in subjects.items()],
            numbers.ARMED: [(0, NOTHING)] + armed,
            numbers.ARMABLE: [(number - 1, name) for number, name in armed],
        }
        things: dict[str, Any] = {
            numbers.APPS: self.apps,
            numbers.DEVICES: [each for each in self.devices.values() if each.number is not None],
            numbers.EVENTS: self.events,
            numbers.MODES: self.modes.values(),
            numbers.START_MODES: [mode for mode in self.mission.modes if mode.name != SAFE],
            numbers.TARGETS: self.mission.targets,
        }
        for key, found in things.items():
            named[key] = [(each.number, each.name) for each in found]
        return {key: numbers.by_number(pairs) for key, pairs in named.items()}

    def _calls(self, hook: str) -> "list[tuple[int, int, list[str] | None]]":
        """Return the place, period and modes of each app that has this method.

        Most run each second in every mode. That is 0 and None here, which are quickest to test.
        """
        return [
            (place, app.period_s * (app.period_s > 1), self._modes_of.get(app.name))
            for place, app in enumerate(self.apps)
            if hasattr(app, hook)
        ]

    def _power_in(self, mode: Mode) -> "tuple[int, list[tuple[int, Condition]]]":
        """Return the devices that a mode powers: a mask, and those that have a condition."""
        mask, conditional = sum(d.bit() for d in self.devices.values() if d.always_on), []
        for entry in mode.powered:
            if isinstance(entry, str):
                mask |= self.devices[entry].bit()
            else:
                conditional.append((self.devices[entry[0]].bit(), entry[1]))
        return mask, conditional

    def _resolve_parameters(self) -> None:
        """Missions share the declarations, so each gets its own copy of those that depend on it."""
        mission = self.mission
        defaults = {
            "spacecraft_id": mission.spacecraft_id,
            "radio_silence_s": mission.radio_silence_s,
            "deploy_wait_s": mission.deploy_wait_s,
            "actuator_wait_s": mission.deploy_wait_s,
            "start_mode": next(mode.name for mode in mission.modes if mode.name != SAFE),
            "target": mission.targets[0].name if mission.targets else "",
        }
        for name, default in defaults.items():
            if (shared := self.parameters.get(name)) is not None:
                own = self.parameters[name] = object.__new__(Parameter)
                for attribute, value in shared.__dict__.items():
                    setattr(own, attribute, value)
                own.default, own.limits = default, numbers.resolved(shared.limits, self.names)
