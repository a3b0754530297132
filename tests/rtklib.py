"""RTKLIB, an outside authority on RINEX, SP3 and the GPS range."""

import numpy as np
import pytest

from sim.environment.constants import LIGHT_M_S

_WEEK_S = 604800


def _library():
    return pytest.importorskip("pyrtklib", reason="pyrtklib has no wheel for this machine")


def _array(values):
    array = _library().Arr1Ddouble(len(values))
    for index, value in enumerate(values):
        array[index] = float(value)
    return array


def observations(path):
    """Return code, carrier and lost lock by GPS seconds and satellite, for GPS L1."""
    rtk = _library()
    found = rtk.obs_t()
    assert rtk.readrnx(str(path), 1, "", found, rtk.nav_t(), rtk.sta_t()) == 1
    rows = (found.data[index] for index in range(found.n))
    origin = rtk.gpst2time(0, 0.0)
    return {
        (rtk.timediff(row.time, origin), f"G{row.sat:02d}"): (row.P[0], row.L[0], row.LLI[0] & 1)
        for row in rows
        if row.sat <= 32
    }


def pseudoranges_m(sp3, name, gps_s, antenna_earth_m):
    """Return what a receiver with a perfect clock would measure in a vacuum."""
    rtk = _library()
    orbits, found = rtk.nav_t(), []
    rtk.readsp3(str(sp3), orbits, 0)
    state, clock, spare = _array([0] * 6), _array([0] * 2), _array([0] * 3)
    for now_s, place_m in zip(gps_s, antenna_earth_m, strict=True):
        now, range_m = rtk.gpst2time(int(now_s // _WEEK_S), float(now_s % _WEEK_S)), 0.0
        for _ in range(3):
            sent = rtk.timeadd(now, -range_m / LIGHT_M_S)
            assert rtk.peph2pos(sent, int(name[1:]), orbits, 0, state, clock, spare)
            range_m = rtk.geodist(state, _array(place_m), spare)
        found.append(range_m - LIGHT_M_S * clock[0])
    return np.array(found)
