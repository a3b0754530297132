"""Turn sensor counts into body-axis vectors, and refuse those that cannot be right."""

from math import radians, sqrt

from .interface import ALL_AXES, GYRO_FULL_SCALE, SUN_COUNTS_PER_TANGENT, SUN_FACES
from .vector import dot, scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .dictionary.parameters import Parameters
    from .interface import Counts, Inputs
    from .vector import Vector

# The Earth's field in low orbit, with room to spare.
_WEAKEST_FIELD_T = 5e-6
_STRONGEST_FIELD_T = 80e-6
_STUCK_SAMPLES = 16
_NOISY_COUNTS = 2.0  # with this much noise, a healthy gyro never repeats itself for so long


class Sensors:
    """This cycle's measurements; each is None when it is missing or unusable."""

    def __init__(self, parameters: "Parameters") -> None:
        self._field_count_t = parameters.magnetometer_count_nt * 1e-9
        gyro_count_deg_s = parameters.gyro_range_deg_s / GYRO_FULL_SCALE
        self._gyro_count_rad_s = radians(gyro_count_deg_s)
        self._gyro_is_noisy = parameters.gyro_noise_deg_s > _NOISY_COUNTS * gyro_count_deg_s
        self._last_gyro: Counts = (0, 0, 0)
        self._repeats: Counts = (0, 0, 0)
        self.raw_field_body_t: Vector | None = None  # the torquers' own field included
        self.field_body_t: Vector | None = None
        self.rate_body_rad_s: Vector | None = None
        self.sun_body: Vector | None = None

    def read(self, inputs: "Inputs", torquers_quiet: bool) -> None:
        self.raw_field_body_t = self.field_body_t = None
        if inputs.magnetometer_valid == ALL_AXES:
            field_t = self.raw_field_body_t = scale(inputs.magnetometer, self._field_count_t)
            if (
                torquers_quiet
                and _WEAKEST_FIELD_T < sqrt(dot(field_t, field_t)) < _STRONGEST_FIELD_T
            ):
                self.field_body_t = field_t
        usable = inputs.gyro_valid == ALL_AXES and not self._gyro_is_stuck(inputs.gyro)
        self.rate_body_rad_s = scale(inputs.gyro, self._gyro_count_rad_s) if usable else None
        self.sun_body = _sun_body(inputs.sun, inputs.sun_valid) if inputs.sun_valid else None

    def _gyro_is_stuck(self, counts: "Counts") -> bool:
        last, repeats = self._last_gyro, self._repeats
        self._last_gyro = counts
        self._repeats = repeats = (
            repeats[0] + 1 if counts[0] == last[0] else 0,
            repeats[1] + 1 if counts[1] == last[1] else 0,
            repeats[2] + 1 if counts[2] == last[2] else 0,
        )
        return self._gyro_is_noisy and max(repeats) >= _STUCK_SAMPLES


def _sun_body(counts: "tuple[int, ...]", valid: int) -> "Vector | None":
    """Return the mean direction that the lit faces report, or None if they contradict."""
    total = [0.0, 0.0, 0.0]
    lit = 0
    for face in range(len(SUN_FACES)):
        if valid >> face & 1:
            axis = face >> 1
            u, v = counts[2 * face], counts[2 * face + 1]
            length = sqrt(SUN_COUNTS_PER_TANGENT**2 + u * u + v * v)
            total[axis] += (
                -SUN_COUNTS_PER_TANGENT if face & 1 else SUN_COUNTS_PER_TANGENT
            ) / length
            total[(axis + 1) % 3] += u / length
            total[(axis + 2) % 3] += v / length
            lit += 1
    x, y, z = total
    length = sqrt(x * x + y * y + z * z)
    return (x / length, y / length, z / length) if length > 0.9 * lit else None
