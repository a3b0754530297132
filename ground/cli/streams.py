"""Standard output and error, when they are pipes that may close or files on a disk that may fill.

A write to either never raises, so it cannot break into the saving of a result.
"""

import io
import sys
from typing import Any

from sim import interrupts


class Outlet(io.FileIO):
    """Drops all that follows a failure. A reader that has gone counts as Ctrl-C."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        if self.failure is None:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error
                if isinstance(error, BrokenPipeError):
                    interrupts.ask()
        return len(data)


def guard(name: str) -> Outlet | None:
    """Put an outlet under sys.stdout or sys.stderr, unless that is a terminal or is not there."""
    stream = getattr(sys, name)
    if stream is None or stream.isatty():
        return None
    outlet = Outlet(stream.fileno(), "w", closefd=False)
    buffer = io.BufferedWriter(outlet)
    setattr(
        sys, name, io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=True)
    )
    return outlet
