"""What IDEA adds to runs, reports and budgets."""

from ground.api import GroundSegment

GROUND_SEGMENT = GroundSegment(pointing_limit_deg=6)
