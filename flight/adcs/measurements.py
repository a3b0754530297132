"""Turn sensor counts into body-axis vectors, and say what is wrong with each sensor by itself."""

from math import cos, radians, sqrt

from ..algebra.matrix import diagonal
from ..algebra.vector import dot, largest
from ..interface import ALL_AXES, GYRO_FULL_SCALE, SUN_COUNTS_PER_TANGENT, SUN_FACES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.vector import Vector
    from ..interface import Counts, Inputs
    from .design import Design

# The Earth's field in low orbit, with room to spare.
_WEAKEST_FIELD_T = 5e-6
_STRONGEST_FIELD_T = 80e-6
_FIELD_DRIFT_NT = 200.0  # the most that it changes in a second

# A noisy sensor that repeats itself for this many samples is stuck. The magnetometer's noise is
# under one count, so a healthy axis may repeat for a minute.
_STUCK_GYRO, _STUCK_SUN, _STUCK_MAGNETOMETER_AXIS, _STUCK_MAGNETOMETER = 16, 8, 240, 60
_LIVELY = 3  # an axis that has changed within so many samples is not stuck
_NOISY_COUNTS = 2.0
_NOISY_MAGNETOMETER_COUNTS = 0.3

_JUMP_SIGMAS = 9.0  # of one sample's noise, which is over 6σ of a difference
_SLOW_RAD_S = 0.5  # on each axis, which is well under a quarter turn a sample
_SUN_TURN_DEG = 6.0  # the most in a second, in the modes that read the Sun
# A jump adds this to the score and a smooth sample takes one off.
_JUMP_SCORE, _NOISY_SCORE, _TOP_SCORE = 8, 40, 80


def field_variance_nt2(parameters: "Design") -> float:
    """Return that of one axis of one magnetometer sample: its noise and its rounding."""
    return parameters.magnetometer_noise_nt**2 + parameters.magnetometer_count_nt**2 / 12


def _calibrated(x: float, y: float, z: float, terms: "tuple[int, ...]") -> "Vector":
    a, b, c, xx, yy, zz, xy, xz, yz = terms
    x, y, z = x - 1e-9 * a, y - 1e-9 * b, z - 1e-9 * c
    return (
        x + 1e-6 * (xx * x + xy * y + xz * z),
        y + 1e-6 * (xy * x + yy * y + yz * z),
        z + 1e-6 * (xz * x + yz * y + zz * z),
    )


class Jitter:
    """A sensor is noisy when over about one sample in nine jumps further than it could."""

    def __init__(self) -> None:
        self.score = 0

    def is_noisy(self, jumped: bool) -> bool:
        self.score = min(self.score + _JUMP_SCORE, _TOP_SCORE) if jumped else max(self.score - 1, 0)
        return self.score > _NOISY_SCORE


class Track:
    """How three readings changed from one sample to the next, and for how long they have not."""

    def __init__(self) -> None:
        self.last: Counts = (0, 0, 0)
        self.runs: Counts = (0, 0, 0)
        self.change: Counts = (0, 0, 0)

    def update(self, counts: "Counts") -> None:
        (a, b, c), (x, y, z), (i, j, k) = self.last, counts, self.runs
        self.last = counts
        self.change = (x - a, y - b, z - c)
        self.runs = (i + 1 if a == x else 0, j + 1 if b == y else 0, k + 1 if c == z else 0)


