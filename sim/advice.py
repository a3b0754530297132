"""Say before a run where physics is against the scenario. Nothing here stops it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from flight.interface import GPS_ON

from .attitude import targets
from .design import SurfaceTorques, surface_torques
from .environment.coefficients import extrapolation, field_coefficients, rms_difference_nt, year_of
from .environment.constants import EARTH_RADIUS_M
from .mission import load_mission
from .models.devices import nominal_power_w
from .orbit.start import TLE_LIFE
from .orbit.tle import parse_element_sets
from .power.balance import TUMBLING, orbit_balance
from .power.sizing import design as power_design
from .scenario.schema import Scenario

_EQUATOR_FIELD_T = 30e-6  # at the surface
LEAST_INCLINATION_DEG = 40.0
LEAST_TORQUE_MARGIN = 3.0  # the coils never have all three axes, so they need room to spare
MOST_STUBBORN_TORQUE = 0.35  # set by benchmarks/satellites.py: no satellite under it missed 6°
_MOST_ECCENTRICITY = 0.02
_ALIASED_DEG_S = 150.0
_NOTICEABLE_FIELD_NT = 100.0  # about the stray field that the filter allows for, over three axes
_DETUMBLE_TORQUE_SHARE = 1.45  # of one coil's in the equator's field, as measured on IDEA


@dataclass(frozen=True)
class Authority:
    """One torquer in the equator's field, against what disturbs the first mode's target."""

    coil_nm: float
    disturbances_nm: dict[str, float]
    detumble_h: float | None  # from the initial rate; None if the torquers give nothing


def advice(scenario: Scenario) -> list[str]:
    """Return a sentence for each reason to expect a poor result, with the keys that bear on it."""
    surface = surface_torques(scenario, scenario.environment.f107_sfu, scenario.environment.ap)
    found = [*_orbit(scenario)] if _has_torquers(scenario) else []
    found += [*_element_set(scenario), *field_advice(scenario)]
    if _has_torquers(scenario):
        found += [*_torquers(scenario, surface), *_balance(scenario, surface)]
    return [*found, *_power(scenario), *_design(scenario)]


def _has_torquers(scenario: Scenario) -> bool:
    devices = load_mission(scenario.mission).dictionary["devices"]
    return any(device["name"] == "torquers" for device in devices)


def _orbit(scenario: Scenario) -> Iterator[str]:
    orbit = scenario.orbit
    tilt_deg = min(orbit.mean_inclination_deg, 180.0 - orbit.mean_inclination_deg)
    if tilt_deg < LEAST_INCLINATION_DEG:
        yield (
            f"The orbit is near-equatorial (inclination {orbit.mean_inclination_deg:.0f}°): the "
            "field hardly turns, so torquers have little hold on pitch. Expect slow detumbling "
            "and poor pointing."
        )
    axis_km = EARTH_RADIUS_M / 1e3 + orbit.mean_altitude_km
    if (orbit.mean_altitude_km - orbit.perigee_km) / axis_km > _MOST_ECCENTRICITY:
        yield (
            f"The orbit's eccentricity is over {_MOST_ECCENTRICITY}, and the LQR plans as if it "
            "were circular. Expect pointing errors of several degrees."
        )


def _element_set(scenario: Scenario) -> Iterator[str]:
    orbit = scenario.orbit
    if orbit.tle is not None:
        age = abs(scenario.epoch - parse_element_sets(orbit.tle, "orbit.tle")[0].epoch)
        if age > TLE_LIFE:
            yield (
                f"The TLE is {age.days} days from the epoch, so it gives the orbit's shape but "
                "not the satellite's place in it. Its drag term is ignored."
            )


def field_advice(scenario: Scenario) -> Iterator[str]:
    environment, start = scenario.environment, scenario.epoch
    end = start + timedelta(seconds=scenario.duration_s)
    if warning := extrapolation(environment.field_model, start, end):
        yield f"{warning} Give newer coefficients as environment.field_model."
    is_uplinked = any(command.name == "field_model_use" for command in scenario.commands)
    if environment.field_model is not None and _has_torquers(scenario) and not is_uplinked:
        true_nt, onboard_nt = (
            field_coefficients(each).at(year_of(start)) for each in (environment.field_model, None)
        )
        radius_m = EARTH_RADIUS_M + 1e3 * scenario.orbit.mean_altitude_km
        if (off_nt := rms_difference_nt(true_nt, onboard_nt, radius_m)) > _NOTICEABLE_FIELD_NT:
            yield (
                f"The on-board IGRF-14 is {off_nt:.0f} nT RMS from environment.field_model. Expect "
                "a poorer attitude estimate, or uplink it with ideasat export field-model."
            )


def authority(scenario: Scenario, surface: SurfaceTorques) -> Authority:
    torquers, craft, environment = scenario.torquers, scenario.spacecraft, scenario.environment
    field_t = _EQUATOR_FIELD_T / (1.0 + 1e3 * scenario.orbit.mean_altitude_km / EARTH_RADIUS_M) ** 3
    dipole_am2 = torquers.max_dipole_am2 * torquers.output_fraction * torquers.pulse_s
    coil_nm = dipole_am2 * field_t
    inertia = np.array(scenario.design_inertia_kg_m2)
    nadir_body = targets(scenario)[scenario.target_in(scenario.initial.mode)][2]
    gradient = 3.0 * scenario.orbit.rate_rad_s**2 * np.cross(nadir_body, inertia @ nadir_body)
    torques_nm = {
        "gravity gradient": float(np.linalg.norm(gradient)) * environment.gravity_gradient,
        "drag": surface.drag_nm * environment.drag,
        "sunlight": surface.sunlight_nm * environment.sunlight,
        "the residual dipole": math.hypot(*craft.residual_dipole_am2) * field_t,
    }
    momentum_nms = float(np.linalg.norm(inertia @ np.radians(scenario.initial.rate_deg_s)))
    hours = momentum_nms / (_DETUMBLE_TORQUE_SHARE * coil_nm) / 3600.0 if coil_nm else None
    return Authority(coil_nm, torques_nm, hours)


def _torquers(scenario: Scenario, surface: SurfaceTorques) -> Iterator[str]:
    torquers, found = scenario.torquers, authority(scenario, surface)
    coil_nm, torques_nm = found.coil_nm, found.disturbances_nm
    total_nm = sum(torques_nm.values())
    if coil_nm < LEAST_TORQUE_MARGIN * total_nm:
        relation = "weaker than" if coil_nm < total_nm else "not much stronger than"
        yield (
            f"The torquers ({coil_nm:.1e} N m) are {relation} the disturbances ({total_nm:.1e} "
            f"N m, mostly {max(torques_nm, key=lambda name: torques_nm[name])}). Expect poor "
            "pointing, or raise torquers.max_dipole_am2."
        )
    if (hours := found.detumble_h) and hours > max(scenario.duration_h, 1.0):
        yield f"Detumbling will take about {hours:.1f} h, which is longer than duration_h."
    left_nt = torquers.field_at_magnetometer_nt * math.exp(-torquers.quiet_ms / torquers.decay_ms)
    if left_nt > max(scenario.magnetometer.count_nt, scenario.magnetometer.noise_nt):
        yield (
            f"After the quiet window the torquers still put {left_nt:.0f} nT on the magnetometer. "
            "Raise torquers.quiet_ms."
        )


def _balance(scenario: Scenario, surface: SurfaceTorques) -> Iterator[str]:
    if (
        scenario.target_in(scenario.initial.mode) == "deorbit"
        and "sail" not in scenario.absent_keys
    ):
        return  # the sail asks only for 60°
    if (ratio := stubborn_torque(scenario, surface) / MOST_STUBBORN_TORQUE) > 1.0:
        yield (
            f"The torque that remains on target is large for this inertia, {ratio:.1f} times the "
            "most at which a few degrees are reliably held, and larger torquers will not help. Put "
            "the principal axes on the body axes, centre the mass, or fly higher."
        )


def stubborn_torque(scenario: Scenario, surface: SurfaceTorques) -> float:
    """Return the acceleration by the torque that remains on target, over the orbit's rate squared.

    Coils cannot cancel the part that lies along the field, however strong they are, so the
    pointing error grows with this.
    """
    environment, rate_rad_s = scenario.environment, scenario.orbit.rate_rad_s
    inertia = np.array(scenario.design_inertia_kg_m2)
    _, side, nadir = targets(scenario)[scenario.target_in(scenario.initial.mode)]
    gradient = 3.0 * np.cross(nadir, inertia @ nadir) * environment.gravity_gradient
    steady = np.linalg.solve(inertia, gradient - np.cross(side, inertia @ side))
    surface_nm = surface.drag_nm * environment.drag + surface.sunlight_nm * environment.sunlight
    changing = surface_nm / (np.trace(inertia) / 3.0 * rate_rad_s**2)
    return math.hypot(float(np.linalg.norm(steady)), changing)


def _power(scenario: Scenario) -> Iterator[str]:
    """Judge the first mode, or the main one if the first only leads to it."""
    dictionary = load_mission(scenario.mission).dictionary
    mode = next(each for each in dictionary["modes"] if each["name"] == scenario.initial.mode)
    if mode["phase"] == "initial":
        mode = next((each for each in dictionary["modes"] if each["phase"] == "main"), mode)
    powered = {*mode["powered"], *(d["name"] for d in dictionary["devices"] if d["always_on"])}
    load_w = power_design(scenario).load_w(GPS_ON * ("gps" in powered))
    load_w += sum(w for name, w in nominal_power_w(scenario).items() if name in powered)
    target = scenario.target_in(mode["name"]) or TUMBLING
    array_w = orbit_balance(scenario, target).orbit_mean_w
    if array_w < load_w and not scenario.power.bench_supply:
        yield (
            f"In the {target} attitude the cells give {array_w:.3g} W over this orbit, and the "
            f"loads take {load_w:.3g} W. Expect the battery to run down; see [power]."
        )


def _design(scenario: Scenario) -> Iterator[str]:
    craft = scenario.spacecraft
    if math.hypot(*scenario.initial.rate_deg_s) > _ALIASED_DEG_S and _has_torquers(scenario):
        yield (
            f"Over {_ALIASED_DEG_S:.0f}°/s, one field sample a second cannot follow the spin, "
            "and B-dot may speed it up."
        )
    size_m2 = np.square(craft.size_m)
    ratios = np.diag(craft.inertia_kg_m2) / (craft.mass_kg * (size_m2.sum() - size_m2) / 12.0)
    # All the mass in the corners gives three times the inertia of a uniform box.
    if ratios.max() > 3.0 or ratios.min() < 0.25:
        yield (
            "spacecraft.inertia_kg_m2 does not suit mass_kg and size_m. Unless booms or panels "
            "explain that, check that all three describe the same satellite."
        )
