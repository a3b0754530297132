"""A swing-by (gravity assist) of a planet, by patched conics, in the ecliptic axes of J2000.

The planet turns the excess velocity at an instant, as a point mass. The B-plane is normal to the
incoming excess velocity S. In it, T = S × (ecliptic north) and R = S × T, and the aim point B lies
at an angle from T towards R.
"""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
from scipy.optimize import brentq

from sim.arrays import Floats, Triple
from sim.environment.constants import AU_M, DAY_S
from sim.environment.frames import tt_days
from sim.errors import BadInputError, within
from sim.orbit.elements import from_state

from .arc import Arc, arcs_between
from .limits import Vector, moment, triple, vector
from .planets import SUN_MU_M3_S2, Planet, orbit_days, planet_named
from .voyage import plan_voyage

_USUAL_PERIAPSIS_KM = 300.0
_AIR_KM = 200.0  # every planet but Mercury has air, or worse, this low
_SLOWEST_M_S, _FASTEST_M_S = 10.0, 1e5
_NEAR_SHARE = 0.1  # of the sphere of influence; beyond it, the Sun bends the hyperbola noticeably
_SEARCHED_SHARES_OF_HOHMANN = 0.1, 1.6
_SEARCH_STEPS = 300


@dataclass(frozen=True)
class SolarOrbit:
    """About the Sun. One that escapes it has no aphelion and no period."""

    velocity_m_s: Triple
    perihelion_au: float
    aphelion_au: float | None
    eccentricity: float
    inclination_deg: float
    period_days: float | None


@dataclass(frozen=True)
class Leg:
    """The other end of an arc to or from the swing-by."""

    planet: str
    date: datetime
    excess_m_s: Triple


@dataclass(frozen=True)
class SwingByPlan:
    via: str
    arrive: datetime
    turn_deg: float
    periapsis_km: float
    periapsis_burn_m_s: float  # along the velocity; zero unless it must go on to a planet
    impact_parameter_km: float
    b_plane_deg: float
    periapsis_position_km: Triple  # from the planet
    periapsis_velocity_m_s: Triple  # before any burn
    incoming_excess_m_s: Triple
    outgoing_excess_m_s: Triple
    before: SolarOrbit
    after: SolarOrbit
    departure: Leg | None
    onward: Leg | None
    warnings: list[str]
    position_m: Floats = field(repr=False, compare=False)  # of the planet, from the Sun


def plan_swing_by(
    via: str = "venus",
    origin: str | None = None,
    depart: datetime | str | None = None,
    arrive: datetime | str | None = None,
    *,
    excess_m_s: Vector | None = None,
    periapsis_km: float | None = None,
    b_plane_deg: float | None = None,
    slow: bool = False,
    destination: str | None = None,
    reach: datetime | str | None = None,
) -> SwingByPlan:
    """Come from `origin`, by default the Earth, or with `excess_m_s` on the date `arrive`.

    Pass at `periapsis_km`, on the side that gains most speed unless `b_plane_deg` or `slow` says
    otherwise. Or else find the pass that leads on to `destination`.
    """
    planet = planet_named("--via", via)
    if destination is not None and (slow or (periapsis_km, b_plane_deg) != (None, None)):
        raise BadInputError(
            "--to decides the pass; leave out --periapsis-km, --b-plane-deg, --slow"
        )
    if destination is None and reach is not None:
        raise BadInputError("--reach: give --to with it")
    if slow and b_plane_deg is not None:
        raise BadInputError("give --b-plane-deg or --slow, not both")
    when, incoming_m_s, departure, warnings = _approach(planet, origin, depart, arrive, excess_m_s)
    (state,) = planet.states(np.array([float(tt_days(when, 0.0))]))
    speed_m_s = math.hypot(*incoming_m_s)
    along = incoming_m_s / speed_m_s
    t_axis = _normal_to(along, np.cross(along, [0.0, 0.0, 1.0]))
    r_axis = np.cross(along, t_axis)

    if destination is None:
        highest_km = (planet.influence_m - planet.radius_m) / 1e3
        height_km = within("--periapsis-km", periapsis_km, 0.0, highest_km, _USUAL_PERIAPSIS_KM)
        radius_m, onward = planet.radius_m + 1e3 * height_km, None
        # Gravity turns the velocity away from the aim point, so to gain speed, pass behind.
        aim = _normal_to(along, state[3:] if slow else -state[3:])
        if b_plane_deg is not None:
            angle_rad = math.radians(within("--b-plane-deg", b_plane_deg, -360.0, 360.0))
            aim = math.cos(angle_rad) * t_axis + math.sin(angle_rad) * r_axis
        turn_rad = 2.0 * _half_turn_rad(planet, radius_m, speed_m_s)
        outgoing_m_s = speed_m_s * (math.cos(turn_rad) * along - math.sin(turn_rad) * aim)
    else:
        goal = planet_named("--to", destination)
        outgoing_m_s, onward = _onward(planet, when, incoming_m_s, goal, reach)
        radius_m = _radius_m(planet, incoming_m_s, outgoing_m_s)
        aim = _normal_to(along, -outgoing_m_s)

    passing_m_s = _periapsis_m_s(planet, radius_m, incoming_m_s)
    half_rad = _half_turn_rad(planet, radius_m, speed_m_s)
    burn_m_s = _periapsis_m_s(planet, radius_m, outgoing_m_s) - passing_m_s if onward else 0.0
    gain_m_s = math.hypot(*(state[3:] + outgoing_m_s)) - math.hypot(*(state[3:] + incoming_m_s))
    if onward is None and b_plane_deg is None and (gain_m_s > 0.0) == slow:
        warnings.append(
            f"at this periapsis the turn is so large that it {'gains' if slow else 'loses'} speed "
            "on every side; raise --periapsis-km"
        )
    sine, cosine = math.sin(half_rad), math.cos(half_rad)
    return SwingByPlan(
        via=planet.name,
        arrive=when,
        turn_deg=math.degrees(_angle_rad(incoming_m_s, outgoing_m_s)),
        periapsis_km=(radius_m - planet.radius_m) / 1e3,
        periapsis_burn_m_s=burn_m_s,
        impact_parameter_km=radius_m * passing_m_s / speed_m_s / 1e3,
        b_plane_deg=math.degrees(math.atan2(aim @ r_axis, aim @ t_axis)),
        periapsis_position_km=triple(radius_m / 1e3 * (sine * along + cosine * aim)),
        periapsis_velocity_m_s=triple(passing_m_s * (cosine * along - sine * aim)),
        incoming_excess_m_s=triple(incoming_m_s),
        outgoing_excess_m_s=triple(outgoing_m_s),
        before=_solar_orbit(state, incoming_m_s),
        after=_solar_orbit(state, outgoing_m_s),
        departure=departure,
        onward=onward,
        warnings=warnings + _doubts(planet, radius_m, speed_m_s),
        position_m=state[:3],
    )


