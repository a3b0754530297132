"""What to simulate. The defaults are like Tsubame (SLATS) in its lowest months."""

from dataclasses import dataclass
from datetime import UTC, datetime

from ..errors import BadInputError, within

QUIET_DAY = datetime(2019, 4, 20, tzinfo=UTC)  # ap of 5 or less
STORM_DAY = datetime(2018, 8, 26, tzinfo=UTC)  # ap of 154 from 06:00

_LIMITS = {
    "altitude_km": (150.0, 1000.0),
    "inclination_deg": (0.0, 180.0),
    "hours": (0.1, 72.0),
    "step_s": (1, 60),
    "mass_kg": (0.1, 1e6),
    "area_m2": (1e-3, 1e4),
    "cd": (0.1, 10.0),
    "eta": (0.01, 10.0),
    "storm_peak_h": (-72.0, 72.0),
    "seed": (0, 2**32 - 1),
}
_MOST_EPOCHS = 30_000
_MOST_AREA_OVER_MASS_M2_KG = 1.0


@dataclass(frozen=True)
class Case:
    """A circular orbit at `altitude_km` over the equator. The seed draws its node and all noise.

    With no `start`, in UTC, the day is a quiet one, or that of a real storm if `storm` is set.
    """

    altitude_km: float = 220.0
    inclination_deg: float = 98.3
    hours: float = 6.4
    step_s: int = 10
    mass_kg: float = 340.0
    area_m2: float = 1.5
    cd: float = 2.2
    eta: float = 0.68
    storm: bool = False
    seed: int = 1
    start: datetime | None = None
    storm_peak_h: float = 7.0  # after the start

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            within("--" + name.replace("_", "-"), getattr(self, name), low, high)
        if self.epochs > _MOST_EPOCHS:
            raise BadInputError(
                f"that is over {_MOST_EPOCHS} epochs; lower --hours or raise --step-s"
            )
        if self.area_m2 / self.mass_kg > _MOST_AREA_OVER_MASS_M2_KG:
            raise BadInputError("that is over 1 m² for each kg; check --area-m2 and --mass-kg")

    @property
    def epochs(self) -> int:
        return int(3600.0 * self.hours / self.step_s) + 1
