"""A scenario's mission, as the ground sees it. This imports the mission's code."""

from copy import deepcopy
from typing import Any

from sim.mission import load_mission
from sim.scenario import Scenario

from .api import GroundSegment


def dictionary_for(scenario: Scenario) -> dict[str, Any]:
    """Return a copy of the mission's dictionary, with the limit of the pointing error filled in."""
    dictionary = deepcopy(load_mission(getattr(scenario, "mission", "idea")).dictionary)
    limit_deg = pointing_limit_deg(scenario)
    for packet in dictionary["packets"]:
        for field in packet["fields"]:
            if (packet["name"], field["name"]) == ("housekeeping", "pointing_error_deg"):
                field["limits"] = None if limit_deg is None else [0, limit_deg]
    return dictionary


def pointing_limit_deg(scenario: Scenario) -> float | None:
    """Return the mission's pointing requirement, or else the scenario's, if either has one."""
    own_deg = ground_segment(scenario).pointing_limit_deg
    return scenario.requirements.pointing_max_deg if own_deg is None else own_deg


def ground_segment(scenario: Scenario) -> GroundSegment:
    module = load_mission(getattr(scenario, "mission", "idea")).module("ground_segment")
    return GroundSegment() if module is None else module.GROUND_SEGMENT
