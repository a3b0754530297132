"""How far the attitude filter trusts its sensors and its dynamics, from the design values."""

from math import radians

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..dictionary.parameters import Parameters
    from .dynamics import Body

TYPICAL_FIELD_T = 30e-6
# The field that IGRF lacks and a misalignment both last for minutes, so averaging does not
# remove them. The filter takes them as white noise of the same power over this time.
CORRELATION_S = 100.0
# A few per cent of error in a coil's gain acts, over minutes, like this share of white noise.
DRIVE_NOISE = 0.3
# Torque that no model has: the share of the inertia that is unknown, times the gradient in low
# orbit, is added to the drag and sunlight.
INERTIA_DOUBT = 0.015
GRADIENT_S2 = 3.5e-6
TORQUE_WHITE = 2.0  # √s, as a multiple of that torque
TORQUE_WALK = 0.007  # per √s
DIPOLE_SHARE = 0.05  # the residual dipole's 1σ at the start, as a share of a torquer's
DIPOLE_WALK = 3.6e-6  # per √s, likewise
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
        self.dipole_a2m4 = (DIPOLE_SHARE * parameters.max_dipole_am2) ** 2

        self.gyro_bias_growth = parameters.gyro_walk_rad_s_sqrt_s**2
        self.magnetometer_bias_growth = 1e-8 * self.magnetometer_bias_t2
        self.dipole_growth = (DIPOLE_WALK * parameters.max_dipole_am2) ** 2


def unmodelled_torque_nm(body: "Body") -> float:
    return body.surface_torque_nm + INERTIA_DOUBT * GRADIENT_S2 * body.mean_inertia_kg_m2
