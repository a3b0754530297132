"""Our truth beside Basilisk's, after one orbit from the same start under the same dipoles.

Our closed loop flies first, with gravity gradient and J2 alone. Basilisk then replays its dipole
history, open loop, in the same field: at a fine step as the reference, and at its usual 0.1 s.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from sim.arrays import Floats
from sim.attitude import rotations
from sim.body import true_inertia_kg_m2
from sim.environment.frames import inertial_to_equator
from sim.ephemeris import BLOCK_S
from sim.loop import fly
from sim.scenario import load_scenario

from .basilisk import Peer

ORBIT_S = 6050
FINE_STEP_S, USUAL_STEP_S = 0.01, 0.1
_SHARED_FORCES = (
    "environment.zonal_degree=2",
    "environment.drag=false",
    "environment.sunlight=false",
)


@dataclass(frozen=True)
class Difference:
    attitude_deg: float
    rate_deg_s: float
    position_m: float


def compare(name: str, steps_s: tuple[float, ...], seconds: int = ORBIT_S) -> list[Floats]:
    """Return our last state, then Basilisk's at each step size."""
    scenario = load_scenario(name, [*_SHARED_FORCES, f"duration_h={(seconds + 1) / 3600}"])
    stretches = list(fly(scenario))
    # Basilisk's J2 is about its z axis, so all goes into the frame of the Earth's true pole.
    to_equator = Rotation.from_matrix(inertial_to_equator(scenario.epoch, BLOCK_S / 2))
    position_m, velocity_m_s, field_t = (
        to_equator.apply(np.vstack([getattr(s.orbit, column) for s in stretches]))
        for column in ("position_inertial_m", "velocity_inertial_m_s", "field_inertial_t")
    )
    states = np.vstack([s.states for s in stretches])
    attitudes = (to_equator * rotations(states[:, :4])).as_quat(scalar_first=True)
    ours = np.hstack([position_m, velocity_m_s, attitudes, states[:, 4:]])
    pulse_s = np.concatenate([s.actuators[:, 3] for s in stretches]) / 1e3
    mean_am2 = np.vstack([s.dipole_am2 for s in stretches])
    residual_am2 = np.array(scenario.spacecraft.residual_dipole_am2)

    def script(t_s: float) -> tuple[Floats, Floats]:
        k, part = int(t_s), t_s % 1.0
        coils_am2 = mean_am2[k] / pulse_s[k] if part < pulse_s[k] else 0.0
        return residual_am2 + coils_am2, field_t[k] + part * (field_t[k + 1] - field_t[k])

    ends = [ours[seconds]]
    for step_s in steps_s:
        peer = Peer(true_inertia_kg_m2(scenario), ours[0], step_s)
        peer.play(step_s, script)
        ends.append(peer.fly(seconds)[0])
    return ends


def difference(a: Floats, b: Floats) -> Difference:
    return Difference(
        attitude_deg=float(np.degrees((rotations(a[6:10]).inv() * rotations(b[6:10])).magnitude())),
        rate_deg_s=float(np.degrees(np.linalg.norm(a[10:] - b[10:]))),
        position_m=float(np.linalg.norm(a[:3] - b[:3])),
    )


def main() -> None:
    print(f"Against Basilisk at {FINE_STEP_S} s, after {ORBIT_S} s:\n")
    print("| Scenario | Truth | Attitude, ° | Rate, °/s | Position, m |\n|---|---|---|---|---|")
    for name in ("detumble", "one-face"):
        ours, fine, usual = compare(name, (FINE_STEP_S, USUAL_STEP_S))
        for label, end in (("ideasat", ours), (f"Basilisk at {USUAL_STEP_S} s", usual)):
            cells = " | ".join(f"{x:.1e}" for x in vars(difference(end, fine)).values())
            print(f"| `{name}` | {label} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
