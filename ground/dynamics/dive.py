"""Fly a dive-and-ascend sequence, and account for its ΔV, propellant and time spent low."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from sim.errors import BadInputError, within

from .decay_case import Case
from .dive_pilot import Ending, Engine, FlightEndedError, FlownBurn, Pilot
from .dive_sequence import Sequence, Step, load_sequence, published_ledger
from .limits import ISP_S, THRUST_N

__all__ = ["Dive", "Engine", "FlownBurn", "Sequence", "Step", "dive", "load_sequence"]

LOW_KM = 150.0
_MOST_PROPELLANT = 0.95  # of the mass


@dataclass(frozen=True)
class Dive:
    sequence: Sequence
    ended: Ending
    steps_done: int
    burns: list[FlownBurn]
    duration_h: float
    revolutions: float
    low_km: float
    low_min: float  # spent under `low_km`
    lowest_km: float
    perigees: list[tuple[float, float]]  # hours and kilometres
    apogees: list[tuple[float, float]]

    @property
    def delta_v_m_s(self) -> float:
        return sum((burn.delta_v_m_s for burn in self.burns), 0.0)

    @property
    def propellant_kg(self) -> float:
        return sum((burn.propellant_kg for burn in self.burns), 0.0)

    @property
    def two_body_delta_v_m_s(self) -> float | None:
        """The total of the 1977 report's burns; None unless the sequence is one of its own."""
        published = published_ledger(self.sequence)
        return self.sequence.repeat * sum(b.two_body_m_s for b in published) if published else None

    @property
    def within_budget(self) -> bool | None:
        """None if there is no budget, or if the flight ended early with some of it left."""
        if (budget_m_s := self.sequence.budget_m_s) is None:
            return None
        if self.delta_v_m_s > budget_m_s:
            return False
        return True if self.ended == "complete" else None

    def summary(self) -> dict[str, Any]:
        sequence = self.sequence
        published = published_ledger(sequence)
        return {
            "sequence": sequence.name,
            "ended": self.ended,
            "steps_done": self.steps_done,
            "delta_v_m_s": self.delta_v_m_s,
            "budget_m_s": sequence.budget_m_s,
            "within_budget": self.within_budget,
            "propellant_kg": self.propellant_kg,
            "duration_h": self.duration_h,
            "revolutions": self.revolutions,
            "low_km": self.low_km,
            "low_min": self.low_min,
            "lowest_km": self.lowest_km,
            "burns": [asdict(burn) for burn in self.burns],
            "two_body_burns": [asdict(b) | {"two_body_m_s": b.two_body_m_s} for b in published],
            "two_body_delta_v_m_s": self.two_body_delta_v_m_s,
        }


def dive(
    sequence: Sequence,
    case: Case,
    engine: Engine | None = None,
    *,
    low_km: float = LOW_KM,
    progress: Callable[[int], None] = lambda hours: None,
) -> Dive:
    """Fly the steps and one revolution more, from the case's place on the sequence's orbit.

    A flight that cannot finish is a result, and `ended` says why.
    """
    engine = engine or Engine()
    check_engine(engine, case)
    low_km = within("--low-km", low_km, 0.0, 2000.0)
    if 1e3 * sequence.start_perigee_km <= case.model.stop_height_m:
        raise BadInputError(
            f"{sequence.name}: start_perigee_km: raise it above "
            f"{case.model.stop_height_m / 1e3:g} km, where a flight ends"
        )
    start_km = sequence.start_perigee_km, sequence.start_apogee_km
    pilot = Pilot(case, start_km, engine, low_km, progress)
    ended: Ending = "complete"
    done = 0
    try:
        for step in sequence.repeat * sequence.step:
            pilot.do(step)
            done += 1
        pilot.finish()
    except FlightEndedError as end:
        ended = end.ending
    except BadInputError as error:
        raise BadInputError(
            f"{sequence.name}: step[{done % len(sequence.step)}]: {error}"
        ) from None
    return Dive(
        sequence,
        ended,
        done,
        pilot.burns,
        pilot.t_s / 3600.0,
        pilot.revolutions,
        low_km,
        pilot.low_s / 60.0,
        pilot.lowest_km,
        pilot.perigees,
        pilot.apogees,
    )


def check_engine(engine: Engine, case: Case) -> None:
    within("--isp-s", engine.isp_s, *ISP_S)
    within("--thrust-n", engine.thrust_n, *THRUST_N)
    within("--pitch-error-deg", engine.pitch_error_deg, -180.0, 180.0)
    within("--yaw-error-deg", engine.yaw_error_deg, -90.0, 90.0)
    if not 0.0 <= engine.propellant_kg <= (most_kg := _MOST_PROPELLANT * case.craft.mass_kg):
        raise BadInputError(
            f"--propellant-kg: {engine.propellant_kg:g} must be from 0 to {most_kg:g}, as it is "
            "part of --mass-kg"
        )
