"""Read GPS L1 code and carrier from a RINEX 2, 3 or 4 observation file. All else is skipped."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sim.arrays import Floats
from sim.environment.constants import LIGHT_M_S
from sim.errors import BadInputError
from sim.textfile import RECORDED_BYTES, read_text

from ..timescales import SCALES, gps_s_of

WAVELENGTH_M = LIGHT_M_S / 1575.42e6

# Code and carrier, by preference: C/A, then P(Y), then L1C.
_SIGNALS = (("C1", "L1"), ("P1", "L1"), *((f"C1{kind}", f"L1{kind}") for kind in "CWPYXLS"))
_FIRST_LABEL = re.compile(r"RINEX VERS(ION)? */ *TYPE", re.IGNORECASE)
_FIELD = 16  # a value of 14 columns, the loss-of-lock flags and the signal strength
_VALUE = re.compile(r" *-?\d*\.\d{3}")
_POWER_FAILED, _SLIP_RECORDS = 1, 6  # the flags between these are events, with header lines
_V2_NAMES_A_LINE, _V2_FIELDS_A_LINE = 12, 5
_LOST_LOCK, _HALF_CYCLE = 1, 2  # bits of the loss-of-lock indicator

_Row = tuple[int, str, float, float, bool]


@dataclass(frozen=True)
class Observations:
    """Arrays run over epochs, then satellites, with NaN where there is no value.

    `gps_s` is what the receiver's clock read, as GPS time.
    """

    names: tuple[str, ...]
    gps_s: Floats
    code_m: Floats
    carrier_m: Floats
    lost_lock: NDArray[np.bool_]
    half_cycles: int = 0  # carriers that may be off by half a cycle, and so are NaN
    incomplete: int = 0  # records that lack the code or the carrier
    other_systems: int = 0  # records of satellites that are not GPS


def is_rinex(start: str) -> bool:
    return bool(_FIRST_LABEL.search(start))


def read_rinex(path: Path) -> Observations:
    return parse_rinex(read_text(path, RECORDED_BYTES), str(path))


def parse_rinex(text: str, name: str) -> Observations:
    """`name` stands for the file in messages."""
    reader = _Reader(text, name)
    try:
        reader.header()
        rows = list(reader.rows())
    except BadInputError:
        raise
    except (ValueError, OverflowError):
        raise reader.fault("this is not valid RINEX; correct it or remove its epoch") from None
    if not rows:
        raise BadInputError(f"{name} has no GPS observations; is it cut short?")
    epochs, satellites, *values = zip(*rows, strict=True)
    names, columns = np.unique(satellites, return_inverse=True)
    shape = len(reader.gps_s), len(names)
    code_m, cycles, lost = np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, bool)
    for table, column in zip((code_m, cycles, lost), values, strict=True):
        table[epochs, columns] = column
    gps_s = np.array(reader.gps_s)
    left_out = reader.half_cycles, reader.incomplete, reader.other_systems
    return Observations(
        tuple(names.tolist()), gps_s, code_m, WAVELENGTH_M * cycles, lost, *left_out
    )


class _Reader:
    def __init__(self, text: str, name: str) -> None:
        self.gps_s: list[float] = []
        self._lines, self._name = text.upper().removesuffix("\n").split("\n"), name
        self._number = self._record_number = self._version = 0
        self.half_cycles = self.incomplete = self.other_systems = 0
        self._system, self._time_system = "", "GPS"
        self._is_squared = {"": False}  # version 2: L1 in half cycles, by satellite and by default
        self._types: list[str] = []
        self._last_time = ""

    def fault(self, what: str) -> BadInputError:
        if self._number == len(self._lines) and self._record_number:
            return self._cut_short()
        return BadInputError(f"{self._name}, line {self._number}: {what}")

    def header(self) -> None:
        self._number = next((n for n, line in enumerate(self._lines) if is_rinex(line)), 0)
        first = self._next()  # any lines above it are titles
        if "CRINEX" in first:
            raise self.fault("this is compact RINEX; expand it with crx2rnx")
        if not is_rinex(first) or first[20:21] != "O":
            raise self.fault("this is not a RINEX observation file")
        self._version = int(float(first[:9]))
        if self._version not in (2, 3, 4):
            raise self.fault(f"this is RINEX {self._version}; convert it to version 2, 3 or 4")
        while "END OF HEADER" not in (line := self._next()):
            self._take_header_line(line)
        self._signal()

    def rows(self) -> Iterator[_Row]:
        while self._number < len(self._lines):
            if (line := self._next()).strip():
                self._record_number = self._number
                yield from self._record(line)
        promised_gps_s = _gps_s(self._last_time, self._time_system) if self._last_time else 0.0
        if self.gps_s and self.gps_s[-1] < promised_gps_s - 1.0:
            raise BadInputError(
                f"{self._name} is cut short: it ends {promised_gps_s - self.gps_s[-1]:.0f} s "
                "before its TIME OF LAST OBS; fetch it again, or remove that header line"
            )

    def _record(self, line: str) -> Iterator[_Row]:
        if self._version > 2 and line[0] != ">":
            raise self.fault("an epoch should begin here, with >; check the count of the last")
        at = 28 if self._version == 2 else 31
        flag, count = int(line[at : at + 1]), int(line[at + 1 : at + 4])
        if _POWER_FAILED < flag < _SLIP_RECORDS:
            for _ in range(count):
                self._take_header_line(self._next_in_epoch())
            return
        if flag != _SLIP_RECORDS:
            now_gps_s = _gps_s(line[1:at], self._time_system)
            if self.gps_s and now_gps_s <= self.gps_s[-1]:
                raise self.fault("this epoch is not after the last; sort them and remove repeats")
            self.gps_s.append(now_gps_s)
        code, carrier = self._signal()
        names = set()
        for satellite, fields in self._satellites(line, count):
            if flag == _SLIP_RECORDS:
                continue
            if satellite[:1] not in "G ":
                self.other_systems += 1
                continue
            if (name := _gps_name(satellite)) in names:
                raise self.fault(
                    f"{name} comes twice in this epoch; keep one, and correct the count"
                )
            names.add(name)
            flags = int(fields[carrier + 14 : carrier + 15].strip() or "0")
            code_m, cycles = _value(fields, code), _value(fields, carrier)
            # In version 2 the bit reverses what the header says.
            is_squared = self._is_squared.get(name, self._is_squared[""])
            if math.isnan(code_m + cycles):
                self.incomplete += 1
            elif bool(flags & _HALF_CYCLE) != is_squared:
                self.half_cycles, cycles = self.half_cycles + 1, math.nan
            lost = flag == _POWER_FAILED or bool(flags & _LOST_LOCK)
            yield len(self.gps_s) - 1, name, code_m, cycles, lost

    def _satellites(self, line: str, count: int) -> Iterator[tuple[str, str]]:
        """Yield each satellite's name, and its fields on one line."""
        if self._version > 2:
            for _ in range(count):
                if (line := self._next_in_epoch()).startswith(">"):
                    raise self.fault("the epoch before this lacks satellites; check its count")
                yield line[:3], line[3:]
            return
        more = [self._next() for _ in range((count - 1) // _V2_NAMES_A_LINE)]
        names = "".join(f"{one[32:68]:36}" for one in (line, *more))
        lines = math.ceil(len(self._types) / _V2_FIELDS_A_LINE)
        for index in range(count):
            yield names[3 * index :][:3], "".join(f"{self._next():80.80}" for _ in range(lines))

    def _take_header_line(self, line: str) -> None:
        label = line[60:].strip()
        if label == "# / TYPES OF OBSERV":
            self._types = ([] if line[:6].strip() else self._types) + line[6:60].split()
        elif label == "SYS / # / OBS TYPES":
            self._system = line[0].strip() or self._system
            if self._system == "G":
                self._types = ([] if line[0] == "G" else self._types) + line[6:60].split()
        elif label == "SYS / SCALE FACTOR" and line[0] == "G" and int(line[2:6]) != 1:
            raise self.fault("scaled observations cannot be read; write the file without them")
        elif label == "WAVELENGTH FACT L1/2" and self._version == 2:
            listed = (line[at : at + 3] for at in range(21, 60, 6))
            names = [_gps_name(one) for one in listed if one.strip() and one[0] in "G "]
            is_default = not int(line[12:18].strip() or "0")
            self._is_squared |= dict.fromkeys(
                [""] if is_default else names, line[:6].strip() == "2"
            )
        elif label == "TIME OF FIRST OBS":
            self._time_system = line[48:51].strip() or "GPS"
            if self._time_system not in SCALES:
                raise self.fault(f"the time system {line[48:51]!r} is none of {', '.join(SCALES)}")
        elif label == "TIME OF LAST OBS":
            self._last_time = line[:43]
            _gps_s(self._last_time, self._time_system)  # so that a fault has this line's number

    def _signal(self) -> tuple[int, int]:
        """Return the columns at which the code and the carrier begin."""
        for code, carrier in _SIGNALS:
            if code in self._types and carrier in self._types:
                return _FIELD * self._types.index(code), _FIELD * self._types.index(carrier)
        raise BadInputError(
            f"{self._name} needs both code and carrier on GPS L1, such as C1C and L1C, but has "
            f"{' '.join(self._types) or 'neither'}"
        )

    def _next(self) -> str:
        if self._number == len(self._lines):
            raise self._cut_short()
        self._number += 1
        return self._lines[self._number - 1]

    def _next_in_epoch(self) -> str:
        """Only in version 2 does a blank line stand for something."""
        line = self._next()
        while self._version > 2 and not line.strip():
            line = self._next()
        return line

    def _cut_short(self) -> BadInputError:
        if not self._record_number:
            return BadInputError(f"{self._name} is cut short in its header; fetch it again")
        return BadInputError(
            f"{self._name} is cut short in the epoch that begins on line {self._record_number}; "
            "fetch it again, or remove that epoch"
        )


def _gps_name(field: str) -> str:
    return f"G{int(field[1:]):02d}"


def _gps_s(text: str, time_system: str) -> float:
    *whole, second = text.split()
    year, month, day, hour, minute = map(int, whole)
    if year < 100:
        year += 1900 if year >= 80 else 2000
    if not 0.0 <= float(second) < 61.0:
        raise ValueError(second)
    return gps_s_of(year, month, day, hour, minute, 0.0, time_system) + float(second)


def _value(fields: str, column: int) -> float:
    """The format marks a missing value with blanks or with zero."""
    text = fields[column : column + 14]
    if not text.strip():
        return math.nan
    if not _VALUE.fullmatch(text):
        raise ValueError(text)
    return float(text) or math.nan
