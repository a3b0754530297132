"""By seeded Monte Carlo: what the intervals cover, the false alarms, and the time to an alert.

Each mission is simulated and analysed as the commands would, but with no CSV in between.
"""

import argparse
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ground.debris import Survey, find_breakups, measure_flux
from ground.debris.facing import facing
from ground.debris.intervals import rate
from ground.debris.simulate import simulated_logs
from ground.debris.survey import pool
from ground.debris.wear import MOST_LINES, size_class
from ground.debris.words import interval
from ground.times import read_time
from sim.devices.dust import FILM_AREA_M2, steady_strikes
from sim.environment.constants import DAY_S, YEAR_S
from sim.environment.frames import gps_seconds
from sim.scenario import load_scenario

MASTER, ORDEM = 171.4, 120.0
BREAKUP_DAY = 365


def missions(runs: int, years: float, satellites: int, *settings: str) -> Iterator[Survey]:
    scenario = load_scenario("one-face", settings)
    for seed in range(1, runs + 1):
        yield pool(simulated_logs(scenario.model_copy(update={"seed": seed}), years, satellites))


def size_shares() -> Any:
    """Integrate the documented power law, apart from the code that is being judged."""
    sizes = np.linspace(1.0, 10.0, 90_001)
    lines = np.arange(1, MOST_LINES + 1)
    shares = np.maximum(1.0 - abs(sizes - lines[:, None]), 0.0) @ sizes**-3.5
    return np.bincount(size_class(lines), shares / shares.sum())


def holds(estimate: dict[str, Any], truth: float) -> bool:
    return bool(estimate["low"] <= truth <= estimate["high"])


def coverage(runs: int, years: float, satellites: int, flux_m2_year: float) -> tuple[Any, float]:
    """Return the share of intervals that hold the truth, by size and for all, and the bias."""
    truths = flux_m2_year * np.append(size_shares(), 1.0)
    held, found = [], []
    setting = f"environment.debris_flux_m2_year={flux_m2_year}"
    for survey in missions(runs, years, satellites, setting):
        summary = measure_flux(survey)
        estimates = [part["flux_m2_year"] for part in (*summary["sizes"], summary)]
        held.append(list(map(holds, estimates, truths)))
        found.append(estimates[-1]["value"])
    return np.mean(held, axis=0), float(np.mean(found) / flux_m2_year - 1.0)


def verdicts(runs: int, flux_m2_year: float) -> tuple[float, float]:
    """Return the time that is said to be needed, and how often the wrong model is then rejected."""
    years = measure_flux(next(missions(1, 2.0, 1)))["model_test"]["needed_years"]
    setting = f"environment.debris_flux_m2_year={flux_m2_year}"
    rejected = [
        model["rejected"]
        for survey in missions(runs, years, 1, setting)
        for model in measure_flux(survey)["model_test"]["models"]
        if abs(model["flux_m2_year"] - flux_m2_year) > 1.0
    ]
    return years, float(np.mean(rejected))


def false_alarms(runs: int, years: float, satellites: int, *stated: float) -> dict[Any, int]:
    """Count the alerts with no break-up, for each stated rate, background learnt and given."""
    counts = {(per_year, known): 0 for per_year in stated for known in (None, MASTER)}
    for survey in missions(runs, years, satellites):
        for case in counts:
            counts[case] += len(find_breakups(survey, *case)["alerts"])
    return counts


