"""Connect a mission's models to the hardware interface, the body and the power system."""

import math
import struct
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import ValidationError

from flight.interface import DUST_READ, DUST_SENSORS_ON, SAIL_BOARD_ON, SAIL_RELEASE, Inputs

from ..arrays import Floats
from ..errors import BadInputError
from ..scenario.faults import FACES, Fault
from ..scenario.schema import Scenario
from .find import Modelled, models_of
from .model import Effect, Model
from .truth import Truth

if TYPE_CHECKING:
    from ..satellite import Satellite

# The bits of `Outputs.switches` that concern a model.
SWITCHES = DUST_SENSORS_ON | DUST_READ | SAIL_BOARD_ON | SAIL_RELEASE
_NO_EFFECT = Effect()
_ZERO = (0.0, 0.0, 0.0)


def nominal_power_w(scenario: Scenario) -> dict[str, float]:
    """Return what each modelled device draws while it is powered, by name."""
    return {d.name: d.load_w for d in _devices(scenario, powered=True)}


def nominal_loads_w(scenario: Scenario, switches: int, names: Collection[str] = ()) -> Floats:
    """Return the loads by thermal node, with the devices on that are switched on or named."""
    devices = _devices(scenario, powered=True)
    return _loads_w(d for d in devices if d.name in names or switches & d.switch)


class MissionDevices:
    """Call `read` while `any_to_read`, and `act` from `due_s` on or when the outputs change."""

    def __init__(self, scenario: Scenario, satellite: "Satellite") -> None:
        self._satellite, self._truth = satellite, Truth(satellite)
        self._devices = _devices(scenario)
        self._to_read: list[_Device] = []
        self._scenario = scenario
        self._moves_body = any(device.moves_body for device in self._devices)
        self._loads_w = [0.0] * len(self._devices)
        self.any_to_read = False
        self.due_s = 0.0
        if self._moves_body:
            self._move_body(at_start=True)

    def try_out(self) -> None:
        """Run a spare copy of each model once, so that its plain mistakes show before a flight."""
        for device in _devices(self._scenario, powered=True):
            if not device.switch:
                device.read(self._truth)
                device.act(self._truth, b"")

    def read(self, inputs: Inputs) -> None:
        for device in self._to_read:
            reading = device.read(self._truth)
            if device.switch:
                inputs.dust = reading
            elif reading is not None:
                inputs.devices[device.number] = reading

    def act(self, switches: int, commands: dict[int, bytes]) -> None:
        satellite, truth = self._satellite, self._truth
        t_s, due_s, moves_body = satellite.t_s, math.inf, False
        self._to_read = []
        for device in self._devices:
            if device.switch:
                command = b"" if switches & device.switch else None
                is_read = device.switch == DUST_SENSORS_ON and bool(switches & DUST_READ)
                if device.switch == SAIL_BOARD_ON and command is not None:
                    command = b"\1" if switches & SAIL_RELEASE else b""
            else:
                command, is_read = commands.get(device.number), device.has_reading
            model, powered = device.model, command is not None
            if command or powered != model.powered or t_s >= device.due_s:
                model.powered, before = powered, model.scenario
                device.act(truth, command or b"")
                if model.scenario is not before:
                    self._deploy(device)
            if powered and is_read:
                self._to_read.append(device)
            # A powered device goes off by being left out, which only a call can notice.
            due_s = min(due_s, 0.0 if powered and not device.switch else device.due_s)
            moves_body |= device.moves_body
        self.due_s, self.any_to_read = due_s, bool(self._to_read)
        if (loads_w := [device.load_w for device in self._devices]) != self._loads_w:
            self._loads_w = loads_w
            satellite.power.set_device_loads(_loads_w(self._devices))
        if moves_body or self._moves_body:
            self._move_body()
            self.due_s = 0.0

    def is_powered(self, name: str) -> bool:
        return any(device.model.powered for device in self._devices if device.name == name)

    def set_faults(self, faults: list[Fault]) -> None:
        """Replace the faults in force."""
        for device in self._devices:
            model = device.model
            sizes = {name: kind.size for name, kind in model.faults.items()}
            active = {
                fault.kind: (sizes.get(fault.kind) if fault.size is None else fault.size) or 0.0
                for fault in faults
                if fault.device == device.name
            }
            if active != model.active_faults:
                model.active_faults = active
                device.due_s = self.due_s = 0.0

    def take_records(self) -> dict[str, list[Any]]:
        taken = {device.name: list(device.model.records) for device in self._devices}
        for device in self._devices:
            device.model.records.clear()
        return taken

    def _deploy(self, device: "_Device") -> None:
        scenario = device.model.scenario
        try:  # `model_copy` checks nothing
            for table in (scenario.spacecraft, scenario.sail):
                type(table).model_validate(dict(table))
        except (AttributeError, TypeError, ValueError) as error:
            cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
            raise device.modelled.mistake(
                f"at {self._truth.t_s} s it set `scenario` to no valid scenario: {cause}"
            ) from None
        self._satellite.change_shape(scenario)
        for other in self._devices:
            other.model.scenario = scenario

    def _move_body(self, at_start: bool = False) -> None:
        torque_nm = np.sum([device.torque_body_nm for device in self._devices], axis=0)
        momentum_nms = np.sum([device.momentum_body_nms for device in self._devices], axis=0)
        try:
            self._moves_body = self._satellite.body.set_devices(torque_nm, momentum_nms, at_start)
        except ValueError as error:
            names = ", ".join(device.name for device in self._devices if device.moves_body)
            file = self._devices[0].modelled.file
            raise BadInputError(f"{file}: {names}: {error}; use N m and N m s") from None


