"""The board's end of the serial line: its USB console, and perhaps a UART."""

import select
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CTRL_C, _RETURN = b"\x03", b"\r"
_QUIET_MS = 400
_NEXT_BYTE_MS = 20
_UART_BUFFER_BYTES = 4096  # holds the longest step's request


class Line:
    """`write` goes to where the latest bytes came from.

    Raises KeyboardInterrupt for a Ctrl-C that is the console's first byte after a quiet spell.
    The host starts each frame with zeros, so no frame can pass for that. A line that is
    `in_flight` takes no Ctrl-C, and never waits for the rest of what may be noise.
    """

    def __init__(self, uart: "Any", in_flight: bool) -> None:
        streams: Any = sys  # the text streams would rewrite line ends
        self._uart, self._in_flight = uart, in_flight
        self.write = self._write_console = streams.stdout.buffer.write
        self._poll = select.poll()
        for incoming in (streams.stdin.buffer, uart):
            if incoming is not None:
                self._poll.register(incoming, select.POLLIN)
        self._quiet_ms = _QUIET_MS
        self._after_zero = False

    def read(self, wait_ms: int) -> bytes:
        """Return some bytes, or none if none come in this time."""
        ready: Any = self._poll.poll(wait_ms)
        if not ready:
            self._quiet_ms, self._after_zero = min(self._quiet_ms + wait_ms, _QUIET_MS), False
            return b""
        is_console, read = ready[0][0] is not self._uart, ready[0][0].read
        self.write = self._write_console if is_console else self._uart.write
        data: bytes = read(1) or b""
        if self._in_flight:
            return data
        if is_console and self._quiet_ms == _QUIET_MS:
            if data == _CTRL_C:
                raise KeyboardInterrupt
            if data == _RETURN:
                return b""
        self._quiet_ms = 0
        # The console can only wait for a given number of bytes. A frame's second is its length.
        # Text must never be waited on so, and it is told by having no zero in front.
        if self._after_zero and data != b"\0" and self._poll.poll(_NEXT_BYTE_MS):
            data += read(1) or b""
            data += (read(data[-1]) or b"") if data[-1] else b""
        self._after_zero = data[-1:] == b"\0"
        return data


def uart(machine: "Any", baud: int, number: int, tx: int, rx: int) -> "Any":
    pins = {"tx": machine.Pin(tx), "rx": machine.Pin(rx)}
    return machine.UART(
        number, baud, rxbuf=_UART_BUFFER_BYTES, timeout=1000, timeout_char=_NEXT_BYTE_MS, **pins
    )
