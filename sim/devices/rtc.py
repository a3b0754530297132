"""A real-time clock with a battery of its own: it runs on whether the computer does or not."""

import math
import struct

from flight.interface import RTC_COMMAND, RTC_READING

from ..environment import frames
from ..scenario.faults import Fault
from ..scenario.schema import Scenario

_SET_AFTER_S = 0.3  # from the sample to the write, which starts the chip's second afresh
_MODULUS = 2**32


class RealTimeClock:
    def __init__(self, scenario: Scenario) -> None:
        self._rate = 1.0 + 1e-6 * scenario.rtc.drift_ppm
        # It read `_set_to_s` at the second `_set_at_s` of the run.
        self._set_to_s = frames.gps_seconds(scenario.epoch) + scenario.rtc.error_s
        self._set_at_s = 0.0
        self._has_stopped = self._is_dead = self._is_stuck = False

    def read(self, t_s: int) -> bytes | None:
        if self._is_dead:
            return None
        return struct.pack(RTC_READING, math.floor(self._time_s(t_s)) % _MODULUS, self._has_stopped)

    def act(self, t_s: int, command: bytes) -> None:
        if command and not (self._is_dead or self._is_stuck):
            (self._set_to_s,) = struct.unpack(RTC_COMMAND, command)
            self._set_at_s, self._has_stopped = t_s + _SET_AFTER_S, False

    def set_faults(self, t_s: int, begun: list[Fault], active: list[Fault]) -> None:
        self._set_to_s, self._set_at_s = self._time_s(t_s), t_s
        for fault in begun:
            if fault.kind == "lost-time":
                self._set_to_s, self._has_stopped = 0.0, True
            elif fault.kind == "wrong":
                self._set_to_s += fault.amount
        kinds = {fault.kind for fault in active}
        self._is_dead, self._is_stuck = "dead" in kinds, "stuck" in kinds

    def _time_s(self, t_s: int) -> float:
        return self._set_to_s + (0.0 if self._is_stuck else self._rate * (t_s - self._set_at_s))
