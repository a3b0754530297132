"""Line up each of the scenario's faults with the events that tell of it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, TypedDict

import numpy as np

from flight.declarations.numbers import FIRST_MISSION_NUMBER
from sim.faults.schedule import Occurrence, occurrences
from sim.scenario import Scenario
from sim.scenario.faults import Fault

from ..mission import dictionary_for
from .observer import Observation

# The monitors' subjects that can tell of a device, where they do not bear its name.
_SUBJECTS = {
    "receiver": ("ground",),
    "battery": ("cell",),
    "array": ("battery", "bus"),
    "bus": ("battery", "bus", "temperature"),
    "body": ("rate",),
    "computer": ("cycle",),
}
_RESPONSES = ("mode_entered", "power_cycled", "transmitter_swapped", "reboot_loop")
_TELLING = ("monitor_tripped", "monitor_cleared", "lane_failed", "lane_reloaded", "rebooted")
_RESPONSE_S = 5  # a response follows its cause, or the end of it, within this time
_MOST_RESPONSES = 4


class Incident(TypedDict):
    """Times run from the fault's beginning. For one that repeats they are the longest."""

    at_s: float
    kind: str
    target: str
    count: int  # of its occurrences within the run
    detected: int
    recovered: int
    detected_after_s: int | None
    recovered_after_s: int | None
    detected_as: str
    responses: list[str]


