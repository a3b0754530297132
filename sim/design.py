"""What the satellite's designers would know before launch, as the flight's parameters.

Only design values go in. The errors drawn from the seed and the residual dipole stay out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flight.interface import KEY_BYTES, SIMULATION_KEY_MARK

from .arrays import Floats
from .body import plates
from .environment import atmosphere, frames
from .environment.constants import DAY_S, EARTH_MU_M3_S2, EARTH_RADIUS_M, SUNLIGHT_AT_1_AU_PA
from .mission import load_mission
from .models.find import models_of
from .power.sizing import design as power_design
from .scenario.parameters import FIRST_OWN_NUMBER, checked_parameter
from .scenario.schema import Scenario
from .streams import stream

# Designers cannot know the Sun's activity in flight, so they plan for its mean.
_DESIGN_F107_SFU, _DESIGN_AP = 150.0, 15.0
_DIRECTIONS = 200
_FLAT_LOW_RECHARGED = (0.12, 0.3, 0.6)  # states of charge


@dataclass(frozen=True)
class SurfaceTorques:
    """Root-mean-square torques over all attitudes."""

    drag_nm: float
    sunlight_nm: float


def surface_torques(
    scenario: Scenario, f107_sfu: float = _DESIGN_F107_SFU, ap: float = _DESIGN_AP
) -> SurfaceTorques:
    directions = _spread_directions()
    areas_m2, centres_m = plates(scenario).transpose(1, 0, 2)
    first_moments_m3 = np.maximum(directions @ areas_m2.T, 0.0) @ centres_m
    lever_m3 = float(np.sqrt(np.mean(np.sum(np.cross(first_moments_m3, directions) ** 2, axis=1))))

    radius_m = EARTH_RADIUS_M + 1e3 * scenario.orbit.perigee_km
    density_kg_m3 = atmosphere.density_kg_m3(
        scenario.epoch, np.zeros(_DIRECTIONS), radius_m * directions, f107_sfu, ap
    )
    dynamic_pa = 0.5 * float(density_kg_m3.mean()) * EARTH_MU_M3_S2 / radius_m
    return SurfaceTorques(
        drag_nm=dynamic_pa * scenario.spacecraft.drag_coefficient * lever_m3,
        sunlight_nm=SUNLIGHT_AT_1_AU_PA * lever_m3,
    )


def flight_parameters(scenario: Scenario) -> dict[str, Any]:
    """Return the design values that the mission declares, then its models', then [parameters]."""
    dictionary = load_mission(scenario.mission).dictionary
    declared = {p["name"] for p in dictionary["parameters"] if p["number"] < FIRST_OWN_NUMBER}
    values = {name: value for name, value in _derived(scenario).items() if name in declared}
    for each in models_of(scenario):
        model = each.build(scenario)
        try:
            given = {name: np.asarray(v).tolist() for name, v in model.parameters().items()}
        except Exception as error:
            raise each.raised("parameters", error) from error
        for name, value in given.items():
            try:
                values[name] = checked_parameter(dictionary, name, value)
            except ValueError as error:
                raise each.mistake(f"parameters: {name}: {error}") from None
    return values | scenario.parameters


def _derived(scenario: Scenario) -> dict[str, Any]:
    torquers, magnetometer, gyro = scenario.torquers, scenario.magnetometer, scenario.gyro
    sun_sensors, control, station = scenario.sun_sensors, scenario.control, scenario.station
    link, battery, launch = scenario.link, power_design(scenario), scenario.launch
    early_s = DAY_S * scenario.computer.uptime_days + scenario.computer.launch_slip_s
    return {
        "boot_gps_s": frames.gps_seconds(scenario.epoch) - early_s,
        # Older firmware knows no such parameter.
        **({"rtc_fitted": 1} if scenario.rtc.fitted else {}),
        "start_mode": scenario.initial.mode,
        "radio_silence_s": launch.radio_silence_s,
        "deploy_wait_s": launch.deploy_wait_s,
        "actuator_wait_s": (
            launch.deploy_wait_s if launch.actuator_wait_s is None else launch.actuator_wait_s
        ),
        "auto_advance": int(control.auto_advance),
        "inertia_error": scenario.spacecraft.inertia_error,
        **body_parameters(scenario.with_sail(False)),
        "max_dipole_am2": torquers.max_dipole_am2,
        "max_current_a": torquers.max_current_a,
        "quiet_ms": torquers.quiet_ms,
        "torquer_field_nt": torquers.field_at_magnetometer_nt,
        "magnetometer_range_nt": magnetometer.range_nt,
        "magnetometer_count_nt": magnetometer.count_nt,
        "magnetometer_noise_nt": magnetometer.noise_nt,
        "magnetometer_bias_nt": magnetometer.bias_nt,
        "field_model_error_nt": scenario.environment.stray_field_nt,
        "sun_noise_deg": sun_sensors.noise_deg,
        "sun_half_view_deg": sun_sensors.half_view_deg,
        "gyro_range_deg_s": gyro.range_deg_s,
        "gyro_noise_deg_s": gyro.noise_deg_s,
        "gyro_bias_deg_s": gyro.bias_deg_s,
        "gyro_walk_rad_s_sqrt_s": gyro.walk_rad_s_sqrt_s,
        "misalignment_deg": max(magnetometer.misalignment_deg, sun_sensors.misalignment_deg),
        "target": control.target,
        "detumble_law": control.detumble_law,
        "pointing_law": control.pointing_law,
        "station_latitude_deg": station.latitude_deg,
        "station_longitude_deg": station.longitude_deg,
        "station_mask_deg": station.mask_deg,
        "downlink_bit_s": link.downlink_bit_s,
        "spacecraft_id": link.spacecraft_id,
        "authenticate": int(link.authenticate),
        "authenticate_control": int(link.authenticate_control),
        "uplink_randomiser": int(link.uplink_randomiser),
        "sync_marker": int(link.sync_marker),
        "randomiser": int(link.randomiser),
        "reed_solomon_depth": link.reed_solomon_depth,
        "convolutional": int(link.convolutional),
        "triple_memory": int(scenario.computer.triple_memory),
        "battery_cells": battery.cells,
        "battery_ohm": battery.pack_ohm,
        "cell_limits_v": [battery.cell_v(charge) for charge in _FLAT_LOW_RECHARGED],
    }


def simulation_key(scenario: Scenario, spare: bool = False) -> bytes:
    """Return an uplink key of a run. It is no secret, and its mark makes a board refuse it."""
    return SIMULATION_KEY_MARK + stream(scenario.seed, "spare key" if spare else "key").bytes(
        KEY_BYTES - len(SIMULATION_KEY_MARK)
    )


def body_parameters(scenario: Scenario) -> dict[str, Any]:
    """Return the flight parameters that follow from the body's shape."""
    torques = surface_torques(scenario)
    return {
        "inertia_kg_m2": scenario.design_inertia_kg_m2,
        "face_areas_m2": np.maximum(plates(scenario)[:, 0], 0.0).sum(axis=0).tolist(),
        "drag_nm": torques.drag_nm,
        "sunlight_nm": torques.sunlight_nm,
    }


def _spread_directions() -> Floats:
    """Return unit vectors spread evenly over the sphere, on a Fibonacci spiral."""
    steps = np.arange(_DIRECTIONS) + 0.5
    z, azimuth = 1.0 - 2.0 * steps / _DIRECTIONS, np.pi * (1.0 + np.sqrt(5.0)) * steps
    ring = np.sqrt(1.0 - z * z)
    return np.column_stack([ring * np.cos(azimuth), ring * np.sin(azimuth), z])
