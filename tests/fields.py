"""Field models in IAGA's two layouts, made from ppigrf's own reading of IGRF-14."""

from datetime import datetime
from functools import cache

import numpy as np
import ppigrf
from ppigrf.ppigrf import read_shc, shc_fn
from scipy.spatial.transform import Rotation

TERMS = [(n, m) for n in range(1, 14) for k in range(n + 1) for m in dict.fromkeys((k, -k))]


@cache
def igrf_nt(year):
    g, h = read_shc(shc_fn)
    return np.array([(h if m < 0 else g)[n, abs(m)][datetime(year, 1, 1)] for n, m in TERMS])


def later_model(surprise=1.0):
    """Return columns by year. From 2030 it departs from IGRF-14 as the field did from 2005."""
    trend = igrf_nt(2030) - igrf_nt(2025)
    miss = igrf_nt(2025) - igrf_nt(2005) - 4.0 * (igrf_nt(2005) - igrf_nt(2000))
    last = np.round(igrf_nt(2030) + 3.0 * trend + surprise * miss, 1)
    rates = np.round((igrf_nt(2020) - igrf_nt(2015)) / 5.0, 1) * [n < 9 for n, _ in TERMS]
    return {2025: igrf_nt(2025), 2030: igrf_nt(2030), 2045: last, 2050: last + 5.0 * rates}


def shc_text(columns):
    lines = ["# A model for tests", f"1  13 {len(columns)} 2 1 {min(columns)}.0 {max(columns)}.0"]
    lines.append("      " + " ".join(f"{year}.0" for year in columns))
    for row, (n, m) in enumerate(TERMS):
        lines.append(f"{n:2} {m:3} " + " ".join(f"{c[row]:9.2f}" for c in columns.values()))
    return "\n".join(lines) + "\n"


def txt_text(columns):
    *years, end = columns
    rates = (columns[end] - columns[years[-1]]) / (end - years[-1])
    lines = ["# A model for tests", "c/s deg ord " + "IGRF " * len(years) + "SV"]
    lines.append("g/h n m " + " ".join(f"{y}.0" for y in years) + f" {years[-1]}-{end % 100:02}")
    for row, (n, m) in enumerate(TERMS):
        values = " ".join(f"{columns[year][row]:9.2f}" for year in years)
        lines.append(f"{'gh'[m < 0]} {n:2} {abs(m):2} {values} {rates[row]:7.1f}")
    return "\n".join(lines) + "\n"


def ppigrf_nt(date, file=shc_fn, radius_km=6871.0):
    """Return 40 places, and the field at each, in Earth-fixed axes."""
    random = np.random.default_rng(2)
    colatitude, longitude = np.arccos(random.uniform(-1, 1, 40)), random.uniform(-np.pi, np.pi, 40)
    up, south, east = ppigrf.igrf_gc(radius_km, *np.degrees([colatitude, longitude]), date, file)
    turn = Rotation.from_euler("ZY", np.column_stack([longitude, colatitude]))
    return turn.apply([0, 0, 1e3 * radius_km]), turn.apply(np.vstack([south, east, up]).T)


def carried_on_nt(date, first=datetime(2025, 1, 1), last=datetime(2030, 1, 1), file=shc_fn):
    """The field is linear in the coefficients, so ppigrf's own trend can be extrapolated."""
    (places_m, before_nt), (_, after_nt) = ppigrf_nt(first, file), ppigrf_nt(last, file)
    return places_m, before_nt + (after_nt - before_nt) * ((date - first) / (last - first))
