"""Time and memory of `ideasat run` for one day and for ten, and how fast each report opens."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

IDEASAT = Path(sysconfig.get_path("scripts")) / "ideasat"


def fly(days: int, folder: Path) -> tuple[float, float]:
    """Return the whole command's CPU seconds and its peak resident memory in MB."""
    command = [str(IDEASAT), "run", "mission", f"--set=duration_h={24 * days}", f"--out={folder}"]
    quiet = subprocess.DEVNULL
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=quiet, stderr=quiet).pid, 0)
    if status:
        raise RuntimeError(
            f"the run of {days} days ended with status {os.waitstatus_to_exitcode(status)}"
        )
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit_bytes / 1e6


def opening_s(report: Path) -> str:
    """Return the seconds until the first plot is drawn, and until the last is."""
    if not (chromium := shutil.which("chromium")):
        return "needs chromium"
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page()
        began_s = time.perf_counter()
        page.goto(report.as_uri())
        page.wait_for_selector(".plot .trace")
        first_s = time.perf_counter() - began_s
        page.wait_for_selector("body[data-drawn]")
        return f"{first_s:.1f}, {time.perf_counter() - began_s:.1f}"


def main() -> None:
    print("| Days | CPU, s | Peak memory, MB | Report, MB | First and last plot drawn, s |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as home:
        for days in (1, 10):
            report = Path(home, str(days), "report.html")
            cpu_s, memory_mb = fly(days, report.parent)
            size_mb = report.stat().st_size / 1e6
            print(
                f"| {days} | {cpu_s:.0f} | {memory_mb:.0f} | {size_mb:.1f} | {opening_s(report)} |"
            )


if __name__ == "__main__":
    main()
