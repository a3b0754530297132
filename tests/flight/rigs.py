"""Memories and lanes that fail on demand, and ways to look inside a computer."""

from flight.computer import Computer, dictionary_of
from flight.interface import CHARGER_CUT, HungError, Ram
from flight.storage.memory_map import SMALLEST_BYTES
from flight.storage.parameters import Parameters
from flight.storage.records import Nothing, SavedRecord
from missions.idea.onboard.mission import MISSION

from ..bench import Bench

SILENT = ((0, 0, 0), 0, CHARGER_CUT, b"")
IDEA = dictionary_of(MISSION)


def app(computer, name):
    return computer.core.status.app(name)


def idea_parameters(values=()):
    return Parameters(IDEA, dict(values), SavedRecord(Nothing(64)))


def suspend(computer, *names):
    """Stop these apps' cyclic work, so that a test can set what they would."""
    for name in names:
        app(computer, name).sense = app(computer, name).step = lambda: None


class PowerFailsError(BaseException):
    """No handler in the flight may catch it."""


class Fragile(Ram):
    """Power fails after `left` more bytes. Addresses in `unreadable` or `unwritable` raise."""

    def __init__(self, size=3 * SMALLEST_BYTES):
        super().__init__(size)
        self.left, self.written = None, 0
        self.unreadable = self.unwritable = ()

    def read(self, offset, length):
        if offset in self.unreadable:
            raise OSError("unreadable")
        return super().read(offset, length)

    def write(self, offset, data):
        assert 0 <= offset <= self.size - len(data)
        if offset in self.unwritable:
            raise OSError("unwritable")
        super().write(offset, data[: self.left])
        self.written += len(data)
        if self.left is not None:
            self.left -= len(data)
            if self.left < 0:
                self.left = None
                raise PowerFailsError

    def image(self):
        return bytes(self._data)

    def load(self, image):
        self._data[:] = image

    def flip(self, offset, bit=0):
        self._data[offset] ^= 1 << bit


class Meddled:
    """A lane whose methods, by name or all as "*", pass through `spoil[name](call)`."""

    def __init__(self, lane):
        self.lane, self.spoil = lane, {}

    def __getattr__(self, name):
        method = getattr(self.lane, name)
        spoil = self.spoil.get(name) or self.spoil.get("*")
        return method if spoil is None else lambda *given: spoil(lambda: method(*given))

    def once(self, name, spoil):
        def spoil_once(call):
            del self.spoil[name]
            return spoil(call)

        self.spoil[name] = spoil_once


def hang(call):
    raise HungError


def crash(call):
    raise RuntimeError("a fault for the test")


def changed(**values):
    """Return a `spoil` that changes the outputs, each to a value or by a function."""

    def spoil(call):
        outputs = call()
        for name, value in values.items():
            setattr(outputs, name, value(getattr(outputs, name)) if callable(value) else value)
        return outputs

    return spoil


def three_lanes(size=3 * SMALLEST_BYTES, kind=Computer, **parameters):
    memories = [Fragile(size) for _ in range(3)]
    return Bench(memories=memories, kind=lambda *a, **k: Meddled(kind(*a, **k)), **parameters)


def actuators(outputs):
    return outputs.drive, outputs.pulse_ms, outputs.switches, outputs.downlink


def shut_down(bench):
    """From deorbit."""
    assert (bench.do("arm", action="shutdown"), bench.do("shut_down")) == ("done", "done")
    bench.wait(11)
    assert actuators(bench.outputs[-1]) == SILENT


def latch(bench, subject, symptom):
    monitors = bench.computer.core.monitors
    monitors.latch(monitors.find(subject, symptom), True)
