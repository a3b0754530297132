"""Take requests off the line and answer each once, however often it comes."""

from . import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .line import Line


class Server:
    """One that is `in_flight` does not answer noise, since a write to the line may wait."""

    def __init__(self, line: "Line", in_flight: bool = False) -> None:
        self._line, self._in_flight = line, in_flight
        self._splitter = wire.Splitter(2 * wire.FRAGMENT_BYTES)
        self._request = wire.Gathering()
        self._answered = -1  # the sequence number of the reply that is kept
        self._kind, self._reply = wire.REPLY, b""

    def serve(self, wait_ms: int, answer: "Callable[[int, bytes], None]") -> None:
        """Read a little. `answer` is given any request that is then whole, and must `reply`."""
        received = self._line.read(wait_ms)
        for chunk in self._splitter.feed(received) if received else ():
            frame = wire.parse(chunk)
            if frame is None:
                if not self._in_flight:
                    self.signal(wire.DAMAGED)
            elif (request := self._take(frame)) is not None:
                answer(frame[0], request)

    def reply(self, kind: int, message: bytes) -> None:
        self._answered, self._kind, self._reply = self._request.sequence, kind, message
        for index in range(wire.fragment_count(message)):
            self._send(index)

    def signal(self, kind: int, data: bytes = b"") -> None:
        self._line.write(wire.fragment(kind, max(self._request.sequence, 0), data))

    def _take(self, frame: "wire.Frame") -> "bytes | None":
        kind, sequence, index, count, data = frame
        # A new host knows nothing of the last one's numbers, so its first request is no repeat.
        if sequence != self._request.sequence or kind == wire.HELLO or kind == wire.PROMPT:
            self._request, self._answered, self._reply = wire.Gathering(sequence), -1, b""
        if sequence == self._answered:
            last = wire.fragment_count(self._reply) - 1
            for wanted in data if kind == wire.AGAIN and data else (last,):
                self._send(min(wanted, last))
            return None
        request = None if kind == wire.AGAIN else self._request.add(frame)
        if request is None and index == count - 1:
            self.signal(wire.HAVE, bytes(sorted(self._request.parts)[: wire.FRAGMENT_BYTES]))
        return request

    def _send(self, index: int) -> None:
        self._line.write(wire.fragment(self._kind, self._answered, self._reply, index))
