"""A multiplicative extended Kalman filter that propagates the satellite's dynamics.

MEMS gyros are too noisy to integrate across an eclipse, and control needs rates near 0.001°/s.
So the rate is a state, driven by the known torques, and the gyro is one more measurement. The
other states are the residual dipole, a slow torque, the centre-of-pressure offsets for solar
radiation pressure and drag, and the gyro's and magnetometer's biases. The offsets matter because
their torques fall away at night, just when the Sun sensors stop too.

The attitude error is a turn in inertial axes. A direction then blinds the filter to the same
turn whatever the estimate is, which lets it converge from far away.

The state moves every second. Residuals are averaged over a window, and the covariance moves
once a window, from the middle of one to the middle of the next. The covariance is most of the
cost, so windows are longer while the body is steady and the attitude well known. For the same
reason its work is spread over the cycles around a window's end.
"""

from math import sqrt

from ..algebra import matrix, quaternion
from ..algebra.matrix import apply, apply_transposed, multiply, skew
from ..algebra.vector import ZERO, add, add_scaled, cross, dot, norm, perpendicular, scale, subtract
from .covariance import (
    ATTITUDE,
    DIPOLE,
    DRAG_OFFSET,
    GYRO_BIAS,
    MAGNETOMETER_BIAS,
    RATE,
    SUN_OFFSET,
    TORQUE,
    Covariance,
)
from .noise import Noise, add_curvature, add_drive_error, add_unknown_torque

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.matrix import Matrix
    from ..algebra.quaternion import Quaternion
    from ..algebra.vector import Vector
    from ..navigation.environment import Environment
    from .dynamics import Body
    from .measurements import Measurements

WINDOW_S = 10
STEADY_WINDOW_S = 30
STEADY_RAD_S = 0.002  # about twice the orbit's rate
STEADY_RAD2 = 0.002  # the attitude variance's trace: about (2.5°)²
GATE_SIGMAS = 6.0

_MOVED_AHEAD_S = 2  # of a window's end, the covariance moves


class Residuals:
    """One sensor's residuals over a window. Those outside the gate are only counted."""

    def __init__(self, variance: float) -> None:
        self._gate = GATE_SIGMAS * GATE_SIGMAS * variance
        self._total: Vector = ZERO
        self.accepted = 0
        self.rejected = 0

    def add(self, residual: "Vector") -> None:
        if dot(residual, residual) < self._gate:
            self._total = add(self._total, residual)
            self.accepted += 1
        else:
            self.rejected += 1

    def mean(self) -> "Vector":
        return scale(self._total, 1.0 / self.accepted)


class Innovations:
    """How well one window's measurements agreed with the filter."""

    def __init__(self) -> None:
        self.rejected = 0  # samples
        self.blind = True  # no direction was measured
        self.contradicted = False  # a direction was mostly outside its gate
        self.surprise = 0.0  # the largest, among the directions
        self.misfit = 0.0  # the field's squared residual, over what the sensor alone would leave


