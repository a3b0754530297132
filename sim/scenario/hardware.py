"""The tables that describe the satellite. The defaults are IDEA's; errors are 1σ."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from .table import THREE, KeyProblemError, Table, Vector, key

# IDEA's box centre from its centre of mass, (−21, 2, −53) mm, as a share of its size.
_BOX_CENTRE_SHARE = (-21 / 500, 2 / 500, -53 / 450)


def is_possible_inertia(inertia: Sequence[Sequence[float]]) -> bool:
    least, middle, most = np.linalg.eigvalsh(inertia)
    return bool(least > 1e-4 * most and least + middle >= most * (1.0 - 1e-9))


def checked_inertia(inertia: list[list[float]]) -> list[list[float]]:
    matrix = np.array(inertia)
    if not np.allclose(matrix, matrix.T, rtol=1e-6, atol=0.0):
        raise ValueError("the matrix must be symmetric")
    moments = np.linalg.eigvalsh(matrix)
    if not is_possible_inertia(inertia) or moments[0] < 1e-6:
        listed = ", ".join(f"{moment:.4g}" for moment in moments)
        raise ValueError(
            f"no real body has these principal moments ({listed}): each must be positive, and "
            "none may exceed the sum of the other two"
        )
    return inertia


Inertia = Annotated[list[Vector], THREE, AfterValidator(checked_inertia)]
Size = Annotated[list[Annotated[float, Field(ge=0.01, le=10.0)]], THREE]


class Spacecraft(Table):
    """The body: a box with a full inertia matrix."""

    mass_kg: float = key(21.5, "Mass", 0.1, 2000.0)
    size_m: Size = key([0.5, 0.5, 0.45], "Edges of the box along X, Y and Z")
    inertia_kg_m2: Inertia = key(
        [[0.852, -0.058, 0.051], [-0.058, 0.868, -0.034], [0.051, -0.034, 0.897]],
        "Design inertia; the products are matrix elements, so Ixy = -∫xy dm",
    )
    inertia_error: float = key(0.015, "Error of the true diagonal, as a share", 0.0, 0.2)
    inertia_product_error: float = key(0.1, "Error of the true products, as a share", 0.0, 1.0)
    residual_dipole_am2: Vector = key([0.05, -0.04, 0.06], "Truth only: the flight estimates it")
    centre_of_pressure_m: Vector | None = key(
        None, "The box's centre from the centre of mass; by default IDEA's, scaled to size_m"
    )
    drag_coefficient: float = key(2.2, "Drag coefficient", 0.0, 5.0)
    specular_reflection: float = key(0.1, "Share of sunlight mirrored", 0.0, 1.0)
    diffuse_reflection: float = key(0.2, "Share of sunlight scattered", 0.0, 1.0)

    @property
    def box_centre_m(self) -> list[float]:
        scaled = [share * edge for share, edge in zip(_BOX_CENTRE_SHARE, self.size_m, strict=True)]
        return self.centre_of_pressure_m or scaled

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.specular_reflection + self.diffuse_reflection > 1.0:
            raise KeyProblemError("diffuse_reflection", "with specular_reflection it is over 1")
        if any(abs(x) > edge for x, edge in zip(self.box_centre_m, self.size_m, strict=True)):
            raise KeyProblemError("centre_of_pressure_m", "it is far outside size_m; use metres")
        return self


class Sail(Table):
    """The drag sail, which trails from the -Y face."""

    open: bool = key(False, "Open from the start")
    width_m: float = key(0.35, "Width, along X", 0.0, 20.0)
    length_m: float = key(4.0, "Length, along -Y", 0.0, 20.0)
    mass_kg: float = key(1.0, "The part of the spacecraft's mass that moves out", 0.0, 100.0)
    inertia_kg_m2: Inertia = key(
        [[6.912, -0.061, 0.029], [-0.061, 0.855, -0.398], [0.029, -0.398, 6.932]],
        "Design inertia of the whole satellite with the sail open",
    )


class Torquers(Table):
    """Three magnetorquers, on the body axes."""

    max_dipole_am2: float = key(2.776, "Dipole of each at full drive", 1e-3, 1e3)
    max_current_a: float = key(0.25, "Current at full drive", 1e-3, 30.0)
    output_fraction: float = key(1.0, "Truth only: share of the dipole delivered", 0.0, 2.0)
    gain_error: float = key(0.02, "Error of each one's gain, as a share", 0.0, 0.2)
    quiet_ms: int = key(100, "They rest this long before each magnetometer sample", 0, 900)
    field_at_magnetometer_nt: float = key(55000.0, "Field of each at full drive", 0.0, 1e6)
    decay_ms: float = key(10.0, "Time constant of that field, once off", 0.01, 1000.0)

    @property
    def pulse_s(self) -> float:
        """Return how long they may be on in each second."""
        return 1.0 - self.quiet_ms / 1e3


class Magnetometer(Table):
    """One three-axis magnetometer."""

    range_nt: float = key(200000.0, "Full scale", 20000.0, 1e7)
    count_nt: float = key(120.0, "One count", 0.1, 2000.0)
    noise_nt: float = key(40.0, "Noise of a sample", 0.0, 1e4)
    bias_nt: float = key(100.0, "Bias", 0.0, 1e4)
    misalignment_deg: float = key(0.1, "Mounting error about each axis", 0.0, 5.0)
    offset_nt: Annotated[list[Annotated[float, Field(ge=-1e6, le=1e6)]], THREE] = key(
        [0.0, 0.0, 0.0], "Truth only: a further bias on X, Y and Z"
    )
    scale: Annotated[list[Annotated[float, Field(ge=0.6, le=1.6)]], THREE] = key(
        [1.0, 1.0, 1.0], "Truth only: what X, Y and Z read of a unit field"
    )
    skew_deg: Annotated[list[Annotated[float, Field(ge=-15.0, le=15.0)]], THREE] = key(
        [0.0, 0.0, 0.0], "Truth only: how far X and Y, X and Z, Y and Z lean together"
    )


class SunSensors(Table):
    """Six Sun sensors, one a face."""

    half_view_deg: float = key(50.0, "Half the width of the square field of view", 0.0, 80.0)
    noise_deg: float = key(1.0, "Noise of each of a sample's two angles", 0.0, 10.0)
    misalignment_deg: float = key(0.1, "Mounting error about each axis", 0.0, 5.0)


class Gyro(Table):
    """Three 16-bit gyros."""

    range_deg_s: float = key(150.0, "Full scale", 1.0, 2000.0)
    noise_deg_s: float = key(0.05, "Noise of a sample", 0.0, 5.0)
    bias_deg_s: float = key(0.1, "Bias at the start", 0.0, 5.0)
    walk_rad_s_sqrt_s: float = key(2e-6, "Random walk of the bias", 0.0, 1e-3)
    misalignment_deg: float = key(0.1, "Mounting error about each axis", 0.0, 5.0)


class Gps(Table):
    """The GPS receiver."""

    position_noise_m: float = key(10.0, "Noise on each axis", 0.0, 2000.0)
    velocity_noise_m_s: float = key(0.1, "Noise on each axis", 0.0, 3.0)
    first_fix_s: int = key(60, "Time to lock, once powered and slow enough", 0, 86400)
    max_rate_deg_s: float = key(5.0, "No fix while turning faster than this", 0.0, 1000.0)
    outages_per_day: float = key(12.0, "Mean number of outages", 0.0, 1000.0)
    outage_s: float = key(600.0, "Mean length of an outage", 0.0, 1e6)


class Rtc(Table):
    """The real-time clock, which keeps the time while the computer is off."""

    fitted: bool = key(False, "There is one")
    drift_ppm: float = key(20.0, "Truth only: how fast it gains", -200.0, 200.0)
    error_s: float = key(0.0, "Truth only: how far ahead it is at the start", -1e9, 1e9)


class Computer(Table):
    """The flight computer."""

    lanes: Literal[1, 3] = key(1, "Flight computers running side by side, and voted")
    triple_memory: bool = key(True, "Each keeps three copies of its memory, and votes them")
    precision: Literal["double", "single"] = key("double", "Its arithmetic; a board's is single")
    uptime_days: int = key(0, "How long it has been on when the run starts", 0, 12500)
    launch_slip_s: int = key(0, "It expects to start this long before the epoch", 0, 10**8)
