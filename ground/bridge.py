"""Fly the simulated satellite for another ground system, over UDP on this machine.

The bridge stands where a station's modem would. Each TM frame goes out as one datagram, with its
channel coding taken off, and each datagram that comes in is radiated as one CLTU. It makes no
frame of its own, so COP-1 is wholly the other system's. Passes keep time with the wall clock, and
the hours between them are flown as fast as they can be.
"""

import socket
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from sim.devices.radio import Signal
from sim.errors import BadInputError
from sim.loop import fly, how_it_ended
from sim.pace import Pace
from sim.scenario import Scenario
from sim.scenario.link import Link

from .link.receiver import Receiver
from .ports import LOOPBACK, TC_PORT, TM_PORT, check_ports

SLOWEST_SPEED = 0.01

_LONGEST_DATAGRAM_BYTES = 65535


@dataclass
class Traffic:
    passes: int = 0
    frames_down: int = 0
    cltus_up: int = 0
    cltus_dropped: int = 0  # sent between passes, or too long for a second of the uplink


class UdpStation:
    """A `GroundStation` that sends frames to `tm_port`, and reads CLTUs from a bound socket."""

    def __init__(
        self,
        link: Link,
        udp: socket.socket,
        tm_port: int,
        speed: float,
        on_pass: Callable[[int], None] | None = None,
    ) -> None:
        self._receiver = Receiver(
            link.frame_bytes,
            link.sync_marker,
            link.randomiser,
            link.reed_solomon_depth,
            link.convolutional,
        )
        udp.setblocking(False)
        self._udp = udp
        self._tm_port = tm_port
        self._uplink_bytes = link.uplink_bit_s // 8
        self._pace = Pace(speed)
        self._on_pass = on_pass
        self._held: bytes | None = None  # a CLTU that the last second had no room for
        self._t_s: int | None = None
        self.traffic = Traffic()

    def exchange(self, t_s: int, signal: Signal) -> list[bytes]:
        begins, self._t_s = self._t_s != t_s - 1, t_s
        if begins:
            self._begin_pass(t_s)
        frames = self._receiver.flush() if begins or not len(signal) else []
        if isinstance(signal, bytes):
            frames += self._receiver.feed_bytes(signal)
        else:
            frames += self._receiver.feed_soft(signal)
        for frame in frames:
            self._udp.sendto(frame, (LOOPBACK, self._tm_port))
        self.traffic.frames_down += len(frames)
        self._pace.wait()
        return self._radiate()

    def _begin_pass(self, t_s: int) -> None:
        while self._next_cltu() is not None:
            self.traffic.cltus_dropped += 1
        self.traffic.passes += 1
        if self._on_pass:
            self._on_pass(t_s)

    def _radiate(self) -> list[bytes]:
        cltus, room = [], self._uplink_bytes
        while (cltu := self._next_cltu()) is not None:
            if not 0 < len(cltu) <= self._uplink_bytes:
                self.traffic.cltus_dropped += 1
            elif len(cltu) > room:
                self._held = cltu
                break
            else:
                cltus.append(cltu)
                room -= len(cltu)
        self.traffic.cltus_up += len(cltus)
        return cltus

    def _next_cltu(self) -> bytes | None:
        held, self._held = self._held, None
        try:
            return held or self._udp.recv(_LONGEST_DATAGRAM_BYTES)
        except (BlockingIOError, ConnectionResetError):  # Windows' word that nobody takes frames
            return None


def bridge(
    scenario: Scenario,
    speed: float = 1.0,
    *,
    tm_port: int = TM_PORT,
    tc_port: int = TC_PORT,
    on_pass: Callable[[int], None] | None = None,
) -> dict[str, Any]:
    """Fly until the scenario ends or Ctrl-C, and return what was carried.

    `speed` is simulated seconds a second, in a pass. `on_pass` is told the second that each begins.
    """
    check_link(scenario)
    check_ports(tm_port=tm_port, tc_port=tc_port)
    if not speed >= SLOWEST_SPEED:
        raise BadInputError(f"--speed: {speed:g} must be {SLOWEST_SPEED} or more")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        try:
            udp.bind((LOOPBACK, tc_port))
        except OSError as error:
            raise BadInputError(
                f"cannot listen on port {tc_port}: {error.strerror}; choose another --tc-port"
            ) from None
        station = UdpStation(scenario.link, udp, tm_port, speed, on_pass)
        try:
            last_s = max(stretch.orbit.t_s[-1] for stretch in fly(scenario, station=station))
            ended = how_it_ended(scenario, last_s)
        except KeyboardInterrupt:
            ended = "interrupted"
    return {"scenario": scenario.name, "ended": ended, **asdict(station.traffic)}


def check_link(scenario: Scenario) -> None:
    """Raise BadInputError unless Yamcs can command over this scenario's link."""
    if scenario.link.authenticate:
        raise BadInputError(
            f"{scenario.name}: link.authenticate: Yamcs has no HMAC, so the satellite would refuse "
            "its every command; add --set link.authenticate=false"
        )
    if scenario.link.uplink_randomiser:
        raise BadInputError(
            f"{scenario.name}: link.uplink_randomiser: Yamcs spoils a randomised frame when it "
            "sends it again; add --set link.uplink_randomiser=false"
        )
