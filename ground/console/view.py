"""All that the console shows of the satellite, as plain data, read from the archive alone."""

import time
from dataclasses import asdict
from typing import Any

import numpy as np

from flight.interface import DUST_FILMS, DUST_LINE_PITCH_UM, DUST_LINES
from flight.link.packets import COMPUTER_PERIOD_S
from sim.attitude import orbit_to_inertial, rotations
from sim.errors import BadInputError

from ..archive import Archive
from ..debris import find_breakups, measure_flux
from ..debris.survey import NoExposureError, pool
from ..debris.telemetry import read_archive, require_strikes
from ..link.station import HEARD_FOR_S
from ..link.versions import only_known
from ..times import utc_text
from .command_log import STATIONS_OWN
from .limits import Limits
from .orbit import is_an_orbit

_STALE_PERIODS = 3
_SPACED_SAMPLES = 6  # from which a packet's period is judged
_LEAST_STALE_S, _MOST_STALE_S = 15, 1800
_FIXED_PERIODS_S = {"computer": COMPUTER_PERIOD_S}
_LATE_S = 3  # by which a working console may be behind the wall clock
_DECIMALS = 9
_ATTITUDE_FIELDS = (
    "position_inertial_m",
    "velocity_inertial_m_s",
    "q_body_to_inertial",
    "attitude_sigma_deg",
)
_MOST_WHOLE_POINTS = 200_000


def plain(values: Any) -> Any:
    """Return an array as JSON can hold it: lists, with None for what is no number."""
    array = np.asarray(values)
    if array.dtype.kind != "f":
        return array.tolist()
    return np.where(np.isfinite(array), np.round(array, _DECIMALS), np.array(None)).tolist()


def _present_s(archive: Archive, notes: dict[str, Any]) -> int:
    """A simulation stands still with its console. A real satellite's data go on ageing."""
    now_s: int = notes.get("now_s", 0)
    if notes.get("source") != "link":
        return now_s
    return max(now_s, int(time.time() - archive.scenario.epoch.timestamp()) - _LATE_S)


def status(archive: Archive) -> dict[str, Any]:
    notes, now_gps_s = archive.notes(), archive.now_gps_s()
    link = notes.get("link", {})
    heard_s = link.get("heard_s")
    heard_age_s = None if heard_s is None else max(_present_s(archive, notes) - 1 - heard_s, 0)
    return {
        "now_gps_s": now_gps_s,
        "now_utc": utc_text(now_gps_s),
        "clock_offset_s": link.get("offset_s", 0),
        "link": {
            "in_contact": heard_age_s is not None and heard_age_s < HEARD_FOR_S,
            "heard_age_s": heard_age_s,
            "frames": link.get("frames", 0),
            "bad_frames": link.get("bad_frames", 0),
            "foreign_frames": link.get("foreign_frames", 0),
            "problem": notes.get("problem"),
        },
        "commands_waiting": archive.count_commands("queued", but=STATIONS_OWN),
    }


def latest(archive: Archive) -> dict[str, Any]:
    """Ages go by the satellite's own clock, which need not be right."""
    notes, now_gps_s = archive.notes(), archive.now_gps_s()
    now_s = _present_s(archive, notes)
    on_board_s = archive.epoch_gps_s + now_s + notes.get("link", {}).get("offset_s", 0)
    packets = {}
    for name, row in archive.latest().items():
        gps_s = row["gps_s"]
        before_s = archive.columns(name, to_gps_s=gps_s, last=_SPACED_SAMPLES)["gps_s"]
        period_s = int(np.median(np.diff(before_s))) if len(before_s) == _SPACED_SAMPLES else 0
        period_s = _FIXED_PERIODS_S.get(name, period_s)
        # One from before the clock was set back is at least as old as its arrival.
        age_s = max(on_board_s - gps_s, now_s - notes.get("arrived_s", {}).get(name, now_s), 0)
        packets[name] = {
            "gps_s": gps_s,
            "utc": utc_text(gps_s),
            "age_s": age_s,
            "stale": age_s > min(max(_STALE_PERIODS * period_s, _LEAST_STALE_S), _MOST_STALE_S),
            "values": {f["name"]: plain(row[f["name"]]) for f in archive.versions.fields(name)},
            "out_of_limits": Limits(archive.decoder, name).broken_in(row),
        }
    return {"now_gps_s": now_gps_s, "now_utc": utc_text(now_gps_s), "packets": packets}


