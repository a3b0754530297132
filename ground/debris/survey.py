"""Pool archives and tables into the strikes that count and the exposure that they came from."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sim.arrays import Floats
from sim.environment.constants import DAY_S, YEAR_S
from sim.errors import BadInputError

from ..archive import Archive, is_archive
from ..times import utc_text
from . import wear
from .logs import SPAN, Log, Rows, accumulated, joined, length_s, span_at, without
from .table import read_table
from .telemetry import Flown, read_archive
from .words import duration

_LEAST_M2_YEAR = 1e-15  # less is only rounding


class Film:
    """One face of one satellite. Where two inputs cover the same time, the first is believed."""

    def __init__(self, logs: Sequence[Log]) -> None:
        self.satellite, self.face = logs[0].satellite, logs[0].face
        self.spans, counted = np.zeros(0, SPAN), []
        for log in logs:
            fresh = without(log.spans, self.spans)
            counted.append(log.strikes[span_at(fresh, log.strikes["gps_s"]) >= 0])
            spans = np.concatenate([self.spans, fresh])
            self.spans = spans[np.argsort(spans["start_gps_s"], kind="stable")]
        self.strikes = np.concatenate(counted)
        self.repeated_s = sum(length_s(log.spans) for log in logs) - length_s(self.spans)
        told = np.concatenate([log.strikes for log in logs])
        unwatched = Counter[float]()  # by time, since several inputs may tell of one strike
        for log in logs:
            gps_s = log.strikes["gps_s"]
            unwatched |= Counter(gps_s[span_at(log.spans, gps_s) < 0].tolist())
        self.left_out = (unwatched - Counter(self.strikes["gps_s"].tolist())).total()
        self.cut_gps_s, self._response = wear.response(told)

    def exposure_m2_year(self, *, as_leading: bool) -> Floats:
        """Return it for each size and then for all, as the face lay or as if it had led."""
        return np.asarray(np.diff(self._knots(as_leading)) @ self._response)

    def leading_m2_year_until(self, gps_s: Floats) -> Floats:
        knots = self._knots(as_leading=True)
        worn = np.append(0.0, np.cumsum(np.diff(knots) * self._response[:, -1]))
        return np.asarray(np.interp(self._whole_m2_year(gps_s, True), knots, worn))

    def _knots(self, as_leading: bool) -> Floats:
        return self._whole_m2_year(np.r_[-np.inf, self.cut_gps_s, np.inf], as_leading)

    def _whole_m2_year(self, gps_s: Floats, as_leading: bool) -> Floats:
        area_m2 = self.spans["area_m2"] * (self.spans["facing"] if as_leading else 1.0)
        return accumulated(self.spans, area_m2 / YEAR_S, gps_s)


class NoExposureError(BadInputError):
    """Nothing was watched, so nothing can be said."""


@dataclass(frozen=True)
class Survey:
    """Get one from `read_survey`. Its attributes are internal."""

    films: tuple[Film, ...]
    altitudes_km: tuple[float, ...]
    warnings: tuple[str, ...]

    @cached_property
    def watched(self) -> Rows:
        """The times at which any film was."""
        return joined(np.concatenate([film.spans for film in self.films]))

    @cached_property
    def strikes(self) -> Rows:
        strikes = np.concatenate([film.strikes for film in self.films])
        return strikes[np.argsort(strikes["gps_s"], kind="stable")]

    @cached_property
    def leading_m2_year(self) -> Floats:
        """The exposure of a whole leading face that would be struck as often: by size, then all."""
        return np.asarray(sum(film.exposure_m2_year(as_leading=True) for film in self.films))

    @property
    def watched_years(self) -> float:
        return length_s(self.watched) / YEAR_S

    def leading_m2_year_until(self, gps_s: Floats) -> Floats:
        return np.asarray(sum(film.leading_m2_year_until(gps_s) for film in self.films))

    def facts(self) -> dict[str, Any]:
        """What every result says of its data."""
        return {
            "satellites": list(dict.fromkeys(film.satellite for film in self.films)),
            "start_utc": utc_text(self.watched["start_gps_s"][0]),
            "end_utc": utc_text(self.watched["end_gps_s"][-1]),
            "watched_days": length_s(self.watched) / DAY_S,
            "strikes": len(self.strikes),
            "strikes_left_out": sum(film.left_out for film in self.films),
            "exposure_m2_year": float(self.leading_m2_year[-1]),
            "warnings": list(self.warnings),
        }


def read_survey(
    inputs: str | Path | Iterable[str | Path],
    progress: Callable[[int], None] | None = None,
    *,
    columns: str | None = None,
) -> Survey:
    """Read archives, run folders and CSVs. `progress` is told how many are done.

    `columns` is the flag of that name, for every CSV.
    """
    paths = [Path(each) for each in ([inputs] if isinstance(inputs, str | Path) else inputs)]
    logs, warnings = list[Log](), list[str]()
    fleet: dict[str, list[Flown]] = {}
    spellings: dict[str, str] = {}  # the first of each name in the CSVs
    for done, path in enumerate(paths, 1):
        if not path.exists():
            raise BadInputError(f"there is no {path}; give an archive, a run's folder or a CSV")
        if is_archive(path):
            with Archive.open(path) as archive, archive.together():
                flown = read_archive(archive, str(path))
            warnings += flown.warnings + _twins(flown, fleet)
            same = [n for n, known in fleet.items() if any(map(flown.is_same_satellite, known))]
            name, *others = same or [str(path)]
            # One long archive can show that two short ones are of the same satellite.
            fleet.setdefault(name, []).extend([flown, *(f for n in others for f in fleet.pop(n))])
        else:
            found, doubts = read_table(path, columns)
            warnings += doubts
            for log in found:
                name = spellings.setdefault(log.satellite.casefold(), log.satellite)
                logs.append(replace(log, satellite=name))
        if progress:
            progress(done)
    for name, known in fleet.items():
        logs += [replace(log, satellite=name) for flown in known for log in flown.logs]
    return pool(logs, warnings)


def pool(logs: Iterable[Log], warnings: Sequence[str] = ()) -> Survey:
    faces: dict[tuple[str, str], list[Log]] = defaultdict(list)
    for log in logs:
        faces[log.satellite, log.face].append(log)
    films = tuple(map(Film, faces.values()))
    notes = list(warnings)
    for film in films:
        if film.repeated_s > 0.5:
            notes.append(
                f"{film.satellite}: {duration(film.repeated_s)} of it are in the inputs more "
                "than once, and count once"
            )
    if left_out := sum(film.left_out for film in films):
        notes.append(
            f"{left_out} of the strikes came when their face has no exposure in their own input, "
            "and are left out"
        )
    altitudes_km = [km for each in faces.values() for log in each for km in log.altitudes_km]
    survey = Survey(films, tuple(altitudes_km), tuple(dict.fromkeys(notes)))
    if not films or survey.leading_m2_year[-1] < _LEAST_M2_YEAR:
        why = "".join(f" ({note})" for note in survey.warnings)
        raise NoExposureError(
            f"there is no exposure, so no flux can be measured{why}; an archive needs mission "
            "records made with the films on and the attitude known, and a CSV an exposure row"
        )
    return survey


def _twins(flown: Flown, fleet: dict[str, list[Flown]]) -> list[str]:
    marks = set(flown.strike_marks.values())
    return [
        f"{flown.logs[0].satellite} and {name} are two satellites that share strikes, as runs "
        "with one seed do, so the intervals are too narrow; give each its own seed"
        for name, known in fleet.items()
        for other in known
        if marks & set(other.strike_marks.values()) and not flown.is_same_satellite(other)
    ]
