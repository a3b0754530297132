"""Audit the link: what the flight wrote and did, by its test port, against what the ground has."""

from collections import Counter
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.ccsds.packets import COUNT_MODULUS
from flight.interface import IN_STEP, Lane
from flight.storage.memory_map import Storage
from flight.storage.recorder import NOT_STORED, Recorder
from flight.storage.state import State
from sim.faults.upsets import lanes_of

from .observer import Observation
from .script import ScriptedStation, Step


class _Paged:
    """A lane's memory, to read."""

    def __init__(self, lane: Lane) -> None:
        self._page = lru_cache(maxsize=4)(lane.read_page)
        self._page_bytes = len(self._page(0))
        self.size = lane.page_count() * self._page_bytes

    def read(self, offset: int, length: int) -> bytes:
        first, start = divmod(offset, self._page_bytes)
        pages = range(first, (offset + length - 1) // self._page_bytes + 1)
        return b"".join(map(self._page, pages))[start : start + length]

    def write(self, offset: int, data: bytes) -> None:
        raise OSError("an audit only reads")


class Delivery:
    def __init__(self, station: ScriptedStation) -> None:
        self._station = station
        self._waiting = np.zeros((0, 2), dtype=np.int64)  # serial and time: on board only
        self._lost = 0
        self._oldest_lost_s: int | None = None
        self._next_count = self._out_of_turn = 0
        self._done: Counter[tuple[str, int]] = Counter()
        self._t_s = 0

    def add(self, seen: Observation) -> None:
        self._t_s = int(seen.t_s[-1])
        self._add_packets(seen)
        self._add_commands(seen)

    def audit_store(self, computer: Any) -> None:
        """Count as lost each packet that should be on board, but cannot be read there."""
        states = getattr(computer, "states", [IN_STEP])
        lane = lanes_of(computer)[states.index(IN_STEP) if IN_STEP in states else 0]
        if not hasattr(lane, "read_page"):
            return
        recorder = Recorder(Storage(_Paged(lane)).packets, State())
        held = np.array([recorder.read(s) is not None for s in self._waiting[:, 0].tolist()], bool)
        self._lose(~held)

    def figures(self) -> dict[str, Any]:
        times = [*self._waiting[:1, 1].tolist(), self._oldest_lost_s]
        oldest = min((t_s for t_s in times if t_s is not None), default=None)
        age_s = 0 if oldest is None else self._t_s - oldest
        return {
            "passes": self._station.passes,
            "packets_lost": self._lost,
            "oldest_missing_h": age_s / 3600.0,
            "commands_sent": self._station.commands_sent,
            "commands_not_run": sum(self._runs_of(step) != 1 for step in self._station.steps),
            "commands_out_of_turn": self._out_of_turn,
            "frames_received": self._station.reader.good_frames,
            "frames_resent": self._station.fop.retransmissions,
        }

    def _add_packets(self, seen: Observation) -> None:
        written = [np.column_stack([p["serial"], p["t_s"]]) for p in seen.bench.values()]
        waiting = np.vstack([self._waiting, *written])
        received = np.concatenate([[NOT_STORED], *(p["serial"] for p in seen.radio.values())])
        waiting = waiting[~np.isin(waiting[:, 0], received)]
        self._waiting = waiting[np.argsort(waiting[:, 1], kind="stable")]
        self._lose(self._waiting[:, 0] < seen.bench["housekeeping"]["oldest_serial"].max(initial=0))

    def _lose(self, gone: NDArray[np.bool_]) -> None:
        if gone.any() and self._oldest_lost_s is None:
            self._oldest_lost_s = int(self._waiting[gone][0, 1])
        self._lost += int(gone.sum())
        self._waiting = self._waiting[~gone]

    def _add_commands(self, seen: Observation) -> None:
        """Each uplinked command ends in one report, and those must come in the order sent."""
        reports = seen.bench["command_report"]
        ended = reports["stage"] != "accepted"
        rows = (reports[name][ended].tolist() for name in ("source", "number", "stage"))
        for source, number, stage in zip(*rows, strict=True):
            if source == "uplink":
                half = COUNT_MODULUS // 2
                skipped = (number - self._next_count + half) % COUNT_MODULUS - half
                self._out_of_turn += skipped != 0
                number = self._next_count + skipped
                self._next_count = number + 1
            self._done[source, number] += stage == "done"

    def _runs_of(self, step: Step) -> int:
        if step.record is None:
            return 0
        if step.queue_number is not None:
            return self._done["queue", step.queue_number]
        return self._done[step.record.source, step.record.count]
