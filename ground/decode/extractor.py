"""Take space packets out of a virtual channel that may not hold any.

`FrameReader` knows that our own frames hold packets. Another mission's frames may say so and hold
something else, so here packets are given out only once the channel has shown that they are real.
"""

from flight.ccsds.frames import NO_PACKET_STARTS
from flight.ccsds.packets import HEADER_BYTES

from .packets import count_of, counts_on, is_fill, is_header, is_typical, is_unsegmented, split

_MOST_HELD = 1024  # packets that wait for evidence


class Extractor:
    """Feed it the data of each frame in turn. It returns idle packets too."""

    def __init__(self) -> None:
        self.agreements = 0  # of a packet's length with the next first-header pointer
        self.disagreements = 0  # those that fail, and bytes that are no header where one is due
        self._partial: bytes | None = None  # None until a pointer shows where packets start
        self._held: list[bytes] = []
        self._known: set[bytes] = set()  # the first two bytes of packets given out

    def lose(self) -> None:
        """Frames are missing here."""
        self._partial = None

    def feed(self, data: bytes, pointer: int) -> list[bytes]:
        starts = pointer != NO_PACKET_STARTS
        found = [] if self._partial is None else self._ended(self._partial, data[:pointer], starts)
        if starts:
            started, rest = split(data, pointer)
            self._partial = rest
            if pointer >= len(data) or (len(rest) >= HEADER_BYTES and not is_header(rest)):
                self._partial = None
                if not is_fill(rest):
                    self.disagreements += 1
                    started = [packet for packet in started if is_unsegmented(packet)]
            found += started
        if self._is_trusted and not self._held:
            return found
        return self._proven(found)

    @property
    def _is_trusted(self) -> bool:
        """A table of small numbers agrees with a pointer now and then, but not for long."""
        return self.agreements > self.disagreements + 2

    def _ended(self, partial: bytes, ending: bytes, starts: bool) -> list[bytes]:
        """Return the packet that began in an earlier frame, if it ends where it should."""
        found, rest = split(partial + ending)
        self._partial = None
        if len(found) == bool(partial) and not rest:
            self.agreements += starts
            self._partial = b""
            return found
        if len(found) <= bool(partial) and is_fill(rest):
            return found
        if not found and partial and not starts and (len(rest) < HEADER_BYTES or is_header(rest)):
            self._partial = rest
        elif ending or len(partial) >= HEADER_BYTES or len(set(partial)) > 1:  # not a little fill
            self.disagreements += 1
            self._held = [packet for packet in self._held if is_unsegmented(packet)]
        return []

    def _proven(self, found: list[bytes]) -> list[bytes]:
        """Hold packets until something shows that the channel has packets."""
        held = self._held = (self._held + found)[-_MOST_HELD:]
        typical = 0 if self.disagreements else sum(map(is_typical, held))
        signs = typical + self.agreements + is_typical(self._partial or b"")
        if not (
            self._is_trusted
            or (typical and signs > 1)
            or any(packet[:2] in self._known for packet in found)
            or (found and in_sequence(held[-len(found) - 16 :]))
        ):
            return []
        if self.disagreements > self.agreements:
            held = [packet for packet in held if is_typical(packet)]
        self._held = []
        self._known.update(packet[:2] for packet in held if is_typical(packet))
        return held

    def finish(self) -> list[bytes]:
        """No more frames will come: return what is held, if little spoke against it."""
        held, self._held = self._held, []
        if self.agreements > 2 * self.disagreements:
            return held
        return [] if self.disagreements else [packet for packet in held if is_typical(packet)]


def in_sequence(packets: list[bytes]) -> bool:
    """Whether one of them is the next of its APID after another."""
    counts: dict[bytes, int] = {}
    for packet in packets:
        if not any(packet[:2]) or not any(packet[4:6]):
            continue  # as in `is_typical`
        if packet[:2] in counts and counts_on(counts[packet[:2]], count_of(packet), 1):
            return True
        counts[packet[:2]] = count_of(packet)
    return False
