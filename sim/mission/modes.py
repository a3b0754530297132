"""Check a mission's modes and targets against its apps and devices."""

import difflib
import inspect
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from flight import api
from flight.adcs.apps import NADIR
from flight.declarations.mission import PHASES, SAFE, SAFE_NUMBER, SHUTDOWN
from flight.deployment import Wire
from flight.executive.launch import LONGEST_HOLD_S

from .numbering import Numbering, is_sequence
from .places import is_library, is_library_app

_MODAL = ("estimator", "checkout")  # the library's apps that need not run in every mode
_LAST_SPACECRAFT_ID = 1023


def mode_problems(
    mission: api.Mission, apps: list[Any], things: list[tuple[Any, Any]], numbering: Numbering
) -> Iterator[str]:
    """`things` is each declaration, after its app."""
    for name, kind in (("modes", api.Mode), ("targets", api.Target)):
        given = getattr(mission, name)
        if not is_sequence(given) or not all(isinstance(each, kind) for each in given):
            yield f"{name} must be a tuple of {kind.__name__}(...)s; one alone needs a comma"
            return
    if not (isinstance(mission.name, str) and mission.name):
        yield "the mission's name must be text"
    if mission.spacecraft_id not in range(_LAST_SPACECRAFT_ID + 1):
        yield f"spacecraft_id must be from 0 to {_LAST_SPACECRAFT_ID}"
    for name in ("radio_silence_s", "deploy_wait_s"):
        wait_s = getattr(mission, name)
        if type(wait_s) is not int or not 0 <= wait_s <= LONGEST_HOLD_S:
            yield f"{name} must be a whole number of seconds from 0 to {LONGEST_HOLD_S}"
    if all(mode.name == SAFE for mode in mission.modes):
        yield "it needs a mode to start in; add a Mode(...) to modes"
    if not mission.targets and any(app.name == "control" for app in apps):
        yield "attitude control needs a target; give targets=(NADIR,)"
    for target in mission.targets:
        found = numbering.add("target", target.number, target.name, target is NADIR, "targets")
        yield from (f"target {target.name}: {problem}" for problem in (*found, *_target(target)))
    devices = [thing for _, thing in things if isinstance(thing, api.Device)]
    problems = []
    for mode in mission.modes:
        is_safe = (mode.number, mode.name) == (SAFE_NUMBER, SAFE)
        found = numbering.add("mode", mode.number, mode.name, is_safe, "modes")
        if mode.name == SHUTDOWN or (mode.name == SAFE and not is_safe):
            found = ["every mission has this mode already; only safe_mode(...) can add to safe"]
        found += _mode(mode, mission, apps, [device.name for device in devices])
        problems += [f"mode {mode.name}: {problem}" for problem in found]
    yield from problems or _never(mission, things)


def _target(target: api.Target) -> Iterator[str]:
    if target.name in (api.COMMANDED, api.DETUMBLE):
        yield "that name has a meaning of its own; choose another"
    try:
        axes, weights = np.array(target.axes, float), np.array(target.weights, float)
        is_sound = np.allclose(axes @ axes.T, np.eye(3), atol=1e-4) and np.linalg.det(axes) > 0.0
        is_sound = is_sound and weights.shape == (3,) and bool((weights > 0.0).all())
    except (TypeError, ValueError):
        is_sound = False
    if not is_sound:
        yield "give three right-handed unit vectors at right angles, and three weights over 0"


def _mode(
    mode: api.Mode, mission: api.Mission, apps: list[Any], devices: list[str]
) -> Iterator[str]:
    if not all(map(is_sequence, (mode.apps, mode.powered, mode.transitions))):
        yield 'apps, powered and transitions are tuples; one alone needs a comma, as in ("gps",)'
        return
    by_name = {app.name: app for app in apps}
    for name in mode.apps:
        yield from _unknown("app", name, by_name)
        if name in [app.name for app in apps if is_library_app(app)] and name not in _MODAL:
            yield f"{name} runs in every mode; leave it out of apps"
    for entry in mode.powered:
        if isinstance(entry, str):
            yield from _unknown("device", entry, devices)
        else:
            yield from _conditional("device", entry, devices)
    others = [each.name for each in mission.modes if each is not mode and each.name != SAFE]
    for entry in mode.transitions:
        yield from _conditional("other mode", entry, others)
    if mode.allowed is not None and not _is_condition(mode.allowed):
        yield "allowed must be a function of the status"
    if mode.phase not in PHASES and mode.name != SAFE:
        yield f"its phase must be one of {', '.join(PHASES)}"
    if mode.target is not None and "control" not in by_name:
        yield "a target needs attitude control; add ATTITUDE_CONTROL to the mission's apps"
    elif mode.target not in (None, api.DETUMBLE):
        yield from _unknown(
            "target", mode.target, [api.COMMANDED, *(t.name for t in mission.targets)]
        )
        if not _runs("estimator", mode, mission):
            yield 'it cannot point with no estimate; add "estimator" to its apps'


def _never(mission: api.Mission, things: list[tuple[Any, Any]]) -> Iterator[str]:
    """Tell of a device that is never on, and of a fault that is meant to clear but cannot."""
    safe = next((mode for mode in mission.modes if mode.name == SAFE), api.safe_mode())
    powered = {name for mode in mission.modes for name in _powered(mode)}
    switched = {t.name for _, t in things if isinstance(t, api.Device) and not t.always_on}
    for app, thing in things:
        if is_library(app) or isinstance(thing, Wire):  # which its app powers
            continue
        if isinstance(thing, api.Device) and thing.name in switched - powered:
            yield f"no mode powers {thing.name}; add it to a mode's powered, or make it always_on"
        if not (isinstance(thing, api.Monitor) and thing.clear):
            continue
        cure = "give it clear=0, so that only the ground's clear_fault does"
        where = f"the monitor {thing.subject} {thing.symptom}"
        if thing.responses & api.POWER_OFF and thing.subject in thing.devices:
            yield f"{where} switches off what it watches, so could not clear; {cure}"
        elif thing.level <= api.RECOVERABLE and not _runs(app.name, safe, mission):
            yield f"{where} could not clear in safe mode; {cure}, or run {app.name} there"
        elif thing.level <= api.RECOVERABLE and thing.subject in switched - _powered(safe):
            yield f"{where} could not clear in safe mode, where its device is off; {cure}"


def _powered(mode: api.Mode) -> set[str]:
    return {entry if isinstance(entry, str) else entry[0] for entry in mode.powered}


def _runs(app: str, mode: api.Mode, mission: api.Mission) -> bool:
    return app in mode.apps or not any(app in other.apps for other in mission.modes)


def _conditional(kind: str, entry: Any, known: Collection[str]) -> Iterator[str]:
    if not (is_sequence(entry) and len(entry) == 2 and _is_condition(entry[1])):
        yield f"pair the name of each {kind} with a function of the status: ((name, condition),)"
    else:
        yield from _unknown(kind, entry[0], known)


def _is_condition(condition: Any) -> bool:
    try:
        inspect.signature(condition).bind(None)
    except (TypeError, ValueError):
        return False
    return True


def _unknown(kind: str, name: Any, known: Collection[str]) -> Iterator[str]:
    if not isinstance(name, str):
        yield f"give each {kind} by its name, in quotes"
    elif name not in known:
        close = difflib.get_close_matches(name, list(known), n=1)
        cure = f"did you mean {close[0]}?" if close else f"there are {', '.join(known) or 'none'}"
        yield f"the mission has no {kind} {name}; {cure}"
