"""`campaign`: fly many Monte Carlo runs of one scenario into a folder."""

import re
import shlex
from collections.abc import Callable
from contextlib import ExitStack, closing
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sim import interrupts
from sim.advice import advice
from sim.campaign.cluster import connect, map_on_cluster
from sim.campaign.draw import draw_run
from sim.campaign.pool import Died, Results, core_count, map_on_pool
from sim.errors import BadInputError
from sim.scenario import Scenario
from sim.scenario.write import resolved_toml

from ..folders import WriteError
from ..mission import ground_segment
from ..report.campaign_page import campaign_page
from ..run.runner import RunResult, refuse_unmeasurable
from ..run.script import encode_script
from .folder import FORMAT_VERSION, CampaignFolder
from .job import code_digest, fly_job
from .statistics import sum_up

MOST_RUNS = 20_000
_RUNS_ADVISED_ON = 100


def campaign(
    scenario: Scenario,
    runs: int,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], None] | None = None,
    warn: Callable[[list[str]], None] | None = None,
) -> RunResult:
    """Fly runs 1 to `runs`, but for those already in the folder, and sum them all up.

    They fly on `workers` processes (by default, one a core), or on the Dask cluster at
    `scheduler`; the results are the same. A script must call this under
    `if __name__ == "__main__":`. `progress` is told how many runs have finished,
    and `warn` is given the warnings before any flies. After Ctrl-C or a full disk, the runs that
    were saved are summed up, and the same call resumes.
    """
    if not 1 <= runs <= MOST_RUNS:
        raise BadInputError(f"--runs: {runs} will not do; it must be from 1 to {MOST_RUNS}")
    if workers is not None and (workers < 1 or scheduler):
        raise BadInputError("--workers: it must be at least 1, and does not go with --scheduler")
    encode_script(scenario)  # so that bad input is refused now, not in every worker
    ground_segment(scenario)
    for requirements in (scenario.requirements, scenario.campaign.every_run):
        refuse_unmeasurable(scenario, requirements)
    drawn = {number: draw_run(scenario, number) for number in range(1, runs + 1)}
    jobs = {number: resolved_toml(one) for number, one in drawn.items()}
    warnings = _warnings(list(drawn.values()))
    if warn:
        warn(warnings)
    with ExitStack() as stack:
        client = stack.enter_context(connect(scheduler)) if scheduler else None
        if client is not None:
            _check_workers(client, scenario.mission)
        stack.enter_context(interrupts.finishing())
        folder = CampaignFolder(scenario, out, runs)
        stack.callback(folder.reserve.release)
        results = {number: found for number in jobs if (found := folder.result(number))}
        resumed = len(results)
        left = {number: job for number, job in jobs.items() if number not in results}
        if client is None:
            flown = map_on_pool(fly_job, left, workers or core_count())
        else:
            flown = map_on_cluster(fly_job, left, client)
        refused = _collect(flown, jobs, folder, results, progress or (lambda _: None))

        def command(number: int) -> str:
            return f"ideasat run {shlex.quote(str(folder.scenario_file(number)))}"

        errors = (result.get("summary", {}).get("error") for _, result in sorted(results.items()))
        summary: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "ideasat_version": version("ideasat"),
            "scenario": scenario.name,
            "seed": scenario.seed,
            "warnings": warnings,
            "resumed_runs": resumed,
            "error": next(filter(None, errors), None),
            **sum_up(scenario, runs, results, command),
        }
        if refused:
            summary |= {"ended": refused.ended, "error": str(refused)}
        folder.reserve.conclude(summary, lambda: campaign_page(scenario, summary, results))
    return RunResult(folder.path, summary)


def _collect(
    flown: Results,
    jobs: dict[int, str],
    folder: CampaignFolder,
    results: dict[int, dict[str, Any]],
    progress: Callable[[int], None],
) -> WriteError | None:
    """Save each run as it ends and add it to `results`, until Ctrl-C or a write that fails."""
    try:
        with closing(flown), interrupts.allowed():
            progress(len(results))
            for number, result in flown:
                kept = {"crashed": result.reason} if isinstance(result, Died) else result
                if "no_room" in kept:
                    return WriteError("a worker's temporary files", kept["no_room"], is_full=True)
                with interrupts.held():
                    folder.keep(number, jobs[number], kept)
                    results[number] = kept
                progress(len(results))
    except KeyboardInterrupt:
        pass
    except WriteError as refused:
        return refused
    return None


def _warnings(runs: list[Scenario]) -> list[str]:
    """Return one example of each kind of advice, since a draw can be worse than the scenario."""
    sample = runs[:_RUNS_ADVISED_ON]
    kinds: dict[str, list[str]] = {}
    for run in sample:
        for sentence in advice(run):
            kinds.setdefault(re.sub(r"[-+\d.]+", "", sentence), []).append(sentence)
    return [f"In {len(same)} of the first {len(sample)} runs: {same[0]}" for same in kinds.values()]


def _check_workers(client: Any, mission: str) -> None:
    cure = "install this same ideasat on every worker, with the mission at the same path"
    try:
        digests = client.run(_worker_digest, mission)
    except Exception as error:
        raise BadInputError(
            f"--scheduler: a worker cannot load ideasat ({error}); {cure}"
        ) from None
    for address, digest in digests.items():
        if digest != code_digest(mission):
            raise BadInputError(f"--scheduler: the worker at {address} has other code; {cure}")


def _worker_digest(mission: str) -> str:
    return code_digest(mission)
