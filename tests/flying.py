"""Fly a scenario in memory and look at all of it."""

from functools import cached_property

import numpy as np

from ground.link.dictionary import Decoder
from ground.link.frames import split_packets
from ground.run.observer import Observer
from sim.loop import fly, onboard_computer
from sim.scenario import load_scenario

# At the default epoch, the shadow covers the orbit from 320° to 86°.
IN_SUNLIGHT = "orbit.phase_deg=120"
AT_DUSK = "orbit.phase_deg=322"
ON_TARGET = ("initial.attitude_deg=[0, 0, 0]", "initial.rate_deg_s=[0, -0.0595, 0]")

# A station that the default orbit passes over from 16 to 28 minutes in.
STATION = ("station.latitude_deg=80", "station.longitude_deg=-80")


class Flight:
    """`before(t_s, inputs, computer)` may meddle ahead of each cycle."""

    def __init__(self, name, *settings, before=None):
        self.scenario = load_scenario(name, settings)
        self.computer = onboard_computer(self.scenario)
        self._before, self._t_s = before, 0
        observer = Observer(self.scenario)
        self.station = observer.station
        self.epoch_gps_s = observer.epoch_gps_s
        self.seen = [
            observer.observe(stretch) for stretch in fly(self.scenario, self, self.station)
        ]

    def step(self, inputs):
        if self._before:
            self._before(self._t_s, inputs, self.computer)
        self._t_s += 1
        return self.computer.step(inputs)

    def all(self, path):
        """Join one array of every stretch, such as "errors.total_deg"."""
        parts = self.seen
        for name in path.split("."):
            parts = [getattr(part, name) for part in parts]
        if isinstance(parts[0], list):
            return b"".join(map(b"".join, parts))
        return b"".join(parts) if isinstance(parts[0], bytes) else np.concatenate(parts)

    @cached_property
    def telemetry(self):
        return Decoder().decode(split_packets(self.all("truth.test_port"))[0])

    def events(self, name):
        """Return (second, detail) for each event of this name."""
        return [(t_s, e.detail) for seen in self.seen for t_s, e in seen.events if e.name == name]

    @property
    def modes(self):
        return [mode for _, mode in self.events("mode_entered")]

    @property
    def rate_deg_s(self):
        return np.degrees(self.all("truth.states")[:, 4:])

    def knowledge_deg(self, from_s=0):
        late = self.all("knowledge.t_s") >= from_s
        return np.linalg.norm(self.all("knowledge.error_body_deg")[late], axis=1)


def fault(kind, target, at_s=0, duration_s=None):
    ends = "" if duration_s is None else f", duration_s={duration_s}"
    return f"faults=[{{at_s={at_s}, kind='{kind}', target='{target}'{ends}}}]"