class Measurements:
    """This cycle's measurements, each None when it is missing or unusable, and their symptoms."""

    def __init__(self, parameters: "Design") -> None:
        self.configure(parameters)
        self._gyro, self._field = Track(), Track()
        self._gyro_jitter, self._sun_jitter, self.field_jitter = Jitter(), Jitter(), Jitter()
        self._quiet_samples = 0  # of the field, in a row
        self._strength_t = 0.0
        self._last_sun: Vector | None = None
        self._spots = [(0, 0, 0)] * len(SUN_FACES)  # each face's last counts, and their run
        self.raw_field_body_t: Vector | None = None  # the torquers' own field included
        self.field_body_t: Vector | None = None
        self.rate_body_rad_s: Vector | None = None
        self.sun_body: Vector | None = None
        self.field_symptom: str | None = None
        self.gyro_symptom: str | None = None
        self.sun_symptom: str | None = None

    def configure(self, parameters: "Design") -> None:
        count_nt, noise_nt = parameters.magnetometer_count_nt, parameters.magnetometer_noise_nt
        self._field_count_t = count_nt * 1e-9
        terms = parameters.magnetometer_offset_nt + parameters.magnetometer_gain_ppm
        self._terms = terms if any(terms) else None
        self._field_is_noisy = noise_nt > _NOISY_MAGNETOMETER_COUNTS * count_nt
        # A bias changes the measured strength as the body turns.
        jump_nt = _JUMP_SIGMAS * (noise_nt + parameters.magnetometer_bias_nt)
        jump_nt += 2.0 * count_nt + _FIELD_DRIFT_NT
        self._field_jump_t = 1e-9 * jump_nt
        self._field_jump_counts2 = (jump_nt / count_nt) ** 2
        self._field_still_counts2 = (2.0 + (_FIELD_DRIFT_NT + 3.0 * noise_nt) / count_nt) ** 2

        count_deg_s = parameters.gyro_range_deg_s / GYRO_FULL_SCALE
        self._gyro_count_rad_s = radians(count_deg_s)
        self._gyro_is_noisy = parameters.gyro_noise_deg_s > _NOISY_COUNTS * count_deg_s
        torque_nm = 2.0 * parameters.max_dipole_am2 * _STRONGEST_FIELD_T
        self._gyro_jump_rad_s = radians(
            _JUMP_SIGMAS * parameters.gyro_noise_deg_s + 2.0 * count_deg_s
        ) + torque_nm / min(diagonal(parameters.inertia_kg_m2))

        noise_rad = radians(parameters.sun_noise_deg)
        self._sun_is_noisy = noise_rad * SUN_COUNTS_PER_TANGENT > _NOISY_COUNTS
        self._sun_jump_cosine = cos(min(_JUMP_SIGMAS * noise_rad + radians(_SUN_TURN_DEG), 3.0))

    def read(self, inputs: "Inputs", torquers_quiet: bool, wants_sun: bool) -> None:
        self.raw_field_body_t = self.field_body_t = self.rate_body_rad_s = self.sun_body = None
        quiet_samples, self._quiet_samples = self._quiet_samples, 0
        self.field_symptom = self.gyro_symptom = "dead"
        if inputs.gyro_valid == ALL_AXES:
            self.gyro_symptom = self._read_gyro(inputs.gyro)
        if inputs.magnetometer_valid == ALL_AXES:
            self.field_symptom = self._read_field(
                inputs.magnetometer, torquers_quiet, quiet_samples, wants_sun
            )
        self.sun_symptom = "dead" if wants_sun else None
        if wants_sun and inputs.sun_valid:
            self.sun_symptom = self._read_sun(inputs.sun, inputs.sun_valid)
        self._last_sun = self.sun_body

    def field_is_witness(self) -> bool:
        """Return whether the field can be set against the gyros, with no stuck axis to mislead.

        It can if each axis has just changed, or if one has and yet the field is nearly still.
        Only a still field can speak against gyros that are at the end of their range.
        """
        runs, change = self._field.runs, self._field.change
        return not self.field_jitter.score and (
            (max(runs) < _LIVELY and not self._gyro_is_saturated())
            or (min(runs) < _LIVELY and dot(change, change) < self._field_still_counts2)
        )

    def _gyro_is_saturated(self) -> bool:
        return largest(self._gyro.last) >= GYRO_FULL_SCALE

    def _is_slow(self, wants_sun: bool) -> bool:
        """With no gyro to ask, a mode that reads the Sun is taken for a slow one."""
        if self.rate_body_rad_s is None or self._gyro_is_saturated():
            return wants_sun
        return largest(self.rate_body_rad_s) < _SLOW_RAD_S

    def _read_field(
        self, counts: "Counts", quiet: bool, quiet_samples: int, wants_sun: bool
    ) -> "str | None":
        track = self._field
        u, v, w = track.change
        track.update(counts)
        runs = track.runs
        if self._field_is_noisy and (
            max(runs) >= _STUCK_MAGNETOMETER_AXIS or min(runs) >= _STUCK_MAGNETOMETER
        ):
            return "stuck"
        count_t = self._field_count_t
        x, y, z = field_t = (counts[0] * count_t, counts[1] * count_t, counts[2] * count_t)
        if self._terms:
            x, y, z = field_t = _calibrated(x, y, z, self._terms)
        self.raw_field_body_t = field_t
        if not quiet:
            return None
        last_t, strength_t = self._strength_t, sqrt(x * x + y * y + z * z)
        if not _WEAKEST_FIELD_T < strength_t < _STRONGEST_FIELD_T:
            return "implausible"
        self.field_body_t, self._strength_t = field_t, strength_t
        self._quiet_samples = min(quiet_samples + 1, 2)
        jumped = False
        if quiet_samples == 2:
            # A turn keeps the strength, and only a fast one doubles back.
            a, b, c = track.change
            jumped = abs(strength_t - last_t) > self._field_jump_t or (
                -(a * u + b * v + c * w) > self._field_jump_counts2 and self._is_slow(wants_sun)
            )
        if (jumped or self.field_jitter.score) and self.field_jitter.is_noisy(jumped):
            return "noisy"
        return None

    def _read_gyro(self, counts: "Counts") -> "str | None":
        track, count_rad_s = self._gyro, self._gyro_count_rad_s
        track.update(counts)
        if self._gyro_is_noisy and max(track.runs) >= _STUCK_GYRO and not self._gyro_is_saturated():
            return "stuck"
        x, y, z = rate = (counts[0] * count_rad_s, counts[1] * count_rad_s, counts[2] * count_rad_s)
        self.rate_body_rad_s = rate
        # With no torque, no real body's rate changes faster than its square.
        a, b, c = track.change
        jump_rad_s = sqrt(a * a + b * b + c * c) * count_rad_s
        jumped = jump_rad_s > self._gyro_jump_rad_s + x * x + y * y + z * z
        jumped = jumped and not self._gyro_is_saturated()
        if (jumped or self._gyro_jitter.score) and self._gyro_jitter.is_noisy(jumped):
            return "noisy"
        return None

    def _read_sun(self, counts: "tuple[int, ...]", valid: int) -> "str | None":
        """Take the mean direction that the lit faces report, unless they contradict."""
        total = [0.0, 0.0, 0.0]
        lit, symptom = 0, None
        for face in range(len(SUN_FACES)):
            if not valid >> face & 1:
                continue
            u, v = counts[2 * face], counts[2 * face + 1]
            last_u, last_v, run = self._spots[face]
            run = run + 1 if u == last_u and v == last_v else 0
            self._spots[face] = (u, v, run)
            if run >= _STUCK_SUN and self._sun_is_noisy:
                symptom = "stuck"
                continue
            axis = face >> 1
            normal = -SUN_COUNTS_PER_TANGENT if face & 1 else SUN_COUNTS_PER_TANGENT
            length = sqrt(normal * normal + u * u + v * v)
            total[axis] += normal / length
            total[(axis + 1) % 3] += u / length
            total[(axis + 2) % 3] += v / length
            lit += 1
        x, y, z = total
        length = sqrt(x * x + y * y + z * z)
        if length <= 0.9 * lit:
            return symptom or "implausible"
        self.sun_body = sun = (x / length, y / length, z / length)
        jumped = self._last_sun is not None and dot(sun, self._last_sun) < self._sun_jump_cosine
        return "noisy" if self._sun_jitter.is_noisy(jumped) else symptom
