"""Fly an orbit under zonal gravity, drag and burns, in inertial axes.

`fly` is the way in; `legs` gives the same flight piece by piece, and `propagate` a row a second
for the closed loop. Sunlight, the Moon and the tesseral terms are left out: they move a low orbit
by a few kilometres a day.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..environment.air_table import AirTable
from ..environment.atmosphere import Msis
from ..errors import BadInputError
from .craft import Burn, Craft, Firing, firing
from .earth import EARTH, REENTRY_HEIGHT_M, SPHERE, Earth
from .elements import local_axes
from .integrator import DENSITY, DRAG, HEIGHT, TIME, Forces, integrate

_SETTLED_M = 100.0  # the density changes by well under 1 % over this distance
_MOST_PASSES = 30
_LEG_S, _LEG_STEPS = 14400.0, 20_000  # a leg is no longer than either
_NODE_S = 40.0  # between calls on NRLMSISE-00, whose ratio to a table is smooth
_STOP_WITHIN_M = 1.0
_NO_TABLE = np.empty((0, 3))
_POINT = Craft()


@dataclass(frozen=True)
class Model:
    """All that a flight depends on, but the satellite."""

    earth: Earth = EARTH
    air: AirTable | Msis | None = None
    step_s: float = 10.0  # between rows; it is cut up wherever drag is strong
    stop_height_m: float = 0.0


@dataclass(frozen=True)
class Flight:
    """Rows in rising time. One at the time of an impulse holds the state after it."""

    rows: Floats
    craft: Craft  # at the end, with the mass and the propellant that are left
    came_down: bool  # to the stop height, at the last row
    firings: tuple[Firing, ...] = ()

    @property
    def t_s(self) -> Floats:
        return self.rows[:, TIME]

    @property
    def states(self) -> Floats:
        return self.rows[:, :6]

    @property
    def height_m(self) -> Floats:
        return self.rows[:, HEIGHT]

    @property
    def density_kg_m3(self) -> Floats:
        return self.rows[:, DENSITY]

    @property
    def drag_n(self) -> Floats:
        return self.rows[:, DRAG]


def fly(
    state: Floats,
    end_s: float,
    model: Model,
    craft: Craft = _POINT,
    burns: Iterable[Burn] = (),
    *,
    start_s: float = 0.0,
    most_rows: int = 200_000,
    watch: Callable[[Flight], None] = lambda leg: None,
) -> Flight:
    """Fly from `start_s` to exactly `end_s`, or until the satellite comes down.

    A flight of over `most_rows` keeps every second row, or fourth, and so on, and always its last.
    `watch` is shown each of the `legs` whole.
    """
    kept: list[Floats] = []
    firings: list[Firing] = []
    stride, seen = 1, 0
    for leg in legs(state, end_s, model, craft, burns, start_s=start_s):
        watch(leg)
        kept.append(leg.rows[:-1][-seen % stride :: stride].copy())
        seen += len(leg.rows) - 1
        firings += leg.firings
        while seen > stride * max(most_rows - 1, 1):
            kept, stride = [np.concatenate(kept)[::2].copy()], 2 * stride
    return replace(leg, rows=np.concatenate([*kept, leg.rows[-1:]]), firings=tuple(firings))


def legs(
    state: Floats,
    end_s: float,
    model: Model,
    craft: Craft = _POINT,
    burns: Iterable[Burn] = (),
    *,
    start_s: float = 0.0,
) -> Iterator[Flight]:
    """Yield every row of `fly`, hours at a time. A leg starts at the time the last one ended.

    A burn is told of in the leg in which it ends. One that is due while another is still
    thrusting waits for it, and one after `end_s` is not flown.
    """
    state, t_s = np.array(state, dtype=float), float(start_s)
    waiting = sorted(burns, key=lambda burn: burn.t_s)
    _check(state, t_s, end_s, model, craft, waiting)
    for burn in [*(burn for burn in waiting if burn.t_s <= end_s), None]:
        until_s = end_s if burn is None else max(burn.t_s, t_s)
        for leg in _arc(state, t_s, until_s, model, craft, _forces(model.earth, craft)):
            yield leg
        if burn is None or leg.came_down:
            return
        state, t_s = leg.states[-1].copy(), until_s
        burn, before = replace(burn, t_s=t_s), craft
        planned = firing(burn, craft, end_s - t_s)
        local = burn.direction(state)
        inertial = local @ local_axes(state)
        forces, cutoff_s = _forces(model.earth, craft), min(t_s + planned.duration_s, end_s)
        if burn.thrust_n is None or cutoff_s == t_s:
            state[3:] += planned.delta_v_m_s * inertial
            craft = craft.lighter(planned.propellant_kg)
        else:
            x, y, z = (burn.thrust_n * (local if burn.axes == "following" else inertial)).tolist()
            forces = forces._replace(
                thrust_n=(x, y, z),
                thrust_is_local=burn.axes == "following",
                flow_kg_s=planned.propellant_kg / planned.duration_s,
            )
        for leg in _arc(state, t_s, cutoff_s, model, craft, forces):
            if leg.t_s[-1] >= cutoff_s:
                leg = replace(leg, firings=(planned,))
            elif leg.came_down:
                leg = replace(leg, firings=(firing(burn, before, float(leg.t_s[-1]) - t_s),))
            yield leg
        if leg.came_down:
            return
        state, t_s, craft = leg.states[-1].copy(), cutoff_s, leg.craft


def propagate(
    state: Floats,
    seconds: int,
    pole: Floats,
    zonals: Floats,
    drag_m2_kg: float,
    density_along: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """Return the state and the density at each second from 0; fewer if the satellite re-enters.

    `drag_m2_kg` is Cd·A/m, and `density_along` takes the positions at each second.
    """
    x, y, z = pole.tolist()
    earth = Earth(zonals=tuple(zonals), surface=SPHERE, pole=(x, y, z))
    model = Model(earth, None, 1.0, REENTRY_HEIGHT_M)
    forces = _forces(earth, Craft(1.0, drag_m2_kg, 1.0))
    t_s = np.arange(seconds + 1.0)
    rows, _ = _settle(
        lambda density: _run(state, t_s, model, forces, _NO_TABLE, density, math.inf),
        lambda rows: density_along(rows[:, :3]),
        np.zeros(len(t_s)),
    )
    return rows[:, :6].copy(), rows[:, DENSITY].copy()


def _check(
    state: Floats, start_s: float, end_s: float, model: Model, craft: Craft, burns: list[Burn]
) -> None:
    coefficient = 0.0 if craft.drag_coefficient == "knudsen" else craft.drag_coefficient
    sizes = [model.step_s, craft.mass_kg, craft.isp_s, *(burn.thrust_n for burn in burns)]
    aims = [(b.t_s, *b.delta_v_m_s, b.pitch_error_rad, b.yaw_error_rad) for b in burns]
    rules = {
        "the state must be six finite numbers, off the Earth's centre": (
            state.shape == (6,) and np.isfinite(state).all() and state[:3].any()
        ),
        "the end must be a finite time, no earlier than the start": (
            -math.inf < start_s <= end_s < math.inf
        ),
        "the step, the mass, and any specific impulse or thrust must be finite and above zero": (
            all(size is None or 0.0 < size < math.inf for size in sizes)
        ),
        "the area, drag coefficient, propellant and stop height must be zero or more": (
            all(0.0 <= x < math.inf for x in (craft.area_m2, coefficient, model.stop_height_m))
            and craft.propellant_kg >= 0.0
        ),
        "a burn must be finite, and no earlier than the start": (
            np.isfinite(aims).all() and all(burn.t_s >= start_s for burn in burns)
        ),
    }
    for rule, holds in rules.items():
        if not holds:
            raise BadInputError(f"cannot fly this: {rule}")


def _forces(earth: Earth, craft: Craft) -> Forces:
    """Return those of a coast. Whole numbers would have numba compile a second version."""
    x, y, z = map(float, earth.pole)
    coefficient = craft.drag_coefficient
    return Forces(
        mu_m3_s2=float(earth.mu_m3_s2),
        radius_m=float(earth.radius_m),
        pole=(x, y, z),
        air_rate_rad_s=float(earth.air_rate_rad_s),
        area_m2=float(craft.area_m2),
        drag_coefficient=0.0 if coefficient == "knudsen" else float(coefficient),
        knudsen_length_m=craft.diameter_m if coefficient == "knudsen" else 0.0,
        mass_kg=float(craft.mass_kg),
        flow_kg_s=0.0,
        thrust_n=(0.0, 0.0, 0.0),
        thrust_is_local=False,
    )


def _arc(
    state: Floats, t_s: float, end_s: float, model: Model, craft: Craft, forces: Forces
) -> Iterator[Flight]:
    """Yield the legs of one coast or one thrust: at least one, if only of a single row."""
    while True:
        steps = max(min(int(_LEG_S / model.step_s), _LEG_STEPS), 1)
        times_s = t_s + model.step_s * np.arange(steps + 1.0)
        if times_s[-1] >= end_s:
            # A last step of next to nothing would spoil any spline through the rows.
            is_kept = times_s < end_s - 1e-6 * model.step_s
            is_kept[0] = t_s < end_s
            times_s = np.append(times_s[is_kept], end_s)
        rows = _leg(state, times_s, model, forces._replace(mass_kg=float(craft.mass_kg)))
        craft = craft.lighter(forces.flow_kg_s * float(rows[-1, TIME] - t_s))
        state, t_s = rows[-1, :6], float(rows[-1, TIME])
        came_down = bool(rows[-1, HEIGHT] <= model.stop_height_m)
        yield Flight(rows, craft, came_down)
        if came_down or t_s >= end_s:
            return


def _leg(state: Floats, t_s: Floats, model: Model, forces: Forces) -> Floats:
    """Return rows for these times, or for as many of the first as NRLMSISE-00 settles on."""
    air, ones = model.air, np.ones(len(t_s))
    if air is None:
        return _run(state, t_s, model, forces, _NO_TABLE, 0.0 * ones)
    if isinstance(air, AirTable):
        return _run(state, t_s, model, forces, air.logarithms, ones)

    def ratio_along(rows: Floats) -> Floats:
        nodes = rows[[*range(0, len(rows) - 1, max(int(_NODE_S / model.step_s), 1)), -1]]
        height_m = np.minimum(nodes[:, HEIGHT], air.table.height_m[-1])
        found = air.density_along(nodes[:, TIME], nodes[:, :3], height_m)
        ratio = found / air.table.density_at(height_m)
        return np.asarray(np.interp(rows[:, TIME], nodes[:, TIME], ratio))

    rows, has_settled = _settle(
        lambda ratio: _run(state, t_s, model, forces, air.table.logarithms, ratio),
        ratio_along,
        ones,
    )
    if has_settled or len(t_s) <= 2:
        return rows
    return _leg(state, t_s[: len(t_s) // 2 + 1], model, forces)


def _settle(
    run: Callable[[Floats], Floats], air_along: Callable[[Floats], Floats], air: Floats
) -> tuple[Floats, bool]:
    """Fly again and again through the air of the pass before, until the path stops moving.

    NRLMSISE-00 is cheap only in bulk, so it cannot be asked at each step.
    """
    rows = run(air)
    for _ in range(_MOST_PASSES):
        found = air_along(rows)
        before, rows = rows, run(np.pad(found, (0, len(air) - len(found)), mode="edge"))
        if len(before) == len(rows) and np.abs(rows[:, :3] - before[:, :3]).max() < _SETTLED_M:
            return rows, True
    return rows, False


def _run(
    state: Floats,
    t_s: Floats,
    model: Model,
    forces: Forces,
    table: Floats,
    air_factor: Floats,
    stop_within_m: float = _STOP_WITHIN_M,
) -> Floats:
    rows = np.empty((len(t_s), DRAG + 1))
    rows[0, :6], rows[:, TIME] = state, t_s
    zonals, surface = (np.array(x, dtype=float) for x in (model.earth.zonals, model.earth.surface))
    stop_m = float(model.stop_height_m)
    count = integrate(rows, forces, zonals, surface, table, air_factor, stop_m, stop_within_m)
    if not np.isfinite(rows[count - 1]).all():
        raise BadInputError(f"cannot fly this: the forces overflow {rows[count - 1, TIME]:g} s in")
    return rows[:count]
