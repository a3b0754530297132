"""Judge the position in a GPS fix against the orbit, the field's strength and the Earth's shadow.

A wrong position need not be noisy: its fixes may follow from each other perfectly.
"""

from math import sqrt

from ..algebra.matrix import apply
from ..algebra.vector import add_scaled, cross, dot, norm, scale, subtract
from . import earth
from .environment import OrbitPoint
from .orbit import MU_M3_S2
from .sun import in_eclipse, sun_inertial

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from ..algebra.vector import Vector
    from ..executive.status import Status
    from ..executive.timekeeping import Timekeeping
    from ..interface import GpsFix

    class Navigation(Protocol):
        """What a check asks of the app."""

        status: Status
        timekeeping: Timekeeping
        span: tuple[OrbitPoint, OrbitPoint] | None
        is_loaded: bool

        def fix_age_s(self) -> int | None: ...

        def fits_field(self, point: OrbitPoint) -> bool | None: ...

        def sun_misfits(self, point: OrbitPoint, suns_earth: list[Vector]) -> list[float]: ...


_LOWEST_RADIUS_M = earth.RADIUS_M
_HIGHEST_RADIUS_M = 2.0 * earth.RADIUS_M
_MOST_ECCENTRICITY = 0.3
_FIX_GATE_M = 20e3
_FIX_GATE_M_S = 30.0
# How far drag can have taken the satellite from its orbit: at once, each second, and at most.
_REACH_M, _REACH_M_S, _MOST_REACH_M = 200e3, 20.0, 3000e3

# These count fixes, which are 10 s apart.
SUSPECT_FIXES = 3  # from a surprise on; if the next follows from them, it may be believed
_CLEARED = -2
_LIT_FIXES = 6  # in a row; the edge of the shadow takes two at most
_REFUTED_FIXES = 12
_UNDECIDED_FIXES = 30


class PositionCheck:
    def __init__(self) -> None:
        self.surprise: OrbitPoint | None = None  # the last fix, if it did not fit the orbit
        self.in_doubt = self._was_lit = False
        self._surprises = self._lead = self._suspicion = self._lit = self._undecided = 0

    def reopen(self) -> None:
        """The next fix starts an orbit."""
        self.surprise, self._suspicion, self._undecided = None, max(self._suspicion, 0), 0
        self._surprises = 1

    def is_convincing(self, point: OrbitPoint, navigation: "Navigation") -> bool:
        """Count fixes that follow from each other, as a stuck or noisy receiver's do not.

        Those that are beyond the orbit's reach must also fit the field better than it does.
        """
        follows = self.surprise is not None and agree(point, self.surprise.after_step())
        self.surprise = point
        if not follows:
            self._surprises, self._lead = 1, 0
            return False
        self._surprises += 1
        is_steady, span = self._surprises > SUSPECT_FIXES, navigation.span
        if span is None or agree(point, span[0]):
            return is_steady
        orbit_fits = navigation.fits_field(span[0])
        lead = self._lead + int(bool(navigation.fits_field(point))) - int(bool(orbit_fits))
        self._lead = lead = max(lead, -SUSPECT_FIXES)
        may_yield = is_in_reach(point, span[0], navigation.fix_age_s() or 0) or (
            navigation.is_loaded and not orbit_fits
        )
        return is_steady and lead >= (0 if may_yield else SUSPECT_FIXES)

    def is_refuted(self, point: OrbitPoint, navigation: "Navigation", sees_sun: bool) -> bool:
        """Weigh a fix that no orbit contradicts.

        A field of the wrong strength may be the magnetometer's fault, so it takes two signs of
        three: that, the Sun seen in the shadow, and the right strength at a place 180° away.
        """
        is_open = self._suspicion > _CLEARED
        is_lit = sees_sun and (is_open or navigation.status.eclipse) and _is_shaded(point)
        if not (is_open or is_lit):
            self._lit, self.in_doubt, self._was_lit = 0, False, False
            return False
        fits = navigation.fits_field(point)
        misfits = fits is False
        self._lit = self._lit + 1 if is_lit and misfits else 0
        if self._lit >= _LIT_FIXES:
            self._was_lit, self._suspicion = True, _REFUTED_FIXES
        elif is_open:
            shaded = [_is_shaded(at) for at in _mirror_images(point) if navigation.fits_field(at)]
            is_mirrored = not all(shaded) if sees_sun else bool(shaded)
            # An image puts the orbit in doubt if it would explain what the Sun sensors read.
            self.in_doubt = self._lit > 0 or (is_mirrored if sees_sun else any(shaded))
            if (is_mirrored and (misfits or is_lit)) or (misfits and self._was_lit):
                most = _REFUTED_FIXES if self._was_lit else SUSPECT_FIXES
                self._suspicion, self._undecided = min(max(self._suspicion, 0) + 1, most), 0
            elif (is_mirrored or fits is None) and self._undecided < _UNDECIDED_FIXES:
                self._undecided += 1
            else:
                self._suspicion -= 1
        return self._suspicion > 0


def point_from(fix: "GpsFix", j2000_s: int) -> "OrbitPoint | None":
    """Return the fix in the inertial axes of a time, or None if no low orbit passes there."""
    x, y, z = fix.position_earth_m
    position_m = (float(x), float(y), float(z))
    spin_m_s = cross((0.0, 0.0, earth.RATE_RAD_S), position_m)
    velocity_m_s = add_scaled(spin_m_s, fix.velocity_earth_mm_s, 1e-3)
    if not is_low_orbit(position_m, velocity_m_s):
        return None
    rotation = earth.earth_to_inertial(j2000_s)
    return OrbitPoint(j2000_s, apply(rotation, position_m), apply(rotation, velocity_m_s))


def is_low_orbit(position_m: "Vector", velocity_m_s: "Vector") -> bool:
    radius_m = norm(position_m)
    if not _LOWEST_RADIUS_M < radius_m < _HIGHEST_RADIUS_M:
        return False
    circular_m_s = sqrt(MU_M3_S2 / radius_m)
    position, velocity = scale(position_m, 1.0 / radius_m), scale(velocity_m_s, 1.0 / circular_m_s)
    momentum = cross(position, velocity)
    eccentricity = norm(subtract(cross(velocity, momentum), position))
    perigee_m = radius_m * dot(momentum, momentum) / (1.0 + eccentricity)
    return eccentricity < _MOST_ECCENTRICITY and perigee_m > _LOWEST_RADIUS_M


def agree(a: OrbitPoint, b: OrbitPoint) -> bool:
    return (
        a.j2000_s == b.j2000_s
        and norm(subtract(a.position_inertial_m, b.position_inertial_m)) < _FIX_GATE_M
        and norm(subtract(a.velocity_inertial_m_s, b.velocity_inertial_m_s)) < _FIX_GATE_M_S
    )


def is_in_reach(a: OrbitPoint, b: OrbitPoint, age_s: int) -> bool:
    reach_m = min(_REACH_M + _REACH_M_S * age_s, _MOST_REACH_M)
    return norm(subtract(a.position_earth_m, b.position_earth_m)) < reach_m


def _is_shaded(point: OrbitPoint) -> bool:
    return in_eclipse(point.position_inertial_m, sun_inertial(point.j2000_s))


def _mirror_images(point: OrbitPoint) -> "list[OrbitPoint]":
    """Return the antipode, and the place 180° of longitude away. Their velocities mean nothing."""
    x, y, z = point.position_earth_m
    places_m = [apply(point.earth_to_inertial, (-x, -y, north_m)) for north_m in (-z, z)]
    return [OrbitPoint(point.j2000_s, each, point.velocity_inertial_m_s) for each in places_m]
