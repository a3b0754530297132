"""The faults inside the computer: flipped bits, and lanes that stop.

They are no part of its inputs, so a replay makes them happen again from the scenario.
"""

import struct
from collections.abc import Iterable
from typing import Any

import numpy as np

from flight.interface import SNAPSHOT_HEADER, HungError, Lane, Memory

from ..errors import BadInputError
from ..scenario.faults import Fault
from ..scenario.schema import Scenario
from ..streams import stream
from .schedule import Occurrence, Schedule, occurrences

_PROBE_BYTES = 64
_MOST_PROBES = 100_000


class Unreliable:
    """A lane that can be made to fail, between it and the voter."""

    def __init__(self, lane: Lane) -> None:
        self.lane = lane
        self.is_dead = False
        self.next_error: Exception | None = None

    def __getattr__(self, name: str) -> Any:
        error, self.next_error = self.next_error, None
        if error or self.is_dead:
            raise error or HungError("the scenario has killed this lane")
        return getattr(self.lane, name)


def lanes_of(computer: Any) -> list[Any]:
    """Return a voter's lanes, or else the computer itself."""
    lanes = getattr(computer, "lanes", [computer])
    return [lane.lane if isinstance(lane, Unreliable) else lane for lane in lanes]


def flip_state(lane: Lane, random: np.random.Generator) -> None:
    """Flip any bit of any value. A flipped pointer would be a hang or a crash instead."""
    state = bytearray(lane.snapshot())
    _, values_start = struct.unpack_from(SNAPSHOT_HEADER, state)
    bit = int(random.integers(8 * values_start, 8 * len(state)))
    state[bit >> 3] ^= 1 << (bit & 7)
    with np.errstate(all="ignore"):  # the value may be too large for single precision
        lane.restore(bytes(state))


def refuse_unreachable(faults: Iterable[Fault], computer: Any, source: str) -> None:
    for fault in faults:
        needed = "snapshot" if fault.device == "lane" else "memory"
        is_flip = fault.kind == "flip" and fault.device in ("lane", "memory")
        if is_flip and not all(hasattr(lane, needed) for lane in lanes_of(computer)):
            raise BadInputError(
                f"{source}: this computer's {fault.device} is out of the simulator's reach; "
                "leave out its flips, or run it in this process"
            )


class Upsets:
    """Call `strike` before each second that has reached `schedule.next_change_s`."""

    def __init__(self, scenario: Scenario, computer: Any) -> None:
        refuse_unreachable(scenario.faults, computer, f"{scenario.name}: faults")
        self.schedule = Schedule([])
        self._random = stream(scenario.seed, "upsets")
        self._computer, self._lanes = computer, lanes_of(computer)
        self._unreliable: list[Unreliable] = []
        self.add(scenario.faults)

    def add(self, faults: Iterable[Fault]) -> None:
        inside = occurrences(fault for fault in faults if fault.device in ("lane", "memory"))
        self.schedule.add(inside)
        if inside and len(self._lanes) > 1 and not self._unreliable:
            self._computer.lanes = self._unreliable = [Unreliable(lane) for lane in self._lanes]

    def strike(self, t_s: int) -> None:
        for occurrence in self.schedule.advance(t_s):
            for lane in occurrence.lanes(len(self._lanes)):
                self._begin(occurrence, lane)
        dead = {lane for each in self.schedule.active for lane in each.lanes(len(self._lanes))}
        for number, unreliable in enumerate(self._unreliable):
            unreliable.is_dead = number in dead

    def _begin(self, occurrence: Occurrence, lane: int) -> None:
        fault = occurrence.fault
        if fault.device == "memory":
            self._flip_memory(self._lanes[lane].memory.raw)
        elif fault.kind == "flip":
            flip_state(self._lanes[lane], self._random)
        elif self._unreliable and fault.kind != "dead":
            kind = HungError if fault.kind == "hang" else RuntimeError
            self._unreliable[lane].next_error = kind(f"the scenario's {fault.kind}")

    def _flip_memory(self, memory: Memory) -> None:
        """Flip a bit where something is stored, since one in blank memory would prove little."""
        for _ in range(_MOST_PROBES):
            start = _PROBE_BYTES * int(self._random.integers(memory.size // _PROBE_BYTES))
            data = bytearray(memory.read(start, _PROBE_BYTES))
            if any(data):
                break
        bit = int(self._random.integers(8 * _PROBE_BYTES))
        data[bit >> 3] ^= 1 << (bit & 7)
        memory.write(start, bytes(data))
