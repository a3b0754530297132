"""A fit as plain data, with all that a user should be warned of."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from sim.environment.constants import DAY_S

from .arcs import FEWEST_REVOLUTIONS, Arc
from .density import axis_rate_m_s
from .manoeuvres import Manoeuvre
from .options import Source
from .quality import is_poor
from .timescales import utc_stamp
from .trajectory import SUNLIGHT

_SHORTEST_GAP_S = 300.0
_GAP_SPACINGS = 5.0
_LIKELY_ETA = (0.2, 5.0)
_MANY_REJECTED = 0.02
_FEW_REVOLUTIONS = 1.8
_ETA_KEYS = ("eta", "eta_sigma", "eta_uncertainty", "cd_area_over_mass_m2_kg")


def summarise(source: Source, arcs: list[Arc], manoeuvres: list[Manoeuvre]) -> dict[str, Any]:
    rows = [_arc(source, arc) for arc in arcs]
    solutions = [arc.solution for arc in arcs if arc.solution]
    residual = np.concatenate([one.residual[one.kept] for one in solutions])
    summary = {
        "start": rows[0]["start"],
        "end": rows[-1]["end"],
        **_overall([row for row in rows if row["eta"] is not None]),
        **_rms(source, float(np.sqrt(np.mean(residual**2)))),
        "used": sum(row["used"] for row in rows),
        "rejected": sum(row["rejected"] for row in rows),
        "space_weather": source.model.weather.source,
        **source.details,
        "arcs": rows,
        "gaps": [] if source.is_one_arc else _gaps(source),
        "manoeuvres": [
            {"time": utc_stamp(one.gps_s), "delta_v_m_s": one.delta_v_m_s}
            for one in sorted(manoeuvres, key=lambda one: one.gps_s)
        ],
    }
    return summary | {"warnings": [*_doubts(summary), *_arc_doubts(source, arcs)]}


def _rms(source: Source, rms: float | None) -> dict[str, float | None]:
    scaled = None if rms is None else rms * math.sqrt(source.rows_per_point)
    return {"rms_m": None, f"rms_{source.measurements.unit}": scaled}


def _arc(source: Source, arc: Arc) -> dict[str, Any]:
    solution, eta = arc.solution, arc.eta
    row: dict[str, Any] = {
        "start": utc_stamp(arc.start_gps_s),
        "end": utc_stamp(arc.end_gps_s),
        "duration_h": float(arc.end_gps_s - arc.start_gps_s) / 3600.0,
        **dict.fromkeys([*_ETA_KEYS, "altitude_km", "density_kg_m3", "a_dot_m_day"]),
        "eta_variation": eta.variation if eta else None,
        "a_dot_check_percent": arc.a_dot_check_percent,
        **_rms(source, solution.rms if solution else None),
        "used": 0,
        "rejected": 0,
        **dict.fromkeys(["sunlight_scale", "sunlight_scale_sigma", "empirical_rms_m_s2", "orbit"]),
        "problem": arc.problem or None,
    }
    if solution is None:
        return row
    orbit, sigma = solution.orbit, np.sqrt(np.diag(solution.covariance)).tolist()
    whole = solution.kept.reshape(-1, source.rows_per_point).all(axis=1)
    row |= {"used": int(whole.sum()), "rejected": int((~whole).sum())}
    row["orbit"] = {
        "gps_s": float(orbit.epoch_gps_s),
        "position_inertial_m": orbit.state_inertial[:3].tolist(),
        "velocity_inertial_m_s": orbit.state_inertial[3:].tolist(),
        "position_sigma_m": sigma[:3],
        "velocity_sigma_m_s": sigma[3:6],
    }
    if sigma[SUNLIGHT]:
        row |= {"sunlight_scale": orbit.sunlight_scale, "sunlight_scale_sigma": sigma[SUNLIGHT]}
    if len(orbit.empirical_m_s2):
        row["empirical_rms_m_s2"] = float(np.sqrt(np.mean(orbit.empirical_m_s2**2)))
    if eta is not None:
        ballistic_m2_kg = eta.value * eta.cd_area_m2 / source.model.mass_kg
        values = eta.value, eta.sigma, eta.uncertainty, ballistic_m2_kg
        row |= dict(zip(_ETA_KEYS, values, strict=True))
        row["altitude_km"] = eta.altitude_m / 1e3
        row["density_kg_m3"] = eta.value * eta.model_density_kg_m3
        row["a_dot_m_day"] = DAY_S * axis_rate_m_s(solution.trajectory)
    return row


def _overall(rows: list[dict[str, Any]]) -> dict[str, float | None]:
    """Average over time, since the air changes. The arcs' errors are taken as independent."""
    if not rows:
        return dict.fromkeys(_ETA_KEYS)
    hours = np.array([row["duration_h"] for row in rows])
    eta, sigma, uncertainty, ballistic = (
        hours / hours.sum() * [row[key] for row in rows] for key in _ETA_KEYS
    )
    values = eta.sum(), math.hypot(*sigma), math.hypot(*uncertainty), ballistic.sum()
    return dict(zip(_ETA_KEYS, map(float, values), strict=True))


