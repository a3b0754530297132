"""Check a value of a flight parameter against the mission's dictionary."""

import difflib
from typing import Any

from .hardware import checked_inertia

FIRST_OWN_NUMBER = 128  # of a parameter that a mission declares itself
_LINK = (
    *("downlink_bit_s", "authenticate", "uplink_randomiser", "sync_marker", "randomiser"),
    *("reed_solomon_depth", "convolutional", "spacecraft_id", "authenticate_control"),
)
# The simulator or the ground must agree with these, so each has a key that sets both sides.
SET_ELSEWHERE = {
    "boot_gps_s": "epoch, computer.uptime_days or computer.launch_slip_s",
    "rtc_fitted": "rtc.fitted",
    "start_mode": "initial.mode",
    "target": "control.target",
    "triple_memory": "computer.triple_memory",
    **{name: f"link.{name}" for name in _LINK},
    **{name: f"launch.{name}" for name in ("radio_silence_s", "deploy_wait_s", "actuator_wait_s")},
}


def settable(dictionary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the declaration of each parameter that [parameters] can set, by name."""
    return {
        each["name"]: each
        for each in dictionary["parameters"]
        if each["name"] not in SET_ELSEWHERE or each["number"] >= FIRST_OWN_NUMBER
    }


def checked_parameter(dictionary: dict[str, Any], name: str, value: Any) -> Any:
    """Return the value in the declared type, or raise ValueError with the cure."""
    declared = settable(dictionary)
    if name not in declared:
        names = [each["name"] for each in dictionary["parameters"]]
        if name in names:
            raise ValueError(
                f"the simulator and the ground must agree with it; set {SET_ELSEWHERE[name]}"
            )
        close = difflib.get_close_matches(name, names, n=1)
        cure = f"did you mean {close[0]}?" if close else f"it has {', '.join(declared)}"
        raise ValueError(f"{dictionary['mission']} has no such flight parameter; {cure}")
    default, limits = declared[name]["default"], declared[name]["limits"]
    if isinstance(default, str):
        choices = [choice for choice in limits if choice]
        if value not in choices:
            raise ValueError(f"{_shown(value)} will not do; it must be one of {', '.join(choices)}")
        return value
    value = _like(default, value, *limits)
    return checked_inertia(value) if name.endswith("inertia_kg_m2") and _is_3x3(value) else value


def _like(default: Any, value: Any, low: float, high: float) -> Any:
    if isinstance(default, list):
        if not isinstance(value, list) or len(value) != len(default):
            raise ValueError(f"{_shown(value)} will not do; it must be a list like {default}")
        return [_like(part, given, low, high) for part, given in zip(default, value, strict=True)]
    is_whole = isinstance(default, int)
    is_flag = is_whole and (low, high) == (0, 1)
    kinds = (int, bool) if is_flag else (int,) if is_whole else (int, float)
    if type(value) not in kinds or not low <= value <= high:
        raise ValueError(
            f"{_shown(value)} will not do; it must be a {'whole ' * is_whole}number from "
            f"{low:.10g} to {high:.10g}"
        )
    return int(value) if is_whole else float(value)


def _is_3x3(value: Any) -> bool:
    return isinstance(value, list) and [isinstance(r, list) and len(r) for r in value] == [3] * 3


def _shown(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else repr(value)[:60]
