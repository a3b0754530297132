"""Decode a stretch of a run, and set what the flight software believed beside what was true."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flight.link.packets import CONVERGING, TRACKING
from sim.arrays import Floats
from sim.attitude import PointingErrors, pointing_errors, rotations
from sim.environment.frames import gps_seconds
from sim.loop import Stretch
from sim.scenario import Scenario

from ..link.dictionary import UNKNOWN, Columns, Decoder, Event
from ..link.frames import apid_of, split_packets
from ..link.station import CommandRecord, HeardFrame
from ..mission import dictionary_for, pointing_modes
from .script import ScriptedStation


@dataclass(frozen=True)
class Knowledge:
    """The flight's attitude against the true one, wherever it had an estimate."""

    t_s: Floats
    error_body_deg: Floats
    sigma_body_deg: Floats


@dataclass(frozen=True)
class Observation:
    truth: Stretch
    t_s: Floats
    modes: NDArray[np.str_]  # at each second
    pointing: NDArray[np.bool_]  # whether that mode holds a target
    errors: PointingErrors
    knowledge: Knowledge
    events: list[tuple[int, Event]]  # each with its true second
    bench: dict[str, Columns]  # all that the flight wrote in this stretch, from its test port
    radio: dict[str, Columns]  # what the station heard in this stretch, written at any time
    frames: list[HeardFrame]
    received: list[bytes]  # the packets of `radio`
    commands: list[CommandRecord]  # those whose status changed

    @property
    def fastest_axis_deg_s(self) -> Floats:
        return np.asarray(np.degrees(np.abs(self.truth.states[:, 4:]).max(axis=1)))


class Observer:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.epoch_gps_s = gps_seconds(scenario.epoch)
        self.decoder = Decoder(dictionary_for(scenario))
        self.station = ScriptedStation(scenario)
        self._pointing_modes = pointing_modes(scenario)
        self._latest = {"mode_entered": str(scenario.initial.mode)}
        self._latest["target_changed"] = scenario.target_in(scenario.initial.mode)

    def observe(self, stretch: Stretch) -> Observation:
        t_s, orbit = stretch.orbit.t_s, stretch.orbit
        bench = self._decode_test_port(stretch)
        events = list(
            zip(bench["event"]["t_s"].tolist(), self.decoder.events(bench["event"]), strict=True)
        )
        frames, received, commands = self.station.take()
        targets = self._timeline("target_changed", t_s, events)
        modes = self._timeline("mode_entered", t_s, events)
        return Observation(
            truth=stretch,
            t_s=t_s,
            modes=modes,
            pointing=np.isin(modes, self._pointing_modes),
            errors=pointing_errors(
                self._scenario,
                targets,
                stretch.states,
                orbit.position_inertial_m,
                orbit.velocity_inertial_m_s,
            ),
            knowledge=self._knowledge(stretch, bench["record"]),
            events=events,
            bench=bench,
            radio=self.decoder.decode(received),
            frames=frames,
            received=received,
            commands=commands,
        )

    def _decode_test_port(self, stretch: Stretch) -> dict[str, Columns]:
        """Add `t_s`, the true second of writing, since the flight's own clock can be set."""
        packets: list[bytes] = []
        times_s: dict[int, list[int]] = {apid: [] for apid in self.decoder.apids.values()}
        for t_s, written in enumerate(stretch.test_port, int(stretch.orbit.t_s[0])):
            for packet in split_packets(written)[0] if written else ():
                if self.decoder.knows(packet):  # an upset in a single lane can garble one
                    packets.append(packet)
                    times_s[apid_of(packet)].append(t_s)
        bench = self.decoder.decode(packets)
        for name, apid in self.decoder.apids.items():
            bench[name]["t_s"] = np.array(times_s[apid], dtype=np.int64)
        return bench

    def _timeline(
        self, name: str, t_s: Floats, events: list[tuple[int, Event]]
    ) -> NDArray[np.str_]:
        """Return, for each second, the argument of the latest event of this name."""
        states = np.full(len(t_s), self._latest[name], dtype="U32")
        for event_s, event in events:
            if event.name == name and event.detail != UNKNOWN:
                self._latest[name] = states[t_s >= event_s] = event.detail
        return states

    def _knowledge(self, stretch: Stretch, records: Columns) -> Knowledge:
        estimated = np.isin(records["filter"], (CONVERGING, TRACKING))
        rows = records["t_s"][estimated] - int(stretch.orbit.t_s[0])
        error_deg = np.zeros((0, 3))
        if len(rows):
            believed = rotations(records["q_body_to_inertial"][estimated])
            error_deg = (rotations(stretch.states[rows, :4]).inv() * believed).as_rotvec(
                degrees=True
            )
        return Knowledge(
            stretch.orbit.t_s[rows], error_deg, records["attitude_sigma_deg"][estimated]
        )
