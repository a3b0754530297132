"""A simulated satellite at the far end of the desk's link, and the levers on it.

The simulation is deterministic, and the archive has all that was radiated and injected. So after
a restart it is flown again up to where it stood, and the same satellite goes on.
"""

import itertools
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from sim.design import simulation_key
from sim.devices.radio import Signal
from sim.environment.constants import DAY_S
from sim.errors import BadInputError, within
from sim.faults.upsets import refuse_unreachable
from sim.loop import FlightComputer, Loop, Stretch
from sim.power.system import COLUMNS
from sim.scenario.faults import Fault
from sim.scenario.mission import checked_fault
from sim.scenario.schema import LAST_DATE

from ..archive import Archive
from ..run.script import encode_script
from .desk import Desk
from .reframe import radiated_anew
from .view import body_to_orbit, plain

SLOWEST, FASTEST = 0.1, 10_000.0
LONGEST_SKIP_S = 3 * DAY_S
MOST_FAULTS = 500
MOST_REPEATS = 1000

_SLICE_S = 0.05  # of the wall clock: the most that a lever waits
_MOST_A_STEP_S = 300


class Simulation:
    """`run` it in a thread of its own. It flies on past the scenario's duration."""

    def __init__(
        self, archive: Archive, desk: Desk, computer: FlightComputer | None, speed: float
    ) -> None:
        self.scenario = scenario = archive.scenario
        self._desk, self._archive = desk, archive
        notes = archive.notes()
        hours = ((LAST_DATE - scenario.epoch).total_seconds() - DAY_S) / 3600.0
        endless = scenario.model_copy(update={"duration_h": max(hours, scenario.duration_h)})
        self._loop = Loop(endless, computer, self)
        self._script = encode_script(scenario, archive.decoder.dictionary)
        self._scripted: int = notes.get("scripted", 0)
        self.faults: list[Fault] = []
        for each in notes.get("faults", []):
            with suppress(BadInputError):  # the mission no longer has that device or that kind
                self.faults.append(checked_fault(scenario, each))
        self._past: deque[tuple[int, bytes]] | None = None
        self._lock = threading.Lock()  # held while it flies
        self._skip_until_s = 0
        self._is_leaving = False  # the pass that a skip began in
        self._stride_s = 1
        self.truth: dict[str, Any] | None = None
        self.ended: str | None = None
        self.paused, self.speed, self.skip_gaps = False, speed, False

    def catch_up(self, progress: Callable[[int], None] | None = None) -> None:
        """Fly again to the desk's present."""
        keys = simulation_key(self.scenario), simulation_key(self.scenario, spare=True)
        self._past = deque(radiated_anew(self._archive, *keys))
        coming = deque(self.faults)
        while True:
            while coming and coming[0].at_s <= self._t_s:
                self._loop.add_fault(coming.popleft())
            left_s = min([self._desk.now_s, *(int(f.at_s) for f in coming)]) - self._t_s
            if left_s <= 0 or not self._fly(min(left_s, _MOST_A_STEP_S)):
                break
            if progress:
                progress(self._t_s)
        self._past = None

    def run(self, stop: threading.Event) -> None:
        owed_s, last_s = 0.0, time.monotonic()
        while not stop.is_set() and self.ended is None:
            now_s = time.monotonic()
            # Time that cannot be made up is let go, as is that of a pause.
            most_s = max(4.0 * _SLICE_S * self.speed, 1.5)
            owed_s = 0.0 if self.paused else min(owed_s + self.speed * (now_s - last_s), most_s)
            last_s = now_s
            if self.skip_gaps and not self.paused and not self.skipping and not self._in_view():
                self.skip()
            if self.skipping:
                self._skip_some()
            elif owed_s >= 1.0:
                owed_s -= self._advance(int(owed_s))
            else:
                stop.wait(_SLICE_S if self.paused else min((1.0 - owed_s) / self.speed, _SLICE_S))
        if self.ended:
            self._desk.fail(self.ended)

    @property
    def skipping(self) -> bool:
        return self._t_s < self._skip_until_s and self.ended is None

    def skip(self, unless_in_view: bool = False) -> None:
        """Fly as fast as it can to the rise of the next pass."""
        with self._lock:
            if not self.skipping and not (unless_in_view and self._in_view()):
                self._is_leaving, self._skip_until_s = self._in_view(), self._t_s + LONGEST_SKIP_S

    def stop_skipping(self) -> None:
        self._skip_until_s = 0

    def inject(self, given: dict[str, Any]) -> Fault:
        """Begin a fault now. It has the keys of a scenario's, but for `at_s`."""
        with self._lock:
            if "at_s" in given:
                raise BadInputError("the fault: at_s: it begins now; leave this out")
            fault = checked_fault(self.scenario, {**given, "at_s": self._t_s})
            if len(self.faults) >= MOST_FAULTS or fault.count > MOST_REPEATS:
                raise BadInputError(
                    f"the limits are {MOST_FAULTS} faults, of {MOST_REPEATS} repeats"
                )
            refuse_unreachable([fault], self._loop.computer, "the fault")
            faults = [*self.faults, fault]
            self._desk.note(faults=[each.model_dump(exclude_none=True) for each in faults])
            self.faults = faults
            self._loop.add_fault(fault)
            return fault

    def state(self) -> dict[str, Any]:
        return {
            "t_s": self._desk.now_s,  # as far as a restart would find it
            **{n: getattr(self, n) for n in ("paused", "speed", "skipping", "skip_gaps", "ended")},
            "truth": self.truth,
            "faults": [each.model_dump() for each in (*self.scenario.faults, *self.faults)],
        }

    def exchange(self, t_s: int, signal: Signal) -> list[bytes]:
        """Be the loop's ground station."""
        if self._past is not None:
            sent = list(itertools.takewhile(lambda row: row[0] <= t_s, self._past))
            return [self._past.popleft()[1] for _ in sent]
        self._queue_script(t_s)
        return self._desk.exchange(t_s, signal)

    @property
    def _t_s(self) -> int:
        return self._loop.satellite.t_s

    def _in_view(self) -> bool:
        satellite = self._loop.satellite
        return bool(satellite.block.elevation_deg[satellite.row] >= satellite.mask_deg)

    def _skip_some(self) -> None:
        satellite, in_view = self._loop.satellite, self._in_view()
        self._is_leaving = self._is_leaving and in_view
        if in_view and not self._is_leaving:
            self.stop_skipping()
            return
        ahead = satellite.block.elevation_deg[satellite.row :] >= satellite.mask_deg
        changes = np.flatnonzero(ahead != in_view)
        self._advance(int(changes[0]) if len(changes) else max(len(ahead) - 1, 1))

    def _advance(self, most_s: int) -> int:
        """Fly for about a slice of the wall clock at most, and return the seconds flown."""
        with self._lock:
            began_s, from_s = time.monotonic(), self._t_s
            self._fly(min(most_s, self._stride_s))
            flown_s, took_s = self._t_s - from_s, time.monotonic() - began_s
            self._stride_s = min(int(flown_s * _SLICE_S / (took_s + 1e-6)) + 1, _MOST_A_STEP_S)
            self._queue_script(self._t_s)
            self._desk.note(self._t_s)
        time.sleep(0.001)  # lets a waiting request have the lock
        return flown_s

    def _queue_script(self, t_s: int) -> None:
        while self._scripted < len(self._script) and self._script[self._scripted].at_s <= t_s:
            step, self._scripted = self._script[self._scripted], self._scripted + 1
            self._desk.submit_encoded(step.data, step.expedited, scripted=self._scripted)

    def _fly(self, seconds: int) -> bool:
        if not self._loop.can_go_on():
            self.ended = "The satellite has re-entered, or the field model has run out."
            return False
        stretch, stopped = self._loop.run(seconds)
        if stretch is not None:
            self.truth = _truth(stretch, self._loop.satellite.scenario.sail.open)
        if isinstance(stopped, KeyboardInterrupt):
            raise stopped
        self.ended = None if stopped is None else str(stopped)
        return stopped is None


def checked_speed(name: str, speed: float) -> float:
    return within(name, speed, SLOWEST, FASTEST)


def _truth(stretch: Stretch, sail_is_open: bool) -> dict[str, Any]:
    orbit, state = stretch.orbit, stretch.states[-1]
    place = np.concatenate([orbit.position_inertial_m[-1], orbit.velocity_inertial_m_s[-1]])
    power = dict(zip(COLUMNS, plain(stretch.power[-1]), strict=True))
    return {
        "body_to_orbit": body_to_orbit(state[:4], place),
        "rate_deg_s": plain(np.degrees(state[4:])),
        "elevation_deg": float(orbit.elevation_deg[-1]),
        "sunlit": bool(orbit.sunlit_fraction[-1] > 0.5),
        "sail_open": sail_is_open,
        **{name: power[name] for name in ("charge", "array_w", "load_w", "interior_c")},
    }
