"""What each control law reaches on the default truth."""

from typing import Any

from ground.campaign.job import fly_job
from ground.run.verdicts import shown
from sim.campaign.pool import core_count, map_on_pool
from sim.scenario import load_scenario
from sim.scenario.write import resolved_toml

POINTING = ("acquire_h", "pointing_max_deg", "pointing_rms_deg", "ram_rms_deg", "knowledge_rms_deg")
DETUMBLING = ("detumble_h", "detumble_settled_h", "rate_after_detumble_deg_s")


def table(key: str, cases: list[tuple[str, str]], figures: tuple[str, ...]) -> None:
    jobs = {
        k: resolved_toml(load_scenario(name, [f"{key}={law}"]))
        for k, (name, law) in enumerate(cases)
    }
    results: dict[int, Any] = dict(map_on_pool(fly_job, jobs, core_count()))
    print(f"| Scenario | Law | {' | '.join(f'`{name}`' for name in figures)} |")
    print("|---" * (2 + len(figures)) + "|")
    for k, (scenario, law) in enumerate(cases):
        cells = " | ".join(shown(name, results[k]["summary"][name]) for name in figures)
        print(f"| `{scenario}` | `{law}` | {cells} |")
    print()


def main() -> None:
    table("control.detumble_law", [("detumble", "bdot"), ("detumble", "bdot-sign")], DETUMBLING)
    laws = ("lqr", "pd", "cross-product")
    cases = [(name, law) for name in ("one-face", "two-face", "deorbit") for law in laws]
    table("control.pointing_law", cases, POINTING)


if __name__ == "__main__":
    main()
