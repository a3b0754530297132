"""One console's archive and sources, and the answers that are too slow to work out at each poll."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from sim.scenario import Scenario

from ..archive import Archive
from . import view
from .alarms import Alarms
from .desk import Desk
from .simulation import Simulation
from .sky import Sky

_Answer = TypeVar("_Answer")


class _Remembered(Generic[_Answer]):
    """Work that reads a whole archive, and so is done again only once more has come down."""

    def __init__(self, work: Callable[[Archive], _Answer]) -> None:
        self._work, self._lock = work, threading.Lock()
        self._kept: tuple[int, _Answer] | None = None

    def __call__(self, archive: Archive) -> _Answer:
        notes = archive.notes()
        progress = notes["link"]["frames"] if "link" in notes else archive.now_gps_s()
        with self._lock:
            if self._kept is None or self._kept[0] != progress:
                self._kept = progress, self._work(archive)
            return self._kept[1]


def _alarms_of_a_run(archive: Archive) -> list[dict[str, Any]]:
    found = Alarms(archive.versions)
    found.check_all(archive)
    return found.take_changed()


@dataclass
class Console:
    """What the routes work on. With no desk it is read-only."""

    archive_file: Path
    desk: Desk | None = None
    simulation: Simulation | None = None
    source: str = "archive"  # or "simulation", "board" or "link"
    in_passes: bool = False  # it radiates only in those that it expects
    pages: Path | None = None  # the mission's own

    def __post_init__(self) -> None:
        self.debris = _Remembered(view.debris)
        self._alarms_of_a_run = _Remembered(_alarms_of_a_run)

    @contextmanager
    def reading(self) -> Iterator[Archive]:
        with Archive.open(self.archive_file) as archive, archive.together():
            archive.scenario = self.scenario
            yield archive

    @cached_property
    def scenario(self) -> Scenario:
        with Archive.open(self.archive_file) as archive:
            return archive.scenario

    @cached_property
    def sky(self) -> Sky:
        return Sky(self.scenario)

    def alarms(self, archive: Archive) -> list[dict[str, Any]]:
        """A run had no desk to raise them, so there they are worked out from what came down."""
        return archive.alarms() if "source" in archive.notes() else self._alarms_of_a_run(archive)
