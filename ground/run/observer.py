"""Decode a stretch of a run, and set what the flight believed beside what was true."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flight.ccsds.frames import PLAYBACK_CHANNEL
from flight.dictionary.names import CONVERGING, DEORBIT, OBSERVE, TRACKING
from sim.arrays import Floats
from sim.attitude import PointingErrors, pointing_errors, rotations
from sim.environment.frames import gps_seconds
from sim.loop import Stretch
from sim.scenario import Scenario

from ..link.dictionary import Columns, Decoder, Event
from ..link.frames import FrameReader, split_packets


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
    errors: PointingErrors
    knowledge: Knowledge
    events: list[Event]
    bench: dict[str, Columns]  # all that the flight wrote in this stretch, from its test port
    received: list[bytes]  # packets that the station heard in this stretch, written at any time
    played_back: int  # of those, the ones from the store
    played_back_sent: int  # stored packets that left the antenna

    @property
    def pointing(self) -> NDArray[np.bool_]:
        return np.isin(self.modes, (OBSERVE, DEORBIT))

    @property
    def fastest_axis_deg_s(self) -> Floats:
        return np.asarray(np.degrees(np.abs(self.truth.states[:, 4:]).max(axis=1)))


class Observer:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.epoch_gps_s = gps_seconds(scenario.epoch)
        self.decoder = Decoder()
        self._station, self._antenna = FrameReader(), FrameReader()
        self._mode: str = scenario.initial.mode
        self._target = scenario.target_in(self._mode)

    def observe(self, stretch: Stretch) -> Observation:
        t_s = stretch.orbit.t_s
        bench = self.decoder.decode(split_packets(stretch.test_port)[0])
        events = self.decoder.events(bench["event"])
        modes = np.full(len(t_s), self._mode, dtype="U16")
        for event in events:
            if event.name == "mode_entered":
                self._mode = modes[t_s >= event.gps_s - self.epoch_gps_s] = event.detail
        heard = self._station.feed(stretch.heard)
        sent = self._antenna.feed(stretch.transmitted)
        orbit = stretch.orbit
        return Observation(
            truth=stretch,
            t_s=t_s,
            modes=modes,
            errors=pointing_errors(
                self._target, stretch.states, orbit.position_inertial_m, orbit.velocity_inertial_m_s
            ),
            knowledge=self._knowledge(stretch, bench["record"]),
            events=events,
            bench=bench,
            received=[packet for _, packet in heard],
            played_back=sum(channel == PLAYBACK_CHANNEL for channel, _ in heard),
            played_back_sent=sum(channel == PLAYBACK_CHANNEL for channel, _ in sent),
        )

    def _knowledge(self, stretch: Stretch, records: Columns) -> Knowledge:
        estimated = np.isin(records["filter"], (CONVERGING, TRACKING))
        rows = records["gps_s"][estimated] - self.epoch_gps_s - int(stretch.orbit.t_s[0])
        error_deg = np.zeros((0, 3))
        if len(rows):
            believed = rotations(records["q_body_to_inertial"][estimated])
            error_deg = (rotations(stretch.states[rows, :4]).inv() * believed).as_rotvec(
                degrees=True
            )
        return Knowledge(
            stretch.orbit.t_s[rows], error_deg, records["attitude_sigma_deg"][estimated]
        )