def detections(runs: int, satellites: int, years: float = 1.25) -> dict[float | None, Any]:
    """Return a row a run: days to the alert, alerts, errors of onset and place, factor held."""
    true_gps_s = gps_seconds(load_scenario("one-face").epoch) + BREAKUP_DAY * DAY_S
    found: dict[float | None, list[list[float]]] = {None: [], MASTER: []}

    def days(utc: str) -> float:
        return (read_time(utc, 0, "time") - true_gps_s) / DAY_S

    for survey in missions(runs, years, satellites, f"environment.breakup_day={BREAKUP_DAY}"):
        for known, rows in found.items():
            alerts = find_breakups(survey, background_m2_year=known)["alerts"]
            alerts = [alert for alert in alerts if days(alert["alert_utc"]) >= 0.0]
            if not alerts:  # this counts a false alert that was still up when the cloud came
                rows.append([np.inf, 0, np.inf, np.inf, False])
                continue
            first = alerts[0]
            place_deg = np.inf if first["place_deg"] is None else first["place_deg"] - 60.0
            errors = abs(days(first["began_utc"])), abs(place_deg)
            held = holds(first["factor"], 10.0)
            rows.append([days(first["alert_utc"]), len(alerts), *errors, held])
    return {known: np.array(rows) for known, rows in found.items()}


def counts_alone(runs: int, years: float, satellites: int) -> float:
    """Return the coverage with the true strikes and exposure, which is cheap enough for many."""
    scenario, held = load_scenario("one-face"), 0
    exposure_m2_year = satellites * years * FILM_AREA_M2 * facing(np.eye(3)[:2]).sum()
    for seed in range(1, runs + 1):
        seeded = scenario.model_copy(update={"seed": seed})
        count = sum(len(steady_strikes(seeded, years * YEAR_S, n, 0.0)) for n in range(satellites))
        held += holds(rate(count, exposure_m2_year), MASTER)
    return held / runs


def tell_coverage(runs: int) -> None:
    print("Coverage in %, by size and then for all:")
    for years, satellites, flux in ((0.1, 1, MASTER), (2, 1, MASTER), (2, 5, MASTER), (2, 1, 5e3)):
        held, bias = coverage(runs, years, satellites, flux)
        print(f"  {satellites} for {years} y at {flux}: {(100 * held).round(1)}; bias {bias:+.2%}")


def tell_counts(runs: int) -> None:
    for count in (runs, 10 * runs):
        print(f"Five for 2 y, counts alone, {count} missions: {counts_alone(count, 2.0, 5):.1%}")


def tell_models(runs: int) -> None:
    for flux in (MASTER, ORDEM):
        years, share = verdicts(runs, flux)
        print(f"At {flux}, the other model is rejected after {years:.2f} y in {share:.1%}")


def tell_alarms(runs: int) -> None:
    print("False alarms a year over two years:")
    for satellites in (1, 5):
        for (stated, known), count in false_alarms(runs, 2.0, satellites, 0.1, 1.0).items():
            seen = interval(rate(count, 2.0 * runs))
            print(f"  {satellites}, background {known or 'learnt'}: stated {stated}, seen {seen}")


def tell_jumps(runs: int) -> None:
    print(f"A tenfold jump on day {BREAKUP_DAY}, watched for three months:")
    for satellites in (1, 5):
        for known, rows in detections(runs, satellites).items():
            median, late = np.quantile(rows[:, 0], [0.5, 0.9], method="higher")
            print(
                f"  {satellites}, background {known or 'learnt'}: median {median:.2f} d, 90 % by "
                f"{late:.2f} d; no new alert {np.mean(rows[:, 1] == 0):.1%}, more than one "
                f"{np.mean(rows[:, 1] > 1):.1%}; median errors {np.median(rows[:, 2]):.2f} d and "
                f"{np.median(rows[:, 3]):.1f}°; the factor's interval holds {rows[:, 4].mean():.1%}"
            )


def tell_speed(_: int) -> None:
    scenario, began_s = load_scenario("one-face"), time.process_time()
    simulated_logs(scenario, 50.0, 5)
    print(f"Five satellites for 50 years: {time.process_time() - began_s:.2f} s of CPU")


PARTS = {
    "coverage": tell_coverage,
    "counts": tell_counts,
    "models": tell_models,
    "alarms": tell_alarms,
    "jumps": tell_jumps,
    "speed": tell_speed,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="missions in each case")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    for name in arguments.only:
        PARTS[name](arguments.runs)


if __name__ == "__main__":
    main()
