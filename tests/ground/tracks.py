"""Orbits to fit, and their files. The simulator's propagator and pymsis make the truth."""

from datetime import UTC, datetime, timedelta

import numpy as np

from ground.fit.orbit import Options, fit_orbit
from sim.environment import atmosphere, frames
from sim.environment.constants import EARTH_MU_M3_S2, EARTH_RADIUS_M, EARTH_ZONALS
from sim.orbit.propagator import propagate

EPOCH = datetime(2018, 10, 2, tzinfo=UTC)
CRAFT = {"mass_kg": 400.0, "area_m2": 1.0}
SIMULATED = {"simulated": True, "solar": 150.0, "ap": 15.0}
STEP_S = 10


def circular(altitude_km):
    radius_m = EARTH_RADIUS_M + 1e3 * altitude_km
    speed_m_s = np.sqrt(EARTH_MU_M3_S2 / radius_m)
    return np.array([radius_m, 0, 0, 0, speed_m_s * np.cos(1.7), speed_m_s * np.sin(1.7)])


def fly(state, seconds, eta=lambda t_s: 0.68, start_s=0):
    """Return the inertial state every STEP_S, both ends included."""
    t_s = start_s + np.arange(seconds + 1.0)
    nodes = np.arange(0, seconds + 1, STEP_S)
    to_earth = frames.inertial_to_earth(EPOCH, t_s[nodes])

    def density_along(position_m):
        at_m = frames.turn(to_earth, position_m[nodes])
        found = atmosphere.density_kg_m3(EPOCH, t_s[nodes], at_m, 150.0, 15.0)
        return eta(t_s) * np.interp(t_s, t_s[nodes], found)

    drag_m2_kg = 2.2 * CRAFT["area_m2"] / CRAFT["mass_kg"]
    pole, zonals = to_earth[0, 2].copy(), np.array(EARTH_ZONALS)
    return propagate(state, seconds, pole, zonals, drag_m2_kg, density_along)[0][nodes]


def noisy(states, sigma_m=1.0, seed=0):
    return states[:, :3] + np.random.default_rng(seed).normal(0.0, sigma_m, (len(states), 3))


def write_csv(path, position_m, t_s=None, epoch=EPOCH):
    t_s = STEP_S * np.arange(len(position_m)) if t_s is None else t_s
    rows = (
        f"{epoch + timedelta(seconds=float(t)):%Y-%m-%dT%H:%M:%SZ},{x:.4f},{y:.4f},{z:.4f}\n"
        for t, (x, y, z) in zip(t_s, position_m, strict=True)
    )
    path.write_text("time,x_m,y_m,z_m\n" + "".join(rows))
    return path


def fitted(folder, position_m, t_s=None, **options):
    """Fit inertial positions with the simulator's forces, and return the summary."""
    path = write_csv(folder / "positions.csv", position_m, t_s)
    return fit_orbit(path, Options(**CRAFT | SIMULATED | {"frame": "gcrf"} | options)).summary


def sp3_text(stamps, position_m, system="GPS", name="L47"):
    """`stamps` are (year, month, day, hour, minute, second)."""
    lines = ["#dP2018 10  2  0  0  0.00000000", f"%c L  cc {system:3} ccc"]
    for (*whole, second), (x, y, z) in zip(stamps, np.asarray(position_m) / 1e3, strict=True):
        lines.append("*  {:4d} {:2d} {:2d} {:2d} {:2d} {:11.8f}".format(*whole, second))
        lines.append(f"P{name}{x:14.6f}{y:14.6f}{z:14.6f} 999999.999999")
    return "\n".join([*lines, "EOF", ""])


def space_weather_csv(days):
    """Each date has its F10.7, that of 81 days, its Ap and its eight values of ap."""
    names = ",".join(f"AP{n}" for n in range(1, 9))
    lines = [f"DATE,{names},AP_AVG,F10.7_OBS,F10.7_DATA_TYPE,F10.7_OBS_CENTER81"]
    for date, (flux, mean, daily, *ap) in days.items():
        lines.append(",".join(map(str, (date, *ap, daily, flux, "OBS", mean))))
    return "\n".join([*lines, ""])
