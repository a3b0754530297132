"""The targets, and true attitude measured against them. Angles are the truth's own working."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from .arrays import Floats
from .environment.frames import turn, turn_back
from .mission import LoadedMission, load_mission
from .scenario.schema import Scenario

_ANGLE_DIGITS = 9  # of a degree
SAIL_AXIS_BODY = np.array([0.0, -1.0, 0.0])


@dataclass(frozen=True)
class PointingErrors:
    total_deg: Floats
    ram_deg: Floats  # between the velocity and the axis meant to face it
    sail_deg: Floats  # between nadir and the sail's axis
    rate_deg_s: Floats  # of the body against the orbit frame


def targets(scenario: Scenario) -> dict[str, Floats]:
    """Return each target's matrix from body axes into the orbit frame (LVLH), by name.

    That frame has x along the track and z to nadir. A mission with no target is measured against
    the frame itself, under the name "".
    """
    return _targets(load_mission(scenario.mission))


@cache
def _targets(mission: LoadedMission) -> dict[str, Floats]:
    """Rebuild each from its angles, so that it is a rotation however its axes were rounded."""
    found = {}
    for target in mission.dictionary["targets"]:
        turn_deg = Rotation.from_matrix(np.transpose(target["axes"])).as_rotvec(degrees=True)
        turn_deg = turn_deg.round(_ANGLE_DIGITS)
        found[target["name"]] = Rotation.from_rotvec(turn_deg, degrees=True).as_matrix()
    return found or {"": np.eye(3)}


def rotations(quaternions: Floats) -> Rotation:
    """Return the rotations of scalar-first quaternions."""
    return Rotation.from_quat(quaternions, scalar_first=True)


def orbit_to_inertial(position_m: Floats, velocity_m_s: Floats) -> Floats:
    nadir = -_unit(position_m)
    side = _unit(np.cross(nadir, velocity_m_s))
    return np.stack([np.cross(side, nadir), side, nadir], axis=-1)


def start_attitude(scenario: Scenario, position_m: Floats, velocity_m_s: Floats) -> Floats:
    """Return the body's first state: its quaternion, then its rate."""
    initial = scenario.initial
    offset = Rotation.from_euler("ZYX", initial.attitude_deg, degrees=True).as_matrix()
    target = targets(scenario)[scenario.target_in(initial.mode)]
    attitude = Rotation.from_matrix(orbit_to_inertial(position_m, velocity_m_s) @ target @ offset)
    return np.concatenate([attitude.as_quat(scalar_first=True), np.radians(initial.rate_deg_s)])


def pointing_errors(
    scenario: Scenario,
    names: NDArray[np.str_],
    states: Floats,
    position_m: Floats,
    velocity_m_s: Floats,
) -> PointingErrors:
    """Measure each state against the target named in the same row."""
    body_to_orbit = np.empty((len(states), 3, 3))
    for name, matrix in targets(scenario).items():
        body_to_orbit[names == name] = matrix
    to_inertial = rotations(states[:, :4]).as_matrix()
    velocity_body = turn_back(to_inertial, _unit(velocity_m_s))
    wanted = orbit_to_inertial(position_m, velocity_m_s) @ body_to_orbit
    cosine = 0.5 * (np.sum(wanted * to_inertial, axis=(1, 2)) - 1.0)
    orbit_rate_rad_s = np.cross(position_m, velocity_m_s) / np.sum(position_m**2, axis=1)[:, None]
    relative_rad_s = turn(to_inertial, states[:, 4:]) - orbit_rate_rad_s
    return PointingErrors(
        total_deg=_angle_deg(cosine),
        ram_deg=_angle_deg(np.sum(velocity_body * body_to_orbit[:, 0], axis=1)),
        sail_deg=_angle_deg(turn_back(to_inertial, -_unit(position_m)) @ SAIL_AXIS_BODY),
        rate_deg_s=np.degrees(np.linalg.norm(relative_rad_s, axis=1)),
    )


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def _angle_deg(cosine: Floats) -> Floats:
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1.0, 1.0))))
