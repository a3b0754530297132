"""What the report plots, gathered as the run goes."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.declarations.numbers import FIRST_MISSION_NUMBER
from sim.arrays import Floats
from sim.environment.frames import geodetic
from sim.power.system import COLUMNS
from sim.scenario import Scenario

from ..link.dictionary import Columns, Event
from ..link.station import CommandRecord
from ..mission import pointing_modes
from .observer import Observation, Observer
from .series import Series, Spans

# Where a signal came from.
TRUTH, RADIO, BENCH = "truth", "radio", "bench"
DISTURBANCES = ("gravity gradient", "drag", "sunlight", "residual dipole")
FLOWS = ("array_w", "load_w", "shunt_w")

MOST_EVENTS = 500
MOST_PARTS = 7  # of one field that are drawn
TRACK_STEP_S = 30
LONGEST_TRACK_S = 86400  # more than a day of track only paints the map


class History:
    def __init__(self, scenario: Scenario, observer: Observer) -> None:
        self._scenario = scenario
        self._epoch_gps_s = observer.epoch_gps_s
        self._pointing_modes = pointing_modes(scenario)
        own = (
            p for p in observer.decoder.dictionary["packets"] if p["apid"] >= FIRST_MISSION_NUMBER
        )
        # The fields of the mission's own packets that are numbers, by "packet.field".
        numeric = [
            (f"{p['name']}.{f['name']}", f) for p in own for f in p["fields"] if not f["labels"]
        ]
        self.own_fields: dict[str, dict[str, Any]] = dict(numeric)
        self.series: dict[tuple[str, str, int], Series] = {}  # by source, name and column
        self.spans: dict[str, Spans] = defaultdict(Spans)
        self.events: list[tuple[int, Event]] = []
        self.commands: dict[int, CommandRecord] = {}  # but for the station's own requests
        self.events_left_out = 0
        self.track: list[Floats] = []  # rows of time, longitude, latitude, elevation

    def add(self, seen: Observation) -> None:
        self._add_truth(seen)
        self._add_telemetry(BENCH, seen.bench)
        self._add_telemetry(RADIO, seen.radio)
        for command in seen.commands:
            if command.name != "playback_missed" and (
                command.number in self.commands or len(self.commands) < MOST_EVENTS
            ):
                self.commands[command.number] = command
        housekeeping = seen.bench["housekeeping"]
        for name in ("law", "filter"):
            self.spans[name].add(housekeeping["t_s"], housekeeping[name])
        self.spans["health"].add(
            housekeeping["t_s"], np.char.mod("level %d", housekeeping["health"])
        )
        room = MOST_EVENTS - len(self.events)
        self.events += seen.events[:room]
        self.events_left_out += len(seen.events[room:])

    def _add_truth(self, seen: Observation) -> None:
        truth, orbit, t_s, errors = seen.truth, seen.truth.orbit, seen.t_s, seen.errors
        rate_deg_s = np.degrees(truth.states[:, 4:])
        self._add(TRUTH, "rate", t_s, rate_deg_s)
        self._add(TRUTH, "speed", t_s, np.linalg.norm(rate_deg_s, axis=1))
        self._add(TRUTH, "dipole", t_s, truth.dipole_am2)
        self._add(TRUTH, "disturbance", t_s, truth.disturbances_nm)
        power = dict(zip(COLUMNS, truth.power.T, strict=True))
        self._add(TRUTH, "charge", t_s, 100.0 * power["charge"])
        self._add(TRUTH, "power", t_s, np.column_stack([power[n] for n in FLOWS]))
        self._add(TRUTH, "temperature", t_s, truth.power[:, COLUMNS.index("px_c") :])
        pointing = seen.pointing
        for name in ("total", "ram", "rate"):
            values = getattr(errors, f"{name}_deg_s" if name == "rate" else f"{name}_deg")
            self._add(TRUTH, f"{name} error", t_s[pointing], values[pointing])
        self._add(TRUTH, "estimate error", seen.knowledge.t_s, seen.knowledge.error_body_deg)
        self._add(BENCH, "sigma", seen.knowledge.t_s, seen.knowledge.sigma_body_deg)

        in_view = orbit.elevation_deg >= self._scenario.station.mask_deg
        self.spans["mode"].add(t_s, seen.modes)
        self.spans["sunlight"].add(t_s, np.where(orbit.sunlit_fraction > 0.5, "sun", "eclipse"))
        self.spans["station"].add(t_s, np.where(in_view, "pass", "out of view"))
        kept = (t_s % TRACK_STEP_S == 0) & (t_s <= LONGEST_TRACK_S)
        if kept.any():
            longitude_deg, latitude_deg, _ = geodetic(orbit.position_earth_m[kept])
            self.track.append(
                np.column_stack([t_s[kept], longitude_deg, latitude_deg, in_view[kept]])
            )

    def _add_telemetry(self, source: str, packets: dict[str, Columns]) -> None:
        for name in self.own_fields:
            packet, _, field = name.partition(".")
            t_s, values = self._during_run(source, packets[packet])
            signals = values[field]
            self._add(source, name, t_s, signals[:, :MOST_PARTS] if signals.ndim > 1 else signals)
        t_s, values = self._during_run(source, packets["housekeeping"])
        self._add(source, "rate", t_s, values["gyro_deg_s"])
        self._add(source, "field turn", t_s, values["field_turn_deg_s"])
        self._add(source, "dipole", t_s, values["dipole_am2"])
        self._add(source, "stored", t_s, values["backlog"])
        self._add(source, "volts", t_s, values["battery_v"])
        self._add(source, "array", t_s, values["array_w"])
        self._add(source, "interior", t_s, values["interior_c"])
        tracking = values["filter"] == "tracking"
        self._add(source, "residual dipole", t_s[tracking], values["residual_dipole_am2"][tracking])
        pointing = tracking & np.isin(values["mode"], self._pointing_modes)
        self._add(source, "total error", t_s[pointing], values["pointing_error_deg"][pointing])

    def _during_run(self, source: str, values: Columns) -> tuple[NDArray[Any], Columns]:
        # What came by radio can only be placed by the on-board clock, which may be wrong.
        t_s = values["t_s"] if source == BENCH else values["gps_s"] - self._epoch_gps_s
        during = (t_s >= 0) & (t_s <= self._scenario.duration_s)
        return t_s[during], {name: column[during] for name, column in values.items()}

    def _add(self, source: str, name: str, t_s: NDArray[np.generic], values: Floats) -> None:
        if not len(t_s):
            return
        for column, signal in enumerate(values.reshape(len(t_s), -1).T):
            if (source, name, column) not in self.series:
                self.series[source, name, column] = Series(self._scenario.duration_s)
            finite = np.isfinite(signal)
            self.series[source, name, column].add(t_s[finite], signal[finite])
