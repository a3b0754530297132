"""Fly each built-in scenario here and at another commit, and compare what the two did.

`python -m benchmarks.same_outputs COMMIT [SCENARIO ...]` shows that a change moved code without
changing behaviour. It exits with 1 if any actuator's output differs.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from sim.scenario import builtin_names

from .install import ROOT

_FILES = {"Downlinked frames": "downlink.bin", "Packets written": "test_port.bin"}


def _fly(tree: Path, name: str, out: Path) -> list[bytes]:
    command = [sys.executable, "-m", "ground", "run", name, "--out", str(out), "--json"]
    variables = os.environ | {"PYTHONPATH": str(tree)}
    done = subprocess.run(command, cwd=tree, env=variables, capture_output=True, check=True)
    digest = json.loads(done.stdout)["outputs_sha256"].encode()
    return [digest, *((out / file).read_bytes() for file in _FILES.values())]


def main(commit: str, *names: str) -> int:
    status = 0
    print(f"| Scenario | `outputs_sha256` | {' | '.join(_FILES)} |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as place:
        (then := Path(place, "tree")).mkdir()
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=then, check=True)
        for name in names or builtin_names():
            old, new = (_fly(tree, name, Path(place, tree.name + name)) for tree in (then, ROOT))
            cells = ["same" if a == b else "differs" for a, b in zip(old, new, strict=True)]
            print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
            status |= old[0] != new[0]
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
