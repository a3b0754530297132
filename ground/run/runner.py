"""`run`: fly one scenario into a folder."""

import sqlite3
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sim import interrupts
from sim.advice import advice
from sim.errors import BadInputError, ComputerError
from sim.faults.upsets import lanes_of
from sim.loop import FlightComputer, fly, how_it_ended, load_compiled_code, onboard_computer
from sim.mission.trial import state_problem
from sim.pace import Pace
from sim.scenario import Scenario
from sim.scenario.requirements import Requirements
from sim.scenario.write import resolved_toml

from .. import folders
from ..archive import FILE_NAME, Archive
from ..mission import pointing_limit_deg
from ..report.run_page import run_page
from .delivery import Delivery
from .files import RunFiles
from .history import History
from .incidents import Incidents
from .metrics import Metrics
from .observer import Observation, Observer
from .segment import SegmentRun
from .verdicts import judge
from .vitals import Vitals

FORMAT_VERSION = 1  # of the folder and every file in it
BOARD_KEYS = ("board_cycle_ms_mean", "board_cycle_ms_max", "board_heap_free_min")
# With the figures, these are the names that a mission's own figure cannot have.
_OTHER_KEYS = (
    *("format_version", "ideasat_version", "scenario", "seed", "ended", "error", "passed"),
    *("mission_figures", "requirements", "warnings", "missed_deadlines", "boards", *BOARD_KEYS),
)
_MOST_TRACEBACKS = 5
_SUMMARY_BYTES_A_FAULT = 1024
_INSIDE = ("computer", "lane", "memory")  # faults of these could harm what is stored


@dataclass(frozen=True)
class RunResult:
    folder: Path
    summary: dict[str, Any]


def run(
    scenario: Scenario,
    out: str | Path | None = None,
    *,
    computer: FlightComputer | None = None,
    boards: Sequence[str] = (),
    realtime: bool = False,
    progress: Callable[[int], None] | None = None,
    warn: Callable[[list[str]], None] | None = None,
) -> RunResult:
    """Fly a scenario and write its folder: `out`, or by default a new one under `runs/`.

    `boards` is one port or three, of which any may be "emulated". `progress` is told the simulated
    seconds so far, and `warn` the warnings before the first. After Ctrl-C, a full disk or the loss
    of a board, what was flown is still judged and saved, and the summary's `ended` says why.
    """
    pace = Pace() if realtime else None
    with ExitStack() as stack:
        folders.refuse_used(out)
        warnings, bench = advice(scenario), None
        refuse_unmeasurable(scenario, scenario.requirements)
        observer, segment = Observer(scenario), SegmentRun(scenario, draws=True)
        load_compiled_code(scenario)  # which is slow the first time, so Ctrl-C is not yet held
        if boards:
            from hil.bench import open_bench, with_lanes_for  # pyserial is slow to load

            scenario = with_lanes_for(scenario, boards)
            bench = stack.enter_context(open_bench(scenario, boards))
            computer, warnings = bench.computer, warnings + bench.warnings
        computer = computer or onboard_computer(scenario)
        if warn:
            warn(warnings)
        stack.enter_context(interrupts.finishing())
        store, history = _Store(scenario, out, stack), History(scenario, observer)

        raised: dict[object, str] = {}
        unsaveable: list[str] = []

        def keep(seen: Observation) -> None:
            history.add(seen)
            if not bench:
                _note_exceptions(computer, raised)
                if not unsaveable and (problem := state_problem(lanes_of(computer)[0])):
                    unsaveable.append(problem)
            if progress:
                progress(int(seen.t_s[-1]))

        summary = measure(
            scenario, observer, store.archive, keep, computer, pace, store.adding, segment
        )
        tracebacks = bench.tracebacks()[:1] if bench else raised.values()
        late = [f"The flight code raised an exception. {text}" for text in tracebacks] + unsaveable
        if unsent := sum(
            step.record is None or step.record.sent_s is None for step in observer.station.steps
        ):
            late.append(
                f"{unsent} of the scenario's commands were never sent: each waits for a pass over "
                "the station after its at_s."
            )
        if warn and late:
            warn(late)
        warnings += late
        summary |= dict.fromkeys(BOARD_KEYS) | (bench.figures() if bench else {})
        summary |= {"missed_deadlines": pace.missed if pace else None, "warnings": warnings}
        store.reserve.conclude(summary, lambda: run_page(scenario, summary, history, segment))
    return RunResult(store.folder, summary)


