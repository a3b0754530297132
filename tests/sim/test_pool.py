import multiprocessing
import os
from pathlib import Path

from sim.campaign.pool import TRIES, Died, map_on_pool


def die_at_first(job):
    """Exit without a word the first so many times, counted in a file."""
    path, deaths = job
    with open(path, "a") as file:
        file.write("x")
    tries = len(Path(path).read_text())
    if tries <= deaths:
        os._exit(9)
    return tries


def test_a_dead_worker_costs_its_own_job_one_try_and_no_other_job_anything(tmp_path):
    jobs = {n: (tmp_path / str(n), deaths) for n, deaths in enumerate([0, 1, 99, 0, 2])}
    results = dict(map_on_pool(die_at_first, jobs, workers=2))
    assert results == {
        0: 1,
        1: 2,
        2: Died("its worker died 3 times, last with status 9"),
        3: 1,
        4: 3,
    }
    assert (tmp_path / "2").read_text() == "x" * TRIES


def test_closing_early_leaves_no_process_behind():
    results = map_on_pool(abs, dict(enumerate(range(50))), workers=2)
    next(results)
    assert len(multiprocessing.active_children()) == 2
    results.close()
    assert multiprocessing.active_children() == []
