"""A campaign's folder. Each run is written whole as it ends, so any stop can be resumed."""

import hashlib
import json
from pathlib import Path
from typing import Any

from sim.errors import BadInputError
from sim.scenario import Scenario
from sim.scenario.write import resolved_toml

from ..folders import RUNS, folder_name, new_folder, write_json, write_whole
from .job import code_digest

FORMAT_VERSION = 1


class CampaignFolder:
    """With no `out`, the name comes from the scenario and the code, so a repeat finds it."""

    def __init__(self, scenario: Scenario, out: Path | None, runs: int) -> None:
        text = resolved_toml(scenario)
        identity = {
            "format_version": FORMAT_VERSION,
            "scenario_sha256": hashlib.sha256(text.encode()).hexdigest(),
            "code_sha256": code_digest(),
        }
        tag = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:8]
        self.path = out or RUNS / f"{folder_name(scenario.name)}-campaign-{tag}"
        if (self.path / "campaign.json").exists():
            self._check_resumable(identity, runs)
        else:
            write_json(new_folder(self.path, scenario.name) / "campaign.json", identity)
        write_whole(self.path / "scenario.toml", text)
        (self.path / "runs").mkdir(exist_ok=True)

    def scenario_file(self, number: int) -> Path:
        return self.path / "runs" / f"{number:04d}.toml"

    def result(self, number: int) -> dict[str, Any] | None:
        """Return a finished run, or None if it is missing or damaged and must be flown."""
        found = _read(self.scenario_file(number).with_suffix(".json"))
        return found if "summary" in found or "crashed" in found else None

    def keep(self, number: int, scenario_toml: str, result: dict[str, Any]) -> None:
        write_whole(self.scenario_file(number), scenario_toml)
        write_json(self.scenario_file(number).with_suffix(".json"), result, indent=None)

    def _check_resumable(self, identity: dict[str, Any], runs: int) -> None:
        earlier = _read(self.path / "campaign.json")
        if earlier != identity:
            same_scenario = earlier.get("scenario_sha256") == identity["scenario_sha256"]
            other = "version of the code" if same_scenario else "scenario"
            raise BadInputError(
                f"{self.path} holds a campaign of another {other}; give --out a new folder"
            )
        stems = (file.stem for file in (self.path / "runs").glob("*.json"))
        last = max((int(stem) for stem in stems if stem.isdecimal()), default=0)
        if last > runs:
            raise BadInputError(
                f"{self.path} already goes up to run {last}; ask for at least that many runs, or "
                "give --out a new folder"
            )


def _read(path: Path) -> dict[str, Any]:
    try:
        found = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return found if isinstance(found, dict) else {}
