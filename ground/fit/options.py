"""What a user may choose about a fit, and what a reader of tracking data hands to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sim.errors import within

from .estimator import Measurements, Solution
from .forces import HIGHEST_DEGREE, ForceModel

_RANGES = {
    "mass_kg": (1e-3, 1e6),
    "area_m2": (1e-4, 1e4),
    "cd": (0.1, 10.0),
    "arc_h": (0.25, 72.0),
    "degree": (2, HIGHEST_DEGREE),
    "empirical_m_s2": (1e-10, 1e-3),
    "carrier_mhz": (10.0, 1e5),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each is the flag of the same name in docs/orbit-fit.md."""

    mass_kg: float
    area_m2: float
    cd: float = 2.2
    arc_h: float | None = None
    manoeuvre: Sequence[str] = ()
    sunlight: bool = False
    empirical_m_s2: float | None = None
    drag_table: Path | None = None
    attitude: Path | None = None
    attitude_columns: str | None = None
    degree: int = HIGHEST_DEGREE
    simulated: bool = False
    space_weather: Path | None = None
    solar: str | float | None = None
    ap: float | None = None
    eop: Path | None = None
    command_at: str | None = None
    # These belong to one kind of input each; see KINDS.
    satellite: str | None = None
    columns: str | None = None
    frame: str | None = None
    gps_orbits: Sequence[Path] | None = None
    scenario: str | None = None
    settings: Sequence[str] | None = None  # --set
    tle: Path | None = None
    carrier_mhz: float | None = None

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            within(flag(name), getattr(self, name), low, high)


def flag(name: str) -> str:
    return "--set" if name == "settings" else "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Source:
    """Measurements, the model that suits them, and what the reader has to say about them."""

    measurements: Measurements
    model: ForceModel
    warnings: Sequence[str] = ()
    breaks_gps_s: Sequence[float] = ()  # known manoeuvres
    rows_per_point: int = 1  # 3 makes the RMS that of a distance
    is_one_arc: bool = False  # never cut, and not searched for gaps or manoeuvres
    hint: str = ""  # what to check if they do not fit
    details: dict[str, Any] = field(default_factory=dict)  # joins the summary
    # Given the last arc's solution, returns more of the summary and of its warnings.
    outcome: Callable[[Solution], tuple[dict[str, Any], list[str]]] = lambda _: ({}, [])
