"""How the field turns in the body: the input of B-dot, and whether it is detumbled or tumbling.

The magnetometer alone is enough for all of it. Gyros, where they work, only bring the answers
sooner.
"""

from math import asin, radians, sqrt

from ..algebra.vector import ZERO, blend, dot, largest, norm, scale, subtract
from .measurements import field_variance_nt2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.vector import Vector
    from .design import Design
    from .measurements import Measurements

_SMOOTHING = 0.15  # a sample's share in the running means
_CLEAR_OF_NOISE = 12.0  # a change this many times the noise can be used as it is
_WEAK_FIELD_NT = 20e3
_QUIET_SHARE = 0.06  # of the detumbled rate, that noise may take up
_TUMBLING_DWELL_S = 20
_GYRO_ONLY_SLOWER = 9  # so that a gyro that reads wrong is found out before it is believed
_LONGEST_BLINK_S = 5  # a torquer's test hides the field this long, and changes no answer
# Spin about the field does not show, but within this time the field has moved off the spin axis.
_FIELD_ONLY_DWELL_S = 900
_FIELD_ONLY_SHARE = 0.8  # of the detumbled rate


class TumbleDetector:
    def __init__(self, parameters: "Design") -> None:
        self.configure(parameters)
        self._last_field_t: Vector | None = None
        self._mean_change_t: Vector = ZERO
        self._long_change_t: Vector = ZERO
        self._mean_rate_rad_s: Vector | None = None
        self._gyro_slow_s = self._field_slow_s = self._tumbling = self._unseen_s = 0
        self._earlier_change_t: Vector | None = None
        self.change_t: Vector | None = None  # of the body's field, over the last second
        self.coming_change_t: Vector | None = None  # and as expected over the next
        self.field_turn_rad_s = 0.0
        self.detumbled = False
        self.tumbling = False

    def configure(self, parameters: "Design") -> None:
        self._slow_rad_s = radians(parameters.detumbled_deg_s)
        self._slow_dwell_s = parameters.detumbled_dwell_s
        self._field_dwell_s = max(_FIELD_ONLY_DWELL_S, self._slow_dwell_s)
        self._tumbling_rad_s = radians(parameters.tumbling_deg_s)
        self._gyro_bias_rad_s = radians(parameters.gyro_bias_deg_s)
        variance_nt2 = field_variance_nt2(parameters)
        # The mean change's noise is about its smoothing times a sample's, so a noisy magnetometer
        # needs a longer mean to tell slow from noise.
        slow_change_nt = _QUIET_SHARE * self._slow_rad_s * _WEAK_FIELD_NT
        self._field_smoothing = min(slow_change_nt / sqrt(variance_nt2), _SMOOTHING)
        self._clear_change_t = _CLEAR_OF_NOISE * 1e-9 * sqrt(2.0 * variance_nt2)

    def restart_dwell(self) -> None:
        """Demand a whole new dwell before it next counts as detumbled."""
        self._gyro_slow_s = self._field_slow_s = 0
        self.detumbled = False

    def update(self, sensors: "Measurements", skipped: bool) -> None:
        field_t, last_t = sensors.field_body_t, self._last_field_t
        self._last_field_t = field_t
        if field_t is None or last_t is None or skipped:
            self.change_t = self.coming_change_t = None
        else:
            self._follow(subtract(field_t, last_t), norm(field_t))
        self._judge(sensors.rate_body_rad_s, not sensors.field_jitter.score)

    def bend_t(self) -> "float | None":
        """Return the size of the second difference of the last three samples, if all are good."""
        if self.change_t is None or self._earlier_change_t is None:
            return None
        return norm(subtract(self.change_t, self._earlier_change_t))

    def _follow(self, change_t: "Vector", strength_t: float) -> None:
        self._earlier_change_t = earlier_t = self.change_t
        self.change_t = change_t
        mean_t, long_t = self._mean_change_t, self._long_change_t
        self._mean_change_t = mean_t = blend(mean_t, change_t, _SMOOTHING)
        if self._field_smoothing < _SMOOTHING:  # such a mean lags too far for B-dot
            mean_t = blend(long_t, change_t, self._field_smoothing)
        self._long_change_t = mean_t
        size_t = norm(change_t)
        if size_t < self._clear_change_t:
            self.coming_change_t = self._mean_change_t
            size_t = norm(mean_t)
        elif earlier_t is None:
            self.coming_change_t = None
        else:
            # A spin carries the field round a cone, so each change is the last one turned by the
            # same angle: the next is the one before last, mirrored in the last.
            mirror = 2.0 * dot(change_t, earlier_t) / (size_t * size_t)
            self.coming_change_t = subtract(scale(change_t, mirror), earlier_t)
        self.field_turn_rad_s = 2.0 * asin(min(0.5 * size_t / strength_t, 1.0))

    def _judge(self, rate_rad_s: "Vector | None", field_is_smooth: bool) -> None:
        mean_rad_s = self._mean_rate_rad_s
        if rate_rad_s is not None and mean_rad_s is not None:
            rate_rad_s = blend(mean_rad_s, rate_rad_s, _SMOOTHING)
        self._mean_rate_rad_s = rate_rad_s
        gyro_slow = gyro_fast = False
        if rate_rad_s is not None:
            peak_rad_s = largest(rate_rad_s)
            gyro_slow = peak_rad_s < self._slow_rad_s
            gyro_fast = peak_rad_s > self._tumbling_rad_s + 4.0 * self._gyro_bias_rad_s
        seen = self.change_t is not None
        self._unseen_s = 0 if seen else self._unseen_s + 1
        seen = seen or (self._unseen_s <= _LONGEST_BLINK_S and self._earlier_change_t is not None)
        field_slow = seen and self.field_turn_rad_s < _FIELD_ONLY_SHARE * self._slow_rad_s
        field_fast = seen and self.field_turn_rad_s > self._tumbling_rad_s

        self._gyro_slow_s = self._gyro_slow_s + 1 if gyro_slow and not field_fast else 0
        self._field_slow_s = self._field_slow_s + 1 if field_slow and not gyro_fast else 0
        # A noisy magnetometer looks like a tumble, and a gyro that reads wrong along the field
        # like a spin about it. A real spin soon stirs the field.
        evidence = 1 if gyro_fast and not field_slow else 0
        if field_fast and field_is_smooth:
            evidence = _GYRO_ONLY_SLOWER
        self._tumbling = self._tumbling + evidence if evidence else 0
        self.tumbling = self._tumbling >= _GYRO_ONLY_SLOWER * _TUMBLING_DWELL_S
        self.detumbled = (
            self._gyro_slow_s >= self._slow_dwell_s or self._field_slow_s >= self._field_dwell_s
        )
