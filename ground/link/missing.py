"""Know which stored packets have not come down, and ask for them again."""

from collections.abc import Iterator

from flight.link.downlink import LONGEST_BITMAP_BYTES


class Missing:
    """The serial numbers of one on-board store that were sent, or skipped, but not received."""

    def __init__(self, first_serial: int = 0) -> None:
        self._known_up_to = first_serial
        self._early: set[int] = set()  # received live, ahead of the playback
        self.serials: set[int] = set()

    def received(self, serial: int) -> None:
        if serial >= self._known_up_to:
            self._early.add(serial)
        self.serials.discard(serial)

    def sent_up_to(self, oldest_serial: int, unsent_serial: int) -> None:
        """Take the satellite's word for what it still holds, and what it has played back."""
        self.serials.update(
            set(range(max(self._known_up_to, oldest_serial), unsent_serial)) - self._early
        )
        self._known_up_to = max(self._known_up_to, unsent_serial)
        self._early = {serial for serial in self._early if serial >= self._known_up_to}
        self.serials = {serial for serial in self.serials if serial >= oldest_serial}

    def complete_serial(self) -> int:
        return min(self.serials, default=self._known_up_to)

    def requests(self) -> Iterator[tuple[int, bytes]]:
        """Yield (first serial, bitmap) to cover what is missing, oldest first."""
        first = bits = 0
        for serial in sorted(self.serials):
            if bits and serial - first >= 8 * LONGEST_BITMAP_BYTES:
                yield first, _bitmap(bits)
                bits = 0
            if not bits:
                first = serial
            bits |= 1 << serial - first
        if bits:
            yield first, _bitmap(bits)


def _bitmap(bits: int) -> bytes:
    return bits.to_bytes((bits.bit_length() + 7) // 8, "little")