class Incidents:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._events: dict[str, list[tuple[int, str]]] = defaultdict(list)  # by name
        self._corrections = self._alarms = self._app_failures = self._t_s = 0
        self._dictionary = dictionary_for(scenario)

    def add(self, seen: Observation) -> None:
        self._t_s = int(seen.t_s[-1])
        for t_s, event in seen.events:
            self._alarms += event.severity == "warning"
            self._app_failures += event.name == "part_failed"
            if event.name in _TELLING + _RESPONSES:
                self._events[event.name].append((t_s, event.detail))
        counts = seen.bench["computer"]["corrections"]
        risen = np.diff(counts, prepend=self._corrections) > 0
        self._events["corrected"] += [
            (t, "") for t in seen.bench["computer"]["t_s"][risen].tolist()
        ]
        self._corrections = int(counts[-1]) if len(counts) else self._corrections

    def figures(self) -> dict[str, Any]:
        by_fault: list[list[Occurrence]] = [[] for _ in self._scenario.faults]
        begun = [each for each in occurrences(self._scenario.faults) if each.begins_s <= self._t_s]
        for occurrence in begun:
            by_fault[occurrence.number].append(occurrence)
        limits_s = self._limits_s(begun)
        return {
            "alarms": self._alarms,
            "app_failures": self._app_failures,
            "reboots": len(self._events["rebooted"]),
            "corrections": self._corrections,
            "lane_failures": len(self._events["lane_failed"]),
            "lane_recovery_s": max(self._absences_s(), default=0),
            "faults": [self._incident(times, limits_s) for times in by_fault if times],
        }

    def _absences_s(self) -> Iterator[int]:
        for t_s, detail in self._events["lane_failed"]:
            back = self._first("lane_reloaded", (detail[: len("lane 1")],), t_s)
            yield (back[0] if back else self._t_s) - t_s

    def _limits_s(self, begun: list[Occurrence]) -> dict[Occurrence, int]:
        """Return when each is followed by another in the same part, which owns the later news."""
        starts_s: dict[tuple[str, int], list[int]] = defaultdict(list)
        for each in begun:
            for part in self._parts(each):
                starts_s[part].append(each.begins_s)
        return {
            each: min(
                _next_after(starts_s[part], each.begins_s, self._t_s + 1)
                for part in self._parts(each)
            )
            for each in begun
        }

    def _parts(self, occurrence: Occurrence) -> list[tuple[str, int]]:
        fault = occurrence.fault
        parts = fault.parts()
        if fault.device == "lane":
            parts = occurrence.lanes(self._scenario.computer.lanes)
        return [(fault.device, part) for part in parts or [0]]

    def _incident(self, times: list[Occurrence], limits_s: dict[Occurrence, int]) -> Incident:
        fault = times[0].fault
        stories = [self._story(each, limits_s[each]) for each in times]
        told = [story for story in stories if story is not None]
        ended = [story[2] for story in told if story[2] is not None]
        responses = []
        if stories[0] is not None:
            start_s, (seen_s, _, back_s) = times[0].begins_s, stories[0]
            end_s = limits_s[times[0]] if back_s is None else start_s + back_s + _RESPONSE_S
            responses = self._responses(start_s + seen_s, end_s)
        return Incident(
            at_s=fault.at_s,
            kind=fault.kind,
            target=fault.target,
            count=len(times),
            detected=len(told),
            recovered=len(ended),
            detected_after_s=max((story[0] for story in told), default=None),
            recovered_after_s=max(ended, default=None),
            detected_as=told[0][1] if told else "",
            responses=responses,
        )

    def _story(self, occurrence: Occurrence, limit_s: int) -> tuple[int, str, int | None] | None:
        """Return when it was detected, as what, and when it was over; or None if it never was."""
        fault, start_s = occurrence.fault, occurrence.begins_s
        lanes = self._scenario.computer.lanes
        names: tuple[str, ...] = ("",)
        if fault.device == "memory":
            seen, over, limit_s = "corrected", "corrected", self._t_s + 1
        elif fault.kind == "reboot" or (fault.device == "lane" and lanes == 1):
            seen = over = "rebooted"
        elif fault.device == "lane":
            seen, over = "lane_failed", "lane_reloaded"
            names = tuple(f"lane {lane + 1}" for lane in occurrence.lanes(lanes))
        else:
            seen, over = "monitor_tripped", "monitor_cleared"
            names = tuple(f"{subject} " for subject in self._subjects(fault))
        found = self._first(seen, names, start_s)
        if found is None and fault.device == "bus":  # a dead short leaves no time for a monitor
            seen, over, names = "rebooted", "rebooted", ("",)
            found = self._first(seen, names, start_s)
        if found is None or found[0] > limit_s or (found[0] == limit_s and seen == "rebooted"):
            return None
        if seen == "monitor_tripped":
            names = (found[1].split()[0] + " ",)
        back = self._first(over, names, found[0])
        return found[0] - start_s, seen if seen == over else found[1], back and back[0] - start_s

    def _subjects(self, fault: Fault) -> Sequence[str]:
        """Return the subjects of the monitors that can tell of a fault."""
        if fault.device in _SUBJECTS:
            return _SUBJECTS[fault.device]
        monitors = self._dictionary["monitors"]
        subjects = [monitor["subject"] for monitor in monitors]
        if fault.part and fault.target in subjects:
            return [fault.target]
        if named := [each for each in subjects if each.partition(".")[0] == fault.device]:
            return named
        # A mission may name its monitors after what they watch, such as a camera's shutter.
        devices = {device["name"]: device["number"] for device in self._dictionary["devices"]}
        if (devices.get(fault.device) or 0) < FIRST_MISSION_NUMBER:
            return []
        own = (each["subject"] for each in monitors if each["number"] >= FIRST_MISSION_NUMBER)
        return [subject for subject in own if subject.partition(".")[0] not in devices]

    def _first(self, name: str, details: tuple[str, ...], from_s: int) -> tuple[int, str] | None:
        events = self._events[name]
        for index in range(bisect_left(events, from_s, key=lambda e: e[0]), len(events)):
            if events[index][1].startswith(details):
                return events[index]
        return None

    def _responses(self, from_s: int, to_s: int) -> list[str]:
        timed = [
            (
                t_s,
                detail if name == "mode_entered" else f"{name.replace('_', ' ')} {detail}".strip(),
            )
            for name in _RESPONSES
            for t_s, detail in self._events[name]
            if from_s <= t_s < to_s
        ]
        return list(dict.fromkeys(words for _, words in sorted(timed)))[:_MOST_RESPONSES]


def _next_after(times_s: list[int], t_s: int, otherwise_s: int) -> int:
    index = bisect_right(times_s, t_s)
    return times_s[index] if index < len(times_s) else otherwise_s
