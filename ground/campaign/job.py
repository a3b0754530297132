"""One run of a campaign, as a worker flies it: text in, plain data out, no files."""

import hashlib
import sqlite3
import tomllib
import traceback
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from sim.mission import load_mission
from sim.scenario import Scenario

from ..archive import Archive, ArchiveError
from ..folders import is_disk_full
from ..run.observer import Observation, Observer
from ..run.runner import measure
from ..run.series import Series

ENVELOPE_BUCKETS = 240
ENVELOPES = ("pointing_deg", "rate_deg_s", "knowledge_deg")


def code_digest(mission: str) -> str:
    """Return a digest of the source that decides a run's result, the mission's included."""
    digest, folder = hashlib.sha256(_own_digest()), load_mission(mission).folder
    # Not every file below the folder, which may hold a virtual environment.
    paths = [*folder.glob("*.py"), *folder.glob("onboard/**/*.py")]
    for path in sorted(paths, key=Path.as_posix):
        if not path.name.startswith("."):  # an editor's lock file
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def _own_digest() -> bytes:
    digest = hashlib.sha256()
    for package in ("flight", "sim", "ground.link", "ground.run", "ground.campaign"):
        root = Path(str(resources.files(package)))
        for path in sorted(root.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.digest()


def fly_job(scenario_toml: str) -> dict[str, Any]:
    """Return the run's summary and envelopes, or `crashed` with what went wrong.

    A worker's full disk says nothing of the run. That gives `no_room`, which is not to be kept.
    """
    try:
        return _fly(Scenario.model_validate(tomllib.loads(scenario_toml)))
    except Exception as error:
        if isinstance(error, ArchiveError | sqlite3.OperationalError) or is_disk_full(error):
            return {"no_room": str(error)}
        return {"crashed": traceback.format_exc()}


def _fly(scenario: Scenario) -> dict[str, Any]:
    series = {name: Series(scenario.duration_s, ENVELOPE_BUCKETS) for name in ENVELOPES}

    def keep(seen: Observation) -> None:
        series["pointing_deg"].add(seen.t_s[seen.pointing], seen.errors.total_deg[seen.pointing])
        series["rate_deg_s"].add(seen.t_s, seen.fastest_axis_deg_s)
        knowledge = seen.knowledge
        series["knowledge_deg"].add(knowledge.t_s, np.linalg.norm(knowledge.error_body_deg, axis=1))

    with Archive.create(None, scenario) as archive:
        summary = measure(scenario, Observer(scenario), archive, keep)
    envelopes = {
        name: [None if np.isnan(x) else float(f"{x:.4g}") for x in signal.highest()]
        for name, signal in series.items()
    }
    return {"summary": summary, "bucket_s": series["rate_deg_s"].bucket_s, "envelopes": envelopes}
