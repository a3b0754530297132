"""Random satellites of 10 to 50 kg in near-polar orbits, each flown with no tuning at all."""

import sys
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ground.campaign.job import fly_job
from ground.run.verdicts import shown
from sim.advice import advice
from sim.campaign.draw import draw_run
from sim.campaign.pool import core_count, map_on_pool
from sim.scenario import Scenario, load_scenario
from sim.scenario.write import resolved_toml
from sim.streams import stream

SATELLITES = 60


def satellite(number: int) -> Scenario:
    """Return a box of uneven density, with principal axes a few degrees off its edges."""
    random = stream(number, "satellite")
    mass_kg, density_kg_m3 = random.uniform(10, 50), random.uniform(200, 1000)
    size_m = np.cbrt(mass_kg / density_kg_m3) * random.uniform(0.6, 1.5, 3)
    spread_kg_m2 = mass_kg / 12.0 * size_m**2 * random.uniform(0.8, 1.2, 3)
    axes = Rotation.from_rotvec(random.normal(0.0, 4.0, 3), degrees=True).as_matrix()
    inertia_kg_m2 = axes @ np.diag(spread_kg_m2.sum() - spread_kg_m2) @ axes.T
    design = {
        "spacecraft.mass_kg": mass_kg,
        "spacecraft.size_m": size_m.tolist(),
        "spacecraft.inertia_kg_m2": inertia_kg_m2.round(5).tolist(),
        "torquers.max_dipole_am2": random.uniform(2, 6),
        "orbit.altitude_km": random.uniform(600, 900),
        "orbit.inclination_deg": random.uniform(80, 100),
        "orbit.descending_node_h": random.uniform(0, 24),
    }
    return draw_run(load_scenario("one-face", [f"{k}={v}" for k, v in design.items()]), number)


def main(count: int) -> None:
    scenarios = {number: satellite(number) for number in range(1, count + 1)}
    jobs = {number: resolved_toml(scenario) for number, scenario in scenarios.items()}
    results: dict[int, Any] = dict(map_on_pool(fly_job, jobs, core_count()))
    summaries = {number: results[number]["summary"] for number in jobs}
    peaks_deg = np.array([summary["pointing_max_deg"] for summary in summaries.values()])
    print(f"{np.sum(peaks_deg < 6)} of {count} hold 6° over the last third of 12 h;", end=" ")
    print(f"{sum(summary['passed'] for summary in summaries.values())} are there within 4 h.")
    print("Peak error, median / 95 % / max:", np.percentile(peaks_deg, [50, 95, 100]).round(2))
    for number, summary in summaries.items():
        scenario, warnings = scenarios[number], advice(scenarios[number])
        if warnings or not summary["passed"]:
            print(
                f"  satellite {number}: {scenario.spacecraft.mass_kg:.0f} kg at "
                f"{scenario.orbit.altitude_km:.0f} km, F10.7 {scenario.environment.f107_sfu:.0f}; "
                f"peak {summary['pointing_max_deg']:.1f}°, under 6° after "
                f"{shown('acquire_h', summary['acquire_h'])}; {len(warnings)} warnings"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else SATELLITES)