def history(
    archive: Archive, field: str, from_gps_s: int, to_gps_s: int, points: int | None
) -> dict[str, Any]:
    """Return a field's samples. With `points`, keep about so many: each span's extremes."""
    packet, declared = archive.versions.find(field)
    first, last = archive.span_gps_s(packet) or (0, 0)
    width_s = max((min(to_gps_s, last) - max(from_gps_s, first)) * 2.0 / (points or 1), 1.0)
    empty = archive.columns(packet, last=0)
    times, values, samples = [empty["gps_s"]], [empty[declared["name"]]], 0
    for batch in archive.batches(packet, from_gps_s, to_gps_s):
        gps_s, column = batch["gps_s"], batch[declared["name"]]
        samples += len(gps_s)
        if points is None and samples > _MOST_WHOLE_POINTS:
            raise BadInputError(
                f"that is over {_MOST_WHOLE_POINTS:,} samples; ask for a shorter span"
            )
        kept = slice(None) if points is None else _extremes(gps_s // width_s, column)
        times.append(gps_s[kept])
        values.append(column[kept])
    return {
        "field": f"{packet}.{declared['name']}",
        **{key: declared[key] for key in ("unit", "parts", "labels", "limits")},
        "samples": samples,
        "gps_s": plain(np.concatenate(times)),
        "values": plain(np.concatenate(values)),
    }


def _extremes(spans: Any, column: Any) -> Any:
    """Return the rows that hold the least and the most of each part in each span, and the ends."""
    ranks = np.unique(column, return_inverse=True)[1] if column.dtype.kind == "U" else column
    edges = np.flatnonzero(np.diff(spans)) + 1
    ends = np.concatenate([[0], edges, edges - 1, [len(spans) - 1]])
    rows = [ends if column.dtype.kind == "U" else ends[[0, -1]]]
    rows += [np.lexsort((part, spans))[ends] for part in ranks.reshape(len(spans), -1).T]
    return np.unique(np.concatenate(rows))


def events(archive: Archive, to_gps_s: int, last: int) -> list[dict[str, Any]]:
    columns = archive.columns("event", to_gps_s=to_gps_s, last=last)
    dictionaries = [decoder.dictionary for decoder in archive.versions.decoders.values()]
    helps = {event["name"]: event["help"] for each in dictionaries for event in each["events"]}
    return [
        {**asdict(event), "utc": utc_text(event.gps_s), "help": helps.get(event.name, "")}
        for event in archive.versions.events(columns)
    ]


def attitude(archive: Archive) -> dict[str, Any] | None:
    """Return the latest estimate against the orbit frame: x along the track and z to nadir."""
    record = archive.latest().get("record")
    if record is None or record.get("filter") not in ("converging", "tracking"):
        return None
    if any(record.get(name) is None for name in _ATTITUDE_FIELDS):
        return None
    state = np.array(record["position_inertial_m"] + record["velocity_inertial_m_s"], float)
    if not is_an_orbit(state) or not any(record["q_body_to_inertial"]):
        return None
    return {
        "gps_s": record["gps_s"],
        "body_to_orbit": body_to_orbit(np.array(record["q_body_to_inertial"]), state),
        "sigma_deg": plain(record["attitude_sigma_deg"]),
    }


def body_to_orbit(q_body_to_inertial: Any, state: Any) -> Any:
    return plain(
        orbit_to_inertial(state[:3], state[3:]).T @ rotations(q_body_to_inertial).as_matrix()
    )


def strikes(archive: Archive) -> dict[str, Any]:
    require_strikes(archive, "this archive")
    columns = only_known(archive.columns("strike"), "first_line", "lines", "size_um")
    names = ("gps_s", "film", "first_line", "lines", "size_um")
    rows = zip(*(columns[name].tolist() for name in names), strict=True)
    return {
        "films": DUST_FILMS,
        "lines": DUST_LINES,
        "pitch_um": DUST_LINE_PITCH_UM,
        "strikes": [dict(zip(names, row, strict=True)) for row in rows],
    }


def debris(archive: Archive) -> dict[str, Any]:
    """Return what `ideasat debris flux` and `breakup` find, or None for each with no exposure."""
    flown = read_archive(archive, archive.scenario.name)
    try:
        survey = pool(flown.logs, flown.warnings)
    except NoExposureError:
        return {"flux": None, "breakup": None}
    return {"flux": measure_flux(survey), "breakup": find_breakups(survey)}
