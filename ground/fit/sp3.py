"""Read SP3 orbit files, versions a to d, plain or gzipped: any satellites, with their clocks."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sim.arrays import Floats
from sim.errors import BadInputError
from sim.textfile import RECORDED_BYTES, read_text

from .timescales import SCALES, gps_s_of

_FIRST_LINE = re.compile(r"^ *#[A-D][PV] *\d{4} ", re.IGNORECASE | re.MULTILINE)
_EPOCH_LINE = re.compile(r"\* +\d{4} ")
_BAD_VALUE = 999_999.0  # the format's mark for a clock, which some writers use for positions too
_MANOEUVRE_COLUMN = 78


@dataclass(frozen=True)
class Track:
    """One satellite at each of the file's epochs. What is absent or marked as bad is NaN."""

    position_earth_m: Floats
    clock_s: Floats
    manoeuvred: NDArray[np.bool_]  # since the epoch before


@dataclass(frozen=True)
class Sp3:
    gps_s: Floats  # whatever the file's time system
    time_system: str
    tracks: dict[str, Track]  # by names such as G05 and L47
    is_whole: bool  # it ends with EOF


def is_sp3(start: str) -> bool:
    return bool(_FIRST_LINE.search(start))


def read_sp3(path: Path) -> Sp3:
    lines, is_whole = _lines(path)
    system = _time_system(path, lines)
    times: list[float] = []
    records: dict[str, dict[int, tuple[float, ...]]] = {}
    for number, line in enumerate(lines, 1):
        try:
            if line.startswith("*"):
                times.append(_epoch(line, system))
                if len(times) > 1 and times[-1] <= times[-2]:
                    raise ValueError("its time is not after the one before")
            elif line.startswith("P"):
                if not times:
                    raise ValueError("a position comes before any epoch")
                found = records.setdefault(name := _name(line[1:4]), {})
                if len(times) - 1 in found:
                    raise ValueError(f"{name} comes twice in one epoch")
                found[len(times) - 1] = _record(line)
        except (ValueError, OverflowError) as error:
            raise BadInputError(
                f"{path}, line {number} is not valid SP3 ({error}); correct or remove it"
            ) from None
    if not records:
        raise BadInputError(f"{path} holds no positions; is it cut short?")
    tracks = {name: _track(found, len(times)) for name, found in records.items()}
    return Sp3(np.array(times), system, tracks, is_whole)


def _lines(path: Path) -> tuple[list[str], bool]:
    """Return the lines in capitals, and whether an EOF ends them.

    What stands above the header or below the EOF is blanked, so that the rest keep their numbers.
    """
    text = read_text(path, RECORDED_BYTES)
    if not is_sp3(text):
        raise BadInputError(f"{path} is not an SP3 file, which starts like #cP or #dV")
    lines, is_inside = [], False
    for number, line in enumerate(map(str.lstrip, text.upper().split("\n")), 1):
        is_inside = not line.startswith("EOF") if is_inside else is_sp3(line)
        if not is_inside and _EPOCH_LINE.match(line):
            raise BadInputError(
                f"{path}, line {number} is an epoch with no header above it, or after the EOF; "
                "join whole files, or remove that EOF"
            )
        lines.append(line if is_inside else "")
    return lines[:-1], not is_inside  # the last is blank, or cut in the middle of a number


def _time_system(path: Path, lines: list[str]) -> str:
    named = {line[9:12].strip() for line in lines if line.startswith("%C")} - {"", "CCC"}
    if len(named) > 1:
        raise BadInputError(f"{path} joins files in {' and '.join(sorted(named))} time; split it")
    system = named.pop() if named else "GPS"  # versions a and b know no other
    if system not in SCALES:
        raise BadInputError(f"{path}: the time system {system!r} is none of {', '.join(SCALES)}")
    return system


def _epoch(line: str, system: str) -> float:
    fields = line[1:].split()
    if len(fields) != 6:
        raise ValueError("an epoch has six numbers")
    year, month, day, hour, minute = map(int, fields[:5])
    return gps_s_of(year, month, day, hour, minute, float(fields[5]), system)


def _name(field: str) -> str:
    return f"{field[:1].strip() or 'G'}{int(field[1:]):02d}"


def _record(line: str) -> tuple[float, ...]:
    position_km = [float(line[start : start + 14]) for start in (4, 18, 32)]
    clock_us = float(line[46:60].strip() or "nan")
    if not any(position_km) or not all(abs(x) < _BAD_VALUE for x in position_km):
        position_km = [math.nan] * 3
    clock_s = 1e-6 * clock_us if abs(clock_us) < _BAD_VALUE else math.nan
    manoeuvred = line[_MANOEUVRE_COLUMN : _MANOEUVRE_COLUMN + 1] == "M"
    return (*(1e3 * x for x in position_km), clock_s, float(manoeuvred))


def _track(records: dict[int, tuple[float, ...]], epochs: int) -> Track:
    table = np.full((epochs, 5), np.nan)
    table[list(records)] = list(records.values())
    return Track(table[:, :3], table[:, 3], table[:, 4] == 1.0)
