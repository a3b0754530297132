"""How far the attitude filter trusts its sensors and its dynamics.

Every level is a multiple of a design value, so it follows the satellite. The multiples were
chosen by campaigns, to keep the error inside the filter's own 3σ without inflating σ.
"""

from math import radians, sqrt

from ..algebra.matrix import apply, skew
from ..algebra.vector import dot, scale
from ..interface import GYRO_FULL_SCALE
from .covariance import (
    ATTITUDE,
    DIPOLE,
    DRAG_OFFSET,
    GYRO_BIAS,
    MAGNETOMETER_BIAS,
    RATE,
    SUN_OFFSET,
    TORQUE,
)
from .measurements import field_variance_nt2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.vector import Vector
    from ..navigation.environment import Environment
    from .covariance import Covariance
    from .design import Design
    from .dynamics import Body

TYPICAL_FIELD_T = 30e-6
GRADIENT_S2 = 3.5e-6  # 3μ/r³ in low orbit

# The field that IGRF lacks and a misalignment both last for minutes, so averaging does not
# remove them. The filter takes them as white noise of the same power over this time.
CORRELATION_S = 600.0

# 1σ at the start.
START_RATE_RAD_S = 0.01  # before the gyro's first word
DIPOLE_SHARE = 0.05  # of a torquer's dipole
LEAST_DIPOLE_AM2 = 0.03  # which even the smallest satellite may carry
DRAG_UNCERTAINTY = 2.0  # of the design's drag, for the Sun's activity

# White torques, in √s, as multiples of what stands beside each.
SURFACE_WHITE = 1.5  # drag, sunlight and the unknown part of the gravity gradient
SPIN_WHITE = 10.0  # the unknown part of the gyroscopic torque
DRIVE_WHITE = 0.5  # the coils' torque: a few per cent of gain error, lasting minutes

# Random walks, per √s, likewise.
DRAG_WALK = 0.0015  # drag
SLOW_WALK = 0.0004  # sunlight, and the unknown part of the gravity gradient
TURN_WALK = 10.0  # that part again, times the rate at which the body turns against the orbit
DIPOLE_WALK = 2e-5  # the residual dipole
MAGNETOMETER_BIAS_WALK = 1e-4  # that bias

CURVATURE = 2.5  # see `add_curvature`

# Floors that keep each variance above zero when the design says "perfect".
_LEAST_ANGLE_RAD = radians(0.01)
_LEAST_RATE_DEG_S = 1e-3
_LEAST_FIELD_NT = 1.0
_LEAST_INERTIA_ERROR = 0.01
_LEAST_TORQUE_NM = 1e-12


