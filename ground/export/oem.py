"""An orbit as a CCSDS Orbit Ephemeris Message: 502.0-B, version 2.0, in keywords and values.

The simulator's and the flight's inertial axes are those of the GCRS, which the standard calls GCRF.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from sim.arrays import Floats
from sim.environment.constants import EARTH_MU_M3_S2, EARTH_RADIUS_M, GPS_EPOCH, TAI_MINUS_GPS_S
from sim.environment.frames import gps_minus_utc_s, gps_seconds
from sim.errors import BadInputError, within
from sim.orbit.tle import parse_element_sets
from sim.scenario import Scenario, builtin_names
from sim.scenario.load import read_stored
from sim.textfile import read_text

from ..archive import Archive, is_archive
from ..csvfile import CsvFile
from ..link.versions import only_known
from ..timed_csv import number_rows
from ..times import utc_of

TRUTH_FILE = "truth.csv"
USUAL_STEP_S = 60
MOST_STATES = 1_000_000

_TRUTH_COLUMNS = ("t_s", "x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")
_TRUTH_BYTES = 2_000_000_000  # over what the longest run writes
_MOST_HOURS = 24.0 * 366
_LONGEST_NAME = 200  # a line may have 254 characters
_GPS_ZERO = np.datetime64(GPS_EPOCH.replace(tzinfo=None), "s")
_DEGREE = 7
_LONGEST_GAP_S = 300.0  # over which interpolation still follows a low orbit to metres
_JUMP_M = 2000.0  # well over what a GPS fix corrects, and well under a second's travel
_MOST_JERK_M_S3 = (EARTH_MU_M3_S2 / EARTH_RADIUS_M**3) ** 1.5 * EARTH_RADIUS_M


@dataclass(frozen=True)
class Track:
    """A segment has rows of seconds from the epoch, position in m and velocity in m/s."""

    scenario: Scenario
    comments: tuple[str, ...]  # where the states came from
    segments: tuple[Floats, ...]
    warnings: tuple[str, ...] = ()


def is_recorded(source: str) -> bool:
    """Return whether this names a folder or an archive, and not a scenario."""
    return source not in builtin_names() and is_archive(Path(source))


def span_s(scenario: Scenario, hours: float | None) -> int:
    within("--hours", hours, 0.001, _MOST_HOURS)
    return scenario.duration_s if hours is None else round(3600.0 * hours)


def predicted_track(
    scenario: Scenario,
    hours: float | None = None,
    step_s: int = USUAL_STEP_S,
    *,
    progress: Callable[[int], None] = lambda done_s: None,
) -> Track:
    """Fly the orbit as a run would, by default for as long. The last second is always there."""
    from sim.ephemeris import blocks  # numba is slow to load, and the other sources need none

    end_s = span_s(scenario, hours)
    within("--step-s", step_s, 1, 86400)
    if end_s // step_s > MOST_STATES:
        raise BadInputError(f"that is over {MOST_STATES:,} states; raise --step-s or lower --hours")
    pieces = []
    for block in blocks(scenario):
        rows = np.column_stack([block.t_s, block.position_inertial_m, block.velocity_inertial_m_s])
        rows = rows[block.t_s <= end_s]
        pieces.append(rows[:-1][rows[:-1, 0] % step_s == 0])
        progress(reached_s := int(rows[-1, 0]))
        if reached_s == end_s:
            break
    return Track(
        scenario,
        ("Predicted from a scenario by the simulator's propagator.",),
        (np.vstack([*pieces, rows[-1]]),),
        (f"it re-enters after {reached_s / 3600:.2f} h, and ends there",) * (reached_s < end_s),
    )


def true_track(folder: str | Path) -> Track:
    """Return the truth of the run that is in this folder."""
    path = Path(folder) / TRUTH_FILE
    whole_lines = read_text(path, _TRUTH_BYTES).rpartition("\n")[0]  # a killed run may leave half
    rows = np.fromiter(_states(CsvFile(whole_lines, str(path), [_TRUTH_COLUMNS])), (float, 7))
    if not len(rows) or np.any(np.diff(rows[:, 0]) <= 0.0):
        raise BadInputError(f"{path} must have rows, in rising time; run the scenario again")
    scenario = read_stored(read_text(Path(folder) / "scenario.toml"))
    return Track(scenario, ("The truth of a simulated run.",), (rows,))


def onboard_track(archive: str | Path) -> Track:
    """Return the states that came down, in a new segment after each gap or jump."""
    with Archive.open(archive) as opened:
        scenario, records = opened.scenario, opened.columns("record")
    records = only_known(records, "position_inertial_m", "velocity_inertial_m_s")
    t_s = records["gps_s"].astype(float) - gps_seconds(scenario.epoch)
    rows = np.column_stack([t_s, records["position_inertial_m"], records["velocity_inertial_m_s"]])
    rows = rows[rows[:, 1:4].any(axis=1)]  # zero stands for unknown
    if not len(rows):
        raise BadInputError(f"no position has come down to {archive}; export it after a pass")
    rows = rows[np.append(np.diff(rows[:, 0]) > 0.0, True)]

    gap_s = np.diff(rows[:, 0])
    expected_m = rows[:-1, 1:4] + 0.5 * (rows[:-1, 4:] + rows[1:, 4:]) * gap_s[:, None]
    allowed_m = _JUMP_M + _MOST_JERK_M_S3 * gap_s**3 / 12.0  # the trapezium rule's error
    is_gap = gap_s > _LONGEST_GAP_S
    is_jump = ~is_gap & (np.linalg.norm(rows[1:, 1:4] - expected_m, axis=1) > allowed_m)
    comments = (
        "On-board estimates from telemetry: not the truth, and not an orbit fitted on the ground.",
        "Times are by the satellite's own clock.",
    )
    jumps = f"jumps in the on-board clock or orbit: {is_jump.sum()}; each starts a new segment"
    segments = np.split(rows, np.flatnonzero(is_gap | is_jump) + 1)
    return Track(scenario, comments, tuple(segments), (jumps,) * bool(is_jump.any()))


def oem(track: Track) -> str:
    """Return the message. Its times are UTC, or TAI if there is a leap second among them."""
    return "".join(f"{line}\n" for line in _lines(track))


def _states(file: CsvFile) -> Iterator[list[float]]:
    for line, row in number_rows(file):
        if not all(abs(value) < 1e9 for value in row):
            raise file.fault(line, "this is no state; run the scenario again")
        yield row


def _lines(track: Track) -> Iterator[str]:
    epoch_gps_s = gps_seconds(track.scenario.epoch)
    ends_s = track.segments[0][0, 0] - 60.0, track.segments[-1][-1, 0] + 60.0
    leaps_s, later_s = (gps_minus_utc_s(utc_of(epoch_gps_s + t_s)) for t_s in ends_s)
    system, ahead_s = ("UTC", -leaps_s) if leaps_s == later_s else ("TAI", TAI_MINUS_GPS_S)

    yield "CCSDS_OEM_VERS = 2.0"
    yield from (f"COMMENT {comment}" for comment in track.comments)
    yield f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"
    yield "ORIGINATOR = IDEASAT"
    for rows in track.segments:
        times = _GPS_ZERO + (rows[:, 0] + epoch_gps_s + ahead_s).astype("timedelta64[s]")
        keys = {
            "OBJECT_NAME": _plain(track.scenario.name),
            "OBJECT_ID": _designator(track.scenario),
            "CENTER_NAME": "EARTH",
            "REF_FRAME": "GCRF",
            "TIME_SYSTEM": system,
            "START_TIME": f"{times[0]}.000",
            "STOP_TIME": f"{times[-1]}.000",
        }
        if len(rows) > _DEGREE:
            keys |= {"INTERPOLATION": "LAGRANGE", "INTERPOLATION_DEGREE": str(_DEGREE)}
        yield from ("", "META_START", *(f"{k} = {v}" for k, v in keys.items()), "META_STOP", "")
        for time, (x, y, z, vx, vy, vz) in zip(times, rows[:, 1:] / 1e3, strict=True):
            yield f"{time}.000 {x:.6f} {y:.6f} {z:.6f} {vx:.9f} {vy:.9f} {vz:.9f}"


def _plain(name: str) -> str:
    """Keep only ASCII that no reader takes for a line's end, a keyword's end or a unit."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    return re.sub(r"[^A-Za-z0-9_.,()+/-]+", " ", letters)[:_LONGEST_NAME].strip() or "UNKNOWN"


def _designator(scenario: Scenario) -> str:
    """Return the international designator that a TLE has, as in 1998-067A."""
    tle = scenario.orbit.tle
    return (tle and parse_element_sets(tle, "orbit.tle")[0].designator) or "UNKNOWN"
