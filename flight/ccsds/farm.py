"""FARM-1 (CCSDS 232.1-B): take sequenced frames once and in order, and report in the CLCW."""

from ..tmr.values import Tmr, voted

WINDOW = 20  # half of it ahead of the expected number, half behind
UNLOCK = b"\x00"
SET_NUMBER = b"\x82\x00"  # followed by the number to expect next

# Bits of the CLCW.
COP_1 = 1 << 24
LOCKOUT = 1 << 13
WAIT = 1 << 12
RETRANSMIT = 1 << 11


class Farm(Tmr):
    _expected: int = voted(0)  # V(R)

    def __init__(self, locked: bool = False) -> None:
        """Start `locked` after a reboot, or old frames could pass for new ones by their numbers."""
        super().__init__(1)
        self._expected = 0
        self._flags = LOCKOUT if locked else 0
        self._bypassed = 0

    def accept_sequenced(self, number: int, has_room: bool) -> bool:
        ahead = (number - self._expected) & 0xFF
        if self._flags & LOCKOUT:
            return False
        if ahead == 0 and has_room:
            self._expected = (number + 1) & 0xFF
            self._flags = 0
            return True
        if ahead == 0:
            self._flags = RETRANSMIT | WAIT
        elif ahead < WINDOW // 2:
            self._flags |= RETRANSMIT  # one before it went missing
        elif ahead < 256 - WINDOW // 2:
            self._flags |= LOCKOUT
        return False

    def accept_expedited(self) -> None:
        self._bypassed += 1

    def control(self, data: bytes) -> bool:
        """Obey a control frame, and return whether it was a legal one."""
        if data == UNLOCK:
            self._flags = 0
        elif len(data) != len(SET_NUMBER) + 1 or not data.startswith(SET_NUMBER):
            return False
        elif not self._flags & LOCKOUT:
            self._expected, self._flags = data[-1], 0
        self._bypassed += 1
        return True

    def room_is_free(self) -> None:
        self._flags &= ~WAIT

    def clcw(self) -> int:
        return COP_1 | self._flags | (self._bypassed & 0b11) << 9 | self._expected
