"""What a mission's optional ground_segment.py may add to runs, reports and budgets."""

from dataclasses import dataclass

__all__ = ["GroundSegment"]


@dataclass(frozen=True, kw_only=True)
class GroundSegment:
    """ground_segment.py sets `GROUND_SEGMENT` to one of these."""

    pointing_limit_deg: float | None = None  # by default, requirements.pointing_max_deg
