"""Keep the station's key and counter in step with the satellite's authenticated reports."""

import hmac
import struct
from collections.abc import Mapping
from typing import Any

from flight.ccsds import security

from .uplink import Transmitter

MAIN, SPARE = range(len(security.KEYS))
# Flight software of format 1 reports its counter with no tag. A forged one can cost no more.
MOST_UNAUTHENTICATED = 1 << 24

_PLAIN_REPORTS = 3  # with none authenticated, so many show such software
_NEARLY_USED_UP = security.LAST_COUNTER - (1 << 16)


def derived_key(main: bytes, spare: bytes, key: int, generation: int) -> bytes:
    """Return what `MAIN` or `SPARE` is in a generation. Generation 0 is the launch keys."""
    if not generation:
        return (main, spare)[key]
    return hmac.digest(main + spare, security.KEY_LABEL + bytes((key, generation)), "sha256")


def key_check(secret: bytes) -> int:
    """Return the argument of change_key that shows that the ground has this key."""
    return int.from_bytes(hmac.digest(secret, security.CHECK_LABEL, "sha256")[:4])


class Keyring:
    """Gives the transmitter the main key while that works, or else the spare.

    Each is used as it is given. If they are the two launch keys, their changes are followed too.
    """

    def __init__(self, transmitter: Transmitter, main: bytes | None, spare: bytes | None) -> None:
        self._transmitter, self._given = transmitter, (main, spare)
        self._generation = 0  # from which the key in use was derived here
        self._use(MAIN if main or not spare else SPARE, 0)
        # Whether the satellite authenticates its reports; None until that is known.
        self.has_reports: bool | None = None
        self._plain_reports = 0
        self._accepted_gps_s = self._signed_gps_s = 0  # the latest times in frames

    def follow(self, report: Mapping[str, Any]) -> bool:
        """Take in an `authentication` packet, and return whether a key of ours bears it out."""
        usable = [found for key in (MAIN, SPARE) if (found := self._verified(key, report))]
        if not usable:
            return False
        key, generation = min(usable, key=lambda u: report["counter"][u[0]] > _NEARLY_USED_UP)
        transmitter, counter = self._transmitter, report["counter"][key]
        is_other = (key, generation) != (transmitter.key_number, self._generation)
        if is_other:
            self._use(key, generation)
            self._signed_gps_s = 0
        # Frames may be on their way, so it goes back only if the satellite would soon refuse it.
        if is_other or not 0 <= transmitter.counter - counter < security.LONGEST_JUMP // 2:
            transmitter.counter = counter
        self.has_reports, self._accepted_gps_s = True, report["ground_gps_s"][key]
        return True

    def follow_unauthenticated(self, counter: int) -> bool:
        """Take in the `link` packet's counter, and return whether that is all there is to go by."""
        if self.has_reports or self._transmitter.key_number != MAIN:
            return False
        self._plain_reports += 1
        if self._plain_reports >= _PLAIN_REPORTS:
            self.has_reports = False
        if counter <= MOST_UNAUTHENTICATED:
            self._transmitter.counter = max(self._transmitter.counter, counter)
        return True

    def next_gps_s(self, now_gps_s: int) -> int | None:
        """Return the time to sign a blind frame with, or None if it must bear the counter."""
        gps_s = max(now_gps_s, self._accepted_gps_s + 1, self._signed_gps_s + 1)
        if self.has_reports is False or gps_s > security.LAST_COUNTER:
            return None
        self._signed_gps_s = gps_s
        return gps_s

    def has_unheard_frame(self) -> bool:
        """A blind frame that never arrived stays valid, for anyone who recorded it."""
        return bool(self.has_reports) and self._signed_gps_s > self._accepted_gps_s

    def state(self) -> dict[str, Any]:
        """Return what a later station needs. None of it is secret."""
        return {
            "check": key_check(self._transmitter.key or b""),
            "key": self._transmitter.key_number,
            "generation": self._generation,
            "has_reports": self.has_reports,
            "times": [self._accepted_gps_s, self._signed_gps_s],
        }

    def resume(self, state: Mapping[str, Any] | None, counter: int) -> None:
        """Go on from an earlier station, if it had one of our keys. Format 1 kept no `state`."""
        if state is None:
            self._transmitter.counter = counter
            self.has_reports = False if counter else None
            return
        self.has_reports = state["has_reports"]
        for generation, secret in self._candidates(state["key"], state["generation"]).items():
            if key_check(secret) == state["check"]:
                self._use(state["key"], generation)
                self._transmitter.counter = counter
                self._accepted_gps_s, self._signed_gps_s = state["times"]

    def _candidates(self, key: int, generation: int) -> dict[int, bytes]:
        main, spare = self._given
        found = {0: given} if (given := self._given[key]) else {}
        if main and spare:
            found[generation] = derived_key(main, spare, key, generation)
        return found

    def _verified(self, key: int, report: Mapping[str, Any]) -> tuple[int, int] | None:
        values = [report[name][key] for name in ("generation", "counter", "ground_gps_s")]
        signed = security.REPORT_LABEL + struct.pack(security.REPORT, *values)
        tag = struct.pack(">II", report["tag_high"][key], report["tag_low"][key])
        for generation, secret in self._candidates(key, values[0]).items():
            if hmac.compare_digest(hmac.digest(secret, signed, "sha256")[: len(tag)], tag):
                return key, generation
        return None

    def _use(self, key: int, generation: int) -> None:
        self._generation = generation
        self._transmitter.key_number = key
        self._transmitter.key = self._candidates(key, generation).get(generation)
