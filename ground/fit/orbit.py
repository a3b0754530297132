"""`fit_orbit`: from a file of tracking data to an orbit, η and the command that uploads it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sim.environment.constants import DAY_S
from sim.errors import BadInputError

from ..link.commands import encode_command
from ..times import read_time
from .arcs import Arc, Fitter
from .drag_table import DragTable
from .forces import FitError, ForceModel
from .kinds import kind_of
from .manoeuvres import Manoeuvre
from .options import Options, Source
from .orientation import Orientation
from .summary import summarise
from .timescales import utc_stamp
from .trajectory import Trajectory
from .weather import Weather

__all__ = ["Options", "OrbitFit", "fit_orbit"]

_FURTHEST_COMMAND_S = 7 * DAY_S


@dataclass(frozen=True)
class OrbitFit:
    summary: dict[str, Any]  # what --json prints
    arcs: list[Arc]
    source: Source


def fit_orbit(
    file: str | Path, options: Options, progress: Callable[[int], None] = lambda _: None
) -> OrbitFit:
    """Raises BadInputError if no arc converges. `progress` is told the percentage done."""
    path = Path(file)
    kind, model = kind_of(path, options), _model(options)
    try:
        source = kind.read(path, options, model)
    except FitError as error:
        raise BadInputError(f"{path} gives no orbit: {error}") from None
    gps_s = source.measurements.gps_s
    start_s, end_s = float(gps_s[0]), float(gps_s[-1])
    source.model.weather.check(start_s, end_s)
    warnings = [*source.warnings, *source.model.orientation.check(start_s, end_s)]
    if source.model.zonal_only and options.sunlight:
        raise BadInputError("the simulator's orbit feels no sunlight; leave out --sunlight")
    if isinstance(model.drag_areas, DragTable):
        warnings += model.drag_areas.check(gps_s)
    if source.is_one_arc and (options.arc_h or options.manoeuvre):
        raise BadInputError(f"{kind.name} data make one arc; leave out --arc-h and --manoeuvre")
    burns_s = [*source.breaks_gps_s, *(_burn_s(t, start_s, end_s) for t in options.manoeuvre)]
    command_s = _command_s(options.command_at, end_s)

    fitter = Fitter(source, options, [Manoeuvre(t) for t in burns_s if start_s <= t <= end_s])
    arcs = fitter.arcs(progress)
    if not any(arc.solution for arc in arcs):
        problem = arcs[0].problem if arcs else "all of it is too near a manoeuvre"
        raise BadInputError(f"{path}: {problem}")
    summary = summarise(source, arcs, fitter.manoeuvres)
    if last := arcs[-1].solution:
        more, doubts = source.outcome(last)
        summary |= more | {"warnings": summary["warnings"] + doubts}
    try:
        command = _command(arcs[-1], command_s, fitter.manoeuvres)
    except (FitError, BadInputError) as error:
        command = None
        summary["warnings"].append(f"there is no orbit command: {error}")
    summary |= {"command": command, "warnings": warnings + summary["warnings"]}
    return OrbitFit({"file": str(path), "kind": kind.name} | summary, arcs, source)


def _model(options: Options) -> ForceModel:
    if (options.drag_table is None) != (options.attitude is None):
        raise BadInputError("give --drag-table and --attitude together")
    table, attitude, columns = options.drag_table, options.attitude, options.attitude_columns
    if columns and not attitude:
        raise BadInputError("--attitude-columns: give --attitude with it")
    return ForceModel(
        options.mass_kg,
        options.area_m2,
        options.cd,
        Weather(options.space_weather, options.solar, options.ap),
        Orientation(options.eop, measured=not options.simulated),
        options.degree,
        zonal_only=options.simulated,
        drag_areas=DragTable(Path(table), Path(attitude), columns) if table and attitude else None,
    )


def _burn_s(text: str, start_s: float, end_s: float) -> float:
    gps_s = read_time(text, round(start_s), "--manoeuvre")
    if not start_s <= gps_s <= end_s:
        raise BadInputError(
            f"--manoeuvre: {text} is outside the data, {utc_stamp(start_s)} to {utc_stamp(end_s)}"
        )
    return gps_s


def _command_s(text: str | None, end_s: float) -> int:
    last_s = math.floor(end_s)
    gps_s = last_s if text is None else read_time(text, last_s, "--command-at")
    if not 0 <= gps_s - last_s <= _FURTHEST_COMMAND_S:
        raise BadInputError(
            f"--command-at must be within {_FURTHEST_COMMAND_S // DAY_S} days after the data's "
            f"end, {utc_stamp(last_s)}"
        )
    return gps_s


def _command(arc: Arc, gps_s: int, manoeuvres: list[Manoeuvre]) -> dict[str, Any]:
    """Return `upload_orbit` as a scenario lists its commands."""
    if arc.solution is None:
        raise FitError("the last arc has no orbit")
    if any(one.gps_s > arc.end_gps_s for one in manoeuvres):
        raise FitError("too few data follow the last manoeuvre")
    trajectory = arc.solution.trajectory
    if gps_s > trajectory.gps_s[-1]:
        trajectory = Trajectory(trajectory.model, trajectory.orbit, gps_s)
    (state,) = trajectory.at(np.array([float(gps_s)])).tolist()
    arguments = {"gps_s": gps_s}
    arguments |= {f"{axis}_m": round(x) for axis, x in zip("xyz", state[:3], strict=True)}
    arguments |= {f"v{a}_mm_s": round(1e3 * v) for a, v in zip("xyz", state[3:], strict=True)}
    encode_command("upload_orbit", arguments)  # refuses an orbit too high for the flight
    return {"name": "upload_orbit", "args": arguments}
