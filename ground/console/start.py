"""Put a console together: on an archive alone, on a simulation, or on a radio."""

import sqlite3
import sys
import threading
import tomllib
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import (
    AbstractContextManager,
    ExitStack,
    closing,
    contextmanager,
    nullcontext,
    suppress,
)
from pathlib import Path
from typing import Any

from hil.keys import read_key
from sim.design import simulation_key
from sim.errors import BadInputError
from sim.mission import builtin_folder, load_mission
from sim.scenario import Scenario
from sim.scenario.write import resolved_toml

from ..archive import FILE_NAME, Archive, archive_file
from ..folders import RUNS, SUMMARY, claim, folder_name, keep, writing
from ..link.dictionary import Dictionary, by_name
from ..mission import dictionary_for
from ..run.script import ScriptedStation
from .desk import Desk
from .live import LiveLink
from .session import Console
from .simulation import Simulation, checked_speed

Progress = Callable[[int], AbstractContextManager[Callable[[int], None]]]  # given the total

_NOT_FLOWN = {"mission", "format_version", "campaign"}  # the mission may move, and goes by its name


@contextmanager
def on_archive(place: str | Path) -> Iterator[Console]:
    """Show a run, or what another console has written or is still writing. Nothing can change."""
    console = Console(archive_file(place))
    with console.reading() as archive:
        console.alarms(archive)  # a long run's are slow to find, and the first page would time out
        # An archive may be a stranger's, so a folder that it names is never served.
        console.pages = _pages(builtin_folder(archive.scenario.mission))
    yield console


@contextmanager
def on_simulation(
    scenario: Scenario,
    folder: str | Path | None = None,
    *,
    boards: Sequence[str] = (),
    speed: float = 1.0,
    skip_gaps: bool = False,
    from_start: bool = False,
    progress: Progress | None = None,
) -> Iterator[Console]:
    """Fly a scenario, or go on with the one in `folder`. A new one skips to its first pass."""
    checked_speed("--speed", speed)
    dictionary = dictionary_for(scenario)
    ScriptedStation(scenario, dictionary)  # which refuses a bad script
    with ExitStack() as stack:
        computer = None
        if boards:
            from hil.bench import open_bench, with_lanes_for

            scenario = with_lanes_for(scenario, boards)
        path = _file_in(folder, f"console-{scenario.name}", stack)
        if boards:
            computer = stack.enter_context(open_bench(scenario, boards)).computer
        source = "board" if boards else "simulation"
        archive = _kept(path, scenario, dictionary, source, stack)
        desk = Desk(archive, simulation_key(scenario), False, simulation_key(scenario, spare=True))
        simulation = Simulation(archive, desk, computer, speed)
        simulation.skip_gaps = skip_gaps
        with progress(desk.now_s) if progress and desk.now_s else nullcontext() as tell:
            simulation.catch_up(tell)
        if not from_start and "heard_s" not in archive.notes()["link"]:
            simulation.skip(unless_in_view=True)
        _work(simulation.run, desk, stack)
        yield Console(path, desk, simulation, source, pages=_own_pages(scenario))


@contextmanager
def on_link(
    url: str,
    scenario: Scenario,
    folder: str | Path | None = None,
    *,
    key_file: str | Path | None = None,
    spare_key_file: str | Path | None = None,
    in_passes: bool = False,
) -> Iterator[Console]:
    """Work a radio. The scenario gives the link's coding, the station and a first orbit."""
    key, spare_key = _keys(key_file, spare_key_file) if scenario.link.authenticate else (None, None)
    dictionary = dictionary_for(scenario)
    with ExitStack() as stack:
        path = _file_in(folder, f"link-{scenario.name}", stack)
        if scenario.orbit.tle and path.exists():  # a newer element set brings a newer epoch
            with Archive.open(path) as old:
                scenario = scenario.model_copy(update={"epoch": old.scenario.epoch})
        link = stack.enter_context(closing(LiveLink(url, scenario, dictionary["spacecraft_id"])))
        desk = Desk(_kept(path, scenario, dictionary, "link", stack), key, True, spare_key)
        desk.note(link.now_s())
        console = Console(path, desk, None, "link", in_passes, _own_pages(scenario))

        def is_in_view() -> bool:
            with console.reading() as archive:
                return console.sky.is_in_view(archive)

        if in_passes:
            is_in_view()  # the first forecast is slow, and must not hold up the link
            link.may_radiate = is_in_view
        _work(lambda stop: link.run(desk, stop), desk, stack)
        yield console


def _own_pages(scenario: Scenario) -> Path | None:
    return _pages(load_mission(scenario.mission).folder)


def _pages(mission: Path | None) -> Path | None:
    return mission / "pages" if mission and (mission / "pages").is_dir() else None


def _keys(*files: str | Path | None) -> list[bytes | None]:
    if not any(files):
        raise BadInputError(
            "--link needs --key FILE, which `ideasat board deploy` wrote; or, if the satellite "
            "has no key, --set link.authenticate=false"
        )
    return [read_key(Path(file)) if file else None for file in files]


