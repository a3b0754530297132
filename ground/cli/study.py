"""How an analysis command gives its result: as text or JSON, and as a report if it has plots."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from sim import interrupts

from ..folders import REPORT, SUMMARY, json_text, new_folder, write_new
from . import terminal

if TYPE_CHECKING:
    from ..report.page import Page

Summary = dict[str, Any]
FORMAT_VERSION = 1


def save(name: str, summary: Summary, page: "Page", out: Path | None) -> Summary:
    """Write report.html and summary.json in a new folder; return the summary as it was stored."""
    with interrupts.finishing():
        folder = new_folder(out, name)
        stored = {"format_version": FORMAT_VERSION, **summary, "report": str(folder / REPORT)}
        write_new(folder / SUMMARY, json_text(stored))
        write_new(folder / REPORT, page.html())
    return stored


def tell(summary: Summary, as_json: bool, show: Callable[[Summary], None]) -> None:
    terminal.warn(summary.get("warnings", ()))
    (terminal.print_json if as_json else show)(summary)
    if "report" in summary:
        typer.echo(f"Report: {summary['report']}", err=as_json)
