"""Turn sensor counts into body-axis vectors, and refuse those that cannot be right."""

from math import radians, sqrt

from .interface import ALL_AXES, GYRO_FULL_SCALE, SUN_COUNTS_PER_TANGENT, SUN_FACES
from .vector import norm, scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .dictionary.parameters import Parameters
    from .interface import Counts, Inputs
    from .vector import Vector

# The Earth's field in low orbit, with room to spare.
_WEAKEST_FIELD_T = 5e-6
_STRONGEST_FIELD_T = 80e-6

# A noisy sensor that repeats itself for this many samples is stuck. The magnetometer's noise is
# under one count, so a healthy axis may repeat for a minute.
_STUCK_GYRO, _STUCK_SUN, _STUCK_MAGNETOMETER_AXIS, _STUCK_MAGNETOMETER = 16, 8, 240, 60
_NOISY_COUNTS = 2.0
_NOISY_MAGNETOMETER_COUNTS = 0.3


class Repeats:
    """For how many samples each of some readings has not changed."""

    def __init__(self) -> None:
        self._last: Counts = (0, 0, 0)
        self.runs: Counts = (0, 0, 0)

    def update(self, counts: "Counts") -> "Counts":
        (a, b, c), (x, y, z), runs = self._last, counts, self.runs
        self._last = counts
        self.runs = (
            runs[0] + 1 if a == x else 0,
            runs[1] + 1 if b == y else 0,
            runs[2] + 1 if c == z else 0,
        )
        return self.runs


class Sensors:
    """This cycle's measurements; each is None when it is missing or unusable."""

    def __init__(self, parameters: "Parameters") -> None:
        self.configure(parameters)
        self._gyro_repeats, self._field_repeats = Repeats(), Repeats()
        self._spots = [(0, 0, 0)] * len(SUN_FACES)  # each face's last counts, and their run
        self.ignored: set[str] = set()  # by order of the ground
        self.raw_field_body_t: Vector | None = None  # the torquers' own field included
        self.field_body_t: Vector | None = None
        self.rate_body_rad_s: Vector | None = None
        self.sun_body: Vector | None = None

    def configure(self, parameters: "Parameters") -> None:
        count_nt, count_deg_s = (
            parameters.magnetometer_count_nt,
            parameters.gyro_range_deg_s / GYRO_FULL_SCALE,
        )
        self._field_count_t = count_nt * 1e-9
        self._gyro_count_rad_s = radians(count_deg_s)
        self._field_is_noisy = (
            parameters.magnetometer_noise_nt > _NOISY_MAGNETOMETER_COUNTS * count_nt
        )
        self._gyro_is_noisy = parameters.gyro_noise_deg_s > _NOISY_COUNTS * count_deg_s
        self._sun_is_noisy = (
            radians(parameters.sun_noise_deg) * SUN_COUNTS_PER_TANGENT > _NOISY_COUNTS
        )

    def read(self, inputs: "Inputs", torquers_quiet: bool) -> None:
        self.raw_field_body_t = self.field_body_t = self.rate_body_rad_s = self.sun_body = None
        if inputs.magnetometer_valid == ALL_AXES and not self._field_is_stuck(inputs.magnetometer):
            field_t = self.raw_field_body_t = scale(inputs.magnetometer, self._field_count_t)
            if torquers_quiet and _WEAKEST_FIELD_T < norm(field_t) < _STRONGEST_FIELD_T:
                self.field_body_t = field_t
        if inputs.gyro_valid == ALL_AXES and "gyro" not in self.ignored:
            stuck = max(self._gyro_repeats.update(inputs.gyro)) >= _STUCK_GYRO
            if not (stuck and self._gyro_is_noisy):
                self.rate_body_rad_s = scale(inputs.gyro, self._gyro_count_rad_s)
        if inputs.sun_valid and "sun" not in self.ignored:
            self.sun_body = self._sun_body(inputs.sun, inputs.sun_valid)

    def _field_is_stuck(self, counts: "Counts") -> bool:
        runs = self._field_repeats.update(counts)
        stuck = max(runs) >= _STUCK_MAGNETOMETER_AXIS or min(runs) >= _STUCK_MAGNETOMETER
        return stuck and self._field_is_noisy

    def _sun_body(self, counts: "tuple[int, ...]", valid: int) -> "Vector | None":
        """Return the mean direction that the lit faces report, or None if they contradict."""
        total = [0.0, 0.0, 0.0]
        lit = 0
        for face in range(len(SUN_FACES)):
            if not valid >> face & 1:
                continue
            u, v = counts[2 * face], counts[2 * face + 1]
            last_u, last_v, run = self._spots[face]
            run = run + 1 if u == last_u and v == last_v else 0
            self._spots[face] = (u, v, run)
            if run >= _STUCK_SUN and self._sun_is_noisy:
                continue
            axis, normal = (
                face >> 1,
                -SUN_COUNTS_PER_TANGENT if face & 1 else SUN_COUNTS_PER_TANGENT,
            )
            length = sqrt(normal * normal + u * u + v * v)
            total[axis] += normal / length
            total[(axis + 1) % 3] += u / length
            total[(axis + 2) % 3] += v / length
            lit += 1
        x, y, z = total
        length = sqrt(x * x + y * y + z * z)
        return (x / length, y / length, z / length) if length > 0.9 * lit else None
