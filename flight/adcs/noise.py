"""How far the attitude filter trusts its sensors and its dynamics, from the design values."""

from math import radians

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..dictionary.parameters import Parameters
    from .dynamics import Body

TYPICAL_FIELD_T = 30e-6
# The field that IGRF lacks and a misalignment both last for minutes, so averaging does not
# remove them. The filter takes them as white noise of the same power over this time.
CORRELATION_S = 200.0
# A few per cent of error in a coil's gain acts, over minutes, like this share of white noise.
DRIVE_NOISE = 0.3
INERTIA_DOUBT = 0.015  # the share of the inertia that is unknown
GRADIENT_S2 = 3.5e-6  # 3μ/r³ in low orbit
TORQUE_WHITE = 2.0
DRAG_WALK = 0.01
SUNLIGHT_WALK = 0.001
INERTIA_WALK = 0.001
TURN_WALK = 3.0
SPIN_WHITE = 10.0
LEVER_WALK = 0.001
DIPOLE_SHARE = 0.05  # the residual dipole's 1σ at the start, as a share of a torquer's
LEAST_DIPOLE_AM2 = 0.03  # which even the smallest satellite may carry
DIPOLE_WALK = 2e-5
_SMALLEST_ANGLE_RAD = radians(0.01)  # keeps each variance above zero for perfect sensors


class Noise:
    """Variances of one sample, of the errors at the start, and of their growth each second."""

    def __init__(self, parameters: "Parameters") -> None:
        misalignment_rad = radians(parameters.misalignment_deg)
        self.misalignment_rad2 = misalignment_rad**2 + _SMALLEST_ANGLE_RAD**2

        white_nt2 = parameters.magnetometer_noise_nt**2 + parameters.magnetometer_count_nt**2 / 12
        slow_t2 = (
            1e-18 * parameters.field_model_error_nt**2 + self.misalignment_rad2 * TYPICAL_FIELD_T**2
        )
        self.field_t2 = 1e-18 * white_nt2 + CORRELATION_S * slow_t2
        self.field_sample_t2 = 1e-18 * white_nt2 + slow_t2
        self.sun_sample_rad2 = radians(parameters.sun_noise_deg) ** 2 + self.misalignment_rad2
        self.sun_rad2 = self.sun_sample_rad2 + CORRELATION_S * self.misalignment_rad2
        self.gyro_rad2_s2 = radians(parameters.gyro_noise_deg_s + 1e-3) ** 2

        self.gyro_bias_rad2_s2 = radians(parameters.gyro_bias_deg_s + 1e-3) ** 2
        self.magnetometer_bias_t2 = 1e-18 * (parameters.magnetometer_bias_nt + 1.0) ** 2
        self.dipole_a2m4 = (DIPOLE_SHARE * parameters.max_dipole_am2) ** 2 + LEAST_DIPOLE_AM2**2

        self.gyro_bias_growth = parameters.gyro_walk_rad_s_sqrt_s**2
        self.magnetometer_bias_growth = 1e-8 * self.magnetometer_bias_t2
        self.dipole_growth = DIPOLE_WALK**2 * self.dipole_a2m4


def gradient_doubt_nm(body: "Body") -> float:
    return INERTIA_DOUBT * GRADIENT_S2 * body.mean_inertia_kg_m2


def slow_torque_n2m2(body: "Body") -> float:
    """Return the variance of the slow torque at the start."""
    return (2.0 * body.shape.drag_nm) ** 2 + gradient_doubt_nm(body) ** 2


def slow_torque_growth(body: "Body", turn_rad2_s2: float) -> float:
    """Return its growth, given the squared rate at which the body turns against the orbit."""
    shape = body.shape
    return (
        (DRAG_WALK * shape.drag_nm) ** 2
        + (SUNLIGHT_WALK * shape.sunlight_nm) ** 2
        + (INERTIA_WALK * gradient_doubt_nm(body)) ** 2
        + TURN_WALK**2 * turn_rad2_s2 * slow_torque_n2m2(body)
    )


def momentum_growth(body: "Body", rate_rad2_s2: float) -> float:
    """Return the growth of the momentum's variance, given the squared rate."""
    shape = body.shape
    quick_nm = TORQUE_WHITE * (shape.drag_nm + shape.sunlight_nm + gradient_doubt_nm(body))
    spin_nm = SPIN_WHITE * INERTIA_DOUBT * body.mean_inertia_kg_m2 * rate_rad2_s2
    return quick_nm**2 + spin_nm**2
