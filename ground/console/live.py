"""Work a real radio for the desk, once a second of the wall clock."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from flight.ccsds.randomiser import randomise_tm
from sim.devices.radio import Signal
from sim.errors import BadInputError
from sim.scenario import Scenario
from sim.scenario.link import Link

from ..link.frames import parse_frame
from ..link.receiver import Receiver
from .desk import Desk
from .radios import Radio, open_radio

_REOPEN_S = 3
_POLL_S = 0.05  # a port's buffer, or a socket's, may not hold a whole second
_MOST_DAMAGED = 16  # blocks in a row, that are kept


class Aligner:
    """Finds the blocks of a stream that has no markers, by their first byte and their CRC."""

    def __init__(self, link: Link, spacecraft_id: int) -> None:
        self._size = link.coded_bytes
        self._receiver = Receiver(
            link.frame_bytes, False, link.randomiser, link.reed_solomon_depth, False
        )
        first = bytes([spacecraft_id >> 4])
        self._first = randomise_tm(first) if link.randomiser else first
        self._waiting = b""  # all since the last sound block, or its end
        self._tried = 0  # the places in it before this

    def feed(self, data: bytes) -> bytes:
        """Return the sound blocks, end to end, and damaged ones that exactly fill a gap."""
        stream, size, at, end, blocks = self._waiting + data, self._size, self._tried, 0, []
        while 0 <= at <= len(stream) - size:
            frames = self._receiver.feed_bytes(stream[at : at + size])
            if frames and parse_frame(frames[0], crc=True):
                fits = (at - end) % size == 0 and at - end <= _MOST_DAMAGED * size
                blocks.append(stream[end if fits else at : at + size])
                at = end = at + size
            else:
                at = stream.find(self._first, at + 1)
        at = len(stream) if at < 0 else at
        end = max(end, at - (_MOST_DAMAGED + 1) * size)
        self._waiting, self._tried = stream[end:], at - end
        return b"".join(blocks)


class LiveLink:
    """`run` it in a thread of its own. `may_radiate` is asked each second."""

    def __init__(self, url: str, scenario: Scenario, spacecraft_id: int) -> None:
        self._url, self._scenario = url, scenario
        self._aligner = None if scenario.link.sync_marker else Aligner(scenario.link, spacecraft_id)
        self.may_radiate: Callable[[], bool] = lambda: True
        try:
            self._radio: Radio | None = open_radio(url)
        except OSError as error:
            raise BadInputError(f"--link: cannot open {url}: {error.strerror or error}") from None

    def now_s(self) -> int:
        return int((datetime.now(UTC) - self._scenario.epoch).total_seconds())

    def run(self, desk: Desk, stop: threading.Event) -> None:
        t_s, due_s = self.now_s(), time.monotonic()
        desk.note(t_s, problem=None)
        while not stop.is_set():
            due_s = max(due_s + 1.0, time.monotonic())
            try:
                was_lost, self._radio = self._radio is None, self._radio or open_radio(self._url)
                signal, failure = _listen(self._radio, due_s, stop)
                if self._aligner and isinstance(signal, bytes):
                    signal = self._aligner.feed(signal)
                # A count that slips by one would look like a break in the carrier.
                t_s = t_s + 1 if abs(self.now_s() - t_s - 1) < 2 else self.now_s()
                may_radiate = not (failure or stop.is_set()) and self.may_radiate()
                for cltu in desk.exchange(t_s, signal, may_radiate):
                    self._radio.send(cltu)
                if failure:
                    raise failure
                if was_lost:  # only now, since a modem may answer and hang up
                    desk.note(problem=None)
            except OSError as error:
                self.close()
                now_s = max(self.now_s(), min(desk.now_s, self.now_s() + 2))
                desk.note(now_s, problem=f"{self._url}: {error.strerror or error}")
                stop.wait(_REOPEN_S)
                due_s = time.monotonic()

    def close(self) -> None:
        radio, self._radio = self._radio, None
        if radio is not None:
            with suppress(OSError):
                radio.close()


def _listen(radio: Radio, until_s: float, stop: threading.Event) -> tuple[Signal, OSError | None]:
    """Return all that comes until then, or until the radio fails, and the failure."""
    pieces, failure = [], None
    try:
        while True:
            if len(piece := radio.receive()):
                pieces.append(piece)
            if (left_s := until_s - time.monotonic()) <= 0.0 or stop.wait(min(left_s, _POLL_S)):
                break
    except OSError as error:
        failure = error
    if pieces and isinstance(pieces[0], np.ndarray):
        return np.concatenate(pieces), failure
    return b"".join(map(bytes, pieces)), failure