class Noise:
    def __init__(self, parameters: "Design") -> None:
        self.configure(parameters)

    def configure(self, parameters: "Design") -> None:
        self.misalignment_rad2 = radians(parameters.misalignment_deg) ** 2 + _LEAST_ANGLE_RAD**2

        # A sample's real variance sets the gate; the filter weighs it as if it were larger.
        slow_t2 = 1e-18 * parameters.field_model_error_nt**2
        slow_t2 += self.misalignment_rad2 * TYPICAL_FIELD_T**2
        self.field_sample_t2 = 1e-18 * field_variance_nt2(parameters) + slow_t2
        self.field_weighed_t2 = self.field_sample_t2 + CORRELATION_S * slow_t2
        self.sun_sample_rad2 = radians(parameters.sun_noise_deg) ** 2 + self.misalignment_rad2
        self.sun_weighed_rad2 = self.sun_sample_rad2 + CORRELATION_S * self.misalignment_rad2
        # Noise under half a count cannot dither the rounding, which then lasts like a bias.
        count_deg_s = parameters.gyro_range_deg_s / GYRO_FULL_SCALE
        undithered_deg_s = max(0.5 * count_deg_s - parameters.gyro_noise_deg_s, 0.0)
        self.gyro_rad2_s2 = radians(parameters.gyro_noise_deg_s + _LEAST_RATE_DEG_S) ** 2
        self.gyro_rad2_s2 += radians(count_deg_s) ** 2 / 12
        self.gyro_weighed_rad2_s2 = (
            self.gyro_rad2_s2 + CORRELATION_S * radians(undithered_deg_s) ** 2
        )

        self._gyro_bias_rad_s = radians(parameters.gyro_bias_deg_s + _LEAST_RATE_DEG_S)
        self._gyro_walk = parameters.gyro_walk_rad_s_sqrt_s
        self._magnetometer_bias_t = 1e-9 * (parameters.magnetometer_bias_nt + _LEAST_FIELD_NT)
        self._dipole_am2 = sqrt(
            (DIPOLE_SHARE * parameters.max_dipole_am2) ** 2 + LEAST_DIPOLE_AM2**2
        )

    def start(self, covariance: "Covariance", body: "Body") -> None:
        """Set what is unknown at a cold start, but for the attitude."""
        for block, sigma in (
            (RATE, START_RATE_RAD_S),
            (DIPOLE, self._dipole_am2),
            (TORQUE, _gradient_sigma_nm(body)),
            (SUN_OFFSET, body.shape.sunlight_nm + _LEAST_TORQUE_NM),
            (DRAG_OFFSET, DRAG_UNCERTAINTY * body.shape.drag_nm + _LEAST_TORQUE_NM),
            (GYRO_BIAS, self._gyro_bias_rad_s),
            (MAGNETOMETER_BIAS, self._magnetometer_bias_t),
        ):
            covariance.add_variance(block, sigma * sigma)

    def wander(
        self, covariance: "Covariance", span_s: int, body: "Body", turn_rad_s: float
    ) -> None:
        """Let the constants drift, while the body turns against the orbit frame at this rate."""
        shape = body.shape
        for block, walk in (
            (DIPOLE, DIPOLE_WALK * self._dipole_am2),
            (TORQUE, SLOW_WALK * (shape.sunlight_nm + _gradient_sigma_nm(body))),
            (TORQUE, TURN_WALK * turn_rad_s * _gradient_sigma_nm(body)),
            (SUN_OFFSET, SLOW_WALK * shape.sunlight_nm),
            (DRAG_OFFSET, DRAG_WALK * shape.drag_nm),
            (GYRO_BIAS, self._gyro_walk),
            (MAGNETOMETER_BIAS, MAGNETOMETER_BIAS_WALK * self._magnetometer_bias_t),
        ):
            covariance.add_variance(block, span_s * walk * walk)


def add_unknown_torque(
    covariance: "Covariance", span_s: int, body: "Body", rate_rad_s: "Vector"
) -> None:
    shape = body.shape
    surface_nm = SURFACE_WHITE * (shape.drag_nm + shape.sunlight_nm + _gradient_sigma_nm(body))
    spin_nm = SPIN_WHITE * _inertia_sigma_kg_m2(body) * dot(rate_rad_s, rate_rad_s)
    momentum_nms = sqrt(span_s * (surface_nm * surface_nm + spin_nm * spin_nm))
    for column in body.inverse_inertia:
        covariance.add_along(RATE, scale(column, momentum_nms))


def add_drive_error(
    covariance: "Covariance", body: "Body", field_body_t: "Vector", drive_a2m4_s: float
) -> None:
    """A coil's error is a dipole too, so it cannot turn the body about the field."""
    for momentum_nms in skew(scale(field_body_t, DRIVE_WHITE * sqrt(drive_a2m4_s))):
        covariance.add_along(RATE, apply(body.inverse_inertia, momentum_nms))


def add_curvature(covariance: "Covariance", span_s: int, environment: "Environment") -> None:
    """Allow for what the linear model misses while the turn about the field is far from known.

    That is a drift of about the error squared times the field's own turning. Ignoring it makes
    a start in eclipse confident and wrong.
    """
    field_t, sweep_t_s = environment.field_inertial_t, environment.field_rate_inertial_t_s
    sweep_rad = span_s * sqrt(dot(sweep_t_s, sweep_t_s) / dot(field_t, field_t))
    covariance.add_variance(
        ATTITUDE, (CURVATURE * min(covariance.trace(ATTITUDE), 2.0) * sweep_rad) ** 2
    )


def _inertia_sigma_kg_m2(body: "Body") -> float:
    return max(body.inertia_error, _LEAST_INERTIA_ERROR) * body.mean_inertia_kg_m2


def _gradient_sigma_nm(body: "Body") -> float:
    return GRADIENT_S2 * _inertia_sigma_kg_m2(body)
