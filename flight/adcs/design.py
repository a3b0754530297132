"""What attitude control is told about its satellite: design values, never the truth.

Gains, weights and filter noise are derived from these by the code that uses them, so another
satellite needs no tuning.
"""

from ..api import App, Parameter
from .dynamics import Body, Shape

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.matrix import Matrix
    from ..algebra.vector import Vector

    Outline = tuple[Matrix, Vector, float, float]


class Design(App):
    """Holds the design values of the body, the torquers and the sensors."""

    number, name = 16, "design"
    essential = True

    inertia_kg_m2 = Parameter(
        5,
        ((0.852, -0.058, 0.051), (-0.058, 0.868, -0.034), (0.051, -0.034, 0.897)),
        "kg m²",
        (-10000, 10000),
        "Inertia in body axes",
    )
    face_areas_m2 = Parameter(
        7, (0.225, 0.225, 0.25), "m²", (1e-6, 1000), "Area seen along X, Y and Z"
    )
    drag_nm = Parameter(9, 2e-8, "N m", (0, 1000), "Typical drag torque")
    sunlight_nm = Parameter(11, 8e-8, "N m", (0, 1000), "Typical sunlight torque")

    max_dipole_am2 = Parameter(13, 2.776, "A m²", (1e-3, 1000), "A torquer's dipole at full drive")
    max_current_a = Parameter(14, 0.25, "A", (1e-3, 30), "A torquer's current at full drive")
    quiet_ms = Parameter(15, 100, "ms", (0, 900), "Torquers rest this long before each sample")
    torquer_field_nt = Parameter(
        16, 55000.0, "nT", (0, 1000000), "A torquer's field along its own axis at the magnetometer"
    )

    magnetometer_count_nt = Parameter(17, 120.0, "nT", (0.1, 2000), "One magnetometer count")
    magnetometer_noise_nt = Parameter(18, 40.0, "nT", (0, 10000), "Magnetometer noise, 1σ")
    magnetometer_bias_nt = Parameter(19, 100.0, "nT", (0, 10000), "Magnetometer bias, 1σ")
    field_model_error_nt = Parameter(20, 60.0, "nT", (0, 10000), "Field that IGRF lacks, 1σ")
    sun_noise_deg = Parameter(21, 1.0, "deg", (0, 20), "Sun sensor noise on each axis, 1σ")
    gyro_range_deg_s = Parameter(22, 150.0, "deg/s", (1, 2000), "Gyro full scale")
    gyro_noise_deg_s = Parameter(23, 0.05, "deg/s", (0, 5), "Gyro noise a sample, 1σ")
    gyro_bias_deg_s = Parameter(24, 0.1, "deg/s", (0, 5), "Gyro bias, 1σ")
    gyro_walk_rad_s_sqrt_s = Parameter(25, 2e-6, "rad/s/√s", (0, 1e-3), "Gyro bias walk")
    misalignment_deg = Parameter(26, 0.1, "deg", (0, 5), "Sensor misalignment, 1σ")
    detumbled_deg_s = Parameter(30, 0.5, "deg/s", (0.3, 2), "Each axis under this is slow")
    detumbled_dwell_s = Parameter(31, 120, "s", (1, 86400), "Slow this long ends detumble")
    tumbling_deg_s = Parameter(32, 3.0, "deg/s", (2.5, 30), "Over this is a tumble")

    inertia_error = Parameter(47, 0.015, "", (0, 0.2), "Error of the inertia, 1σ, as a share")
    magnetometer_range_nt = Parameter(48, 2e5, "nT", (20000, 10000000), "Magnetometer full scale")
    sun_half_view_deg = Parameter(56, 50.0, "deg", (0, 90), "Half a Sun sensor's view")

    # The field is (1 + gain)(reading - offset).
    magnetometer_offset_nt: "Parameter[tuple[int, ...]]" = Parameter(
        57,
        (0, 0, 0),
        "nT",
        (-1000000, 1000000),
        "Calibration: taken off the reading",
        calibration=True,
    )
    magnetometer_gain_ppm: "Parameter[tuple[int, ...]]" = Parameter(
        58,
        (0, 0, 0, 0, 0, 0),
        "ppm",
        (-1000000, 1000000),
        "Calibration: then added, as a symmetric matrix: xx, yy, zz, xy, xz, yz",
        calibration=True,
    )

    def __init__(self) -> None:
        self.deployed: Outline | None = None
        self._in_force: object = None
        self.on_parameters()

    def deploy(self, outline: "Outline | None") -> None:
        """Give the inertia, face areas, drag and sunlight torques with something deployed.

        They take the place of the parameters of those names, until None is given.
        """
        self.deployed = outline
        self.on_parameters()

    def on_parameters(self) -> None:
        """A new `body` makes the LQR plan again, so make one only for a change."""
        stowed = (self.inertia_kg_m2, self.face_areas_m2, self.drag_nm, self.sunlight_nm)
        inertia_kg_m2, areas_m2, drag_nm, sunlight_nm = outline = self.deployed or stowed
        if (outline, self.inertia_error) != self._in_force:
            self._in_force = (outline, self.inertia_error)
            shape = Shape(areas_m2, drag_nm, sunlight_nm)
            self.body = Body(inertia_kg_m2, self.inertia_error, shape)