def _gaps(source: Source) -> list[dict[str, Any]]:
    times_s = np.unique(source.measurements.gps_s)
    steps_s = np.diff(times_s)
    long = np.flatnonzero(steps_s > max(_SHORTEST_GAP_S, _GAP_SPACINGS * np.median(steps_s)))
    return [{"start": utc_stamp(times_s[k]), "duration_s": float(steps_s[k])} for k in long]


def _doubts(summary: dict[str, Any]) -> Iterator[str]:
    if gaps := summary["gaps"]:
        worst = max(gaps, key=lambda gap: gap["duration_s"])
        which = "a gap of" if len(gaps) == 1 else f"{len(gaps)} gaps, the longest of"
        yield f"the data have {which} {worst['duration_s'] / 60:.0f} min from {worst['start']}"
    for one in summary["manoeuvres"]:
        if (size_m_s := one["delta_v_m_s"]) is None:
            yield f"no arc crosses the manoeuvre at {one['time']}"
        else:
            yield f"a manoeuvre of about {size_m_s:.2g} m/s near {one['time']} ends an arc"
    if summary["rejected"] > _MANY_REJECTED * summary["used"]:
        total = summary["rejected"] + summary["used"]
        yield f"{summary['rejected']} of {total} measurements were rejected; see the residuals"
    if summary["eta"] is not None and not _LIKELY_ETA[0] < summary["eta"] < _LIKELY_ETA[1]:
        yield "η is further from 1 than the air ever is; check --mass-kg and --area-m2"


def _arc_doubts(source: Source, arcs: list[Arc]) -> Iterator[str]:
    """Yield one sentence for each kind of trouble, however many arcs have it."""
    troubled: dict[str, list[Arc]] = defaultdict(list)
    poor = []
    for arc in arcs:
        if arc.problem:
            troubled[arc.problem].append(arc)
        if arc.solution and is_poor(arc.solution, source.measurements.unit):
            poor.append(arc)
    for problem, some in troubled.items():
        yield f"no η from {_named(some)}: {problem}"
    brief = [
        (arc, FEWEST_REVOLUTIONS * arc.eta.period_s / 3600.0)
        for arc in arcs
        if arc.eta and arc.end_gps_s - arc.start_gps_s < _FEW_REVOLUTIONS * arc.eta.period_s
    ]
    if brief and not source.model.zonal_only:
        yield (
            f"η of {_named([arc for arc, _ in brief])} is from under two revolutions, where winds "
            "and the model's error by day and night can add several % beyond its uncertainty; "
            f"they cancel in arcs of {brief[0][1]:.1f} h, so give a multiple of that and no --arc-h"
        )
    if poor:
        cure = "try a shorter --arc-h, or --manoeuvre"
        cure += "" if source.model.zonal_only else ", or --simulated for the simulator's orbit"
        yield (
            f"the residuals of {_named(poor)} are far above the noise: the "
            f"drag changed, or a force is missing; {cure}"
        )


def _named(arcs: list[Arc]) -> str:
    hours = (arcs[0].end_gps_s - arcs[0].start_gps_s) / 3600.0
    more = f" and {len(arcs) - 1} more" if len(arcs) > 1 else ""
    return f"the {hours:.1f} h arc at {utc_stamp(arcs[0].start_gps_s)}{more}"
