"""What a mission imports to have attitude control by magnetorquers."""

from ..api import Target
from ..navigation.apps import Gps, Navigation
from ..navigation.field_uplink import FieldUplink
from .control import Control
from .design import Design
from .estimator import Estimator
from .sensors import Sensors
from .torquers import Torquers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..api import Status

__all__ = ["ATTITUDE_CONTROL", "NADIR", "Design", "Estimator", "is_detumbled", "is_tumbling"]

# In running order. A mode that points, or that is to know its attitude, names "estimator".
ATTITUDE_CONTROL = (Design, Torquers, Navigation, Sensors, Gps, Estimator, Control, FieldUplink)

# +X along the track and +Z to nadir. Roll matters least, so it may give way to the other two.
NADIR = Target(3, "nadir", ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)), (0.3, 1.0, 1.0))


def is_detumbled(status: "Status") -> bool:
    """The rates have been low for a while, and the ground lets the satellite advance unaided."""
    return status.detumbled and bool(status.parameters.auto_advance)


def is_tumbling(status: "Status") -> bool:
    return status.tumbling
