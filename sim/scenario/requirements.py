"""What a run must show. Each key bounds the summary value of the same name."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from .table import DROPPABLE, Table, key

# These are lower bounds; `modes` must match exactly; the others are upper bounds.
AT_LEAST = (
    *("inside_3_sigma", "passes", "packets_received", "lowest_charge", "interior_min_c"),
    "first_transmit_s",
)
OWN_BOUNDS = {"at_least": "≥", "at_most": "≤"}


def _limit_or_false(value: Any) -> Any:
    if value is not False and not (type(value) in (int, float) and abs(value) < 1e300):
        raise ValueError("it must be a finite number, or false to drop it")
    return value


Figures = Annotated[dict[str, Annotated[Any, AfterValidator(_limit_or_false)]] | None, DROPPABLE]
Bound = Annotated[Annotated[float, Field(ge=0.0)] | None, DROPPABLE]
Share = Annotated[Annotated[float, Field(ge=0.0, le=1.0)] | None, DROPPABLE]
Celsius = Annotated[Annotated[float, Field(ge=-273.0)] | None, DROPPABLE]


class Requirements(Table):
    """Bounds on the summary, measured from truth. Set one to false to drop it."""

    modes: Annotated[list[str] | None, DROPPABLE] = key(None, "Modes entered, in order")
    detumble_h: Bound = key(None, "Every axis first falls under 0.5°/s")
    detumble_settled_h: Bound = key(None, "Every axis is under 0.5°/s for good")
    rate_after_detumble_deg_s: Bound = key(None, "Fastest axis after it first fell under 0.5°/s")
    acquire_h: Bound = key(None, "From the start of pointing to under its limit for good")
    ram_acquire_h: Bound = key(
        None, "From the start of pointing to ram axis under its limit for good"
    )
    sail_acquire_h: Bound = key(None, "From the start of deorbit to sail within 60° for good")
    pointing_max_deg: Bound = key(None, "Total error, peak over the last third")
    pointing_rms_deg: Bound = key(None, "Total error, RMS over the last third")
    ram_rms_deg: Bound = key(None, "Ram axis error, RMS over the last third")
    rate_error_max_deg_s: Bound = key(None, "Rate error, peak over the last third")
    knowledge_rms_deg: Bound = key(None, "Estimate against truth, RMS over the last third")
    inside_3_sigma: Share = key(None, "Share of estimates with every axis inside its 3σ")
    sigma_over_rms: Bound = key(None, "The filter's σ over its real error, in the last third")
    first_transmit_s: Bound = key(None, "From separation to the first transmission")
    passes: Bound = key(None, "Passes in which stored packets came down")
    packets_received: Bound = key(None, "Packets in the archive")
    packets_lost: Bound = key(None, "Packets neither on the ground nor still on board")
    oldest_missing_h: Bound = key(None, "Age of the oldest packet that is not in the archive")
    strikes_overdue: Bound = key(None, "Strikes over 24 h old that are not in the archive once")
    commands_not_run: Bound = key(None, "Scripted commands that were not done exactly once")
    commands_out_of_turn: Bound = key(None, "Uplinked commands repeated, skipped or out of order")
    alarms: Bound = key(None, "Events of the severity warning")
    app_failures: Bound = key(None, "Times that an app was reported to have raised")
    lane_recovery_s: Bound = key(None, "Longest time for which a lane was left out")
    lowest_charge: Share = key(None, "The battery's lowest state of charge")
    brownouts: Bound = key(None, "Times that the bus went down, before any shutdown")
    interior_min_c: Celsius = key(None, "The interior at its coldest")
    interior_max_c: Celsius = key(None, "The interior at its hottest")
    sail_opened_h: Bound = key(None, "When the sail was released")
    active_after_shutdown_s: Bound = key(None, "Seconds of shutdown with anything driven or sent")
    at_least: Figures = key(None, "Lower bounds on the mission's own figures, by name")
    at_most: Figures = key(None, "Upper bounds on the mission's own figures, by name")

    def stated(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, exclude=set(OWN_BOUNDS))

    def bounds(self) -> list[tuple[str, str, Any]]:
        """Return the figure's name, "=", "≥" or "≤", and the limit, for each requirement."""
        found = [
            (name, "=" if name == "modes" else "≥" if name in AT_LEAST else "≤", limit)
            for name, limit in self.stated().items()
        ]
        for table, comparison in OWN_BOUNDS.items():
            limits = getattr(self, table) or {}
            found += [(name, comparison, n) for name, n in limits.items() if n is not False]
        return found