def refuse_unmeasurable(scenario: Scenario, requirements: Requirements) -> None:
    for name in ("acquire_h", "ram_acquire_h"):
        if name in requirements.stated() and pointing_limit_deg(scenario) is None:
            raise BadInputError(
                f"{scenario.name}: {name} is the time to come within the pointing requirement, "
                "and there is none; set requirements.pointing_max_deg, or drop this one"
            )


class _Store:
    """A run's folder, whose files and archive always end at the same second."""

    def __init__(self, scenario: Scenario, out: str | Path | None, stack: ExitStack) -> None:
        with folders.all_or_nothing():
            self.folder = folder = folders.new_folder(out, scenario.name)
            folders.write_new(folder / "scenario.toml", resolved_toml(scenario))
            room_bytes = folders.RESERVE_BYTES + _SUMMARY_BYTES_A_FAULT * len(scenario.faults)
            self.reserve = folders.Reserve(folder, room_bytes)
            stack.callback(self.reserve.release)
            self._files = RunFiles(folder, stack)
            with self._writing_archive():
                archive = Archive.create(folders.claim(folder / FILE_NAME), scenario)
            self.archive = stack.enter_context(archive)
            folders.keep(folder)

    @contextmanager
    def adding(self, seen: Observation) -> Iterator[None]:
        """Save a stretch, with what the block adds to the archive; or none of it."""
        with self._files.adding(seen), self._writing_archive(), self.archive.together():
            self.archive.add_frames(seen.frames)
            self.archive.note(now_s=int(seen.t_s[-1]))
            yield

    def _writing_archive(self) -> AbstractContextManager[None]:
        return folders.writing(self.folder / FILE_NAME, sqlite3.OperationalError)


def _note_exceptions(computer: FlightComputer, raised: dict[object, str]) -> None:
    """Keep a traceback for each line that has raised, since a lane keeps only its latest."""
    for lane in lanes_of(computer):
        for error in getattr(lane, "errors", ()):
            frames = traceback.extract_tb(error.__traceback__)
            line = (frames[-1].filename, frames[-1].lineno) if frames else None
            if line not in raised and len(raised) < _MOST_TRACEBACKS:
                raised[line] = "".join(traceback.format_exception(error)).rstrip()


def measure(
    scenario: Scenario,
    observer: Observer,
    archive: Archive,
    keep: Callable[[Observation], None],
    computer: FlightComputer | None = None,
    pace: Pace | None = None,
    saving: Callable[[Observation], AbstractContextManager[object]] = nullcontext,
    segment: SegmentRun | None = None,
) -> dict[str, Any]:
    """Fly a scenario, hand each stretch to `keep` once it is saved, and return the summary."""
    computer = computer or onboard_computer(scenario)
    metrics, delivery = Metrics(scenario), Delivery(observer.station)
    incidents, vitals = Incidents(scenario), Vitals()
    segment, error = segment or SegmentRun(scenario), None
    try:
        for stretch in fly(scenario, computer, observer.station, pace):
            began_s = time.process_time()
            seen = observer.observe(stretch)
            link_cpu_s = time.process_time() - began_s
            with saving(seen):
                began_s = time.process_time()
                archive.add(seen.received)
                archive.log(seen.commands)
                link_cpu_s += time.process_time() - began_s
            metrics.add(seen, link_cpu_s)
            for add in (delivery.add, incidents.add, vitals.add, segment.add, keep):
                add(seen)
        ended = how_it_ended(scenario, metrics.simulated_s)
    except KeyboardInterrupt:
        ended = "interrupted"
    except ComputerError as lost:
        ended, error = "board lost", str(lost)
    except folders.WriteError as refused:
        ended, error = refused.ended, str(refused)
    if ended == "complete" and any(f.device in _INSIDE for f in scenario.faults):
        delivery.audit_store(computer)
    figures = metrics.figures() | delivery.figures() | vitals.figures() | incidents.figures()
    figures["packets_received"] = archive.count()
    own = segment.figures({*figures, *_OTHER_KEYS})
    figures |= own
    verdicts = judge(scenario.requirements, figures, pointing_limit_deg(scenario))
    return {
        "format_version": FORMAT_VERSION,
        "ideasat_version": version("ideasat"),
        "scenario": scenario.name,
        "seed": scenario.seed,
        "ended": ended,
        "error": error or segment.error,
        "passed": ended == "complete" and all(verdict["passed"] for verdict in verdicts),
        **figures,
        "mission_figures": list(own),
        "requirements": verdicts,
    }
