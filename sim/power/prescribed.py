"""Run the truth of power and heat on a prescribed attitude, with no flight computer."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from flight.interface import DRIVE_FULL_SCALE, TRANSMITTER_ON

from ..arrays import Floats
from ..attitude import orbit_to_inertial, targets
from ..ephemeris import Ephemeris
from ..models.devices import nominal_loads_w
from ..scenario.schema import Scenario
from .sizing import sun_at_epoch
from .system import COLUMNS, PowerSystem

HOLDING = DRIVE_FULL_SCALE // 10  # an allowance for holding an attitude


@dataclass(frozen=True)
class Case:
    attitude: str  # a target, or "tumbling"
    switches: int  # the transmitter is also on over the station
    drive: int = 0  # of all three torquers
    spin_deg_s: float = 0.0
    devices: tuple[str, ...] = ()  # those of the mission's own that are on, at nominal power


def attitudes(scenario: Scenario, case: Case, block: Ephemeris) -> Floats:
    """Return a quaternion for each row. A tumble wanders through all attitudes."""
    if case.attitude in targets(scenario):
        frame = orbit_to_inertial(block.position_inertial_m, block.velocity_inertial_m_s)
        turns = Rotation.from_matrix(frame @ targets(scenario)[case.attitude])
    else:
        angles_deg = np.outer(case.spin_deg_s * block.t_s, [0.83, 0.137, 0.541])
        turns = Rotation.from_euler("ZXZ", angles_deg, degrees=True)
    return np.ascontiguousarray(turns.as_quat(scalar_first=True))


def relit(scenario: Scenario, block: Ephemeris, light_w_m2: float) -> Ephemeris:
    """Return a block of this scenario under a Sun of another strength."""
    return replace(block, sunlight_pa=block.sunlight_pa * (light_w_m2 / sun_at_epoch(scenario)[1]))


def histories(
    scenario: Scenario, case: Case, blocks: Iterable[Ephemeris]
) -> Iterator[dict[str, Floats]]:
    """Yield the columns of each block's history, and `sunlit`. One block may come many times."""
    system, drive, last = PowerSystem(scenario), (case.drive,) * 3, None
    system.set_device_loads(nominal_loads_w(scenario, case.switches, case.devices))
    pulse_s = scenario.torquers.pulse_s
    for block in blocks:
        if block is not last:
            last, states = block, list(attitudes(scenario, case, block)[:-1])
            in_view = block.elevation_deg > scenario.station.mask_deg
            switches = (case.switches | TRANSMITTER_ON * in_view).tolist()
        system.enter(block)
        for row, state in enumerate(states):
            system.advance(row, state, switches[row], drive, pulse_s)
        columns = np.column_stack([system.history, block.sunlit_fraction])[:-1].T
        yield dict(zip((*COLUMNS, "sunlit"), columns, strict=True))


def fly(scenario: Scenario, case: Case, blocks: Iterable[Ephemeris]) -> dict[str, Floats]:
    """Return the histories of all the blocks, joined."""
    parts = list(histories(scenario, case, blocks))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
