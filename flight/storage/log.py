"""Events and telemetry packets on their way to the store, the radio and the test port."""

from ..ccsds.packets import COUNT_MODULUS, telemetry_packet
from ..declarations.numbers import EVENTS, FIRST_MISSION_NUMBER, resolved
from ..declarations.packet import Field, Packet
from .recorder import NOT_STORED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..declarations.dictionary import Dictionary
    from ..declarations.event import Event
    from .recorder import Recorder

EVENT = Packet(
    3,
    "event",
    "Something that happened",
    Field("event", "H", 1, "", "Which event", labels=EVENTS),
    Field("argument", "i", 1, "", "Its argument, if it has one"),
)

_MOST_PENDING = 32  # bounds a cycle's work, and the heap while telemetry itself is failing


class EventLog:
    """Collects a cycle's events until telemetry takes them."""

    def __init__(self, dictionary: "Dictionary") -> None:
        self._dictionary = dictionary
        self.pending: list[tuple[int, int]] = []

    def report(self, event: "Event", argument: "int | str" = 0) -> None:
        if isinstance(argument, str):
            argument = resolved(event.labels, self._dictionary.names).index(argument)
        most = _MOST_PENDING if event.number < FIRST_MISSION_NUMBER else _MOST_PENDING // 2
        if len(self.pending) < most:  # a mission's events leave room for the executive's
            self.pending.append((event.number, round(argument)))


class PacketLog:
    def __init__(self, dictionary: "Dictionary", recorder: "Recorder") -> None:
        self._recorder = recorder
        self._counts = {packet.number: 0 for packet in dictionary.packets}
        self.live: list[bytes] = []  # for the radio to take
        self.written = b""  # for the test port

    def write(self, kind: Packet, values: "dict[str, Any]", gps_s: int, stored: bool) -> None:
        """If the memory raises, the packet still goes out live, so the ground can learn of that."""
        apid = kind.number
        if apid not in self._counts:
            raise ValueError(f"declare the packet {kind.name} in the class of its app")
        count, store = self._counts[apid], self._recorder.store_for(kind.kept)
        serial = store.next_serial if stored else NOT_STORED
        packet = telemetry_packet(apid, count, gps_s, kind.pack(values), serial)
        self._counts[apid] = (count + 1) % COUNT_MODULUS
        self.live.append(packet)
        self.written += packet
        if stored:
            store.push(packet)
