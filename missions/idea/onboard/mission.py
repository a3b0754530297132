"""IDEA's apps, modes and targets.

It advances, goes safe and comes back on its own. What cannot be undone, `deorbit` and
`shutdown`, needs the ground.
"""

from math import sqrt

from flight.adcs.apps import ATTITUDE_CONTROL, is_detumbled, is_tumbling
from flight.adcs.checkout import Checkout, has_passed_checkout
from flight.adcs.plan import ObservationPlan
from flight.api import COMMANDED, DETUMBLE, MISSION_LOST, Mission, Mode, Status, Target, safe_mode
from flight.navigation.apps import orbit_is_stale

from .dust import DustMonitor
from .mode_commands import ModeCommands
from .sail import Sail, sail_is_stowed

_HALF = sqrt(0.5)

# Roll leaves the dust sensors in the flow, and yaw leaves the sail at nadir, so each of those may
# give way to the two that matter.
TARGETS = (
    Target(0, "one-face", ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)), (0.3, 1.0, 1.0)),
    Target(
        1, "two-face", ((_HALF, -_HALF, 0.0), (_HALF, _HALF, 0.0), (0.0, 0.0, 1.0)), (0.5, 1.0, 1.0)
    ),
    Target(2, "deorbit", ((1.0, 0.0, 0.0), (0.0, 0.0, -1.0), (0.0, 1.0, 0.0)), (1.0, 1.0, 0.1)),
)


def ground_ends_the_mission(status: Status) -> bool:
    return status.diagnosed and status.health == MISSION_LOST


def is_detumbled_and_retired(status: Status) -> bool:
    return status.detumbled and status.retired


def is_not_retired(status: Status) -> bool:
    return not status.retired


MODES = (
    Mode(
        0,
        "detumble",
        phase="initial",
        target=DETUMBLE,
        powered=("gps",),
        transitions=(("deorbit", is_detumbled_and_retired), ("checkout", is_detumbled)),
    ),
    Mode(
        1,
        "checkout",
        phase="initial",
        apps=("estimator", "checkout"),
        powered=("gps", "dust"),
        transitions=(
            ("detumble", is_tumbling),
            ("deorbit", ground_ends_the_mission),
            ("observe", has_passed_checkout),
        ),
        allowed=is_not_retired,
    ),
    Mode(
        2,
        "observe",
        target=COMMANDED,
        apps=("estimator",),
        powered=("gps", "dust"),
        transitions=(("detumble", is_tumbling), ("deorbit", ground_ends_the_mission)),
    ),
    Mode(
        3,
        "deorbit",
        phase="end",
        target="deorbit",
        apps=("estimator",),
        # In this attitude the cells cannot bear either for long.
        powered=(("sail_board", sail_is_stowed), ("gps", orbit_is_stale)),
        transitions=(("detumble", is_tumbling),),
    ),
    safe_mode(
        powered=("gps", ("dust", is_not_retired)),  # so that their monitor can clear
        transitions=(("deorbit", ground_ends_the_mission),),
    ),
)

MISSION = Mission(
    "idea",
    apps=ATTITUDE_CONTROL + (Checkout, ObservationPlan, ModeCommands, Sail, DustMonitor),
    modes=MODES,
    targets=TARGETS,
    spacecraft_id=0x1DE,
    radio_silence_s=0,
    deploy_wait_s=0,
)
