"""A bench with a true time of its own, a GPS receiver and a real-time clock."""

import math
import struct

from flight.ccsds import tc_frames
from flight.interface import RTC_COMMAND, RTC_DEVICE, RTC_READING, GpsFix
from ground.link.commands import encode_command

from ..bench import BOOT_GPS_S, Bench
from .rigs import Fragile, app

DAY_S = 86400
WEEK_S = 7 * DAY_S
ROLLOVER_S = -1024 * WEEK_S

_RADIUS_M, _SPIN_RAD_S = 7.1e6, 7.292115e-5
_RATE_RAD_S = math.sqrt(3.986004418e14 / _RADIUS_M**3)


def polar_fix(gps_s, t_s):
    """Return the Earth-fixed state on a circular polar orbit, `t_s` after its node."""

    def place_m(t_s):
        along, turn = _RATE_RAD_S * t_s, -_SPIN_RAD_S * t_s
        out_m = _RADIUS_M * math.cos(along)
        return out_m * math.cos(turn), out_m * math.sin(turn), _RADIUS_M * math.sin(along)

    pairs = zip(place_m(t_s + 0.5), place_m(t_s - 0.5), strict=True)
    velocity_mm_s = tuple(round(1e3 * (after - before)) for after, before in pairs)
    return GpsFix(gps_s, 18, tuple(map(round, place_m(t_s))), velocity_mm_s)


class TimedBench(Bench):
    """The receiver and the real-time clock err by `gps_s` and `rtc_s`; None gives no reading.

    There is no magnetometer, so nothing but the other clocks can speak against a time.
    """

    def __init__(self, gps_s=0, rtc_s=None, slip_s=0, **keys):
        self.gps_s, self.rtc_s, self.slip_s = gps_s, rtc_s, slip_s
        self.rtc_has_stopped = self.rtc_is_stuck = False
        self.ran = {}  # the true second of each queued command, or why it failed
        super().__init__(Fragile(3 << 16), rtc_fitted=int(rtc_s is not None), **keys)
        self.sensors["magnetometer_valid"] = 0

    @property
    def true_s(self):
        """Return the GPS second of the next cycle."""
        return BOOT_GPS_S + self.slip_s + self.t_s

    @property
    def error_s(self):
        return self.computer.core.status.gps_s - (self.true_s - 1)

    def step(self, uplink=b""):
        true_s, devices = self.true_s, {}
        fix = None if self.gps_s is None else polar_fix((true_s + self.gps_s) % 2**32, self.t_s)
        if self.rtc_s is not None:
            self.rtc_s -= self.rtc_is_stuck
            reading = struct.pack(RTC_READING, true_s + self.rtc_s, self.rtc_has_stopped)
            devices[RTC_DEVICE] = reading
        self.sensors |= {"gps": fix, "devices": devices}
        queue = app(self.computer, "commands").queue
        before = queue.packed
        outputs = super().step(uplink)
        if RTC_DEVICE in outputs.devices and not self.rtc_is_stuck:
            self.rtc_s = struct.unpack(RTC_COMMAND, outputs.devices[RTC_DEVICE])[0] - true_s
            self.rtc_has_stopped = False
        if queue.packed != before:
            reports = self.latest()["command_report"]
            for n in (reports["source"] == "queue").nonzero()[0]:
                reason = reports["reason"][n]
                self.ran[int(reports["number"][n])] = true_s if reason == "none" else reason
        return outputs

    def cltu(self, data):
        """Sign it as a blind command, which needs no report after a reboot."""
        return self.station.transmitter.cltu(tc_frames.EXPEDITED, 0, data, self.true_s)

    def idle(self, seconds):
        for _ in range(seconds):
            self.step()

    def outage(self, seconds):
        self.t_s += seconds
        self.reboot()

    def set_time(self, error_s=0):
        assert self.do("set_time", gps_s=self.true_s + error_s) == "done"

    def queue(self, number, after_s):
        """Queue a command, and return when it is due."""
        due_s, command = self.true_s + after_s, encode_command("no_op", {})
        assert self.do("queue_add", number=number, gps_s=due_s, command=command) == "done"
        return due_s

    def fill_tables(self, after_s):
        due_s = self.queue(1, after_s)
        self.do("plan_add", number=1, gps_s=due_s, target="two-face", period_s=10)
        self.do("pass_add", number=1, gps_s=due_s, duration_s=5)
        assert self.entries() == [1, 1, 1]
        return due_s

    def entries(self):
        owners = (("commands", "queue"), ("plan", "schedule"), ("radio", "passes"))
        return [len(getattr(app(self.computer, a), table).entries()) for a, table in owners]

    def time(self):
        """Return the latest `time` packet."""
        return {name: column[-1] for name, column in self.decoded(self.written)["time"].items()}

    def standing(self):
        time = self.time()
        return self.error_s, time["source"], time["quality"]

    def alarms(self, subject=("gps", "rtc")):
        return [alarm for _, alarm in self.events("monitor_tripped") if alarm.startswith(subject)]

    def has_orbit(self):
        return self.computer.core.status.orbit() is not None
