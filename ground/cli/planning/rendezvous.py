"""`ideasat plan rendezvous`."""

from typing import Annotated

from .. import terminal
from ..orbit_options import flag
from ..terminal import JsonOption, OutOption
from .output import Table, Three, report, vector_table

_AXES = "ALONG UP CROSS"
_STILL = (0.0, 0.0, 0.0)


def command(
    from_m: Annotated[Three, flag(_AXES, "The chaser, from the target.")] = (-1e4, -1e3, 0.0),
    to_m: Annotated[Three, flag(_AXES, "Where it is to arrive.")] = (-500.0, 0.0, 0.0),
    minutes: Annotated[float | None, flag("N", "By default, the cheapest within an orbit.")] = None,
    from_m_s: Annotated[Three, flag(_AXES, "Its velocity before the first burn.")] = _STILL,
    to_m_s: Annotated[Three, flag(_AXES, "Its velocity after the second.")] = _STILL,
    altitude_km: Annotated[float, flag("KM", "Of the target's circular orbit.")] = 400.0,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find two burns that bring a chaser to a point near its target.

    Example: ideasat plan rendezvous --from-m -10000 -1000 200 --to-m -500 0 0 --minutes 35
    """
    with terminal.writing_folder(out, as_json):
        from ...planning import plan_rendezvous
        from ...planning.figures import rendezvous_figures

        plan = plan_rendezvous(
            from_m, to_m, minutes, from_m_s=from_m_s, to_m_s=to_m_s, altitude_km=altitude_km
        )
        burns = {"First": plan.first_burn_m_s, "Second": plan.second_burn_m_s}
        orbits = plan.transfer_s / plan.period_s
        facts = [
            ("Between the burns", f"{plan.transfer_s / 60.0:g} min, {orbits:.2f} orbits"),
            ("ΔV", f"{plan.delta_v_m_s:.3f} m/s"),
            ("From the target", f"{plan.closest_m:.0f} to {plan.farthest_m:.0f} m"),
        ]
        tables = [
            vector_table("Burn, m/s", ("Along", "Up", "Cross"), burns),
            Table(("Approach", ""), facts),
        ]
        report("rendezvous", plan, tables, rendezvous_figures(plan), out, as_json)
