"""Air density: NRLMSISE-00, by pymsis, at steady solar and geomagnetic activity."""

from datetime import datetime

import numpy as np
import pymsis

from ..arrays import Floats
from .frames import geodetic


def density_kg_m3(
    epoch: datetime, t_s: Floats, position_earth_m: Floats, f107_sfu: float, ap: float
) -> Floats:
    longitude_deg, latitude_deg, height_m = geodetic(position_earth_m)
    dates = np.datetime64(epoch.replace(tzinfo=None), "s") + t_s.astype("timedelta64[s]")
    flux_sfu = np.full(len(t_s), f107_sfu)
    # Every index is passed, or pymsis would download them. Later versions restrict commercial use.
    result = pymsis.calculate(
        dates,
        longitude_deg,
        latitude_deg,
        np.maximum(height_m, 0.0) / 1e3,
        f107s=flux_sfu,
        f107as=flux_sfu,
        aps=np.full((len(t_s), 7), ap),
        version=0,
    )
    return np.asarray(result.reshape(len(t_s), -1)[:, pymsis.Variable.MASS_DENSITY], dtype=float)
