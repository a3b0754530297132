"""What the flight is told about its satellite: design values, never the truth.

The defaults describe IDEA. Gains, weights and filter noise are derived from these by the code
that uses them, so another satellite needs no tuning.
"""

from . import names

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..matrix import Matrix
    from ..vector import Vector


class Parameter:
    """The declaration of one parameter; its default shows its type."""

    def __init__(self, default: "Any", unit: str, limits: "tuple[Any, ...]", help: str) -> None:
        self.default = default
        self.unit = unit
        self.limits = limits  # lowest and highest, or all the choices of a name
        self.help = help

    def checked(self, name: str, value: "Any") -> "Any":
        """Return the value in the declared type, or raise ValueError."""
        if isinstance(self.default, str):
            if value not in self.limits:
                raise ValueError(f"{name} is {value}; it must be one of {self.limits}")
            return value
        return self._like(self.default, name, value)

    def _like(self, model: "Any", name: str, value: "Any") -> "Any":
        """Check a number, a vector or a matrix against a model; this recurses twice at most."""
        if isinstance(model, tuple):
            if not isinstance(value, (list, tuple)) or len(value) != len(model):
                raise ValueError(f"{name} must have the shape of {self.default}")
            return tuple(self._like(part, name, given) for part, given in zip(model, value))
        if isinstance(model, int) and not isinstance(value, int):
            raise ValueError(f"{name} is {value}; it must be a whole number")
        low, high = self.limits
        if not isinstance(value, (int, float)) or not low <= value <= high:
            raise ValueError(f"{name} is {value}; it must be a number from {low} to {high}")
        return type(model)(value)


def _declare(default: "Any", unit: str, limits: "tuple[Any, ...]", help: str) -> "Any":
    """Hide the declaration's type, since an instance of `Parameters` holds the value instead."""
    return Parameter(default, unit, limits, help)


class Parameters:
    """The declared defaults, with the given values checked and put in their place."""

    spacecraft_id: int = _declare(0x1DE, "", (0, 1023), "Spacecraft number in each TM frame")
    boot_gps_s: int = _declare(
        1482796818, "s", (0, 0xFFFFFFFF), "GPS time at tick 0, until a fix corrects it"
    )
    start_mode: str = _declare(
        names.DETUMBLE,
        "",
        (names.DETUMBLE, names.CHECKOUT, names.OBSERVE, names.DEORBIT),
        "Mode at the first cycle",
    )
    auto_advance: int = _declare(1, "", (0, 1), "Leave detumble and checkout unaided")

    inertia_kg_m2: "Matrix" = _declare(
        ((0.852, -0.058, 0.051), (-0.058, 0.868, -0.034), (0.051, -0.034, 0.897)),
        "kg m²",
        (-1e4, 1e4),
        "Inertia in body axes, sail stowed",
    )
    sail_inertia_kg_m2: "Matrix" = _declare(
        ((6.912, -0.061, 0.029), (-0.061, 0.855, -0.398), (0.029, -0.398, 6.932)),
        "kg m²",
        (-1e4, 1e4),
        "Inertia in body axes, sail open",
    )
    face_areas_m2: "Vector" = _declare(
        (0.225, 0.225, 0.25), "m²", (1e-6, 1e3), "Area seen along X, Y and Z, sail stowed"
    )
    sail_face_areas_m2: "Vector" = _declare(
        (0.225, 0.225, 1.65), "m²", (1e-6, 1e3), "Area seen along X, Y and Z, sail open"
    )
    drag_nm: float = _declare(2e-8, "N m", (0.0, 1e3), "Typical drag torque, sail stowed")
    sail_drag_nm: float = _declare(2e-6, "N m", (0.0, 1e3), "Typical drag torque, sail open")
    sunlight_nm: float = _declare(8e-8, "N m", (0.0, 1e3), "Typical sunlight torque, sail stowed")
    sail_sunlight_nm: float = _declare(
        7e-6, "N m", (0.0, 1e3), "Typical sunlight torque, sail open"
    )

    max_dipole_am2: float = _declare(2.776, "A m²", (1e-3, 1e3), "A torquer's dipole at full drive")
    max_current_a: float = _declare(0.25, "A", (1e-3, 30.0), "A torquer's current at full drive")
    quiet_ms: int = _declare(100, "ms", (0, 900), "Torquers rest this long before each sample")
    torquer_field_nt: float = _declare(
        55000.0, "nT", (0.0, 1e6), "A torquer's field along its own axis at the magnetometer"
    )

    magnetometer_count_nt: float = _declare(120.0, "nT", (0.1, 2e3), "One magnetometer count")
    magnetometer_noise_nt: float = _declare(40.0, "nT", (0.0, 1e4), "Magnetometer noise, 1σ")
    magnetometer_bias_nt: float = _declare(100.0, "nT", (0.0, 1e4), "Magnetometer bias, 1σ")
    field_model_error_nt: float = _declare(60.0, "nT", (0.0, 1e4), "Field that IGRF lacks, 1σ")
    sun_noise_deg: float = _declare(1.0, "deg", (0.0, 20.0), "Sun sensor noise on each axis, 1σ")
    gyro_range_deg_s: float = _declare(150.0, "deg/s", (1.0, 2e3), "Gyro full scale")
    gyro_noise_deg_s: float = _declare(0.05, "deg/s", (0.0, 5.0), "Gyro noise a sample, 1σ")
    gyro_bias_deg_s: float = _declare(0.1, "deg/s", (0.0, 5.0), "Gyro bias, 1σ")
    gyro_walk_rad_s_sqrt_s: float = _declare(2e-6, "rad/s/√s", (0.0, 1e-3), "Gyro bias walk")
    misalignment_deg: float = _declare(0.1, "deg", (0.0, 5.0), "Sensor misalignment, 1σ")

    target: str = _declare("one-face", "", names.TARGETS, "Attitude to hold in observe")
    detumble_law: str = _declare("bdot", "", names.DETUMBLE_LAWS, "Law in detumble and safe")
    pointing_law: str = _declare("lqr", "", names.POINTING_LAWS, "Law in observe and deorbit")
    detumbled_deg_s: float = _declare(0.5, "deg/s", (0.3, 2.0), "Each axis under this is calm")
    detumbled_dwell_s: int = _declare(120, "s", (1, 86400), "Calm this long ends detumble")
    tumbling_deg_s: float = _declare(3.0, "deg/s", (2.5, 30.0), "Over this is a tumble")
    diagnosis_life_s: int = _declare(86400, "s", (60, 604800), "A ground diagnosis holds this long")

    station_latitude_deg: float = _declare(33.583, "deg", (-90.0, 90.0), "Ground station, north")
    station_longitude_deg: float = _declare(130.4, "deg", (-180.0, 360.0), "Ground station, east")
    station_mask_deg: float = _declare(5.0, "deg", (0.0, 85.0), "Lowest usable elevation")
    downlink_bit_s: int = _declare(20000, "bit/s", (2400, 200000), "Downlink information rate")

    def __init__(self, values: "dict[str, Any] | None" = None) -> None:
        values = values or {}
        declared = declarations()
        for name in values:
            if name not in declared:
                raise ValueError(f"{name} is not a flight parameter")
        for name, parameter in declared.items():
            setattr(self, name, parameter.checked(name, values.get(name, parameter.default)))


def declarations() -> "dict[str, Parameter]":
    """Return every parameter's declaration by name."""
    members = ((name, getattr(Parameters, name)) for name in dir(Parameters))
    return {name: member for name, member in members if isinstance(member, Parameter)}
