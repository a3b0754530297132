"""What all commands share: options, errors, interrupts, exit status, progress and tables.

Results go to standard output and everything else to standard error. Users' text is never markup.
"""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from sim import interrupts
from sim.errors import BadInputError

from .. import folders

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_PLAIN_PROGRESS_STEPS = 10
_AGAIN = "Run the command again to get one."

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A TOML file, or one built in: mission, detumble, one-face, two-face, deorbit, "
        "two-days, upsets, lifecycle, cubesat-3u.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one key; may be repeated."),
]
OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Folder for the results; by default, under runs/."),
]
BoardOption = Annotated[
    list[str] | None,
    typer.Option(
        "--board",
        metavar="PORT",
        help="Use the board on this port or pyserial URL, or emulated. Thrice, for three lanes.",
    ),
]
ColumnsOption = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="NAMES",
        help="Name a CSV's columns, units and time scale: in order, as unix,x_km,y_km,z_km, or "
        "some of them, as mjd=1,mag_x_uT=Bx.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def group(summary: str, example: str) -> typer.Typer:
    return typer.Typer(
        help=f"{summary}\n\nExample: {example}", no_args_is_help=True, rich_markup_mode=None
    )


@contextmanager
def plain_errors(as_json: bool, if_interrupted: str = "") -> Iterator[None]:
    """Do a command's work: Ctrl-C acts only in here, so what is printed afterwards is whole.

    Bad input, or a disk that refuses, gives one message and exit status 2, and Ctrl-C gives 130.
    What the work had written is then removed, unless it is a folder that it keeps.
    """
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a terminal that lacks ° or σ is no error
    with interrupts.finishing():
        try:
            with folders.all_or_nothing() as ledger, interrupts.allowed():
                yield
        except (BadInputError, OSError) as error:
            is_undone = isinstance(error, folders.WriteError)
            _stop(f"{error}{f'. {_left(ledger)}' * is_undone}", BAD_INPUT, as_json)
        except typer.Exit:
            raise
        except (KeyboardInterrupt, Exception) as error:
            # Compiled code can turn a KeyboardInterrupt into an error of its own.
            if not (isinstance(error, KeyboardInterrupt) or interrupts.was_asked()):
                raise
            message = f"interrupted before the end. {_left(ledger)} {if_interrupted}"
            _stop(message.strip(), INTERRUPTED, as_json)


@contextmanager
def writing_folder(out: Path | None, as_json: bool) -> Iterator[None]:
    """As `plain_errors`, for work that fills a new folder. A used one is refused before it."""
    with plain_errors(as_json, _AGAIN):
        folders.refuse_used(out)
        yield


@contextmanager
def writing_file(out: Path | None, as_json: bool, cure: str = folders.NEW_FILE) -> Iterator[None]:
    """As `plain_errors`, for work that makes a new file. An old one is refused before it."""
    with plain_errors(as_json, _AGAIN):
        folders.refuse_existing(out, cure)
        yield


def _left(ledger: folders.Ledger) -> str:
    return f"What was done is in {ledger.kept}." if ledger.kept else "No result was saved."


def _stop(message: str, status: int, as_json: bool) -> NoReturn:
    typer.echo(f"error: {message}", err=True)
    if as_json:
        print_json({"error": message} | ({"ended": "interrupted"} if status == INTERRUPTED else {}))
    raise typer.Exit(status) from None


def print_json(value: dict[str, Any]) -> None:
    typer.echo(json.dumps(value, indent=2))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        # A progress bar takes over sys.stderr to print above itself; typer.echo would go round it.
        print(f"warning: {warning}", file=sys.stderr)


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the work done so far. A log gets a line for each tenth."""
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        TaskProgressColumn,
        TextColumn,
        TimeRemainingColumn,
    )

    console = Console(stderr=True)
    if console.is_terminal:
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        with Progress(*columns, TimeRemainingColumn(), console=console, transient=True) as bar:
            task = bar.add_task(label, total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    told = 0

    def tell(done: int) -> None:
        nonlocal told
        if (step := _PLAIN_PROGRESS_STEPS * done // total) > told:
            told = step
            typer.echo(f"{label}: {100 * done // total} %", err=True)

    yield tell


def print_table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    looks = {"pass": "green", "FAIL": "bold red"}
    table = Table(*(Column(name, overflow="fold") for name in head), box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*(Text(cell, looks.get(cell, "")) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(table)


def verdict_word(passed: bool) -> str:
    return "pass" if passed else "FAIL"


def finish(
    summary: dict[str, Any],
    folder: Path,
    as_json: bool,
    show: Callable[[dict[str, Any]], None],
    if_partial: str,
) -> NoReturn:
    """Print a summary, say where it is and whether it is partial, and exit with its verdict."""
    (print_json if as_json else show)(summary)
    if (folder / folders.REPORT).exists():
        typer.echo(f"Report: {folder / folders.REPORT}", err=as_json)
    if summary["error"]:
        typer.echo(f"error: {summary['error']}", err=True)
    if summary["ended"] not in ("complete", "re-entry"):
        ended = summary["ended"].capitalize()
        typer.echo(f"{ended}: the partial result is in {folder}. {if_partial}", err=True)
    elif summary["error"]:
        lacks = "that" if (folder / folders.REPORT).exists() else "its report"
        typer.echo(f"The result is in {folder}, whole but for {lacks}.", err=True)
    if summary["error"]:
        raise typer.Exit(BAD_INPUT)
    if summary["ended"] == "interrupted":
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(0 if summary["passed"] else FAILED)
