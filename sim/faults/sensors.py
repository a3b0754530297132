"""Break the sensors, on the wires between them and the computer."""

import math

import numpy as np

from flight.interface import GYRO_FULL_SCALE, SUN_COUNTS_PER_TANGENT, GpsFix, Inputs

from ..environment.constants import DAY_S, EARTH_RATE_RAD_S
from ..scenario.faults import FAULTS
from ..scenario.schema import Scenario
from ..streams import stream
from .schedule import Occurrence

_SUN_FULL_SCALE = 32767
_GPS_FULL_SCALE_M = 2**31 - 1
_STEEPEST_RAD = math.radians(89.0)


class SensorFaults:
    def __init__(self, scenario: Scenario) -> None:
        self._random = stream(scenario.seed, "sensor faults")
        magnetometer = scenario.magnetometer
        # For each: the size of a count in the fault's unit, and full scale.
        self._scales = {
            "magnetometer": (
                magnetometer.count_nt,
                int(magnetometer.range_nt / magnetometer.count_nt),
            ),
            "gyro": (scenario.gyro.range_deg_s / GYRO_FULL_SCALE, GYRO_FULL_SCALE),
        }

    def corrupt(self, occurrence: Occurrence, inputs: Inputs) -> None:
        device = occurrence.fault.device
        if device in ("magnetometer", "gyro", "sun"):
            self._corrupt_counts(occurrence, inputs)
        elif device == "gps" and inputs.gps is not None:
            inputs.gps = self._corrupt_fix(occurrence, inputs.gps)

    def _corrupt_counts(self, occurrence: Occurrence, inputs: Inputs) -> None:
        fault = occurrence.fault
        name, kind = fault.device, fault.effect
        counts, valid = list(getattr(inputs, name)), getattr(inputs, name + "_valid")
        occurrence.held = held, held_valid = occurrence.held or (tuple(counts), valid)
        width = len(counts) // len(FAULTS[name][0])
        for part in fault.parts():
            for place in range(part * width, (part + 1) * width):
                if kind in ("dead", "stuck"):
                    counts[place] = held[place] if kind == "stuck" else 0
                elif valid >> part & 1:
                    scale = self._random.standard_normal() if kind == "noisy" else 1.0
                    counts[place] = self._shifted(name, counts[place], scale * fault.amount)
            if kind in ("dead", "stuck"):
                valid = valid & ~(1 << part) | (held_valid & 1 << part if kind == "stuck" else 0)
        setattr(inputs, name, tuple(counts))
        setattr(inputs, name + "_valid", valid)

    def _shifted(self, name: str, count: int, error: float) -> int:
        if name == "sun":
            angle_rad = math.atan(count / SUN_COUNTS_PER_TANGENT) + math.radians(error)
            tangent = math.tan(min(max(angle_rad, -_STEEPEST_RAD), _STEEPEST_RAD))
            return _clipped(SUN_COUNTS_PER_TANGENT * tangent, _SUN_FULL_SCALE)
        step, full_scale = self._scales[name]
        return _clipped(count + error / step, full_scale)

    def _corrupt_fix(self, occurrence: Occurrence, fix: GpsFix) -> GpsFix | None:
        fault = occurrence.fault
        if fault.effect == "dead":
            return None
        if fault.effect == "stuck":
            held: GpsFix = occurrence.held or fix
            occurrence.held = held
            return held
        if fault.effect == "wrong-date":
            gps_s = (fix.gps_s + round(fault.amount * 7 * DAY_S)) % 2**32
            return GpsFix(gps_s, fix.gps_minus_utc_s, fix.position_earth_m, fix.velocity_earth_mm_s)
        if fault.effect == "wrong-position":
            return _further_on(fix, math.radians(fault.amount))
        position_m = (0, 0, 0)
        if fault.effect == "noisy":
            noisy_m = fix.position_earth_m + fault.amount * self._random.standard_normal(3)
            x, y, z = (_clipped(value, _GPS_FULL_SCALE_M) for value in noisy_m.tolist())
            position_m = (x, y, z)
        return GpsFix(fix.gps_s, fix.gps_minus_utc_s, position_m, fix.velocity_earth_mm_s)


def _further_on(fix: GpsFix, angle_rad: float) -> GpsFix:
    """Turn a fix about its orbit's normal, so that such fixes still follow from each other."""
    spin_rad_s, position_m = np.array([0.0, 0.0, EARTH_RATE_RAD_S]), np.array(fix.position_earth_m)
    velocity_m_s = 1e-3 * np.array(fix.velocity_earth_mm_s) + np.cross(spin_rad_s, position_m)
    normal = np.cross(position_m, velocity_m_s)
    state = np.array([position_m, velocity_m_s])
    across = np.cross(normal / (np.linalg.norm(normal) or 1.0), state)
    position_m, velocity_m_s = math.cos(angle_rad) * state + math.sin(angle_rad) * across
    counts = np.hstack([position_m, 1e3 * (velocity_m_s - np.cross(spin_rad_s, position_m))])
    x, y, z, vx, vy, vz = (_clipped(count, _GPS_FULL_SCALE_M) for count in counts.tolist())
    return GpsFix(fix.gps_s, fix.gps_minus_utc_s, (x, y, z), (vx, vy, vz))


def _clipped(count: float, full_scale: int) -> int:
    return round(min(max(count, -full_scale), full_scale))