class _Device:
    """One model, with what every device has: its formats, and the faults "dead" and "stuck"."""

    def __init__(self, modelled: Modelled, scenario: Scenario, powered: bool) -> None:
        self.modelled, self.name = modelled, modelled.name
        self.model: Model = modelled.build(scenario)
        self.model.powered = powered
        device = modelled.device
        self.number: int = device["number"]
        self.switch: int = device["switch"] or 0
        self.has_reading = bool(device["reading"])
        self._reading = struct.Struct(device["reading"])
        self._command = struct.Struct("?" if self.switch else device["command"])
        self._blank = self._reading.unpack(bytes(self._reading.size))  # shows each value's type
        self._last_reading: bytes | None = None
        self._last_command = b""
        self.due_s = 0.0
        self._take(_NO_EFFECT)

    def read(self, truth: Truth) -> bytes | None:
        faults = self.model.active_faults
        if "dead" in faults:
            return None
        if "stuck" in faults and self._last_reading is not None:
            return self._last_reading
        try:
            values = self.model.read(truth)
        except Exception as error:
            raise self.modelled.raised("read", error, f" at {truth.t_s} s") from error
        if values is None:
            return None
        self._last_reading = values[0] if self.switch else self._packed(values, truth.t_s)
        return self._last_reading

    def act(self, truth: Truth, command: bytes) -> None:
        model = self.model
        if "dead" in model.active_faults:
            command = b""
        elif "stuck" in model.active_faults and model.powered:
            command = self._last_command
        self._last_command = command
        if command and len(command) != self._command.size:
            raise self.modelled.mistake(
                f"the computer sent {len(command)} bytes, which is not the command format "
                f"{self._command.format!r}; load the same mission on the computer"
            )
        try:
            effect = model.act(truth, self._command.unpack(command) if command else None)
        except Exception as error:
            raise self.modelled.raised("act", error, f" at {truth.t_s} s") from error
        if not (effect is None or isinstance(effect, Effect)):
            raise self.modelled.mistake(f"act returned {effect!r}; return an Effect or None")
        self._take(effect or _NO_EFFECT)
        # An effect lasts one second, so the next call cannot wait.
        self.due_s = model.idle_until_s if effect is None else 0.0

    def _take(self, effect: Effect) -> None:
        model = self.model
        try:
            power_w = float(model.power_w if effect.power_w is None else effect.power_w)
        except (TypeError, ValueError):
            power_w = math.nan
        if not 0.0 <= power_w < math.inf:
            raise self.modelled.mistake("power_w must be a finite number of watts, 0 or more")
        self.load_w = power_w if model.powered else 0.0
        self.torque_body_nm = self._vector("torque_body_nm", effect.torque_body_nm)
        self.momentum_body_nms = self._vector("momentum_body_nms", model.momentum_body_nms)
        self.moves_body = not self.torque_body_nm == self.momentum_body_nms == _ZERO

    def _vector(self, name: str, given: Any) -> tuple[float, ...]:
        try:
            vector = tuple(map(float, given))
        except (TypeError, ValueError):
            vector = ()
        if len(vector) != 3 or not math.isfinite(sum(vector)):
            raise self.modelled.mistake(f"{name} is {given!r}; it must be three finite numbers")
        return vector

    def _packed(self, values: Any, t_s: int) -> bytes:
        """Round where the format has whole numbers, as a converter would."""
        try:
            if len(values) != len(self._blank):
                raise ValueError(f"it takes {len(self._blank)} values")
            pairs = zip(values, self._blank, strict=True)
            return self._reading.pack(*(round(v) if type(b) is int else v for v, b in pairs))
        except (TypeError, ValueError, OverflowError, struct.error) as error:
            raise self.modelled.mistake(
                f"at {t_s} s read returned {values!r}, which does not fit the reading format "
                f"{self._reading.format!r} ({error}); return a tuple, with each value clipped "
                "to its range"
            ) from None


def _devices(scenario: Scenario, powered: bool = False) -> list[_Device]:
    return [_Device(each, scenario, powered) for each in models_of(scenario)]


def _loads_w(devices: Iterable[_Device]) -> Floats:
    """Return the load on each of the six faces, then that inside."""
    loads_w = np.zeros(len(FACES) + 1)
    for device in devices:
        nodes = [FACES.index(face) for face in device.model.heated_faces] or [len(FACES)]
        for node in nodes:
            loads_w[node] += device.load_w / len(nodes)
    return loads_w
