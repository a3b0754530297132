"""Time scales and the turn between the Earth-fixed and inertial frames, by ERFA.

UT1 is taken as UTC and polar motion as zero, since neither is known ahead of time. A leap second
inside a run is not inserted.
"""

import warnings
from datetime import UTC, datetime

import erfa
import numpy as np

from ..arrays import Floats
from .constants import DAY_S, GPS_EPOCH, TAI_MINUS_GPS_S, TT_MINUS_GPS_S

_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_WGS84 = 1


def gps_minus_utc_s(epoch: datetime) -> int:
    with warnings.catch_warnings():
        # ERFA doubts any date some years past its release; its last value is the best there is.
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        return int(erfa.dat(epoch.year, epoch.month, epoch.day, 0.0)) - TAI_MINUS_GPS_S


def gps_seconds(epoch: datetime) -> int:
    return round((epoch - GPS_EPOCH).total_seconds()) + gps_minus_utc_s(epoch)


def utc_days(epoch: datetime, t_s: Floats | float) -> Floats:
    """Return days from J2000, the second part of a Julian date for ERFA."""
    return np.asarray(((epoch - _J2000).total_seconds() + t_s) / DAY_S)


def tt_days(epoch: datetime, t_s: Floats | float) -> Floats:
    return utc_days(epoch, t_s + gps_minus_utc_s(epoch) + TT_MINUS_GPS_S)


def inertial_to_equator(epoch: datetime, t_s: float) -> Floats:
    """Return the matrix into the equator of date (CIRS); its last row is the Earth's pole."""
    return np.asarray(erfa.c2i06a(erfa.DJ00, tt_days(epoch, t_s)))


def inertial_to_earth(epoch: datetime, t_s: Floats) -> Floats:
    """Return a matrix for each time. The times must span under a day, as the pole is held still."""
    equator = inertial_to_equator(epoch, float(t_s[len(t_s) // 2]))
    return np.asarray(erfa.rz(erfa.era00(erfa.DJ00, utc_days(epoch, t_s)), equator))


def teme_to_inertial(epoch: datetime) -> Floats:
    """Return the matrix out of SGP4's frame."""
    teme_to_earth = erfa.rz(erfa.gmst82(erfa.DJ00, utc_days(epoch, 0.0)), np.eye(3))
    return np.asarray(inertial_to_earth(epoch, np.zeros(1))[0].T @ teme_to_earth)


def turn(matrices: Floats, vectors: Floats) -> Floats:
    """Apply each matrix to its vector."""
    return np.asarray(np.einsum("nij,nj->ni", matrices, vectors))


def turn_back(matrices: Floats, vectors: Floats) -> Floats:
    """Apply the inverse of each rotation to its vector."""
    return np.asarray(np.einsum("nji,nj->ni", matrices, vectors))


def geodetic(position_earth_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Return longitude and latitude in degrees, and height in metres."""
    longitude_rad, latitude_rad, height_m = erfa.gc2gd(_WGS84, position_earth_m)
    return np.degrees(longitude_rad), np.degrees(latitude_rad), height_m


def site_earth_m(latitude_deg: float, longitude_deg: float) -> Floats:
    """Return the position of a place at sea level."""
    return np.asarray(erfa.gd2gc(_WGS84, *np.radians([longitude_deg, latitude_deg]), 0.0))


def elevation_deg(position_earth_m: Floats, latitude_deg: float, longitude_deg: float) -> Floats:
    """Return how high each position stands over a place at sea level."""
    longitude_rad, latitude_rad = np.radians([longitude_deg, latitude_deg])
    sight_m = position_earth_m - site_earth_m(latitude_deg, longitude_deg)
    sine = sight_m @ erfa.s2c(longitude_rad, latitude_rad) / np.linalg.norm(sight_m, axis=1)
    return np.asarray(np.degrees(np.arcsin(np.clip(sine, -1.0, 1.0))))
