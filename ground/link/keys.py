"""Keep the station's key and counter in step with the satellite's authenticated reports."""

import copy
import hmac
import struct
from collections.abc import Mapping
from typing import Any

from flight.ccsds import security
from flight.ccsds.packets import idle_packet
from flight.ccsds.tc_frames import EXPEDITED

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
        self._highest = [0, 0]  # generations ever verified; a replayed report cannot lower them
        self._times: dict[int, list[int]] = {}  # by `key_check`: the last accepted, and last signed
        self._unheard: list[tuple[int, bytes]] = []  # keys with a blind frame that never arrived

    def follow(self, report: Mapping[str, Any]) -> bool:
        """Take in an `authentication` packet, and return whether a key of ours bears it out."""
        usable = [found for key in (MAIN, SPARE) if (found := self._verified(key, report))]
        if not usable:
            return False
        self.has_reports, self._unheard = True, []
        for key, generation in usable:
            self._highest[key] = max(self._highest[key], generation)
            times = self._times_of(secret := self._candidates(key, generation)[generation])
            times[0] = report["ground_gps_s"][key]
            self._unheard += [(key, secret)] * (times[1] > times[0])
        key, generation = min(usable, key=lambda u: report["counter"][u[0]] > _NEARLY_USED_UP)
        transmitter, counter = self._transmitter, report["counter"][key]
        is_other = (key, generation) != (transmitter.key_number, self._generation)
        # Frames may be on their way, so it goes back only if the satellite would soon refuse it.
        if is_other or not 0 <= transmitter.counter - counter < security.LONGEST_JUMP // 2:
            self._use(key, generation)
            transmitter.counter = counter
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

    def blind_cltu(self, data: bytes, now_gps_s: int, repeats: int) -> bytes:
        """Return an expedited CLTU for a satellite whose state is not known.

        Each repeat is signed in the next way that could work: with the time under each key, and
        then with the counter, unless the satellite is known to take the time. Only one is sent at
        a time, since two might both be accepted.
        """
        transmitter = self._transmitter
        first = transmitter.key_number
        keys = [(key, self._latest(key)) for key in (first, 1 - first)] + [(first, transmitter.key)]
        ways: list[tuple[int, bytes] | None] = [(k, s) for k, s in dict.fromkeys(keys) if s]
        if not (ways and self.has_reports):
            ways.insert(0 if self.has_reports is False else len(ways), None)
        if way := ways[repeats % len(ways)]:
            return self._timed(*way, data, now_gps_s)
        return transmitter.cltu(EXPEDITED, 0, data)

    def expiring_cltu(self, now_gps_s: int) -> bytes | None:
        """Return an empty frame that makes a lost blind one too old, for anyone who recorded it."""
        return (
            self._timed(*self._unheard.pop(), idle_packet(0), now_gps_s) if self._unheard else None
        )

    def state(self) -> dict[str, Any]:
        """Return what a later station needs. None of it is secret."""
        return {
            "check": key_check(self._transmitter.key or b""),
            "key": self._transmitter.key_number,
            "generation": self._generation,
            "highest": self._highest,
            "has_reports": self.has_reports,
            "times": list(self._times.items()),
        }

    def resume(self, state: Mapping[str, Any] | None, counter: int) -> None:
        """Go on from an earlier station, if it had one of our keys. Format 1 kept no `state`."""
        if state is None:
            self._transmitter.counter = counter
            self.has_reports = False if counter else None
            return
        self.has_reports, self._times = state["has_reports"], dict(state["times"])
        for generation, secret in self._candidates(state["key"], state["generation"]).items():
            if key_check(secret) == state["check"]:
                self._use(state["key"], generation)
                self._transmitter.counter, self._highest = counter, state["highest"]

    def _timed(self, key: int, secret: bytes, data: bytes, now_gps_s: int) -> bytes:
        times, signer = self._times_of(secret), copy.copy(self._transmitter)
        signer.key_number, signer.key = key, secret
        times[1] = min(max(now_gps_s, max(times) + 1), security.LAST_COUNTER)
        return signer.cltu(EXPEDITED, 0, data, times[1])

    def _times_of(self, secret: bytes) -> list[int]:
        return self._times.setdefault(key_check(secret), [0, 0])

    def _latest(self, key: int) -> bytes | None:
        return self._candidates(key, self._highest[key]).get(self._highest[key], self._given[key])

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
