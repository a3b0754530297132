"""Checkout: give each monitor time to speak, and test each torquer against the magnetometer.

Each coil is driven one way and then the other, right through the quiet window, so that the
magnetometer sees it. The pattern +, −, + cancels the Earth's field while that changes steadily.
"""

from .dictionary import events
from .dictionary.names import CHECKOUT, SAFE
from .health import TORQUERS
from .interface import DRIVE_FULL_SCALE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .dictionary.parameters import Parameters
    from .health import Health
    from .interface import Counts
    from .vector import Vector

CHECKOUT_S = 130  # long enough for each monitor but the GPS's to reach a verdict
RETEST_PERIOD_S = 600  # safe tries a failed torquer again this often

_PATTERN = (1, -1, 1)
_WEIGHTS = (0.25, -0.5, 0.25)
_EARTH_NT = 60e3  # its strongest, in low orbit
_LEAST_SHARE = 0.5  # of the designed field
_LEAST_VISIBLE_T = 2e-6  # a weaker coil cannot be told from the turning of the Earth's field


class Checkout:
    def __init__(self, parameters: "Parameters", health: "Health", log: events.EventLog) -> None:
        self._parameters = parameters
        self._health = health
        self._log = log
        self._mode = ""
        self._cycles_in_mode = 0
        self._test: TorquerTest | None = None
        self._finished = False

    def update(self, mode: str, has_orbit: bool) -> bool:
        """Follow the mode, and return whether checkout has done its work."""
        if mode != self._mode:
            self._mode, self._cycles_in_mode, self._finished = mode, 0, False
        self._cycles_in_mode += 1
        if mode == CHECKOUT:
            if self._cycles_in_mode == 1:
                self._begin_test()
            waited = self._cycles_in_mode >= CHECKOUT_S
            if waited and has_orbit and self._test is None and not self._finished:
                self._finished = True
                self._log.report(events.CHECKOUT_FINISHED)
        retest = mode == SAFE and self._cycles_in_mode % RETEST_PERIOD_S == 0
        if retest and not all(self._health.usable_torquers):
            self._begin_test()
        return self._finished

    def test_drive(self, raw_field_body_t: "Vector | None") -> "Counts | None":
        """Return the drive of the torquer test, or None when it does not need the coils."""
        drive = None if self._test is None else self._test.step(raw_field_body_t)
        if drive is None:
            self._test = None
        return drive

    def interrupt(self) -> None:
        """The coils did not get the last drive, so any test must begin again."""
        if self._test is not None:
            self._begin_test()

    def _begin_test(self) -> None:
        if self._parameters.torquer_field_nt * 1e-9 >= _LEAST_VISIBLE_T:
            self._test = TorquerTest(self._parameters, self._health)


class TorquerTest:
    def __init__(self, parameters: "Parameters", health: "Health") -> None:
        # A coil that would saturate the magnetometer is driven only in part.
        room_nt = max(parameters.magnetometer_range_nt - _EARTH_NT, 0.25 * _EARTH_NT)
        share = min(room_nt / parameters.torquer_field_nt, 1.0)
        self._drive = max(int(share * DRIVE_FULL_SCALE), 1)
        self._expected_t = 1e-9 * parameters.torquer_field_nt * self._drive / DRIVE_FULL_SCALE
        self._health = health
        self._pulses = 0
        self._response_t: float | None = 0.0

    def step(self, raw_field_body_t: "Vector | None") -> "Counts | None":
        """Judge the last pulse by this sample; return the next drive, or None at the end."""
        if raw_field_body_t is None and "magnetometer" in self._health.failed:
            return None  # nothing can be learnt, and the pulses would only spin the satellite up
        if self._pulses:
            self._measure(raw_field_body_t)
        axis, place = divmod(self._pulses, len(_PATTERN))
        if axis == len(TORQUERS):
            return None
        self._pulses += 1
        drive = [0, 0, 0]
        drive[axis] = _PATTERN[place] * self._drive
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
