"""Test each torquer's strength and sign against the magnetometer.

Each coil is driven one way and then the other, right through the quiet window, so that the
magnetometer sees it. The pattern +, −, + cancels the Earth's field while that changes steadily.
"""

from .health import TORQUERS
from .interface import DRIVE_FULL_SCALE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .health import Health
    from .interface import Counts
    from .vector import Vector

_PATTERN = (1, -1, 1)
_WEIGHTS = (0.25, -0.5, 0.25)
_LEAST_SHARE = 0.5  # of the designed field
_LEAST_VISIBLE_T = 2e-6  # a weaker coil cannot be told from the turning of the Earth's field


class TorquerTest:
    def __init__(self, torquer_field_nt: float, health: "Health") -> None:
        self._expected_t = torquer_field_nt * 1e-9
        self._health = health
        self._pulses = 0
        self._response_t: float | None = 0.0
        self.finished = self._expected_t < _LEAST_VISIBLE_T

    def step(self, raw_field_body_t: "Vector | None") -> "Counts | None":
        """Judge the last pulse by this sample; return the next drive, or None at the end."""
        if self._pulses:
            self._measure(raw_field_body_t)
        axis, place = divmod(self._pulses, len(_PATTERN))
        if axis == len(TORQUERS):
            self.finished = True
            return None
        self._pulses += 1
        drive = [0, 0, 0]
        drive[axis] = _PATTERN[place] * DRIVE_FULL_SCALE
        return (drive[0], drive[1], drive[2])

    def _measure(self, raw_field_body_t: "Vector | None") -> None:
        axis, place = divmod(self._pulses - 1, len(_PATTERN))
        if raw_field_body_t is None or self._response_t is None:
            self._response_t = None
        else:
            self._response_t += _WEIGHTS[place] * raw_field_body_t[axis]
        if place < len(_PATTERN) - 1:
            return
        if self._response_t is None:
            self._pulses -= len(_PATTERN)  # a missing sample proves nothing: try this coil again
        else:
            self._health.observe(TORQUERS[axis], self._response_t > _LEAST_SHARE * self._expected_t)
        self._response_t = 0.0
