"""How well `orbit fit` finds η in simulated files, from positions and from GRAPHIC.

Each arc's η is compared with the truth's over the same span, weighted by drag. Every flight has a
seed of its own, counted from 1. A row's flights follow each other from midnight, so a storm's cover
its onset, its rise and its peak. Each is one default arc; the last is also fitted in two halves.

A storm's peak is the hard case, so more flights follow there. Some are known to miss the goal for
positions; they are counted in a line of their own, and do not set the exit status.

`python -m benchmarks.density 1` repeats it all with other seeds, as does any other number.
"""

import itertools
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from pathlib import Path

import numpy as np

from ground.fit.orbit import Options, fit_orbit
from sim.tracking.case import QUIET_DAY, STORM_DAY, Case
from sim.tracking.simulate import Tracking, simulate

HEIGHTS_KM = (180.0, 225.0, 270.0)
SEEDS = 3
SEEDS_A_SET = 100 * SEEDS
ARC_H, SHORT_ARC_H = 3.2, 1.6
GOALS_PERCENT = {"positions.sp3": 2.0, "receiver.rnx": 5.0}
SHORT_ARC_GOAL_PERCENT = 10.0  # Tsubame's requirement, for η once a revolution

Errors = dict[tuple[str, float | None], list[float]]


def errors_percent(case: Case, tracking: Tracking, name: str, arc_h: float | None) -> list[float]:
    """Write the files, fit one of them and return each arc's error; inf if it gave no η."""
    with tempfile.TemporaryDirectory() as folder:
        for one, text in tracking.files().items():
            Path(folder, one).write_text(text)
        orbits = [Path(folder, "gps.sp3")] if name.endswith(".rnx") else None
        options = Options(
            mass_kg=case.mass_kg, area_m2=case.area_m2, arc_h=arc_h, gps_orbits=orbits
        )
        arcs = fit_orbit(Path(folder, name), options).arcs
    true_eta = [tracking.truth.mean_eta(arc.start_gps_s, arc.end_gps_s) for arc in arcs]
    found_eta = [arc.eta.value if arc.eta else np.inf for arc in arcs]
    return [100.0 * (found / true - 1.0) for found, true in zip(found_eta, true_eta, strict=True)]


def flight(altitude_km: float, storm: bool, seed: int) -> Case:
    late_h = ARC_H * ((seed - 1) % SEEDS)
    return Case(
        altitude_km=altitude_km,
        hours=ARC_H,
        storm=storm,
        seed=seed,
        start=(STORM_DAY if storm else QUIET_DAY) + timedelta(hours=late_h),
        storm_peak_h=Case.storm_peak_h - late_h,
    )


def measure(case: Case) -> tuple[Errors, float]:
    started_s, tracking = time.process_time(), simulate(case)
    arcs_h = (None, SHORT_ARC_H) if case.seed % SEEDS == 0 else (None,)
    fits = itertools.product(GOALS_PERCENT, arcs_h)
    errors = {fit: errors_percent(case, tracking, *fit) for fit in fits}
    return errors, time.process_time() - started_s


def peak_error_percent(altitude_km: float, seed: int) -> float:
    case = flight(altitude_km, True, seed)
    return errors_percent(case, simulate(case), "positions.sp3", None)[0]


def storm_peaks(first_seed: int) -> str:
    heights_km = [*range(180, 271, 15), *range(270, 179, -15)]
    seeds = itertools.count(first_seed + 200, SEEDS)
    with ProcessPoolExecutor() as pool:
        errors = np.array(list(pool.map(peak_error_percent, heights_km, seeds)))
    over = np.sum(np.abs(errors) > GOALS_PERCENT["positions.sp3"])
    return (
        f"From positions at a storm's peak, {over} of {len(errors)} more arcs miss: the mean "
        f"error is {errors.mean():+.1f} % and the worst {np.abs(errors).max():.1f} %."
    )


def main() -> None:
    first_seed = 1 + SEEDS_A_SET * (int(sys.argv[1]) if sys.argv[1:] else 0)
    columns = [(name, arc_h) for arc_h in (None, SHORT_ARC_H) for name in GOALS_PERCENT]
    print("Error of η in %: RMS, and the worst arc\n")
    print(f"| Air | km | Positions | GRAPHIC | Positions, {SHORT_ARC_H:g} h |", end=" ")
    print(f"GRAPHIC, {SHORT_ARC_H:g} h |\n|---|---|---|---|---|---|")
    rows, seeds = list(itertools.product((False, True), HEIGHTS_KM)), itertools.count(first_seed)
    cases = [flight(km, storm, next(seeds)) for storm, km in rows for _ in range(SEEDS)]
    arcs, misses, cpu_s = 0, 0, 0.0
    with ProcessPoolExecutor() as pool:
        results = pool.map(measure, cases)
        for storm, km in rows:
            flights, times_s = zip(*itertools.islice(results, SEEDS), strict=True)
            cells = ["storm" if storm else "quiet", f"{km:.0f}"]
            for name, arc_h in columns:
                sizes = np.abs([error for one in flights for error in one.get((name, arc_h), ())])
                goal = SHORT_ARC_GOAL_PERCENT if arc_h else GOALS_PERCENT[name]
                arcs, misses = arcs + len(sizes), misses + int(np.sum(sizes > goal))
                cells.append(f"{np.sqrt(np.mean(sizes**2)):.1f}, {sizes.max():.1f}")
            cpu_s += sum(times_s)
            print(f"| {' | '.join(cells)} |", flush=True)
    print(f"\n{misses} of {arcs} arcs miss their goal. It took {cpu_s:.0f} s of CPU.")
    print(storm_peaks(first_seed))
    sys.exit(misses > 0)


if __name__ == "__main__":
    main()