def _file_in(folder: str | Path | None, name: str, stack: ExitStack) -> Path:
    """Return where the archive goes, having made sure that no other console writes there."""
    folder = RUNS / folder_name(name) if folder is None else Path(folder)
    if (folder / SUMMARY).exists() or folder.is_file():
        raise BadInputError(f"{folder} is not a console's folder; to look at it, give it alone")
    with suppress(BadInputError):  # it is there, or else locking it fails and says why
        claim(folder / "lock")
    # SQLite's lock works on every system, and goes with the process however that ends.
    try:
        lock = sqlite3.connect(folder / "lock", 0, isolation_level=None)
        stack.callback(lock.close)
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        is_taken = error.sqlite_errorname == "SQLITE_BUSY"
        reason = f"another console is writing {folder}" if is_taken else f"cannot write in {folder}"
        raise BadInputError(f"{reason}; give another folder, or this one alone to watch") from None
    return folder / FILE_NAME


def _kept(
    path: Path, scenario: Scenario, dictionary: Dictionary, source: str, stack: ExitStack
) -> Archive:
    """Open the archive to write, making it first if need be."""
    if not path.exists():
        partial = path.with_name(f".{path.name}.partial")
        # The log of an archive that has been deleted would be taken for the new one's.
        for stale in (partial, Path(f"{path}-wal"), Path(f"{path}-shm")):
            stale.unlink(missing_ok=True)
        stack.callback(partial.unlink, missing_ok=True)
        with writing(path, sqlite3.Error), Archive.create(partial, scenario, dictionary) as new:
            new.note(source=source)
        partial.replace(path)
    with Archive.open(path) as old:
        reason = _difference(old, scenario, dictionary, source)
    if reason:
        raise BadInputError(
            f"{path.parent} holds a session with {reason}, so this one cannot go on from it. Give "
            "a new folder; to look at that one, give it alone"
        )
    keep(path.parent)
    archive = stack.enter_context(Archive.open(path, to_write=True))
    stack.callback(archive.settle)
    with archive.together(durably=True):
        archive.note(scenario=resolved_toml(scenario))
        # A simulated satellite flies its whole past again, on the software that it has now.
        archive.adopt(dictionary, afresh=source != "link")
    archive.scenario = scenario
    return archive


def _difference(old: Archive, scenario: Scenario, dictionary: Dictionary, source: str) -> str:
    if old.notes().get("source") != source:
        return "another kind of satellite"
    earlier = old.decoder.dictionary
    is_renamed = earlier["mission"] != dictionary["mission"]
    if is_renamed and (source != "link" or earlier["spacecraft_id"] != dictionary["spacecraft_id"]):
        return "another mission"
    if source == "link":  # it stays the same satellite when its orbit or its station is given anew
        return "" if old.scenario.epoch == scenario.epoch else "another scenario"
    texts = old.notes()["scenario"], resolved_toml(old.scenario), resolved_toml(scenario)
    stored, filled, given = map(tomllib.loads, texts)
    shared = by_name(earlier["parameters"]).keys() & by_name(dictionary["parameters"]).keys()
    for each in (stored, filled, given):
        each["parameters"] = {k: v for k, v in each.get("parameters", {}).items() if k in shared}
    for name in sorted((filled.keys() | given.keys()) - _NOT_FLOWN):
        values = stored.get(name), filled.get(name), given.get(name)
        if key := _changed_key(name, *values, name in Scenario.model_fields):
            return f"another scenario ({key} differs)"
    return ""


def _changed_key(key: str, stored: Any, filled: Any, given: Any, is_core: bool) -> str:
    """Return a key whose value differs. One that the software has gained or lost does not.

    `filled` is `stored` with today's defaults, so it alone has a core key that has been gained.
    """
    if isinstance(filled, dict) and isinstance(given, dict):
        for name in sorted(filled.keys() | given.keys()):
            values = (stored or {}).get(name), filled.get(name), given.get(name)
            if found := _changed_key(f"{key}.{name}", *values, is_core):
                return found
        return ""
    is_gained = stored is None and (filled is not None or not is_core)
    is_lost = given is None and not is_core
    return "" if is_gained or is_lost or filled == given else key


def _work(run: Callable[[threading.Event], None], desk: Desk, stack: ExitStack) -> None:
    """Run the link in a thread until the console closes. If it fails, the pages say so."""
    stop = threading.Event()

    def guarded() -> None:
        try:
            run(stop)
        except Exception as error:
            desk.fail(f"The link has stopped: {error}. Start the console again.")
            if not isinstance(error, BadInputError):
                traceback.print_exc()
        if desk.failure:
            print(f"error: {desk.failure}", file=sys.stderr)

    thread = threading.Thread(target=guarded, daemon=True)
    desk.note(problem=None)
    thread.start()
    stack.callback(thread.join)
    stack.callback(stop.set)
