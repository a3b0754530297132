"""Which devices have failed, and the health level that follows.

The ground may diagnose the level too. Its word wins, but expires, so that a stale "all well"
cannot hide a fault for ever.
"""

from .dictionary import events
from .dictionary.names import DEVICES, FATAL, HEALTHY, MISSION_LOST, RECOVERABLE

TORQUERS = DEVICES[:3]

# The satellite points without gyros, Sun sensors or fresh fixes, so their loss is reported but
# leaves the level alone.
MONITORS = {
    # device: (bad samples in a row that fail it, good ones that clear it, level while failed)
    "torquer.x": (1, 1, RECOVERABLE),
    "torquer.y": (1, 1, RECOVERABLE),
    "torquer.z": (1, 1, RECOVERABLE),
    "magnetometer": (30, 30, RECOVERABLE),
    "gyro": (30, 30, HEALTHY),
    "sun": (120, 10, HEALTHY),
    "gps": (7200, 1, HEALTHY),
    "dust": (3, 3, MISSION_LOST),
}


class Health:
    def __init__(self, log: events.EventLog) -> None:
        self._log = log
        self._diagnosis = 0
        self._diagnosis_ends_s = 0
        self._own_level = HEALTHY
        self._contrary = dict.fromkeys(DEVICES, 0)  # samples against the verdict
        self.failed: set[str] = set()
        self.usable_torquers = [True, True, True]
        self.level = HEALTHY
        self.diagnosed = False

    def observe(self, device: str, works: bool) -> None:
        """Count one sample for or against a device."""
        if works != (device in self.failed):
            self._contrary[device] = 0
            return
        self._contrary[device] += 1
        to_fail, to_clear, _ = MONITORS[device]
        if self._contrary[device] < (to_clear if works else to_fail):
            return
        self.declare(device, works)

    def declare(self, device: str, works: bool) -> None:
        """Reverse the verdict on a device."""
        self._contrary[device] = 0
        if works:
            self.failed.remove(device)
        else:
            self.failed.add(device)
        self._log.report(events.DEVICE_RECOVERED if works else events.DEVICE_FAILED, device)
        self.usable_torquers = [torquer not in self.failed for torquer in TORQUERS]
        if not any(self.usable_torquers):
            self._own_level = FATAL
        else:
            self._own_level = min([HEALTHY] + [MONITORS[name][2] for name in self.failed])

    def diagnose(self, level: int, until_uptime_s: int) -> None:
        """Put the ground's diagnosis in force."""
        if not FATAL <= level <= HEALTHY:
            raise ValueError(f"health level {level} is not from {FATAL} to {HEALTHY}")
        self._diagnosis = level
        self._diagnosis_ends_s = until_uptime_s

    def update(self, uptime_s: int) -> None:
        self.diagnosed = uptime_s < self._diagnosis_ends_s
        level = self._diagnosis if self.diagnosed else self._own_level
        if level != self.level:
            self.level = level
            self._log.report(events.HEALTH_CHANGED, level)

    def failed_bits(self) -> int:
        return sum(1 << DEVICES.index(device) for device in self.failed)
