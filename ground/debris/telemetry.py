"""Strikes and exposure from an archive.

The films are read as each mission record is made. The time between two records counts only if
both came down, both know the attitude, the films were working at both, and no strike between
them can be missing. Strikes at other times are left out with their time, so gaps bias nothing.
A film is cut even while it is off: what it shows on waking is left out too.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, minimum_filter1d

from flight.interface import DUST_FILMS, DUST_LINE_PITCH_UM, DUST_LINES, DUST_SENSORS_ON
from flight.link.packets import CONVERGING, TRACKING
from flight.storage.recorder import FIRST_KEPT_SERIAL
from sim.arrays import Floats
from sim.attitude import orbit_to_inertial, rotations
from sim.devices.dust import FILM_AREA_M2
from sim.environment.constants import EARTH_RADIUS_M
from sim.environment.debris import place_on_orbit_rad
from sim.errors import BadInputError

from ..archive import Archive
from ..link.dictionary import Columns
from ..link.versions import only_known
from .facing import facing
from .logs import SPAN, STRIKE, Log, Rows, joined, span_at
from .wear import MOST_LINES
from .words import duration

_Flags = NDArray[np.bool_]
_LONGEST_PERIOD_S = 600  # of housekeeping, and of records
_PERIOD_SAMPLES = 9  # from which the records' period is judged, since a plan can change it
_READINGS_TO_FAIL = 3  # that a dead film has missed by the time its monitor says so
_RAW = ("magnetometer_counts", "gyro_counts", "position_inertial_m")


@dataclass(frozen=True)
class Flown:
    """An archive's logs, and what tells its satellite from another."""

    logs: list[Log]
    warnings: list[str]
    design: tuple[str, int]
    record_gps_s: Floats
    record_marks: Floats
    strike_marks: dict[int, tuple[int, int]]  # by serial number: the second and the first line

    def is_same_satellite(self, other: "Flown") -> bool:
        """Packets name no satellite, but no two satellites make the same record."""
        ours, theirs = self.strike_marks, other.strike_marks
        if any(ours[serial] != theirs[serial] for serial in ours.keys() & theirs.keys()):
            return False
        _, here, there = np.intersect1d(self.record_gps_s, other.record_gps_s, return_indices=True)
        if len(here):
            return bool((self.record_marks[here] == other.record_marks[there]).any())
        times = self.record_gps_s, other.record_gps_s
        overlap = all(map(len, times)) and max(t[0] for t in times) < min(t[-1] for t in times)
        return self.design == other.design and not overlap


def require_strikes(archive: Archive, name: str) -> None:
    dictionary = archive.decoder.dictionary
    if "strike" not in archive.decoder.apids or "dust" not in dictionary["failed_bits"]:
        raise BadInputError(
            f"{name} is of the mission {dictionary['mission']!r}, which has no dust sensor; the "
            "debris tools need IDEA's strike packets, or a CSV of strikes"
        )


def read_archive(archive: Archive, name: str) -> Flown:
    require_strikes(archive, name)
    pieces = [
        _reduced(archive.columns("record", last=0)),
        *map(_reduced, archive.batches("record")),
    ]
    records = {key: np.concatenate([piece[key] for piece in pieces]) for key in pieces[0]}
    gps_s, packets = records["gps_s"], only_known(archive.columns("strike"), "first_line", "lines")
    doubtful, missing = _around_missing_strikes(archive, packets)
    reasons = {
        "records are missing": ~_unbroken(archive, records),
        "the films were off or had failed": ~_both(_films_read(archive, gps_s)),
        "the attitude was not known": ~_both(records["known"]),
        "a strike has not come down": span_at(doubtful, gps_s[1:]) >= 0,
    }
    good, lost = np.ones(len(gps_s[1:]), bool), []
    for reason, bad in reasons.items():
        if lost_s := np.diff(gps_s)[good & bad].sum():
            lost.append(f"{duration(lost_s)} because {reason}")
        good &= ~bad
    warnings = [f"{name}: left out {'; '.join(lost)}"] if lost else []
    if missing:
        warnings.append(
            f"{name}: {missing} of the strikes on board are not in it, so the lines that they cut "
            "are not known from it; send playback_strikes"
        )

    spans = np.zeros(good.sum(), SPAN)
    # A reading's own second belongs to the time that it reports on.
    spans["start_gps_s"], spans["end_gps_s"] = gps_s[:-1][good] + 1, gps_s[1:][good] + 1
    spans["area_m2"] = FILM_AREA_M2
    altitudes_km = (float(records["altitude_km"][1:][good].mean()),) if good.any() else ()
    logs = []
    for film, shares in zip(DUST_FILMS, records["facing"].T, strict=True):
        spans["facing"] = 0.5 * (shares[:-1] + shares[1:])[good]
        strikes = _strikes(packets, film)
        places_rad = np.append(records["place_rad"], np.nan)
        strikes["place_rad"] = places_rad[np.searchsorted(gps_s, strikes["gps_s"])]
        logs.append(Log(name, film, spans.copy(), strikes, altitudes_km))
    serials, *marks = (packets[key].tolist() for key in ("serial", "gps_s", "first_line"))
    strike_marks = dict(zip(serials, zip(*marks, strict=True), strict=True))
    design = archive.scenario.name, archive.scenario.seed
    return Flown(logs, warnings, design, gps_s, records["mark"], strike_marks)


