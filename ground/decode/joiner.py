"""Join packets that are split between frames which have no pointer to say where packets start."""

from typing import NamedTuple

from flight.ccsds.packets import HEADER_BYTES, packet_length

from .packets import MAY_START, is_fill, is_header, is_typical, is_unsegmented, split
from .tally import Tally

_LONGEST_UNPROVEN = 4096  # packet of an APID that has not been seen
_MOST_UNPROVEN = 48  # packets


class Delimited(NamedTuple):
    """A frame with a start and an end of its own."""

    offset: int  # in the file
    size: int  # in the file
    data: bytes
    problem: str | None = None  # why there are no data
    line: int | None = None


class Joiner:
    """Packets are believed if their APID is known or recurs, or they end where a frame ends."""

    def __init__(self, tally: Tally) -> None:
        self.identities: set[bytes] = set()  # the first two bytes of packets that are known
        self._tally = tally
        self._is_stream = False  # packets have been seen to start anywhere in a frame
        self._unproven: list[bytes] = []
        self._partial = b""
        self._places: list[Delimited] = []  # the frames that have given nothing but those

    def starts_packet(self, data: bytes, at: int = 0) -> bool:
        return data[at : at + 2] in self.identities and is_header(data, at)

    def give(self, packets: list[bytes]) -> None:
        for packet in packets:
            self.identities.add(packet[:2])
            self._tally.packet(packet)

    def take(self, place: Delimited, payload: bytes) -> None:
        if not payload:
            self._tally.other_frames += 1
            return
        may_continue = self._partial and not self.starts_packet(payload)
        if may_continue and self._goes_on(place, self._partial + payload):
            return
        self.stop()
        if is_unsegmented(payload) and self._goes_on(place, payload):
            return
        found, _ = split(payload)
        if found and self.starts_packet(payload):
            self.give(found[:1])
            end = place.offset + place.size
            start = end - (len(payload) - len(found[0]))
            self._tally.damage(start, end, "stray bytes follow a packet", place.line)
            return
        for match in MAY_START.finditer(payload) if self._is_stream else ():
            at = match.start()
            if self.starts_packet(payload, at) and self._goes_on(place, payload[at:]):
                return
        self._tally.other_frames += 1

    def stop(self) -> None:
        """What has begun will not be continued."""
        if self.starts_packet(self._partial) and not self._unproven:
            for place in self._places:
                end = place.offset + place.size
                self._tally.damage(place.offset, end, "a packet is cut short", place.line)
        else:
            self._tally.other_frames += len(self._places)
        self._unproven, self._partial, self._places = [], b"", []

    def _goes_on(self, place: Delimited, data: bytes) -> bool:
        """Take the data and return True, if they are packets as far as they go."""
        found, rest = split(data)
        if found and is_fill(rest):
            rest, is_exact = b"", False
        else:
            is_exact = not rest
        if not all(map(is_unsegmented, found)) or not self._may_begin(rest):
            return False
        chain = self._unproven + found
        identities = [packet[:2] for packet in chain] + [rest[:2]] * is_unsegmented(rest)
        is_known = not self.identities.isdisjoint(identities[: len(chain)])
        recurs = len(set(identities)) < len(identities) and len(set(chain)) == len(chain)
        if is_known or ((is_exact or recurs) and any(map(is_typical, chain))):
            self.give(chain)
            self._is_stream |= bool(self._partial) and is_unsegmented(rest)
            self._unproven, self._places = [], []
        elif len(chain) > _MOST_UNPROVEN or not rest:
            return False
        else:
            self._unproven = chain
            self._places.append(place)
        self._partial = rest
        return True

    def _may_begin(self, rest: bytes) -> bool:
        if len(rest) < HEADER_BYTES or self.starts_packet(rest):
            return True
        return is_unsegmented(rest) and packet_length(rest) <= _LONGEST_UNPROVEN
