"""Tell which version of the dictionary a packet was written under, whenever it comes down.

The satellite's word is the event `dictionary_changed`, but that may be far back in its store.
Until it comes, the operator's word stands in: the console has been given a new dictionary, and
since software changes only at a boot, that is taken to date from the last boot.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flight.storage.recorder import FIRST_KEPT_SERIAL

from .versions import NO_VERSION

_REUSED_SERIALS = 64  # a reboot may lose the last few packets, and use their numbers again
_CLOCK_SLACK_S = 2


class Change(NamedTuple):
    """A `dictionary_changed` event."""

    serial: int
    gps_s: int
    id: int


@dataclass
class Adoption:
    """The console was given a dictionary. With the defaults, that holds from the store's start."""

    version: int
    heard_serial: int = -1  # the last packet that is known to be from before it
    heard_gps_s: int = -1
    serial: int | None = 0  # a packet that is known to be of it; None until a boot has been seen
    boot_gps_s: int = 0
    is_early: bool = False  # the satellite has been heard since, and had not booted
    is_checked: bool = False  # against all that was stored around that boot

    def hear(self, serial: int, gps_s: int, uptime_s: int) -> bool:
        """Take in live housekeeping, and return whether the timeline has changed."""
        if self.serial is not None:
            return False
        if gps_s - uptime_s >= self.heard_gps_s - _CLOCK_SLACK_S:
            self.serial, self.boot_gps_s = serial, gps_s - uptime_s
            return True
        is_news, self.is_early = not self.is_early, True
        self.heard_serial, self.heard_gps_s = serial, gps_s
        return is_news

    def is_of_another_store(self, gps_s: int, serial: int) -> bool:
        """A packet from after the boot, but numbered long before it, shows an erased memory."""
        is_later = gps_s >= self.boot_gps_s and gps_s > self.heard_gps_s
        return self.serial is not None and is_later and serial < self.heard_serial - _REUSED_SERIALS


class _Start(NamedTuple):
    serial: int  # from here on; and from `least_serial` on, those no earlier than `gps_s`
    least_serial: int
    gps_s: int
    version: int


class Timeline:
    """That of one on-board store. `ids` has the id of each version."""

    def __init__(
        self, adoptions: Sequence[Adoption], changes: Sequence[Change], ids: Mapping[int, int]
    ) -> None:
        changes = sorted(changes)
        versions = {identity: version for version, identity in sorted(ids.items())}
        starts = [
            _Start(c.serial, c.serial, c.gps_s, versions.get(c.id, NO_VERSION)) for c in changes
        ]
        self._first, self._undecided = NO_VERSION, None
        places = [a.heard_serial if a.serial is None else a.serial for a in adoptions]
        edges = [-1, *places, FIRST_KEPT_SERIAL]
        for n, adoption in enumerate(adoptions):
            near = [change for change in changes if edges[n] < change.serial <= edges[n + 2]]
            if _is_overruled(adoption, ids[adoption.version], near):
                continue
            if n == 0 and not (changes and changes[0].serial <= places[0]):
                self._first = adoption.version
            elif adoption.serial is not None:
                gps_s = max(adoption.boot_gps_s, adoption.heard_gps_s + 1)
                least = adoption.heard_serial - _REUSED_SERIALS
                starts.append(_Start(adoption.serial, least, gps_s, adoption.version))
            elif not adoption.is_early:
                serial, gps_s = adoption.heard_serial + 1, adoption.heard_gps_s + 1
                self._undecided = _Start(serial, serial - _REUSED_SERIALS, gps_s, NO_VERSION)
                starts.append(self._undecided)
        self._starts = sorted(starts, reverse=True)
        self.sole_version = None if starts else self._first

    def version(self, serial: int, gps_s: int) -> int:
        """The kept store and live packets have serial numbers of their own, so they go by time."""
        for start in self._starts:
            if start.serial <= serial < FIRST_KEPT_SERIAL or (
                serial >= start.least_serial and gps_s >= start.gps_s
            ):
                return start.version
        return self._first

    @property
    def running(self) -> int | None:
        """Return the version that the satellite runs; None while nothing shows it."""
        if not self._starts:
            return self._first
        return None if self._starts[0] is self._undecided else self._starts[0].version


def _is_overruled(adoption: Adoption, identity: int, changes: list[Change]) -> bool:
    """Return whether the satellite has said when this dictionary came, or that it has not."""
    serial = FIRST_KEPT_SERIAL if adoption.serial is None else adoption.serial
    before = [change for change in changes if change.serial <= serial]
    after = changes[len(before) :]
    if any(change.id == identity for change in before[-1:] + after[:1]):
        return True
    is_placed = adoption.serial is not None and bool(before)
    return is_placed and before[-1].gps_s >= adoption.boot_gps_s - _CLOCK_SLACK_S
