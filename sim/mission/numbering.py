"""Hold a mission's numbers to their range, and refuse two things of one number or one name."""

import re
from typing import Any

from flight.declarations.numbers import FIRST_MISSION_NUMBER

_LAST_NUMBER = {"device": 159, "monitor": 191}  # each is a bit of a saved mask
_LAST_BYTE = 255
_UNNAMED = ("saved", "savedblock")  # on the link
_HYPHENATED = ("mode", "target")

# Format 1 gave these of the library's numbers to IDEA, and so they stay.
_RELEASED = {
    "app": {9: "dust"},
    "command": {
        10: "enter_detumble",
        11: "enter_checkout",
        12: "enter_observe",
        72: "playback_strikes",
        82: "rebase_dust",
        92: "open_sail",
    },
    "device": {1: "dust", 2: "sail_board"},
    "event": {14: "sail_opened", 16: "strike_store_full"},
    "mode": {0: "detumble", 1: "checkout", 2: "observe", 3: "deorbit"},
    "monitor": {14: "dust dead"},
    "packet": {4: "strike"},
    "parameter": {
        6: "sail_inertia_kg_m2",
        8: "sail_face_areas_m2",
        10: "sail_drag_nm",
        12: "sail_sunlight_nm",
    },
    "saved": {30: "release_s"},
    "target": {0: "one-face", 1: "two-face", 2: "deorbit"},
}


class Numbering:
    def __init__(self) -> None:
        self._numbers: dict[tuple[str, int], str] = {}
        self._names: dict[tuple[str, str], str] = {}

    def add(self, kind: str, number: Any, name: Any, is_library: bool, place: str) -> list[str]:
        """Note one thing, and return what is wrong with its number and its name."""
        problems, last = [], _LAST_NUMBER.get(kind, _LAST_BYTE)
        free = (n for n in range(FIRST_MISSION_NUMBER, last + 1) if (kind, n) not in self._numbers)
        cure = f"give it another from {FIRST_MISSION_NUMBER} to {last}, such as {next(free, last)}"
        if type(number) is int and (kind, number) in self._numbers:
            problems.append(f"the number {number} is that of {self._numbers[kind, number]}; {cure}")
        elif not (is_library or kind == "savedblock" or _is_allowed(kind, number, name, last)):
            given = "it has no number" if number in (-1, None) else f"{number!r} is out of range"
            problems.append(f"{given}; {cure}")
        elif number is not None:
            self._numbers[kind, number] = f"the {kind} {name} ({place})"
        if kind in _UNNAMED:
            return problems
        if problem := kind != "monitor" and name_problem(name, kind in _HYPHENATED):
            problems.append(problem)
        elif (kind, name) in self._names:
            problems.append(f"the name {name} is taken, by {self._names[kind, name]}; rename it")
        else:
            self._names[kind, name] = place
        return problems


def name_problem(name: Any, may_have_hyphens: bool = False) -> str:
    pattern = r"[a-z][a-z0-9_-]{0,31}" if may_have_hyphens else r"[a-z][a-z0-9_]{0,31}"
    if isinstance(name, str) and re.fullmatch(pattern, name):
        return ""
    return f"the name {name!r} will not do; use up to 32 small letters, digits and _"


def is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list)


def _is_allowed(kind: str, number: Any, name: Any, last: int) -> bool:
    if type(number) is not int:
        return False
    return FIRST_MISSION_NUMBER <= number <= last or _RELEASED.get(kind, {}).get(number) == name
