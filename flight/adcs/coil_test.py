"""Test the torquers against the magnetometer, one at a time, in every mode.

For three cycles a coil gets +1, −2, +1 times a small drive, held right through the quiet window so
that the magnetometer sees it; control gets its share afterwards. That leaves no momentum behind,
and the samples' second difference leaves out the Earth's field but for its bend in the body. The
drive is the least that stands well clear of that bend and of the noise.
"""

from math import sqrt

from ..interface import DRIVE_FULL_SCALE
from .measurements import field_variance_nt2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..fdir.monitors import Monitors
    from ..interface import Counts
    from .design import Design
    from .measurements import Measurements
    from .tumble import TumbleDetector

TORQUERS = ("torquer.x", "torquer.y", "torquer.z")
PERIOD_S = 200  # from one coil to the next
DETUMBLE_PERIOD_S = 600  # there, each test costs B-dot five seconds

_PATTERN = (1, -2, 1)
_PATTERN_GAIN = 6  # its own second difference
_EARTH_NT = 60e3  # its strongest, in low orbit
_LEAST_SHARE = 0.4  # of the designed field
# The signal that is wanted, and the least that is judged, as multiples of the noise and the bend.
_WANTED, _LEAST = (30.0, 8.0), (10.0, 3.0)
_MOST_TRIES = 6  # at one coil in a row


class CoilTest:
    def __init__(self, parameters: "Design", monitors: "Monitors") -> None:
        self._parameters = parameters
        self._monitors = monitors
        self._axis = self._tries = self._waited_s = 0
        self._steps = 0  # of drive; zero between tests
        self._samples_t: list[float] = []
        self.owed = 0  # tests to make without waiting

    def test_all(self) -> None:
        self.owed = len(TORQUERS)

    def interrupt(self) -> None:
        """The coils did not get the last drive, so any test must begin again."""
        self._steps = 0

    def drive(
        self,
        is_detumbling: bool,
        sensors: "Measurements",
        tumble: "TumbleDetector",
        polarity: "Counts",
    ) -> "Counts | None":
        """Return the drive to hold in place of the one just commanded, or None."""
        if self._steps:
            self._measure(sensors, polarity)
        else:
            self._waited_s += 1
            if not self.owed:
                if self._waited_s < (DETUMBLE_PERIOD_S if is_detumbling else PERIOD_S):
                    return None
                self.owed = 1
            if (bend_t := tumble.bend_t()) is not None and not sensors.field_jitter.score:
                self._begin(bend_t)
        if not self._steps:
            return None
        drive = [0, 0, 0]
        drive[self._axis] = _PATTERN[len(self._samples_t)] * self._steps
        return (drive[0], drive[1], drive[2])

    def _begin(self, bend_t: float) -> None:
        parameters = self._parameters
        step_nt = parameters.torquer_field_nt / DRIVE_FULL_SCALE
        noise_nt, bend_nt = sqrt(_PATTERN_GAIN * field_variance_nt2(parameters)), 1e9 * bend_t
        # Coils that would saturate the magnetometer are driven only in part.
        room_nt = max(parameters.magnetometer_range_nt - _EARTH_NT, 0.25 * _EARTH_NT)
        most = int(min(room_nt / step_nt, DRIVE_FULL_SCALE)) if step_nt else 0
        if _PATTERN_GAIN * (most // 2) * step_nt < _LEAST[0] * noise_nt + _LEAST[1] * bend_nt:
            self._next_coil()  # too weak to tell, at least at this rate
            return
        wanted_nt = _WANTED[0] * noise_nt + _WANTED[1] * bend_nt
        self._steps = min(int(wanted_nt / (_PATTERN_GAIN * step_nt)) + 1, most // 2)
        self._samples_t = []

    def _measure(self, sensors: "Measurements", polarity: "Counts") -> None:
        field_t, samples_t, torquer = (
            sensors.raw_field_body_t,
            self._samples_t,
            TORQUERS[self._axis],
        )
        if field_t is not None:
            samples_t.append(field_t[self._axis])
            if len(samples_t) < len(_PATTERN):
                return
        # A missing sample proves nothing, and nor does a reading that may be stuck.
        judged = field_t is not None and max(samples_t) > min(samples_t)
        if judged:
            step_t = 1e-9 * self._parameters.torquer_field_nt / DRIVE_FULL_SCALE
            response_t = sum(weight * sample for weight, sample in zip(_PATTERN, samples_t))
            share = response_t / (_PATTERN_GAIN * self._steps * step_t)
            share *= polarity[self._axis] or 1
            symptom = "open" if abs(share) < _LEAST_SHARE else "reversed" if share < 0.0 else None
            self._monitors.observe(torquer, symptom)
        self._steps = 0
        self._tries += 1
        if self._tries == _MOST_TRIES or (judged and not self._monitors.is_suspect(torquer)):
            self._next_coil()

    def _next_coil(self) -> None:
        self._axis = (self._axis + 1) % len(TORQUERS)
        self._tries = self._waited_s = 0
        self.owed = max(self.owed - 1, 0)
