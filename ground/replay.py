"""`replay`: feed a run's recorded inputs to a computer, and compare what it does."""

import gzip
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from flight.interface import Inputs, Ram
from sim.errors import BadInputError
from sim.faults.upsets import Upsets
from sim.loop import MEMORY_BYTES, FlightComputer, onboard_computer
from sim.recording import (
    INPUTS_FILE,
    OUTPUT_NAMES,
    OUTPUTS_FILE,
    Recorded,
    output_row,
    read_inputs,
    read_outputs,
)
from sim.scenario import Scenario, load_scenario

from .folders import SUMMARY, read_json

_PROGRESS_PERIOD_S = 100


def load_run(folder: str | Path, settings: Sequence[str] = ()) -> tuple[Scenario, dict[str, Any]]:
    """Return a run's scenario, and its summary if it got as far as one."""
    folder = Path(folder)
    for name in ("scenario.toml", INPUTS_FILE, OUTPUTS_FILE):
        if not (folder / name).is_file():
            raise BadInputError(f"{folder} has no {name}; give the folder that `ideasat run` wrote")
    return load_scenario(folder / "scenario.toml", settings), read_json(folder / SUMMARY)


def replay(
    folder: str | Path,
    *,
    boards: Sequence[str] = (),
    settings: Sequence[str] = (),
    computer: FlightComputer | None = None,
    progress: Callable[[int], None] | None = None,
) -> dict[str, Any]:
    """Replay on `computer`, on boards, or else in this process; `settings` change the scenario.

    The loop is open, so a small difference is not corrected as it would be in flight.
    """
    scenario, summary = load_run(folder, settings)
    size, warnings = summary.get("board_memory_bytes"), []
    if not (size is None or (type(size) is int and 0 < size <= 3 * MEMORY_BYTES)):
        raise BadInputError(f"{folder}: board_memory_bytes in its summary.json is no size")
    with ExitStack() as stack:
        if boards:
            from hil.bench import open_bench, with_lanes_for

            scenario = with_lanes_for(scenario, boards)
            bench = stack.enter_context(open_bench(scenario, boards, size))
            computer, warnings = bench.computer, bench.warnings
        computer = computer or onboard_computer(scenario, Ram(size) if size else None)
        found = _compare(scenario, computer, _recorded(Path(folder)), progress)
    return {"folder": str(folder), **found, "warnings": warnings}


def _recorded(folder: Path) -> Iterator[tuple[Inputs | None, Recorded]]:
    try:
        with (
            gzip.open(folder / INPUTS_FILE) as ins,
            gzip.open(folder / OUTPUTS_FILE) as outs,
        ):
            yield from zip(read_inputs(ins), read_outputs(outs), strict=True)
    except (EOFError, OSError, ValueError, zlib.error) as error:
        raise BadInputError(f"{folder}: its recording cannot be read: {error}") from None


def _compare(
    scenario: Scenario,
    computer: FlightComputer,
    recorded: Iterator[tuple[Inputs | None, Recorded]],
    progress: Callable[[int], None] | None,
) -> dict[str, Any]:
    upsets = Upsets(scenario, computer)
    cycles = differing = largest = 0
    first: dict[str, Any] | None = None
    largest_s = None
    for t_s, (inputs, before) in enumerate(recorded):
        if t_s >= upsets.schedule.next_change_s:
            upsets.strike(t_s)
        if progress and t_s % _PROGRESS_PERIOD_S == 0:
            progress(t_s)
        if inputs is None:
            continue
        inputs.vote = None
        now = output_row(computer.step(inputs))
        cycles += 1
        if now == before:
            continue
        differing += 1
        first = first or {
            "t_s": t_s,
            "outputs": {
                name: {"recorded": a, "replayed": b}
                for name, a, b in zip(OUTPUT_NAMES, before, now, strict=True)
                if a != b
            },
        }
        if (steps := max(abs(a - b) for a, b in zip(before[:3], now[:3], strict=True))) > largest:
            largest, largest_s = steps, t_s
    if not cycles:
        raise BadInputError(
            f"{scenario.name}: the run recorded no cycle, so there is none to replay"
        )
    return {
        "identical": not differing,
        "cycles": cycles,
        "cycles_differing": differing,
        "first_difference": first,
        "max_drive_difference": largest,
        "max_drive_difference_t_s": largest_s,
    }
