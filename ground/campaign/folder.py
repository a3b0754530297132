"""A campaign's folder. Each run is written whole as it ends, so any stop can be resumed."""

import hashlib
import json
from pathlib import Path
from typing import Any

from sim.errors import BadInputError
from sim.scenario import Scenario
from sim.scenario.write import resolved_toml

from .. import folders
from ..folders import read_json, write_json, write_whole
from .job import code_digest

FORMAT_VERSION = 1

_SUMMARY_BYTES_A_RUN = 400  # besides the folder's name


class CampaignFolder:
    """With no `out`, the name comes from the scenario and the code, so a repeat finds it."""

    def __init__(self, scenario: Scenario, out: str | Path | None, runs: int) -> None:
        text = resolved_toml(scenario)
        identity = {
            "format_version": FORMAT_VERSION,
            "scenario_sha256": hashlib.sha256(text.encode()).hexdigest(),
            "code_sha256": code_digest(scenario.mission),
        }
        tag = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:8]
        usual = folders.RUNS / f"{folders.folder_name(scenario.name)}-campaign-{tag}"
        self.path = usual if out is None else Path(out)
        with folders.all_or_nothing():
            if (self.path / "campaign.json").exists():
                self._check_resumable(identity, runs)
            else:
                folders.new_folder(self.path, scenario.name)
                folders.write_new(self.path / "campaign.json", folders.json_text(identity))
            write_whole(self.path / "scenario.toml", text)
            row_bytes = _SUMMARY_BYTES_A_RUN + len(json.dumps(str(self.path)))
            self.reserve = folders.Reserve(self.path, folders.RESERVE_BYTES + runs * row_bytes)
            with folders.writing(self.path / "runs"):
                (self.path / "runs").mkdir(exist_ok=True)
            folders.keep(self.path)

    def scenario_file(self, number: int) -> Path:
        return self.path / "runs" / f"{number:04d}.toml"

    def result(self, number: int) -> dict[str, Any] | None:
        """Return a finished run, or None if it is missing or damaged and must be flown."""
        found = read_json(self.scenario_file(number).with_suffix(".json"))
        return found if "summary" in found or "crashed" in found else None

    def keep(self, number: int, scenario_toml: str, result: dict[str, Any]) -> None:
        write_whole(self.scenario_file(number), scenario_toml)
        write_json(self.scenario_file(number).with_suffix(".json"), result, indent=None)

    def _check_resumable(self, identity: dict[str, Any], runs: int) -> None:
        earlier = read_json(self.path / "campaign.json")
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
