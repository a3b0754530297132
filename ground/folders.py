"""Write results without ever overwriting an earlier one, or leaving half of one.

Each file is whole or absent. Within `all_or_nothing`, as every command is, so is the set of them,
unless `keep` has said that a folder is worth having as far as it goes.
"""

import errno
import itertools
import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from sim import interrupts
from sim.errors import BadInputError

RUNS = Path("runs")
SUMMARY, REPORT = "summary.json", "report.html"
NEW_FILE = "give --out a new file"
RESERVE_BYTES = 2**17  # for the part of a summary that does not grow with the work

_NEW_FOLDER = "give --out a new folder"
_LONGEST_NAME = 60
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class WriteError(BadInputError):
    """The disk took no more. `ended` is a summary's word for that."""

    def __init__(self, place: object, reason: object, is_full: bool) -> None:
        cure = (
            "make room, or write to another disk" if is_full else "check the disk, or use another"
        )
        super().__init__(f"cannot write {place}: {reason}; {cure}")
        self.ended = "disk full" if is_full else "write failed"


def is_disk_full(error: BaseException) -> bool:
    """A quota or a limit on a file's size counts too. The error may be SQLite's."""
    if isinstance(error, OSError):
        return error.errno in _NO_ROOM
    return getattr(error, "sqlite_errorname", "") == "SQLITE_FULL"


@contextmanager
def writing(place: object, *kinds: type[Exception]) -> Iterator[None]:
    """Turn an OSError, or an error of these further kinds, into a WriteError."""
    caught: tuple[type[Exception], ...] = (OSError, *kinds)
    try:
        yield
    except caught as error:
        reason = getattr(error, "strerror", None) or error
        raise WriteError(place, reason, is_disk_full(error)) from None


@dataclass
class Ledger:
    made: list[Path] = field(default_factory=list)
    kept: Path | None = None


_ledger: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def all_or_nothing() -> Iterator[Ledger]:
    """If the block fails, remove the files and folders that it made through this module."""
    ledger = _ledger.get() or Ledger()
    first, token = len(ledger.made), _ledger.set(ledger)
    try:
        yield ledger
    except BaseException:
        for path in reversed(ledger.made[first:]):
            if ledger.kept is None or not path.is_relative_to(ledger.kept):
                with suppress(OSError):  # a folder that holds anything else stays
                    path.rmdir() if path.is_dir() else path.unlink()
        del ledger.made[first:]
        raise
    finally:
        _ledger.reset(token)


def keep(folder: Path) -> None:
    """From now on, leave this folder as it stands, whatever happens."""
    if ledger := _ledger.get():
        ledger.kept = folder


def folder_name(name: str) -> str:
    """Return a scenario's name with nothing in it that a path or a shell would act on."""
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:_LONGEST_NAME] or "run"


def refuse_used(out: str | Path | None) -> None:
    """Refuse a place for a folder, unless it is new or empty."""
    if out is None or not os.path.lexists(out):
        return
    if not Path(out).is_dir():
        raise BadInputError(f"cannot write to {out}: it is a file; {_NEW_FOLDER}")
    if any(Path(out).iterdir()):
        raise BadInputError(f"{out} is not empty; {_NEW_FOLDER}")


def refuse_existing(file: Path | None, cure: str) -> None:
    if file is not None and os.path.lexists(file):
        raise BadInputError(f"cannot write {file}: it already exists; {cure}")


def new_folder(out: str | Path | None, name: str) -> Path:
    """Return `out` if it is new or empty; with no `out`, the next free `runs/NAME-N`."""
    with _creating(f"to {out or RUNS}", _NEW_FOLDER):
        if out is not None:
            refuse_used(out)
            return _make_folders(Path(out))
        _make_folders(RUNS)
        folders = (RUNS / f"{folder_name(name)}-{number}" for number in itertools.count(1))
        return next(filter(_make_folder, folders))


def claim(path: Path, cure: str = _NEW_FOLDER) -> Path:
    """Make an empty file. Of two commands that want the same one, only the first gets it."""
    with _creating(path, cure):
        refuse_existing(path, cure)
        _make_folders(path.parent)
        path.touch(exist_ok=False)
        _note(path)
    return path


@contextmanager
def new_file(path: Path, cure: str = _NEW_FOLDER) -> Iterator[BinaryIO]:
    """Yield a file that does not exist yet. If it cannot be made, the message ends with `cure`."""
    with all_or_nothing(), _replacing(claim(path, cure)) as file:
        yield file


def write_new(path: Path, text: str, cure: str = _NEW_FOLDER) -> Path:
    with new_file(path, cure) as file:
        file.write(text.encode())
    return path


def write_whole(path: Path, text: str) -> None:
    """Write a file, or replace one of our own, so that no death of the process leaves half."""
    if not path.exists():
        _note(path)
    with _replacing(path) as file:
        file.write(text.encode())


def json_text(value: dict[str, Any], indent: int | None = 2) -> str:
    return json.dumps(value, indent=indent, allow_nan=False) + "\n"


def write_json(path: Path, value: dict[str, Any], indent: int | None = 2) -> None:
    write_whole(path, json_text(value, indent))


def read_json(path: Path) -> dict[str, Any]:
    """Return the object in a file; an empty one if the file is missing or damaged."""
    try:
        found = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}


class Reserve:
    """Room on the disk for a folder's summary, taken before long work that may fill it."""

    def __init__(self, folder: Path, size_bytes: int = RESERVE_BYTES) -> None:
        self._folder, self._path = folder, folder / ".reserve"
        _note(self._path)
        with writing(f"in {folder}"):
            self._path.write_bytes(os.urandom(size_bytes))  # which no file system can compress

    def conclude(self, summary: dict[str, Any], report: Callable[[], str]) -> None:
        """Write the report if it fits, and the summary, whose `error` then says if it did not."""
        try:
            (self._folder / REPORT).unlink(missing_ok=True)  # of a campaign's earlier sitting
            write_whole(self._folder / REPORT, report())
        except WriteError as error:
            summary["error"] = summary["error"] or str(error)
        finally:
            self._become_summary(json_text(summary))

    def release(self) -> None:
        self._path.unlink(missing_ok=True)

    def _become_summary(self, text: str) -> None:
        try:
            with self._path.open("r+b") as file:  # room that is let go may be taken by another
                file.write(text.encode())
                file.truncate()
            self._path.replace(self._folder / SUMMARY)
        except OSError:  # a file system that never writes in place
            self.release()
            write_whole(self._folder / SUMMARY, text)


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    partial = path.with_name(f".{path.name[:_LONGEST_NAME]}.{os.getpid()}.partial")
    try:
        with writing(path):
            with partial.open("wb") as file:
                yield file
            partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def _creating(place: object, cure: str) -> Iterator[None]:
    """Nothing comes between making a name and noting it."""
    try:
        with interrupts.held():
            yield
    except OSError as error:
        if is_disk_full(error):
            raise WriteError(place, error.strerror, True) from None
        raise BadInputError(f"cannot write {place}: {error.strerror}; {cure}") from None


def _make_folders(folder: Path) -> Path:
    for each in (*reversed(folder.parents), folder):
        if not each.is_dir():
            _make_folder(each)
    return folder


def _make_folder(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True)
    except FileExistsError:
        return False
    _note(folder)
    return True


def _note(path: Path) -> None:
    if ledger := _ledger.get():
        ledger.made.append(path)
