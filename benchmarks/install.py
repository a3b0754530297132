"""Install the last commit as a stranger would, on each Python that is named, and use it.

    python -m benchmarks.install python3.11 python3.13 [--ways wheel git oldest]

Each way gets a new environment, whose path has a space and whose bin/ is not on PATH. It is made
read-only before its first flight. `oldest` is the wheel with each library at its lower bound, which
only the oldest Python has wheels for. This downloads the libraries, and needs git and Chromium.
"""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = ("overview", "telemetry", "alarms", "commands", "events", "passes", "debris", "simulation")
# So short a flight fails its scenario's requirements, and exits with 1.
BOARD_RUN = ("run", "one-face", "--set", "duration_h=0.05", "--board", "emulated")
# Root may write anywhere, unless it gives that up.
UNPRIVILEGED = ("setpriv", "--bounding-set=-dac_override") if os.geteuid() == 0 else ()

_HELP_ROUNDS = 5
_PAGE_PATIENCE_MS = 120_000


@dataclass(frozen=True)
class User:
    """Runs an installed `ideasat` in a home of its own, with only the system's PATH."""

    program: Sequence[str | Path]
    home: Path
    variables: Mapping[str, str]

    def ideasat(self, *arguments: str, status: int = 0) -> subprocess.CompletedProcess[str]:
        return call(*self.program, *arguments, status=status, cwd=self.home, env=self._environment)

    @contextmanager
    def console(self, *arguments: str) -> Iterator[str]:
        """Yield the address of a console, which must then stop cleanly."""
        command = [*self.program, "console", *arguments, "--port", "0", "--json"]
        pipe = subprocess.PIPE
        with subprocess.Popen(
            command, cwd=self.home, env=self._environment, stdout=pipe, stderr=pipe, text=True
        ) as process:
            try:
                told = ""
                while process.stdout and (line := process.stdout.readline()):
                    if (told := told + line).endswith("}\n"):
                        break
                yield json.loads(told)["url"]
            finally:
                process.terminate()
                said = process.communicate()[1]
                if process.returncode:
                    raise RuntimeError(f"the console ended with {process.returncode}:\n{said}")

    @property
    def _environment(self) -> dict[str, str]:
        return {"HOME": str(self.home), "PATH": os.defpath, "LANG": "C.UTF-8", **self.variables}


def call(
    *command: str | Path,
    status: int = 0,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, check=False)
    if done.returncode != status or "Traceback" in done.stderr:
        line = shlex.join(map(str, command))
        raise RuntimeError(f"{line} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done


def build(source: Path, out: Path) -> tuple[Path, Path]:
    """Return the sdist, and the wheel that is made from it."""
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", out, source, cwd=out.parent)
    return next(out.glob("*.tar.gz")), next(out.glob("*.whl"))


def lower_bounds(source: Path) -> list[str]:
    """Return each library at the oldest release allowed, as "numpy==2.0" for "numpy>=2.0"."""
    project = tomllib.loads((source / "pyproject.toml").read_text("utf-8"))["project"]
    return [each.partition(",")[0].replace(">=", "==") for each in project["dependencies"]]


def open_pages(url: str) -> None:
    """Raise unless Chromium draws each page and a plot, with no error and no failed request."""
    from playwright.sync_api import sync_playwright

    troubles: list[str] = []
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page()
        page.set_default_timeout(_PAGE_PATIENCE_MS)
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("response", lambda answer: troubles.extend([answer.url] * (answer.status >= 400)))
        page.goto(url)
        page.wait_for_selector(".tile .reading:has-text('V')")  # the battery, so the link works
        for name in PAGES:
            page.click(f"nav a[href='#/{name}']")
            page.wait_for_selector(f".page.{name}[data-drawn]")
        page.evaluate("location.hash = '#/telemetry/housekeeping.battery_v'")
        page.wait_for_selector(".telemetry .trace", state="attached")
    if troubles:
        raise RuntimeError(f"the console's pages met {troubles}")


def try_out(python: str, wanted: Sequence[str | Path], folder: Path) -> list[str]:
    """Install what is wanted and use it. Return the table's cells, or raise RuntimeError."""
    place, home = folder / "new environment", folder / "a home"
    home.mkdir(parents=True)
    call(python, "-m", "venv", place)
    call(place / "bin/python", "-m", "pip", "install", *wanted, cwd=home)
    size_mb = sum(file.lstat().st_size for file in place.rglob("*")) / 1e6
    user = User([*UNPRIVILEGED, place / "bin/ideasat"], home, {})
    cure = user.ideasat(*BOARD_RUN, status=2).stderr.partition("install it with: ")[2]
    call(*shlex.split(cure.splitlines()[0]), cwd=home)
    call("chmod", "-R", "a-w", place)
    try:
        help_s = min(_timed(user, "--help") for _ in range(_HELP_ROUNDS))
        first_s, second_s = (_timed(user, "run", "mission") for _ in range(2))
        on_board = json.loads(user.ideasat(*BOARD_RUN, "--json", status=1).stdout)
        here = json.loads(user.ideasat(*BOARD_RUN[:-2], "--json", status=1).stdout)
        if on_board["outputs_sha256"] != here["outputs_sha256"]:
            raise RuntimeError("the emulated board's outputs differ from CPython's")
        user.ideasat("board", "deploy", "emulated")
        with user.console("--sim", "mission") as url:
            open_pages(url)
    finally:
        call("chmod", "-R", "u+w", place)
    return [f"{size_mb:.0f}", f"{help_s:.2f}", f"{first_s:.0f}", f"{second_s:.0f}"]


def _timed(user: User, *arguments: str) -> float:
    """Return a command's seconds of CPU."""
    before = os.times()
    user.ideasat(*arguments)
    return sum(os.times()[2:4]) - sum(before[2:4])


def main() -> None:
    parser = argparse.ArgumentParser(description="Install the last commit, and use it.")
    parser.add_argument("pythons", nargs="+", metavar="PYTHON")
    parser.add_argument(
        "--ways", nargs="+", choices=("wheel", "git", "oldest"), default=("wheel", "git")
    )
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        call("git", "clone", ROOT, clone := folder / "clone")
        wheel = build(clone, folder / "built")[1]
        ways: dict[str, list[str | Path]] = {
            "wheel": [wheel],
            "git": [f"git+{clone.as_uri()}"],
            "oldest": [wheel, *lower_bounds(clone)],
        }
        print(f"The wheel has {wheel.stat().st_size / 1e3:.0f} kB. Times are of the CPU.\n")
        print("| Python | From | Installed, MB | `--help`, s | First `run mission`, s | Second |")
        print("|---|---|---|---|---|---|")
        for python in given.pythons:
            release = call(python, "--version").stdout.split()[-1]
            for way in given.ways:
                cells = try_out(python, ways[way], folder / "trial")
                shutil.rmtree(folder / "trial")
                print(f"| {' | '.join([release, way, *cells])} |", flush=True)


if __name__ == "__main__":
    main()