def _reduced(records: Columns) -> Columns:
    """Keep of each record only what is needed, since years of them must fit in memory."""
    records = only_known(records, "velocity_inertial_m_s", "q_body_to_inertial", *_RAW)
    position_m = records["position_inertial_m"].astype(float)
    velocity_m_s, q = records["velocity_inertial_m_s"], records["q_body_to_inertial"]
    known = np.isin(records["filter"], (CONVERGING, TRACKING)) & q.any(axis=1)
    known &= np.cross(position_m, velocity_m_s).any(axis=1)
    shares, place_rad = np.zeros((len(q), len(DUST_FILMS))), np.full(len(q), np.nan)
    if known.any():
        state = position_m[known], velocity_m_s[known]
        body_to_orbit = orbit_to_inertial(*state).swapaxes(1, 2) @ rotations(q[known]).as_matrix()
        shares[known] = np.column_stack([facing(body_to_orbit[:, :, axis]) for axis in (0, 1)])
        place_rad[known] = place_on_orbit_rad(*state)
    raw = np.hstack([records[key] for key in _RAW]).astype(np.int64)
    return {
        "gps_s": records["gps_s"].astype(float),
        "serial": records["serial"].astype(int),
        "known": known,
        "facing": shares,
        "place_rad": place_rad,
        "altitude_km": (np.linalg.norm(position_m, axis=1) - EARTH_RADIUS_M) / 1e3,
        "mark": raw @ 127 ** np.arange(raw.shape[1]),  # a hash, so it may wrap
    }


def _both(at_records: _Flags) -> _Flags:
    return at_records[:-1] & at_records[1:]


def _unbroken(archive: Archive, records: Columns) -> _Flags:
    """Return whether each record follows the last with none lost, on a clock that was not set."""
    gps_s, events = records["gps_s"], archive.columns("event")
    set_gps_s = events["gps_s"][events["event"] == "clock_set"]
    is_steady = np.diff(np.searchsorted(set_gps_s, gps_s, "right")) == 0
    # After a clock is set back, two runs of records lie between each other.
    in_order = minimum_filter1d(np.diff(records["serial"]), 3) > 0
    period_s = median_filter(np.diff(gps_s), _PERIOD_SAMPLES).clip(max=_LONGEST_PERIOD_S)
    return np.asarray(is_steady & in_order & (np.diff(gps_s) < 1.5 * period_s))


def _films_read(archive: Archive, gps_s: Floats) -> _Flags:
    """Return whether housekeeping shows the films on and well on both sides of each record."""
    times, on, failed = [np.array([-np.inf])], [np.array([False])], [np.array([False])]
    bit = archive.decoder.dictionary["failed_bits"].index("dust")
    for batch in archive.batches("housekeeping"):
        seen = only_known(batch, "switches", "failed_devices")
        times.append(seen["gps_s"])
        on.append(seen["switches"].astype(int) & DUST_SENSORS_ON > 0)
        failed.append(seen["failed_devices"].astype(int) >> bit & 1 > 0)
    seen_gps_s = np.concatenate([*times, [np.inf]])
    is_on, has_failed = (np.concatenate([*flags, [False]]) for flags in (on, failed))
    after = np.searchsorted(seen_gps_s, gps_s)
    is_near = seen_gps_s[after] - seen_gps_s[after - 1] <= _LONGEST_PERIOD_S
    dead = has_failed[after - 1] | has_failed[after]
    for _ in range(_READINGS_TO_FAIL):
        dead[:-1] |= dead[1:].copy()
    return np.asarray(is_near & is_on[after - 1] & is_on[after] & ~dead)


def _around_missing_strikes(archive: Archive, packets: Columns) -> tuple[Rows, int]:
    """Strikes are numbered, and the link's packet counts them, so each lost one leaves a hole."""
    kept = packets["serial"] >= FIRST_KEPT_SERIAL
    numbers = packets["serial"][kept].astype(int) - FIRST_KEPT_SERIAL
    on_board = archive.columns("link", last=1)["strikes"].astype(int).sum()
    lost = np.diff(np.concatenate([[-1], numbers, [on_board]])).clip(1) - 1
    edges_gps_s = np.concatenate([[-np.inf], packets["gps_s"][kept] + 1.0, [np.inf]])
    holes = np.zeros(np.count_nonzero(lost), SPAN)
    holes["start_gps_s"], holes["end_gps_s"] = edges_gps_s[:-1][lost > 0], edges_gps_s[1:][lost > 0]
    # One that shares its reading with a lost one must not keep that reading in.
    holes["start_gps_s"] -= 1.0
    return joined(holes), int(lost.sum())


def _strikes(packets: Columns, film: str) -> Rows:
    """A hole across old cuts is reported in pieces, and a reboot may repeat a report."""
    own = packets["film"] == film
    reports = sorted(
        zip(*(packets[key][own].tolist() for key in ("gps_s", "first_line", "lines")), strict=True)
    )
    cut = np.zeros(DUST_LINES, bool)
    found: list[tuple[int, int, int]] = []
    for gps_s, first, lines in reports:
        end = min(first + lines, DUST_LINES)
        if cut[first:end].all():
            continue
        cut[first:end] = True
        if found and found[-1][0] == gps_s:
            began = found[-1][1]
            if end - began <= MOST_LINES and cut[began:end].all():
                found[-1] = (gps_s, began, end)
                continue
        found.append((gps_s, first, end))
    rows = [(t, (end - first) * DUST_LINE_PITCH_UM, first, np.nan) for t, first, end in found]
    return np.array(rows, STRIKE)
