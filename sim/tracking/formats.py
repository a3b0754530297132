"""Write SP3-c, RINEX 3.04 observations, and the truth as CSV."""

import numpy as np

from ..arrays import Floats
from ..environment.constants import DAY_S
from ..environment.frames import gps_minus_utc_s
from .gps_time import GPS_EPOCH_MJD, gps_calendar
from .receiver import Observations
from .truth import Truth

_NO_CLOCK_US = 999999.999999
_SP3_LINES, _SP3_NAMES_A_LINE = 5, 17


def sp3_text(
    names: tuple[str, ...], gps_s: Floats, position_earth_m: Floats, clock_s: Floats
) -> str:
    """The arrays run over times, then satellites. NaN becomes the format's mark for unknown."""
    week, week_s = divmod(gps_s[0], 7 * DAY_S)
    day, day_s = divmod(gps_s[0], DAY_S)
    lines = [
        f"#cP{_sp3_time(gps_s[0])} {len(gps_s):7d} ORBIT ITRF  FIT  SIM",
        f"## {week:4.0f} {week_s:15.8f} {gps_s[1] - gps_s[0]:14.8f} "
        f"{day + GPS_EPOCH_MJD:5.0f} {day_s / DAY_S:15.13f}",
    ]
    slots = [*names, *["  0"] * (_SP3_LINES * _SP3_NAMES_A_LINE)]
    for row in range(_SP3_LINES):
        listed = "".join(slots[row * _SP3_NAMES_A_LINE :][:_SP3_NAMES_A_LINE])
        lines.append(f"+   {len(names) if row == 0 else '':>2}   {listed}")
    lines += ["++       " + "  0" * _SP3_NAMES_A_LINE] * _SP3_LINES
    spare = "ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc"
    lines += [f"%c {names[0][0]}  cc GPS {spare}", f"%c cc cc ccc {spare}"]
    lines += ["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2
    lines += ["%i    0    0    0    0      0      0      0      0         0"] * 2
    lines += ["/* Written by ideasat orbit simulate", *["/* "] * 3]
    positions_km = np.nan_to_num(position_earth_m / 1e3)
    clocks_us = np.nan_to_num(clock_s * 1e6, nan=_NO_CLOCK_US)
    for now_s, places, clocks in zip(gps_s, positions_km, clocks_us, strict=True):
        lines.append(f"*  {_sp3_time(now_s)}")
        for name, (x, y, z), clock in zip(names, places, clocks, strict=True):
            lines.append(f"P{name}{x:14.6f}{y:14.6f}{z:14.6f}{clock:14.6f}")
    return "\n".join([*lines, "EOF", ""])


def rinex_text(seen: Observations) -> str:
    first = gps_calendar(seen.gps_s[0])
    header = (
        (f"{3.04:9.2f}{'':11}{'OBSERVATION DATA':20}G", "RINEX VERSION / TYPE"),
        (f"{'ideasat':40}{first:%Y%m%d %H%M%S} GPS", "PGM / RUN BY / DATE"),
        ("SIMULATED", "MARKER NAME"),
        ("SPACEBORNE", "MARKER TYPE"),
        ("", "OBSERVER / AGENCY"),
        ("", "REC # / TYPE / VERS"),
        ("", "ANT # / TYPE"),
        (f"{0.0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"),
        ("G    2 C1C L1C", "SYS / # / OBS TYPES"),
        ("G L1C", "SYS / PHASE SHIFT"),
        (f"{seen.gps_s[1] - seen.gps_s[0]:10.3f}", "INTERVAL"),
        (_header_time(seen.gps_s[0]), "TIME OF FIRST OBS"),
        (_header_time(seen.gps_s[-1]), "TIME OF LAST OBS"),
        ("", "END OF HEADER"),
    )
    lines = [f"{content:60}{label}" for content, label in header]
    for epoch, now_s in enumerate(seen.gps_s):
        now, tracked = gps_calendar(now_s), np.flatnonzero(np.isfinite(seen.code_m[epoch]))
        lines.append(f"> {now:%Y %m %d %H %M}{now.second:11.7f}  0{len(tracked):3d}")
        lines += (
            f"{seen.names[one]}{seen.code_m[epoch, one]:14.3f}  "
            f"{seen.carrier_cycles[epoch, one]:14.3f}{'1' if seen.lost_lock[epoch, one] else ''}"
            for one in tracked
        )
    return "\n".join([*lines, ""])


def truth_text(truth: Truth) -> str:
    lines = ["time,gps_s,altitude_km,eta,model_drag_m_s2"]
    columns = truth.gps_s, truth.altitude_m, truth.eta, truth.model_drag_m_s2
    for gps_s, altitude_m, eta, drag_m_s2 in zip(*columns, strict=True):
        utc = gps_calendar(gps_s - gps_minus_utc_s(gps_calendar(gps_s)))
        utc = gps_calendar(gps_s - gps_minus_utc_s(utc))  # GPS's day begins before UTC's
        lines.append(
            f"{utc:%Y-%m-%dT%H:%M:%SZ},{gps_s:.0f},{altitude_m / 1e3:.3f},{eta:.5f},{drag_m_s2:.5e}"
        )
    return "\n".join([*lines, ""])


def _header_time(gps_s: float) -> str:
    *parts, second = gps_calendar(gps_s).timetuple()[:6]
    return "".join(f"{part:6d}" for part in parts) + f"{second:13.7f}     GPS"


def _sp3_time(gps_s: float) -> str:
    now = gps_calendar(gps_s)
    second = now.second + now.microsecond / 1e6
    return f"{now.year:4d} {now.month:2d} {now.day:2d} {now.hour:2d} {now.minute:2d} {second:11.8f}"
