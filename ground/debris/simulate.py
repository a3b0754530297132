"""Years of strikes from the closed loop's own model, as the films would report them.

Each satellite holds its target exactly, in a circular orbit, and its films never fail. They share
the scenario's orbit, evenly spaced.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from flight.interface import DUST_FILMS, DUST_LINE_PITCH_UM
from sim.attitude import targets
from sim.devices.dust import FILM_AREA_M2, expected_draws, steady_strikes
from sim.environment.constants import DAY_S, YEAR_S
from sim.environment.debris import place_on_orbit_rad
from sim.environment.frames import gps_seconds
from sim.errors import BadInputError, within
from sim.orbit.start import start_state
from sim.scenario import Scenario

from ..folders import new_folder, write_new
from ..times import utc_text
from .facing import facing
from .logs import SPAN, STRIKE, Log
from .table import table_text

MOST_SATELLITES = 5
_MOST_DRAWS = 2e6


def simulate_strikes(
    scenario: Scenario, out: str | Path | None = None, *, years: float = 2.0, satellites: int = 1
) -> dict[str, Any]:
    """Write a new CSV, and return what `ideasat debris simulate --json` prints."""
    logs = simulated_logs(scenario, years, satellites)
    file = new_folder(None, "strikes") / "strikes.csv" if out is None else Path(out)
    write_new(
        file,
        table_text(row for log in logs for row in _rows(log, scenario)),
        "give --out a new file",
    )
    environment, breakup = scenario.environment, None
    if environment.breakup_day is not None:
        breakup = {
            "utc": utc_text(gps_seconds(scenario.epoch) + DAY_S * environment.breakup_day),
            "factor": environment.breakup_factor,
            "place_deg": environment.breakup_place_deg % 360.0,
        }
    return {
        "file": str(file),
        "years": years,
        "satellites": satellites,
        "seed": scenario.seed,
        "flux_m2_year": environment.debris_flux_m2_year,
        "strikes": sum(len(log.strikes) for log in logs),
        "breakup": breakup,
    }


def simulated_logs(scenario: Scenario, years: float, satellites: int) -> list[Log]:
    duration_s = round(YEAR_S * within("--years", years, 1e-6, 50.0))
    within("--satellites", satellites, 1, MOST_SATELLITES)
    day = scenario.environment.breakup_day
    if day is not None and day * DAY_S >= duration_s:
        raise BadInputError(f"the break-up on day {day:g} is after the end; raise --years")
    if satellites * expected_draws(scenario, duration_s) > _MOST_DRAWS:
        raise BadInputError(
            "so much debris would soon cut every line; lower --years, the flux or the break-up's "
            "factor"
        )
    state = start_state(scenario.orbit, scenario.epoch)[None]
    start_rad = float(place_on_orbit_rad(state[:, :3], state[:, 3:])[0])
    normals_orbit = targets(scenario)[scenario.control.target].T[: len(DUST_FILMS)]
    if not np.allclose(normals_orbit[:, 2], 0.0):
        raise BadInputError("control.target: give one-face or two-face, whose films stand upright")
    start_gps_s, altitude_km = gps_seconds(scenario.epoch), scenario.orbit.mean_altitude_km
    logs = []
    for number in range(satellites):
        name = " ".join(f"{scenario.name} seed {scenario.seed} no. {number + 1}".split())
        phase_rad = start_rad + math.tau * number / satellites
        strikes = steady_strikes(scenario, duration_s, number, phase_rad)
        for film, share in zip(DUST_FILMS, facing(normals_orbit), strict=True):
            spans = np.array([(start_gps_s, start_gps_s + duration_s, FILM_AREA_M2, share)], SPAN)
            seen = [
                (start_gps_s + s.t_s, (fresh[-1] - fresh[0] + 1) * DUST_LINE_PITCH_UM, fresh[0], at)
                for s, at in strikes
                if s.film == film and (fresh := s.fresh_lines)
            ]
            logs.append(Log(name, film, spans, np.array(seen, STRIKE), (altitude_km,)))
    return logs


def _rows(log: Log, scenario: Scenario) -> Iterator[dict[str, Any]]:
    whose = {"satellite": log.satellite, "face": log.face.lstrip("+")}
    ahead = targets(scenario)[scenario.control.target][0, DUST_FILMS.index(log.face)]
    for start_gps_s, end_gps_s, area_m2, _ in log.spans.tolist():
        yield whose | {
            "kind": "exposure",
            "time": utc_text(start_gps_s),
            "until": utc_text(end_gps_s),
            "area_m2": round(area_m2, 9),
            "off_flow_deg": round(math.degrees(math.acos(ahead)), 6),
            "altitude_km": round(scenario.orbit.mean_altitude_km, 1),
        }
    for gps_s, size_um, first_line, place_rad in log.strikes.tolist():
        yield whose | {
            "kind": "strike",
            "time": utc_text(gps_s),
            "size_um": int(size_um),
            "first_line": int(first_line),
            "place_deg": round(math.degrees(place_rad), 1),
        }
