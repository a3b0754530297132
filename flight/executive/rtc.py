"""The real-time clock (RTC): take the time from it after a boot, watch it, and keep it set.

It is imported only where one is fitted. It counts whole seconds from the moment that it is set,
which is partway through a cycle, so a sound one may read a second behind.
"""

import struct

from ..interface import RTC_COMMAND, RTC_DEVICE, RTC_READING
from .status import AGREE_S, CONFIRMED, DISPUTED, GPS, LOWER_BOUND, RTC, SAVED, WEEK_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Timekeeping = Any  # the app that imports this

_FRESH_S = 20  # a time that was set or confirmed within this is better than the RTC's
_WRONG_S = 15  # more than one that has just stuck can lose between two samples
_DRIFT_S = 2


class RealTimeClock:
    def __init__(self) -> None:
        self._last_s: int | None = None
        self._has_ticked = False

    def sample(self, clock: "Timekeeping") -> None:
        data = clock.core.inputs.devices.get(RTC_DEVICE, b"")
        if len(data) != struct.calcsize(RTC_READING):
            clock.observe("rtc", "dead")
            return
        rtc_s, has_stopped = struct.unpack(RTC_READING, data)
        last_s, self._last_s = self._last_s, rtc_s
        if last_s is None and not (has_stopped or clock.fault("rtc")):
            self._resume(clock, rtc_s)
        status = clock.status
        last_lead_s, clock.rtc_lead_s = clock.rtc_lead_s, rtc_s - status.gps_s
        lead_s = rtc_s - clock.former_s()
        is_fresh = clock.source != RTC and status.uptime_s - clock.set_uptime_s <= _FRESH_S
        limit_s = AGREE_S if is_fresh else _WRONG_S
        symptom = None
        if has_stopped:
            symptom = "lost time"
        elif rtc_s == last_s:
            symptom = "stuck"
            if clock.source == RTC and not self._has_ticked:
                clock.move(clock.earliest_s(), SAVED, LOWER_BOUND)
        elif lead_s < -limit_s or (lead_s > limit_s and clock.quality >= DISPUTED):
            symptom = "wrong"
        self._has_ticked = self._has_ticked or last_s not in (None, rtc_s)
        clock.observe("rtc", symptom)
        if clock.quality != CONFIRMED:
            return
        has_fixes = is_fresh and clock.source == GPS
        if symptom or (is_fresh and not -1 <= lead_s <= 0):
            clock.core.outputs.devices[RTC_DEVICE] = struct.pack(RTC_COMMAND, status.gps_s)
        elif not has_fixes and abs(lead_s) >= _DRIFT_S and lead_s == last_lead_s:
            status.gps_s, clock.rtc_lead_s = rtc_s, 0  # its crystal is the better; so no alarm

    def _resume(self, clock: "Timekeeping", rtc_s: int) -> None:
        """One that was sound when last seen is believed for an outage of up to a week."""
        outage_s = rtc_s - clock.former_s()
        if clock.source > SAVED or outage_s < -AGREE_S:
            return
        if outage_s <= AGREE_S or (clock.was_confirmed and outage_s < WEEK_S - AGREE_S):
            clock.make_up(outage_s, RTC)
        else:
            clock.move(rtc_s, RTC, clock.sole_source_quality())