def _approach(
    planet: Planet,
    origin: str | None,
    depart: datetime | str | None,
    arrive: datetime | str | None,
    excess_m_s: Vector | None,
) -> tuple[datetime, Floats, Leg | None, list[str]]:
    if excess_m_s is not None:
        if arrive is None or (origin, depart) != (None, None):
            raise BadInputError("--excess-m-s: give --arrive with it, and no --from or --depart")
        incoming_m_s = vector("--excess-m-s", excess_m_s, _FASTEST_M_S)
        if math.hypot(*incoming_m_s) < _SLOWEST_M_S:
            raise BadInputError(f"--excess-m-s: its size must be at least {_SLOWEST_M_S:g}")
        return moment("--arrive", arrive), incoming_m_s, None, []
    if (home := planet_named("--from", origin or "earth")) == planet:
        raise BadInputError(
            f"--via: the voyage starts at {home.name}; choose another planet, or give --excess-m-s"
        )
    leg = plan_voyage(home.name, planet.name, depart, arrive, capture_hours=0.0)
    departure = Leg(home.name, leg.depart, leg.departure_excess_m_s)
    return leg.arrive, np.array(leg.arrival_excess_m_s), departure, leg.warnings


def _onward(
    planet: Planet, when: datetime, incoming_m_s: Floats, goal: Planet, reach: datetime | str | None
) -> tuple[Floats, Leg]:
    """Return the excess velocity that leads to the goal. With no date, take the least burn."""
    day = float(tt_days(when, 0.0))
    (start,) = planet.states(np.array([day]))

    def arc_of(days: float) -> Arc | None:
        (end,) = goal.states(np.array([day + days]))
        return next(iter(arcs_between(SUN_MU_M3_S2, start[:3], end[:3], days * DAY_S)), None)

    def burn_m_s(days: float) -> float:
        if (arc := arc_of(days)) is None:
            return math.inf
        outgoing_m_s = arc.leaving_m_s - start[3:]
        try:
            radius_m = _radius_m(planet, incoming_m_s, outgoing_m_s)
        except BadInputError:
            return math.inf
        before, after = (_periapsis_m_s(planet, radius_m, v) for v in (incoming_m_s, outgoing_m_s))
        return abs(after - before)

    if reach is None:
        hohmann_days = orbit_days(0.5 * (planet.orbit_au + goal.orbit_au)) / 2.0
        low, high = (share * hohmann_days for share in _SEARCHED_SHARES_OF_HOHMANN)
        step = (high - low) / _SEARCH_STEPS
        days = min(np.arange(low, high, step).tolist(), key=burn_m_s)
        if burn_m_s(days) == math.inf:
            raise BadInputError(
                f"--to: no pass of {planet.name} on {when:%Y-%m-%d} leads to {goal.name} within "
                f"{high:.0f} days; choose other dates"
            )
        days = min(np.linspace(days - step, days + step, _SEARCH_STEPS + 1).tolist(), key=burn_m_s)
    elif (days := (moment("--reach", reach) - when) / timedelta(days=1)) < 1.0:
        raise BadInputError(f"--reach: give a date at least a day after {when:%Y-%m-%d}")
    if (arc := arc_of(days)) is None:
        raise BadInputError("--reach: no arc joins the planets on these dates; move it by a day")
    (end,) = goal.states(np.array([day + days]))
    leg = Leg(goal.name, when + timedelta(days=days), triple(arc.arriving_m_s - end[3:]))
    return arc.leaving_m_s - start[3:], leg


