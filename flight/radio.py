"""Decide when to transmit, and what.

A pass is judged from the orbit while that is fresh, else from the uplinked timetable. With
neither, or when the ground has not been heard since boot or for a day, a beacon goes out every
30 s. A genuine uplink frame starts a pass, so a wrong orbit cannot lock the ground out.

In a pass, live packets go first and stored ones fill the rest of the second.
"""

from math import radians, sin

from .ccsds.coding import Encoder
from .ccsds.frames import IDLE_CHANNEL, LIVE_CHANNEL, PLAYBACK_CHANNEL, VirtualChannel
from .dictionary import events
from .environment.earth import geodetic_site
from .interface import SECOND_TRANSMITTER, TRANSMITTER_ON
from .vector import dot, subtract, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .critical import CriticalState
    from .dictionary.parameters import Parameters
    from .navigation import Navigation
    from .recorder import Recorder
    from .timetable import Timetable
    from .vector import Vector

BEACON_PERIOD_S = 30
ANSWER_S = 20
CONTACT_LIFE_S = 86400
TRUSTED_ORBIT_S = 2 * 86400  # without a fix, it drifts a few seconds along the track a day
MOST_PASSES = 32

_MASK_MARGIN_DEG = 0.2  # covers about 10 km of error in the on-board orbit
_SETTING_S = 20  # frames heard as the station sets get no answer, which it could not hear out
_MARKER_BYTES = 4  # air time kept for the sync marker of a radio that adds its own
_MOST_LIVE_BYTES = 4096  # live packets are copies of stored ones, so a slow link may skip some


class Radio:
    """Each entry of `passes` is a pass's length in seconds."""

    def __init__(
        self,
        parameters: "Parameters",
        state: "CriticalState",
        recorder: "Recorder",
        passes: "Timetable",
        log: events.EventLog,
    ) -> None:
        self._state = state
        self._passes = passes
        self._recorder = recorder
        self._log = log
        self._encoder = encoder = Encoder(
            bool(parameters.sync_marker),
            bool(parameters.randomiser),
            parameters.reed_solomon_depth,
            bool(parameters.convolutional),
        )
        self._air_bytes = encoder.coded_bytes // (2 if parameters.convolutional else 1)
        self._air_bytes += 0 if parameters.sync_marker else _MARKER_BYTES
        self._live, self._playback, self._idle = (
            VirtualChannel(parameters.spacecraft_id, channel, encoder.frame_bytes)
            for channel in (LIVE_CHANNEL, PLAYBACK_CHANNEL, IDLE_CHANNEL)
        )
        self._master_count = 0
        self._over_station = self._was_expected = False
        self._answer_s = self._setting_s = self._contact_s = 0  # each counts down
        self.source = "beacon"
        self.on = False  # transmitting through this whole cycle, not just for a beacon
        self.beacon_due = False
        self.configure(parameters)

    def configure(self, parameters: "Parameters") -> None:
        self._station_earth_m, self._zenith_earth = geodetic_site(
            radians(parameters.station_latitude_deg), radians(parameters.station_longitude_deg)
        )
        self._sin_mask = sin(radians(parameters.station_mask_deg + _MASK_MARGIN_DEG))
        self._frames_a_cycle = max(parameters.downlink_bit_s // (8 * self._air_bytes), 1)

    def order(self, on: bool, duration_s: int) -> None:
        """Hold the transmitter on or off. The order runs out, so it cannot be forgotten."""
        self._state.ordered_on, self._state.order_s = on, duration_s
        self._state.unsaved = True

    def use_transmitter(self, second: bool) -> None:
        if second != self._state.second_transmitter:
            self._state.second_transmitter = second
            self._log.report(events.TRANSMITTER_SWAPPED, int(second))

    def update(self, navigation: "Navigation", heard: bool) -> int:
        """Decide what the transmitter does in this cycle, and return its switches."""
        expected = self._pass_is_expected(navigation)
        if self._was_expected and not expected:
            self._answer_s, self._setting_s = 0, _SETTING_S
        self._was_expected = expected
        if heard:
            self._answer_s = 0 if self._setting_s else ANSWER_S
            if not self._contact_s:
                self._log.report(events.FIRST_CONTACT)
            self._contact_s = CONTACT_LIFE_S
        on = expected or self._answer_s > 0
        beacons = self.source == "beacon" or not self._contact_s
        if order_s := self._state.order_s:
            on, beacons = self._state.ordered_on, False
            self._state.order_s = order_s - 1
        if self._answer_s:
            self._answer_s -= 1
        if self._setting_s:
            self._setting_s -= 1
        if self._contact_s:
            self._contact_s -= 1
        if on != self.on:
            self._log.report(events.PASS_BEGAN if on else events.PASS_ENDED)
            self._state.unsaved = True  # so that a reboot does not play the whole pass again
        self.on = on
        self.beacon_due = beacons and not on and navigation.every(BEACON_PERIOD_S)
        if not (on or self.beacon_due):
            return 0
        return TRANSMITTER_ON | (SECOND_TRANSMITTER if self._state.second_transmitter else 0)

    def unsent_serial(self) -> int:
        """Return a serial number below which every packet has been wholly played back."""
        return self._state.unsent_serial - self._playback.unsent_packets()

    def transmit(self, live: "list[bytes]", clcw: int, is_mute: bool = False) -> bytes:
        """Return this cycle's frames, coded; each carries the uplink's control word.

        Stored packets are not spent on a transmitter that seems mute.
        """
        for packet in live:
            if self._live.unsent_bytes < _MOST_LIVE_BYTES:
                self._live.add(packet)
        self._recorder.begin_playback()
        coded: list[bytes] = []
        for _ in range(self._frames_a_cycle):
            channel = self._next_channel(self.on and not is_mute)
            if channel is not None:
                frame = channel.frame(self._master_count, clcw)
            elif coded:
                break
            else:
                frame = self._idle.idle_frame(self._master_count, clcw)
            coded.append(self._encoder.encode(frame))
            self._master_count = (self._master_count + 1) & 0xFF
        return b"".join(coded)

    def _next_channel(self, plays_back: bool) -> "VirtualChannel | None":
        if self._live.unsent_bytes:
            return self._live
        if not plays_back:
            return None
        playback = self._playback
        while playback.unsent_bytes < playback.data_bytes:
            packet = self._recorder.next_packet()
            if packet is None:
                break
            playback.add(packet)
        return playback if playback.unsent_bytes else None

    def _pass_is_expected(self, navigation: "Navigation") -> bool:
        passes = self._passes.entries(1) if self._passes.packed else []
        if passes and passes[0].gps_s + int.from_bytes(passes[0].what, "big") <= navigation.gps_s:
            self._passes.pop_due(navigation.gps_s)
            passes = self._passes.entries(1)
        span, age_s = navigation.span, navigation.fix_age_s()
        if span is not None and age_s is not None and age_s < TRUSTED_ORBIT_S:
            if navigation.stepped or self.source != "orbit":
                self._over_station = all(self._in_view(point.position_earth_m) for point in span)
            self.source = "orbit"
            return self._over_station
        self.source = "timetable" if passes else "beacon"
        return bool(passes) and passes[0].gps_s <= navigation.gps_s

    def _in_view(self, position_earth_m: "Vector") -> bool:
        sight = unit(subtract(position_earth_m, self._station_earth_m))
        return dot(sight, self._zenith_earth) > self._sin_mask
