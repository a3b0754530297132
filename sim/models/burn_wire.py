"""A burn wire, the line that it melts, and the switch of what the line holds down.

The line is one lump, which tends exponentially to the temperature around it plus the heater's rise.
That is the interior's with an offset. The heater's power does not follow the bus voltage.
"""

import math
from typing import Any, ClassVar

from ..scenario.table import Table, key
from .model import Effect, FaultKind, Model
from .truth import Truth

_RATED_C = 20.0


class BurnWire(Model):
    """The truth for a `flight.deployment.Wire`. A subclass gives its `device`."""

    faults: ClassVar = {
        "jammed": FaultKind("stays stowed though its line is cut"),
        "slow": FaultKind("takes this many times as long to cut", 3.0),
        "shorted": FaultKind("heats whenever its driver is powered"),
        "switch-open": FaultKind("has a switch that always shows open"),
        "switch-stowed": FaultKind("has a switch that always shows stowed"),
    }

    class Settings(Table):
        """A burn wire."""

        heater_w: float = key(5.0, "Drawn while it heats", 0.0, 1e3)
        driver_w: float = key(0.01, "Drawn besides, while its driver is powered", 0.0, 10.0)
        cut_s: float = key(4.0, "Of heating that cuts the line, from 20 °C", 0.1, 1e3)
        cut_error: float = key(0.1, "Of this line's time to cut, as a share, 1σ", 0.0, 1.0)
        melt_c: float = key(150.0, "The line parts at this temperature", 50.0, 1e3)
        time_constant_s: float = key(6.0, "Of the line's heating and cooling", 0.1, 1e3)
        offset_k: float = key(-10.0, "Its surroundings, less the interior", -200.0, 200.0)
        opening_s: float = key(1.0, "From the cut until it is open", 0.0, 1e6)

    def __init__(self) -> None:
        settings = self.settings
        self.power_w = settings.driver_w
        self.is_open = False
        self.heated_s = 0  # in all
        share = -math.expm1(-settings.cut_s / settings.time_constant_s)
        self._full_rise_k = (settings.melt_c - _RATED_C) / share
        self._time_constant_s = settings.time_constant_s * self.random.lognormal(
            0.0, settings.cut_error
        )
        self._rise_k, self._rise_at_s = 0.0, 0  # of the line over its surroundings, and when
        self._opens_s = math.inf

    def on_open(self, truth: Truth) -> None:
        """Called once, as it opens. Records that second; a subclass may change `scenario` too."""
        self.records.append(truth.t_s)

    def read(self, truth: Truth) -> tuple[int]:
        faults = self.active_faults
        return (int("switch-open" in faults or (self.is_open and "switch-stowed" not in faults)),)

    def act(self, truth: Truth, command: tuple[Any, ...] | None) -> Effect | None:
        faults = self.active_faults
        heats = self.powered and ("shorted" in faults or bool(command and command[0]))
        if heats:
            self._heat(truth)
        if not self.is_open and truth.t_s + 1 >= self._opens_s and "jammed" not in faults:
            self.is_open = True
            self.on_open(truth)
        self.idle_until_s = self._opens_s - 1 if truth.t_s + 1 < self._opens_s else math.inf
        return Effect(power_w=self.power_w + self.settings.heater_w) if heats else None

    def _heat(self, truth: Truth) -> None:
        settings = self.settings
        time_constant_s = self._time_constant_s * (self.active_faults.get("slow") or 1.0)
        cooled_k = self._rise_k * math.exp((self._rise_at_s - truth.t_s) / time_constant_s)
        short_k = (self._full_rise_k - cooled_k) * math.exp(-1.0 / time_constant_s)
        self._rise_k, self._rise_at_s = self._full_rise_k - short_k, truth.t_s + 1
        self.heated_s += 1
        if truth.interior_c + settings.offset_k + self._rise_k >= settings.melt_c:
            self._opens_s = min(self._opens_s, truth.t_s + 1 + settings.opening_s)
