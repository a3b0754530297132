"""A scenario's mission, as the ground sees it. These functions import the mission's code."""

import math
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

from flight.declarations.mission import SAFE, SHUTDOWN
from sim.errors import BadInputError
from sim.mission import load_mission
from sim.scenario import Scenario

from .api import GroundSegment


def dictionary_for(scenario: Scenario) -> dict[str, Any]:
    """Return a copy of the mission's dictionary, with the scenario's id and pointing limit."""
    dictionary = deepcopy(load_mission(scenario.mission).dictionary)
    dictionary["spacecraft_id"] = scenario.link.spacecraft_id
    limit_deg = pointing_limit_deg(scenario)
    for packet in dictionary["packets"]:
        for field in packet["fields"]:
            if (packet["name"], field["name"]) == ("housekeeping", "pointing_error_deg"):
                field["limits"] = None if limit_deg is None else [0, limit_deg]
    return dictionary


def declared(scenario: Scenario, kind: str) -> dict[str, dict[str, Any]]:
    """Return the dictionary's "modes", "packets" or "devices" by name. Do not change them."""
    return {entry["name"]: entry for entry in load_mission(scenario.mission).dictionary[kind]}


def has_attitude_control(scenario: Scenario) -> bool:
    return "torquers" in declared(scenario, "devices")


def main_mode(scenario: Scenario) -> str:
    """Return the mode that the design is sized for: the first of the main phase, if any."""
    modes = declared(scenario, "modes")
    main = [name for name, mode in modes.items() if mode["phase"] == "main"]
    others = [name for name in modes if name not in (SAFE, SHUTDOWN)]
    holding = pointing_modes(scenario)
    return next(iter([*(name for name in main if name in holding), *main, *holding, *others, SAFE]))


def pointing_modes(scenario: Scenario) -> list[str]:
    """Return the modes that hold an attitude target."""
    modes = declared(scenario, "modes")
    return [name for name, mode in modes.items() if mode["target"] not in (None, "detumble")]


def detumbling_modes(scenario: Scenario) -> list[str]:
    modes = declared(scenario, "modes")
    return [name for name, mode in modes.items() if mode["target"] == "detumble"]


def pointing_limit_deg(scenario: Scenario) -> float | None:
    """Return the mission's pointing requirement, or else the scenario's, if either has one."""
    own_deg = _segment_class(scenario).pointing_limit_deg
    return scenario.requirements.pointing_max_deg if own_deg is None else own_deg


def ground_segment(scenario: Scenario) -> GroundSegment:
    """Return a new one. Call its methods within `segment_errors`."""
    kind = _segment_class(scenario)
    with segment_errors(scenario, "__init__"):
        segment = kind.__new__(kind)
        segment.scenario = scenario
        kind.__init__(segment)
    return segment


@contextmanager
def segment_errors(scenario: Scenario, doing: str) -> Iterator[None]:
    """Turn any error into a BadInputError that names the mission's file, and the line if known."""
    try:
        yield
    except Exception as error:
        folder = load_mission(scenario.mission).folder
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if Path(frame.filename).parent == folder]
        if isinstance(error, BadInputError) and str(folder) in str(error):
            raise
        place = f"{own[-1].filename}:{own[-1].lineno}" if own else folder / "ground_segment.py"
        cause = error if isinstance(error, BadInputError) else f"{type(error).__name__}: {error}"
        raise BadInputError(f"{place}: in {doing}: {cause}") from error


def _segment_class(scenario: Scenario) -> type[GroundSegment]:
    mission = load_mission(scenario.mission)
    with segment_errors(scenario, "its import"):
        if (module := mission.module("ground_segment")) is None:
            return GroundSegment
    file, kind = mission.folder / "ground_segment.py", getattr(module, "GROUND_SEGMENT", None)
    if not (isinstance(kind, type) and issubclass(kind, GroundSegment)):
        raise BadInputError(
            f"{file}: set GROUND_SEGMENT to a subclass of ground.api.GroundSegment: the class "
            "itself, not an instance"
        )
    limit_deg = kind.pointing_limit_deg
    if limit_deg is not None and not (is_number(limit_deg) and 0.0 < limit_deg <= 180.0):
        raise BadInputError(f"{file}: pointing_limit_deg must be over 0 and at most 180, or None")
    return kind


def is_number(value: object) -> bool:
    """Return whether a value is a number that JSON can hold."""
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
