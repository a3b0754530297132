"""The summary's figures of power, heat, and the start and end of life, from the truth."""

import math
from typing import Any

import numpy as np

from flight.declarations.mission import SHUTDOWN
from flight.interface import CHARGER_CUT
from sim.power.system import COLUMNS

from .observer import Observation

_CHARGE, _ARRAY, _LOAD, _INTERIOR = map(
    COLUMNS.index, ("charge", "array_w", "load_w", "interior_c")
)


class Vitals:
    def __init__(self) -> None:
        self._lowest_charge, self._coldest_c, self._hottest_c = math.inf, math.inf, -math.inf
        self._array_j = self._load_j = 0.0
        self._seconds = self._brownouts = 0
        self._was_up = True
        self._restless_s: int | None = None
        self._first_transmit_s: int | None = None

    def add(self, seen: Observation) -> None:
        truth = seen.truth
        power, retired = truth.power, seen.modes == SHUTDOWN
        self._lowest_charge = min(self._lowest_charge, float(power[:, _CHARGE].min()))
        self._coldest_c = min(self._coldest_c, float(power[:, _INTERIOR].min()))
        self._hottest_c = max(self._hottest_c, float(power[:, _INTERIOR].max()))
        self._array_j += float(power[:, _ARRAY].sum())
        self._load_j += float(power[:, _LOAD].sum())
        self._seconds += len(power)
        # A satellite that has shut down is meant to run flat.
        fell = np.diff(truth.bus_is_up.astype(int), prepend=self._was_up) < 0
        self._brownouts += int(np.sum(fell & ~retired))
        self._was_up = bool(truth.bus_is_up[-1])
        if self._first_transmit_s is None and truth.sent.any():
            self._first_transmit_s = int(seen.t_s[np.argmax(truth.sent > 0)])
        if retired.any():
            busy = (truth.actuators != (0, 0, 0, 0, CHARGER_CUT)).any(axis=1) | (truth.sent > 0)
            self._restless_s = (self._restless_s or 0) + int(np.sum(busy & retired))

    def figures(self) -> dict[str, Any]:
        seconds = self._seconds
        return {
            "lowest_charge": self._lowest_charge if seconds else None,
            "brownouts": self._brownouts,
            "array_mean_w": self._array_j / seconds if seconds else None,
            "load_mean_w": self._load_j / seconds if seconds else None,
            "interior_min_c": self._coldest_c if seconds else None,
            "interior_max_c": self._hottest_c if seconds else None,
            "first_transmit_s": self._first_transmit_s,
            "active_after_shutdown_s": self._restless_s,
        }