def _radius_m(planet: Planet, incoming_m_s: Floats, outgoing_m_s: Floats) -> float:
    """Return the periapsis at which the halves of two hyperbolas make up the turn between these."""
    needed_rad = _angle_rad(incoming_m_s, outgoing_m_s)

    def spare_rad(radius_m: float) -> float:
        speeds_m_s = math.hypot(*incoming_m_s), math.hypot(*outgoing_m_s)
        return sum(_half_turn_rad(planet, radius_m, speed) for speed in speeds_m_s) - needed_rad

    least_rad, most_rad = (needed_rad + spare_rad(r) for r in (planet.influence_m, planet.radius_m))
    if not least_rad <= needed_rad <= most_rad:
        raise BadInputError(
            f"--reach: that needs a turn of {math.degrees(needed_rad):.1f}°, but between its "
            f"sphere of influence and its surface {planet.name} gives "
            f"{math.degrees(least_rad):.1f}° to {math.degrees(most_rad):.1f}°; choose other dates, "
            "or leave --reach out"
        )
    return float(brentq(spare_rad, planet.radius_m, planet.influence_m))


def _half_turn_rad(planet: Planet, periapsis_m: float, excess_m_s: float) -> float:
    eccentricity = 1.0 + periapsis_m * excess_m_s**2 / planet.mu_m3_s2
    return math.asin(1.0 / eccentricity)


def _periapsis_m_s(planet: Planet, periapsis_m: float, excess_m_s: Floats) -> float:
    return math.sqrt(excess_m_s @ excess_m_s + 2.0 * planet.mu_m3_s2 / periapsis_m)


def _angle_rad(one: Floats, other: Floats) -> float:
    return math.atan2(math.hypot(*np.cross(one, other)), one @ other)


def _normal_to(axis: Floats, towards: Floats) -> Floats:
    """Return the unit normal that is nearest a direction; any, if that is along the axis."""
    normal = towards - (towards @ axis) * axis
    if math.hypot(*normal) <= 1e-9 * math.hypot(*towards):
        normal = np.cross(axis, np.eye(3)[np.argmin(np.abs(axis))])
    return np.asarray(normal / math.hypot(*normal))


def _solar_orbit(planet_state: Floats, excess_m_s: Floats) -> SolarOrbit:
    velocity_m_s = planet_state[3:] + excess_m_s
    elements = from_state(np.concatenate([planet_state[:3], velocity_m_s]), SUN_MU_M3_S2)
    is_bound = elements.eccentricity < 1.0 and elements.axis_m > 0.0
    return SolarOrbit(
        velocity_m_s=triple(velocity_m_s),
        perihelion_au=elements.perigee_radius_m / AU_M,
        aphelion_au=elements.apogee_radius_m / AU_M if is_bound else None,
        eccentricity=elements.eccentricity,
        inclination_deg=math.degrees(elements.inclination_rad),
        period_days=orbit_days(elements.axis_m / AU_M) if is_bound else None,
    )


def _doubts(planet: Planet, radius_m: float, excess_m_s: float) -> list[str]:
    scale_m = max(radius_m, planet.mu_m3_s2 / excess_m_s**2)  # the second is the hyperbola's axis
    doubts = {
        f"the periapsis is under {_AIR_KM:g} km, where the air or the ground may end the flight": (
            radius_m < planet.radius_m + 1e3 * _AIR_KM
        ),
        f"the pass is so far or so slow that the Sun pulls as {planet.name} does, and patched "
        "conics are only a rough guide": scale_m > _NEAR_SHARE * planet.influence_m,
    }
    return [doubt for doubt, holds in doubts.items() if holds]