class Ekf:
    def __init__(
        self,
        q_body_to_inertial: "Quaternion",
        rate_body_rad_s: "Vector",
        covariance: Covariance,
        noise: Noise,
        environment: "Environment",
        body: "Body",
    ) -> None:
        """Start from a rough attitude, whose uncertainty is already in `covariance`."""
        self.q_body_to_inertial = q_body_to_inertial
        self.rate_body_rad_s = rate_body_rad_s
        self.residual_dipole_am2: Vector = ZERO
        self.slow_torque_nm: Vector = ZERO
        self.sun_offset_nm: Vector = ZERO  # centre of pressure, times the mean force of sunlight
        self.drag_offset_nm: Vector = ZERO  # and times that of the air
        self.gyro_bias_rad_s: Vector = ZERO
        self.magnetometer_bias_t: Vector = ZERO
        self.covariance = covariance
        noise.start(covariance, body)
        self._noise = noise
        self._acceleration_rad_s2: Vector = ZERO
        self._window_s = WINDOW_S
        self.was_busy = True  # the last cycle took much of the computer's time
        self._look(environment)
        self._open_window(environment, body, consistent=False)

    def step(
        self,
        sensors: "Measurements",
        environment: "Environment",
        body: "Body",
        dipole_am2: "Vector",
    ) -> "Innovations | None":
        """Move one second on under last cycle's dipole. A window's end returns its innovations."""
        self._propagate(body, dipole_am2, environment.gradient_s2)
        self._look(environment)
        self._compare(sensors, environment)
        self._age_s += 1
        if self._age_s == self._window_s // 2:
            self._middle = (self._body_to_inertial, environment.field_inertial_t)
        self.was_busy = self._window_s - self._age_s in (0, _MOVED_AHEAD_S)
        if self._age_s < self._window_s:
            if self.was_busy:
                self._move_covariance(environment, body)
            self.covariance.settle()
            return None
        add_drive_error(self.covariance, body, self.field_body_t, self._drive_a2m4_s)
        innovations = self._update(environment.sun_inertial)
        self._correct()
        self._look(environment)
        self._open_window(environment, body, consistent=not innovations.contradicted)
        return innovations

    def attitude_sigma_body_rad(self) -> "Vector":
        """Return 1σ about each body axis, with the misalignment that no measurement can reveal."""
        spread = self.covariance.block(ATTITUDE)
        x, y, z = [
            sqrt(max(dot(axis, apply(spread, axis)), 0.0) + self._noise.misalignment_rad2)
            for axis in matrix.transpose(self._body_to_inertial)
        ]
        return (x, y, z)

    def _look(self, environment: "Environment") -> None:
        """Work out the surroundings in body axes, as the estimate has them."""
        self._body_to_inertial = rotation = quaternion.to_matrix(self.q_body_to_inertial)
        self.field_body_t = apply_transposed(rotation, environment.field_inertial_t)
        self._nadir_body = apply_transposed(rotation, environment.nadir_inertial)

    def _propagate(self, body: "Body", dipole_am2: "Vector", gradient_s2: float) -> None:
        rate_rad_s = self.rate_body_rad_s
        midway_rad_s = add_scaled(rate_rad_s, self._acceleration_rad_s2, 0.5)
        dipole_am2 = add(dipole_am2, self.residual_dipole_am2)
        magnetic_nm = cross(dipole_am2, self.field_body_t)
        torque_nm = add_scaled(magnetic_nm, body.gyroscopic_torque(self._nadir_body), gradient_s2)
        torque_nm = subtract(
            add(torque_nm, self._surface_torque_nm), body.gyroscopic_torque(midway_rad_s)
        )
        self._acceleration_rad_s2 = acceleration = apply(body.inverse_inertia, torque_nm)
        turn = quaternion.from_rotation(add_scaled(rate_rad_s, acceleration, 0.5))
        self.q_body_to_inertial = quaternion.multiply(self.q_body_to_inertial, turn)
        self.rate_body_rad_s = add(rate_rad_s, acceleration)
        self._drive_a2m4_s += dot(dipole_am2, dipole_am2)

    def _compare(self, sensors: "Measurements", environment: "Environment") -> None:
        rotation = self._body_to_inertial
        if sensors.field_body_t is not None:
            field_t = apply(rotation, subtract(sensors.field_body_t, self.magnetometer_bias_t))
            self._field.add(subtract(field_t, environment.field_inertial_t))
        if sensors.sun_body is not None:
            self._sun.add(subtract(apply(rotation, sensors.sun_body), environment.sun_inertial))
        if sensors.rate_body_rad_s is not None:
            expected_rad_s = add(self.rate_body_rad_s, self.gyro_bias_rad_s)
            self._gyro.add(subtract(sensors.rate_body_rad_s, expected_rad_s))

    def _open_window(self, environment: "Environment", body: "Body", consistent: bool) -> None:
        noise, trace = self._noise, self.covariance.trace
        steady = (
            consistent
            and norm(self.rate_body_rad_s) < STEADY_RAD_S
            and trace(ATTITUDE) < STEADY_RAD2
        )
        window_s = STEADY_WINDOW_S if steady else WINDOW_S
        self._step_s = step_s = (self._window_s + window_s) // 2
        self._window_s = window_s
        attitude_rad2 = trace(ATTITUDE) + window_s * window_s * trace(RATE)
        field_t2 = dot(environment.field_inertial_t, environment.field_inertial_t)
        self._field = Residuals(
            3.0 * noise.field_sample_t2 + trace(MAGNETOMETER_BIAS) + field_t2 * attitude_rad2
        )
        self._sun = Residuals(2.0 * noise.sun_sample_rad2 + attitude_rad2)
        self._gyro = Residuals(noise.gyro_rad2_s2 + trace(RATE) + trace(GYRO_BIAS))
        self._age_s = 0
        self._drive_a2m4_s = 0.0
        self._middle = (self._body_to_inertial, environment.field_inertial_t)

        # This instant lies halfway along the covariance's next step, so linearise here.
        per_torque = matrix.scale(body.inverse_inertia, step_s)
        nadir_jacobian = multiply(skew(self._nadir_body), matrix.transpose(self._body_to_inertial))
        gradient = multiply(body.gyroscopic_jacobian(self._nadir_body), nadir_jacobian)
        spin = matrix.scale(
            multiply(per_torque, body.gyroscopic_jacobian(self.rate_body_rad_s)), -1.0
        )
        self._rate_change: tuple[tuple[int, Matrix], ...] = (
            (ATTITUDE, matrix.scale(multiply(per_torque, gradient), environment.gradient_s2)),
            (RATE, matrix.add_scaled(spin, multiply(spin, spin), 0.5)),
            (DIPOLE, multiply(per_torque, skew(scale(self.field_body_t, -1.0)))),
            (TORQUE, per_torque),
        )
        self._surface_torque_nm = self.slow_torque_nm
        for block, offset_nm, source, strength in (
            (SUN_OFFSET, self.sun_offset_nm, environment.sun_inertial, float(environment.sunlit)),
            (DRAG_OFFSET, self.drag_offset_nm, environment.air_inertial, environment.air_density),
        ):
            if strength:
                push = body.shape.push(apply_transposed(self._body_to_inertial, source), strength)
                self._surface_torque_nm = add(self._surface_torque_nm, cross(offset_nm, push))
                self._rate_change += ((block, multiply(per_torque, skew(scale(push, -1.0)))),)
        self._turn_by_rate = matrix.scale(self._body_to_inertial, step_s)

    def _move_covariance(self, environment: "Environment", body: "Body") -> None:
        covariance, rate_rad_s = self.covariance, self.rate_body_rad_s
        covariance.propagate(self._rate_change, self._turn_by_rate)
        add_unknown_torque(covariance, self._step_s, body, rate_rad_s)
        add_curvature(covariance, self._step_s, environment)
        turn_rad_s = subtract(
            apply(self._body_to_inertial, rate_rad_s), environment.spin_inertial_rad_s
        )
        self._noise.wander(covariance, self._step_s, body, norm(turn_rad_s))

    def _update(self, sun_inertial: "Vector") -> Innovations:
        update, noise = self.covariance.update, self._noise
        body_to_inertial, field_t = self._middle
        innovations = Innovations()
        if self._gyro.accepted:
            rates = [
                (((RATE, axis), (GYRO_BIAS, axis)), residual)
                for axis, residual in zip(matrix.IDENTITY, self._gyro.mean())
            ]
            update(rates, noise.gyro_weighed_rad2_s2 / self._gyro.accepted)
        if self._field.accepted:
            mean_t = self._field.mean()
            unavoidable_t2 = 3.0 * noise.field_sample_t2 + self.covariance.trace(MAGNETOMETER_BIAS)
            innovations.misfit = dot(mean_t, mean_t) / unavoidable_t2
            fields = [
                (((ATTITUDE, by_turn), (MAGNETOMETER_BIAS, by_bias)), residual)
                for by_turn, by_bias, residual in zip(skew(field_t), body_to_inertial, mean_t)
            ]
            innovations.surprise = update(fields, noise.field_weighed_t2 / self._field.accepted)
        if self._sun.accepted:
            first = perpendicular(sun_inertial)
            angles = [
                (((ATTITUDE, cross(axis, sun_inertial)),), dot(axis, self._sun.mean()))
                for axis in (first, cross(sun_inertial, first))
            ]
            surprise = update(angles, noise.sun_weighed_rad2 / self._sun.accepted)
            innovations.surprise = max(innovations.surprise, surprise)
        innovations.blind = not (self._field.accepted or self._sun.accepted)
        innovations.contradicted = any(r.rejected > r.accepted for r in (self._field, self._sun))
        innovations.rejected = self._field.rejected + self._sun.rejected + self._gyro.rejected
        return innovations

    def _correct(self) -> None:
        turn, rate, dipole, torque, sun_offset, drag_offset, gyro_bias, magnetometer_bias = (
            self.covariance.take_correction()
        )
        # The errors are those of the window's middle; the rate error has turned the body since.
        turn = add_scaled(turn, apply(self._body_to_inertial, rate), 0.5 * (self._window_s - 1))
        self.q_body_to_inertial = quaternion.normalise(
            quaternion.multiply(quaternion.from_rotation(turn), self.q_body_to_inertial)
        )
        self.rate_body_rad_s = add(self.rate_body_rad_s, rate)
        self.residual_dipole_am2 = add(self.residual_dipole_am2, dipole)
        self.slow_torque_nm = add(self.slow_torque_nm, torque)
        self.sun_offset_nm = add(self.sun_offset_nm, sun_offset)
        self.drag_offset_nm = add(self.drag_offset_nm, drag_offset)
        self.gyro_bias_rad_s = add(self.gyro_bias_rad_s, gyro_bias)
        self.magnetometer_bias_t = add(self.magnetometer_bias_t, magnetometer_bias)
