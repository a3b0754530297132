"""Decide when to transmit, and what.

Over the station, live housekeeping and events go first and stored packets fill the rest of the
second. With no orbit to judge that by, one housekeeping packet goes out as a beacon every 30 s.
"""

from math import radians, sin

from .ccsds.frames import DATA_BYTES, FRAME_BYTES, LIVE_CHANNEL, PLAYBACK_CHANNEL, VirtualChannel
from .dictionary import events
from .environment.earth import geodetic_site
from .vector import dot, subtract, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .dictionary.parameters import Parameters
    from .navigation import Navigation
    from .store import PacketStore
    from .vector import Vector

BEACON_PERIOD_S = 30
_MASK_MARGIN_DEG = 0.2  # covers about 10 km of error in the on-board orbit
_CODING_BYTES = 4 + 32  # air time kept for a sync marker and Reed-Solomon parity


class Radio:
    def __init__(self, parameters: "Parameters", store: "PacketStore", log: events.EventLog):
        self._store = store
        self._log = log
        self._station_earth_m, self._zenith_earth = geodetic_site(
            radians(parameters.station_latitude_deg), radians(parameters.station_longitude_deg)
        )
        self._sin_mask = sin(radians(parameters.station_mask_deg + _MASK_MARGIN_DEG))
        self._frames_a_cycle = parameters.downlink_bit_s // (8 * (FRAME_BYTES + _CODING_BYTES))
        self._live = VirtualChannel(parameters.spacecraft_id, LIVE_CHANNEL)
        self._playback = VirtualChannel(parameters.spacecraft_id, PLAYBACK_CHANNEL)
        self._master_count = 0
        self._has_orbit = False
        self.in_pass = False

    def follow(self, navigation: "Navigation") -> None:
        """Judge whether the station is in view for the whole of the present orbit step."""
        self._has_orbit = navigation.span is not None
        in_pass = navigation.span is not None and all(
            self._in_view(point.position_earth_m) for point in navigation.span
        )
        if in_pass != self.in_pass:
            self._log.report(events.PASS_BEGAN if in_pass else events.PASS_ENDED)
            self.in_pass = in_pass

    def transmit(self, uptime_s: int, fresh: "list[bytes]", housekeeping: bytes) -> bytes:
        """Return this cycle's frames, given its live packets and the latest housekeeping."""
        if not self.in_pass:
            if self._has_orbit or uptime_s % BEACON_PERIOD_S or not housekeeping:
                return b""
            fresh = [housekeeping]
        for packet in fresh:
            # Live packets are copies of stored ones, so a slow link can skip them.
            if self._live.unsent_bytes < DATA_BYTES:
                self._live.add(packet)
        frames = []
        for _ in range(self._frames_a_cycle):
            channel = self._next_channel()
            if channel is None:
                break
            frames.append(channel.frame(self._master_count))
            self._master_count = (self._master_count + 1) & 0xFF
        return b"".join(frames)

    def _next_channel(self) -> "VirtualChannel | None":
        if self._live.unsent_bytes:
            return self._live
        if not self.in_pass:
            return None
        while self._playback.unsent_bytes < DATA_BYTES and self._store.used_bytes:
            self._playback.add(self._store.pop())
        return self._playback if self._playback.unsent_bytes else None

    def _in_view(self, position_earth_m: "Vector") -> bool:
        sight = unit(subtract(position_earth_m, self._station_earth_m))
        return dot(sight, self._zenith_earth) > self._sin_mask
