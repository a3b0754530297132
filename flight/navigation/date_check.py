"""Judge the time in a GPS fix against the clock, the saved time and the Sun.

A receiver needs the time of week to find its position at all, but only guesses the week from a
number that rolls over. So a time that is whole weeks from the clock's gives only the time of week.
"""

from math import cos, radians

from ..algebra.matrix import apply_transposed
from ..algebra.vector import dot
from ..executive.status import (
    AGREE_S,
    CONFIRMED,
    DISPUTED,
    GPS,
    GROUND,
    LOWER_BOUND,
    RTC,
    UNCONFIRMED,
    WEEK_S,
)
from ..executive.timekeeping import TIME_MODULUS
from . import earth
from .position_check import SUSPECT_FIXES
from .sun import sun_inertial
from .time import JULIAN_YEAR_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..algebra.vector import Vector
    from ..executive.timekeeping import Timekeeping
    from .environment import OrbitPoint
    from .position_check import Navigation

_ROLLOVER_S = 1024 * WEEK_S
_LONGEST_GAP_S = 5 * JULIAN_YEAR_S  # between the saved time and the present
_WHOLE_WEEKS_S = 600  # a jump this near to whole weeks is no coincidence
_TRIM_S = 2
_DRIFT_PERIOD_S = 5000  # the clock gains or loses at most a second in this time: 200 ppm

# These count fixes, which are 10 s apart.
_PROBATION_FIXES = 90  # a little over one whole navigation message
_SUN_VOTES = 12
_SAME_SUN_COSINE = cos(radians(5.0))


class DateCheck:
    def __init__(self) -> None:
        self.is_wrong = False  # the receiver's time, at the last fix
        self.wants_fixes = False  # to settle the time
        self.in_doubt = False  # another date would put the Sun elsewhere, and may be the right one
        self._steady = self._probation = self._votes = 0
        self._rival: tuple[int, int, int] | None = None  # its time, source and quality

    def judge(self, navigation: "Navigation", point: "OrbitPoint", fix_s: int) -> "int | None":
        """Set the clock by a fix as far as that is plausible, and return the time for the models.

        That is None while a jump waits for more fixes.
        """
        clock, status, self._rival = navigation.timekeeping, navigation.status, None
        lead_s = fix_s - status.gps_s
        self._steady = self._steady + 1 if abs(lead_s - clock.gps_lead_s) <= 1 else 0
        clock.gps_lead_s = lead_s
        if clock.authority == GROUND and abs(lead_s) > _TRIM_S:
            is_usable = self._overrule(clock, fix_s)
        else:
            is_suspect = clock.quality == LOWER_BOUND and navigation.fits_field(point) is False
            is_usable = self._follow(clock, fix_s, is_suspect)
        now_s = status.gps_s
        # Until the ground has confirmed its time, the mistake may be its own.
        self.is_wrong = abs(clock.gps_lead_s) > AGREE_S and not (
            clock.jump_s and clock.authority == GROUND
        )
        self.wants_fixes = bool(self._probation) or (
            abs(clock.gps_lead_s) > _TRIM_S and self._steady < SUSPECT_FIXES
        )
        if clock.quality == DISPUTED:
            self._rival = (now_s, GROUND, CONFIRMED)
            return clock.former_s()
        return now_s if is_usable else None

    def ask_the_sun(self, navigation: "Navigation", point: "OrbitPoint", gps_s: int) -> None:
        """If there is a rival date, see which fits the angle between the Sun and the field."""
        rival, self.in_doubt = self._rival, False
        if rival is None:
            self._votes = 0
            return
        suns = [_sun_earth(point.j2000_s + shift_s) for shift_s in (0, rival[0] - gps_s)]
        if dot(suns[0], suns[1]) > _SAME_SUN_COSINE:
            return
        self.in_doubt = self._votes > -_SUN_VOTES
        if misfits := navigation.sun_misfits(point, suns):
            ours, theirs = misfits
            votes = self._votes + int(theirs < 1.0 < 0.5 * ours) - int(ours < 1.0 < 0.5 * theirs)
            self._votes = max(votes, -2 * _SUN_VOTES)
            if votes >= _SUN_VOTES:
                self._votes = self._probation = 0
                navigation.timekeeping.move(*rival)

    def _overrule(self, clock: "Timekeeping", fix_s: int) -> bool:
        """Keep the ground's time. The receiver serves only to measure how long a reboot took."""
        now_s, offset_s, self._probation = clock.status.gps_s, clock.receiver_offset_s, 0
        outage_s = (fix_s + offset_s) % TIME_MODULUS - now_s
        if clock.source in (GROUND, RTC):
            if self._steady and abs(outage_s) > _TRIM_S:
                clock.receiver_offset_s = (now_s - fix_s) % TIME_MODULUS
            if abs(fix_s - now_s) <= AGREE_S:
                clock.move(now_s, clock.source, CONFIRMED)
            return True
        if self._steady >= SUSPECT_FIXES:
            if offset_s and -AGREE_S <= outage_s < WEEK_S - _WHOLE_WEEKS_S:
                clock.make_up(outage_s, GROUND)
                return True
            clock.authority = 0  # it is not the receiver that the ground overruled
        return False

    def _follow(self, clock: "Timekeeping", fix_s: int, is_suspect: bool) -> bool:
        status, quality, source = clock.status, clock.quality, clock.source
        now_s, former_s, is_steady = status.gps_s, clock.former_s(), self._steady >= SUSPECT_FIXES
        if fix_s < former_s - JULIAN_YEAR_S:
            rolled_s = (fix_s - former_s + JULIAN_YEAR_S) % _ROLLOVER_S - JULIAN_YEAR_S
            fix_s = former_s + rolled_s if rolled_s < _LONGEST_GAP_S else fix_s
        change_s, jump_s = abs(fix_s - now_s), fix_s - former_s
        if change_s <= AGREE_S + (status.uptime_s - clock.set_uptime_s) // _DRIFT_PERIOD_S:
            if quality == UNCONFIRMED and source != GROUND and source != RTC:
                self._rival = (former_s + jump_s % WEEK_S, GPS, LOWER_BOUND)
                self._probation += int(self._votes <= 0)
                # A receiver cannot vouch for its own week. With entries at stake, the Sun must.
                is_guess = abs(jump_s) >= WEEK_S and self._votes > -_SUN_VOTES
                if self._probation < _PROBATION_FIXES or (
                    is_guess and clock.sole_source_quality() != CONFIRMED
                ):
                    return True
            if is_steady or change_s <= (_TRIM_S if quality == CONFIRMED else AGREE_S):
                self._take(clock, fix_s, CONFIRMED)
            return True
        if clock.authority == GPS:
            if is_steady:
                self._take(clock, fix_s, CONFIRMED if abs(jump_s) <= AGREE_S else UNCONFIRMED)
            return is_steady or quality == CONFIRMED
        part_s = (jump_s + _WHOLE_WEEKS_S) % WEEK_S - _WHOLE_WEEKS_S  # less the whole weeks
        was_wrong = clock.fault("gps") == "wrong date"
        is_wrong_week = part_s != jump_s and (part_s <= _WHOLE_WEEKS_S or was_wrong)
        if quality == CONFIRMED and (is_wrong_week or source != RTC or not is_steady):
            return True
        if clock.was_confirmed and quality != CONFIRMED:
            is_wrong_week = is_wrong_week or not -_WHOLE_WEEKS_S <= jump_s < _LONGEST_GAP_S
        if is_wrong_week:
            if not (is_steady or abs(former_s + part_s - now_s) <= AGREE_S):
                return False
            self._take(clock, former_s + part_s, LOWER_BOUND)
            self._rival = (fix_s, GPS, UNCONFIRMED)
            return True
        if is_steady:
            # Under a week on from a lower bound, an earlier week is impossible.
            is_sure = quality != CONFIRMED and not is_suspect and -AGREE_S <= jump_s < WEEK_S
            self._take(clock, fix_s, CONFIRMED if is_sure else UNCONFIRMED)
        return is_steady

    def _take(self, clock: "Timekeeping", gps_s: int, quality: int) -> None:
        self._probation, clock.authority = int(quality == UNCONFIRMED), 0
        clock.move(gps_s, GPS, quality)


def _sun_earth(j2000_s: int) -> "Vector":
    return apply_transposed(earth.earth_to_inertial(j2000_s), sun_inertial(j2000_s))
